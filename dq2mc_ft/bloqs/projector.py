"""PQ²MC: the bordered action matrix, and the middle of the strip."""

import math

import numpy as np
from attrs import evolve, frozen
from qualtran.bloqs.basic_gates import CNOT, CZ, XGate, ZGate

from dq2mc_ft.bloqs import selection
from dq2mc_ft.bloqs.action_matrix import ActionMatrix, weigh_terms
from dq2mc_ft.bloqs.calls import Calls, and_pairs, control_or_one, when
from dq2mc_ft.bloqs.circuit import Circuit, Qubit, partition
from dq2mc_ft.bloqs.counting import binary, ones
from dq2mc_ft.bloqs.dense_unitary import DenseUnitary, Matrix
from dq2mc_ft.bloqs.encoding import Encoding
from dq2mc_ft.bloqs.fields import index_bits
from dq2mc_ft.bloqs.greens import GreensFunction
from dq2mc_ft.bloqs.rotation import ANY_ANGLE, Rotation
from dq2mc_ft.bloqs.stage import Stage
from dq2mc_ft.models.trial import Trial
from dq2mc_ft.symbolic import Count, Real, bits, half, maximum


@frozen(cache_hash=True)
class _Factor:
    trial: Trial
    number: int
    is_conjugate: bool

    def matrix(self) -> Matrix:
        factor = np.asarray(self.trial.factors()[self.number], dtype=complex)
        return factor.conj() if self.is_conjugate else factor


@frozen(cache_hash=True)
class MarkOccupied(Stage):
    """Flip `mark` if `on` is 1 and the site is in the trial state: turn to its basis, and look."""

    shape: tuple[Count, ...]
    trial: Trial
    rotation_eps: Real
    is_conjugate: bool = False

    controllable = False

    @property
    def _bases(self) -> list[DenseUnitary]:
        grids = [(length,) for length in self.shape] if self.trial.is_separable else [self.shape]
        return [
            DenseUnitary(grid, _Factor(self.trial, number, self.is_conjugate), self.rotation_eps)
            for number, grid in enumerate(grids)
            if index_bits(grid) != 0
        ]

    def registers(self) -> dict[str, Count]:
        return {"on": 1, "site": index_bits(self.shape), "mark": 1}

    def write(self, circuit: Circuit) -> None:
        occupied, site = np.ravel(self.trial.occupied()), circuit["site"]

        def to_orbitals() -> None:
            parts = partition(site, *(index_bits(basis.shape) for basis in self._bases))
            for basis, qubits in zip(self._bases, parts, strict=False):
                circuit.add(basis.adjoint(), index=qubits)

        def mark(flag: Qubit, orbital: int) -> None:
            if occupied[orbital]:
                circuit.cnot(flag, circuit["mark"][0])

        with circuit.computed(to_orbitals):
            selection.iterate(circuit, circuit["on"][0], site, self.shape, mark)

    def calls(self, controlled: bool) -> Calls:
        bases = [(form, 1) for basis in self._bases for form in (basis, basis.adjoint())]
        looking = selection.iterate_calls(math.prod(self.shape))
        return [*bases, *looking, (CNOT(), self.trial.particles)]

    def work_qubits(self, controlled: bool) -> Count:
        return index_bits(self.shape)


