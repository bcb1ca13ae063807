"""A walker with its global moves and its measurements, one sweep at a time."""

import time

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.classical.dqmc.correlators import MEASURING_PERIOD, Correlators, Target
from dq2mc_ft.classical.dqmc.global_moves import global_move
from dq2mc_ft.classical.dqmc.measurement import OBSERVABLES, Meter
from dq2mc_ft.classical.dqmc.sectors import steadiness, up_spins
from dq2mc_ft.classical.dqmc.walker import Walker

COLUMNS = (
    *OBSERVABLES,
    *("sign", "acceptance", "drift", "seconds", "measurement_seconds"),
    *("up_spins", "steadiness", "global_acceptance", "value", "value_imaginary", "value_sign"),
)
"""What a measured sweep records. The last six are NaN where the sweep did not measure them."""


class Sampler:
    """Runs the sweeps of `dqmc`.

    Args:
        target: The correlator to measure, if any.
        symmetric: Measure halfway through e^{−ΔτK}.
        reweighted: Multiply each measurement by the weight's phase.
    """

    def __init__(
        self, walker: Walker, target: Target | None, *, symmetric: bool, reweighted: bool = True
    ) -> None:
        self.walker, self._target = walker, target
        self._symmetric, self._reweighted = symmetric, reweighted
        self._meter = Meter(walker.slices, symmetric=symmetric, reweighted=reweighted)

    def discard(self, sweep: int, rng: np.random.Generator) -> None:
        self.walker.sweep(rng)
        global_move(self.walker, sweep, rng)

    def measure(self, sweep: int, rng: np.random.Generator) -> NDArray[np.float64]:
        """The row of `COLUMNS` for the sweep of this number."""
        walker, meter = self.walker, self._meter
        start, meter.seconds = time.thread_time(), 0.0
        share, drift = walker.sweep(rng, meter) / walker.problem.n_fields, walker.drift
        moved = global_move(walker, sweep, rng)
        updated, value = time.thread_time(), (np.nan,) * 3
        if self._target and sweep % MEASURING_PERIOD == 0:
            phase = walker.phase if self._reweighted else 1.0
            correlators = Correlators(walker, symmetric=self._symmetric)
            found = phase * correlators.estimate(*self._target, averaged=self._reweighted)
            value = found.real, found.imag, phase.real
        seconds = updated - start - meter.seconds, time.thread_time() - updated + meter.seconds
        sectors = up_spins(walker), steadiness(walker), np.nan if moved is None else moved
        return np.array([*meter.take(), share, drift, *seconds, *sectors, *value])
