"""The budget's promises, against the errors that its bloqs declare."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dq2mc_ft import InputError, Study, plan
from dq2mc_ft.algorithms import inputs
from dq2mc_ft.algorithms.budget import total_variation_bound
from dq2mc_ft.algorithms.measurement import BIAS_SHARE
from dq2mc_ft.classical.field_sums import field_sum
from dq2mc_ft.models.settings import OBSERVABLES
from dq2mc_ft.symbolic import log10
from tests.qsp.exp_window_proof import proven_degree
from tests.qsp.least_built import least_built_degree
from tests.references import CIRCUIT_CASES, DIMER, REFERENCES
from tests.strategies import small_studies

LARGE = Study(size="8x8", U=4, beta=4, dtau=0.1)


def assert_within_budget(study):
    compiled = plan(study)
    bound = total_variation_bound(compiled.oracle, compiled.sampling.log_p_succ.value)
    assert 0.8 * study.epsilon < bound <= study.epsilon * (1 + 1e-9)
    assert compiled.measurement.bias_bound <= BIAS_SHARE * study.precision


@given(small_studies(), st.sampled_from([0.05, 1e-3, 1e-9]), st.sampled_from([0.1, 0.5, 0.9]))
def test_small_instances(study, epsilon, amplitude):
    assert_within_budget(study.replace(epsilon=epsilon, peak_amplitude=amplitude))


@pytest.mark.parametrize("observable", OBSERVABLES)
@pytest.mark.parametrize(
    "settings", [{}, {"size": "100x100", "U": -4, "beta": 30, "precision": 1e-5}]
)
def test_large_instances(settings, observable):
    assert_within_budget(LARGE.replace(observable=observable, **settings))


def test_tolerances_go_far_below_double_precision():
    compiled = plan(LARGE.replace(size="24x24", beta=20))
    log10_p = compiled.sampling.log_p_succ.value / math.log(10)
    assert log10_p == pytest.approx(math.log10(0.25) - 20 * 576 / math.log(10)) and log10_p < -5000
    assert log10(compiled.oracle.exp_tolerance) == pytest.approx(-4 + log10_p / 2)
    assert log10(compiled.oracle.rotation_eps) < log10(compiled.oracle.exp_tolerance) - 10


def test_shots_meet_hoeffdings_bound_and_little_more():
    study = DIMER.replace(observable="charge")
    readouts = plan(study).measurement.readouts
    ranges = sum((2 * r.term.weight) ** 2 / r.shots for r in readouts)
    failure = 2 * math.exp(-2 * ((1 - BIAS_SHARE) * study.precision) ** 2 / ranges)
    assert len(readouts) == 3 and 0.0499 < failure <= 0.05


def test_hybrid_shares_epsilon_among_the_draws_of_one_autocorrelation_time():
    study = LARGE.replace(protocol="hybrid", block=3, replicas=2, autocorrelation=5)
    compiled = plan(study)
    bounds = [
        total_variation_bound(d.oracle, d.log_p_succ.value)
        for d in (*compiled.updates, *compiled.swaps)
    ]
    total = 5 * (854 * (bounds[0] + bounds[1]) + bounds[2])
    assert 0.8 * study.epsilon < total <= study.epsilon * (1 + 1e-9)


@pytest.mark.parametrize("reference", REFERENCES.values(), ids=REFERENCES)
def test_small_inputs_are_exact(reference):
    kappa = inputs.kappa_log(reference.study.problem, None)
    assert (kappa.value, kappa.provenance) == (pytest.approx(reference.kappa_log), "exact")


def test_provenance_of_kappa_log():
    free = inputs.kappa_log(LARGE.replace(U=0).problem, None)
    assert (free.value, free.provenance) == (pytest.approx(32, rel=0.01), "exact")
    assert inputs.kappa_log(LARGE.problem, None).provenance == "assumed"
    assert inputs.kappa_log(LARGE.problem, 500).provenance == "given"
    assert "may be missed" in inputs.kappa_log(DIMER.problem, 2).warning
    assert plan(DIMER.replace(kappa_log=2)).sampling.log_p_succ.provenance == "assumed"
    with pytest.raises(InputError, match="covers no configuration"):
        inputs.kappa_log(LARGE.problem, 1.5)


def test_a_singular_configuration_asks_for_kappa_log():
    study = Study(size=1, t=0, U=math.pi**2, beta=0.5, dtau=0.25, coupling="paper")
    assert field_sum(study.problem).least_singular_value < 1e-15
    with pytest.raises(InputError, match="--kappa-log"):
        plan(study)
    assert plan(study.replace(kappa_log=50)).kappa_log.value == 50


@pytest.mark.parametrize("name", CIRCUIT_CASES)
@pytest.mark.parametrize(
    ("epsilon", "amplitude"), [(1e-3, 0.1), (1e-3, 0.5), (1e-3, 0.9), (1e-6, 0.5)]
)
def test_budgeted_windows_against_the_least_that_build(name, epsilon, amplitude):
    study = CIRCUIT_CASES[name].replace(epsilon=epsilon, peak_amplitude=amplitude)
    window = plan(study).oracle.exp.polynomial
    built = least_built_degree(window)
    assert built <= window.degree <= 1.3 * built


@pytest.mark.parametrize("protocol", ["full", "hybrid"])
@pytest.mark.parametrize(("size", "beta"), [("4x4", 1), ("8x8", 4), ("24x24", 30), ("64x64", 100)])
def test_large_windows_against_the_proven_degree(size, beta, protocol):
    window = plan(LARGE.replace(size=size, beta=beta, protocol=protocol)).oracle.exp.polynomial
    log_tolerance = log10(window.tolerance) * math.log(10)
    proven = proven_degree(window.slope, window.edge, window.amplitude, log_tolerance)
    assert 0.85 < proven / window.degree <= (1 if protocol == "full" and size != "4x4" else 1.4)
