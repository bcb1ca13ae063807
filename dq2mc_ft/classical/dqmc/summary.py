"""From a run's series to its averages, and the reasons to doubt them."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.checkpoint import State
from dq2mc_ft.classical.dqmc.correlators import MEASURING_PERIOD, is_complex, target_of
from dq2mc_ft.classical.dqmc.measurement import OBSERVABLES
from dq2mc_ft.classical.dqmc.result import (
    Average,
    DqmcResult,
    Observables,
    doubts,
    reweighted,
)
from dq2mc_ft.classical.dqmc.sampler import COLUMNS
from dq2mc_ft.classical.dqmc.sectors import has_sectors, is_conserved, sector, stuck
from dq2mc_ft.classical.dqmc.slices.base import Slices
from dq2mc_ft.classical.dqmc.staggering import staggering
from dq2mc_ft.classical.dqmc.tails import heavy_tailed, imaginary_vertices
from dq2mc_ft.classical.dqmc.walker import Walker
from dq2mc_ft.classical.statistics import LEAST_INDEPENDENT
from dq2mc_ft.errors import InputError
from dq2mc_ft.models.problem import Problem
from dq2mc_ft.study.cautions import model_cautions
from dq2mc_ft.study.settings import LOCAL_OBSERVABLES
from dq2mc_ft.study.study import Study

Column = NDArray[np.float64]
Series = dict[str, Column]

_LEAST_MEASUREMENTS = 5
_EXACT_ZERO = Average(0.0, 0.0, None, 0.0)
_HEAVY_TAILS = (
    "with {}, the double occupancy, the structure factor and the susceptibilities have heavy "
    "tails, so their errors may be too small."
)
_HEAVY_PAIRS = (
    "with an attraction, the pair susceptibility has a heavy tail. If the run is cold and the "
    "coupling strong, its mean may be too low by several errors: compare seeds and longer runs."
)
_OTHER_QUENCHING = (
    "a phase-quenched average depends on the field, and these are the real field's: "
    "use the complex one for those of the circuits."
)


def summarised(study: Study, state: State, walker: Walker, sweeps: int) -> DqmcResult:
    """The result of the first `sweeps` measured sweeps. The walker is where the run ended."""
    series = dict(zip(COLUMNS, state.series[:sweeps].T, strict=True))
    if not np.isfinite(state.series[:sweeps, : COLUMNS.index("up_spins")]).all():
        raise InputError(f"dtau = {study.dtau:g}: the run lost all precision. Use a smaller one.")
    settings, is_quenched = state.settings, "sign" in state.settings
    weights = np.ones(sweeps) if is_quenched else series["sign"]
    if abs(weights.sum()) < 1e-9:
        raise InputError(
            f"sweeps = {sweeps:,}: their signs cancel exactly, so there is no mean. Use more."
        )
    modes, sector_doubts = _slow_modes(study, walker, series, settings)
    poles = heavy_tailed(walker.slices, settings["field"])
    observables = Observables(
        *(reweighted(series[name], weights, modes, has_pole=name in poles) for name in OBSERVABLES)
    )
    if staggering(study.problem.model) is None:
        observables = attrs.evolve(observables, af_structure_factor=None)
    value, imaginary = _value(study, settings["field"], series, observables, modes, poles)
    sign, drift = reweighted(series["sign"], np.ones(sweeps), modes), series["drift"].max()
    averages = (value, *attrs.astuple(observables, recurse=False))
    slowest = max(average.autocorrelation or 1.0 for average in averages if average)
    moves = _present(series["global_acceptance"])
    warnings = (
        *doubts(slowest, None if is_quenched else sign, drift, sweeps),
        *sector_doubts,
        *([] if value else [_why_no_value(study, settings["field"])]),
        *_tail_doubts(study, walker.slices, settings["field"]),
        *_quenching_doubts(study.problem, settings["field"], is_quenched),
        *_filling_doubts(settings.get("filling"), observables.density),
        *model_cautions(study),
    )
    return DqmcResult(
        study=study,
        **{name: settings[name] for name in ("field", "splitting", "seed", "warm_up")},
        sweeps=sweeps,
        mu=settings.get("tuned_mu", study.problem.model.mu),
        value=value.mean if value else None,
        value_error=value.error if value else None,
        value_imaginary=imaginary.mean if imaginary else None,
        value_imaginary_error=imaginary.error if imaginary else None,
        value_spread=value.spread if value else None,
        value_autocorrelation=value.autocorrelation if value else None,
        observables=observables,
        average_sign=sign.mean,
        average_sign_error=sign.error,
        acceptance=float(series["acceptance"].mean()),
        global_acceptance=float(moves.mean()) if len(moves) else None,
        drift=float(drift),
        stabilisation_interval=state.interval,
        seconds_per_sweep=float(series["seconds"].mean()),
        seconds_per_measurement=float(series["measurement_seconds"].mean()),
        warnings=warnings,
    )


def _present(column: Column) -> Column:
    return column[~np.isnan(column)]


def _counts_sectors(study: Study, slices: Slices, field: str) -> bool:
    """Whether the observable is constant within a sector, and differs between them."""
    if study.observable == "density":
        return not study.problem.model.is_particle_hole_symmetric()
    return (target := target_of(study, field)) is not None and is_conserved(slices, target)


def _slow_modes(
    study: Study, walker: Walker, series: Series, settings: dict[str, Any]
) -> tuple[list[Column], list[str]]:
    """The series that show a real field's slow modes, and any warnings about them."""
    counts, sweeps = _present(series["up_spins"]), len(series["up_spins"])
    if not has_sectors(walker.slices):
        return [], []
    if len(counts) < sweeps:
        return [], [
            f"the checkpoint's first {sweeps - len(counts):,} sweeps had no global moves. If the "
            "run is cold, they may be stuck at one particle number or Sz: start a new one."
        ]
    if sweeps < LEAST_INDEPENDENT:  # So short a run has a warning already.
        return [], []
    rng = np.random.default_rng([settings["seed"], 1])
    warm_up = max(sweeps // 10, LEAST_INDEPENDENT)
    counts_sectors = _counts_sectors(study, walker.slices, settings["field"])
    found = list(stuck(walker, counts, warm_up, rng, counts_sectors=counts_sectors))
    time = reweighted(series["steadiness"], np.ones(sweeps)).autocorrelation or 1.0
    if sweeps < LEAST_INDEPENDENT * time:
        found.append(
            f"the fields take about {time:.0f} sweeps to relax, so the errors may be too small: "
            f"use at least {LEAST_INDEPENDENT * time:,.0f} sweeps."
        )
    return [counts, sector(walker.problem, counts), series["steadiness"]], found


def _value(
    study: Study,
    field: str,
    series: Series,
    observables: Observables,
    modes: list[Column],
    poles: set[str],
) -> tuple[Average | None, Average | None]:
    """The real and the imaginary part of the study's observable."""
    if study.observable in LOCAL_OBSERVABLES:
        return observables[study.observable.replace("-", "_")], _EXACT_ZERO
    target, signs = target_of(study, field), _present(series["value_sign"])
    if target is None or len(signs) < _LEAST_MEASUREMENTS or abs(signs.sum()) < 1e-9:
        return None, None
    modes = [mode[~np.isnan(series["value_sign"])] for mode in modes]
    real, imaginary = (
        reweighted(_present(series[name]), signs, modes, MEASURING_PERIOD, target[0] in poles)
        for name in ("value", "value_imaginary")
    )
    return real, imaginary if is_complex(study.problem, *target) else _EXACT_ZERO


def _why_no_value(study: Study, field: str) -> str:
    if target_of(study, field) is None:
        return (
            "observable = 'bubble' depends on the field in this model, so the real one cannot "
            "measure it: use --field complex, or the observable 'pair'."
        )
    return (
        f"observable = {study.observable!r} has too few measurements in this run for a mean: "
        "use more sweeps."
    )


def _tail_doubts(study: Study, slices: Slices, field: str) -> Iterator[str]:
    """The cases in which even the wider error can be too small."""
    has_square, has_other = imaginary_vertices(study.problem)
    is_pair = (target := target_of(study, field)) is not None and target[0] == "pair"
    if has_square:
        yield _HEAVY_TAILS.format("a vertex of g > 0")
    elif has_other and field == "complex":
        yield f"{_HEAVY_TAILS.format('the complex field')} The real field is better for them."
    elif is_pair and slices.mirror is None and "pair" in heavy_tailed(slices, field):
        yield _HEAVY_PAIRS


def _quenching_doubts(problem: Problem, field: str, is_quenched: bool) -> Iterator[str]:
    if is_quenched and field == "real" and imaginary_vertices(problem)[1]:
        yield _OTHER_QUENCHING


def _filling_doubts(filling: float | None, density: Average) -> Iterator[str]:
    if filling is not None and abs(density.mean - filling) > 4 * density.error + 1e-4:
        yield (
            f"filling = {filling:g}: the tuned mu gave the density {density.mean:.4f} +- "
            f"{density.error:.2g}. Use more sweeps, or give --mu."
        )
