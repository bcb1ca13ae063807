"""An estimate on one screen: the answer, what it assumes, and where the T gates go."""

from collections.abc import Iterable, Iterator, Sequence

from dq2mc_ft.algorithms.inputs import CONFIDENCE, Assumption
from dq2mc_ft.algorithms.precision import observable_value
from dq2mc_ft.estimates.physical.machine import PhysicalCost
from dq2mc_ft.estimates.result import Estimate, StageShare
from dq2mc_ft.reports.text.physical import duration
from dq2mc_ft.tables import WIDTH, count, describe, power_of_ten, table, with_error, wrap

MAX_LINES = 40

_LEAST_SHARES = (0.01, 0.03, 0.1, 0.3, 0.9, 2.0)
"""The tree leaves out inner stages below the first of these with which it fits."""

_MOST_EXPLAINED = 9
"""With more assumed numbers than this, they share lines and go without their notes."""

_KNOWN = {"measured": "Measured", "bound": "Bounded", "exact": "Exact"}
_IN_WORDS = {
    "exp_degree": "the degree of exp-QSVT",
    "factory": "one step for each Toffoli",
    "gates": "the T cost of each kind of gate",
    "path": "the gaps along the anneal's path",
    "readout": "the bias of the modulus readout",
    "rescaling": "a known rescaling for each update",
    "schedule": "the machine's timing",
    "sign": "the treatment of the sign problem",
    "spread": "the observable's spread",
    "surface_code": "the surface code's error rate",
    "t_source": "cultivation as simulated",
    "update_error": "how the updates' errors add up",
}
_FOOTER = "--verbose adds every stage's counts, the tolerances, other machines and each assumption."


def words(name: str) -> str:
    return name.replace("_", " ")


def sign_lines(result: Estimate) -> Iterator[str]:
    """What a sign problem adds, if it is reweighted."""
    if (sign := result.sign) is None:
        return
    basis = "".join(f" ({a.provenance})" for a in result.assumptions if a.name == "average_sign")
    text = (
        f"Average sign {sign.average_sign:.4g}{basis}: "
        f"{power_of_ten(sign.log10_shot_overhead)} times the samples."
    )
    if sign.log10_phase_oracle_calls is not None:
        text += f" Add {power_of_ten(sign.log10_phase_oracle_calls)} T_phase for the phase oracle."
    if sign.log10_classical_flops is not None:
        text += f" The phases take {power_of_ten(sign.log10_classical_flops)} classical flops."
    yield wrap(text)


def budget_lines(result: Estimate) -> Iterator[str]:
    """How the precision is shared among the sources of error, if the plan says."""
    if result.error_budget:
        parts = (f"{words(name)} {part:.2g}" for name, part in result.error_budget.items())
        yield wrap(f"Error budget: {', '.join(parts)}")


def _observable(result: Estimate) -> str:
    study = result.study
    found = None if result.observable_value is None else observable_value(study)
    known = f" = {with_error(found.value, found.error)} ({found.provenance})" if found else ""
    relative = f" ({study.precision})" if study.relative_precision else ""
    return (
        f"Observable: {study.observable}{known}, wanted to within {result.precision:.3g}{relative} "
        f"at {CONFIDENCE:.0%} confidence"
    )


def _answer(result: Estimate, cost: PhysicalCost | None) -> Iterator[str]:
    study, sample = result.study, words(result.sample)
    yield (
        f"T gates: {power_of_ten(result.log10_t_total)} in all, "
        f"{power_of_ten(result.log10_t_per_sample)} per {sample}"
    )
    qubits = f"Qubits: {result.qubits.total:,} logical (the paper counts {result.qubits.paper:,})"
    if cost is None:
        yield qubits
        yield "Runtime: none, as this hardware cannot run it"
    else:
        machines = f"{cost.machines:,} machines of " * (cost.machines > 1)
        idle = study.machines - cost.machines
        yield wrap(f"{qubits}, {count(cost.physical_qubits)} physical{' in all' * bool(machines)}")
        yield wrap(
            f"Runtime: {duration(cost.log10_seconds)} in all, "
            f"{duration(cost.log10_seconds_per_sample)} per {sample}, "
            f"on {machines}{study.hardware} hardware"
            + f"; the other {idle:,} would gain nothing"
            * (idle > 0)
        )
    yield wrap(_observable(result))
    yield from sign_lines(result)
    yield from budget_lines(result)


