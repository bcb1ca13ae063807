"""e^{−τK} as a Kronecker product, which is exact and cheap to apply when K is a sum over axes."""

import functools

import numpy as np

from dq2mc_ft.classical.compiled import Matrix
from dq2mc_ft.classical.dqmc.slices.ising_loops import Factors, multiply
from dq2mc_ft.models.hamiltonian import Model

_LEAST_FACTORED_SITES = 30
"""Below this, one dense product is quicker than two thin ones."""


def _kronecker_terms(model: Model) -> tuple[Matrix, Matrix]:
    """A and B with K = A ⊗ 1 + 1 ⊗ B: split after the first axis if K allows, else with B = K."""
    kinetic = model.kinetic_matrix()
    outer = model.lattice.size[0]
    inner = len(kinetic) // outer
    if len(kinetic) >= _LEAST_FACTORED_SITES and min(outer, inner) > 1:
        first = kinetic[::inner, ::inner]
        rest = kinetic[:inner, :inner] - kinetic[0, 0] * np.eye(inner)
        rebuilt = np.kron(first, np.eye(inner)) + np.kron(np.eye(outer), rest)
        if np.abs(rebuilt - kinetic).max() <= 1e-14 * np.abs(kinetic).max():
            return first, rest
    return np.zeros((1, 1)), kinetic


@functools.lru_cache(maxsize=8)
def propagator(model: Model, tau: float) -> Factors:
    """The two factors of e^{−τK}."""
    spectra = map(np.linalg.eigh, _kronecker_terms(model))
    outer, inner = (modes * np.exp(-tau * levels) @ modes.conj().T for levels, modes in spectra)
    return outer, inner


def dense_propagator(model: Model, tau: float) -> Matrix:
    return np.kron(*propagator(model, tau))


def propagated(factors: Factors, matrices: Matrix) -> Matrix:
    """The propagator times each matrix of a stack."""
    if np.iscomplexobj(factors[1]):
        return np.asarray(np.kron(*factors) @ matrices)
    result = np.empty_like(matrices)
    multiply(factors, matrices, np.empty_like(matrices), result)
    return result
