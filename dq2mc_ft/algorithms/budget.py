"""From a total-variation error to every tolerance of the determinant oracle.

The oracle gives fields Φ the amplitude a_Φ e^{r_Φ} + e_Φ in place of a_Φ. The logarithm causes the
relative error r. The window and the rotations cause the additive error e, which post-selection
magnifies. With |r| ≤ η and |e| ≤ δ, the total-variation error is at most e^η − 1 + δ/√p_succ.
"""

import math
from collections.abc import Callable

from dq2mc_ft.bloqs.action_matrix import ActionMatrix
from dq2mc_ft.bloqs.cost import logical_cost
from dq2mc_ft.bloqs.determinant import DeterminantOracle
from dq2mc_ft.bloqs.qsvt import sensitivity
from dq2mc_ft.bloqs.rotation import DEFAULT_EPS
from dq2mc_ft.bloqs.stage import synthesis_error
from dq2mc_ft.qsp.exp_window import MAX_EDGE, min_edge_exponent
from dq2mc_ft.qsp.logarithm import LogPolynomial
from dq2mc_ft.symbolic import Real, exp, settle, wide

# The log degree goes as the logarithm of a modest number and the others as that of a huge one, so
# a larger share buys the most there.
LOG_SHARE = 0.7
KINETIC_SHARE = 0.1
WINDOW_SHARE = 0.1
ROTATION_SHARE = 0.1

LOOSEST_EPSILON = 0.05
"""A looser request gets this, which keeps the window's amplitude well below 1."""

LEAST_KAPPA = 1.1
"""The polynomials need an interval of some width; κ_log is 1 for one free site."""

ActionBuilder = Callable[[Real, Real], ActionMatrix]
"""U_M from its relative tolerance and its rotation precision."""


def budgeted_oracle(
    build_action: ActionBuilder,
    *,
    kappa: float,
    log_ceiling: float,
    peak_amplitude: float,
    log_p_succ: float,
    epsilon: Real,
) -> DeterminantOracle:
    """An oracle that prepares p_Φ within `epsilon`, if it succeeds with at least e^{log_p_succ}."""
    epsilon, kappa = min(epsilon, LOOSEST_EPSILON), max(kappa, LEAST_KAPPA)
    sketch = build_action(0.5, DEFAULT_EPS)
    n_st, log_alpha_m = math.prod(sketch.shape), math.log(sketch.alpha)

    slack = math.log1p((LOG_SHARE + KINETIC_SHARE) * epsilon)
    per_value = slack / n_st / (LOG_SHARE + KINETIC_SHARE)
    # The even window has a kink at 0. If the heaviest fields sit too near it, move the logarithm.
    room = min_edge_exponent(peak_amplitude) + slack
    offset = max(0.0, (room + log_ceiling) / n_st - log_alpha_m)
    # It also needs room above its edge, which only a deeper logarithm gives.
    depth = offset + log_alpha_m - log_ceiling / n_st
    while (
        logarithm := LogPolynomial(kappa, LOG_SHARE * per_value, offset)
    ).scale * MAX_EDGE < depth:
        kappa *= 1.1
    kinetic = settle(
        wide(KINETIC_SHARE * per_value) / logarithm.scale / sensitivity(logarithm.degree)
    )

    additive = wide(epsilon) * exp(log_p_succ / 2)

    def oracle(rotation_eps: Real) -> DeterminantOracle:
        action = build_action(kinetic, rotation_eps)
        window = settle(WINDOW_SHARE * additive)
        return DeterminantOracle(
            action, logarithm, log_ceiling, peak_amplitude, window, rotation_eps
        )

    rotations = logical_cost(oracle(DEFAULT_EPS)).rotations
    return oracle(settle(ROTATION_SHARE * additive / rotations))


def total_variation_bound(oracle: DeterminantOracle, log_p_succ: float) -> float:
    """The bound that the oracle's own declared errors give."""
    relative = math.prod(oracle.action_matrix.shape) * oracle.log.approximation_error
    additive = wide(oracle.exp_tolerance) + synthesis_error(oracle)
    return float(math.expm1(relative) + additive * exp(-log_p_succ / 2))
