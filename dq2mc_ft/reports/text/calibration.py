"""Calibrated points, for a terminal and as JSON."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from attrs import asdict

from dq2mc_ft.classical.calibration.lookup import at_point, own_kappa_log
from dq2mc_ft.classical.calibration.record import Figure, Measured, Point
from dq2mc_ft.study.study import DEFAULTS, Study
from dq2mc_ft.tables import table, with_error, wrap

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


def _classical_sign(point: Point) -> Measured | None:
    part = point.parts.get("classical")
    return None if part is None else Measured(**part["average_sign"])


def calibration_json(points: Sequence[Point], discard: float) -> dict[str, Any]:
    """Each point as its file holds it, with the κ_log and the signs that follow."""
    rows = [{**p.to_json(), "kappa_log": asdict(own_kappa_log(p, discard))} for p in points]
    for row, point in zip(rows, points, strict=True):
        signs = {"average_sign": point.best_sign, "classical_sign": _classical_sign(point)}
        row |= {name: asdict(sign) for name, sign in signs.items() if sign and point.average_sign}
    return {"discard": discard, "points": rows}


def _unusual(settings: dict[str, Any]) -> str:
    """The shared settings that are not at their defaults."""
    apart = ("size", "beta", "U", "model", "boundary")
    listed = (f"{n} = {v}" for n, v in settings.items() if n not in apart and v != DEFAULTS.get(n))
    return f"{settings['boundary']}: {', '.join(listed)}"


def calibration_text(points: Sequence[Point], discard: float) -> str:
    """A row a point. The points share all settings but the size, β and U."""
    rows, decade = [], math.log(10)
    has_signs = any(point.average_sign for point in points)
    for point in points:
        kappa, single = own_kappa_log(point, discard), point.log_block_success[1]
        sign = point.best_sign
        rows.append(
            (
                _label(point),
                f"{point.sweeps:,}",
                with_error(kappa.value, kappa.error) + " *"[kappa.provenance != "measured"],
                with_error(point.log_success.value / decade, point.log_success.error / decade),
                f"{math.exp(single.value):.3f}",
                with_error(point.autocorrelation.value, point.autocorrelation.error),
                *[with_error(sign.value, sign.error) if sign else "1"] * has_signs,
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
    if "model" in points[0].settings:
        heading = wrap(f"General model, {_unusual(points[0].settings)}; seed {seeds}")
    return "\n\n".join(
        [heading, table((*header, *["circuits' sign"] * has_signs), rows), wrap(legend, rest="")]
    )


def _cell(found: Figure | Measured | None) -> str:
    return "-" if found is None else with_error(found.value, found.error)


def observable_text(studies: Sequence[Study], points: Sequence[Point]) -> str:
    """A further section on the studies' observable, if it was measured."""
    rows = []
    for study, point in zip(studies, points, strict=True):
        found, target = at_point(point, study.problem), (study.observable, study.momentum)
        spreads = found.spread(*target), found.classical_spread(*target)
        cells = found.value(*target), *spreads, _classical_sign(point)
        if any(cells):
            rows.append((_label(point), *map(_cell, cells)))
    header = (
        f"Observable {studies[0].observable}",
        "value",
        "circuits' spread",
        "real field's spread",
        "its sign",
    )
    return f"\n\n{table(header, rows)}" if rows else ""
