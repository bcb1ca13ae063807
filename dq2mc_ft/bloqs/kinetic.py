"""U_T: the kinetic propagator, as a linear combination of displacements."""

import contextlib
import functools
import math

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray
from qualtran.bloqs.basic_gates import CNOT, CZ

from dq2mc_ft.bloqs.calls import Calls, and_pairs, control_or_one, times, when
from dq2mc_ft.bloqs.chain import Chain
from dq2mc_ft.bloqs.circuit import Circuit, Qubit, Qubits, partition
from dq2mc_ft.bloqs.counting import cycle, cycle_calls, increment, increment_calls, is_ragged
from dq2mc_ft.bloqs.encoding import Encoding
from dq2mc_ft.bloqs.rotation import ANY_ANGLE, DEFAULT_EPS, Rotation
from dq2mc_ft.bloqs.stage import Stage
from dq2mc_ft.converters import as_tuple
from dq2mc_ft.errors import InputError
from dq2mc_ft.models.problem import Problem
from dq2mc_ft.symbolic import Count, Real, bits, exp, half, maximum, minimum, settle


def _multiplexed_ry(
    circuit: Circuit, controls: Qubits, target: Qubit, angles: NDArray[np.float64], eps: Real
) -> None:
    """Ry(angles[x]) when the controls hold x: one rotation and one CNOT a Gray-code step."""
    spectrum = angles.reshape((2,) * len(controls))
    for axis in range(len(controls)):
        even, odd = np.moveaxis(spectrum, axis, 0)
        spectrum = np.stack([even + odd, even - odd], axis=axis) / 2
    gray = [step ^ (step >> 1) for step in range(len(angles))]
    for code, following in zip(gray, gray[1:] + gray[:1], strict=True):
        circuit.each(Rotation(float(spectrum.flat[code]), eps, "y"), target)
        if controls:
            circuit.cnot(controls[-(code ^ following).bit_length()], target)


@frozen(cache_hash=True)
class StepPrepare(Stage):
    """|0⟩ → Σ √P(m) |m⟩ on `step`. On an open chain P depends on `site`."""

    chain: Chain
    rotation_eps: Real

    controllable = False

    @property
    def _site_bits(self) -> Count:
        return 0 if self.chain.periodic else bits(self.chain.length)

    def registers(self) -> dict[str, Count]:
        return {"site": self._site_bits, "step": self.chain.step_bits}

    def write(self, circuit: Circuit) -> None:
        probabilities, step = self.chain.step_probabilities(), circuit["step"]
        for level, target in enumerate(step):
            halves = probabilities.reshape(-1, 2, 2 ** (len(step) - level - 1)).sum(axis=2)
            angles = 2 * np.arctan2(np.sqrt(halves[:, 1]), np.sqrt(halves[:, 0]))
            controls = [*circuit["site"], *step[:level]]
            _multiplexed_ry(circuit, controls, target, angles, self.rotation_eps)

    def calls(self, controlled: bool) -> Calls:
        rotations = 2**self._site_bits * (2**self.chain.step_bits - 1)
        without_controls = minimum(self.chain.step_bits, 1) if self.chain.periodic else 0
        rotation = Rotation(ANY_ANGLE, self.rotation_eps, "y")
        return [(rotation, rotations), (CNOT(), rotations - without_controls)]

    def work_qubits(self, controlled: bool) -> Count:
        return 0


@frozen(cache_hash=True)
class Displace(Stage):
    """|i, m⟩ → ±|i + m, m⟩ on a ring, and ±|i + m, −m⟩ on an open chain."""

    chain: Chain

    @property
    def _is_modular(self) -> Count:
        """1 if a plain binary adder would not do."""
        return is_ragged(self.chain.length) if self.chain.periodic else 0

    def registers(self) -> dict[str, Count]:
        return {"site": bits(self.chain.length), "step": self.chain.step_bits}

    def write(self, circuit: Circuit) -> None:
        site, step = circuit["site"], circuit["step"]
        with circuit.control_or_one() as on:
            for power, digit in enumerate(reversed(step)):
                direction = circuit.inverted if digit is step[0] else contextlib.nullcontext
                with circuit.both(on, digit) as active, direction():
                    if self._is_modular:
                        for _ in range(2**power):
                            cycle(circuit, active, site, self.chain.length)
                    else:
                        increment(circuit, active, site[: len(site) - power])
            if self.chain.alternates and step:
                circuit.add(CZ(), q1=on, q2=step[-1])
            if not self.chain.periodic:
                for digit in step:
                    circuit.cnot(on, digit)
                increment(circuit, on, step)

    def calls(self, controlled: bool) -> Calls:
        n, w, modular = bits(self.chain.length), self.chain.step_bits, self._is_modular
        digits_added = w * n - half(w * (w - 1))
        binary_adder = [*and_pairs(digits_added - w), (CNOT(), digits_added)]
        negation = [(CNOT(), w), *increment_calls(w)]
        return [
            *control_or_one(controlled),
            *and_pairs(w),
            *times(1 - modular, binary_adder),
            *times(modular * (2**w - 1), cycle_calls(self.chain.length)),
            (CZ(), minimum(w, 1) if self.chain.alternates else 0),
            *([] if self.chain.periodic else negation),
        ]

    def work_qubits(self, controlled: bool) -> Count:
        return bits(self.chain.length) * minimum(self.chain.step_bits, 1) + int(not controlled)


