"""The general walker's observables: on every slice, or in the middle of a projection."""

import time

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.general_walker import dense_propagator
from dq2mc_ft.classical.dqmc.kernels import Matrix
from dq2mc_ft.classical.dqmc.measurement import OBSERVABLES
from dq2mc_ft.classical.dqmc.staggering import staggering
from dq2mc_ft.models.problem import Problem


class GeneralMeter:
    """As `Meter`. The structure factor is that of Sᶻ, as a spin vertex singles out that axis."""

    def __init__(self, problem: Problem, *, symmetric: bool, reweighted: bool = True) -> None:
        model = problem.model
        self._problem, self._reweighted = problem, reweighted
        self._halves = [dense_propagator(model, t * problem.dtau) for t in (0.5, -0.5) * symmetric]
        self._hopping = model.hopping_matrix()
        signs = staggering(model)
        self._signs = np.zeros(model.n_sites) if signs is None else signs
        self._sums = np.zeros(len(OBSERVABLES) + 1)
        self.seconds = 0.0

    def __call__(self, index: int, greens: Matrix, phase: complex) -> None:
        problem, signs = self._problem, self._signs
        if problem.trial is not None and 2 * (index + 1) != problem.n_slices:
            return
        start = time.thread_time()
        if self._halves:
            greens = self._halves[0] @ greens @ self._halves[1]
        up, down = greens[0], greens[-1].conj() if problem.down_is_conjugate else greens[-1]
        n_up, n_down = 1 - up.diagonal(), 1 - down.diagonal()
        both = up + down
        exchange = signs**2 @ both.diagonal() - signs @ (up * up.T + down * down.T) @ signs
        totals = (
            (n_up + n_down).sum(),
            n_up @ n_down,
            2 * self._hopping.trace() - np.vdot(self._hopping, both),
            ((signs @ (n_up - n_down)) ** 2 + exchange) / 4,
        )
        self._sums[:-1] += (np.array(totals) * (phase if self._reweighted else 1)).real / len(signs)
        self._sums[-1] += phase.real
        self.seconds += time.thread_time() - start

    def take(self) -> NDArray[np.float64]:
        """The real parts of the mean of phase × each observable, then of the mean phase."""
        sums, self._sums = self._sums, np.zeros_like(self._sums)
        return sums / (self._problem.n_slices if self._problem.trial is None else 1)
