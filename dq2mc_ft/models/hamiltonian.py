"""Hamiltonians, as hoppings and vertices. Nothing here knows how a circuit encodes them.

H = Σ K_ij c†_iσ c_jσ + Σ U (n↑ − ½)(n↓ − ½), with K = hopping − μ.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from dq2mc_ft.converters import as_tuple
from dq2mc_ft.errors import TooLargeError
from dq2mc_ft.models.lattice import Lattice

MAX_DENSE_SITES = 4096


@frozen
class Hopping:
    """amplitude · c†(cell + displacement, to_orbital) c(cell, from_orbital), for every cell.

    The reverse hop is a `Hopping` of its own.
    """

    displacement: tuple[int, ...] = field(converter=as_tuple)
    amplitude: float
    from_orbital: int = 0
    to_orbital: int = 0


@frozen
class OnSiteVertex:
    """U (n↑ − ½)(n↓ − ½) on one orbital of every cell."""

    U: float
    orbital: int = 0


@frozen
class Model:
    """Spin-½ fermions on a lattice. Sites are numbered cell by cell, orbital fastest."""

    lattice: Lattice
    hoppings: tuple[Hopping, ...] = field(converter=as_tuple)
    vertices: tuple[OnSiteVertex, ...] = field(converter=as_tuple)
    mu: float = 0.0
    n_orbitals: int = 1

    @property
    def n_sites(self) -> int:
        return self.lattice.n_cells * self.n_orbitals

    def kinetic_matrix(self) -> NDArray[np.float64]:
        """K, dense. Hops that wrap onto one bond add up, so a periodic pair counts it twice."""
        if self.n_sites > MAX_DENSE_SITES:
            raise TooLargeError(
                f"A dense K for {self.n_sites:,} sites needs {8 * self.n_sites**2 / 1e9:.2g} GB. "
                f"Use at most {MAX_DENSE_SITES} sites."
            )
        matrix = -self.mu * np.eye(self.n_sites)
        for hop in self.hoppings:
            sources, targets = self.lattice.bonds(hop.displacement)
            rows = targets * self.n_orbitals + hop.to_orbital
            matrix[rows, sources * self.n_orbitals + hop.from_orbital] += hop.amplitude
        return matrix

    def axis_hoppings(self) -> tuple[float, ...] | None:
        """t along each axis, if K is a sum of one nearest-neighbour chain an axis; else None."""
        amplitudes: dict[tuple[int, ...], float] = defaultdict(float)
        for hop in self.hoppings:
            amplitudes[hop.displacement] += hop.amplitude
        steps = _unit_steps(len(self.lattice.size))
        forward = [amplitudes.pop(step, 0.0) for step, _ in steps]
        backward = [amplitudes.pop(step, 0.0) for _, step in steps]
        if self.n_orbitals != 1 or forward != backward or any(amplitudes.values()):
            return None
        return tuple(-amplitude for amplitude in forward)

    def spectrum(self) -> NDArray[np.float64]:
        """The eigenvalues of K, in no particular order."""
        hoppings = self.axis_hoppings()
        if hoppings is None:
            return np.asarray(np.linalg.eigvalsh(self.kinetic_matrix()))
        bands = [-2 * t * np.cos(self.lattice.axis_momenta(i)) for i, t in enumerate(hoppings)]
        return np.ravel(functools.reduce(np.add.outer, bands)) - self.mu

    def is_particle_hole_symmetric(self) -> bool:
        """Whether signs η = ±1, alternating over cells or orbitals, turn K into −K."""
        entries = self._folded_hoppings()
        size = self.lattice.size
        axis_choices = [(0,) if self.lattice.periodic and n % 2 else (0, 1) for n in size]
        orbital_choices = itertools.product((0, 1), repeat=self.n_orbitals)
        return any(
            all(
                (np.dot(staggered, step) + sides[source] + sides[target]) % 2
                for step, source, target in entries
            )
            for sides in orbital_choices
            for staggered in itertools.product(*axis_choices)
        )

    def _folded_hoppings(self) -> list[tuple[tuple[int, ...], int, int]]:
        """(displacement, from, to) of K's non-zero entries, once the boundary has acted."""
        size = np.array(self.lattice.size)
        totals: dict[tuple[tuple[int, ...], int, int], float] = defaultdict(float)
        for orbital in range(self.n_orbitals):
            totals[(0,) * len(size), orbital, orbital] -= self.mu
        for hop in self.hoppings:
            step = hop.displacement % size if self.lattice.periodic else np.array(hop.displacement)
            if np.all(np.abs(step) < size):
                totals[tuple(step), hop.from_orbital, hop.to_orbital] += hop.amplitude
        return [key for key, amplitude in totals.items() if amplitude != 0]


def _unit_steps(dimension: int) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    return [(tuple(row.tolist()), tuple((-row).tolist())) for row in np.eye(dimension, dtype=int)]


def hubbard(
    size: Sequence[int], *, U: float, t: float = 1.0, mu: float = 0.0, periodic: bool = True
) -> Model:
    """The nearest-neighbour Hubbard model on a chain, square or cubic lattice."""
    hoppings = [Hopping(step, -t) for pair in _unit_steps(len(size)) for step in pair]
    return Model(Lattice(tuple(size), periodic), tuple(hoppings), (OnSiteVertex(U),), mu)
