"""The action matrix M_Φ of one spin, dense."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dq2mc_ft.errors import InputError, TooLargeError
from dq2mc_ft.models.problem import Problem

MAX_DENSE_BYTES = 2**30


@functools.lru_cache(maxsize=16)
def kinetic_propagator(problem: Problem) -> NDArray[np.float64]:
    """e^{−ΔτK}."""
    energies, modes = np.linalg.eigh(problem.model.kinetic_matrix())
    propagator = np.asarray(modes * np.exp(-problem.dtau * energies) @ modes.T)
    propagator.setflags(write=False)
    return propagator


def action_matrix(problem: Problem, fields: ArrayLike) -> NDArray[np.complex128]:
    """M_Φ: identity blocks on the diagonal, −B_l at block (l+1, l) and +B_last at (0, last).

    Args:
        problem: The model and its slices.
        fields: ±1, slice-major along the last axis. Any axes before it are a batch.
    """
    values = np.asarray(fields)
    n_sites, n_st = problem.model.n_sites, problem.n_st
    if values.shape[-1:] != (n_st,) or not np.all(np.abs(values) == 1):
        raise InputError(f"fields of shape {values.shape}: give {n_st} values, each +1 or -1.")
    if (needed := 16 * values.size * n_st) > MAX_DENSE_BYTES:
        raise TooLargeError(
            f"Dense action matrices of dimension {n_st:,} need {needed / 1e9:.3g} GB here. "
            "Use fewer sites, slices or configurations."
        )
    vertices = np.exp(1j * problem.field_angle * values)
    propagator = kinetic_propagator(problem)
    matrix = np.zeros((*values.shape, n_st), dtype=complex)
    matrix += np.eye(n_st)
    for start in range(0, n_st, n_sites):
        target = (start + n_sites) % n_st
        block = vertices[..., start : start + n_sites, None] * propagator
        rows, columns = slice(target, target + n_sites), slice(start, start + n_sites)
        matrix[..., rows, columns] += block if target == 0 else -block
    return matrix


def weight_phase(problem: Problem, fields: ArrayLike) -> NDArray[np.complex128]:
    """The phase of the true two-spin weight, which |det M_Φ|² leaves out."""
    if problem.down_is_conjugate:
        return np.ones(np.shape(fields)[:-1], dtype=complex)
    signs = np.linalg.slogdet(action_matrix(problem, fields)).sign
    return np.asarray(
        signs**2 * np.exp(-1j * problem.field_angle * np.asarray(fields).sum(axis=-1))
    )
