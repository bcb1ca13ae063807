"""Equal-time observables, averaged over the slices that a walker passes."""

import time

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.decoupling import Decoupling
from dq2mc_ft.classical.dqmc.kernels import Matrix, equal_time
from dq2mc_ft.classical.dqmc.propagator import propagator
from dq2mc_ft.classical.dqmc.staggering import staggering
from dq2mc_ft.models.problem import Problem

OBSERVABLES = ("density", "double_occupancy", "kinetic_energy", "af_structure_factor")


class Meter:
    """An observer for a walker's pass. `take` then gives the pass's means.

    Args:
        symmetric: Measure halfway through e^{−ΔτK}, and not beside the vertex as the circuits do.
        reweighted: Multiply by the weight's phase. Otherwise the means are phase-quenched.
    """

    def __init__(
        self, problem: Problem, decoupling: Decoupling, *, symmetric: bool, reweighted: bool = True
    ) -> None:
        model = problem.model
        signs = staggering(model)
        self._settings = (
            (propagator(model, problem.dtau / 2), propagator(model, -problem.dtau / 2)),
            symmetric,
            decoupling.conjugate,
            np.empty(0) if decoupling.mirror is None else decoupling.mirror,
            model.hopping_matrix(),
            np.zeros(model.n_sites) if signs is None else signs,
        )
        self._reweighted, self._n_slices = reweighted, problem.n_slices
        self._sums = np.zeros(len(OBSERVABLES) + 1)
        self.seconds = 0.0

    def __call__(self, history: Matrix, phases: NDArray[np.complex128] | None) -> None:
        start = time.thread_time()
        ones = np.ones(len(history), complex)
        phases = ones if phases is None else phases
        weights = phases if self._reweighted else ones
        self._sums[:-1] += (weights @ equal_time(history, *self._settings)).real
        self._sums[-1] += phases.sum().real
        self.seconds += time.thread_time() - start

    def take(self) -> NDArray[np.float64]:
        """The real parts of the mean of phase × each observable, then of the mean phase."""
        sums, self._sums = self._sums, np.zeros_like(self._sums)
        return sums / self._n_slices
