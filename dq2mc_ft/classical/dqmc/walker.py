"""One Markov chain of the Blankenbecler-Scalapino-Sugar algorithm."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.decoupling import Decoupling
from dq2mc_ft.classical.dqmc.kernels import Matrix, apply_slices, cross_slices
from dq2mc_ft.classical.dqmc.products import Product, greens_function, relative_error
from dq2mc_ft.classical.dqmc.propagator import propagator
from dq2mc_ft.models.problem import Problem

DRIFT_TOLERANCE = 1e-6
"""A sweep that drifts further shortens the interval between stabilisations."""

_LOG_GROWTH = 16.0
"""The logarithm of the condition number that slices may build up between stabilisations."""

Observer = Callable[[Matrix, NDArray[np.complex128] | None], None]
"""Takes G on each of a few slices, and the weight's phase there if it can differ from 1."""


def _delay(n_sites: int) -> int:
    """Proposals between updates of the whole G."""
    return 16 if n_sites < 48 else 32 if n_sites < 200 else 64


def slice_growth(problem: Problem, decoupling: Decoupling) -> float:
    """What a slice typically adds to the logarithm of a product's condition number."""
    energies = problem.model.spectrum()
    width = max(energies.max(), 0) - min(energies.min(), 0)
    return float(problem.dtau * width + 1.2 * abs(decoupling.exponents[0].real))


def first_interval(problem: Problem, decoupling: Decoupling) -> int:
    growth = max(slice_growth(problem, decoupling), _LOG_GROWTH / problem.n_slices)
    return max(round(_LOG_GROWTH / growth), 1)


def chunk_edges(n_slices: int, interval: int) -> list[int]:
    """Where to cut the slices into even runs of at most `interval`."""
    count = math.ceil(n_slices / interval)
    return [n_slices * k // count for k in range(count + 1)]


class Walker:
    """Fields, and the equal-time Green's function that moves through them.

    G(l) = (1 + B_{l−1} ⋯ B_0 B_last ⋯ B_l)⁻¹ is block (l, l) of M⁻¹. Sweeps run forwards and
    backwards in turn, so each builds the stabilised products that the next one needs. Between
    sweeps the state is a function of `fields`, `forward` and `interval` alone.

    Attributes:
        greens: G of each flavour.
        phase: The phase of the weight.
        log_dets: ln det M of each flavour, as of the last stabilisation.
        drift: The last pass's largest error in G, found by comparing it with a fresh one.
    """

    def __init__(
        self,
        problem: Problem,
        decoupling: Decoupling,
        fields: NDArray[np.int8],
        *,
        forward: bool = True,
        interval: int | None = None,
    ) -> None:
        self.problem, self.decoupling, self.fields = problem, decoupling, fields
        self.forward = forward
        self.interval = interval or first_interval(problem, decoupling)
        self.drift = 0.0
        self._step, self._back = (propagator(problem.model, t * problem.dtau) for t in (1, -1))
        self._vertex_values = np.exp(np.outer(decoupling.exponents, [0, 1, -1]))
        self._flip_factors = decoupling.flip_factors()
        self._rebuild()

    def sweep(self, rng: np.random.Generator, observe: Observer | None = None) -> int:
        """Propose each field once, and count the flips."""
        draws = rng.random(self.fields.shape)
        before = self.fields.copy()
        self._pass(draws / (1 - draws) if self.decoupling.heat_bath else draws, observe)
        self.forward = not self.forward
        if not self.drift <= DRIFT_TOLERANCE and self.interval > 1:
            self.interval = max(self.interval * 4 // 5, 1)
            self._rebuild()
        return int(np.count_nonzero(before != self.fields))

    def survey(self, observe: Observer) -> None:
        """Pass every slice with the fields held still."""
        self._pass(np.empty((0, 0)), observe)

    def _rebuild(self) -> None:
        edges = chunk_edges(self.problem.n_slices, self.interval)
        count = len(edges) - 1
        self._chunks = [slice(start, stop) for start, stop in pairwise(edges)]
        one = np.eye(self.fields.shape[1], dtype=self._vertex_values.dtype)
        identity = [Product(one, np.zeros(len(one)), one, 1.0)] * len(self._vertex_values)
        # At each edge: the product of the slices before it, and the transpose of those after it.
        self._early, self._late = [identity] * (count + 1), [identity] * (count + 1)
        for chunk in reversed(range(count)) if self.forward else range(count):
            self._extend(chunk, not self.forward)
        self._refresh(0 if self.forward else count)

    def _pass(self, thresholds: NDArray[np.float64], observe: Observer | None) -> None:
        self.drift = 0.0
        direction = 1 if self.forward else -1
        order = np.arange(self.fields.shape[1])[::direction].copy()
        for chunk in range(len(self._chunks))[::direction]:
            carried, fields = self.greens, self.fields[self._chunks[chunk]]
            history = np.empty((len(fields) if observe else 0, *carried.shape), carried.dtype)
            turns = cross_slices(
                carried,
                fields,
                self.forward,
                order,
                _delay(len(order)),
                thresholds[self._chunks[chunk]],
                self._vertex_values,
                self._flip_factors,
                self._step,
                self._back,
                history,
            )
            if observe:
                observe(
                    history, None if self.decoupling.sign_free else self.phase * turns.cumprod()
                )
            self._extend(chunk, self.forward)
            self._refresh(chunk + self.forward)
            self.drift = float(np.maximum(self.drift, relative_error(carried, self.greens)))

    def _extend(self, chunk: int, forward: bool) -> None:
        products = self._early if forward else self._late
        source, target = (chunk, chunk + 1) if forward else (chunk + 1, chunk)
        bases = np.array([product.basis for product in products[source]])
        fields = self.fields[self._chunks[chunk]]
        moved = apply_slices(bases, fields, self._vertex_values, self._step, not forward)
        products[target] = list(map(Product.extended, products[source], moved))

    def _refresh(self, edge: int) -> None:
        greens, log_dets = zip(
            *map(greens_function, self._early[edge], self._late[edge]), strict=True
        )
        self.greens: Matrix = np.array(greens)
        self.log_dets: tuple[complex, ...] = log_dets
        self.phase: complex = 1.0
        if not self.decoupling.sign_free:
            scalar = self.decoupling.exponents.sum() * self.fields.sum()
            self.phase = complex(np.exp(1j * (log_dets[0] + log_dets[-1] - scalar).imag))
