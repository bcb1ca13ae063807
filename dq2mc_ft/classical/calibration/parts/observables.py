"""Every observable's value, spread and autocorrelation, with each of the two fields.

The circuits estimate the full space-time average with the complex field. `dqmc` has an estimator
of its own, with the real field. Both are measured beside the vertex, as the circuits do.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import asdict
from numpy.typing import NDArray

from dq2mc_ft.classical.arguments import default_warm_up
from dq2mc_ft.classical.calibration import keys
from dq2mc_ft.classical.calibration.record import Measured
from dq2mc_ft.classical.calibration.singular_value import lanczos, solver_of
from dq2mc_ft.classical.calibration.summary import (
    autocorrelation,
    near_poles,
    spread_of,
)
from dq2mc_ft.classical.compiled import Matrix
from dq2mc_ft.classical.dqmc.correlators import MEASURING_PERIOD, Correlators, measured_name
from dq2mc_ft.classical.dqmc.global_moves import global_move, warm
from dq2mc_ft.classical.dqmc.measurement import Meter
from dq2mc_ft.classical.dqmc.sectors import is_conserved, seldom_changed, steadiness, up_spins
from dq2mc_ft.classical.dqmc.start import new_walker, slices_of
from dq2mc_ft.classical.dqmc.tails import heavy_tailed, missed_tail, tail_exponent
from dq2mc_ft.classical.dqmc.walker import Walker
from dq2mc_ft.classical.interaction import decoupled_interaction, with_interaction
from dq2mc_ft.classical.statistics import correlated_mean, mean_with_modes
from dq2mc_ft.models.problem import Problem

Rows = NDArray[np.float64]
Momenta = Iterable[keys.Momentum]

_LOCAL = ("density", "double-occupancy", "kinetic-energy")
_CORRELATORS = ("spin", "charge", "pair", "bubble", "greens")
_LINEAR_IN_G = ("density", "kinetic-energy", "greens")


def _twins(problem: Problem) -> list[Problem]:
    """The problem, and that of −U if the same fields serve it."""
    if not keys.serves_both_signs(problem):
        return [problem]
    strength = decoupled_interaction(problem) or 0.0
    return [problem, with_interaction(problem, -math.copysign(strength, problem.U))]


def _correlators(problem: Problem, field: str, momenta: Momenta) -> dict[str, tuple[Any, ...]]:
    """By key: which twin it is of, what to measure, and the momentum."""
    return {
        keys.key(twin, observable, momentum): (number, name, momentum)
        for number, twin in enumerate(_twins(problem))
        for observable in _CORRELATORS
        for momentum in keys.momenta(problem, momenta)
        if (name := measured_name(twin, observable, field))
    }


def _locals(problem: Problem) -> list[str]:
    return [keys.key(twin, name, None) for twin in _twins(problem) for name in _LOCAL]


class _Meters:
    """An observer, and all that is measured on one walker."""

    def __init__(self, walker: Walker, field: str, momenta: Momenta) -> None:
        self._walker, self._is_classical = walker, field == "real"
        self._spins = [slices_of(twin, field) for twin in _twins(walker.problem)]
        self._meters = [Meter(spins, symmetric=False) for spins in self._spins]
        self.listed = list(_correlators(walker.problem, field, momenta).values())

    def __call__(self, indices: range, history: Matrix, phases: Matrix | None) -> None:
        for meter in self._meters:
            meter(indices, history, phases)

    def local(self) -> list[float]:
        """The last pass's mean phase, then each local observable times the phase."""
        taken = np.array([meter.take() for meter in self._meters])
        return [taken[0, -1], *taken[:, : len(_LOCAL)].ravel()]

    def correlated(self) -> Rows:
        """The phase, then each correlator, as real and imaginary parts."""
        found = Correlators(self._walker, symmetric=False, full=not self._is_classical)
        values = (
            found.estimate(name, momentum, averaged=self._is_classical, spins=self._spins[twin])
            for twin, name, momentum in self.listed
        )
        return np.array([self._walker.phase, *values]).view(float)


def circuits_chain(
    problem: Problem, sweeps: int, rng: np.random.Generator, momenta: Momenta
) -> Rows:
    """A row for the configuration after each heat-bath sweep. It starts with σ_min."""
    walker, rows = new_walker(problem, "complex", rng), []
    meters = _Meters(walker, "complex", momenta)
    for _ in range(default_warm_up(sweeps)):
        walker.sweep(rng)
    for _ in range(sweeps):
        walker.sweep(rng)
        walker.survey(meters)
        least = lanczos(solver_of(walker).solve, (problem.shape[0], problem.model.n_sites), rng)
        rows.append([least, *meters.local(), *meters.correlated()])
    return np.array(rows)


def classical_chain(
    problem: Problem, sweeps: int, rng: np.random.Generator, momenta: Momenta
) -> Rows:
    """A row for each sweep as `dqmc` makes it. It starts with two slow modes."""
    walker, rows = new_walker(problem, "real", rng), []
    meters = _Meters(walker, "real", momenta)
    warm(walker, default_warm_up(sweeps), rng)
    skipped = np.zeros(2 * len(meters.listed) + 2)
    for sweep in range(sweeps):
        walker.sweep(rng, meters)
        global_move(walker, sweep, rng)
        correlated = skipped if sweep % MEASURING_PERIOD else meters.correlated()
        rows.append([up_spins(walker), steadiness(walker), *meters.local(), *correlated])
    return np.array(rows)


def _columns(problem: Problem, chains: list[Rows], leading: int) -> tuple[Rows, Rows, Matrix]:
    """The leading columns, those of `local`, and those of `correlated`, each by chain and sweep."""
    rows, stop = np.array(chains), leading + 1 + len(_locals(problem))
    correlated = np.ascontiguousarray(rows[..., stop:]).view(complex)
    columns = np.moveaxis(rows, -1, 0)
    return columns[:leading], columns[leading:stop], np.moveaxis(correlated, -1, 0)


