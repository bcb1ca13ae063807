"""What a real-field sweep costs, without a whole run."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from dq2mc_ft.classical.dqmc.start import compile_kernels, new_walker, require_feasible
from dq2mc_ft.errors import TooLargeError, require_type
from dq2mc_ft.models.problem import Problem

MAX_FLOPS = 1e18
"""About a year of one core."""

_TIMED_SECONDS = 0.2
_ACCEPTANCE = 2 / 3
_STABILISATION_FLOPS = 13
"""Per N_s³: the QR 4/3, its Q 2, a triangular product 1, three products 6, LU and its solve 8/3."""
_INTERVAL = 10


def seconds_per_sweep(problem: Problem) -> float:
    """CPU time on one thread here, for the updates alone: the median of a few sweeps."""
    require_type("problem", problem, Problem, "pass study.problem")
    require_feasible(problem, "real")
    compile_kernels("real")
    rng = np.random.default_rng(0)
    times: list[float] = []
    with threadpool_limits(1):
        walker = new_walker(problem, "real", rng)
        while len(times) < 2 or sum(times) < _TIMED_SECONDS:
            start = time.thread_time()
            walker.sweep(rng)
            times.append(time.thread_time() - start)
    return float(np.median(times))


def flops_per_sweep(n_sites: int, n_slices: int) -> float:
    """The N_s³ term for one spin, which is all that a sign-free model needs.

    It counts rank-one updates of 2 N_s² for two proposals in three, and a stabilisation every ten
    slices, as at U = 4t and Δτ = 0.1/t. Hopping is applied axis by axis, at a lower order.
    """
    return (2 * _ACCEPTANCE + _STABILISATION_FLOPS / _INTERVAL) * float(n_sites) ** 3 * n_slices


def require_affordable(problem: Problem, sweeps: int) -> None:
    flops = sweeps * flops_per_sweep(problem.model.n_sites, problem.n_slices)
    if flops > MAX_FLOPS:
        raise TooLargeError(
            f"sweeps = {sweeps:,} takes {flops:.2g} floating-point operations here, years on one "
            f"core. Use at most {int(sweeps * MAX_FLOPS / flops):,} sweeps, or a smaller size."
        )
