"""Grids of unit cells."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from dq2mc_ft.converters import as_tuple


@frozen
class Lattice:
    """A grid of unit cells, numbered with the last axis running fastest."""

    size: tuple[int, ...] = field(converter=as_tuple)
    periodic: bool = True

    @property
    def n_cells(self) -> int:
        return math.prod(self.size)

    def coordinates(self) -> NDArray[np.int64]:
        """One row a cell."""
        return np.indices(self.size).reshape(len(self.size), -1).T

    def bonds(self, displacement: tuple[int, ...]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The cells from which this displacement stays on the lattice, and those it reaches."""
        reached = self.coordinates() + displacement
        if self.periodic:
            reached %= self.size
        inside = np.all((reached >= 0) & (reached < self.size), axis=1)
        targets = np.ravel_multi_index(tuple(reached[inside].T), self.size)
        return np.flatnonzero(inside), np.asarray(targets)

    def axis_momenta(self, axis: int) -> NDArray[np.float64]:
        """The wave numbers that diagonalise nearest-neighbour hopping along one axis."""
        length = self.size[axis]
        if self.periodic:
            return 2 * np.pi * np.arange(length) / length
        return np.pi * np.arange(1, length + 1) / (length + 1)

    def sublattices(
        self, n_orbitals: int, rules: list[tuple[tuple[int, ...], int, int, int]]
    ) -> Iterator[tuple[tuple[int, ...], list[int]]]:
        """Signs, as parities of axes and orbitals, that obey each (step, from, to, differs)."""
        choices = [(0,) if self.periodic and length % 2 else (0, 1) for length in self.size]
        for staggering in itertools.product(*choices):
            links = defaultdict(set)
            for step, source, target, differs in rules:
                parity = (sum(itertools.compress(step, staggering)) + differs) % 2
                links[source].add((target, parity))
                links[target].add((source, parity))
            sides: dict[int, int] = {}
            for root in range(n_orbitals):
                pending = [(root, 0)]
                while pending:
                    orbital, side = pending.pop()
                    if orbital not in sides:
                        sides[orbital] = side
                        pending += [(other, side ^ parity) for other, parity in links[orbital]]
            if all(sides[a] ^ sides[b] == parity for a in sides for b, parity in links[a]):
                yield staggering, [sides[orbital] for orbital in range(n_orbitals)]
