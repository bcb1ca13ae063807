"""Moves between sectors of particle number and Sᶻ.

When cold, a real field fixes the number of up spins, and single flips cannot change it. A *line*
is one site's field on every slice. Negating it turns an empty site into a full one, or an up spin
into a down spin (Scalettar, Noack and Singh, Phys. Rev. B 44, 10502).
"""

import numpy as np

from dq2mc_ft.classical.dqmc.walker import Walker

GLOBAL_PERIOD = 2
"""Sweeps for each global move, which costs about 0.4 of one."""

_SHARE_OF_WHOLE_FLIPS = 1 / 8
_PREFERENCE = 0.4
"""A line's chance goes as e^{this · |Σ_τ exponent|}. Steady lines are accepted far more often."""


def global_move(walker: Walker, sweep: int, rng: np.random.Generator) -> bool | None:
    """After this sweep, try to negate one line or all. None if no move is due.

    Negating a line leaves its chance of being chosen as it was, so the proposal is symmetric.
    """
    if sweep % GLOBAL_PERIOD or walker.problem.trial is not None:
        return None
    slices, values = walker.slices, walker.values
    exponents = slices.real_exponents(values)
    lines = exponents.any(axis=0)
    if not lines.any():
        return None
    # With two flavours, negating every line would only swap them.
    if rng.random() >= _SHARE_OF_WHOLE_FLIPS or slices.n_flavours > 1:
        scores = np.where(lines, _PREFERENCE * np.abs(exponents.sum(axis=0)), -np.inf)
        chosen = np.argmax(scores + rng.gumbel(size=scores.shape))
        lines = np.arange(lines.size).reshape(lines.shape) == chosen
    return walker.propose(np.where(lines, slices.negated(values), values), rng)


def warm(walker: Walker, sweeps: int, rng: np.random.Generator) -> None:
    """Sweep with global moves, and measure nothing."""
    for sweep in range(sweeps):
        walker.sweep(rng)
        global_move(walker, sweep, rng)
