"""Cold chains must change their particle number and Sᶻ, or say that they have not."""

import numpy as np
import pytest

from dq2mc_ft import Study
from dq2mc_ft.classical import FockSpace
from dq2mc_ft.classical.dqmc import dqmc, global_moves, sectors
from dq2mc_ft.classical.dqmc.slices.layered import LayeredSlices
from dq2mc_ft.classical.dqmc.start import new_walker, slices_of
from dq2mc_ft.classical.dqmc.walker import Walker

COLD = {"beta": 8, "dtau": 0.1, "observable": "density"}
PAIRS = Study(size=4, U=-4, mu=0.1, **COLD)
SPINS = Study(size=4, U=8, **COLD | {"observable": "kinetic-energy"})
TWISTED = Study(size=4, U=-4, mu=0.3, twist=0.05, **COLD | {"dtau": 0.25})
VERTEX = Study(
    size=2,
    vertices=[{"g": -3, "V": [1], "alpha": 1}],
    nodes=4,
    mu=0.8,
    **COLD | {"beta": 4, "dtau": 0.2},
)


def deviation(study, exact, seed, sweeps=1000):
    result = dqmc(study, sweeps=sweeps, seed=seed)
    assert result.value_error < 0.1
    return (result.value - exact) / result.value_error


def fock_value(study):
    return FockSpace(study.problem, symmetric=True).observable(study.observable).real


@pytest.mark.parametrize("study, exact", [(PAIRS, 1.13700), (SPINS, -0.59538)])
def test_a_cold_ring_leaves_its_first_sector(study, exact):
    assert fock_value(study) == pytest.approx(exact, abs=1e-5)
    assert abs(deviation(study, exact, seed=2, sweeps=400)) < 4


@pytest.mark.slow
@pytest.mark.parametrize("study", [PAIRS, SPINS, TWISTED, VERTEX])
def test_error_bars_hold_over_seeds(study):
    found = np.array([deviation(study, fock_value(study), seed) for seed in range(1, 5)])
    assert np.abs(found).max() < 4 and np.mean(found**2) < 4


@pytest.mark.slow
def test_the_attractive_square_lattice_is_half_filled():
    assert abs(deviation(Study(size="4x4", U=-8, **COLD), 1, seed=1)) < 4


@pytest.mark.parametrize("U", [4, -4])
def test_both_kinds_of_slices_propose_and_weigh_the_same_moves(U):
    problem = Study(size=3, U=U, mu=0.3, beta=2, dtau=0.25).problem
    fields = slices_of(problem, "real").random_fields(np.random.default_rng(0))
    paths = []
    for slices in (slices_of(problem, "real"), LayeredSlices(problem, "real")):
        walker, rng = Walker(slices, fields.copy()), np.random.default_rng(1)
        moves = [global_moves.global_move(walker, 0, rng) for _ in range(40)]
        paths.append((moves, walker.fields.tolist()))
    assert paths[0] == paths[1] and 0 < sum(paths[0][0]) < 40


def test_a_chain_that_cannot_leave_its_sector_warns(monkeypatch):
    monkeypatch.setattr(Walker, "propose", lambda *arguments: False)
    result = dqmc(PAIRS.replace(U=-8, dtau=0.25), sweeps=100, seed=2)
    assert "another start settled" in " ".join(result.warnings)


def test_few_changes_warn_and_a_true_gap_does_not():
    walker, rng = (
        new_walker(PAIRS.problem, "real", np.random.default_rng(0)),
        np.random.default_rng(1),
    )
    (warning,) = sectors.stuck(walker, np.repeat([2.0, 3.0, 2.0], 50), 100, rng)
    assert "only 2 times" in warning
    gapped = dqmc(Study(size=2, U=2, beta=16, dtau=0.25), sweeps=100, seed=1)
    assert not any("stuck" in warning for warning in gapped.warnings)


def never_leaving(monkeypatch, study):
    """A run whose chain, and every other start, stays in the likeliest sector."""
    monkeypatch.setattr(sectors, "_other_starts", lambda *arguments: ())
    monkeypatch.setattr(sectors, "_changes", lambda *arguments: 0)
    return " ".join(dqmc(study, sweeps=50, seed=1).warnings)


@pytest.mark.parametrize(
    "settings, warns",
    [
        ({"observable": "spin"}, True),
        ({"observable": "charge", "U": -8}, True),
        ({"observable": "pair", "U": -8, "q": "pi"}, True),
        ({"observable": "density", "U": -8, "mu": 0.05}, True),
        ({"observable": "density", "U": -8}, False),
        ({"observable": "pair", "U": -8}, False),
        ({"observable": "spin", "q": "pi"}, False),
        ({"observable": "spin", "matsubara": 1}, False),
        ({"observable": "kinetic-energy"}, False),
    ],
)
def test_an_observable_that_only_counts_sectors_warns_if_it_saw_one(monkeypatch, settings, warns):
    study = Study(**{"size": 4, "U": 8, "beta": 2, "dtau": 0.25} | settings)
    assert ("depends on them alone" in never_leaving(monkeypatch, study)) == warns


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{"U": 8, "observable": "spin"}, {"U": -8, "mu": 0.02, "observable": "density"}]
)
def test_no_run_is_silent_about_missing_a_rare_sector(settings):
    study = Study(size="2x2", beta=8, dtau=0.1, **settings)
    exact = FockSpace(study.problem, symmetric=True).observable(study.observable, study.momentum)
    runs = [dqmc(study, sweeps=1000, seed=seed) for seed in range(1, 9)]
    wrong = [run for run in runs if abs(run.value - exact.real) > 4 * run.value_error]
    assert wrong and all("particle number" in " ".join(run.warnings) for run in wrong)
