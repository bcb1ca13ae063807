"""One Markov chain of the Blankenbecler-Scalapino-Sugar algorithm."""

import cmath
import copy
import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.compiled import Matrix
from dq2mc_ft.classical.dqmc.products import Product, Slater, relative_error
from dq2mc_ft.classical.dqmc.slices.base import Slices, Values
from dq2mc_ft.classical.dqmc.slices.propagator import dense_propagator

DRIFT_TOLERANCE = 1e-6
"""A sweep that drifts further shortens the interval between stabilisations."""

Observer = Callable[[range, Matrix, NDArray[np.complex128] | None], None]
"""Takes a few slices' numbers, G just after each, and the weight's phase there unless it is 1."""


def chunk_edges(n_slices: int, interval: int) -> list[int]:
    """Where to cut the slices into even runs of at most `interval`."""
    count = math.ceil(n_slices / interval)
    return [n_slices * k // count for k in range(count + 1)]


def _ends(slices: Slices, symmetric: bool) -> list[Any]:
    """What stands before the first slice, and the transpose of what stands after the last."""
    problem = slices.problem
    if problem.trial is None:
        return [Product.identity(problem.model.n_sites, slices.kind)] * 2
    right = left = problem.trial.columns()
    if symmetric:
        right, left = (
            dense_propagator(problem.model, t * problem.dtau) @ left for t in (-0.5, 0.5)
        )
    is_complex = slices.kind.kind == "c"
    return [Slater(end.astype(complex) if is_complex else end.real) for end in (right, left.conj())]


class Walker:
    """Fields, and the equal-time Green's function that moves through them.

    G(l) = (1 + B_{l−1} ⋯ B_0 B_last ⋯ B_l)⁻¹ is block (l, l) of M⁻¹. Sweeps run forwards and
    backwards in turn, so each builds the stabilised products that the next one needs. Between
    sweeps the state is a function of `fields`, `forward` and `interval` alone.

    Args:
        fields: The digits ±1, with a row for each slice.
        symmetric: A trial state meets half a kinetic step at each end, and not a whole one at one.

    Attributes:
        values: The fields as the slices read them.
        greens: G of each flavour.
        log_dets: ln det M of each flavour, as of the last stabilisation.
        drift: The last pass's largest error in G, found by comparing it with a fresh one.
    """

    def __init__(
        self,
        slices: Slices,
        fields: NDArray[np.int8],
        *,
        forward: bool = True,
        interval: int | None = None,
        symmetric: bool = False,
    ) -> None:
        self.problem, self.slices, self.values = slices.problem, slices, slices.values_of(fields)
        self.forward, self.interval, self.drift = forward, interval or slices.first_interval, 0.0
        self._ends = [[end] * slices.n_flavours for end in _ends(slices, symmetric)]
        self._rebuild()

    @property
    def fields(self) -> NDArray[np.int8]:
        return self.slices.fields_of(self.values)

    @property
    def log_weight(self) -> complex:
        up, down = self.log_dets[0], self.log_dets[-1]
        total = up + (down.conjugate() if self.slices.conjugate else down)
        total += self.slices.log_scalar(self.values)
        return total.real if self.slices.sign_free else total

    @property
    def phase(self) -> complex:
        """Of the weight."""
        return cmath.exp(1j * self.log_weight.imag)

    def sweep(self, rng: np.random.Generator, observe: Observer | None = None) -> int:
        """Update each field once, and count those that changed."""
        before = self.values.copy()
        self._pass(rng.random(self.values.shape), observe)
        self.forward = not self.forward
        if not self.drift <= DRIFT_TOLERANCE and self.interval > 1:
            self.interval = max(self.interval * 4 // 5, 1)
            self._rebuild()
        return int(np.count_nonzero(before != self.values))

    def survey(self, observe: Observer) -> None:
        """Pass every slice with the fields held still."""
        self._pass(np.empty((0, 0)), observe)
        self._refresh(0 if self.forward else len(self._chunks))

    def propose(self, values: Values, rng: np.random.Generator) -> bool:
        """Move to these values by Metropolis's rule, and say whether it did."""
        moved = copy.copy(self)
        moved.values = values
        moved._rebuild()
        is_accepted = (moved.log_weight - self.log_weight).real > -rng.exponential()
        if is_accepted:
            vars(self).update(vars(moved))
        return bool(is_accepted)

    def _rebuild(self) -> None:
        edges = chunk_edges(self.problem.n_slices, self.interval)
        count = len(edges) - 1
        self._chunks = [slice(start, stop) for start, stop in pairwise(edges)]
        # At each edge: the product of the slices before it, and the transpose of those after it.
        self._early, self._late = ([end] * (count + 1) for end in self._ends)
        for chunk in reversed(range(count)) if self.forward else range(count):
            self._extend(chunk, not self.forward)
        self._refresh(0 if self.forward else count)

    def _pass(self, draws: NDArray[np.float64], observe: Observer | None) -> None:
        self.drift = 0.0
        direction = 1 if self.forward else -1
        for chunk in range(len(self._chunks))[::direction]:
            carried, span = self.greens, self._chunks[chunk]
            values = self.values[span]
            history = np.empty((len(values) if observe else 0, *carried.shape), carried.dtype)
            phase = self.phase if observe and not self.slices.sign_free else None
            turns = self.slices.cross(carried, values, self.forward, draws[span], history)
            if observe:
                indices = range(span.start, span.stop)[::direction]
                observe(indices, history, None if phase is None else phase * turns.cumprod())
            self._extend(chunk, self.forward)
            self._refresh(chunk + self.forward)
            self.drift = float(np.maximum(self.drift, relative_error(carried, self.greens)))

    def _extend(self, chunk: int, forward: bool) -> None:
        products = self._early if forward else self._late
        source, target = (chunk, chunk + 1) if forward else (chunk + 1, chunk)
        bases = np.array([product.basis for product in products[source]])
        moved = self.slices.applied(bases, self.values[self._chunks[chunk]], not forward)
        products[target] = [p.extended(m) for p, m in zip(products[source], moved, strict=True)]

    def _refresh(self, edge: int) -> None:
        pairs = zip(self._early[edge], self._late[edge], strict=True)
        greens, log_dets = zip(*(early.closed(late) for early, late in pairs), strict=True)
        self.greens: Matrix = np.array(greens)
        self.log_dets: tuple[complex, ...] = log_dets
