"""A quantity between and beyond calibrated points: power laws, axis by axis, on a ragged grid."""

import bisect
import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from attrs import frozen

Coordinates = tuple[float, float, float]
"""ln U, ln β and ln N_s."""

_FITTED_SIZES = 3


@frozen
class Law:
    """How the logarithm of a quantity goes on beyond the points.

    Attributes:
        size: The least and the greatest exponent of N_s. Between them it is fitted to the largest
            sizes; one size alone takes the greatest. Bounds of one sign make it monotone in size.
        beta: The exponents of β below and above the points.
        U: The same for U.
    """

    size: tuple[float, float] = (0.0, 0.0)
    beta: tuple[float, float] = (0.0, 0.0)
    U: tuple[float, float] = (0.0, 0.0)


def along(
    knots: Sequence[float], value: Callable[[int], float], slopes: tuple[float, float], x: float
) -> float:
    """Linear between rising knots, and with the two slopes below and above them."""
    above = bisect.bisect_left(knots, x)
    if above == 0:
        return value(0) + slopes[0] * (x - knots[0])
    if above == len(knots):
        return value(above - 1) + slopes[1] * (x - knots[-1])
    share = (x - knots[above - 1]) / (knots[above] - knots[above - 1])
    return (1 - share) * value(above - 1) + share * value(above)


class Surface:
    """Every step is a mean with positive weights, so what is monotone in N_s stays so."""

    def __init__(self, values: Mapping[Coordinates, float], law: Law) -> None:
        self._law = law
        self._columns: dict[float, dict[float, dict[float, float]]] = defaultdict(dict)
        for (U, beta, size), value in sorted(values.items()):
            self._columns[U].setdefault(beta, {})[size] = value

    def __call__(self, place: Coordinates) -> float:
        U, beta, size = place
        knots, rows = list(self._columns), list(self._columns.values())

        def at_interaction(k: int) -> float:
            betas, columns = list(rows[k]), list(rows[k].values())
            return along(betas, lambda j: self._at_size(columns[j], size), self._law.beta, beta)

        return along(knots, at_interaction, self._law.U, U)

    def _at_size(self, column: dict[float, float], size: float) -> float:
        least, slope = self._law.size
        sizes, values = list(column), list(column.values())
        if least < slope:
            values = list(itertools.accumulate(values, max if least >= 0 else min))
            if len(sizes) > 1:
                fit = statistics.linear_regression(sizes[-_FITTED_SIZES:], values[-_FITTED_SIZES:])
                slope = min(max(fit.slope, least), slope)
        return along(sizes, values.__getitem__, (slope, slope), size)


def leave_one_out(values: Mapping[Coordinates, float], law: Law) -> list[float]:
    """What each point's value is missed by, when it is predicted from all the others."""
    return [
        Surface({other: v for other, v in values.items() if other != place}, law)(place) - value
        for place, value in values.items()
    ]


def octaves_outside(place: Coordinates, points: Sequence[Coordinates]) -> float:
    """The distance from the box around the points, in factors of two."""
    axes = zip(place, zip(*points, strict=True), strict=True)
    return math.hypot(*(max(min(axis) - x, x - max(axis), 0) for x, axis in axes)) / math.log(2)
