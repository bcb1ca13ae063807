"""The Slater determinant at both ends of a projection. Both spins have the same one."""

import functools
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from dq2mc_ft.errors import InputError, TooLargeError
from dq2mc_ft.models.fermi_level import fermi_level
from dq2mc_ft.models.hamiltonian import MAX_DENSE_SITES, Matrix, Model, OnSiteVertex, hubbard

DEGENERATE = 1e-10
"""Levels closer than this share of the largest energy count as one shell."""

_GENERIC_TWIST = ("0.01", "0.037", "0.083")  # Along no mirror line of a square or hexagonal cell.


@frozen(cache_hash=True)
class Trial:
    """The columns `occupied()` of a one-body basis U, the Kronecker product of `factors()`.

    Attributes:
        model: Its hoppings alone.
        particles: For each spin.
        orbitals: Independent rows that span the state, or None for the free ground state.
    """

    model: Model
    particles: int
    orbitals: Matrix | None = None

    @property
    def is_free(self) -> bool:
        return self.orbitals is None

    @property
    def is_separable(self) -> bool:
        return self.is_free and self.model.axis_hoppings() is not None

    @functools.cached_property
    def is_real(self) -> bool:
        """Whether the state is, up to a phase. For the free one, whether K is."""
        if self.is_free:
            return self.model.is_real
        return bool(np.abs(self.projector().imag).max() < 1e-12)

    def factors(self) -> tuple[NDArray[Any], ...]:
        """One unitary for each axis if the state is separable, and otherwise U itself."""
        return _modes(self)[0]

    def occupied(self) -> NDArray[np.bool_]:
        """Π, as a flat mask of U's columns."""
        return _modes(self)[1]

    def basis(self) -> NDArray[Any]:
        """U, dense."""
        if self.model.n_sites > MAX_DENSE_SITES:
            raise TooLargeError(
                f"A dense trial state has {self.model.n_sites:,} sites here. "
                f"Use at most {MAX_DENSE_SITES}."
            )
        return functools.reduce(np.kron, self.factors())

    def columns(self) -> NDArray[Any]:
        """The occupied orbitals, orthonormal."""
        return self.basis()[:, self.occupied()]

    def projector(self) -> NDArray[Any]:
        """U Π U†."""
        columns = self.columns()
        return np.asarray(columns @ columns.conj().T)


@functools.lru_cache(maxsize=4)
def _modes(trial: Trial) -> tuple[tuple[NDArray[Any], ...], NDArray[np.bool_]]:
    lattice = trial.model.lattice
    if trial.orbitals is not None:
        factors: tuple[NDArray[Any], ...] = (np.linalg.svd(np.transpose(trial.orbitals))[0],)
        order = np.arange(trial.model.n_sites)
    else:
        parts = [trial.model]
        if (hoppings := trial.model.axis_hoppings()) is not None:
            axes = zip(lattice.size, hoppings, strict=True)
            parts = [hubbard([length], U=0, t=t, periodic=lattice.periodic) for length, t in axes]
        energies, factors = zip(*(np.linalg.eigh(p.kinetic_matrix()) for p in parts), strict=True)
        order = np.argsort(functools.reduce(np.add.outer, energies), axis=None)
    mask = np.zeros(len(order), dtype=bool)
    mask[order[: trial.particles]] = True
    for array in (*factors, mask):
        array.setflags(write=False)
    return factors, mask


def with_trial(model: Model, particles: int, orbitals: Matrix | None) -> tuple[Model, Trial]:
    """The model with μ at the Fermi level, and its trial state.

    Raises:
        InputError: If the free ground state is asked for and is not unique.
    """
    if not 0 < particles < model.n_sites:
        raise InputError(
            f"particles = {particles}: give at least 1 for each spin, and fewer than the "
            f"{model.n_sites:,} sites."
        )
    hopping = evolve(model, vertices=(), mu=0.0)
    levels = _levels(hopping)
    tolerance = DEGENERATE * max(-levels[0], levels[-1])
    highest, lowest = levels[particles - 1 : particles + 1]
    if orbitals is None and lowest - highest <= tolerance:
        shell = np.searchsorted(levels, [highest - 2 * tolerance, lowest + 2 * tolerance], "right")
        closed = [f"particles = {n}" for n in shell if 0 < n < model.n_sites and tolerance]
        twist = ["a twist such as " + ",".join(_GENERIC_TWIST[: len(model.lattice.size)])]
        remedies = [*closed, *twist * model.lattice.periodic, "a `trial` file of orbitals"]
        raise InputError(
            f"particles = {particles}: the free ground state is degenerate, as its last shell is "
            f"part filled. Use {', or '.join(remedies)}."
        )
    strength = sum(abs(v.U) for v in model.vertices if isinstance(v, OnSiteVertex))
    level = fermi_level(levels, particles, strength / model.n_orbitals)
    mu = level if abs(level) > tolerance / 100 else 0.0
    return evolve(model, mu=mu), Trial(hopping, particles, orbitals)


@functools.lru_cache(maxsize=2)
def _levels(hopping: Model) -> NDArray[np.float64]:
    return np.sort(hopping.spectrum())
