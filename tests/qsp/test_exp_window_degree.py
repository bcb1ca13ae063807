"""The closed-form degree, held against least degrees, built degrees, a proof and the asymptote."""

import itertools
import math

import numpy as np
import pytest
import sympy
from numpy.polynomial.chebyshev import chebvander
from scipy.integrate import quad
from scipy.optimize import linprog

from dq2mc_ft.qsp.exp_window import ExpWindow, build_at_degree, exp_window_degree
from tests.qsp.exp_window_minimax import window_exists
from tests.qsp.exp_window_proof import proven_degree
from tests.qsp.least_built import least_built_degree

slow = pytest.mark.slow

# Amplitude, slope, and the least, built and closed-form degrees at edge 0.4 and tolerance
# amplitude/1000, as docs/exp-window.md prints them.
TABLE = [
    (0.5, 8, 24, 24, 30),
    (0.5, 16, 44, 46, 54),
    (0.5, 32, 84, 84, 98),
    (0.5, 64, 164, 164, 188),
    (0.9, 8, 64, 64, 78),
    (0.9, 16, 122, 122, 150),
    (0.9, 32, 240, 242, 290),
    (0.9, 64, 472, 480, 574),
]


def window_at(gap_ratio, edge, amplitude, tolerance):
    """The window with slope·edge = gap_ratio·ln(1/amplitude)."""
    return ExpWindow(-gap_ratio * math.log(amplitude) / edge, edge, amplitude, tolerance)


def assert_envelopes_built_degree(window):
    built = least_built_degree(window)
    relative = window.tolerance / window.amplitude
    is_smooth = built * window.edge >= 12 or (relative <= 1e-3 and window.amplitude <= 0.6)
    assert built <= window.degree, window
    if built >= 40 and is_smooth:
        assert window.degree <= 1.3 * built, window
    else:
        assert window.degree <= 3.2 * built + 2, window


