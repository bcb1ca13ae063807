"""The physical inputs to a cost, each with where it came from."""

import math
from typing import Literal

from attrs import frozen

from dq2mc_ft.bloqs.kinetic import KineticPropagator
from dq2mc_ft.classical import free_fermions
from dq2mc_ft.classical.field_sums import field_sum
from dq2mc_ft.errors import InputError
from dq2mc_ft.models.problem import Problem
from dq2mc_ft.models.settings import MAX_KAPPA
from dq2mc_ft.symbolic import bits

Provenance = Literal["exact", "bound", "measured", "extrapolated", "assumed", "given"]

MAX_EXACT_FIELDS = 16
"""Up to here, κ_log and p_succ come from a full field sum."""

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

    def named(self, name: str) -> Assumption:
        return Assumption(name, self.provenance, self.note, self.value)


def alpha_m(problem: Problem) -> float:
    """α_M = 1 + α_T."""
    return float(1 + KineticPropagator.for_problem(problem).alpha)


def _is_summed(problem: Problem, replicas: int) -> bool:
    """The replicas share the work that one sum may take."""
    return problem.n_st + bits(replicas) <= MAX_EXACT_FIELDS


def _exact_kappa(problem: Problem, replicas: int) -> float | None:
    if problem.U == 0:
        least = free_fermions.least_free_singular_value(problem)
    elif _is_summed(problem, replicas):
        least = field_sum(problem).least_singular_value
    else:
        return None
    return alpha_m(problem) / least if least else math.inf


def kappa_log(problem: Problem, given: float | None, replicas: int = 1) -> Sourced:
    """α_M/σ_min(M), over the fields that the polynomials must cover."""
    exact = _exact_kappa(problem, replicas)
    if given is not None:
        return Sourced(given, "given", _UNCOVERED, _objection(problem, given, exact))
    if exact is None:
        scale = alpha_m(problem) * problem.n_slices * math.sqrt(problem.model.n_sites)
        note = f"{ASSUMED_KAPPA_FACTOR} alpha_M L_T sqrt(N_s), an uncalibrated guess; {_UNCOVERED}"
        return Sourced(ASSUMED_KAPPA_FACTOR * scale, "assumed", note)
    if exact > MAX_KAPPA:
        raise InputError(
            f"kappa_log is {exact:.3g} here, as some M is singular or nearly so: "
            "pass --kappa-log to leave those configurations out."
        )
    return Sourced(exact, "exact", "alpha_M over the least singular value of any M")


def _objection(problem: Problem, given: float, exact: float | None) -> str | None:
    """A warning for a κ_log known to be too small, or an error if it covers nothing."""
    # σ_min is at most the geometric mean of the singular values, and that at most Z₀^{1/N}.
    floor = alpha_m(problem) * math.exp(-free_fermions.log_z0(problem) / problem.n_st)
    if given < floor * (1 - 1e-12):
        raise InputError(
            f"kappa_log = {given:g} covers no configuration: every one needs at least "
            f"{floor:.4g}. Give more, or leave it out."
        )
    free = alpha_m(problem) / free_fermions.least_free_singular_value(problem)
    needed, whose = (free, "free-fermion") if exact is None else (exact, "exact")
    if given >= needed * (1 - 1e-12):
        return None
    return f"kappa_log = {given:g} is below the {whose} {needed:.4g}, so epsilon may be missed."


def log_success_at_z0(problem: Problem, kappa: Sourced, replicas: int = 1) -> Sourced:
    """ln(p_succ/a²), with the determinants rescaled by Z₀."""
    if problem.U != 0 and not _is_summed(problem, replicas):
        return _success_bound(problem)
    value = 0.0 if problem.U == 0 else min(field_sum(problem).log_success, 0.0)
    if kappa.warning:
        return Sourced(value, "assumed", "as if kappa_log covered every configuration")
    return Sourced(value, "exact", "from every configuration's determinant")


def _success_bound(problem: Problem) -> Sourced:
    sharp = "a^2 cos(lambda/2)^(2 N_st)"
    value = free_fermions.log_success_bound(problem)
    if problem.coupling == "exact":
        gain = (free_fermions.log_sharp_success_bound(problem) - value) / math.log(10)
        form = f"a^2 exp(-beta |U| N_s/4); its sharper form {sharp} is 10^{gain:.3g} times larger"
    else:
        form = sharp
    return Sourced(value, "bound", f"Jensen's lower bound {form}")
