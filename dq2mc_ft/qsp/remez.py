"""Weighted Remez exchange for cosine series Σ c_k cos(πkt) on 0 ≤ t ≤ 1."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_MAX_EXCHANGES = 40
_ROUNDING_RESERVE = 2e-14  # Aiming this far inside the allowance leaves room for rounding.
_ROWS_PER_BLOCK = 256


def cosines(points: Floats, terms: int) -> Floats:
    """cos(πkt) for each point t and k < terms. Accurate at any k if k·t is exact in a double."""
    half_turns = np.multiply.outer(points, np.arange(terms))
    half_turns -= 2 * np.rint(half_turns / 2)
    return np.asarray(np.cos(np.pi * half_turns))


def fit_within(
    points: Floats,
    target: Floats,
    allowance: Floats,
    reference: Indices,
    evaluate: Callable[[Floats], Floats],
) -> Floats | None:
    """A series within `allowance` of `target` at every point, or None if none is found.

    Args:
        points: Increasing values of t.
        target: The wanted value at each point.
        allowance: The largest error allowed at each point.
        reference: Increasing indices of the starting points, one more than the series has terms.
        evaluate: Gives the values of a series at all the points.
    """
    aim = allowance - _ROUNDING_RESERVE
    signs = (-1.0) ** np.arange(len(reference))
    for _ in range(_MAX_EXCHANGES):
        pattern = signs * aim[reference]
        series, level = _level(points[reference], target[reference], pattern)
        error = evaluate(series) - target
        if np.all(np.abs(error) <= allowance):
            return series
        if abs(level) > 1:  # De la Vallée Poussin: no series this long does better than the level.
            return None
        # Only errors above the level, and well above rounding, may move the reference.
        rounding = np.abs(error[reference] - level * pattern).max()
        is_candidate = np.abs(error) > np.maximum(abs(level) * aim, 4 * rounding)
        is_candidate[reference] = True
        error[reference] = level * pattern
        candidates = np.flatnonzero(is_candidate)
        peaks = candidates[_alternating_peaks((error / aim)[candidates], len(reference))]
        if len(peaks) < len(reference) or np.array_equal(peaks, reference):
            return None
        reference = peaks
    return None


def _level(points: Floats, target: Floats, pattern: Floats) -> tuple[Floats, float]:
    """The series whose errors at the points are level·pattern, and that level."""
    size = len(points)
    system = np.empty((size, size))
    for start in range(0, size, _ROWS_PER_BLOCK):
        rows = slice(start, start + _ROWS_PER_BLOCK)
        system[rows, :-1] = cosines(points[rows], size - 1)
    system[:, -1] = -pattern
    # The system is as ill-conditioned as the allowances are unequal, but LU keeps residuals small.
    factors = scipy.linalg.lu_factor(system, check_finite=False)
    solution = scipy.linalg.lu_solve(factors, target, check_finite=False)
    solution += scipy.linalg.lu_solve(factors, target - system @ solution, check_finite=False)
    return solution[:-1], float(solution[-1])


def _alternating_peaks(error: Floats, count: int) -> Indices:
    """Indices of at most `count` peaks of alternating sign, the highest peak among them."""
    height = np.abs(error)
    starts = np.concatenate([[0], np.flatnonzero(np.diff(error > 0)) + 1])
    stops = [*starts[1:], len(error)]
    peaks = np.array([i + height[i:j].argmax() for i, j in zip(starts, stops, strict=True)])
    while len(peaks) > count:
        heights = height[peaks]
        lowest = int(heights.argmin())
        if len(peaks) == count + 1 or lowest in (0, len(peaks) - 1):
            peaks = peaks[1:] if heights[0] < heights[-1] else peaks[:-1]
        else:  # An inner peak leaves with a neighbour, so that the signs still alternate.
            neighbour = lowest - 1 if heights[lowest - 1] < heights[lowest + 1] else lowest + 1
            peaks = np.delete(peaks, [lowest, neighbour])
    return peaks