@frozen(cache_hash=True, kw_only=True)
class ProjectorMatrix(ActionMatrix):
    """Encodes the bordered matrix of L_T + 2 blocks, whose determinant is ±det[R†BR].

    The border is written in the sites' own basis. With P = RR†, it has P at (0, border) and
    (border, L_T), and 1 − P on the diagonal, which is the padding. α_M is as at finite temperature.

    Args:
        trial: R, the same on both sides.

    Registers:
        ancilla: As for `ActionMatrix`, then a qubit for each of P and 1/α_T.

    References:
        Wang, Banerjee and Chowdhury, arXiv:2608.28742, Sec. VI A.
    """

    trial: Trial

    boundary_blocks = 2

    @property
    def _occupied(self) -> MarkOccupied:
        return MarkOccupied(self.shape[1:], self.trial, self.vertex.rotation_eps, self.is_conjugate)

    @property
    def ancilla_bitsize(self) -> Count:
        return super().ancilla_bitsize + 2

    @property
    def n_roundings(self) -> Count:
        return super().n_roundings + 2

    def write(self, circuit: Circuit) -> None:
        index = circuit["system"][self.vertex.fields.n_qubits :]
        (*high, low), site = partition(index, bits(self.shape[0]))
        term, *_, projected, scaled = circuit["ancilla"]
        shrink = math.acos(min(1 / self.second_weight, 1))
        with (
            circuit.computed(
                lambda: circuit.each(weigh_terms(self.second_weight, self.rotation_eps), term)
            ),
            circuit.control_or_one() as on,
            circuit.both(on, term) as moves,
        ):
            # L_T is even, so it and the border differ in the lowest digit alone.
            with (
                circuit.matching(
                    [on, *high], [1, *binary(half(self.shape[0]) - 1, len(high))]
                ) as at_end,
                circuit.both(at_end, term) as leaves_end,
            ):
                with (
                    circuit.both(term, low, (0, 0)) as skips,
                    circuit.both(at_end, skips, (1, 0)) as tested,
                ):
                    circuit.add(self._occupied, on=tested, site=site, mark=projected)
                circuit.cnot(leaves_end, projected)
                for angle in (shrink, -shrink):
                    circuit.each(Rotation(angle, self.rotation_eps, "y"), scaled)
                    circuit.cnot(leaves_end, scaled)
                circuit.each(ZGate(), leaves_end)
                circuit.add(CZ(), q1=leaves_end, q2=low)
                with circuit.computed(lambda: circuit.cnot(leaves_end, moves)):
                    self.write_slice(circuit, moves)
            circuit.add_if(moves, self.time_shift, slice=[*high, low])

    def calls(self, controlled: bool) -> Calls:
        return [
            *super().calls(False),
            *control_or_one(controlled),
            *and_pairs(bits(self.shape[0]) + 3),
            (self._occupied, 1),
            (Rotation(ANY_ANGLE, self.rotation_eps, "y"), 2),
            (CNOT(), 5),
            (ZGate(), 1),
            (CZ(), 1),
        ]

    def work_qubits(self, controlled: bool) -> Count:
        at_end = maximum(2 + self._occupied.work_qubits(False), self.slice_work_qubits)
        return int(not controlled) + 1 + bits(self.shape[0]) + at_end


@frozen(cache_hash=True)
class MiddleBlock(Encoding):
    """Encodes the equal-time block of G at the middle of the strip, on the fields and the site."""

    greens: GreensFunction

    def conjugate(self) -> "MiddleBlock":
        return evolve(self, greens=self.greens.conjugate())

    def transpose(self) -> Encoding:
        return self.conjugate().adjoint()

    @property
    def rotation_eps(self) -> Real:
        return self.greens.rotation_eps

    @property
    def block(self) -> Count:
        return half(self.greens.block_encoding.shape[0] - 2)

    @property
    def _time_bits(self) -> Count:
        return bits(self.greens.block_encoding.shape[0])

    @property
    def alpha(self) -> Real:
        return self.greens.alpha

    @property
    def system_bitsize(self) -> Count:
        return self.greens.system_bitsize - self._time_bits

    @property
    def ancilla_bitsize(self) -> Count:
        return self._time_bits + self.greens.ancilla_bitsize

    @property
    def approximation_error(self) -> Real:
        return self.greens.approximation_error

    def write(self, circuit: Circuit) -> None:
        fields, site = partition(
            circuit["system"], self.greens.block_encoding.vertex.fields.n_qubits
        )
        time, ancilla = partition(circuit["ancilla"], self._time_bits)
        digits = [q for q, bit in zip(time, binary(self.block, len(time)), strict=True) if bit]
        with circuit.computed(lambda: circuit.each(XGate(), *digits)):
            circuit.add_if(
                circuit.control, self.greens, system=[*fields, *time, *site], ancilla=ancilla
            )

    def calls(self, controlled: bool) -> Calls:
        return [(XGate(), 2 * ones(self.block)), (when(controlled, self.greens), 1)]

    def work_qubits(self, controlled: bool) -> Count:
        return self.greens.work_qubits(controlled)
