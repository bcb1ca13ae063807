"""How often a hybrid update of a block of fields must be tried."""

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.kernels import compiled

_SIZES = (1, 2, 3, 4, 6, 8, 12, 16)
_SETTINGS_PER_SIZE = 1024


def block_sizes(n_sites: int) -> list[int]:
    """The sizes that are sampled. Each block lies within one slice."""
    return sorted({min(size, n_sites) for size in _SIZES})


@compiled
def attempts(occupation: NDArray[np.complex128], changes: NDArray[np.complex128]) -> float:
    """1/p: the largest |det M|² over the settings of a block, divided by their mean.

    Flipping the set S multiplies det M by a principal minor of 1 + Δ(1 − G). The sets are walked
    depth first, with one Schur complement a step.

    Args:
        occupation: The block's own rows and columns of 1 − G.
        changes: Δ of each of its fields.
    """
    size = len(changes)
    levels = np.empty((size + 1, size, size), np.complex128)
    for i in range(size):
        for j in range(size):
            levels[0, i, j] = changes[i] * occupation[i, j]
        levels[0, i, i] += 1
    weights, chosen = np.empty(size + 1), np.empty(size, np.int64)
    weights[0] = total = largest = 1.0
    depth = k = 0
    while k < size or depth:
        if k == size:
            depth -= 1
            k = chosen[depth] + 1
            continue
        ratio = levels[depth, k, k]
        square = ratio.real**2 + ratio.imag**2
        if square < 1e-24:  # A singular setting, which the larger sets must still step through.
            ratio, square = 1e-12 + 0j, 1e-24
        weights[depth + 1] = weights[depth] * square
        total += weights[depth + 1]
        largest = max(largest, weights[depth + 1])
        for i in range(k + 1, size):
            scale = levels[depth, i, k] * np.conj(ratio) * (1 / square)
            for j in range(k + 1, size):
                levels[depth + 1, i, j] = levels[depth, i, j] - scale * levels[depth, k, j]
        chosen[depth] = k
        depth += 1
        k += 1
    return float(largest / total * 2.0**size)


def mean_attempts(
    greens: NDArray[np.complex128], changes: NDArray[np.complex128], rng: np.random.Generator
) -> list[float]:
    """For each of `block_sizes`, the mean 1/p of some blocks of a slice, given G just after it."""
    n_sites = len(greens)
    occupation, means = np.eye(n_sites) - greens, []
    for size in block_sizes(n_sites):
        starts = size * rng.permutation(n_sites // size)[: max(_SETTINGS_PER_SIZE >> size, 1)]
        blocks = [slice(start, start + size) for start in starts.tolist()]
        found = [attempts(occupation[block, block].copy(), changes[block]) for block in blocks]
        means.append(sum(found) / len(found))
    return means
