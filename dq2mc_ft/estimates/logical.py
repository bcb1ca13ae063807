"""The logical resources of a study, read off its plan's description."""

import math

from attrs import evolve

from dq2mc_ft.algorithms import plan
from dq2mc_ft.algorithms.assumptions import study_assumptions
from dq2mc_ft.algorithms.base import Plan
from dq2mc_ft.algorithms.description import NamedStage
from dq2mc_ft.algorithms.inputs import kinetic_norm
from dq2mc_ft.algorithms.paper.claims import paper_qubits
from dq2mc_ft.algorithms.precision import absolute_precision, observable_value, value_doubt
from dq2mc_ft.bloqs.cost import LogicalCost, logical_cost
from dq2mc_ft.bloqs.stage import Stage, callees_of_kind, undressed
from dq2mc_ft.classical.exact.free_fermions import log_z0
from dq2mc_ft.estimates.result import AtDiscard, Estimate, Named, Qubits, StageCost, Total
from dq2mc_ft.estimates.stage_tree import stage_tree
from dq2mc_ft.study.study import Study
from dq2mc_ft.symbolic import Count, log10
from dq2mc_ft.tables import power_of_ten

# Every estimate has these keys, as null where its protocol lacks them.
_DEGREES = dict.fromkeys(["log", "exp", "inverse", "ratio_inverse"])
_CHOICES = dict.fromkeys(
    [
        *("oracle", "block", "window", "lookup", "kinetic", "paired", "warm_start"),
        *("readout_lookup", "readout_kinetic", "error_split"),
    ]
)


def _stage_cost(bloq: Stage, calls: Count) -> StageCost:
    cost = logical_cost(bloq)
    counts = (calls, cost.toffolis, cost.rotations, cost.t_count, cost.depth, bloq.qubits)
    return StageCost(*map(int, counts))


def _named_cost(stage: NamedStage) -> StageCost:
    kind = type(undressed(stage.bloq))
    calls = (sum(callees_of_kind(caller, kind).values()) for caller in stage.callers)
    return _stage_cost(stage.bloq, max(calls, default=0))


def _total(cost: LogicalCost) -> Total:
    return Total(log10(cost.t_count), log10(cost.toffolis), log10(cost.depth))


def _at_discard(compiled: Plan) -> tuple[AtDiscard | None, tuple[str, ...]]:
    """The second cost of a study whose exact κ_log is set by rare fields, and a warning of it."""
    study, found = compiled.study, compiled.description
    if (kappa := found.kappa_at_discard) is None:
        return None, ()
    other = estimate_plan(plan(study.replace(kappa_log=kappa)))
    warning = (
        f"the exact kappa_log, {compiled.kappa_log.value:.4g}, covers even the rarest fields, and "
        f"gives {power_of_ten(log10(found.totals['run'].t_count))} T gates in all. Larger "
        f"instances leave out a weight of {study.discard:g}. Here that would give kappa_log = "
        f"{kappa:.4g} and {power_of_ten(other.log10_t_total)} T gates, the figure to compare with "
        "theirs."
    )
    return AtDiscard(kappa, other.log10_t_per_sample, other.log10_t_total), (warning,)


def estimate(study: Study) -> Estimate:
    """Count the T gates and logical qubits of a study. No circuit is written out.

    Args:
        study: The model, the protocol and the errors allowed.

    Returns:
        The counts and what they assume. Its attributes are the keys of `dq2mc estimate --json`.
        Counts that can exceed a float are decimal logarithms.

    Raises:
        InputError: If the protocol cannot take the model, or no circuit fits `max_qubits`.

    Example:
        >>> from dq2mc_ft import Study, estimate
        >>> result = estimate(Study(size="8x8", U=4, beta=4, dtau=0.1))
        >>> result.qubits.fields, result.log10_t_total > result.log10_t_per_sample
        (2560, True)
    """
    compiled = plan(study)
    return evolve(estimate_plan(compiled), stage_tree=stage_tree(compiled))


def estimate_plan(compiled: Plan) -> Estimate:
    """The estimate without its `stage_tree`, which a scan over many studies does not need."""
    study, found = compiled.study, compiled.description
    problem, action, value = study.problem, found.action, observable_value(study)
    totals = {name: _total(cost) for name, cost in found.totals.items()}
    by_the_paper = paper_qubits(problem.n_slices * problem.model.n_sites, found.field_qubits)
    at_discard, doubts = _at_discard(compiled)
    assumptions = (*found.assumptions, *study_assumptions(study))
    if value and value.named("observable_value") in assumptions and (doubt := value_doubt(value)):
        doubts = (*doubts, doubt)
    return Estimate(
        study=study,
        n_sites=problem.model.n_sites,
        n_slices=problem.n_slices,
        n_st=problem.n_st,
        n_fields=problem.n_fields,
        phase_quenched=not problem.sign_free,
        observable_value=None if value is None else value.value,
        observable_value_error=None if value is None else value.error,
        precision=absolute_precision(study),
        kappa_log=compiled.kappa_log.value,
        alpha_m=float(action.alpha),
        alpha_t=float(action.kinetic.alpha),
        kinetic_norm=kinetic_norm(problem),
        alpha_v=action.vertex.alpha,
        alpha_log=found.alpha_log,
        alpha_g=found.alpha_g,
        log_z0=log_z0(problem),
        peak_amplitude=found.peak_amplitude,
        log10_p_succ=found.log_p_succ.value / math.log(10),
        choices=Named({**_CHOICES, **found.choices}),
        degrees=Named({**_DEGREES, **found.degrees}),
        log10_tolerances={name: log10(value) for name, value in found.tolerances.items()},
        error_budget=Named(found.error_budget),
        qubits=Qubits(by_the_paper, compiled.qubits, found.field_qubits),
        stages={name: _named_cost(stage) for name, stage in found.stages.items()},
        stage_tree=(),
        readouts={name: _stage_cost(*readout) for name, readout in found.readouts.items()},
        strategy=found.strategy,
        strategies=dict(found.strategies),
        totals=totals,
        sign=found.sign,
        log10_shots=log10(found.shots),
        log10_bins=None if found.bins is None else log10(found.bins),
        log10_independent_parts=log10(found.parts),
        sample=found.sample,
        log10_t_per_sample=totals[found.sample].log10_t,
        log10_t_independent=totals[found.independent].log10_t,
        log10_t_total=totals["run"].log10_t,
        at_discard=at_discard,
        assumptions=assumptions,
        warnings=(*compiled.cost_warnings, *doubts),
    )
