"""The interval 1/κ ≤ |x| ≤ 1, on which the logarithm and the inverse are approximated.

Both are Chebyshev sums in w = (1 + a² − 2x²)/(1 − a²), a = 1/κ, which maps it to [−1, 1].
"""

import numpy as np
from numpy.typing import NDArray

from dq2mc_ft.errors import InputError
from dq2mc_ft.symbolic import Real, atanh, has_symbols, is_positive_number

CEILING = 0.99
"""The largest |P| allowed; phase solvers lose accuracy as it nears 1."""


def convergence_rate(kappa: Real) -> Real:
    """θ = ln((κ+1)/(κ−1)): each further term lowers the error by ρ = e^{−θ}."""
    return 2 * atanh(1 / kappa)


def chebyshev_angle(x: NDArray[np.float64], kappa: float) -> NDArray[np.complex128]:
    """φ with cos φ = w(x); imaginary for |x| < 1/κ. Going through w would lose κ² in accuracy."""
    cutoff = 1 / kappa
    return np.asarray(2 * np.arcsin(np.sqrt((x**2 - cutoff**2) / (1 - cutoff**2) + 0j)))


def check_interval(kappa: Real, tolerance: Real) -> None:
    """Reject numbers for which the closed forms do not hold."""
    if not has_symbols(kappa) and not (is_positive_number(kappa) and kappa > 1):
        raise InputError(f"kappa = {kappa}: give a finite number above 1.")
    if not has_symbols(tolerance) and not (
        is_positive_number(tolerance) and float(tolerance) <= 0.5
    ):
        raise InputError(f"tolerance = {tolerance}: give a number above 0 and at most 0.5.")
