"""The two Ising decouplings of the interaction, and what symmetry gives for the down spin."""

import math

import numpy as np
import scipy.sparse.csgraph
from attrs import frozen
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.kernels import Matrix
from dq2mc_ft.errors import InputError
from dq2mc_ft.models.problem import Problem

_LEAST_METROPOLIS_EXPONENT = 0.35


def sublattice_signs(kinetic: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """η = ±1 with ηKη = −K, if there is one."""
    bonds = scipy.sparse.csr_array(kinetic != 0)
    labels = scipy.sparse.csgraph.connected_components(bonds)[1]
    roots = np.unique(labels, return_index=True)[1]
    steps = scipy.sparse.csgraph.dijkstra(bonds, indices=roots, unweighted=True, min_only=True)
    signs = 1 - 2 * (steps % 2)
    return signs if np.array_equal(signs[:, None] * kinetic * signs, -kinetic) else None


@frozen(eq=False)
class Decoupling:
    """The vertex e^{as} of each simulated flavour, for a field s = ±1.

    With two flavours the weight is det↑ det↓. With one it is det² e^{−aΣs}, or its modulus if the
    decoupling is sign-free.

    Attributes:
        exponents: a, for each flavour.
        conjugate: G↓ is the conjugate of G↑.
        mirror: η, where the down spin is the up spin's particle-hole image.
    """

    exponents: Matrix
    sign_free: bool
    conjugate: bool = False
    mirror: NDArray[np.float64] | None = None

    @property
    def heat_bath(self) -> bool:
        """Whether flips follow the heat-bath law, as the hybrid protocol's do, or Metropolis's.

        At weak coupling Metropolis accepts nearly all flips, so each sweep would undo the last.
        """
        return bool(abs(self.exponents[0].real) < _LEAST_METROPOLIS_EXPONENT)

    def flip_factors(self) -> Matrix:
        """For s = −1 and +1: each flavour's Δ = e^{−2as} − 1, then the scalar part's ratio."""
        changes = np.outer([2, -2], self.exponents)
        scalar = np.exp(-changes.sum(axis=1))
        return np.column_stack([np.expm1(changes), scalar])


def hirsch_coupling(problem: Problem, angle: float) -> float:
    """a of the real field with the same interaction as the unitary one: cosh a = 1/cos λ."""
    if problem.coupling == "paper" and angle >= math.pi / 2:
        raise InputError(
            f"coupling = 'paper' with dtau |U| = {problem.dtau * abs(problem.U):g} is no real "
            "interaction: use a smaller dtau, or the exact coupling."
        )
    return math.asinh(math.tan(angle))


def decouple(problem: Problem, field: str) -> Decoupling:
    """The complex field is the circuits'. The real one has cosh a = 1/cos λ: the same model."""
    if field == "complex":
        exponents = np.array([1j * problem.field_angle])
        return Decoupling(exponents, problem.sign_free, problem.down_is_conjugate)
    strength = hirsch_coupling(problem, problem.field_angle)
    if problem.U <= 0:
        return Decoupling(np.array([strength]), True)
    signs = sublattice_signs(problem.model.kinetic_matrix())
    if signs is None:
        return Decoupling(np.array([strength, -strength]), False)
    return Decoupling(np.array([strength]), True, mirror=signs)
