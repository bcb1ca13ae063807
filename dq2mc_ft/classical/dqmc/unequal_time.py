"""Every block G(l, l′) of M⁻¹ at fixed fields, in a stable form that is cheap to sum over.

The slices are cut into short chunks. With P_l the product of the slices from its chunk's edge c
up to l, and θ = 1 where l < l′ within one chunk,

    G(l, l′) = P_l (G(c, c′) − θ) P_l′⁻¹.

The G(c, c′) come from stabilised products, and each P_l is well conditioned.
"""

import functools
from itertools import pairwise
from typing import Any

import numpy as np

from dq2mc_ft.classical.compiled import Matrix
from dq2mc_ft.classical.dqmc.products import Product
from dq2mc_ft.classical.dqmc.slices.propagator import propagated, propagator
from dq2mc_ft.classical.dqmc.walker import Walker, chunk_edges

KEPT_BYTES = 2**30
"""The P_l are formed once if they fit in this, and otherwise whenever they are needed."""


def short_interval(interval: int) -> int:
    """Half a walker's, because a correlator multiplies two Green's functions."""
    return (interval + 1) // 2


class UnequalTime:
    """The Green's functions of a walker's present fields. A projection has its middle block alone.

    Args:
        symmetric: Move each block halfway through e^{−ΔτK}.

    Attributes:
        chunks: The blocks l of each chunk.
    """

    def __init__(self, walker: Walker, *, symmetric: bool) -> None:
        problem = walker.problem
        self._walker, self._symmetric = walker, symmetric
        edges = chunk_edges(problem.measured_shape[0], short_interval(walker.interval))
        self.chunks = [range(*ends) for ends in pairwise(edges)]
        fits = 2 * edges[-1] * walker.greens.nbytes <= KEPT_BYTES
        self._kept: dict[int, tuple[Matrix, Matrix, Matrix]] | None = {} if fits else None

    def running(self, chunk: int) -> tuple[Matrix, Matrix]:
        """P_l and its inverse transpose, by flavour and l."""
        return self._products(chunk)[:2]

    def from_edge(self, origin: int) -> Matrix:
        """G(c, c), G(c, origin) and G(origin, c), by flavour, then in that order, then by c."""
        return self._around(origin) if self._walker.problem.trial is None else self._middle()

    def _products(self, chunk: int) -> tuple[Matrix, Matrix, Matrix]:
        """Those of `running`, and the product of the whole chunk."""
        if self._kept and chunk in self._kept:
            return self._kept[chunk]
        walker, blocks = self._walker, self.chunks[chunk]
        slices, (n_flavours, size, _) = walker.slices, walker.greens.shape
        both = np.empty((2, n_flavours, len(blocks), size, size), slices.kind)
        whole = np.array([np.eye(size, dtype=slices.kind)] * n_flavours)
        dual = whole.copy()
        for k, index in enumerate(blocks):
            both[0, :, k], both[1, :, k] = whole, dual
            whole = slices.applied(whole, walker.values[index : index + 1])
            if index != blocks[-1]:
                dual = slices.applied_dual(dual, walker.values[index : index + 1])
        if self._symmetric:
            model, half = walker.problem.model, walker.problem.dtau / 2
            outer, inner = propagator(model, -half)
            steps = propagator(model, half), (outer.conj(), inner.conj())
            for stack, step in zip(both.reshape(2, -1, size, size), steps, strict=True):
                stack[:] = propagated(step, stack)
        if self._kept is not None:
            self._kept[chunk] = both[0], both[1], whole
        return both[0], both[1], whole

    @functools.cached_property
    def _wholes(self) -> Matrix:
        return np.stack([self._products(chunk)[2] for chunk in range(len(self.chunks))], axis=1)

    def _around(self, origin: int) -> Matrix:
        n_flavours, count, size, _ = self._wholes.shape
        order = np.roll(np.arange(count), -origin)
        found = np.empty((n_flavours, 3, count, size, size), self._wholes.dtype)
        for wholes, greens in zip(self._wholes, found, strict=True):
            early = Product.identity(size, wholes.dtype)
            lates = [early]
            for chunk in order[::-1]:
                lates.append(lates[-1].extended(wholes[chunk].T @ lates[-1].basis))
            for chunk in order:
                greens[:, chunk] = early.displaced(lates.pop())
                if chunk != order[-1]:
                    early = early.extended(wholes[chunk] @ early.basis)
        found[:, 1:, :origin] *= -1  # These were reached across the antiperiodic boundary.
        found[:, 1:, origin] = found[:, :1, origin]
        return found

    def _middle(self) -> Matrix:
        middle = self._walker.problem.n_slices // 2 - 1
        seen: list[Matrix] = []

        def keep(indices: range, history: Matrix, _: Any) -> None:
            seen.extend(history[np.equal(indices, middle)])

        self._walker.survey(keep)
        return np.repeat(seen[0][:, None, None], 3, axis=1)
