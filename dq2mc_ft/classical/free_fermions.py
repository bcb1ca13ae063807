"""Closed forms from the spectrum of K, at any size."""

import math

import numpy as np

from dq2mc_ft.models.problem import Problem


def log_z0(problem: Problem) -> float:
    """ln det(1 + e^{−βK}). By Hölder's inequality no |det M_Φ| exceeds Z₀."""
    return float(np.logaddexp(0, -problem.beta * problem.model.spectrum()).sum())


def least_free_singular_value(problem: Problem) -> float:
    """σ_min(M) at λ = 0: the least |1 − e^{iω} e^{−Δτε}|, at the first Matsubara frequency."""
    exponents = -problem.dtau * problem.model.spectrum()
    return float(np.abs(np.expm1(exponents + 1j * math.pi / problem.n_slices)).min())


def log_sharp_success_bound(problem: Problem) -> float:
    """A lower bound on ln E_Φ[|det M_Φ|²/Z₀²], with Φ uniform. It holds at any filling.

    The mean of det M_Φ · e^{−iλΣΦ/2} is cos(λ/2)^{N_st} Z₀, and Jensen's inequality bounds the mean
    square by its square.
    """
    return 2 * problem.n_st * math.log(abs(math.cos(problem.field_angle / 2)))


def log_success_bound(problem: Problem) -> float:
    """The bound that estimates use: for the exact coupling, the simpler and weaker −β|U|N_s/4."""
    if problem.coupling == "exact":
        return -problem.dtau * abs(problem.U) * problem.n_st / 4
    return log_sharp_success_bound(problem)
