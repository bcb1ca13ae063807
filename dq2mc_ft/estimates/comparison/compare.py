"""Classical DQMC against the quantum protocols, for the same observable and precision."""

from collections.abc import Iterable, Iterator
from typing import Any

from dq2mc_ft.algorithms.inputs import Assumption
from dq2mc_ft.algorithms.precision import observable_value
from dq2mc_ft.errors import require_type
from dq2mc_ft.estimates.comparison.break_even import break_even
from dq2mc_ft.estimates.comparison.classical_inputs import classical_inputs
from dq2mc_ft.estimates.comparison.fits import exponents
from dq2mc_ft.estimates.comparison.points import Costing, cubic_twin, on_route
from dq2mc_ft.estimates.comparison.result import ROUTES, Comparison, Crossover
from dq2mc_ft.estimates.comparison.scans import crossovers, scan
from dq2mc_ft.estimates.physical.machine import physical_cost
from dq2mc_ft.estimates.result import Estimate
from dq2mc_ft.study.settings import MAX_KAPPA
from dq2mc_ft.study.study import Study

_SIGN_PROBLEM = (
    "this model has a sign problem, and each side is charged for its own average sign. The "
    "circuits sample a complex field, whose sign is as a rule far worse than that of the real "
    "field that classical DQMC samples."
)
_NO_INTERACTION = (
    "this model has no interaction, so one diagonalisation solves it. The classical times are for "
    "DQMC run on it regardless."
)


def _held_in_scans(study: Study, results: Iterable[Estimate], precision: float) -> dict[str, Any]:
    """What is known at the study's own point alone."""
    # A limit that suits this instance would rule out most of the larger ones.
    held: dict[str, Any] = {"max_qubits": None, "kappa_log": None}
    value = observable_value(study)
    if value is None or value.provenance not in ("measured", "extrapolated"):
        held["precision"] = precision
    if study.is_reweighted:
        known = (a for result in results for a in result.assumptions if a.provenance != "assumed")
        held |= {a.name: a.value for a in known if a.name in ("average_sign", "spread")}
        if (sign := classical_inputs(study).sign).provenance != "assumed":
            held["classical_sign"] = sign.value
    return held


def _quantum_inputs(results: dict[str, Estimate]) -> Iterator[Assumption]:
    """One that not every route shares is named after those that have it."""
    users: dict[Assumption, list[str]] = {}
    for route, result in results.items():
        for assumption in (*result.assumptions, *physical_cost(result).assumptions):
            users.setdefault(assumption, []).append(route)
    for a, using in users.items():
        others = {ROUTES[route]["protocol"] for route in results if route not in using}
        protocols = [ROUTES[route]["protocol"] for route in using]
        names = (r if p in others else p for r, p in zip(using, protocols, strict=True))
        scope = f" ({', '.join(dict.fromkeys(names))})" if others else ""
        yield Assumption(a.name + scope, a.provenance, a.note, a.value)


def _warnings(study: Study, results: Iterable[Estimate], scanned: Study) -> Iterator[str]:
    for result in results:
        yield from result.warnings
    if doubt := classical_inputs(study).sign.warning:
        yield doubt
    if study.problem.is_free:
        yield _NO_INTERACTION
    if study.relative_precision and not scanned.relative_precision:
        yield (
            f"the scans hold the precision at ±{scanned.absolute_precision:.3g}, as the "
            "observable's value is known at this size alone."
        )
    if study.is_reweighted:
        yield (
            f"the scans hold the average sign at {scanned.average_sign or 1:.3g}, and the real "
            f"field's at {scanned.classical_sign or 1:.3g}. Both really fall exponentially with "
            "the size and with beta, which raises every time."
        )
    if not study.problem.sign_free:
        yield _SIGN_PROBLEM


def _leads_from(found: Iterable[Crossover]) -> dict[str, tuple[int, ...] | None]:
    return {c.method: c.size for c in found if (c.time, c.kappa) == ("run", "default")}


def compare_with(costing: Costing, study: Study) -> Comparison:
    """`compare`, for a caller that has other uses for the estimates."""
    own = costing.estimate(study)
    physical_cost(own)  # Hardware that cannot work is refused once, not at every point.
    at_study, is_free = costing.point(study), study.problem.is_free
    results = {route: costing.estimate(on_route(study, route)) for route in at_study.quantum}
    fixed_kappa = min(float(own.kappa_log), MAX_KAPPA)
    fixed = dict.fromkeys(ROUTES, fixed_kappa)
    fixed |= {route: min(float(found.kappa_log), MAX_KAPPA) for route, found in results.items()}
    scanned = study.replace(**_held_in_scans(study, results.values(), own.precision))

    scans, gaps = [], []
    crossings: list[Crossover] = []
    for kappas in (fixed, None):
        for variable in ("n_sites", "n_slices"):
            found, reasons = scan(costing, scanned, variable, kappas)
            scans.append(found)
            gaps += reasons
            if variable == "n_sites" and not is_free:
                crossings += crossovers(costing, scanned, found, kappas)
    cubic, cubic_leads = None, {}
    if not is_free and (twin := cubic_twin(scanned.replace(precision=own.precision))):
        cubic = scan(costing, twin, "n_sites", None)[0]
        cubic_leads = _leads_from(crossovers(costing, twin, cubic, None))

    leads, warnings = _leads_from(crossings), [*_warnings(study, results.values(), scanned)]
    if gaps:
        warnings.append(f"the scans leave out {len(gaps)} costs. For the first, {gaps[0]}")
    return Comparison(
        study=study,
        observable_value=own.observable_value,
        observable_value_error=own.observable_value_error,
        precision=own.precision,
        fixed_kappa_log=fixed_kappa,
        at_study=at_study,
        scans=tuple(scans),
        exponents=tuple(e for found in scans for e in exponents(study, found)),
        crossovers=tuple(crossings),
        cubic=cubic,
        break_even=tuple(
            break_even(costing, study, route, leads.get(route), cubic_leads.get(route))
            for route in (() if is_free else results)
        ),
        assumptions=(*costing.baseline.assumptions(study), *_quantum_inputs(results)),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def compare(study: Study, *, flop_rate: float | None = None) -> Comparison:
    """Set every quantum route beside classical DQMC, for the same observable and precision.

    Args:
        study: Its protocol and construction do not matter, as each is tried.
        flop_rate: Of the classical computer, a second. By default DQMC is timed on this machine.

    Returns:
        The times, their exponents in the size, and what it would take to break even. Its
        attributes are the keys under `comparison` in `dq2mc compare --json`.

    Raises:
        InputError: If the study itself has no estimate, or its hardware is not below threshold.

    Example:
        >>> from dq2mc_ft import Study, compare
        >>> found = compare(Study(size="4x4", U=4, beta=1, dtau=0.1), flop_rate=1e10)
        >>> found.at_study.log10_slowdown("hybrid/best") > 0
        True
    """
    require_type("study", study, Study, "pass a Study, such as load_study(path)")
    return compare_with(Costing(flop_rate), study)
