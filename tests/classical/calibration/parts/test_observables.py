"""Calibrated values, spreads and signs of both fields, against field sums and Fock space."""

import math

import numpy as np
import pytest

from dq2mc_ft import Study
from dq2mc_ft.classical import FockSpace, field_sum
from dq2mc_ft.classical.calibration import calibrate, calibrated
from dq2mc_ft.classical.calibration.lookup import at_point
from dq2mc_ft.classical.dqmc import dqmc
from dq2mc_ft.classical.dqmc.walker import Walker
from dq2mc_ft.classical.exact.wick import estimator

RING = Study(size=4, U=4, beta=0.75, dtau=0.25, q=1, matsubara=1)
PHYSICAL = ("density", "double-occupancy", "kinetic-energy", "spin", "charge", "pair", "greens")


def measured(study, sweeps, parts, path):
    calibrate(study, sweeps=20, seed=1, workers=1, parts="fields", out=path)
    calibrate(study, sweeps=sweeps, chains=1, seed=1, workers=1, parts=parts, out=path)
    return calibrated(study.problem, path)


@pytest.mark.slow
@pytest.mark.parametrize("mu", [0, 0.7])
def test_values_against_fock_space_for_every_sign_of_u_and_t_that_a_point_serves(mu, tmp_path):
    study, path = RING.replace(mu=mu), tmp_path / "calibration.json"
    measured(study, 1000, "classical", path)
    for other in [study] if mu else [study, study.replace(U=-4), study.replace(t=-1)]:
        found, space = calibrated(other.problem, path), FockSpace(other.problem)
        for name in PHYSICAL:
            for momentum in ((0, 0), (0, 2), *[(1, 1)] * (other.t > 0)):
                exact, figure = space.observable(name, momentum), found.value(name, momentum)
                exact = abs(exact) if name == "greens" else exact.real
                assert abs(figure.value - exact) < 4 * figure.error + 1e-5, (name, momentum)
                assert figure.error < 0.15 * max(abs(exact), 1)


@pytest.mark.slow
@pytest.mark.parametrize("mu", [0, 0.7])
def test_the_circuits_spreads_against_the_field_sum(mu, tmp_path):
    study = RING.replace(mu=mu, U=2)
    found = measured(study, 800, "observables", tmp_path / "calibration.json")
    problem, total = study.problem, field_sum(study.problem)
    for name in ("spin", "charge", "pair", "greens"):

        def moment(function, name=name):
            return total.average(lambda up: function(estimator(problem, name, (0, 2), up)))

        part = (lambda x: x) if name == "greens" else np.real
        variance = moment(lambda x, part=part: abs(part(x)) ** 2) - abs(moment(part)) ** 2
        figure, exact = found.spread(name, (0, 2)), math.sqrt(variance.real)
        assert abs(figure.value - exact) < 4 * figure.error < 1.5 * exact, name


@pytest.mark.slow
def test_the_classical_figures_predict_the_error_of_a_run(tmp_path):
    study = Study(size=4, U=4, beta=2, dtau=0.25, q=2)
    found, target = measured(study, 1500, "classical", tmp_path / "c.json"), ("spin", (0, 2))
    variance = found.classical_spread(*target).value ** 2 / 1500
    predicted = math.sqrt(variance * found.classical_autocorrelation(*target).value)
    assert 1 / 1.5 < dqmc(study, sweeps=1500, seed=2).value_error / predicted < 1.5


@pytest.mark.parametrize("size", [4, pytest.param(3, marks=pytest.mark.slow)], ids=["mu", "U"])
def test_a_small_sign_is_integrated(size, tmp_path):
    study = Study(size=size, U=6, mu=-2, beta=2, dtau=0.25)
    found = measured(study, 160, "sign,classical", tmp_path / "calibration.json")
    logs = [FockSpace(study.replace(U=U).problem).log_partition_function for U in (6, -6)]
    sign, exact = found.average_sign, logs[0] - logs[1]
    assert abs(math.log(sign.value) - exact) < 4 * sign.error / sign.value < -exact / 2
    assert found.classical_sign.value > 10 * sign.value and "integration" in sign.note


def test_the_sign_is_the_ratio_of_two_partition_functions():
    study = Study(size=3, U=4, mu=0.8, beta=1, dtau=0.25)
    logs = [FockSpace(study.replace(U=U).problem).log_partition_function for U in (4, -4)]
    assert field_sum(study.problem).average_sign() == pytest.approx(math.exp(logs[0] - logs[1]))


@pytest.mark.slow
def test_the_doped_square_lattice_has_a_sign_problem_in_the_circuits_alone():
    study = Study(size="4x4", U=4, mu=-1, beta=2, dtau=0.1)
    found = at_point(*calibrate(study, sweeps=400, seed=1, workers=1, parts="sign,classical"))
    assert found.classical_sign.value > 0.98
    assert 3e-4 < found.average_sign.value < 1.2e-3


def test_a_chain_that_keeps_its_sector_stores_no_uniform_susceptibility(tmp_path, monkeypatch):
    monkeypatch.setattr(Walker, "propose", lambda *arguments: False)
    study, path = Study(size=2, U=8, beta=8, dtau=0.25), tmp_path / "calibration.json"
    found = measured(study, 60, "classical", path)
    assert found.value("spin", (0, 0)) is None and found.classical_spread("spin", (0, 0)) is None
    assert found.value("spin", (0, 1)).value > 0
    assert calibrated(study.replace(U=-8).problem, path).value("pair", (0, 1)) is None


def test_only_a_heavy_tail_widens_the_error_of_a_value(tmp_path):
    found = measured(RING.replace(beta=2), 200, "classical", tmp_path / "calibration.json")

    def widening(*target):
        variance = found.classical_spread(*target).value ** 2 / 200
        plain = math.sqrt(variance * found.classical_autocorrelation(*target).value)
        return found.value(*target).error / plain

    assert widening("spin", (0, 2)) < 1.1 and widening("charge", (0, 2)) > 1.2
