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

ASSUMED_KAPPA_PER_SLICE = 10
"""κ_log/(α_M L_T) when nothing better is known: about 30 times the free-fermion value, 1/π."""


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
        # σ_min is at most the geometric mean of the singular values, and that at most Z₀^{1/N}.
        floor = alpha_m(problem) * math.exp(-free_fermions.log_z0(problem) / problem.n_st)
        if given < floor * (1 - 1e-12):
            raise InputError(
                f"kappa_log = {given:g} covers no configuration: every one needs at least "
                f"{floor:.4g}. Give more, or leave it out."
            )
        if exact is not None and given < exact * (1 - 1e-12):
            return Sourced(given, "given", f"below the exact {exact:.4g}, so epsilon may be missed")
        return Sourced(given, "given", "epsilon leaves out the weight of fields that need more")
    if exact is None:
        note = (
            f"{ASSUMED_KAPPA_PER_SLICE} alpha_M L_T, about 30 times the free-fermion value; "
            "epsilon leaves out the weight of fields that need more"
        )
        return Sourced(
            ASSUMED_KAPPA_PER_SLICE * alpha_m(problem) * problem.n_slices, "assumed", note
        )
    if exact > MAX_KAPPA:
        raise InputError(
            f"kappa_log is {exact:.3g} here, as some M is singular or nearly so: "
            "pass --kappa-log to leave those configurations out."
        )
    return Sourced(exact, "exact", "alpha_M over the least singular value of any M")


def log_success_at_z0(problem: Problem, replicas: int = 1) -> Sourced:
    """ln(p_succ/a²), with the determinants rescaled by Z₀."""
    if problem.U == 0:
        return Sourced(0.0, "exact", "every determinant equals Z0 at U = 0")
    if _is_summed(problem, replicas):
        return Sourced(min(field_sum(problem).log_success, 0.0), "exact", "from a full field sum")
    form = "exp(-beta |U| N_s/4)" if problem.coupling == "exact" else "cos(lambda/2)^(2 N_st)"
    note = f"Jensen's lower bound a^2 {form}, so the costs that follow from it are upper bounds"
    return Sourced(free_fermions.log_success_bound(problem), "bound", note)
