"""The rising window and the lifted logarithm."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from dq2mc_ft.errors import InputError
from dq2mc_ft.qsp import LogPolynomial
from dq2mc_ft.qsp.exp_window import RisingWindow, rising_window_fits
from tests.qsp.least_built import least_built_degree


def random_windows(count, most_degree):
    rng = np.random.default_rng(0)
    while count:
        amplitude = rng.uniform(0.1, 0.95)
        tolerance = amplitude * 10 ** rng.uniform(-11, -1.7)
        arguments = (10 ** rng.uniform(1, 2.7), rng.uniform(0.436, 0.99), amplitude, tolerance)
        if rising_window_fits(*arguments) and RisingWindow(*arguments).degree <= most_degree:
            count -= 1
            yield RisingWindow(*arguments)


@pytest.mark.parametrize(
    "window",
    [
        *random_windows(6, 400),
        pytest.param(RisingWindow(607, 0.78, 0.5, 5.7e-8), marks=pytest.mark.slow),
    ],
    ids=lambda window: f"degree {window.degree}",
)
def test_coefficients_meet_the_contract(window):
    series = window.coefficients().astype(np.longdouble)
    angles = np.random.default_rng(1).uniform(0, np.pi / 2, 20_000)
    s = np.concatenate([np.sin(angles), [0, window.edge, 1]]).astype(np.longdouble)
    values, inside = chebval(s, series), s <= window.edge
    target = window.amplitude * np.exp(window.slope * (s[inside] - window.edge))
    assert not series[1::2].any() and np.abs(values).max() < 1
    assert np.abs(values[inside] - target).max() <= window.tolerance


@pytest.mark.slow
def test_the_closed_form_is_enough_and_not_much_more():
    ratios = [window.degree / least_built_degree(window) for window in random_windows(120, 600)]
    print(np.percentile(ratios, [0, 50, 100]))
    assert min(ratios) >= 1 and np.median(ratios) < 1.2 and max(ratios) < 1.4


@pytest.mark.parametrize(
    "arguments", [(10, 0.8, 0.5, 1e-6), (99, 0.3, 0.5, 1e-3), (99, 0.999, 0.5, 1e-3)]
)
def test_unsupported_windows_are_refused(arguments):
    with pytest.raises(InputError, match="rising window"):
        RisingWindow(*arguments)


def test_lifting_halves_the_logarithms_scale_and_keeps_it_bounded():
    plain = LogPolynomial(40, 1e-5)
    lifted = LogPolynomial(40, 1e-5, offset=0.1 - plain.depth / 2)
    assert lifted.scale < 0.53 * plain.scale and lifted.degree == plain.degree
    x = np.linspace(0, 1, 5001)
    for boost in (0, lifted.max_boost):
        values = chebval(x, LogPolynomial(40, 1e-5, lifted.offset, boost).coefficients())
        expected = np.log(x[x >= 1 / 40]) - lifted.offset + boost
        assert np.abs(values).max() <= 0.99 + 1e-12
        assert np.abs(lifted.scale * values[x >= 1 / 40] - expected).max() <= 1e-5
    with pytest.raises(InputError, match="boost"):
        LogPolynomial(40, 1e-5, lifted.offset, 0.3)
    with pytest.raises(InputError, match="offset"):
        LogPolynomial(40, 1e-5, -0.51 * plain.depth)
