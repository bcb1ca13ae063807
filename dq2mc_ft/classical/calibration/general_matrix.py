"""Any model's M at fixed fields: solves with it, and the success of a block of its fields."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.calibration.blocks import block_sizes
from dq2mc_ft.classical.calibration.folded_ring import FoldedRing
from dq2mc_ft.classical.dqmc.general_walker import GeneralWalker
from dq2mc_ft.classical.dqmc.kernels import Matrix
from dq2mc_ft.models.problem import Problem

BAND_MATRICES = 9
"""The solver's memory for each slice, in N_s × N_s matrices."""

_MOST_SETTINGS = 256
_SETTINGS_PER_SIZE = 32


class RingSolver(FoldedRing):
    """Solves M x = b and Mᵀ x = b."""

    def __init__(self, walker: GeneralWalker) -> None:
        super().__init__(walker.problem.shape[0], walker.problem.model.n_sites, _blocks(walker))


def _blocks(walker: GeneralWalker) -> Iterator[tuple[int, int, Matrix]]:
    """Those of M − 1."""
    problem, count = walker.problem, walker.problem.shape[0]
    one = np.eye(problem.model.n_sites, dtype=walker.tables.factors.dtype)
    for index in range(problem.n_slices):
        target, step = (index + 1) % count, walker.applied(one, range(index, index + 1))
        yield target, index, -step if target else step
    if (trial := problem.trial) is not None:
        occupied = trial.basis() * trial.occupied()
        yield 0, count - 1, occupied
        yield count - 1, count - 2, occupied.conj().T
        yield count - 1, count - 1, -1.0 * np.diag(trial.occupied())


def general_block_sizes(problem: Problem) -> list[int]:
    """The sizes that are sampled: within one slice, and with few enough settings to list."""
    sizes = block_sizes(problem.n_fields // problem.n_slices)
    return [size for size in sizes if size == 1 or problem.nodes**size <= _MOST_SETTINGS]


class BlockMeter:
    """1/p of a block: its largest |det M|² over their mean under the fields' weights."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._matrices = [layer.matrices() for layer in problem.layers]
        self._weights = np.array([layer.weights for layer in problem.layers])

    def attempts(self, greens: Matrix, nodes: NDArray[np.int64], start: int, size: int) -> float:
        """For `size` fields from `start` on, given G after their slice and its nodes by vertex."""
        n_vertices, n_orbitals = len(nodes), self._problem.model.n_orbitals
        cells, vertices = np.divmod(np.arange(start, start + size), n_vertices)
        choices = (np.flatnonzero(self._weights[v]) for v in vertices)
        settings = np.array(list(itertools.product(*choices)))
        # The last row keeps the present nodes.
        tried = np.repeat(nodes[None, :, cells[0] : cells[-1] + 1], len(settings) + 1, axis=0)
        tried[:-1, vertices, cells - cells[0]] = settings
        products: Matrix = np.eye(n_orbitals)
        for v, matrices in enumerate(self._matrices):
            products = matrices[tried[:, v]] @ products
        changes = products[:-1] @ np.linalg.inv(products[-1]) - np.eye(n_orbitals)
        sites = slice(cells[0] * n_orbitals, (cells[-1] + 1) * n_orbitals)
        one = np.eye(sites.stop - sites.start)
        moved = changes @ (one - greens[sites, sites]).reshape(-1, n_orbitals, len(one))
        squares = np.abs(np.linalg.det(one + moved.reshape(-1, *one.shape))) ** 2
        return float(squares.max() / (squares @ self._weights[vertices, settings].prod(axis=1)))

    def mean_attempts(
        self, greens: Matrix, nodes: NDArray[np.int64], rng: np.random.Generator
    ) -> list[float]:
        """For each of `general_block_sizes`, over some blocks of the slice."""
        means = []
        for size in general_block_sizes(self._problem):
            count = max(_SETTINGS_PER_SIZE // self._problem.nodes**size, 1)
            starts = size * rng.permutation(nodes.size // size)[:count]
            means.append(float(np.mean([self.attempts(greens, nodes, k, size) for k in starts])))
        return means
