"""Whether a chain visits the sectors of particle number and Sᶻ that matter."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.correlators import Target
from dq2mc_ft.classical.dqmc.global_moves import warm
from dq2mc_ft.classical.dqmc.slices.base import Slices
from dq2mc_ft.classical.dqmc.walker import Walker
from dq2mc_ft.classical.exact.wick import plane_wave
from dq2mc_ft.models.problem import Problem

Counts = NDArray[np.float64]
"""Numbers of up spins, with the sweep as the last axis."""

_LEAST_CHANGES = 10
_SHARP = 0.1
_REMEDY = "use more sweeps, or compare seeds."


def has_sectors(slices: Slices) -> bool:
    """Whether a field is real, at a temperature. A projection has but one sector."""
    values = slices.values_of(slices.random_fields(np.random.default_rng(0)))
    return slices.problem.trial is None and bool(slices.real_exponents(values).any())


def up_spins(walker: Walker) -> float:
    """Their number at the walker's fields."""
    return float(len(walker.greens[0]) - walker.greens[0].trace().real)


def steadiness(walker: Walker) -> float:
    """The mean square of a line's average. It shows the slow exchange of spins or pairs."""
    return float(np.mean(walker.slices.real_exponents(walker.values).mean(axis=0) ** 2))


def sector(problem: Problem, counts: Counts | float) -> Counts:
    """How far counts of up spins are from half filling. Negating every line keeps that."""
    return np.abs(np.subtract(counts, problem.model.n_sites / 2))


def _changes(problem: Problem, counts: Counts) -> int | None:
    """How often the sector changed. None if the fields fix no sector."""
    nearest = np.round(counts)
    if np.mean(np.abs(counts - nearest) < _SHARP) < 1 - _SHARP:
        return None
    return int(np.count_nonzero(np.diff(sector(problem, nearest))))


def seldom_changed(slices: Slices, counts: Counts) -> bool:
    """Whether the sector changed too few times to tell the weights of the others."""
    changes = _changes(slices.problem, counts) if has_sectors(slices) else None
    return changes is not None and changes < _LEAST_CHANGES


def is_conserved(slices: Slices, target: Target) -> bool:
    """Whether a susceptibility is the variance of the particle number or of Sᶻ.

    So is that of the staggered pairs, at half filling on a bipartite lattice.
    """
    name, (matsubara, *q) = target
    n_slices, *shape = slices.problem.measured_shape
    signs = slices.mirror if slices.pair_signs is None else slices.pair_signs
    weights = {"spin": 1.0, "charge": 1.0, "pair": signs}.get(name)
    if weights is None or matsubara % n_slices:
        return False
    wave = weights * plane_wave(tuple(shape), tuple(q))
    return bool(np.allclose(wave, wave[0]))


def _other_starts(walker: Walker, rng: np.random.Generator) -> Iterator[NDArray[np.int8]]:
    """Random fields, then the walker's own with its highest and with its lowest line negated."""
    slices, values = walker.slices, walker.values
    yield slices.random_fields(rng)
    totals = slices.real_exponents(values).sum(axis=0)
    for chosen in (totals.argmax(), totals.argmin()):
        line = np.arange(totals.size).reshape(totals.shape) == chosen
        yield slices.fields_of(np.where(line, slices.negated(values), values))


def stuck(
    walker: Walker,
    counts: Counts,
    warm_up: int,
    rng: np.random.Generator,
    *,
    counts_sectors: bool = False,
) -> Iterator[str]:
    """A warning if a chain with these counts of up spins may have missed sectors that matter.

    One that never changed sector is right if the others have little weight. Chains that start
    elsewhere then come back to it.

    Args:
        counts_sectors: The observable is constant in a sector, so even a little weight matters.
    """
    problem = walker.problem
    changes = _changes(problem, counts)
    if changes is None or changes >= _LEAST_CHANGES:
        return
    remedy = f"so the means may be off by more than their errors: {_REMEDY}"
    if changes:
        yield (
            "the chain may be stuck. Its particle number or Sz changed only "
            f"{changes} time{'s' * (changes > 1)}, {remedy}"
        )
        return
    for fields in _other_starts(walker, rng):
        other = Walker(walker.slices, fields, interval=walker.interval)
        warm(other, warm_up, rng)
        if sector(problem, round(up_spins(other))) != sector(problem, round(counts[-1])):
            yield (
                "the chain may be stuck. Its particle number and Sz never changed, and another "
                f"start settled at other values, {remedy}"
            )
            return
    if counts_sectors:
        yield (
            "the particle number and Sz never changed, and the observable depends on them alone. "
            f"Its error leaves out their rarer values, so it may be far too small: {_REMEDY}"
        )
