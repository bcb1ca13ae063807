import mpmath
import numpy as np
import pytest
import scipy.optimize
import sympy
from numpy.polynomial.chebyshev import chebval, chebvander

from dq2mc_ft.errors import InputError, TooLargeError
from dq2mc_ft.qsp.inverse import InversePolynomial, inverse_series
from dq2mc_ft.qsp.logarithm import LogPolynomial, log_series

KINDS = {
    "log": (LogPolynomial, log_series, np.log),
    "inverse": (InversePolynomial, inverse_series, np.reciprocal),
}
every_kind = pytest.mark.parametrize("kind", KINDS)
GRID = [(k, tol) for k in (1.1, 2.66, 13, 100) for tol in (1e-2, 1e-5, 1e-9)] + [(500, 1e-6)]


def domain(kappa, points=3000):
    return np.sqrt(kappa**-2 + (1 - kappa**-2) * np.sin(np.linspace(0, np.pi / 2, points)) ** 2)


def least(degree, is_enough):
    """The least degree of the same parity that is enough, by bisection."""
    low, high = -1 if degree % 2 else 0, 2 * degree + degree % 2
    while high - low > 2:
        middle = low + (high - low) // 4 * 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


@every_kind
@pytest.mark.parametrize(("kappa", "tolerance"), GRID)
def test_bounded_and_within_tolerance(kind, kappa, tolerance):
    make, _, target = KINDS[kind]
    polynomial = make(kappa, tolerance)
    series, x = polynomial.coefficients(), domain(kappa)
    assert len(series) == polynomial.degree + 1
    assert not series[1 - polynomial.parity :: 2].any()
    assert np.abs(polynomial.scale * chebval(x, series) - target(x)).max() <= tolerance
    everywhere = np.concatenate([x, np.linspace(0, 1 / kappa, 2000)])
    assert 0.9 < np.abs(chebval(everywhere, series)).max() < 0.9901


@every_kind
@pytest.mark.parametrize(("kappa", "tolerance"), GRID)
def test_closed_form_degree_against_the_least_built(kind, kappa, tolerance):
    make, build, target = KINDS[kind]
    x, closed = domain(kappa, 500), make(kappa, tolerance).degree
    built = least(
        closed, lambda d: np.abs(chebval(x, build(kappa, d)) - target(x)).max() <= tolerance
    )
    assert built <= closed <= 1.3 * built


@every_kind
@pytest.mark.parametrize(("kappa", "tolerance"), [(5, 1e-3), (13, 1e-4)])
def test_near_the_least_degree_of_any_polynomial(kind, kappa, tolerance):
    make, _, target = KINDS[kind]
    x, closed = domain(kappa, 600), make(kappa, tolerance).degree

    def linear_programme_succeeds(degree):
        basis = np.linalg.qr(chebvander(x, degree)[:, degree % 2 :: 2])[0]
        residual = (target(x) - basis @ (basis.T @ target(x))) / tolerance
        ones = np.ones((len(x), 1))
        cost = np.eye(basis.shape[1] + 1)[-1]
        rows = np.block([[basis, -ones], [-basis, -ones]])
        limits = np.concatenate([residual, -residual])
        return scipy.optimize.linprog(cost, rows, limits, bounds=(None, None)).fun <= 1

    best = least(closed, linear_programme_succeeds)
    assert best <= closed <= 1.2 * best


@pytest.mark.parametrize("digits", [40, 400])
def test_degrees_beyond_double_precision(digits):
    """Both errors peak at the cutoff, where w = 1 and every T_k is 1."""
    tolerance = sympy.Float(10) ** -digits
    with mpmath.workdps(digits + 30):
        cutoff = mpmath.mpf(1) / 4
        ratio, w0 = (1 - cutoff) / (1 + cutoff), (1 + cutoff**2) / (1 - cutoff**2)

        def log_error(n):
            series = mpmath.fsum(ratio**k / k for k in range(1, n + 1))
            return abs(mpmath.log((1 + cutoff) / 2) - series - mpmath.log(cutoff))

        def inverse_error(n):
            at_zero = [mpmath.cosh(k * mpmath.acosh(w0)) for k in (n, n - 1)]
            return (1 - ratio) / (at_zero[0] - ratio * at_zero[1]) / cutoff

        n = LogPolynomial(4, tolerance).degree // 2
        assert log_error(n) <= mpmath.mpf(10) ** -digits < log_error(n - 2)
        n = (InversePolynomial(4, tolerance).degree + 1) // 2
        assert inverse_error(n) <= mpmath.mpf(10) ** -digits < inverse_error(n - 1)


@pytest.mark.parametrize("kappa", [3, 40])
def test_log_stays_under_its_floor_below_the_cutoff(kappa):
    polynomial = LogPolynomial(kappa, 1e-4, offset=0.3)
    values = polynomial.scale * chebval(np.linspace(0, 1 / kappa, 500), polynomial.coefficients())
    assert values[-1] == pytest.approx(-np.log(kappa) - 0.3, abs=1e-4)
    assert np.all(np.diff(values) > 0)


@every_kind
def test_symbolic_forms_substitute_to_the_concrete_ones(kind):
    kappa, tolerance = sympy.symbols("kappa tolerance", positive=True)
    symbolic, concrete = KINDS[kind][0](kappa, tolerance), KINDS[kind][0](1e3, 1e-7)
    values = {kappa: 1e3, tolerance: 1e-7}
    assert symbolic.degree.subs(values) == concrete.degree
    assert float(symbolic.scale.subs(values)) == pytest.approx(concrete.scale)


@every_kind
def test_refusals(kind):
    make = KINDS[kind][0]
    for kappa, tolerance in [(1, 1e-3), (np.nan, 1e-3), (np.inf, 1e-3), (5, 0), (5, np.nan)]:
        with pytest.raises(InputError):
            make(kappa, tolerance)
    with pytest.raises(TooLargeError, match="degree"):
        make(1e6, 1e-3).coefficients()
    with pytest.raises(TooLargeError, match="double precision"):
        make(5, 1e-30).coefficients()


@pytest.mark.parametrize("kind", [LogPolynomial, InversePolynomial])
@pytest.mark.parametrize("kappa", [1.2, 30, 400])
def test_values_are_those_of_the_coefficients(kind, kappa):
    polynomial, x = kind(kappa, 1e-6), np.append(np.geomspace(1e-3 / kappa, 1, 500), 1 / kappa)
    series = polynomial.coefficients().astype(np.longdouble)
    expected = np.polynomial.chebyshev.chebval(x.astype(np.longdouble), series)
    assert np.abs(polynomial.values(x) - expected).max() < 1e-11
