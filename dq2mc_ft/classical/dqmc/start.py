"""What comes before a chain's first sweep: limits, compilation and random fields."""

import functools

import numpy as np

from dq2mc_ft.classical.dqmc.decoupling import decouple
from dq2mc_ft.classical.dqmc.general_fields import general_fields, has_fast_kernels
from dq2mc_ft.classical.dqmc.general_walker import general_growth, general_interval
from dq2mc_ft.classical.dqmc.measurement import Meter
from dq2mc_ft.classical.dqmc.walker import Walker, first_interval, slice_growth
from dq2mc_ft.errors import InputError, TooLargeError
from dq2mc_ft.models.hamiltonian import MAX_DENSE_SITES, hubbard
from dq2mc_ft.models.problem import Problem

MAX_BYTES = 8 * 10**9
_MAX_SLICE_GROWTH = 16.0
_BYTES_PER_FIELD = 32


def require_feasible(problem: Problem, field: str, copies: int = 1, more: int = 0) -> None:
    """Refuse a chain that cannot be kept stable, or that does not fit.

    It has `copies` of its products, and `more` complex matrices beside them.
    """
    n_sites = problem.model.n_sites
    if n_sites > MAX_DENSE_SITES:
        raise TooLargeError(
            f"DQMC on {n_sites:,} sites needs {8 * n_sites**2 / 1e9:.2g} GB a matrix. "
            f"Use at most {MAX_DENSE_SITES:,} sites."
        )
    if has_fast_kernels(problem):
        decoupling = decouple(problem, field)
        growth, interval = slice_growth(problem, decoupling), first_interval(problem, decoupling)
        entry_bytes = decoupling.exponents.nbytes
    else:
        tables = general_fields(problem, field)
        growth, interval = general_growth(problem, tables), general_interval(problem, tables)
        entry_bytes = len(tables.factors) * tables.factors.itemsize
    if growth > _MAX_SLICE_GROWTH:
        advised = 0.8 * problem.dtau * _MAX_SLICE_GROWTH / growth
        raise InputError(
            f"dtau = {problem.dtau:g} is too coarse to stabilise: one slice spreads scales by "
            f"e^{growth:.3g}. Use at most about {advised:.2g}."
        )
    matrices = copies * (4 * (problem.n_slices / interval + 1) + interval + 10)
    needed = (matrices * entry_bytes + more * 16) * n_sites**2 + _BYTES_PER_FIELD * problem.n_digits
    if needed > MAX_BYTES:
        raise TooLargeError(
            f"DQMC on {n_sites:,} sites and {problem.n_slices:,} slices needs {needed / 1e9:.3g} "
            f"GB; at most {MAX_BYTES / 1e9:g} GB are used. Use a smaller size or beta."
        )


def new_walker(problem: Problem, field: str, rng: np.random.Generator) -> Walker:
    shape = (problem.n_slices, problem.model.n_sites)
    fields = (1 - 2 * rng.integers(2, size=shape)).astype(np.int8)
    return Walker(problem, decouple(problem, field), fields)


@functools.cache
def compile_kernels(field: str) -> None:
    """Compile, or load from numba's cache, so that no timed sweep has to."""
    rng = np.random.default_rng(0)
    walker = new_walker(Problem(hubbard([2], U=1), 2, 0.1), field, rng)
    walker.sweep(rng, Meter(walker.problem, walker.decoupling, symmetric=True))
