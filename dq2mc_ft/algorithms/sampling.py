"""A post-selected draw of some fields: its oracle, and the ways to make it succeed."""

import functools
import math

from attrs import evolve, frozen

from dq2mc_ft.algorithms.budget import ActionBuilder, budgeted_oracle
from dq2mc_ft.algorithms.inputs import Sourced
from dq2mc_ft.algorithms.preparation import (
    AMPLIFIED_FAILURE,
    StatePreparation,
    amplification_rounds,
    amplified_success,
)
from dq2mc_ft.bloqs.cost import LogicalCost, logical_cost
from dq2mc_ft.bloqs.determinant import DeterminantOracle
from dq2mc_ft.models.study import Study
from dq2mc_ft.symbolic import Real, exp, wide


@frozen
class Strategy:
    """A preparation, repeated until it succeeds."""

    name: str
    preparation: StatePreparation
    expected_tries: Real

    @functools.cached_property
    def cost(self) -> LogicalCost:
        """The expected cost of one success."""
        return logical_cost(self.preparation) * wide(self.expected_tries).evalf()

    @property
    def oracle_calls(self) -> Real:
        """The expected oracle calls for one success."""
        return wide(self.expected_tries) * (2 * self.preparation.rounds + 1)


@frozen
class Sampling:
    """The whole preparation in the full protocol; one update or one swap in the hybrid one.

    Attributes:
        log_p_succ: ln of the success probability of one attempt, peak amplitude included.
        strategies: Repeating until success comes first.
        chosen: The cheapest, or the first for the paper's construction.
    """

    oracle: DeterminantOracle
    log_p_succ: Sourced
    strategies: tuple[Strategy, ...]
    chosen: Strategy

    @property
    def attempt(self) -> StatePreparation:
        """One try, without amplification."""
        return self.strategies[0].preparation


def plan_sampling(
    study: Study,
    build_action: ActionBuilder,
    kappa: float,
    log_ceiling: float,
    log_success: Sourced,
    epsilon: float,
    *,
    can_amplify: bool = True,
) -> Sampling:
    """A draw within `epsilon`. `log_success` is ln p_succ at peak amplitude 1."""
    log_p = log_success.value + 2 * math.log(study.peak_amplitude)
    oracle = budgeted_oracle(
        build_action,
        kappa=kappa,
        log_ceiling=log_ceiling,
        peak_amplitude=study.peak_amplitude,
        log_p_succ=log_p,
        epsilon=epsilon,
    )
    tries = exp(-log_p)
    strategies = [Strategy("repeat_until_success", StatePreparation(oracle), tries)]
    if can_amplify:
        rounds = amplification_rounds(log_p)
        is_exact = log_success.provenance == "exact"
        success = amplified_success(log_p, rounds) if is_exact else 1 - AMPLIFIED_FAILURE
        amplified = StatePreparation(oracle, rounds)
        strategies.append(Strategy("amplitude_amplification", amplified, 1 / success))
    candidates = strategies[:1] if study.construction == "paper" else strategies
    chosen = min(candidates, key=lambda strategy: strategy.cost.t_count)
    return Sampling(oracle, evolve(log_success, value=log_p), tuple(strategies), chosen)
