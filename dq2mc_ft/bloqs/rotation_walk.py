"""One axis of U_T: rotations prepare the amplitudes of a step, which is then taken."""

import contextlib

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from qualtran.bloqs.basic_gates import CNOT, CZ

from dq2mc_ft.bloqs import phase_gradient
from dq2mc_ft.bloqs.calls import Calls, and_pairs, control_or_one, times, when
from dq2mc_ft.bloqs.chain import Chain
from dq2mc_ft.bloqs.circuit import Circuit, Qubit, Qubits
from dq2mc_ft.bloqs.counting import cycle, cycle_calls, increment, increment_calls, is_ragged
from dq2mc_ft.bloqs.rotation import ANY_ANGLE, Rotation
from dq2mc_ft.bloqs.stage import Stage
from dq2mc_ft.symbolic import Count, Real, bits, half, maximum, minimum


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
    """|0⟩ → Σ √P(m) |m⟩ on `step`. On an open chain P depends on `site`.

    Each digit takes one rotation whose angle depends on the digits before. That is either a
    synthesised rotation for each angle, or one addition into the phase gradient on `resource`.
    """

    chain: Chain
    rotation_eps: Real
    by_gradient: bool = False

    controllable = False
    absorbs_rotations = True

    @property
    def _n_angles(self) -> Count:
        return 2**self._site_bits * (2**self.chain.step_bits - 1)

    @property
    def _gradient_bits(self) -> Count:
        return phase_gradient.gradient_bits(self.rotation_eps) if self.by_gradient else 0

    @property
    def n_roundings(self) -> Count:
        """The whole is within this many times `rotation_eps`."""
        return self.chain.step_bits if self.by_gradient else self._n_angles

    @property
    def _site_bits(self) -> Count:
        return 0 if self.chain.periodic else bits(self.chain.length)

    def registers(self) -> dict[str, Count]:
        sizes = {"site": self._site_bits, "step": self.chain.step_bits}
        return sizes | {"resource": self._gradient_bits}

    def write(self, circuit: Circuit) -> None:
        probabilities, step = self.chain.step_probabilities(), circuit["step"]
        for level, target in enumerate(step):
            halves = probabilities.reshape(-1, 2, 2 ** (len(step) - level - 1)).sum(axis=2)
            angles = 2 * np.arctan2(np.sqrt(halves[:, 1]), np.sqrt(halves[:, 0]))
            controls = [*circuit["site"], *step[:level]]
            if self.by_gradient:
                phase_gradient.looked_up_ry(circuit, controls, target, angles, circuit["resource"])
            else:
                _multiplexed_ry(circuit, controls, target, angles, self.rotation_eps)

    def calls(self, controlled: bool) -> Calls:
        rotations = self._n_angles
        if self.by_gradient:
            digits = self.chain.step_bits
            return phase_gradient.looked_up_ry_calls(digits, rotations, self._gradient_bits)
        without_controls = minimum(self.chain.step_bits, 1) if self.chain.periodic else 0
        rotation = Rotation(ANY_ANGLE, self.rotation_eps, "y")
        return [(rotation, rotations), (CNOT(), rotations - without_controls)]

    def work_qubits(self, controlled: bool) -> Count:
        if not self.by_gradient:
            return 0
        last_angles = 2 ** (self._site_bits + self.chain.step_bits - 1)
        return phase_gradient.looked_up_ry_work(last_angles, self._gradient_bits)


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


@frozen(cache_hash=True)
class RotationWalk(Stage):
    """Prepare the step on `coins`, take it, and unprepare it."""

    prepare: StepPrepare

    def registers(self) -> dict[str, Count]:
        chain, resource = self.prepare.chain, self.prepare.registers()["resource"]
        return {"sites": bits(chain.length), "coins": chain.step_bits, "resource": resource}

    def write(self, circuit: Circuit) -> None:
        qubits = {"site": circuit["sites"], "step": circuit["coins"]}
        circuit.add(self.prepare, **qubits, resource=circuit["resource"])
        circuit.add_if(circuit.control, Displace(self.prepare.chain), **qubits)
        circuit.add(self.prepare.adjoint(), **qubits, resource=circuit["resource"])

    def calls(self, controlled: bool) -> Calls:
        step = when(controlled, Displace(self.prepare.chain))
        return [(self.prepare, 1), (step, 1), (self.prepare.adjoint(), 1)]

    def work_qubits(self, controlled: bool) -> Count:
        stepping = Displace(self.prepare.chain).work_qubits(controlled)
        return maximum(self.prepare.work_qubits(False), stepping)
