"""The worm protocol's inputs on an instance small enough to list every configuration."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from dq2mc_ft.classical.calibration.cofactor.reduced import Spectrum
from dq2mc_ft.classical.exact import leads
from dq2mc_ft.classical.exact.action_matrix import action_matrix, node_indices
from dq2mc_ft.classical.exact.cofactor import (
    Array,
    cofactor_matrix,
    field_factors,
    field_layer,
    field_row,
    right_spectrum,
)
from dq2mc_ft.classical.exact.field_sums import field_sum, fields_of, least_rotation
from dq2mc_ft.models.problem import Problem

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]

_CHUNK_ENTRIES = 2**20
_GAP_BATCH, _MOST_GAP_BATCHES = 512, 16
_ERROR_SAMPLES = 256
_MOST_LAGS = 400
_NEGLIGIBLE = 1e-24
"""Configurations less likely than this have a singular M, to rounding."""


@frozen(eq=False)
class _Field:
    """One field, in every likely configuration."""

    point: int
    weights: Reals
    present: Reals
    changes: Array
    diagonal: Array
    column: Reals
    row: Reals

    @property
    def ratios(self) -> Array:
        return leads.determinant_ratios(self.changes, self.diagonal)

    @property
    def tempered(self) -> Reals:
        """|G e_j|², averaged over the heat-bath law of this field."""
        return np.asarray(self.column / (np.abs(self.ratios) ** 2 @ self.weights))


class Enumeration:
    """Every likely configuration, with its probability and the parts of G that the leads hold."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._sum = problem, field_sum(problem)
        self.indices = np.flatnonzero(self._sum.probabilities > _NEGLIGIBLE)
        self.probabilities = self._sum.probabilities[self.indices]
        self.digits = fields_of(self.indices, problem.n_digits)
        # At a temperature every slice is like the first, so one G serves all rotations in time.
        least, starts = least_rotation(problem, self.indices)
        _, self._distinct, self._places = np.unique(least, return_index=True, return_inverse=True)
        per_slice = problem.n_fields // problem.n_slices
        points = range(per_slice if problem.trial is None else problem.n_fields)
        rows = np.array([field_row(problem, point) for point in range(problem.n_fields)]).T

        def parts(greens: Array) -> Array:
            columns, left = greens @ rows, rows.conj().T @ greens
            norms = (np.abs(columns) ** 2).sum(axis=1), (np.abs(left) ** 2).sum(axis=2)
            return np.stack([(rows.conj() * columns).sum(axis=1), *norms], axis=2)

        lags = per_slice * (starts - starts[self._distinct][self._places])
        own = (np.arange(problem.n_fields) - lags[:, None]) % problem.n_fields
        found = self._of_distinct(parts)[self._places[:, None], own]
        self.diagonals, columns, left = np.moveaxis(found, 2, 0)
        self.column_norms = columns.real
        nodes = node_indices(problem, self.digits).reshape(len(self.digits), -1)
        self.fields = []
        for j in points:
            factors, weights = field_factors(problem, j), np.array(field_layer(problem, j).weights)
            changes, diagonal = factors / factors[nodes[:, j], None] - 1, self.diagonals[:, j]
            off_diagonal = left[:, j].real - np.abs(diagonal) ** 2
            known = (weights[nodes[:, j]], changes, diagonal, columns[:, j].real, off_diagonal)
            self.fields.append(_Field(j, weights, *known))

    def _of_distinct(self, function: Callable[[Array], Array]) -> Array:
        digits = self.digits[self._distinct]
        count = -(-len(digits) * self.problem.n_st**2 // _CHUNK_ENTRIES)
        matrices = (action_matrix(self.problem, x) for x in np.array_split(digits, count))
        return np.concatenate([function(np.linalg.inv(m).astype(complex)) for m in matrices])

    def of_greens(self, function: Callable[[Array], Array]) -> Array:
        """A function of a batch of G that treats all slices alike, on every configuration."""
        return self._of_distinct(function)[self._places]

    def mean(self, of_field: Callable[[_Field], Reals]) -> float:
        return float(np.mean([self.probabilities @ of_field(field) for field in self.fields]))

    def attempts(self, lead_weight: float) -> float:
        def of_field(field: _Field) -> Reals:
            null = np.sqrt(field.weights) * field.ratios
            start = leads.start_mixture(self.problem, field.point)
            overlap = ((null.conj() @ start) * null).sum(axis=1).real / (np.abs(null) ** 2).sum(1)
            return np.asarray((1 + field.tempered / lead_weight**2) ** 2 / overlap)

        return self.mean(of_field)

    def least_gap(self, lead_weight: float) -> tuple[float, bool]:
        """The least gap of any A_j, or else a bound on it; and whether it is the former."""
        whole = self._sum.singular_values[self.indices, -1] ** -2.0
        bounds = np.concatenate(
            [
                leads.gap_bound(
                    f.ratios, f.changes, f.weights, f.present, (whole, f.column, f.row), lead_weight
                )
                for f in self.fields
            ]
        )
        order, least = np.argsort(bounds), math.inf
        for batch in range(_MOST_GAP_BATCHES):
            points, chosen = np.divmod(order[batch * _GAP_BATCH :][:_GAP_BATCH], len(self.digits))
            if not len(chosen) or bounds[order[batch * _GAP_BATCH]] >= least:
                return least, True
            for point in np.unique(points).tolist():
                digits = self.digits[chosen[points == point]]
                matrices = cofactor_matrix(self.problem, digits, point, lead_weight)
                rank = matrices.shape[-1] - 1
                least = min(least, np.linalg.svd(matrices, compute_uv=False)[:, rank - 1].min())
        rest = bounds[order[_MOST_GAP_BATCHES * _GAP_BATCH :]].min(initial=math.inf)
        return float(min(least, rest)), bool(least <= rest)

    def spectra(self, lead_weight: float) -> list[tuple[Reals, Spectrum]]:
        """For each field, a weighted sample of A_j that favours those with a small σ_min."""
        favour = self.probabilities * (1 + self._sum.singular_values[self.indices, -1] ** -2.0)
        steps = (np.arange(_ERROR_SAMPLES) + 0.5) / _ERROR_SAMPLES * favour.sum()
        chosen = np.searchsorted(favour.cumsum(), steps)
        weights, found = (self.probabilities / favour)[chosen], []
        for field in self.fields:
            matrices = cofactor_matrix(self.problem, self.digits[chosen], field.point, lead_weight)
            start = leads.start_mixture(self.problem, field.point)
            shared = (np.repeat(x[None], len(chosen), 0) for x in (start, np.sqrt(field.weights)))
            spectrum = Spectrum(*right_spectrum(matrices), *shared, lead_weight)  # type: ignore[call-arg,arg-type]
            found.append((weights / weights.sum(), spectrum))
        return found

    def lead_moments(self, name: str) -> tuple[Reals, float]:
        """A lead observable's mean in each configuration, and the variance of one shot."""
        problem = self.problem
        by_slice = (len(self._distinct), problem.n_slices, -1)
        fields, diagonals = (
            x[self._distinct].reshape(by_slice)[:, leads.measured_slices(problem)]
            for x in (self.digits, self.diagonals)
        )
        means, variances = leads.lead_moments(problem, name, fields, diagonals)
        shot = variances.mean(axis=(1, 2)) + means.var(axis=(1, 2))
        return means.mean(axis=(1, 2))[self._places], float(self.probabilities @ shot[self._places])

    def scatter(self, values: NDArray[Any], is_reweighted: bool) -> tuple[float, float]:
        """The spread of s(O − ⟨O⟩), and its autocorrelation time in sweeps that alternate."""
        phases = self._sum.phases()[self.indices] if is_reweighted else np.ones(len(values))
        mean = (self.probabilities * phases) @ values / (self.probabilities @ phases)
        law, deviations = self._sum.probabilities, np.zeros(2**self.problem.n_digits, complex)
        deviations[self.indices] = phases * (values - mean)
        variance = float(law @ np.abs(deviations) ** 2)
        if variance < 1e-20:
            return 0.0, 1.0
        n_values, points = 2**self.problem.digits_per_field, range(self.problem.n_fields)
        laws = [law.reshape(n_values**point, n_values, -1) + 1e-300 for point in points]
        conditionals = [each / each.sum(axis=1, keepdims=True) for each in laws]
        later, total, last = deviations, 1.0, 1.0
        for lag in range(_MOST_LAGS):
            for given in conditionals[:: 1 - 2 * (lag % 2)]:
                means = (given * later.reshape(given.shape)).sum(axis=1, keepdims=True)
                later = np.broadcast_to(means, given.shape).ravel()
            last = float((law @ (deviations.conj() * later)).real / variance)
            total += 2 * last
            if abs(last) < 1e-4 and lag > 2:
                break
        # What has not decayed by the last lag is taken to last as long again.
        return math.sqrt(variance), max(total + 2 * _MOST_LAGS * max(last - 1e-4, 0), 1.0)


@functools.lru_cache(maxsize=4)
def enumeration(problem: Problem) -> Enumeration:
    return Enumeration(problem)
