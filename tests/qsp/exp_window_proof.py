"""The degree of the explicit construction in docs/exp-window.md: a proven upper bound."""

import math

from scipy.optimize import brentq


def proven_degree(slope, edge, amplitude, log_tolerance):
    """A degree at which the window exists. Each of three errors gets a third of the tolerance."""
    log_share = log_tolerance - math.log(3)
    # Truncation may raise the peak by one share of the tolerance.
    peak = 1 - (1 - amplitude) / 50 - math.exp(log_share)
    frequency = slope * bandwidth(math.log(peak / amplitude), log_share - math.log(amplitude))
    return truncation_degree(frequency, log_share) + step_degree(edge, log_share - math.log(2))


def rising_degree(slope, edge, amplitude, log_tolerance):
    """The same argument for a rising window, in the angle θ with s = cos θ.

    The target is an exponential in θ, times a bell that is at most 1. On a strip of half-width η
    the bell is at most exp(b(cosh η − 1)), which bounds its frequencies.
    """
    log_share = log_tolerance - math.log(3)
    peak = 1 - (1 - amplitude) / 50 - 2 * math.exp(log_share)
    tangent = slope * math.sqrt(1 - edge**2)
    frequency = tangent * bandwidth(math.log(peak / amplitude), log_share - math.log(amplitude))
    eta = math.sqrt(-2 * log_share / slope)
    bell = (slope * (math.cosh(eta) - 1) + math.log(2 / math.expm1(eta)) - log_share) / eta
    return frequency + bell + step_degree(math.sqrt(1 - edge**2), log_share - math.log(2))


def bandwidth(log_peak, log_error):
    """A τ for which some p of bandwidth τ has this peak, and this error from e⁻ᵘ on u ≥ 0."""

    def balance(tail):
        return (1 - tail) * (log_peak - math.log1p(-tail)) + tail * (log_error - math.log(tail))

    return 1 / math.tan(math.pi / 2 * brentq(balance, 1e-30, 0.5, xtol=1e-30))


def truncation_degree(frequency, log_error):
    """The Chebyshev tail of exp(iΩs) past degree N is at most 2·exp(Ω sinh η − Nη)/(e^η − 1)."""

    def degree(eta):
        return (frequency * math.sinh(eta) + math.log(2 / math.expm1(eta)) - log_error) / eta

    return math.ceil(degree((-3 * log_error / frequency) ** (1 / 3)))


def step_degree(edge, log_error):
    """The degree of a monotone step within this error of 0 and 1 for |s| ≥ edge.

    The step integrates K(s) = T_m((1 + edge² − 2s²)/(1 − edge²))², which is at most 1 for
    |s| ≥ edge and at least exp(4mθ)/4 for |s| ≤ h, where tanh²θ = (edge² − h²)/(1 − h²).
    """
    h = edge / math.sqrt(-log_error)
    theta = math.atanh(math.sqrt((edge**2 - h**2) / (1 - h**2)))
    return 4 * math.ceil((math.log(2 / h) - log_error) / (4 * theta)) + 1
