"""Estimators with a pole at the zeros of det M, and what a run misses of their tails.

One in G² goes as 1/σ_min². If det M is real, P(σ_min < x) ∝ x³, so the estimator exceeds X with a
chance ∝ X^{−3/2}. Its variance is then infinite, and a standard error understates the error.
"""

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.slices.base import Slices
from dq2mc_ft.classical.dqmc.start import has_fast_loops
from dq2mc_ft.models.hamiltonian import SquareVertex
from dq2mc_ft.models.problem import Problem

_LARGEST = 20
"""So many of a run's values give the size of the tail."""

_IN_TWO_GREENS = ("double_occupancy", "af_structure_factor", "spin", "charge", "pair", "bubble")


def tail_exponent(problem: Problem) -> int:
    """Zeros of a real determinant have codimension 1, and of a complex one 2. |det|² adds 2."""
    return 3 if _may_be_real(problem) else 4


def _may_be_real(problem: Problem) -> bool:
    """Whether det M may be real up to a smooth phase. In doubt it is: that tail is the heavier."""
    if has_fast_loops(problem):
        return problem.model.is_particle_hole_symmetric()
    if not problem.down_is_conjugate:
        return problem.sign_free or all(_has_real_matrices(problem))
    is_half_filled = problem.trial and 2 * problem.trial.particles == problem.model.n_sites
    is_symmetric = is_half_filled or problem.model.is_particle_hole_symmetric()
    return bool(is_symmetric) or all(_has_real_matrices(problem))


def _has_real_matrices(problem: Problem) -> list[bool]:
    return [problem.model.is_real, *(np.allclose(v.matrices().imag, 0) for v in problem.layers)]


def imaginary_vertices(problem: Problem) -> tuple[bool, bool]:
    """Whether the circuits have an imaginary field for a square vertex, and for any other."""
    pairs = zip(problem.model.vertices, problem.layers, strict=True)
    kinds = {
        isinstance(vertex, SquareVertex)
        for vertex, layer in pairs
        if layer.is_unitary and any(layer.couplings)
    }
    return True in kinds, False in kinds


def heavy_tailed(slices: Slices, field: str) -> set[str]:
    """The estimators whose errors must allow for a heavy tail."""
    problem = slices.problem
    has_square, has_other = imaginary_vertices(problem)
    if has_square or (has_other and field == "complex"):
        return set(_IN_TWO_GREENS if tail_exponent(problem) == 3 else ())
    if slices.mirror is not None:  # The weight is a square, and the field couples to the spin.
        return {"charge", "pair"}
    if slices.n_flavours > 1 or slices.kind.kind != "f" or problem.is_free:
        return set()
    # Both spins share one real G, as for an attraction.
    return {"spin"} if slices.pair_signs is not None else {"spin", "pair"}


def missed_tail(values: NDArray[np.float64]) -> float:
    """What the values beyond a run's largest add to the mean, under that law.

    The k-th largest of n is about s/k^{2/3}, and those beyond s then hold 3s/n.
    """
    largest = np.sort(np.abs(values - np.median(values)))[::-1][:_LARGEST]
    return float(3 * np.max(largest * np.arange(1, len(largest) + 1) ** (2 / 3)) / len(values))
