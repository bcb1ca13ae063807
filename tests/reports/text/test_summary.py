"""The short form of an estimate."""

import re

import pytest
from attrs import evolve

from dq2mc_ft import InputError, Study, estimate, physical_cost
from dq2mc_ft.algorithms.inputs import Assumption
from dq2mc_ft.estimates.result import Named, StageShare
from dq2mc_ft.reports.text.estimate import estimate_text
from dq2mc_ft.reports.text.physical import duration
from dq2mc_ft.reports.text.summary import summary_text
from dq2mc_ft.study.protocols import PROTOCOLS
from dq2mc_ft.tables import count, power_of_ten
from tests.general_models import GENERAL

HEADLINE = Study(size="8x8", U=4, beta=4, dtau=0.1)
AWKWARD = {
    "headline": HEADLINE,
    "sign problem": Study(
        size="6x6", U=4, beta=4, dtau=0.1, filling=0.875, observable="charge", calibration="none"
    ),
}


def fits(text):
    lines = text.split("\n")
    return len(lines) <= 40 and max(map(len, lines)) <= 100


def check(study):
    result = estimate(study)
    cost = physical_cost(result)
    text = summary_text(result, cost)
    assert fits(text), text
    answer, inputs = text.split("\n\n")[1:3]
    assert answer.startswith(f"T gates: {power_of_ten(result.log10_t_total)} in all")
    assert f"{result.qubits.total:,} logical" in answer and duration(cost.log10_seconds) in answer
    assert f"{count(cost.physical_qubits)} physical" in answer
    for a in (*result.assumptions, *cost.assumptions):
        if a.provenance in ("assumed", "extrapolated") and a.value is not None:
            assert f"{a.name.removeprefix('log10_')} = " in inputs
    assert max(map(len, estimate_text(result).split("\n"))) <= 100


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("name", AWKWARD)
def test_the_answer_leads_and_fits_a_screen(protocol, name):
    check(AWKWARD[name].replace(protocol=protocol))


@pytest.mark.slow
@pytest.mark.parametrize("name", GENERAL)
def test_every_model_fits_a_screen(name):
    refusals = 0
    for protocol in PROTOCOLS:
        try:
            check(GENERAL[name].replace(protocol=protocol))
        except InputError:  # Not every protocol takes every vertex.
            refusals += 1
    assert refusals <= len(PROTOCOLS) - 2


@pytest.fixture(scope="module")
def result():
    return estimate(HEADLINE.replace(protocol="hybrid", precision="1%", observable_value=50))


def test_the_observable_has_its_value_and_precision(result):
    assert "spin = 50 (given), wanted to within 0.5 (1%)" in summary_text(result, None)


def test_a_value_that_the_user_did_not_give_has_its_own_provenance():
    dimer = Study(size=2, boundary="open", U=4, beta=0.5, dtau=0.25, precision="1%")
    result = evolve(estimate(dimer), assumptions=())
    assert f"spin = {result.observable_value:.4g} (exact)" in summary_text(result, None)


def test_several_machines_are_counted():
    result = estimate(HEADLINE.replace(protocol="hybrid", machines=4))
    text = " ".join(summary_text(result, physical_cost(result)).split())
    assert "physical in all" in text and "on 4 machines of superconducting hardware" in text


def test_assumed_and_extrapolated_inputs_are_told_apart(result):
    assumptions = (
        Assumption("kappa_log", "extrapolated", "from a fit", 1234.0),
        Assumption("log10_p_succ", "assumed", "+- 3; a guess; of ours", -3.0),
        Assumption("some_rule", "assumed", "a long story"),
        Assumption("gap", "measured", "by DQMC", 0.25),
    )
    changed = evolve(result, assumptions=assumptions, error_budget=Named(statistics=0.4))
    answer, inputs = summary_text(changed, None).split("\n\n")[1:3]
    assert answer.endswith("Error budget: statistics 0.4")
    assert inputs.split("\n") == [
        "Assumed:",
        "  p_succ = 0.001: a guess",
        "  and some rule",
        "Extrapolated: kappa_log = 1234",
        "Measured: gap = 0.25",
    ]


def test_the_tree_nests_stages_and_drops_negligible_ones(result):
    def stage(name, share, *within):
        return StageShare(name, f"the {name}", share, 2.0, within)

    tree = (stage("a", 1, stage("b", 0.6, stage("c", 0.5)), stage("d", 1e-3)), stage("e", 1e-9))
    text = summary_text(evolve(result, stage_tree=tree), None)
    rows = re.findall(r"^( *)the (\w) +\w +(\S+) +100$", text, re.MULTILINE)
    shown = [("", "a", "100.0%"), ("  ", "b", "60.0%"), ("    ", "c", "50.0%"), ("", "e", "<0.1%")]
    assert rows == shown


def test_many_stages_and_inputs_still_fit_and_no_input_is_lost(result):
    leaves = tuple(StageShare(f"s{k}", "a leaf", 0.02, 1.0, ()) for k in range(40))
    inputs = tuple(Assumption(f"input_{k}", "assumed", "a note", 1.0) for k in range(30))
    tree = (StageShare("root", "the root", 1.0, 0.0, leaves),)
    text = summary_text(evolve(result, stage_tree=tree, assumptions=inputs), None)
    assert fits(text) and all(f"{a.name} = 1" in text for a in inputs) and "the root" in text


def test_the_full_form_explains_why_u_m_may_have_no_calls():
    result = estimate(HEADLINE.replace(protocol="full"))
    assert result.stages["action_matrix"].calls == 0
    assert "only those left unpaired" in " ".join(estimate_text(result).split())


def test_a_calibrated_value_is_shown_with_its_error():
    result = estimate(HEADLINE.replace(protocol="worm", q="pi,pi", precision="1%"))
    shown = f"{result.observable_value:.1f} +- {result.observable_value_error:.1f} (measured)"
    assert shown in summary_text(result, None)
