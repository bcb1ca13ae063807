"""The slices of any model: complex hoppings, several vertices, n nodes, projections."""

import math

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from dq2mc_ft.classical.compiled import Matrix
from dq2mc_ft.classical.dqmc.slices.base import Slices, Values, hirsch_coupling
from dq2mc_ft.classical.dqmc.slices.layered_loops import act, update_layer
from dq2mc_ft.classical.dqmc.slices.propagator import dense_propagator
from dq2mc_ft.classical.exact.action_matrix import node_indices
from dq2mc_ft.models.hamiltonian import OnSiteVertex
from dq2mc_ft.models.layers import Layer
from dq2mc_ft.models.problem import Problem


def _layers(problem: Problem, field: str, scale: float) -> tuple[list[Layer], Matrix]:
    """The circuits' layers, or Hirsch's for a real Hubbard term; and c by flavour, vertex, node."""
    layers, down_signs = [], []
    for vertex, layer in zip(problem.model.vertices, problem.layers, strict=True):
        is_swapped = field == "real" and isinstance(vertex, OnSiteVertex) and layer.is_unitary
        if is_swapped:
            strength = hirsch_coupling(problem, layer.couplings[0].imag)
            real = tuple(complex(math.copysign(strength, c.imag)) for c in layer.couplings)
            layer = evolve(layer, couplings=real, alpha=float(problem.U < 0))
        layers.append(evolve(layer, couplings=tuple(scale * c for c in layer.couplings)))
        down_signs.append([-1 if is_swapped and problem.U > 0 else 1])
    up = np.array([layer.couplings for layer in layers], complex)
    return layers, np.array([up, up * down_signs] if [-1] in down_signs else [up])


