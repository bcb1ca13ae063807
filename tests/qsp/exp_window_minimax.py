"""The window's minimax problem in arbitrary precision, sharing no code with the builder.

A barycentric Remez exchange in y = s². It uses `decimal`, which is far faster than mpmath.
"""

import decimal
import itertools
import math
from decimal import Decimal

import numpy as np

SAMPLES_PER_RIPPLE = 4


def minimax_brackets(slope, edge, amplitude, tolerance, degree, ceiling):
    """Yield tightening (lower, upper) bounds on the least weighted error at this degree.

    The error is in units of the tolerance on [edge, 1] and of the ceiling below, so the window
    exists if and only if it is at most 1. The lower bound is de la Vallée Poussin's; the upper
    bound is the highest peak found.
    """
    b, s0, a, delta, ceiling = (
        Decimal(str(value)) for value in (slope, edge, amplitude, tolerance, ceiling)
    )
    context = decimal.Context(prec=40 - delta.adjusted())

    def problem(s):
        s = np.array([Decimal(str(float(value))) for value in s])
        target = [a * (b * (s0 - x)).exp() if x >= s0 else Decimal(0) for x in s]
        return s * s, np.array(target), np.where(s >= s0, delta, ceiling)

    def errors(s, nodes, weights, values):
        result = []
        for y, target, allowance in zip(*problem(s), strict=True):
            if y in nodes:
                value = values[nodes == y][0]
            else:
                terms = weights / (y - nodes)
                value = terms.dot(values) / terms.sum()
            result.append(float((value - target) / allowance))
        return np.array(result)

    reference = _first_reference(edge, edge + math.log(amplitude) / slope, degree // 2 + 2)
    signs = np.array([Decimal((-1) ** i) for i in range(len(reference))])
    for _ in range(60):
        with decimal.localcontext(context):
            nodes, target, allowance = problem(reference)
            weights = np.array([1 / np.delete(y - nodes, i).prod() for i, y in enumerate(nodes)])
            level = -weights.dot(target) / weights.dot(signs * allowance)
            interpolant = nodes, weights, target + level * signs * allowance
            grid = _subdivide(np.unique([0, edge, 1, *reference]))
            on_grid = errors(grid, *interpolant)
            vertices = np.concatenate(
                [_vertices(grid[band], on_grid[band]) for band in (grid < edge, grid >= edge)]
            )
            points = np.concatenate([grid, vertices])
            error = np.concatenate([on_grid, errors(vertices, *interpolant)])
        yield abs(float(level)), np.abs(error).max()
        reference = _exchange(sorted(zip(points, error, strict=True)), len(reference))


def window_exists(slope, edge, amplitude, tolerance, degree, ceiling=None):
    ceiling = ceiling or 1 - (1 - amplitude) / 50
    for lower, upper in minimax_brackets(slope, edge, amplitude, tolerance, degree, ceiling):
        if lower > 1:
            return False
        if upper + 0.1 * (upper - lower) < 1:  # Peaks are placed less well before convergence.
            return True
    raise ArithmeticError("The exchange did not converge.")


def _first_reference(edge, crossing, count):
    s = np.sin(np.linspace(0, np.pi / 2, 2000 * count))
    middle = (s[1:] + s[:-1]) / 2
    cap = 2 * edge / s[1]  # The density is singular at the edge, and one cell may land on it.
    density = np.sqrt(np.clip((middle**2 - crossing**2) / (middle**2 - edge**2), 0, cap))
    mass = np.concatenate([[0], np.cumsum(density)])
    below = np.interp((edge + crossing) / 2, s, mass)
    in_gap = int(np.clip(round(count * below / mass[-1]), 1, count - 2))
    gap = np.interp(np.arange(in_gap) * below / (in_gap - 0.25), mass, s)
    window = np.interp(np.linspace(below, mass[-1], count - in_gap)[1:], mass, s)
    return np.concatenate([gap, [edge], window])


def _subdivide(knots):
    steps = np.arange(1, SAMPLES_PER_RIPPLE) / SAMPLES_PER_RIPPLE
    angles = np.arcsin(knots)
    between = np.sin(angles[:-1, None] + np.diff(angles)[:, None] * steps)
    return np.unique([*knots, *between.ravel()])


def _vertices(s, error):
    """The vertex of the parabola through each sampled peak and its two neighbours."""
    slopes = np.diff(error) / np.diff(s)
    middle = (s[1:] + s[:-1]) / 2
    i = np.flatnonzero(np.sign(slopes[:-1]) * np.sign(slopes[1:]) < 0)
    return middle[i] + (middle[i + 1] - middle[i]) * slopes[i] / (slopes[i] - slopes[i + 1])


def _exchange(samples, count):
    def height(sample):
        return abs(sample[1])

    peaks = [max(run, key=height) for _, run in itertools.groupby(samples, lambda p: p[1] > 0)]
    while len(peaks) > count + 1:
        # Dropping two neighbours, or both ends, keeps the signs alternating.
        i = min(range(len(peaks)), key=lambda i: max(height(peaks[i - 1]), height(peaks[i])))
        peaks = peaks[1:-1] if i == 0 else peaks[: i - 1] + peaks[i + 1 :]
    if len(peaks) > count:
        peaks.pop(0 if height(peaks[0]) < height(peaks[-1]) else -1)
    return np.array([s for s, _ in peaks])
