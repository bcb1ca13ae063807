"""σ_min(M) by Lanczos iteration on (M†M)⁻¹, in O(L_T N_s³) time and O(L_T N_s²) memory."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from dq2mc_ft.classical.calibration.folded_ring import FoldedRing
from dq2mc_ft.classical.compiled import Matrix, compiled
from dq2mc_ft.classical.dqmc.slices.ising_loops import Factors, apply_slices
from dq2mc_ft.classical.dqmc.slices.propagator import propagator
from dq2mc_ft.classical.dqmc.start import has_fast_loops
from dq2mc_ft.classical.dqmc.walker import Walker, chunk_edges
from dq2mc_ft.models.problem import Problem

Vector = NDArray[np.complex128]

TOLERANCE = 1e-3
"""The relative residual at which Lanczos stops. σ_min's error is at most half that."""

BAND_MATRICES = 9
"""The memory for each slice where slices are not merged, in N_s × N_s matrices."""

_MAX_STEPS = 200


@compiled
def _recur(
    vertices: Vector,
    step: Factors,
    edges: NDArray[np.int64],
    starts: Vector,
    source: Vector,
    transposed: bool,
) -> tuple[Vector, Vector]:
    """Run x_{l+1} = B_l x_l + b_{l+1}, or x_l = B_lᵀ x_{l+1} + b_l, through each chunk.

    Returns x, which equals `starts` on the edges, and what arrives at each edge.
    """
    outer, inner = step
    n_slices, n_sites = source.shape
    n_chunks, width = len(starts), len(inner)
    solution, arrivals = np.empty_like(source), np.empty_like(starts)
    x, half = np.empty(n_sites, np.complex128), np.empty(n_sites, np.complex128)
    for chunk in range(n_chunks):
        first = (chunk + 1) % n_chunks if transposed else chunk
        for i in range(n_sites):
            x[i] = starts[first, i]
        for k in range(edges[chunk + 1] - edges[chunk]):
            index = edges[chunk + 1] - 1 - k if transposed else edges[chunk] + k
            here = (index + 1) % n_slices if transposed else index
            there = index if transposed else (index + 1) % n_slices
            for i in range(n_sites):
                solution[here, i] = x[i]
                if transposed:
                    x[i] *= vertices[index, i]
            for a in range(len(outer)):
                for i in range(width):
                    real = imaginary = 0.0
                    for j in range(width):
                        real += inner[i, j] * x[a * width + j].real
                        imaginary += inner[i, j] * x[a * width + j].imag
                    half[i * len(outer) + a] = complex(real, imaginary)
            for a in range(len(outer)):
                for i in range(width):
                    real = imaginary = 0.0
                    for j in range(len(outer)):
                        real += outer[a, j] * half[i * len(outer) + j].real
                        imaginary += outer[a, j] * half[i * len(outer) + j].imag
                    x[a * width + i] = complex(real, imaginary)
            for i in range(n_sites):
                if not transposed:
                    x[i] *= vertices[index, i]
                x[i] += source[there, i]
        for i in range(n_sites):
            arrivals[chunk if transposed else (chunk + 1) % n_chunks, i] = x[i]
    return solution, arrivals


class ActionSolver:
    """Solves M x = b and Mᵀ x = b.

    Slices are merged into chunks short enough to multiply out.
    """

    def __init__(self, problem: Problem, fields: NDArray[np.int8], interval: int) -> None:
        n_sites, edges = problem.model.n_sites, chunk_edges(problem.n_slices, interval)
        count, values = len(edges) - 1, np.exp(1j * problem.field_angle * np.array([[0, 1, -1]]))
        self._edges, self._step = np.array(edges), propagator(problem.model, problem.dtau)
        self._vertices = values[0, fields]
        self._vertices[-1] *= -1  # The antiperiodic boundary.

        def blocks() -> Iterator[tuple[int, int, Vector]]:
            for chunk, (start, stop) in enumerate(pairwise(edges)):
                one = np.eye(n_sites, dtype=complex)[None]
                product = apply_slices(one, fields[start:stop], values, self._step, False)[0]
                yield (chunk + 1) % count, chunk, product if chunk == count - 1 else -product

        self._ring = FoldedRing(count, n_sites, blocks())

    def solve(self, source: Vector, *, transposed: bool = False) -> Vector:
        """Both b and x have a row for each slice."""
        system = self._vertices, self._step, self._edges
        zero = np.zeros((len(self._edges) - 1, source.shape[1]), complex)
        arrivals = _recur(*system, zero, source, transposed)[1]
        on_edges = self._ring.solve(arrivals, transposed=transposed)
        return _recur(*system, on_edges, source, transposed)[0]


def _blocks(walker: Walker) -> Iterator[tuple[int, int, Matrix]]:
    """Those of M − 1."""
    problem, count = walker.problem, walker.problem.shape[0]
    one = np.eye(problem.model.n_sites, dtype=walker.slices.kind)
    for index in range(problem.n_slices):
        target, step = (
            (index + 1) % count,
            walker.slices.applied(one[None], walker.values[[index]])[0],
        )
        yield target, index, -step if target else step
    if (trial := problem.trial) is not None:
        occupied = trial.basis() * trial.occupied()
        yield 0, count - 1, occupied
        yield count - 1, count - 2, occupied.conj().T
        yield count - 1, count - 1, -1.0 * np.diag(trial.occupied())


def solver_of(walker: Walker) -> ActionSolver | FoldedRing:
    """For M at the present fields of a walker of the complex field."""
    problem = walker.problem
    if has_fast_loops(problem):
        return ActionSolver(problem, walker.fields, walker.interval)
    return FoldedRing(problem.shape[0], problem.model.n_sites, _blocks(walker))


def least_singular_value(
    problem: Problem, fields: NDArray[np.int8], interval: int, rng: np.random.Generator
) -> float:
    """σ_min(M) for fields with a row for each slice, merged `interval` slices at a time."""
    return lanczos(ActionSolver(problem, fields, interval).solve, fields.shape, rng)


def lanczos(
    solve: Callable[..., Vector], shape: tuple[int, ...], rng: np.random.Generator
) -> float:
    """σ_min(M), from a solver that takes vectors of this shape."""
    n_st = shape[0] * shape[1]
    steps = min(_MAX_STEPS, n_st)
    basis = np.empty((steps, n_st), complex)
    vector = rng.standard_normal(2 * n_st).view(complex)
    diagonal, norms = np.empty(steps), np.empty(steps + 1)
    norms[0] = np.linalg.norm(vector)
    for k in range(steps):
        basis[k] = vector / norms[k]
        adjoint = solve(basis[k].conj().reshape(shape), transposed=True).conj()
        vector = solve(adjoint).ravel()
        overlaps = (basis[: k + 1] @ vector.conj()).conj()
        vector -= overlaps @ basis[: k + 1]
        diagonal[k], norms[k + 1] = overlaps[k].real, np.linalg.norm(vector)
        values, modes, _ = lapack.dstev(diagonal[: k + 1], norms[1 : max(k, 1) + 1])
        if norms[k + 1] * abs(modes[-1, -1]) <= TOLERANCE * values[-1]:
            break
    return float(values[-1] ** -0.5)
