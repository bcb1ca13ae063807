"""What a comparison finds, in words."""

from dq2mc_ft.estimates.comparison.result import CLASSICAL, ROUTES, Comparison
from dq2mc_ft.reports.text.physical import duration
from dq2mc_ft.study.study import Study
from dq2mc_ft.tables import count, power_of_ten, with_error


def lattice(size: tuple[int, ...]) -> str:
    return "x".join(map(str, size)) if len(size) > 1 else f"{size[0]:,} sites"


def precision_text(study: Study) -> str:
    return str(study.precision) if study.relative_precision else f"±{study.precision:g}"


def ratio(log10_ratio: float) -> str:
    """Beyond a googol only the power of ten means anything, and then only its first figures."""
    if log10_ratio < 100:
        return power_of_ten(log10_ratio)
    return f"10^{round(float(f'{log10_ratio:.3g}')):,}"


def method_name(method: str) -> str:
    return "classical DQMC" if method == CLASSICAL else method.replace("/", ", ")


def _outlook(comparison: Comparison, leads_here: bool) -> str:
    if comparison.study.problem.is_free:
        return "but with no interaction, neither is needed at any size"
    runs = [c for c in comparison.crossovers if c.time == "run"]
    default = [c for c in runs if c.kappa == "default"]
    sizes = {
        kappa: min((c.size for c in runs if c.kappa == kappa and c.size), default=None)
        for kappa in ("fixed", "default")
    }
    if not default:
        return "other sizes could not be costed"
    largest = lattice(max(c.largest_size for c in default))
    if size := sizes["default"]:
        lead = f"a quantum route leads from {lattice(size)} to {largest}"
        return f"if the inputs extrapolate that far, {lead}"
    none = f"{'no lead is left at' if leads_here else 'there is no crossover up to'} {largest}"
    if size := sizes["fixed"]:
        route = next(c.method for c in runs if c.kappa == "fixed" and c.size == size)
        held = comparison.at_study.quantum.get(route)
        kappa = f"{held.kappa_log if held else comparison.fixed_kappa_log:.4g}"
        return f"{none}, unless kappa_log stays at {kappa}, which gives one at {lattice(size)}"
    return none


def target_text(comparison: Comparison) -> str:
    """The observable and its precision, with its value if that is known."""
    study, value = comparison.study, comparison.observable_value
    error = comparison.observable_value_error
    about = "" if value is None else f" ({with_error(value, error)})"
    return f"the {study.observable} observable{about} to {precision_text(study)}"


def fastest_route(comparison: Comparison) -> str:
    return min(comparison.at_study.quantum, key=comparison.at_study.log10_slowdown)


def verdict(comparison: Comparison) -> str:
    """One sentence: which is faster here, by how much, and whether size changes that."""
    point, route = comparison.at_study, fastest_route(comparison)
    cost, slowdown = point.quantum[route], point.log10_slowdown(route)
    winner = "Classical DQMC" if slowdown >= 0 else "The quantum algorithm"
    signs = ""
    if comparison.study.is_reweighted:
        signs = (
            f", at an average sign of {point.classical.average_sign:.2g} classically and "
            f"{cost.average_sign:.2g} in the circuits"
        )
    return (
        f"{winner} is {ratio(abs(slowdown))} times faster here{signs}: "
        f"{target_text(comparison)} takes {duration(point.classical.log10_seconds)} classically, "
        f"and {duration(cost.log10_seconds)} on {count(cost.physical_qubits)} physical qubits by "
        f"the fastest quantum route ({method_name(route)}; kappa_log {cost.kappa_log_provenance}); "
        f"{_outlook(comparison, slowdown < 0)}."
    )


def inputs_of(comparison: Comparison, route: str, provenance: str) -> list[str]:
    """The names of this route's and the classical side's inputs that have this provenance."""
    own = {"", route, ROUTES[route]["protocol"]}
    found = (a.name.partition(" (") for a in comparison.assumptions if a.provenance == provenance)
    return [name for name, _, scope in found if own & set(scope.rstrip(")").split(", "))]
