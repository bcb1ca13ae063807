"""Each vertex as a discrete auxiliary field, and the channel in which a model is decoupled."""

import cmath
import functools
import math
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from dq2mc_ft.errors import InputError
from dq2mc_ft.models.hamiltonian import (
    ROUNDING,
    Matrix,
    Model,
    OnSiteVertex,
    SquareVertex,
    as_matrix,
)


@frozen(cache_hash=True)
class Layer:
    """One vertex of a cell: e^{−Δτ g (V − α)²} ∝ Σ_k quadrature_k e^{couplings_k (V − α)}.

    k is the value of the field's digits. An unused value has weight 0 and acts as node 0.

    Attributes:
        basis: V's eigenvectors as columns, or None if V is diagonal.
        eigenvalues: Those of V, for the up spin.
        couplings: All imaginary or all real, and even in the nodes.
    """

    basis: Matrix | None
    eigenvalues: tuple[float, ...]
    couplings: tuple[complex, ...]
    quadrature: tuple[float, ...]
    alpha: float

    @functools.cached_property
    def factors(self) -> Matrix:
        """[k][a]: the eigenvalue of the up spin's one-body vertex on eigenvector a."""
        return tuple(tuple(cmath.exp(c * v) for v in self.eigenvalues) for c in self.couplings)

    @functools.cached_property
    def weights(self) -> tuple[float, ...]:
        """The quadrature's, times the modulus of the scalar factor. They sum to 1."""
        tilted = np.multiply(self.quadrature, np.exp(-self.alpha * np.real(self.couplings)))
        return tuple((tilted / tilted.sum()).tolist())

    @functools.cached_property
    def phases(self) -> tuple[complex, ...]:
        """Of the scalar factor, as numbers of modulus 1."""
        return tuple(cmath.exp(-1j * self.alpha * c.imag) for c in self.couplings)

    @property
    def is_unitary(self) -> bool:
        return not any(c.real for c in self.couplings)

    @property
    def norm(self) -> float:
        """The largest modulus of a factor."""
        return math.exp(max(c.real * v for c in self.couplings for v in self.eigenvalues))

    def generator(self) -> NDArray[Any]:
        """V."""
        return self._in_orbitals(np.array(self.eigenvalues))

    def matrices(self) -> NDArray[np.complex128]:
        """The up spin's one-body vertex on a cell's orbitals, for each k."""
        return self._in_orbitals(np.array(self.factors))

    def _in_orbitals(self, values: NDArray[Any]) -> NDArray[Any]:
        basis = np.eye(len(self.eigenvalues)) if self.basis is None else np.array(self.basis)
        return np.asarray(basis * values[..., None, :] @ basis.conj().T)


def hubbard_angle(U: float, dtau: float, coupling: str) -> float:
    """λ of the unitary field."""
    strength = dtau * abs(U)
    if coupling == "paper":
        return math.sqrt(strength)
    return math.atan2(math.sqrt(-math.expm1(-strength)), math.exp(-strength / 2))


def hubbard_layer(
    vertex: OnSiteVertex, n_orbitals: int, dtau: float, coupling: str, rows: int, conjugate: bool
) -> Layer:
    """In the spin channel for conjugate spins, and otherwise in the density channel."""
    if vertex.U >= 0 or conjugate:
        step = 1j * hubbard_angle(vertex.U, dtau, coupling)
    elif coupling == "paper":
        step = complex(math.sqrt(-dtau * vertex.U))
    else:  # cosh λ = e^{Δτ|U|/2}
        step = complex(math.asinh(math.sqrt(math.expm1(-dtau * vertex.U))))
    occupation = tuple(float(a == vertex.orbital) for a in range(n_orbitals))
    return Layer(None, occupation, *_padded([step, -step], [0.5, 0.5], rows), float(not conjugate))


def square_layer(vertex: SquareVertex, dtau: float, nodes: int, rows: int) -> Layer:
    """By Gauss-Hermite quadrature, with the nodes in falling order."""
    points, weights = np.polynomial.hermite_e.hermegauss(nodes)
    couplings = cmath.sqrt(-2 * dtau * vertex.g) * points[::-1]
    padded = _padded(couplings.tolist(), (weights / weights.sum()).tolist(), rows)
    matrix = np.array(vertex.V)
    if not np.any(matrix - np.diag(matrix.diagonal())):
        return Layer(None, tuple(matrix.diagonal().real.tolist()), *padded, vertex.alpha)
    values, basis = np.linalg.eigh(matrix)
    values[np.abs(values) < ROUNDING * np.abs(values).max()] = 0
    return Layer(as_matrix(basis), tuple(values.tolist()), *padded, vertex.alpha)


def _padded(
    couplings: list[complex], weights: list[float], rows: int
) -> tuple[tuple[complex, ...], tuple[float, ...]]:
    unused = rows - len(couplings)
    return (*couplings, *[couplings[0]] * unused), (*weights, *[0.0] * unused)


def spins_are_conjugate(model: Model, trial_is_real: bool) -> bool:
    """Whether G↓ = conj(G↑). If not, G↓ = G↑.

    Raises:
        InputError: If no decoupling gives either.
    """
    squares = [v for v in model.vertices if isinstance(v, SquareVertex)]
    strengths = [v.U for v in model.vertices if isinstance(v, OnSiteVertex)]
    needs_conjugate = any(vertex.channel == "spin" for vertex in squares)
    if not needs_conjugate and min(strengths, default=0) >= 0:
        return False
    obstacles = [
        *["U > 0 is decoupled in the density channel"] * bool(max(strengths, default=0) > 0),
        *["the hoppings are complex"] * (not model.is_real),
        *["the trial state is complex"] * (not trial_is_real),
        *(
            f"vertex {number} ({vertex.channel}, g = {vertex.g:g}) does not conjugate them"
            for number, vertex in enumerate(squares, start=1)
            if not _conjugates(vertex)
        ),
    ]
    if obstacles and needs_conjugate:
        raise InputError(
            "vertices: a spin-channel vertex needs the two spins to be complex conjugates, but "
            f"{' and '.join(obstacles)}. Use density-channel vertices alone (on one orbital, "
            "g (n_up - n_down)^2 is the Hubbard term with U = -2g), or real hoppings with U <= 0, "
            "real V, g > 0 in the spin channel and g < 0 in the density channel."
        )
    return not obstacles


def _conjugates(vertex: SquareVertex) -> bool:
    """Whether the down spin's exponent ±√(−g) V is the conjugate of the up spin's."""
    matrix = np.array(vertex.V)
    wants_real = (vertex.channel == "spin") == (vertex.g > 0)
    return not np.any(matrix.imag if wants_real else matrix.real)
