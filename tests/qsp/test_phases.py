import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from dq2mc_ft.errors import InputError
from dq2mc_ft.qsp import phases
from dq2mc_ft.qsp.inverse import InversePolynomial
from dq2mc_ft.qsp.logarithm import LogPolynomial
from dq2mc_ft.qsp.polynomial import ChebyshevPolynomial

SMALL = [
    ChebyshevPolynomial([0, 0.7]),
    ChebyshevPolynomial([0.2, 0, -0.5]),
    ChebyshevPolynomial([0, 0.3, 0, 0.4]),
    ChebyshevPolynomial([0.3, 0, 0.4, 0, 0]),
    LogPolynomial(4, 1e-4),
    InversePolynomial(4, 1e-4),
]


def by_matrices(angles, x):
    reflection = np.array([[x, np.sqrt(1 - x * x)], [np.sqrt(1 - x * x), -x]])
    product = np.eye(2)
    for angle in angles:
        product = np.diag(np.exp([1j * angle, -1j * angle])) @ reflection @ product
    return product[0, 0].real


def worst_error(angles, polynomial):
    series = polynomial.coefficients()
    return max(abs(by_matrices(angles, x) - chebval(x, series)) for x in (-0.8, 0.003, 0.31, 0.99))


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DQ2MC_CACHE_DIR", str(tmp_path))
    phases._remembered.cache_clear()
    return tmp_path


@pytest.mark.parametrize("solver", [phases.solve_with_pyqsp, phases.solve_with_nlft])
@pytest.mark.parametrize("polynomial", SMALL, ids=lambda p: f"degree {p.degree}")
def test_each_solver(solver, polynomial, capsys):
    assert worst_error(solver(polynomial.coefficients()), polynomial) < 1e-11
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("polynomial", [LogPolynomial(200, 1e-8), InversePolynomial(100, 1e-6)])
def test_high_degree(polynomial):
    assert polynomial.degree > 1500
    assert worst_error(phases.phase_factors(polynomial), polynomial) < 1e-10


def test_wrong_phases_are_never_returned(monkeypatch):
    series = SMALL[4].coefficients()
    nearly = phases.solve(series) + 1e-9
    monkeypatch.setattr(phases, "solve_with_pyqsp", lambda _: nearly)
    assert worst_error(phases.solve(series), SMALL[4]) < 1e-11
    monkeypatch.setattr(phases, "solve_with_nlft", lambda _: nearly)
    with pytest.raises(ArithmeticError):
        phases.solve(series)


def test_cache_spares_the_solver(cache, monkeypatch):
    first = phases.phase_factors(SMALL[4])
    phases._remembered.cache_clear()
    monkeypatch.setattr(phases, "solve", None)
    assert phases.phase_factors(SMALL[4]) == first


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[:-3], lambda b: b[:-8], lambda b: bytes(len(b)), lambda b: b"\xff" * len(b)],
)
def test_damaged_cache_is_rebuilt(cache, damage):
    first = phases.phase_factors(SMALL[4])
    (entry,) = (path for path in cache.rglob("*") if path.is_file())
    intact = entry.read_bytes()
    entry.write_bytes(damage(intact))
    phases._remembered.cache_clear()
    assert phases.phase_factors(SMALL[4]) == first
    assert entry.read_bytes() == intact


def test_unwritable_cache_is_harmless(cache, monkeypatch):
    (cache / "file").touch()
    monkeypatch.setenv("DQ2MC_CACHE_DIR", str(cache / "file"))
    assert worst_error(phases.phase_factors(SMALL[2]), SMALL[2]) < 1e-11


@pytest.mark.parametrize("series", [[0.5], [0.1, 0.2], [0, 1.1], [0.6, 0, 0.6], [0, np.nan]])
def test_unusable_series_is_rejected(series):
    with pytest.raises(InputError):
        ChebyshevPolynomial(series)
