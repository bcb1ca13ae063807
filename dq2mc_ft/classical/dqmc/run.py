"""A DQMC run, from its arguments to its averages."""

import secrets
import time
from typing import Any

import attrs
import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from dq2mc_ft.classical import arguments
from dq2mc_ft.classical.arguments import MAX_SWEEPS, MIN_SWEEPS, parsed
from dq2mc_ft.classical.dqmc.checkpoint import COLUMNS, State, load, save
from dq2mc_ft.classical.dqmc.cost import require_affordable
from dq2mc_ft.classical.dqmc.decoupling import decouple
from dq2mc_ft.classical.dqmc.measurement import OBSERVABLES, Meter
from dq2mc_ft.classical.dqmc.result import DqmcResult, Observables, doubts, reweighted
from dq2mc_ft.classical.dqmc.start import compile_kernels, new_walker, require_feasible
from dq2mc_ft.classical.dqmc.walker import Walker
from dq2mc_ft.classical.stored import FilePath, problem_settings
from dq2mc_ft.errors import InputError, require_type
from dq2mc_ft.models import parsing
from dq2mc_ft.models.problem import Problem
from dq2mc_ft.models.study import Study

CHECKPOINT_SECONDS = 2.0
_WORK_PER_SAVE = 50
"""Saves are also spaced by this many times their own duration."""

_HEAVY_TAILS = (
    "with the complex field, the double occupancy and the structure factor have heavy tails, so "
    "their errors may be too small. The real field is better for them."
)


def dqmc(
    study: Study,
    *,
    sweeps: int,
    field: str = "real",
    splitting: str = "symmetric",
    seed: int | None = None,
    warm_up: int | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> DqmcResult:
    """Sample the study's model on one thread, and measure on every slice.

    Args:
        study: Only its model and ensemble matter.
        sweeps: Measured sweeps. Each proposes every field once.
        field: "real", as DQMC codes use, or "complex", as the circuits do.
        splitting: "symmetric", or "asymmetric" to measure beside the vertex as the circuits do.
        seed: Makes the run repeat. The result holds the seed that was used.
        warm_up: Sweeps to discard first. By default a tenth as many, and at least 20.
        checkpoint: A file to save to every few seconds, and to resume from if it exists.
        progress: Show a bar on stderr.
    """
    require_type("study", study, Study, "pass a Study")
    sweeps = parsed("sweeps", sweeps, parsing.count(MAX_SWEEPS, MIN_SWEEPS))
    if warm_up is not None:
        warm_up = parsed("warm_up", warm_up, parsing.count(MAX_SWEEPS, 0))
    settings = {
        **problem_settings(study),
        "field": parsed("field", field, parsing.choice("real", "complex")),
        "splitting": parsed("splitting", splitting, parsing.choice("symmetric", "asymmetric")),
        "seed": arguments.parsed_seed(seed),
        "warm_up": warm_up,
    }
    path = None if checkpoint is None else parsed("checkpoint", checkpoint, arguments.file_path)
    require_feasible(study.problem, settings["field"])
    require_affordable(study.problem, sweeps)
    state = None if path is None else load(path, settings)
    with threadpool_limits(1):
        state = state or _first_state(study.problem, settings, sweeps)
        if state.measured < sweeps:
            _advance(study.problem, state, sweeps, path, progress)
    return _result(study, state, sweeps)


def _first_state(problem: Problem, settings: dict[str, Any], sweeps: int) -> State:
    defaults = {"seed": secrets.randbelow(2**32), "warm_up": arguments.default_warm_up(sweeps)}
    settings = {name: defaults[name] if v is None else v for name, v in settings.items()}
    rng = np.random.Generator(np.random.PCG64(settings["seed"]))
    walker = new_walker(problem, settings["field"], rng)
    series = np.empty((0, len(COLUMNS)))
    return State(settings, 0, walker.interval, walker.fields, dict(rng.bit_generator.state), series)


def _advance(problem: Problem, state: State, sweeps: int, path: str | None, progress: bool) -> None:
    """Bring the state up to this many measured sweeps."""
    settings, warm_up = state.settings, state.settings["warm_up"]
    if path:
        save(path, state)  # A path that cannot be written fails before the work.
    compile_kernels(settings["field"])
    rng = np.random.Generator(np.random.PCG64())
    rng.bit_generator.state = state.generator
    decoupling = decouple(problem, settings["field"])
    walker = Walker(
        problem,
        decoupling,
        state.fields.copy(),
        forward=state.done % 2 == 0,
        interval=state.interval,
    )
    meter = Meter(problem, decoupling, symmetric=settings["splitting"] == "symmetric")
    state.series = np.resize(state.series, (sweeps, len(COLUMNS)))
    total, latest = warm_up + sweeps, attrs.evolve(state)
    next_save = time.monotonic() + CHECKPOINT_SECONDS
    hidden = None if progress else True
    options = {"initial": state.done, "total": total, "delay": 1, "leave": False, "disable": hidden}
    try:
        for sweep in tqdm(range(state.done, total), "sweeps", **options):
            start, meter.seconds = time.thread_time(), 0.0
            flips = walker.sweep(rng, meter if sweep >= warm_up else None)
            seconds = time.thread_time() - start - meter.seconds
            if sweep >= warm_up:
                extras = (flips / problem.n_st, walker.drift, seconds, meter.seconds)
                state.series[sweep - warm_up] = (*meter.take(), *extras)
            # One assignment, so that an interrupt finds a whole state.
            latest = State(
                settings,
                sweep + 1,
                walker.interval,
                walker.fields.copy(),
                dict(rng.bit_generator.state),
                state.series,
            )
            if path and (now := time.monotonic()) >= next_save:
                save(path, latest)
                next_save = now + max(CHECKPOINT_SECONDS, _WORK_PER_SAVE * (time.monotonic() - now))
    finally:
        if path:
            save(path, latest)
    state.done, state.interval = latest.done, latest.interval


def _result(study: Study, state: State, sweeps: int) -> DqmcResult:
    series = dict(zip(COLUMNS, state.series[:sweeps].T, strict=True))
    if not np.isfinite(state.series[:sweeps]).all():
        raise InputError(f"dtau = {study.dtau:g}: the run lost all precision. Use a smaller one.")
    if abs(series["sign"].sum()) < 1e-9:
        raise InputError(
            f"sweeps = {sweeps:,}: their signs cancel exactly, so there is no mean. Use more."
        )
    observables = Observables(*(reweighted(series[name], series["sign"]) for name in OBSERVABLES))
    sign = reweighted(series["sign"], np.ones(sweeps))
    drift = float(series["drift"].max())
    warnings = doubts(observables, sign, drift, sweeps)
    if state.settings["field"] == "complex" and study.U:
        warnings += (_HEAVY_TAILS,)
    return DqmcResult(
        study=study,
        **{name: state.settings[name] for name in ("field", "splitting", "seed", "warm_up")},
        sweeps=sweeps,
        observables=observables,
        average_sign=sign.mean,
        average_sign_error=sign.error,
        acceptance=float(series["acceptance"].mean()),
        drift=drift,
        stabilisation_interval=state.interval,
        seconds_per_sweep=float(series["seconds"].mean()),
        seconds_per_measurement=float(series["measurement_seconds"].mean()),
        warnings=warnings,
    )
