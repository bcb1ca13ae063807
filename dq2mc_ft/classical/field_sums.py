"""Sums over every configuration of the fields."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.special
from attrs import frozen
from numpy.typing import ArrayLike, NDArray

from dq2mc_ft.classical.action_matrix import action_matrix, weight_phase
from dq2mc_ft.classical.free_fermions import log_z0
from dq2mc_ft.errors import TooLargeError, require_type
from dq2mc_ft.models.problem import Problem

MAX_SUMMED_FIELDS = 20
_CHUNK = 2048


def fields_of(indices: ArrayLike, n_fields: int) -> NDArray[np.int64]:
    """Φ = ±1 of numbered configurations: field 0 is the highest bit, and a 0 bit is +1."""
    shifts = np.arange(n_fields - 1, -1, -1)
    return np.asarray(1 - 2 * ((np.asarray(indices)[..., None] >> shifts) & 1))


def index_of(fields: ArrayLike) -> NDArray[np.int64]:
    """The inverse of `fields_of`."""
    negative = np.asarray(fields) < 0
    return np.asarray(negative @ 2 ** np.arange(negative.shape[-1] - 1, -1, -1))


def _field_chunks(problem: Problem, count: int) -> Iterator[NDArray[np.int64]]:
    for start in range(0, count, _CHUNK):
        yield fields_of(np.arange(start, min(start + _CHUNK, count)), problem.n_st)


def _matrix_chunks(problem: Problem, count: int) -> Iterator[NDArray[np.complex128]]:
    return (action_matrix(problem, chunk) for chunk in _field_chunks(problem, count))


@frozen(eq=False)
class FieldSum:
    """The singular values of M_Φ for every configuration, and what follows from them."""

    problem: Problem
    singular_values: NDArray[np.float64]

    @property
    def log_determinants(self) -> NDArray[np.float64]:
        """ln|det M_Φ|."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.singular_values).sum(axis=1))

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """p_Φ ∝ |det M_Φ|²."""
        return np.asarray(scipy.special.softmax(2 * self.log_determinants))

    @property
    def log_success(self) -> float:
        """ln E_Φ[|det M_Φ|²/Z₀²]: the success probability at peak amplitude 1."""
        log_sum = scipy.special.logsumexp(2 * self.log_determinants)
        return float(log_sum - self.problem.n_st * math.log(2) - 2 * log_z0(self.problem))

    @property
    def least_singular_value(self) -> float:
        return float(self.singular_values.min())

    def phases(self) -> NDArray[np.complex128]:
        """The phase of each configuration's true two-spin weight; all 1 without a sign problem."""
        chunks = _field_chunks(self.problem, 2**self.problem.n_st)
        return np.concatenate([weight_phase(self.problem, chunk) for chunk in chunks])

    def average_sign(self) -> float:
        return float((self.probabilities @ self.phases()).real)

    def average(
        self, estimator: Callable[[NDArray[np.complex128]], ArrayLike], *, reweighted: bool = False
    ) -> complex:
        """The mean of a function of a batch of G_Φ = M_Φ⁻¹.

        The mean is under p_Φ, which is what the circuits sample, unless `reweighted` restores the
        phases of a model with a sign problem.
        """
        weights = self.probabilities * (self.phases() if reweighted else 1)
        chunks = _matrix_chunks(self.problem, len(weights))
        greens = (np.linalg.inv(chunk).astype(complex) for chunk in chunks)
        values = np.concatenate([np.asarray(estimator(batch)) for batch in greens])
        return complex(weights @ values / weights.sum())


@functools.lru_cache(maxsize=16)
def field_sum(problem: Problem) -> FieldSum:
    """Enumerate all 2^N_st configurations."""
    require_type("problem", problem, Problem, "pass study.problem")
    if problem.n_st > MAX_SUMMED_FIELDS:
        raise TooLargeError(
            f"A full field sum has 2^{problem.n_st} terms. Use at most {MAX_SUMMED_FIELDS} "
            "sites × slices, or Fock space for more slices."
        )
    # K is real, so flipping every field conjugates M: half the configurations give the rest.
    chunks = _matrix_chunks(problem, 2 ** (problem.n_st - 1))
    half = np.concatenate([np.linalg.svd(chunk, compute_uv=False) for chunk in chunks])
    return FieldSum(problem, np.concatenate([half, half[::-1]]))
