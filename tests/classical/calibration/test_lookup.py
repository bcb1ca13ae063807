"""Look-ups: provenance, symmetries, and extrapolation."""

import itertools
import math
import subprocess
import sys

import attrs
import numpy as np
import pytest

from dq2mc_ft import InputError, Study
from dq2mc_ft.classical import FockSpace, field_sum
from dq2mc_ft.classical.calibration import calibrate, calibrated
from dq2mc_ft.classical.calibration.interpolation import Interpolation, Law
from dq2mc_ft.classical.exact.free_fermions import (
    least_free_singular_value,
    log_sharp_success_bound,
    log_z0,
)
from dq2mc_ft.classical.exact.wick import estimator

POINT = Study(size="4x4", U=4, beta=4, dtau=0.1)


def shipped(**changes):
    return calibrated(POINT.replace(**changes).problem, "shipped")


def figures(found):
    return {
        "kappa": found.kappa_log(0.01),
        "success": found.log_success,
        "block": found.log_block_success(2),
        "time": found.autocorrelation,
        "kinetic": found.spread("kinetic-energy"),
    }


@pytest.mark.parametrize(
    "changes",
    [
        {"size": 16},
        {"size": "4x4x4"},
        {"size": "5x5"},
        {"size": "4x16"},
        {"mu": 0.1},
        {"boundary": "open"},
        {"U": 0},
        {"t": 0},
        {"dtau": 1, "coupling": "paper"},
    ],
)
def test_the_shipped_calibration_is_of_one_kind_of_model(changes):
    assert shipped(**changes) is None


def test_provenance():
    assert calibrated(POINT.problem, "none") is None
    found = shipped()
    assert {figure.provenance for figure in figures(found).values()} == {"measured"}
    beyond = found.kappa_log(1e-6), found.log_block_success(5), found.log_block_success(32)
    assert {figure.provenance for figure in beyond} == {"extrapolated"}
    assert found.kappa_log(1e-9).value == pytest.approx(10 * beyond[0].value)
    assert found.spread("spin", (0, 1, 0)) is None and found.spread("density").value == 0
    for changes, word in [
        ({"U": 5}, "interpolation"),
        ({"size": "64x64"}, "outside"),
        ({"dtau": 0.05}, "outside"),
    ]:
        for figure in figures(shipped(**changes)).values():
            assert figure.provenance == "extrapolated" and word in figure.note and figure.error > 0


@pytest.mark.parametrize(
    "changes", [{"U": -4}, {"t": -1}, {"t": 2, "U": 8, "beta": 0.375, "dtau": 0.125}]
)
def test_the_symmetries_hold_for_every_configuration(changes):
    one = Study(size=4, U=4, beta=0.75, dtau=0.25)
    sums = field_sum(one.problem), field_sum(one.replace(**changes).problem)
    assert np.allclose(sums[0].singular_values, sums[1].singular_values)

    def variance(total, name):
        def moment(k):
            return total.average(lambda g: estimator(total.problem, name, (), g).real ** k).real

        return moment(2) - moment(1) ** 2

    for name, unit in (("double-occupancy", 1), ("kinetic-energy", changes.get("t", 1))):
        assert variance(sums[1], name) == pytest.approx(unit**2 * variance(sums[0], name))


def test_the_symmetries_are_used():
    plain, scaled = figures(shipped()), figures(shipped(t=-2, U=-8, beta=2, dtau=0.05))
    kinetic = plain["kinetic"]
    doubled = attrs.evolve(kinetic, value=2 * kinetic.value, error=2 * kinetic.error)
    assert scaled == {**plain, "kinetic": doubled}


@pytest.mark.parametrize(
    "beta, U, dtau",
    [
        (0.1, 0.01, 0.1),
        (1, 2, 0.1),
        (3, 5, 0.05),
        (4, 4, 0.1),
        (8, 8, 0.1),
        (100, 4, 0.01),
        (100, 40, 0.25),
    ],
)
def test_extrapolation_is_sane_and_monotone_in_size(beta, U, dtau):
    kappas, successes = [], []
    for length in (*range(4, 22, 2), 32, 64, 128):
        found = shipped(size=(length, length), beta=beta, U=U, dtau=dtau)
        problem, success = found.problem, found.log_success.value
        kappas.append(found.kappa_log(1e-3).value)
        successes.append(success)
        free = (1 + math.exp(4 * dtau)) / least_free_singular_value(problem)
        assert free * (1 - 1e-9) <= kappas[-1] < 1e4 * free * length
        assert log_sharp_success_bound(problem) <= success < 0
        blocks = sorted({1, 4, 16, min(40, problem.n_st), length**2, problem.n_st})
        logs = [found.log_block_success(block).value for block in blocks]
        assert logs == sorted(logs, reverse=True) and -math.log(2) <= logs[0] < 0
        assert logs[-1] >= success - 1e-9
        assert 1 <= found.autocorrelation.value < 20
        assert 0 < found.spread("double-occupancy").value < 1
    assert kappas == sorted(kappas) and successes == sorted(successes, reverse=True)


