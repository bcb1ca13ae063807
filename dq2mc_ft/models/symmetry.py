"""Sufficient conditions for every configuration to have a positive weight."""

import cmath
import itertools
import math
from collections.abc import Sequence

import numpy as np

from dq2mc_ft.models.hamiltonian import ROUNDING, Model
from dq2mc_ft.models.layers import Layer
from dq2mc_ft.models.trial import Trial

NO_CONDITION = "None of conjugate spins, a real M and particle-hole symmetry protects the sign."


def sign_free_reason(
    model: Model, layers: Sequence[Layer], trial: Trial | None, conjugate: bool
) -> str | None:
    """The condition that holds, if one does."""
    active = [layer for layer in layers if any(layer.couplings)]
    if not active:
        return "There is no interaction."
    if not any(layer.is_unitary and layer.alpha for layer in active):  # No scalar phase.
        if conjugate:
            return "The two spins' determinants are complex conjugates."
        if all(map(_is_real, active)) and _is_real_in_some_gauge(model, trial):
            return "Both spins have the same real determinant."
    if not conjugate and _is_particle_hole_symmetric(model, active, trial):
        return "Particle-hole symmetry makes every weight positive."
    return None


def _is_real(layer: Layer) -> bool:
    generator = layer.generator()
    spoiler = generator.real if layer.is_unitary else generator.imag
    return bool(np.abs(spoiler).max() <= ROUNDING * np.abs(generator).max())


def _is_real_in_some_gauge(model: Model, trial: Trial | None) -> bool:
    """A phase for each cell commutes with the vertices, and makes an antiperiodic axis real."""
    if trial is not None and not trial.is_free:
        return model.is_real and trial.is_real
    size, entries = model.lattice.size, model.entries(model.mu)
    return any(
        all(
            abs((amplitude * cmath.exp(1j * np.dot(gauge, step))).imag) <= ROUNDING * abs(amplitude)
            for (step, _, _), amplitude in entries.items()
        )
        for gauge in itertools.product(*((0, math.pi / n, -math.pi / n) for n in size))
    )


def _is_particle_hole_symmetric(model: Model, layers: Sequence[Layer], trial: Trial | None) -> bool:
    """Whether signs η = ±1 on the sites give η B η = (B†)⁻¹, and swap the trial state's holes.

    Then (det M)² = |det M|² det B, and α = tr V lets the scalar factor cancel det B's phase.
    """
    if trial is not None and 2 * trial.particles != model.n_sites:
        return False
    origin = (0,) * len(model.lattice.size)
    mu = model.mu
    if trial is not None:  # At a fixed particle number a uniform energy changes nothing.
        mu = model.entries(0).get((origin, 0, 0), 0).real
    rules = [(*entry, 1) for entry in model.entries(mu)]
    for layer in layers:
        scale = ROUNDING * sum(map(abs, layer.eigenvalues))
        if layer.is_unitary and abs(layer.alpha - sum(layer.eigenvalues)) > scale:
            return False
        coupled = np.argwhere(np.abs(layer.generator()) > scale).tolist()
        rules += [(origin, a, b, int(not layer.is_unitary)) for a, b in coupled]
    for staggering, sides in model.lattice.sublattices(model.n_orbitals, rules):
        if trial is None or trial.is_free:
            return True
        parities = np.add.outer(model.lattice.coordinates() @ staggering, sides).ravel() % 2
        same_side = parities[:, None] == parities
        if np.abs(trial.projector() - np.eye(model.n_sites) / 2)[same_side].max() < 1e-12:
            return True
    return False
