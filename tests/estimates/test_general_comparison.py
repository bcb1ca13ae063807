"""The classical baseline and the scans, for general models."""

import math

import pytest

from dq2mc_ft import Study
from dq2mc_ft.classical.dqmc import flops_per_sweep
from dq2mc_ft.estimates import comparison_classical
from dq2mc_ft.estimates.comparison import compare
from dq2mc_ft.estimates.comparison_points import Costing, lengths, resized
from dq2mc_ft.models.settings import MAX_SITES
from tests.general_models import GENERAL

SQUARE = Study(size="4x4", U=4, beta=1, dtau=0.1)


@pytest.mark.parametrize(
    "change, factor",
    [
        ({"lattice": "honeycomb"}, 2**3),
        ({"t_prime": -0.2}, 2),
        ({"twist": "0.1,0"}, 2 * 4),
        ({"U": -4, "projector": True, "particles": 5}, 1),
    ],
    ids=str,
)
def test_a_sweep_counts_orbitals_spins_and_complex_numbers(change, factor):
    found = Costing(1e9).point(SQUARE.replace(**change), ()).classical
    assert 10**found.log10_flops_per_sweep == pytest.approx(factor * flops_per_sweep(16, 10))


def test_the_studys_own_model_is_timed(monkeypatch):
    timed = []
    monkeypatch.setattr(comparison_classical, "seconds_per_sweep", lambda p: timed.append(p) or 1)
    small = GENERAL["two-orbital"].replace(nodes=3)
    for study in (small, small.replace(size=512, nodes=3), GENERAL["projector-trial"]):
        Costing().point(study, ())
    expected = (small, small.replace(size=128), GENERAL["projector-trial"])
    assert timed == [study.problem for study in expected]


def test_both_sides_pay_for_a_known_sign():
    study = SQUARE.replace(t_prime=-0.2)
    easy, hard = (Costing(1e9).point(study.replace(average_sign=s), ()) for s in (1, 0.01))
    assert hard.classical.log10_flops - easy.classical.log10_flops == pytest.approx(4, abs=0.01)


def test_scans_keep_the_filling_and_the_limit_on_sites():
    projected = SQUARE.replace(projector=True, particles=5, twist="0.01,0.02")
    assert resized(projected, 8).particles == 20
    longest = max(lengths(SQUARE.replace(lattice="honeycomb")))
    assert 2 * longest**2 <= MAX_SITES < 8 * longest**2


def test_a_scan_survives_a_trial_state_of_one_size():
    found = compare(GENERAL["projector-trial"], flop_rate=1e9)
    assert all(bool(scan.points) == (scan.variable == "n_slices") for scan in found.scans)
    assert any("leave out" in warning for warning in found.warnings)
    assert math.isfinite(found.at_study.classical.log10_seconds)
