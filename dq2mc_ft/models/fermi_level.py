"""The μ of a projection. No average depends on it, but κ_log does.

M is well conditioned only if exactly the occupied orbitals grow along the strip. So μ must lie in
the gap of the interacting model, which is not that of K.
"""

import numpy as np
from numpy.typing import NDArray

_MOST_LEVELS = 4096
_LEAST_PAIRING = 1e-6


def fermi_level(levels: NDArray[np.float64], particles: int, strength: float) -> float:
    """μ of BCS mean-field theory, for the rising levels of K and a Hubbard term of this |U|.

    |det M|² is the weight of the attractive model at either sign of U, hence BCS.
    """
    filling, level = particles / len(levels), float(levels[particles - 1 : particles + 1].mean())
    is_symmetric = filling == 0.5 and np.ptp(levels + levels[::-1]) <= 1e-10 * np.ptp(levels)
    if is_symmetric or strength <= 1e-6 * np.ptp(levels):
        return level
    if (paired := _paired_level(levels - level, filling, strength)) is not None:
        level += paired
    # Below the mean of the occupied levels, those orbitals cannot all grow.
    return max(level + strength * (0.5 - filling), float(levels[:particles].mean()))


def _paired_level(levels: NDArray[np.float64], filling: float, strength: float) -> float | None:
    """μ less the Hartree term, from the gap and number equations. None if nothing pairs."""
    from scipy.optimize import brentq

    parts = np.array_split(levels / strength, min(len(levels), _MOST_LEVELS))
    energies, weights = np.array([(part.mean(), len(part) / len(levels)) for part in parts]).T
    reach = 1 / min(filling, 1 - filling)

    def level(pairing: float) -> float:
        def excess(mu: float) -> float:
            return float(0.5 - weights @ ((energies - mu) / np.hypot(energies - mu, pairing)) / 2)

        ends = energies[0] - reach, energies[-1] + reach
        return float(brentq(lambda mu: excess(mu) - filling, *ends, xtol=1e-15))

    def gain(pairing: float) -> float:
        return float(weights @ (0.5 / np.hypot(energies - level(pairing), pairing))) - 1

    if gain(_LEAST_PAIRING) <= 0:
        return None
    # Rounded, so that every machine finds the same model.
    return strength * round(level(brentq(gain, _LEAST_PAIRING, 1)), 4)
