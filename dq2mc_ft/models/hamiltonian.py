"""Hamiltonians, as hoppings and vertices. Nothing here knows how a circuit encodes them.

H = Σ K_ij c†_iσ c_jσ + Σ U (n↑ − ½)(n↓ − ½) + Σ g (V − α)², with K = hopping − μ.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from dq2mc_ft.converters import as_tuple
from dq2mc_ft.errors import TooLargeError
from dq2mc_ft.models.lattice import Lattice

MAX_DENSE_SITES = 4096
ROUNDING = 1e-13
"""The relative size below which the remains of a cancellation count as zero."""

_BLOCH_ENTRIES = 2**20

Matrix = tuple[tuple[complex, ...], ...]
Entry = tuple[tuple[int, ...], int, int]
"""(displacement, from, to)."""


def as_matrix(rows: Iterable[Iterable[complex]]) -> Matrix:
    return tuple(tuple(plain(entry) for entry in row) for row in rows)


def plain(number: complex) -> complex:
    """A float if it is real, so that arrays of real amplitudes are real."""
    return complex(number) if number.imag else float(number.real)


@frozen
class Hopping:
    """amplitude · c†(cell + displacement, to_orbital) c(cell, from_orbital), for every cell.

    The reverse hop is a `Hopping` of its own.
    """

    displacement: tuple[int, ...] = field(converter=as_tuple)
    amplitude: complex = field(converter=plain)
    from_orbital: int = 0
    to_orbital: int = 0

    def reverse(self) -> "Hopping":
        """The Hermitian conjugate."""
        back = tuple(-step for step in self.displacement)
        return Hopping(back, self.amplitude.conjugate(), self.to_orbital, self.from_orbital)


@frozen
class OnSiteVertex:
    """U (n↑ − ½)(n↓ − ½) on one orbital of every cell."""

    U: float
    orbital: int = 0


@frozen
class SquareVertex:
    """g (Σ V_ab (c†_a↑ c_b↑ ± c†_a↓ c_b↓) − α)² in every cell: + for density, − for spin."""

    g: float
    V: Matrix = field(converter=as_matrix)
    alpha: float = 0.0
    channel: str = "density"


@frozen(cache_hash=True)
class Model:
    """Spin-½ fermions on a lattice. Sites are numbered cell by cell, orbital fastest."""

    lattice: Lattice
    hoppings: tuple[Hopping, ...] = field(converter=as_tuple)
    vertices: tuple[OnSiteVertex | SquareVertex, ...] = field(converter=as_tuple)
    mu: float = 0.0
    n_orbitals: int = 1

    @property
    def n_sites(self) -> int:
        return self.lattice.n_cells * self.n_orbitals

    @functools.cached_property
    def is_real(self) -> bool:
        """Whether K is."""
        if not any(hop.amplitude.imag for hop in self.hoppings):
            return True
        return not any(amplitude.imag for amplitude in self.entries(self.mu).values())

    def kinetic_matrix(self) -> NDArray[Any]:
        """K, dense. Hops that wrap onto one bond add up, so a periodic pair counts it twice."""
        if self.n_sites > MAX_DENSE_SITES:
            raise TooLargeError(
                f"A dense K for {self.n_sites:,} sites needs {8 * self.n_sites**2 / 1e9:.2g} GB. "
                f"Use at most {MAX_DENSE_SITES} sites."
            )
        kind = float if self.is_real else complex
        matrix: NDArray[Any] = -self.mu * np.eye(self.n_sites, dtype=kind)
        for hop in self.hoppings:
            sources, targets = self.lattice.bonds(hop.displacement)
            rows = targets * self.n_orbitals + hop.to_orbital
            amplitude = hop.amplitude.real if self.is_real else hop.amplitude
            matrix[rows, sources * self.n_orbitals + hop.from_orbital] += amplitude
        return matrix

    def hopping_matrix(self) -> NDArray[Any]:
        """K without μ, dense."""
        return self.kinetic_matrix() + self.mu * np.eye(self.n_sites)

    def bloch_matrices(self) -> Iterator[NDArray[np.complex128]]:
        """K on the waves e^{ik·cell} of a periodic lattice, in batches that follow the cells."""
        n, size = self.n_orbitals, self.lattice.size
        blocks: dict[tuple[int, ...], NDArray[np.complex128]] = defaultdict(
            lambda: np.zeros((n, n), dtype=complex)
        )
        blocks[(0,) * len(size)] -= self.mu * np.eye(n)
        for hop in self.hoppings:
            blocks[hop.displacement][hop.to_orbital, hop.from_orbital] += hop.amplitude
        steps = 2 * np.pi * np.divide(list(blocks), size)
        amplitudes = np.reshape(list(blocks.values()), (len(blocks), -1))
        batch = max(_BLOCH_ENTRIES // max(n * n, len(blocks)), 1)
        for start in range(0, self.lattice.n_cells, batch):
            cells = np.arange(start, min(start + batch, self.lattice.n_cells))
            momenta = np.stack(np.unravel_index(cells, size), axis=1)
            yield (np.exp(-1j * (momenta @ steps.T)) @ amplitudes).reshape(-1, n, n)

    def axis_hoppings(self) -> tuple[float, ...] | None:
        """t along each axis, if K is a sum of one real nearest-neighbour chain an axis."""
        if self.n_orbitals != 1 or any(hop.amplitude.imag for hop in self.hoppings):
            return None
        amplitudes: dict[tuple[int, ...], float] = defaultdict(float)
        for hop in self.hoppings:
            amplitudes[hop.displacement] += hop.amplitude.real
        steps = _unit_steps(len(self.lattice.size))
        forward = [amplitudes.pop(step, 0.0) for step, _ in steps]
        backward = [amplitudes.pop(step, 0.0) for _, step in steps]
        if forward != backward or any(amplitudes.values()):
            return None
        return tuple(-amplitude for amplitude in forward)

    def spectrum(self) -> NDArray[np.float64]:
        """The eigenvalues of K, in no particular order."""
        hoppings = self.axis_hoppings()
        if hoppings is None:
            return _bands(Model(self.lattice, self.hoppings, (), 0.0, self.n_orbitals)) - self.mu
        bands = [-2 * t * np.cos(self.lattice.axis_momenta(i)) for i, t in enumerate(hoppings)]
        return np.ravel(functools.reduce(np.add.outer, bands)) - self.mu

    def is_particle_hole_symmetric(self) -> bool:
        """Whether signs η = ±1, alternating over cells or orbitals, turn K into −K."""
        rules = [(*entry, 1) for entry in self.entries(self.mu)]
        return any(self.lattice.sublattices(self.n_orbitals, rules))

    def entries(self, mu: float) -> dict[Entry, complex]:
        """The non-zero entries of hopping − mu, once the boundary has acted."""
        size, periodic = self.lattice.size, self.lattice.periodic
        parts: dict[Entry, list[complex]] = defaultdict(list)
        for orbital in range(self.n_orbitals):
            parts[(0,) * len(size), orbital, orbital].append(-mu)
        for hop in self.hoppings:
            steps = list(zip(hop.displacement, size, strict=True))
            if periodic or all(abs(d) < length for d, length in steps):
                step = tuple(d % length if periodic else d for d, length in steps)
                parts[step, hop.from_orbital, hop.to_orbital].append(hop.amplitude)
        totals = {key: _rounded_sum(amplitudes) for key, amplitudes in parts.items()}
        return {key: total for key, total in totals.items() if total}


def _rounded_sum(amplitudes: list[complex]) -> complex:
    total, noise = sum(amplitudes), ROUNDING * sum(map(abs, amplitudes))
    return complex(*(part if abs(part) > noise else 0 for part in (total.real, total.imag)))


@functools.lru_cache(maxsize=4)
def _bands(model: Model) -> NDArray[np.float64]:
    blocks = model.bloch_matrices() if model.lattice.periodic else [model.kinetic_matrix()]
    return np.concatenate([np.linalg.eigvalsh(block).ravel() for block in blocks])


def _unit_steps(dimension: int) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    return [(tuple(row.tolist()), tuple((-row).tolist())) for row in np.eye(dimension, dtype=int)]


def hubbard(
    size: Sequence[int], *, U: float, t: float = 1.0, mu: float = 0.0, periodic: bool = True
) -> Model:
    """The nearest-neighbour Hubbard model on a chain, square or cubic lattice."""
    hoppings = [Hopping(step, -t) for pair in _unit_steps(len(size)) for step in pair]
    return Model(Lattice(tuple(size), periodic), tuple(hoppings), (OnSiteVertex(U),), mu)
