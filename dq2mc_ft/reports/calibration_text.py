"""Calibrated points, for a terminal and as JSON."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from attrs import asdict

from dq2mc_ft.classical.calibration.lookup import at_point
from dq2mc_ft.classical.calibration.record import Point
from dq2mc_ft.reports.tables import table, wrap

_LEAST_INDEPENDENT = 50


def _label(point: Point) -> str:
    return "{size}, beta = {beta:g}, U = {U:g}".format(**point.settings)


def doubts(points: Sequence[Point]) -> Iterator[str]:
    """A line for each point whose chains are too short."""
    for point in points:
        if point.sweeps < (needed := _LEAST_INDEPENDENT * point.autocorrelation.value):
            yield (
                f"{_label(point)}: {point.sweeps:,} sweeps are too few for sound errors; "
                f"use at least {needed:,.0f}."
            )


def calibration_json(points: Sequence[Point], discard: float) -> dict[str, Any]:
    """Each point as its file holds it, with the κ_log that follows."""
    rows = [{**p.to_json(), "kappa_log": asdict(at_point(p).kappa_log(discard))} for p in points]
    return {"discard": discard, "points": rows}


def _with_error(value: float, error: float | None) -> str:
    """To the error's second figure."""
    if not error:
        return f"{value:.4g}"
    digits = min(max(1 - math.floor(math.log10(error)), 0), 6)
    return f"{value:,.{digits}f} +- {error:,.{digits}f}"


def calibration_text(points: Sequence[Point], discard: float) -> str:
    """A row a point. The points share all settings but the size, β and U."""
    rows, decade = [], math.log(10)
    for point in points:
        kappa, single = at_point(point).kappa_log(discard), point.log_block_success[1]
        rows.append(
            (
                _label(point),
                f"{point.sweeps:,}",
                _with_error(kappa.value, kappa.error) + " *"[kappa.provenance != "measured"],
                _with_error(point.log_success.value / decade, point.log_success.error / decade),
                f"{math.exp(single.value):.3f}",
                _with_error(point.autocorrelation.value, point.autocorrelation.error),
            )
        )
    seeds = ", ".join(map(str, sorted({point.seed for point in points})))
    model = (
        "Hubbard model, {boundary}: t = {t:g}, mu = {mu:g}, dtau = {dtau:g}, {coupling} coupling"
    )
    header = ("Point", "sweeps", "kappa_log ", "log10 p_succ/a^2", "block 1", "autocorrelation")
    legend = (
        f"kappa_log leaves out fields of probability {discard:g}; * marks one extrapolated along "
        f"the tail, as measuring it takes {10 / discard:,.0f} sweeps. Block 1 is the success "
        "probability of a single-field update, and the autocorrelation time is in heat-bath sweeps."
    )
    heading = f"{model.format(**points[0].settings)}; seed {seeds}"
    return "\n\n".join([heading, table(header, rows), wrap(legend, rest="")])
