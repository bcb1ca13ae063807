"""The physical inputs to a cost, each with where it came from."""

import functools
import math
from typing import Literal

from attrs import evolve, frozen

from dq2mc_ft.bloqs.action.matrix import ActionMatrix
from dq2mc_ft.classical.calibration import Calibrated, Figure, calibrated
from dq2mc_ft.classical.calibration.lookup import least_alpha_m
from dq2mc_ft.classical.exact import free_fermions
from dq2mc_ft.classical.exact.field_sums import field_sum
from dq2mc_ft.errors import InputError
from dq2mc_ft.models.problem import Problem
from dq2mc_ft.study.settings import MAX_KAPPA, NAMED_CALIBRATIONS
from dq2mc_ft.study.study import Study
from dq2mc_ft.symbolic import bits

Provenance = Literal["exact", "bound", "measured", "extrapolated", "assumed", "given"]

MAX_EXACT_FIELDS = 16
"""Up to here, κ_log and p_succ come from a full field sum."""

CONFIDENCE = 0.95
"""With which a run is within its precision."""

WARM_UP_BINS = 10
"""Autocorrelation times that each walker of a Markov chain discards."""

ASSUMED_KAPPA_FACTOR = 6
"""κ_log/(α_M L_T √N_s) when nothing better is known. Free fermions have κ_log ≈ α_M L_T/π."""

_UNCOVERED = "epsilon leaves out the weight of fields that need more"


@frozen
class Assumption:
    """One input to a cost, or one convention behind it."""

    name: str
    provenance: Provenance
    note: str
    value: float | None = None


@frozen
class Sourced:
    """A number, with its provenance and a note on it."""

    value: float
    provenance: Provenance
    note: str
    warning: str | None = None
    """Why the value should not be relied on, if there is a known reason."""
    floor: float | None = None
    """For ln p_succ: a value that every attempt reaches, which amplification needs."""
    doubt: float = 0.0
    """For ln p_succ: how much lower a measured value may really be."""
    error: float | None = None
    """One standard deviation, if a calibration gives one."""

    def shifted(self, by: float) -> "Sourced":
        floor = None if self.floor is None else self.floor + by
        return evolve(self, value=self.value + by, floor=floor)

    def named(self, name: str) -> Assumption:
        return Assumption(name, self.provenance, self.note, self.value)


@functools.lru_cache(maxsize=64)
def alpha_m(problem: Problem) -> float:
    return float(ActionMatrix.for_problem(problem).alpha)


@functools.lru_cache(maxsize=64)
def kinetic_norm(problem: Problem) -> float:
    """‖e^{−ΔτK}‖, which α_T may exceed."""
    return math.exp(-problem.dtau * problem.model.spectrum().min())


def is_summed(study: Study) -> bool:
    """The replicas share the work that one sum may take."""
    replicas = study.replicas if study.protocol == "hybrid" else 1
    return study.problem.n_digits + bits(replicas) <= MAX_EXACT_FIELDS


def calibration_of(study: Study) -> Calibrated | None:
    """The study's calibration, unless it has none or a full field sum does better."""
    found = calibrated(study.problem, study.calibration)
    return None if is_summed(study) else found


def from_figure(figure: Figure) -> Sourced:
    error = "" if figure.error is None else f"+- {figure.error:.2g}; "
    return Sourced(figure.value, figure.provenance, error + figure.note, error=figure.error)


def _exact_kappa(study: Study) -> float | None:
    problem = study.problem
    if problem.is_free:
        least = free_fermions.least_free_singular_value(problem)
    elif is_summed(study):
        least = field_sum(problem).least_singular_value
    else:
        return None
    return alpha_m(problem) / least if least else math.inf


def kappa_log(study: Study) -> Sourced:
    """α_M/σ_min(M), over the fields that the polynomials must cover."""
    problem, exact, calibration = study.problem, _exact_kappa(study), calibration_of(study)
    measured = None
    if calibration is not None:
        # A calibration takes α_T to be the norm.
        measured = from_figure(calibration.kappa_log(study.discard))
        if (excess := alpha_m(problem) / least_alpha_m(problem)) > 1 + 1e-9:
            measured = evolve(measured, value=measured.value * excess)
    if study.kappa_log is not None:
        return Sourced(study.kappa_log, "given", _UNCOVERED, _objection(study, exact, measured))
    if measured is not None:
        return evolve(measured, value=max(measured.value, _least_kappa(problem)))
    if exact is None:
        scale = alpha_m(problem) * problem.n_slices * math.sqrt(problem.model.n_sites)
        note = (
            f"{ASSUMED_KAPPA_FACTOR} alpha_M L_T sqrt(N_s), a guess that `dq2mc calibrate` would "
            f"replace; {_UNCOVERED}"
        )
        return Sourced(ASSUMED_KAPPA_FACTOR * scale, "assumed", note, _uncertain_gap(problem))
    if exact > MAX_KAPPA:
        raise InputError(
            f"kappa_log is {exact:.3g} here, as some M is singular or nearly so: "
            "pass --kappa-log to leave those configurations out."
        )
    note = "alpha_M over the least singular value of any M"
    if study.calibration not in NAMED_CALIBRATIONS:
        note += "; the calibration is not needed at this size"
    return Sourced(exact, "exact", note)


