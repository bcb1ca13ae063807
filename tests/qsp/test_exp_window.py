"""The exponential window's builder, interface and input checks."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from numpy.polynomial.chebyshev import chebval

from dq2mc_ft.errors import InputError, TooLargeError
from dq2mc_ft.qsp import exp_window
from dq2mc_ft.qsp.exp_window import (
    ExpWindow,
    build_at_degree,
    exp_window_degree,
    min_edge_exponent,
)


def assert_meets_contract(window, coefficients):
    """Check by Clenshaw's recurrence in extended precision, off the builder's grid."""
    slope, edge, amplitude = map(np.longdouble, (window.slope, window.edge, window.amplitude))
    degree = len(coefficients) - 1
    count = min(40 * degree, 40_000) + 2000
    angles = np.random.default_rng(0).uniform(0, np.pi / 2, count)
    near_edge = edge + np.linspace(-1, 1, 4001) * min(edge, 1 - edge, 30 / degree)
    s = np.concatenate([np.sin(angles), near_edge, [0, edge, 1]]).astype(np.longdouble)
    values = chebval(s, coefficients.astype(np.longdouble))
    target = amplitude * np.exp(-slope * (s[s >= edge] - edge))
    assert not coefficients[1::2].any()
    assert np.abs(values[s >= edge] - target).max() <= window.tolerance
    assert np.abs(values).max() <= 1 - (1 - amplitude) / 50


@pytest.mark.parametrize(
    "arguments",
    [
        (8, 0.4, 0.5, 5e-4),
        (30, 0.05, 0.5, 1e-7),
        (20, 0.4, 0.5, 1e-13),
        (1.55, 0.9, 0.5, 1e-13),
        (0.114, 0.9, 0.95, 0.019),
        (0.114, 0.9, 0.95, 1e-13),
        (3, 0.2, 0.95, 1e-13),
        (30, 0.2, 0.95, 0.019),
        (100, 0.9, 0.1, 0.002),
        (256, 0.9, 0.1, 1e-13),
        pytest.param((300, 0.4, 0.5, 1e-13), marks=pytest.mark.slow),
        pytest.param((1300, 0.1, 0.5, 1e-7), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_coefficients_meet_the_contract(arguments):
    window = ExpWindow(*arguments)
    coefficients = window.coefficients()
    assert (window.parity, window.scale, window.degree % 2) == (0, 1.0, 0)
    assert len(coefficients) == window.degree + 1
    assert_meets_contract(window, coefficients)


@pytest.mark.parametrize("arguments", [(1.55, 0.9, 0.5, 1e-13), (10, 0.3, 0.5, 1e-12)], ids=str)
@pytest.mark.parametrize("factor", [2, 3])
def test_builds_with_degree_to_spare(arguments, factor):
    window = ExpWindow(*arguments)
    assert_meets_contract(window, build_at_degree(window, factor * window.degree))


@pytest.mark.parametrize("offset", [-1e-9, 0, 1e-9])
def test_builds_with_the_edge_on_or_beside_a_grid_point(offset):
    window = ExpWindow(11.8, math.sin(math.pi / 8) + offset, 0.17, 1e-4)
    assert_meets_contract(window, window.coefficients())


def test_too_low_a_degree_raises(monkeypatch):
    monkeypatch.setattr(exp_window, "exp_window_degree", lambda *_: 22)  # The least is 24.
    with pytest.raises(ArithmeticError, match="degree 22"):
        ExpWindow(8, 0.4, 0.5, 5e-4).coefficients()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((1e4, 0.4, 0.5, 1e-7), TooLargeError, "at most 16,000"),
        ((8, 0.4, 0.5, 1e-14), TooLargeError, "double precision"),
        ((sympy.Symbol("b"), 0.4, 0.5, 1e-3), InputError, "symbolic"),
    ],
)
def test_refuses_to_build(arguments, error, message):
    window = ExpWindow(*arguments)
    with pytest.raises(error, match=message):
        window.coefficients()


@pytest.mark.parametrize("entry", [ExpWindow, exp_window_degree])
@pytest.mark.parametrize(
    ("field", "value"),
    [
        *[("slope", value) for value in (3.4, -8, math.inf, math.nan, "8", None)],
        *[("edge", value) for value in (0, 0.91, 0.4j)],
        *[("amplitude", value) for value in (0.09, 0.96)],
        *[("tolerance", value) for value in (0.0, -1e-3, 0.0101)],
    ],
)
def test_unsupported_input_names_field_and_value(entry, field, value):
    arguments = {"slope": 8, "edge": 0.4, "amplitude": 0.5, "tolerance": 1e-3, field: value}
    with pytest.raises(InputError) as raised:
        entry(**arguments)
    assert str(raised.value).startswith(f"{field} = {value!r}")


def test_numbers_are_checked_beside_symbols():
    with pytest.raises(InputError, match="amplitude = 1"):
        ExpWindow(sympy.Symbol("b"), 0.4, 1, sympy.Symbol("delta"))


@pytest.mark.parametrize("amplitude", [0.1, 0.37, 0.95])
def test_values_on_the_limits_are_supported(amplitude):
    assert min_edge_exponent(amplitude) == pytest.approx(2 * math.log(1 / amplitude))
    window = ExpWindow(min_edge_exponent(amplitude) / 0.3, 0.3, amplitude, amplitude / 50)
    assert_meets_contract(window, window.coefficients())


@pytest.mark.parametrize("position", range(4))
def test_symbolic_degree_agrees_once_substituted(position):
    numbers = [40.0, 0.3, 0.6, 1e-9]
    symbol = sympy.Symbol("x", positive=True)
    expression = ExpWindow(*numbers[:position], symbol, *numbers[position + 1 :]).degree
    assert expression.free_symbols == {symbol}
    assert expression.subs(symbol, numbers[position]) == exp_window_degree(*numbers)


def test_degree_takes_any_kind_of_number():
    degree = exp_window_degree(np.int64(20), np.float64(0.3), sympy.S.Half, mpmath.mpf("1e-9"))
    assert type(degree) is int
    assert degree == exp_window_degree(20.0, 0.3, 0.5, 1e-9)


@pytest.mark.parametrize(("edge", "amplitude"), [(0.05, 0.95), (0.4, 0.5), (0.9, 0.1)])
def test_degree_grows_with_slope_and_precision(edge, amplitude):
    slopes = min_edge_exponent(amplitude) / edge * np.array([1, 1.1, 1.5, 2, 4, 100, 1e10])
    digits = [0, 0.1, 0.5, 1, 3, 10, 400, 90_000]
    tolerances = [amplitude / 50 * sympy.Float(10) ** -count for count in digits]
    degrees = np.array(
        [[exp_window_degree(b, edge, amplitude, delta) for b in slopes] for delta in tolerances]
    )
    assert (np.diff(degrees, axis=0) >= 0).all()
    assert (np.diff(degrees, axis=1) >= 0).all()