def _residuals(name: str, signed: Matrix, phases: Matrix) -> tuple[complex, Matrix] | None:
    """⟨O⟩ and s(O − ⟨O⟩), if the sign is known to a third. Only `greens` stays complex."""
    sign = correlated_mean(phases.real)
    if sign.mean <= 3 * sign.error:
        return None
    mean = signed.mean() / sign.mean
    residuals = signed - mean * phases
    return (mean, residuals) if name.startswith("greens") else (mean.real, residuals.real)


def _value(mean: complex, residuals: Matrix, sign: float, modes: Iterable[Rows] = ()) -> Measured:
    error = math.hypot(*(mean_with_modes(r, modes).error for r in (residuals.real, residuals.imag)))
    return Measured.rounded(abs(mean) if np.iscomplexobj(residuals) else mean.real, error / sign)


def _with_tail(value: Measured, residuals: Matrix, sign: float) -> Measured:
    """With the error that `dqmc` gives an estimator that has a pole."""
    return Measured.rounded(value.value, value.error + missed_tail(residuals.real.ravel()) / sign)


def _with_poles(problem: Problem, field: str, momenta: Momenta) -> set[str]:
    """The keys whose estimators have a heavy tail."""
    twins = _twins(problem)
    heavy = [heavy_tailed(slices_of(twin, field), field) for twin in twins]
    listed = _correlators(problem, field, momenta)
    return {key for key, (twin, name, _) in listed.items() if name in heavy[twin]} | {
        keys.key(twin, "double-occupancy", None)
        for twin, names in zip(twins, heavy, strict=True)
        if "double_occupancy" in names
    }


def _unsampled(problem: Problem, counts: Rows, momenta: Momenta) -> set[str]:
    """The keys that count changes of sector, if the chains made too few."""
    slices = [slices_of(twin, "real") for twin in _twins(problem)]
    if not seldom_changed(slices[0], counts):
        return set()
    listed = _correlators(problem, "real", momenta)
    return {key for key, (twin, name, q) in listed.items() if is_conserved(slices[twin], (name, q))}


def _plain_spread(values: Matrix) -> Measured:
    real, imaginary = spread_of(values.real), spread_of(values.imag)
    return Measured.rounded(
        math.hypot(real.value, imaginary.value), max(real.error, imaginary.error)
    )


def _as_json(entries: dict[str, dict[str, Measured]]) -> dict[str, Any]:
    """A pair of numbers each, since there are many."""
    return {
        name: {what: [found.value, found.error] for what, found in entry.items()}
        for name, entry in entries.items()
    }


def circuits_summary(problem: Problem, chains: list[Rows], momenta: Momenta) -> dict[str, Any]:
    """An estimator in G² has no finite variance, so its spread leaves out the least σ_min."""
    (least,), (_, *local), (phases, *correlated) = _columns(problem, chains, 1)
    exponent, entries = tail_exponent(problem), {}
    poles, sign = _with_poles(problem, "complex", momenta), phases.real.mean()
    # The first part has the spreads of the local observables.
    for name, signed in zip(_locals(problem), local, strict=True):
        entries[name] = {"autocorrelation": autocorrelation(signed)}
    for name, values in zip(_correlators(problem, "complex", momenta), correlated, strict=True):
        entry = entries[name] = {"autocorrelation": autocorrelation(values.real)}
        is_linear = name.startswith(_LINEAR_IN_G)
        if is_linear:
            entry["spread"] = _plain_spread(values)
        else:
            entry["spread"], entry["discard_bias"] = near_poles(values.real, least, exponent)
        if found := _residuals(name, phases * values, phases):
            if name.startswith("bubble"):  # The real field has better values of the others.
                value = _value(*found, sign)
                entry["value"] = _with_tail(value, found[1], sign) if name in poles else value
            if not problem.sign_free:
                entry["reweighted_spread"] = (
                    _plain_spread(found[1])
                    if is_linear
                    else near_poles(found[1], least, exponent)[0]
                )
    return {"entries": _as_json(entries)}


def classical_summary(problem: Problem, chains: list[Rows], momenta: Momenta) -> dict[str, Any]:
    """The spreads are plain standard deviations, as a run of `dqmc` reports them."""
    modes, (signs, *local), correlated = _columns(problem, chains, 2)
    phases, *values = correlated[..., ::MEASURING_PERIOD]
    names = _locals(problem), _correlators(problem, "real", momenta)
    series = [
        *((name, signed, signs, 1) for name, signed in zip(names[0], local, strict=True)),
        *((n, phases * v, phases, MEASURING_PERIOD) for n, v in zip(names[1], values, strict=True)),
    ]
    poles, unsampled = _with_poles(problem, "real", momenta), _unsampled(problem, modes[0], momenta)
    entries = {}
    for name, signed, weights, period in series:
        if name not in unsampled and (found := _residuals(name, signed, weights)):
            sign, spread = weights.real.mean(), _plain_spread(found[1])
            value = _value(*found, sign, modes[..., ::period])
            time = (
                max(signed.size * (sign * value.error / spread.value) ** 2, 1)
                if spread.value
                else 1
            )
            error = time * math.sqrt(2 * (10 * time + 1) / signed.size)
            times = Measured.rounded(period * time, period * error)
            value = _with_tail(value, found[1], sign) if name in poles else value
            entries[name] = {"value": value, "spread": spread, "autocorrelation": times}
    mean = mean_with_modes(signs, modes)
    return {
        "average_sign": asdict(Measured.rounded(mean.mean, mean.error)),
        "entries": _as_json(entries),
    }
