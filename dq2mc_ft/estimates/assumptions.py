"""What an estimate rests on."""

import math

from dq2mc_ft.algorithms import FullPlan, HybridPlan, Plan
from dq2mc_ft.algorithms.budget import LOOSEST_EPSILON
from dq2mc_ft.algorithms.chain_inputs import CEILING_STEP
from dq2mc_ft.algorithms.hybrid import WARM_UP_BINS
from dq2mc_ft.algorithms.inputs import Assumption, discard_bias, kinetic_norm
from dq2mc_ft.algorithms.measurement import CONFIDENCE, MODULUS_BIAS
from dq2mc_ft.bloqs.cost import T_PER_TOFFOLI

PHASE_QUENCHED = (
    "there may be a sign problem: the circuits sample the "
    "phase-quenched weights |det M|^2, observables are averages under those, and reweighting is "
    "not costed"
)

_EXP_DEGREE = Assumption(
    "exp_degree",
    "extrapolated",
    "closed form fitted to windows that were built; it goes as N_st ln(1/(epsilon sqrt(p_succ))), "
    "not as the paper's sqrt(N_st)",
)


def assumptions(plan: Plan) -> tuple[Assumption, ...]:
    """Every input and convention behind the costs, the least certain first."""
    study, success = plan.study, plan.sampling.log_p_succ
    problem, action = study.problem, plan.oracle.action_matrix
    found = [
        plan.kappa_log.named("kappa_log"),
        Assumption("log10_p_succ", success.provenance, success.note, success.value / math.log(10)),
    ]
    if (bias := discard_bias(study)) is not None:
        found.append(Assumption("discard", "given", bias.note, study.discard))
    found = found + _sign(plan) if problem.sign_free else _sign(plan) + found
    if isinstance(plan, FullPlan) and (gain := plan.warm.log_gain):
        value = gain.value / math.log(10)
        found.append(Assumption("log10_warm_start_gain", gain.provenance, gain.note, value))
    if isinstance(plan, HybridPlan):
        found += _hybrid(plan)
    else:
        is_z0 = problem.trial is None and action.vertex.alpha == 1 and not plan.warm.coupling
        ceiling = "Z0 = det(1 + e^(-beta K))" if is_z0 else "a proven bound on |det M|"
        found.append(Assumption("rescaling", "exact", f"by {ceiling}, which never clips"))
    if (excess := action.kinetic.alpha / kinetic_norm(problem)) > 1 + 1e-8:
        note = f"frustrated hops make alpha_T {excess:.4g} times the norm of e^(-dtau K)"
        found.append(Assumption("alpha_m", "exact", note, float(action.alpha)))
    if action.vertex.alpha > 1 + 1e-12:
        note = "the vertex is not unitary; it raises alpha_M = 1 + alpha_T alpha_V, and the ceiling"
        found.append(Assumption("alpha_v", "exact", note, action.vertex.alpha))
    if study.coupling == "paper":
        found.append(Assumption("coupling", "given", "the paper's lambda adds O(dtau^2) a slice"))
    capped = f"; budgeted as {LOOSEST_EPSILON}" if study.epsilon > LOOSEST_EPSILON else ""
    return (
        *found,
        Assumption(
            "epsilon",
            "given",
            f"total-variation error of the fields{capped}; the Trotter error is not included",
            study.epsilon,
        ),
        Assumption(
            "precision",
            "given",
            f"at {CONFIDENCE:.0%} confidence, about the mean over the prepared fields; epsilon may "
            "move that mean by epsilon times the observable's range",
            study.precision,
        ),
        *([_EXP_DEGREE] if plan.has_determinants else []),
        Assumption(
            "gates",
            "assumed",
            f"{T_PER_TOFFOLI} T a Toffoli, none to uncompute it; 3 log2(1/eps) + 4 T a rotation; "
            "depth runs non-Clifford gates one at a time, but for a swap tree's layers; Clifford "
            "gates and finding the phases are free",
        ),
    )


def _sign(plan: Plan) -> list[Assumption]:
    problem, sign = plan.study.problem, plan.measurement.sign
    if problem.sign_free:
        return [Assumption("sign", "exact", problem.sign_reason)]
    if sign is None:
        return [Assumption("sign", "assumed", PHASE_QUENCHED)]
    how = (
        "each bin's phase is from a classical determinant, whose cost is not in the totals"
        if isinstance(plan, HybridPlan)
        else "each shot calls a phase oracle once; none is known, and its cost T_phase is left out"
    )
    note = f"the phase-quenched weights, prepared within epsilon <s>, are reweighted: {how}"
    return [Assumption("sign", "assumed", note), sign.named("average_sign")]


def _hybrid(plan: HybridPlan) -> list[Assumption]:
    if not plan.has_determinants:
        rescaling = Assumption("rescaling", "exact", "the ratio oracle needs none")
    elif plan.study.rescaling == "global":
        rescaling = Assumption("rescaling", "exact", "every update is rescaled by Z0")
    else:
        note = (
            f"each update needs its block's largest ln|det M| to within {CEILING_STEP}; "
            "finding that is not costed"
        )
        rescaling = Assumption("rescaling", "assumed", note)
    found = [
        rescaling,
        plan.autocorrelation.named("autocorrelation"),
        Assumption(
            "update_error",
            "assumed",
            "epsilon is shared among the updates and swaps of one autocorrelation time",
        ),
        plan.spread.named("spread"),
        Assumption("warm_up", "assumed", "autocorrelation times discarded a walker", WARM_UP_BINS),
    ]
    if plan.study.readout == "modulus":
        found.append(Assumption("readout", "assumed", MODULUS_BIAS))
    return found