def least_error_by_linear_programme(slope, edge, amplitude, degree):
    """The least error on a grid with |P| ≤ 1 there, in thousandths of the amplitude."""
    spread = (1 - np.cos(np.linspace(0, np.pi, 4 * degree + 200))) / 2
    outside, gap = edge + (1 - edge) * spread, edge * spread
    unit = amplitude / 1000
    fit = chebvander(outside, degree)[:, ::2] / unit
    bound = chebvander(gap, degree)[:, ::2]
    target = amplitude * np.exp(-slope * (outside - edge)) / unit
    ones = np.ones((len(spread), 1))
    result = linprog(
        np.eye(degree // 2 + 2)[-1],
        A_ub=np.block([[fit, -ones], [-fit, -ones], [bound, 0 * ones], [-bound, 0 * ones]]),
        b_ub=np.concatenate([target, -target, np.ones(2 * len(gap))]),
        bounds=(None, None),
    )
    assert result.success
    return result.fun


@pytest.mark.parametrize(
    ("amplitude", "slope", "least"),
    [pytest.param(*row[:3], marks=[slow] if row[2] > 100 else []) for row in TABLE[:-1]],
)
def test_least_degrees_in_the_table_by_linear_programme(amplitude, slope, least):
    assert least_error_by_linear_programme(slope, 0.4, amplitude, least) <= 1
    assert least_error_by_linear_programme(slope, 0.4, amplitude, least - 2) > 1


@pytest.mark.parametrize(("amplitude", "slope", "least", "built", "closed"), TABLE)
def test_built_and_closed_form_degrees_in_the_table(amplitude, slope, least, built, closed):
    window = ExpWindow(slope, 0.4, amplitude, amplitude / 1000)
    found = least_built_degree(window)
    assert least <= found <= 1.05 * least
    assert found <= window.degree <= 1.3 * found
    assert (found, window.degree) == (built, closed)


@pytest.mark.parametrize("amplitude", [0.1, 0.5, 0.95])
@pytest.mark.parametrize(("gap_ratio", "edge"), [(2, 0.1), (2, 0.9), (6, 0.4), (30, 0.9)])
@pytest.mark.parametrize("relative", [0.02, 1e-5, 1e-12])
def test_envelopes_built_degrees(gap_ratio, edge, amplitude, relative):
    assert_envelopes_built_degree(window_at(gap_ratio, edge, amplitude, relative * amplitude))


@slow
@pytest.mark.parametrize(("amplitude", "relative"), [(0.1, 8e-4), (0.5, 1e-3), (0.95, 1e-5)])
def test_envelopes_built_degrees_where_only_the_slope_term_counts(amplitude, relative):
    assert_envelopes_built_degree(window_at(1000, 0.9, amplitude, relative * amplitude))


@pytest.mark.parametrize("gap_ratio", [3.4, 3.6, 3.8, 4.0, 4.2])
def test_builds_where_the_closed_form_has_least_margin(gap_ratio):
    for depth in np.linspace(6.4, 9.4, 11):
        window = window_at(gap_ratio, 0.03, 0.95, math.exp(-depth))
        assert build_at_degree(window, window.degree) is not None, window


def random_windows(seed, count, max_degree):
    """Windows over the whole domain, a share of them on its boundary. None was used in the fit."""
    rng = np.random.default_rng(seed)

    def log_uniform(low, high):
        return float(np.clip(low * (high / low) ** rng.uniform(-0.1, 1.1), low, high))

    while count:
        amplitude = 1.05 - log_uniform(0.1, 0.95)
        amplitude = min(max(amplitude, 0.1), 0.95)
        tolerance = max(amplitude * 0.02 ** log_uniform(1, 7.7), 1e-13)
        window = window_at(log_uniform(2, 300), log_uniform(0.02, 0.9), amplitude, tolerance)
        if window.degree <= max_degree:
            count -= 1
            yield window


@slow
@pytest.mark.parametrize("seed", range(1000, 1004))
def test_envelopes_built_degrees_at_random(seed):
    for window in random_windows(seed, count=60, max_degree=700):
        assert_envelopes_built_degree(window)


@slow
def test_builds_at_the_closed_form_degree_at_random():
    windows = random_windows(2000, count=600, max_degree=1500)
    assert [w for w in windows if build_at_degree(w, w.degree) is None] == []


@pytest.mark.parametrize(
    ("amplitude", "slope", "least"),
    [pytest.param(*row[:3], marks=[slow] if row[2] > 130 else []) for row in TABLE],
)
def test_least_degrees_in_the_table_by_arbitrary_precision_exchange(amplitude, slope, least):
    assert window_exists(slope, 0.4, amplitude, amplitude / 1000, least, ceiling=1)
    assert not window_exists(slope, 0.4, amplitude, amplitude / 1000, least - 2, ceiling=1)


@pytest.mark.parametrize(
    ("gap_ratio", "edge", "amplitude", "digits"),
    [
        (3, 0.5, 0.5, 20),
        (2, 0.9, 0.95, 40),
        *[
            pytest.param(*case, marks=slow)
            for case in [
                (2, 0.15, 0.7, 20),
                (4, 0.3, 0.1, 20),
                (40, 0.9, 0.3, 20),
                (2, 0.35, 0.95, 40),
                (10, 0.8, 0.5, 40),
                (2, 0.9, 0.1, 80),
                (3, 0.7, 0.9, 80),
                (7, 0.9, 0.5, 80),
                (2, 0.9, 0.95, 160),
            ]
        ],
    ],
)
def test_envelopes_least_degrees_beyond_double_precision(gap_ratio, edge, amplitude, digits):
    window = window_at(gap_ratio, edge, amplitude, sympy.Float(10) ** -digits)
    problem = window.slope, edge, amplitude, f"1e-{digits}"
    assert window_exists(*problem, window.degree)
    assert not window_exists(*problem, 2 * math.ceil(window.degree / 2.6) - 2)


@pytest.mark.parametrize(("max_amplitude", "min_depth"), [(0.5, 200), (0.95, 400)])
def test_lies_above_the_proven_bound(max_amplitude, min_depth):
    """Where edge ≤ 0.2, slope·edge ≥ 200·ln(1/amplitude) and ln(1/tolerance) ≥ min_depth."""
    for gap_ratio, edge, amplitude, depth in itertools.product(
        [200, 1e4, 1e10], [1e-3, 0.05, 0.2], [0.1, 0.3, max_amplitude], [min_depth, 3000, 1e6]
    ):
        window = window_at(gap_ratio, edge, amplitude, sympy.exp(sympy.Float(-depth)))
        proven = proven_degree(window.slope, edge, amplitude, -depth)
        assert proven <= window.degree <= 1.15 * proven, window


@pytest.mark.parametrize(("amplitude", "slope", "least"), [row[:3] for row in TABLE])
def test_proven_bound_is_not_below_least_degrees(amplitude, slope, least):
    assert proven_degree(slope, 0.4, amplitude, math.log(amplitude / 1000)) >= least


@pytest.mark.parametrize("amplitude", [0.1, 0.95])
@pytest.mark.parametrize("edge", [0.01, 0.5, 0.9])
@pytest.mark.parametrize("gap_ratio", [2, 5, 1e9])
def test_envelopes_the_asymptotic_rate(gap_ratio, edge, amplitude):
    slope = -gap_ratio * math.log(amplitude) / edge
    stretch = math.log((1 - (1 - amplitude) / 50) / amplitude) / slope

    def smooth_part(x):
        s = edge - stretch * x
        return stretch * math.sqrt((s + edge - stretch) / (s + edge) / (1 - s**2))

    rate, _ = quad(smooth_part, 0, 1, weight="alg", wvar=(-0.5, 0.5))
    degree = exp_window_degree(slope, edge, amplitude, sympy.Float("1e-90000"))
    assert 1.03 <= degree * rate / (90_000 * math.log(10)) <= 1.2