class LayeredSlices(Slices):
    """A cell's vertex v at node k is 1 + P (e^{c levels} − 1) P†. Each is drawn by heat bath.

    P holds the eigenvectors of V that have levels. The values are nodes, by slice, vertex and cell.

    Args:
        scale: Multiplies every coupling c.

    Attributes:
        slope: Each sweep adds an estimate of ∂ ln Σ|weight|/∂ ln c for a lone flavour.
    """

    most_growth = 12.0

    def __init__(self, problem: Problem, field: str, scale: float = 1.0) -> None:
        layers, couplings = _layers(problem, field, scale)
        n_orbitals = problem.model.n_orbitals
        self._ranks = np.array([np.count_nonzero(layer.eigenvalues) for layer in layers])
        vectors: Matrix = np.zeros((len(layers), n_orbitals, max(self._ranks.max(), 1)), complex)
        levels = np.zeros((len(layers), vectors.shape[2]))
        for v, layer in enumerate(layers):
            kept = np.flatnonzero(layer.eigenvalues)
            basis = np.eye(n_orbitals) if layer.basis is None else np.array(layer.basis)
            vectors[v, :, : len(kept)] = basis[:, kept]
            levels[v, : len(kept)] = np.array(layer.eigenvalues)[kept]
        exponents = couplings[..., None] * levels[:, None]
        factors = np.exp(exponents).swapaxes(0, 1).copy()  # By vertex, flavour, node and level.
        if problem.is_real and not (vectors.imag.any() or factors.imag.any()):
            vectors, factors = vectors.real.copy(), factors.real.copy()
        self.problem, self.conjugate, self.slope = problem, problem.down_is_conjugate, 0.0
        self.n_flavours, self.kind = len(couplings), factors.dtype
        self._vectors, self._conjugates = vectors, vectors.conj()
        self._factors, self._inverses, self._exponents = factors, 1 / factors, exponents[0]
        self._scalars = np.array([np.multiply(v.weights, v.phases) for v in layers], complex)
        self._tilts = np.array([[layer.alpha] for layer in layers]) * couplings[0].real
        self._real_exponents = couplings[0].real * np.abs(levels).max(axis=1)[:, None]
        self._step, self._back = (
            dense_propagator(problem.model, t * problem.dtau).astype(self.kind) for t in (1, -1)
        )
        typical = np.sqrt((np.abs(self._scalars) * couplings[0].real ** 2).sum(axis=1))
        columns = vectors * np.sqrt(typical[:, None] * np.abs(levels))[:, None]
        self.vertex_growth = 1.2 * float(np.linalg.norm(np.hstack(list(columns)), 2)) ** 2

    def values_of(self, fields: NDArray[np.int8]) -> Values:
        return node_indices(self.problem, fields.ravel()).swapaxes(1, 2).copy()

    def fields_of(self, values: Values) -> NDArray[np.int8]:
        shifts = np.arange(self.problem.digits_per_field)[::-1]
        bits = values.swapaxes(1, 2)[..., None] >> shifts & 1
        return np.asarray(1 - 2 * bits, np.int8).reshape(len(values), -1)

    def random_fields(self, rng: np.random.Generator) -> NDArray[np.int8]:
        shape = self.problem.n_slices, self.problem.model.lattice.n_cells
        nodes = [rng.choice(len(v.quadrature), shape, p=v.quadrature) for v in self.problem.layers]
        return self.fields_of(np.stack(nodes, axis=1))

    def log_scalar(self, values: Values) -> complex:
        return complex(np.log(self._scalars[np.arange(values.shape[1])[:, None], values]).sum())

    def _act(
        self, matrices: Matrix, vectors: Matrix, factors: Matrix, v: int, nodes: Values
    ) -> None:
        for f, matrix in enumerate(matrices):
            act(matrix, vectors[v], self._ranks[v], factors[v, f], nodes[v])

    def applied(self, matrices: Matrix, values: Values, transposed: bool = False) -> Matrix:
        if transposed:
            for nodes in values[::-1]:
                for v in reversed(range(len(nodes))):
                    self._act(matrices, self._conjugates, self._factors, v, nodes)
                matrices = self._step.T @ matrices
            return matrices
        return self._forwards(matrices, values, self._step, self._vectors, self._factors)

    def applied_dual(self, matrices: Matrix, values: Values) -> Matrix:
        return self._forwards(matrices, values, self._back.T, self._conjugates, self._inverses)

    def _forwards(
        self, matrices: Matrix, values: Values, step: Matrix, vectors: Matrix, factors: Matrix
    ) -> Matrix:
        for nodes in values:
            matrices = step @ matrices
            for v in range(len(nodes)):
                self._act(matrices, vectors, factors, v, nodes)
        return matrices

    def real_exponents(self, values: Values) -> NDArray[np.float64]:
        return np.asarray(self._real_exponents[np.arange(values.shape[1])[:, None], values])

    def negated(self, values: Values) -> Values:
        return np.asarray(np.count_nonzero(self._scalars, axis=1)[:, None] - 1 - values)

    def cross(
        self, greens: Matrix, values: Values, forward: bool, draws: Matrix, history: Matrix
    ) -> NDArray[np.complex128]:
        direction, turns = 1 if forward else -1, np.ones(len(values), complex)
        left, right = (self._factors, self._inverses)[::direction]
        for k, index in enumerate(range(len(values))[::direction]):
            nodes = values[index]
            if forward:
                np.matmul(self._step @ greens, self._back, out=greens)
            elif len(history):
                history[k] = greens
            for v in range(len(nodes))[::direction]:
                if len(draws) and not forward:
                    turns[k] *= self._update(greens, v, nodes[v], draws[index, v])
                self._act(greens, self._vectors, left, v, nodes)
                self._act(greens.swapaxes(1, 2), self._conjugates, right, v, nodes)
                if len(draws) and forward:
                    turns[k] *= self._update(greens, v, nodes[v], draws[index, v])
            if not forward:
                np.matmul(self._back @ greens, self._step, out=greens)
            elif len(history):
                history[k] = greens
        # Going backwards, G was recorded before its slice's updates.
        return turns if forward else np.concatenate([[1], turns[:-1]])

    def _update(self, greens: Matrix, v: int, nodes: Values, draws: Matrix) -> complex:
        vertex = self._vectors[v], self._ranks[v], self._factors[v], self._scalars[v]
        slopes = self._exponents[v], self._tilts[v]
        turn, slope = update_layer(greens, nodes, draws, *vertex, self.conjugate, *slopes)
        self.slope += slope
        return turn