def _stated(a: Assumption) -> str:
    if a.value is None:
        return _IN_WORDS.get(a.name, words(a.name))
    if a.name.startswith("log10_"):
        return f"{a.name.removeprefix('log10_')} = {power_of_ten(a.value)}"
    return f"{a.name} = {a.value:.4g}"


def _explained(a: Assumption) -> str:
    """With the first clause of its note, where that fits."""
    clauses = [clause for clause in a.note.split("; ") if not clause.startswith("+-")]
    line = f"  {_stated(a)}: {clauses[0]}" if clauses else ""
    return line if 0 < len(line) <= WIDTH else f"  {_stated(a)}"


def _listed(opening: str, assumptions: Iterable[Assumption]) -> Iterator[str]:
    if stated := [_stated(a).replace(" = ", "\xa0=\xa0") for a in assumptions]:
        yield wrap(f"{opening}: {', '.join(stated)}").replace("\xa0", " ")


def _inputs(assumptions: Sequence[Assumption]) -> Iterator[str]:
    """Every input that is assumed or extrapolated, and then the numbers that are known."""
    assumed = [a for a in assumptions if a.provenance == "assumed"]
    numbers = [a for a in assumed if a.value is not None]
    if 0 < len(numbers) <= _MOST_EXPLAINED:
        yield "Assumed:"
        yield from map(_explained, numbers)
        if rules := [_stated(a) for a in assumed if a.value is None]:
            yield wrap(f"and {', '.join(rules)}", "  ", "  ")
    else:
        yield from _listed("Assumed", assumed)
    yield from _listed("Extrapolated", (a for a in assumptions if a.provenance == "extrapolated"))
    numbers = [a for a in assumptions if a.value is not None and a.name != "observable_value"]
    known = [
        f"{opening}: {', '.join(stated)}"
        for provenance, opening in _KNOWN.items()
        if (stated := [_stated(a) for a in numbers if a.provenance == provenance])
    ]
    if known:
        yield wrap(". ".join(known))


def _percent(share: float) -> str:
    return "<0.1%" if share < 0.001 else f"{share:.1%}"


def _branches(stages: Iterable[StageShare], least: float, depth: int = 0) -> Iterator[list[str]]:
    for stage in stages:
        if depth == 0 or stage.share >= least:
            calls = power_of_ten(stage.log10_calls)
            yield ["  " * depth + stage.title, stage.name, _percent(stage.share), calls]
            yield from _branches(stage.within, least, depth + 1)


def tree_text(result: Estimate, least: float = _LEAST_SHARES[0]) -> str:
    """The stages within those that call them, without the inner ones below the share `least`."""
    header = ["Stage, with those that it calls below it", "name", "share of T", "calls in all"]
    return table(header, _branches(result.stage_tree, least))


def summary_text(result: Estimate, cost: PhysicalCost | None, footer: str = _FOOTER) -> str:
    """At most `MAX_LINES` lines. `cost` is None if the hardware cannot run the study."""
    assumptions = (*result.assumptions, *(cost.assumptions if cost else ()))
    above = [
        describe(result.study),
        "\n".join(_answer(result, cost)),
        "\n".join(_inputs(assumptions)),
    ]
    for least in _LEAST_SHARES:
        tree = tree_text(result, least) if result.stage_tree else ""
        text = "\n\n".join(filter(None, [*above, tree, footer]))
        if text.count("\n") < MAX_LINES:
            break
    return text
