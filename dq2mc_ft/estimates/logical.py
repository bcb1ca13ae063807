"""The logical resources of a study, read off its bloqs."""

import math

from dq2mc_ft.algorithms import FullPlan, HybridPlan, Plan, plan
from dq2mc_ft.algorithms.hybrid import WARM_UP_BINS
from dq2mc_ft.algorithms.sampling import Strategy
from dq2mc_ft.bloqs.cost import LogicalCost, logical_cost
from dq2mc_ft.bloqs.cqft import CQFTPrep
from dq2mc_ft.bloqs.stage import ControlledStage, Stage, callees_of_kind, undressed
from dq2mc_ft.estimates.assumptions import assumptions
from dq2mc_ft.estimates.paper import paper_qubits
from dq2mc_ft.estimates.result import Degrees, Estimate, Qubits, StageCost, StrategyCost, Total
from dq2mc_ft.models.study import Study
from dq2mc_ft.symbolic import log10

ORACLE_STAGES = ("kinetic", "vertex", "time_shift", "action_matrix", "log", "trace", "exp")


def stage_bloqs(compiled: Plan) -> dict[str, Stage]:
    """Each named stage, in the form in which it is called."""
    oracle, greens = compiled.oracle, compiled.measurement.greens
    action = oracle.action_matrix
    is_tested = compiled.study.readout == "hadamard"
    return {
        "kinetic": ControlledStage(action.kinetic),
        "vertex": ControlledStage(action.vertex),
        "time_shift": ControlledStage(action.time_shift),
        "action_matrix": action,
        "log": oracle.log,
        "trace": oracle.trace,
        "exp": oracle.exp,
        "greens": ControlledStage(greens) if is_tested else greens,
        "cqft": CQFTPrep(action.shape, compiled.study.momentum, greens.rotation_eps),
    }


def _stage_cost(bloq: Stage, calls: int) -> StageCost:
    cost = logical_cost(bloq)
    counts = (calls, cost.toffolis, cost.rotations, cost.t_count, cost.depth, bloq.qubits)
    return StageCost(*map(int, counts))


def _stages(compiled: Plan) -> dict[str, StageCost]:
    circuits = [readout.circuit for readout in compiled.measurement.readouts]
    stages = {}
    for name, bloq in stage_bloqs(compiled).items():
        callers = [compiled.oracle] if name in ORACLE_STAGES else circuits
        kind = type(undressed(bloq))
        calls = max(sum(callees_of_kind(caller, kind).values()) for caller in callers)
        stages[name] = _stage_cost(bloq, calls)
    return stages


def _total(cost: LogicalCost) -> Total:
    return Total(log10(cost.t_count), log10(cost.toffolis), log10(cost.depth))


def _strategy_cost(strategy: Strategy) -> StrategyCost:
    qubits = int(strategy.preparation.qubits)
    return StrategyCost(log10(strategy.oracle_calls), log10(strategy.cost.t_count), qubits)


def _readout_cost(compiled: Plan) -> LogicalCost:
    costs = (logical_cost(r.circuit) * r.shots for r in compiled.measurement.readouts)
    return sum(costs, LogicalCost())


def _full_totals(compiled: FullPlan) -> dict[str, LogicalCost]:
    state, readouts = compiled.sampling.chosen.cost, _readout_cost(compiled)
    return {
        "attempt": logical_cost(compiled.sampling.attempt),
        "prepared_state": state,
        "readouts": readouts,
        "run": state * compiled.measurement.shots + readouts,
    }


def _hybrid_totals(compiled: HybridPlan) -> dict[str, LogicalCost]:
    updates = sum((update.chosen.cost for update in compiled.updates), LogicalCost())
    swaps = sum((swap.chosen.cost for swap in compiled.swaps), LogicalCost())
    sweep = updates * compiled.updates_per_sweep + swaps
    one_bin, readouts = sweep * compiled.autocorrelation.value, _readout_cost(compiled)
    return {
        "attempt": logical_cost(compiled.sampling.attempt),
        "accepted_update": compiled.sampling.chosen.cost,
        **({"swap_decision": compiled.swaps[0].chosen.cost} if compiled.swaps else {}),
        "sweep": sweep,
        "independent_bin": one_bin,
        "readouts": readouts,
        "run": one_bin * (compiled.bins + WARM_UP_BINS * compiled.study.walkers) + readouts,
    }


def _widest(compiled: Plan) -> int:
    if isinstance(compiled, FullPlan):
        return int(max(shot.qubits for shot in compiled.shots()))
    draws = [draw.chosen.preparation for draw in compiled.draws]
    circuits = [*draws, *(readout.circuit for readout in compiled.measurement.readouts)]
    return int(max(circuit.qubits for circuit in circuits))


def estimate(study: Study) -> Estimate:
    """T gates, depth and qubits of a study. No phase is solved and no circuit is written out."""
    compiled, problem = plan(study), study.problem
    oracle, sampling, measurement = compiled.oracle, compiled.sampling, compiled.measurement
    greens = measurement.greens
    if isinstance(compiled, FullPlan):
        costs, sample = _full_totals(compiled), "prepared_state"
    else:
        costs, sample = _hybrid_totals(compiled), "sweep"
    totals = {name: _total(cost) for name, cost in costs.items()}
    tolerances = {
        "kinetic": oracle.action_matrix.kinetic.chains[0].tolerance,
        "log": oracle.log_polynomial.tolerance,
        "exp": oracle.exp_tolerance,
        "oracle_rotation": oracle.rotation_eps,
        "inverse": greens.polynomial.tolerance,
        "readout_rotation": greens.rotation_eps,
    }
    n_fields = oracle.system_bitsize
    return Estimate(
        study=study,
        n_sites=problem.model.n_sites,
        n_slices=problem.n_slices,
        n_st=problem.n_st,
        phase_quenched=not problem.sign_free,
        kappa_log=compiled.kappa_log.value,
        alpha_m=float(oracle.action_matrix.alpha),
        alpha_log=float(oracle.log.alpha),
        alpha_g=float(greens.alpha),
        log_z0=oracle.log_ceiling,
        peak_amplitude=study.peak_amplitude,
        log10_p_succ=sampling.log_p_succ.value / math.log(10),
        degrees=Degrees(*(stage.polynomial.degree for stage in (oracle.log, oracle.exp, greens))),
        log10_tolerances={name: log10(value) for name, value in tolerances.items()},
        qubits=Qubits(paper_qubits(problem.n_st, n_fields), _widest(compiled), n_fields),
        stages=_stages(compiled),
        readouts={r.name: _stage_cost(r.circuit, r.shots) for r in measurement.readouts},
        strategy=sampling.chosen.name,
        strategies={s.name: _strategy_cost(s) for s in sampling.strategies},
        totals=totals,
        log10_shots=log10(measurement.shots),
        log10_bins=log10(compiled.bins) if isinstance(compiled, HybridPlan) else None,
        log10_t_per_sample=totals[sample].log10_t,
        log10_t_total=totals["run"].log10_t,
        assumptions=assumptions(compiled),
        warnings=compiled.warnings,
    )