@functools.lru_cache(maxsize=256)
def _norm(chains: tuple[Chain, ...], log_fugacity: Real) -> Real:
    """Cached, because a sampler asks for it at every update and sympy is slow."""
    return settle(exp(log_fugacity) * math.prod(chain.alpha for chain in chains))


@frozen(cache_hash=True)
class KineticPropagator(Encoding):
    """Encodes e^{−ΔτK} = e^{Δτμ} ⊗_axes exp(Δτt(S + S†)), with α = ‖e^{−ΔτK}‖.

    Each axis prepares the amplitudes of a step, takes it, and unprepares. At a fixed tolerance a
    ring takes O(log L) gates. An open axis takes O(L) rotations, as its amplitudes vary by site.

    Args:
        chains: One for each axis.
        log_fugacity: Δτμ.
        rotation_eps: The precision of each rotation.

    Registers:
        system: The site, one run of qubits an axis.
        ancilla: The step along each axis.
    """

    chains: tuple[Chain, ...] = field(converter=as_tuple)
    log_fugacity: Real = 0.0
    rotation_eps: Real = DEFAULT_EPS

    @classmethod
    def for_problem(
        cls, problem: Problem, tolerance: Real = 1e-12, rotation_eps: Real = DEFAULT_EPS
    ) -> "KineticPropagator":
        """U_T of a problem, with an error of at most `tolerance`·α from dropping long steps."""
        model, lattice = problem.model, problem.model.lattice
        hoppings = model.axis_hoppings()
        if hoppings is None:
            raise InputError(
                "The model's hoppings have no circuit: use nearest neighbours along each axis."
            )
        each = settle(tolerance / len(hoppings))
        chains = [
            Chain(length, 2 * problem.dtau * t, lattice.periodic, each)
            for length, t in zip(lattice.size, hoppings, strict=True)
        ]
        return cls(tuple(chains), problem.dtau * model.mu, rotation_eps)

    @property
    def alpha(self) -> Real:
        return _norm(self.chains, self.log_fugacity)

    @property
    def system_bitsize(self) -> Count:
        return sum(bits(chain.length) for chain in self.chains)

    @property
    def ancilla_bitsize(self) -> Count:
        return sum(chain.step_bits for chain in self.chains)

    @property
    def approximation_error(self) -> Real:
        return settle(self.alpha * sum(chain.relative_error for chain in self.chains))

    @property
    def _moving_chains(self) -> list[Chain]:
        return [chain for chain in self.chains if chain.step_bits != 0]

    def write(self, circuit: Circuit) -> None:
        sites = partition(circuit["system"], *(bits(chain.length) for chain in self.chains))
        steps = partition(circuit["ancilla"], *(chain.step_bits for chain in self.chains))
        for chain, site, step in zip(self.chains, sites, steps, strict=False):
            if step:
                prepare = StepPrepare(chain, self.rotation_eps)
                circuit.add(prepare, site=site, step=step)
                circuit.add_if(circuit.control, Displace(chain), site=site, step=step)
                circuit.add(prepare.adjoint(), site=site, step=step)

    def calls(self, controlled: bool) -> Calls:
        calls: Calls = []
        for chain in self._moving_chains:
            prepare = StepPrepare(chain, self.rotation_eps)
            calls += [(prepare, 1), (when(controlled, Displace(chain)), 1), (prepare.adjoint(), 1)]
        return calls

    def work_qubits(self, controlled: bool) -> Count:
        return maximum(0, *(Displace(c).work_qubits(controlled) for c in self._moving_chains))
