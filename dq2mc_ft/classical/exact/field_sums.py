"""Sums over every configuration of the fields."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy.special
from attrs import frozen
from numpy.typing import ArrayLike, NDArray

from dq2mc_ft.classical.exact.action_matrix import action_matrix, weight_phase
from dq2mc_ft.classical.exact.free_fermions import log_z0
from dq2mc_ft.errors import TooLargeError, require_type
from dq2mc_ft.models.problem import Problem

MAX_SUMMED_FIELDS = 20
_CHUNK = 2048
_CHUNK_ENTRIES = 2**22
_MAX_ENTRIES = 2**30


def fields_of(indices: ArrayLike, n_fields: int) -> NDArray[np.int64]:
    """Φ = ±1 of numbered configurations: field 0 is the highest bit, and a 0 bit is +1."""
    shifts = np.arange(n_fields - 1, -1, -1)
    return np.asarray(1 - 2 * ((np.asarray(indices)[..., None] >> shifts) & 1))


def index_of(fields: ArrayLike) -> NDArray[np.int64]:
    """The inverse of `fields_of`."""
    negative = np.asarray(fields) < 0
    return np.asarray(negative @ 2 ** np.arange(negative.shape[-1] - 1, -1, -1))


def least_rotation(
    problem: Problem, indices: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The least number that each configuration has if it starts on another slice, and that slice.

    Such a start only permutes M, up to signs. A projection has a first slice, and keeps it.
    """
    n_digits, width = problem.n_digits, problem.n_digits // problem.n_slices
    least, starts = indices, np.zeros_like(indices)
    for start in range(1, problem.n_slices if problem.trial is None else 1):
        rotated = (indices << start * width | indices >> (n_digits - start * width)) % 2**n_digits
        least, starts = np.minimum(least, rotated), np.where(rotated < least, start, starts)
    return least, starts


def _field_chunks(problem: Problem, indices: NDArray[np.int64]) -> Iterator[NDArray[np.int64]]:
    size = max(min(_CHUNK, _CHUNK_ENTRIES // problem.n_st**2), 1)
    for start in range(0, len(indices), size):
        yield fields_of(indices[start : start + size], problem.n_digits)


def _matrix_chunks(
    problem: Problem, indices: NDArray[np.int64]
) -> Iterator[NDArray[np.complex128]]:
    return (action_matrix(problem, chunk) for chunk in _field_chunks(problem, indices))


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

    @functools.cached_property
    def log_weights(self) -> NDArray[np.float64]:
        """ln of each configuration's product of weights."""
        layers, total = self.problem.layers, np.zeros(1)
        with np.errstate(divide="ignore"):
            for field in range(self.problem.n_fields):
                total = np.add.outer(total, np.log(layers[field % len(layers)].weights)).ravel()
        return total

    @property
    def _log_terms(self) -> NDArray[np.float64]:
        """ln(weights · |det M_Φ|²), less ln 2^−n_digits so that even weights add no rounding."""
        if self.problem.is_ising:
            return 2 * self.log_determinants
        return 2 * self.log_determinants + self.log_weights + self.problem.n_digits * math.log(2)

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """p_Φ ∝ (Π weights) |det M_Φ|²."""
        return np.asarray(scipy.special.softmax(self._log_terms))

    @property
    def log_success(self) -> float:
        """ln E[|det M_Φ|²/Z₀²] under the weights: the success probability at peak amplitude 1."""
        log_sum = scipy.special.logsumexp(self._log_terms)
        return float(log_sum - self.problem.n_digits * math.log(2) - 2 * log_z0(self.problem))

    @property
    def least_singular_value(self) -> float:
        """Over the configurations whose weights are not zero."""
        return float(self.singular_values[np.isfinite(self.log_weights), -1].min())

    def phases(self) -> NDArray[np.complex128]:
        """The phase of each configuration's true two-spin weight; all 1 without a sign problem."""
        return self._phases.copy()

    @functools.cached_property
    def _phases(self) -> NDArray[np.complex128]:
        chunks = _field_chunks(self.problem, np.arange(2**self.problem.n_digits))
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
        possible = np.flatnonzero(np.isfinite(self.log_weights))
        chunks = _matrix_chunks(self.problem, possible)
        greens = (np.linalg.inv(chunk).astype(complex) for chunk in chunks)
        values = np.concatenate([np.asarray(estimator(batch)) for batch in greens])
        return complex(weights[possible] @ values / weights.sum())


@functools.lru_cache(maxsize=16)
def field_sum(problem: Problem) -> FieldSum:
    """Enumerate all 2^n_digits configurations."""
    require_type("problem", problem, Problem, "pass study.problem")
    n_digits = problem.n_digits
    if n_digits > MAX_SUMMED_FIELDS:
        counted = "sites × slices" if problem.is_ising else "binary digits in all the fields"
        raise TooLargeError(
            f"A full field sum has 2^{n_digits} terms. Use at most {MAX_SUMMED_FIELDS} "
            f"{counted}, or Fock space for more slices."
        )
    if not is_summable(problem):
        raise TooLargeError(
            f"A full field sum has 2^{n_digits} matrices of dimension {problem.n_st} here, which "
            "would take many minutes. Use fewer slices, cells or orbitals."
        )
    alike = least_rotation(problem, np.arange(2**n_digits))[0]
    if problem.is_ising and problem.is_real:  # Flipping every field then conjugates M.
        alike = np.minimum(alike, alike[::-1])
    distinct, places = np.unique(alike, return_inverse=True)
    chunks = _matrix_chunks(problem, distinct)
    values = np.concatenate([np.linalg.svd(m, compute_uv=False) for m in chunks], dtype=float)
    return FieldSum(problem, values[places])


def is_summable(problem: Problem) -> bool:
    """Whether `field_sum` takes it."""
    n_digits = problem.n_digits
    return n_digits <= MAX_SUMMED_FIELDS and 2**n_digits * problem.n_st**2 <= _MAX_ENTRIES