@pytest.mark.parametrize(
    "beta, U, dtau, tolerance",
    [
        (4, 4, 0.1, None),
        (1, 8, 0.1, None),
        (8, 2, 0.1, None),
        (3, 5, 0.1, 0.02),
        (4, 4, 0.2, 0.1),
        (0.3, 1, 0.1, 0.05),
        (9, 12, 0.1, 0.1),
    ],
)
def test_the_shipped_success_probability_against_fock_space(beta, U, dtau, tolerance):
    found = shipped(size="2x2", beta=beta, U=U, dtau=dtau)
    exact = FockSpace(found.problem).log_partition_function - beta * U - 2 * log_z0(found.problem)
    figure = found.log_success
    assert abs(figure.value - exact) < (
        3 * figure.error if tolerance is None else -tolerance * exact
    )


@pytest.mark.slow
def test_the_documented_options_reproduce_a_shipped_point():
    study = POINT.replace(size="12x12", beta=1, U=2)
    (fresh,) = calibrate(study, sweeps=200, chains=2, seed=1, workers=1, parts="fields")
    found = calibrated(study.problem)
    assert abs(found.log_success.value - fresh.log_success.value) < 5 * fresh.log_success.error
    assert found.kappa_log(0.1).value * fresh.sigma_min[0.1].value == pytest.approx(
        1 + math.exp(0.4), rel=1e-3
    )


@pytest.mark.parametrize("U", [2, 4, 8, -2, -4, -8])
@pytest.mark.parametrize("beta", [1, 2, 4, 8])
def test_the_shipped_values_against_fock_space(U, beta):
    found = shipped(size="2x2", U=U, beta=beta)
    space = FockSpace(found.problem)
    names = ("double-occupancy", "kinetic-energy", "spin", "charge", "pair")
    for name, momentum in itertools.product(names, [(0, 0, 0), (0, 1, 1)]):
        figure = found.value(name, momentum)
        miss = abs(figure.value - space.observable(name, momentum).real)
        assert miss < 4 * figure.error, (name, momentum)


def test_an_ordering_susceptibility_keeps_its_place_and_grows_with_size():
    values = []
    for length in (4, 8, 10, 32):
        found, corner = shipped(size=(length, length)), (0, length // 2, length // 2)
        values.append(found.value("spin", corner).value)
        assert values[-1] > 5 * found.value("spin").value > 0
        for figure in (found.spread("spin", corner), found.classical_spread("spin", corner)):
            assert 0.2 < figure.value / values[-1] < 5
        assert found.classical_autocorrelation("spin", corner).value >= 4
        assert found.classical_sign.value == 1
    assert values == pytest.approx(sorted(values))
    finer = shipped(dtau=0.05).value("spin", (0, 2, 2))
    assert finer.provenance == "extrapolated" and finer.value == pytest.approx(2 * values[0])


def test_a_interpolation_recovers_power_laws_on_a_ragged_grid():
    def plane(U, beta, size):
        return 1 + 0.2 * U - 0.5 * beta + 0.7 * size

    places = [p for p in itertools.product((0, 1), (0, 2), (1, 2, 3, 5)) if p != (1, 2, 5)]
    values, law = {p: plane(*p) for p in places}, Law((0, 1), (-0.5, -0.5), (0.2, 0.2))
    for place in [(0.5, 1, 2.5), (1, 2, 9), (-3, 7, 0)]:
        assert Interpolation(values, law)(place) == pytest.approx(plane(*place))
    rising = Interpolation(values, attrs.evolve(law, beta=(0, 1)), ceiling=1)
    assert [rising((0, beta, 2)) for beta in (3, 9)] == pytest.approx([plane(0, 2, 2) + 1, 3])
    values[0, 0, 2] += 0.3
    assert Interpolation(values, law).leave_one_out()[0, 0, 2] == pytest.approx(-0.3)


def test_a_users_file(tmp_path):
    path, study = tmp_path / "chain.json", Study(size=3, U=4, mu=0.5, beta=1, dtau=0.25)
    (point,) = calibrate(study, sweeps=40, seed=1, workers=1, parts="fields", out=path)
    assert calibrated(study.problem, path).log_success.value == point.log_success.value
    larger = calibrated(study.replace(size=6).problem, str(path)).log_success
    assert larger.value == pytest.approx(2 * point.log_success.value)
    assert (larger.provenance, larger.error) == ("extrapolated", None)
    for changes in ({"mu": 0.4}, {"U": -4}, {"size": "3x3"}, {"boundary": "open"}, {"t": 0}):
        with pytest.raises(InputError, match="does not fit"):
            calibrated(study.replace(**changes).problem, path)
    calibrate(study.replace(size=6), sweeps=20, seed=1, workers=1, parts="fields", out=path)
    assert calibrated(study.replace(size=6).problem, path).log_success.provenance == "measured"
    with pytest.raises(InputError, match="Cannot read"):
        calibrated(study.problem, tmp_path / "missing.json")


def test_bad_arguments():
    with pytest.raises(InputError, match="discard = 0"):
        shipped().kappa_log(0)
    with pytest.raises(InputError, match="block = 641"):
        shipped().log_block_success(641)


def test_a_look_up_does_not_import_numba():
    code = (
        "import sys; from dq2mc_ft import Study; from dq2mc_ft.classical.calibration import "
        "calibrated; calibrated(Study(size='8x8', U=4, beta=4, dtau=0.1).problem).kappa_log(0.01); "
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
