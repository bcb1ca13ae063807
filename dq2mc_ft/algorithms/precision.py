"""The observable's value, and the absolute precision that a relative one stands for."""

import functools

import numpy as np

from dq2mc_ft.algorithms import inputs
from dq2mc_ft.algorithms.inputs import Sourced
from dq2mc_ft.classical.calibration import calibrated
from dq2mc_ft.classical.exact import wick
from dq2mc_ft.classical.exact.action_matrix import action_matrix
from dq2mc_ft.classical.exact.field_sums import field_sum, is_summable
from dq2mc_ft.classical.exact.fock_space import MAX_FOCK_SITES, MAX_FOCK_SLICES, FockSpace
from dq2mc_ft.errors import InputError
from dq2mc_ft.models.problem import Problem
from dq2mc_ft.study.study import Study

_MAX_FREE_DIMENSION = 2048
_LEAST_VALUE = 1e-10
_LEAST_SIGNIFICANCE = 3
"""A value that is fewer errors from 0 is poorly known."""


def observable_value(study: Study) -> Sourced | None:
    """The value, or its modulus if it is complex. Only a relative precision solves for it."""
    if study.observable_value is not None:
        return Sourced(study.observable_value, "given", "the observable's value")
    is_true = study.is_reweighted or study.problem.sign_free
    if study.relative_precision is not None and (
        exact := _exact(study.problem, study.observable, study.momentum, is_true)
    ):
        return exact
    calibration = calibrated(study.problem, study.calibration) if is_true else None
    figure = calibration.value(study.observable, study.momentum) if calibration else None
    return inputs.from_figure(figure) if figure else None


@functools.lru_cache(maxsize=64)
def _exact(
    problem: Problem, observable: str, momentum: tuple[int, ...], is_true: bool
) -> Sourced | None:
    """`is_true` is False for a phase-quenched average, which Fock space does not give."""
    estimator = functools.partial(wick.estimator, problem, observable, momentum)
    is_decoupled_exactly = problem.is_ising and problem.coupling == "exact"
    fits = problem.model.n_sites <= MAX_FOCK_SITES and problem.n_slices <= MAX_FOCK_SLICES
    if problem.is_free and problem.n_st <= _MAX_FREE_DIMENSION:
        matrix = action_matrix(problem, np.ones((1, problem.n_digits), dtype=int))
        value = complex(estimator(np.linalg.inv(matrix).astype(complex))[0])
        source = "the free Green's function"
    elif fits and is_true and is_decoupled_exactly and observable != "bubble":
        value, source = FockSpace(problem).observable(observable, momentum), "Fock space"
    elif problem.n_digits <= inputs.MAX_EXACT_FIELDS and is_summable(problem):
        value = field_sum(problem).average(estimator, reweighted=is_true)
        source = "a sum over all fields"
    else:
        return None
    is_real = abs(value.imag) <= 1e-9 * abs(value)
    note = f"the observable's {'value' if is_real else 'modulus'}, from {source}"
    return Sourced(value.real if is_real else abs(value), "exact", note)


def value_doubt(value: Sourced) -> str | None:
    """A warning for a cost that rests on this value, if the value is poorly known."""
    if value.error is None or abs(value.value) >= _LEAST_SIGNIFICANCE * value.error:
        return None
    return (
        f"the totals rest on the observable's value, and the calibration gives only "
        f"{value.value:.3g} +- {value.error:.2g}: run `dq2mc calibrate` on this study, with more "
        "sweeps if need be, or pass --observable-value."
    )


def absolute_precision(study: Study) -> float:
    """The additive error that the study allows in its observable."""
    if study.relative_precision is None:
        return study.absolute_precision
    start = f"precision = {study.precision} is relative to the value of {study.observable}"
    if (found := observable_value(study)) is None:
        raise InputError(
            f"{start}, which is not known here: pass --observable-value, a file from "
            "`dq2mc calibrate`, or an absolute precision."
        )
    if abs(found.value) < _LEAST_VALUE:
        raise InputError(f"{start}, which is 0 here: give an absolute precision.")
    return study.relative_precision * abs(found.value)
