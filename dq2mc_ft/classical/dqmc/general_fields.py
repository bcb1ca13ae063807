"""Any model's auxiliary fields, as the arrays that the general walker reads."""

import math
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.decoupling import hirsch_coupling
from dq2mc_ft.models.hamiltonian import OnSiteVertex
from dq2mc_ft.models.layers import Layer
from dq2mc_ft.models.problem import Problem


def has_fast_kernels(problem: Problem) -> bool:
    """Whether it is a Hubbard model with real hoppings, at a temperature."""
    return problem.is_ising and problem.model.is_real and problem.trial is None


@frozen(eq=False)
class GeneralFields:
    """A cell's vertex v at node k is 1 + P (e^{c levels} − 1) P†, for each simulated flavour.

    A lone flavour stands for both spins.

    Attributes:
        vectors: [v] holds P, the eigenvectors of V that have levels, padded to one width.
        couplings: [flavour, v, k] holds c.
        factors: [flavour, v, k] holds e^{c levels}.
        scalars: [v, k] holds the node's weight, with its phase.
        conjugate: G↓ is the conjugate of G↑.
    """

    vectors: NDArray[Any]
    ranks: NDArray[np.int64]
    levels: NDArray[np.float64]
    alphas: NDArray[np.float64]
    couplings: NDArray[np.complex128]
    factors: NDArray[Any]
    scalars: NDArray[np.complex128]
    conjugate: bool

    @property
    def growth(self) -> float:
        """What a slice's vertices typically add to the logarithm of a condition number."""
        typical = np.sqrt((np.abs(self.scalars) * self.couplings[0].real ** 2).sum(axis=1))
        columns = self.vectors * np.sqrt(typical[:, None] * np.abs(self.levels))[:, None]
        return 1.2 * float(np.linalg.norm(np.hstack(list(columns)), 2)) ** 2


def _real_hubbard(problem: Problem, layer: Layer) -> Layer:
    """Hirsch's field for the same interaction: cosh a = 1/cos λ."""
    strength = hirsch_coupling(problem, layer.couplings[0].imag)
    couplings = tuple(complex(math.copysign(strength, c.imag)) for c in layer.couplings)
    return evolve(layer, couplings=couplings, alpha=float(problem.U < 0))


def general_fields(problem: Problem, field: str, scale: float = 1.0) -> GeneralFields:
    """The circuits' fields if "complex". If "real", the Hubbard term takes Hirsch's instead.

    Args:
        scale: Multiplies every coupling.
    """
    layers, down_signs = [], []
    for vertex, layer in zip(problem.model.vertices, problem.layers, strict=True):
        is_swapped = field == "real" and isinstance(vertex, OnSiteVertex) and layer.is_unitary
        layer = _real_hubbard(problem, layer) if is_swapped else layer
        layers.append(evolve(layer, couplings=tuple(scale * c for c in layer.couplings)))
        down_signs.append(-1 if is_swapped and problem.U > 0 else 1)
    n_orbitals = problem.model.n_orbitals
    ranks = np.array([np.count_nonzero(layer.eigenvalues) for layer in layers])
    vectors = np.zeros((len(layers), n_orbitals, max(ranks.max(), 1)), complex)
    levels = np.zeros((len(layers), vectors.shape[2]))
    for v, layer in enumerate(layers):
        kept = np.flatnonzero(layer.eigenvalues)
        basis = np.eye(n_orbitals) if layer.basis is None else np.array(layer.basis)
        vectors[v, :, : len(kept)] = basis[:, kept]
        levels[v, : len(kept)] = np.array(layer.eigenvalues)[kept]
    couplings = np.array([[layer.couplings for layer in layers]], complex)
    if min(down_signs) < 0:
        couplings = np.concatenate([couplings, couplings * np.array(down_signs)[:, None]])
    factors = np.exp(couplings[..., None] * levels[:, None])
    has_real_ends = problem.trial is None or not problem.trial.columns().imag.any()
    if problem.model.is_real and has_real_ends and not (vectors.imag.any() or factors.imag.any()):
        vectors, factors = vectors.real.copy(), factors.real.copy()
    return GeneralFields(
        vectors,
        ranks,
        levels,
        np.array([layer.alpha for layer in layers], float),
        couplings,
        factors,
        np.array([np.multiply(layer.weights, layer.phases) for layer in layers], complex),
        problem.down_is_conjugate,
    )


def random_digits(problem: Problem, rng: np.random.Generator) -> NDArray[np.int8]:
    """A configuration drawn by the quadratures' weights, with a row for each slice."""
    shape = problem.n_slices, problem.model.lattice.n_cells
    nodes = [rng.choice(len(v.quadrature), shape, p=v.quadrature) for v in problem.layers]
    return digits_of(problem, np.stack(nodes, axis=-1))


def digits_of(problem: Problem, nodes: NDArray[np.int64]) -> NDArray[np.int8]:
    """The inverse of `node_indices`, with a row for each slice."""
    bits = nodes[..., None] >> np.arange(problem.digits_per_field)[::-1] & 1
    return (1 - 2 * bits).astype(np.int8).reshape(problem.n_slices, -1)