def _uncertain_gap(problem: Problem) -> str | None:
    if problem.has_free_fermi_level:
        return None
    return (
        "kappa_log is not measured, and no symmetry fixes this projection's Fermi level. If the "
        "mean-field value misses the gap, kappa_log grows exponentially with beta: measure it with "
        "`dq2mc calibrate`."
    )


def _least_kappa(problem: Problem) -> float:
    """σ_min is at most the geometric mean of the singular values, and that at most Z₀^{1/N}."""
    return alpha_m(problem) * math.exp(-free_fermions.log_z0(problem) / problem.n_st)


def _objection(study: Study, exact: float | None, measured: Sourced | None) -> str | None:
    """A warning for a κ_log known to be too small, or an error if it covers nothing."""
    problem, given = study.problem, study.kappa_log or 0
    if given < (floor := _least_kappa(problem)) * (1 - 1e-12):
        raise InputError(
            f"kappa_log = {given:g} covers no configuration: every one needs at least "
            f"{floor:.4g}. Give more, or leave it out."
        )
    if exact is not None:
        needed, whose = exact, "exact"
    elif measured is not None:
        needed, whose = measured.value, "calibrated"
    elif not problem.has_free_fermi_level:
        return _uncertain_gap(problem)
    else:
        needed = alpha_m(problem) / free_fermions.least_free_singular_value(problem)
        whose = "free-fermion"
    if given >= needed * (1 - 1e-12):
        return None
    return f"kappa_log = {given:g} is below the {whose} {needed:.4g}, so epsilon may be missed."


def log_success_at_z0(study: Study, kappa: Sourced) -> Sourced:
    """ln(p_succ/a²), with the determinants rescaled by Z₀."""
    problem = study.problem
    if (calibration := calibration_of(study)) is not None:
        return _measured_success(problem, calibration.log_success)
    if not problem.is_free and not is_summed(study):
        return _success_bound(problem)
    if problem.is_free and not is_summed(study):
        value = min(free_fermions.log_sharp_success_bound(problem), 0.0)
    else:
        value = min(field_sum(problem).log_success, 0.0)
    if kappa.warning:
        return Sourced(value, "assumed", "as if kappa_log covered every configuration", floor=value)
    return Sourced(value, "exact", "from every configuration's determinant", floor=value)


def _measured_success(problem: Problem, figure: Figure) -> Sourced:
    """Rounds and tolerances are set for two standard errors below it."""
    above_bound = max(figure.value - free_fermions.log_sharp_success_bound(problem), 0)
    doubt = above_bound if figure.error is None else min(2 * figure.error, above_bound)
    error = "" if figure.error is None else f"+- {figure.error / math.log(10):.2g}; "
    note = f"{error}{figure.note}; the circuit allows for {doubt / math.log(10):.2g} less"
    return Sourced(figure.value, figure.provenance, note, floor=figure.value - doubt, doubt=doubt)


def _success_bound(problem: Problem) -> Sourced:
    sharp = "a^2 cos(lambda/2)^(2 N_st)"
    value = free_fermions.log_success_bound(problem)
    if not problem.is_ising or problem.trial is not None:
        note = "Jensen's lower bound"
        if not problem.is_ising and not free_fermions.has_mean_bound(problem):
            note = "one configuration's term: a proven lower bound, but a very weak one"
        return Sourced(value, "bound", note, floor=value)
    if problem.coupling == "exact":
        gain = (free_fermions.log_sharp_success_bound(problem) - value) / math.log(10)
        form = f"a^2 exp(-beta |U| N_s/4); its sharper form {sharp} is 10^{gain:.3g} times larger"
    else:
        form = sharp
    return Sourced(value, "bound", f"Jensen's lower bound {form}", floor=value)
