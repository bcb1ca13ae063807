"""Equal-time observables: on every slice that a walker passes, or in a projection's middle."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.compiled import Matrix
from dq2mc_ft.classical.dqmc.slices.base import Slices
from dq2mc_ft.classical.dqmc.slices.ising_loops import equal_time
from dq2mc_ft.classical.dqmc.slices.propagator import dense_propagator, propagator
from dq2mc_ft.classical.dqmc.staggering import staggering
from dq2mc_ft.models.hamiltonian import Model, SquareVertex

OBSERVABLES = ("density", "double_occupancy", "kinetic_energy", "af_structure_factor")


def spin_axes(model: Model) -> int:
    """The equivalent ones, to average over. A spin vertex singles out z."""
    squares = (vertex for vertex in model.vertices if isinstance(vertex, SquareVertex))
    return 1 if any(vertex.channel == "spin" for vertex in squares) else 3


class Meter:
    """An observer for a walker's pass. `take` then gives the pass's means.

    Args:
        symmetric: Measure halfway through e^{−ΔτK}, and not beside the vertex as the circuits do.
        reweighted: Multiply by the weight's phase. Otherwise the means are phase-quenched.
    """

    def __init__(self, slices: Slices, *, symmetric: bool, reweighted: bool = True) -> None:
        problem, model = slices.problem, slices.problem.model
        signs, times = staggering(model), (problem.dtau / 2, -problem.dtau / 2)
        # The compiled loop moves G by real matrices alone.
        self._halves = [
            dense_propagator(model, t) for t in times if symmetric and not model.is_real
        ]
        self._settings: tuple[Any, ...] = (
            tuple(tuple(f.real.copy() for f in propagator(model, t)) for t in times),
            symmetric and model.is_real,
            slices.conjugate,
            np.empty(0) if slices.mirror is None else slices.mirror,
            model.hopping_matrix(),
            np.zeros(model.n_sites) if signs is None else signs,
            spin_axes(model),
        )
        self._middle = None if problem.trial is None else problem.n_slices // 2 - 1
        self._reweighted, self._count = reweighted, problem.measured_shape[0]
        self._sums = np.zeros(len(OBSERVABLES) + 1)
        self.seconds = 0.0

    def __call__(
        self, indices: range, history: Matrix, phases: NDArray[np.complex128] | None
    ) -> None:
        start = time.thread_time()
        phases = np.ones(len(history), complex) if phases is None else phases
        if self._middle is not None:
            kept = np.equal(indices, self._middle)
            history, phases = history[kept], phases[kept]
        if self._halves:
            history = self._halves[0] @ history @ self._halves[1]
        if len(history):
            weights: Matrix = phases if self._reweighted else np.ones(len(history))
            self._sums[:-1] += (weights @ equal_time(history, *self._settings)).real
            self._sums[-1] += phases.sum().real
        self.seconds += time.thread_time() - start

    def take(self) -> NDArray[np.float64]:
        """The real parts of the mean of phase × each observable, then of the mean phase."""
        sums, self._sums = self._sums, np.zeros_like(self._sums)
        return sums / self._count
