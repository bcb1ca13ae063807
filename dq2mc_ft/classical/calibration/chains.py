"""The Markov chains of a calibration. Each is one task, whose result depends on nothing else."""

import hashlib
import json
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from dq2mc_ft.classical.arguments import MIN_SWEEPS, default_warm_up
from dq2mc_ft.classical.calibration.blocks import block_sizes, mean_attempts
from dq2mc_ft.classical.calibration.general_chains import SCALE_NODES, general_samples, scale_slopes
from dq2mc_ft.classical.calibration.general_matrix import general_block_sizes
from dq2mc_ft.classical.calibration.singular_value import least_singular_value
from dq2mc_ft.classical.dqmc.decoupling import decouple
from dq2mc_ft.classical.dqmc.general_fields import has_fast_kernels
from dq2mc_ft.classical.dqmc.kernels import Matrix
from dq2mc_ft.classical.dqmc.measurement import OBSERVABLES, Meter
from dq2mc_ft.classical.dqmc.start import new_walker
from dq2mc_ft.classical.dqmc.walker import Walker
from dq2mc_ft.classical.interaction import decoupled_interaction, with_interaction
from dq2mc_ft.models.problem import Problem

COLUMNS = (*OBSERVABLES, "log_det", "sigma_min", "sign", "drift")
"""Of a sampling chain's rows. The attempts for each block size follow, and then, with a sign
problem, the real part of the phase times each observable.

The sign is the real part of the weight's phase. With particle-hole symmetry that is always 1, and
an Ising chain gives the sign of the real determinant instead.
"""

_NODES = 7


@frozen
class Job:
    """One point to calibrate. Tasks 0 to chains − 1 sample it, and the last integrates over U."""

    settings: dict[str, Any]
    sweeps: int
    chains: int
    seed: int
    problem: Problem = field(eq=False)

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("settings", "sweeps", "chains", "seed")}

    @property
    def block_sizes(self) -> list[int]:
        if has_fast_kernels(self.problem):
            return block_sizes(self.problem.model.n_sites)
        return general_block_sizes(self.problem)

    def width(self, task: int) -> int:
        """The columns of a task's result."""
        if task == self.chains:
            return _NODES if has_fast_kernels(self.problem) else SCALE_NODES
        phased = 0 if self.problem.sign_free else len(OBSERVABLES)
        return len(COLUMNS) + len(self.block_sizes) + phased


def run_task(task: tuple[Job, int]) -> NDArray[np.float64]:
    job, index = task
    name = hashlib.sha256(json.dumps(job.settings, sort_keys=True).encode()).digest()
    rng = np.random.default_rng([job.seed, int.from_bytes(name[:8]), index])
    is_fast = has_fast_kernels(job.problem)
    if index == job.chains:
        sweeps = max(job.sweeps // job.width(index), MIN_SWEEPS)
        return (_interaction_energies if is_fast else scale_slopes)(job.problem, sweeps, rng)
    sweeps = -(-job.sweeps // job.chains)
    return (_samples if is_fast else general_samples)(job.problem, sweeps, rng)


def _samples(problem: Problem, sweeps: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """A row for the configuration after each heat-bath sweep of the complex field."""
    walker = new_walker(problem, "complex", rng)
    meter = Meter(problem, walker.decoupling, symmetric=False, reweighted=False)
    phased = None if problem.sign_free else Meter(problem, walker.decoupling, symmetric=False)

    def observe(history: Matrix, phases: NDArray[np.complex128] | None) -> None:
        meter(history, phases)
        if phased:
            phased(history, phases)

    for _ in range(default_warm_up(sweeps)):
        walker.sweep(rng)
    angle, rows = problem.field_angle, []
    for _ in range(sweeps):
        walker.sweep(rng)
        drift, fields, log_det = walker.drift, walker.fields, walker.log_dets[0]
        # Between sweeps G is that of the edge after the last slice.
        attempts = mean_attempts(walker.greens[0], np.expm1(-2j * angle * fields[-1]), rng)
        least = least_singular_value(problem, fields, walker.interval, rng)
        # With particle-hole symmetry det M e^{−iλΣΦ/2} is real, and this is its sign.
        side = np.cos(log_det.imag - angle * fields.sum() / 2)
        side = side if problem.sign_free else walker.phase.real
        walker.survey(observe)
        signed = phased.take()[:-1] if phased else ()
        rows.append((*meter.take()[:-1], log_det.real, least, side, drift, *attempts, *signed))
    return np.array(rows)


def quadrature(problem: Problem) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Nodes and weights on [0, |U|]: Gauss-Legendre in √U, as open shells respond to a tiny U."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    roots, strength = (nodes + 1) / 2, decoupled_interaction(problem) or 0.0
    return strength * roots**2, strength * roots * weights


def _interaction_energies(
    problem: Problem, sweeps: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """⟨(n↑ − ½)(n↓ − ½)⟩ of the attractive model, a row a sweep and a column a node.

    M depends on |U| alone, and |det M|² is the attractive model's weight at any filling. Measured
    beside the vertex, this is exactly ∂ ln Z/∂|U| over βN_s, with no Trotter error of its own.
    """
    columns = []
    fields = new_walker(problem, "real", rng).fields
    for strength in quadrature(problem)[0]:
        attractive = with_interaction(problem, -float(strength))
        # Each node starts from the fields that the last one left.
        walker = Walker(attractive, decouple(attractive, "real"), fields)
        meter = Meter(attractive, walker.decoupling, symmetric=False)
        for _ in range(max(sweeps // 10, MIN_SWEEPS // 2)):
            walker.sweep(rng)
        column = []
        for _ in range(sweeps):
            walker.sweep(rng, meter)
            density, double = meter.take()[:2]
            column.append(double - density / 2 + 1 / 4)
        columns.append(column)
    return np.array(columns).T
