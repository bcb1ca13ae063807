"""Relative precisions, and the two costs of an exact κ_log that rests on rare fields."""

import numpy as np
import pytest

from dq2mc_ft import InputError, Study, estimate
from dq2mc_ft.classical import field_sum
from dq2mc_ft.classical.exact import wick

DIMER = Study(size=2, boundary="open", U=2, beta=0.4, dtau=0.1, q="pi", protocol="hybrid")
LARGE = Study(size="6x6", U=4, beta=2, dtau=0.1, mu=-1, average_sign=0.1)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"U": 0},
        {"observable": "bubble"},
        {"observable": "greens"},
        {"mu": 0.5},
        {"coupling": "paper"},
    ],
    ids=str,
)
def test_a_relative_precision_is_that_share_of_the_exact_value(changes):
    study = DIMER.replace(**changes)
    exact = field_sum(study.problem).average(
        lambda greens: wick.estimator(study.problem, study.observable, study.momentum, greens),
        reweighted=True,
    )
    found = estimate(study.replace(precision="2%"))
    assert abs(found.observable_value) == pytest.approx(abs(exact))
    same = estimate(study.replace(precision=0.02 * abs(exact)))
    assert found.log10_t_total == pytest.approx(same.log10_t_total, abs=1e-6)
    assert {a.name: a.provenance for a in found.assumptions}["observable_value"] == "exact"


def test_a_given_value_sets_the_precision_and_an_unknown_one_is_refused():
    assert estimate(LARGE.replace(precision="1%", observable_value=-30)).precision == 0.3
    with pytest.raises(InputError, match="--observable-value"):
        estimate(LARGE.replace(precision="1%"))
    with pytest.raises(InputError, match="is 0 here"):
        estimate(LARGE.replace(precision="1%", observable_value=0))


def test_an_exact_kappa_set_by_rare_fields_comes_with_the_comparable_cost():
    study = Study(
        size=4, boundary="open", U=4, projector=True, beta=1, dtau=0.25, protocol="hybrid"
    )
    found, total = estimate(study), field_sum(study.problem)
    needed = found.alpha_m / total.singular_values[:, -1]
    kappa = found.at_discard.kappa_log
    assert total.probabilities[needed > kappa * (1 + 1e-9)].sum() <= study.discard
    assert total.probabilities[needed > kappa * (1 - 1e-9)].sum() > study.discard
    assert found.kappa_log == pytest.approx(np.max(needed))
    beyond_the_sum = estimate(study.replace(beta=1.5)).log10_t_total
    assert found.at_discard.log10_t_total < beyond_the_sum < found.log10_t_total - 10
    assert f"kappa_log = {kappa:.4g}" in found.warnings[-1]
    assert estimate(study.replace(beta=0.5, U=0.5)).at_discard is None


@pytest.mark.parametrize(
    "changes, warns",
    [
        ({}, False),
        ({"U": 8}, True),
        ({"U": 8, "observable_value": 150}, False),
        ({"U": 8, "precision": 1}, False),
        ({"U": 8, "precision": 1, "protocol": "anneal"}, True),
    ],
)
def test_a_cost_that_rests_on_a_poorly_known_value_says_so(changes, warns):
    study = Study(size="8x8", U=4, beta=4, dtau=0.1, q="pi,pi", precision="1%", protocol="worm")
    found = estimate(study.replace(**changes))
    assert any("rest on the observable's value" in text for text in found.warnings) == warns
    assert (found.observable_value_error is None) == ("observable_value" in changes)
