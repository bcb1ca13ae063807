"""An estimate, for a terminal."""

from collections.abc import Mapping

from dq2mc_ft.estimates.logical import ORACLE_STAGES
from dq2mc_ft.estimates.result import Estimate, StageCost
from dq2mc_ft.reports.tables import count, describe, power_of_ten, table, wrap


def _cost_table(title: str, calls: str, costs: Mapping[str, StageCost]) -> str:
    rows = [
        [name, *map(count, (c.calls, c.toffolis, c.rotations, c.t_count, c.depth, c.qubits))]
        for name, c in costs.items()
    ]
    return table([title, calls, "Toffolis", "rotations", "T", "depth", "qubits"], rows)


def _words(name: str) -> str:
    return name.replace("_", " ")


def estimate_text(result: Estimate) -> str:
    """The stages, the totals and the assumptions."""
    degrees, qubits = result.degrees, result.qubits
    sample = "sweep" if result.study.protocol == "hybrid" else "prepared state"
    basis = {a.name: a.provenance for a in result.assumptions}
    bins = "" if result.log10_bins is None else f", {power_of_ten(result.log10_bins)} bins"
    headline = (
        f"T gates: {power_of_ten(result.log10_t_per_sample)} per {sample}, "
        f"{power_of_ten(result.log10_t_total)} in all "
        f"({power_of_ten(result.log10_shots)} shots{bins})\n"
        f"Logical qubits: {qubits.total:,} (the paper counts {qubits.paper:,})\n"
        f"kappa_log = {result.kappa_log:.4g} ({basis['kappa_log']}), "
        f"p_succ = {power_of_ten(result.log10_p_succ)} ({basis['log10_p_succ']})"
    )
    stages = _cost_table("Stage", "calls", result.stages) + "\n"
    stages += wrap(
        f"Counts are for one call. Calls are per oracle call ({ORACLE_STAGES[-1]} is the whole "
        "determinant oracle), or per shot for greens and cqft.",
        rest="",
    )
    strategies = table(
        ["Post-selection", "oracle calls", "T", "qubits", ""],
        (
            [
                _words(name),
                power_of_ten(s.log10_oracle_calls),
                power_of_ten(s.log10_t),
                count(s.qubits),
                "used" if name == result.strategy else "",
            ]
            for name, s in result.strategies.items()
        ),
    )
    totals = table(
        ["Total", "T", "depth"],
        (
            [_words(name), power_of_ten(total.log10_t), power_of_ten(total.log10_depth)]
            for name, total in result.totals.items()
        ),
    )
    tolerances = ", ".join(f"{k} {power_of_ten(v)}" for k, v in result.log10_tolerances.items())
    parameters = [
        f"Degrees: log {count(degrees.log)}, exp {count(degrees.exp)}, "
        f"inverse {count(degrees.inverse)}",
        f"Normalisations: alpha_M = {result.alpha_m:.5g}, alpha_log = {result.alpha_log:.4g}, "
        f"alpha_G = {result.alpha_g:.4g}, ln Z0 = {result.log_z0:.6g}, "
        f"a = {result.peak_amplitude:g}",
        wrap(f"Tolerances: {tolerances}"),
    ]
    notes = [
        wrap(
            f"{a.name}{'' if a.value is None else f' = {a.value:.6g}'} [{a.provenance}]: {a.note}",
            "  ",
        )
        for a in result.assumptions
    ]
    sections = [
        describe(result.study),
        headline,
        stages,
        _cost_table("Readout", "shots", result.readouts),
        strategies,
        totals,
        "\n".join(parameters),
        "\n".join(["Assumptions", *notes]),
    ]
    return "\n\n".join(sections)
