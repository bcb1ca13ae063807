"""The hybrid protocol: heat-bath updates of a quantum block, among classical fields."""

import functools
import itertools
import math
import statistics

from attrs import frozen

from dq2mc_ft.algorithms import inputs
from dq2mc_ft.algorithms.budget import ActionBuilder
from dq2mc_ft.algorithms.inputs import Sourced
from dq2mc_ft.algorithms.measurement import (
    BIAS_SHARE,
    CONFIDENCE,
    Measurement,
    budgeted_measurement,
)
from dq2mc_ft.algorithms.sampling import Sampling, plan_sampling
from dq2mc_ft.bloqs.action_matrix import ActionMatrix
from dq2mc_ft.bloqs.determinant import DeterminantOracle
from dq2mc_ft.bloqs.fields import Fields
from dq2mc_ft.classical.free_fermions import log_z0
from dq2mc_ft.models.problem import Problem
from dq2mc_ft.models.settings import LOCAL_OBSERVABLES
from dq2mc_ft.models.study import Study
from dq2mc_ft.symbolic import Count, Real, ceil, wide

CEILING_STEP = 0.25
"""Per-update rescaling takes the block's largest ln|det M| to be known within this."""

ASSUMED_AUTOCORRELATION = 10.0
WARM_UP_BINS = 10
"""Autocorrelation times that each walker discards."""

_LARGEST_TIGHT_BLOCK = 8


@frozen
class HybridPlan:
    """A study compiled to bloqs. Its estimate and its simulation both start from this.

    Attributes:
        problems: The replicas; the study's own comes first.
        updates: One block update of each replica.
        swaps: The choice between keeping and exchanging the fields of each neighbouring pair.
        bins: The independent configurations that the precision needs.
    """

    study: Study
    kappa_log: Sourced
    problems: tuple[Problem, ...]
    updates: tuple[Sampling, ...]
    swaps: tuple[Sampling, ...]
    autocorrelation: Sourced
    spread: Sourced
    bins: Count
    measurement: Measurement

    @property
    def sampling(self) -> Sampling:
        return self.updates[0]

    @property
    def oracle(self) -> DeterminantOracle:
        return self.sampling.oracle

    @property
    def draws(self) -> tuple[Sampling, ...]:
        """Every kind of post-selected draw that the protocol makes."""
        return (*self.updates, *self.swaps)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.kappa_log.warning, self.sampling.log_p_succ.warning)))

    @property
    def updates_per_sweep(self) -> int:
        """For each replica."""
        return _blocks(self.study)


def _blocks(study: Study) -> int:
    return -(-study.problem.n_st // study.block_size)


def update_ceiling(oracle: DeterminantOracle, largest_log_determinant: float) -> float:
    """The lowest ceiling above this determinant, on a grid that lets updates share phases."""
    deepest = math.prod(oracle.action_matrix.shape) * math.log(oracle.log_polynomial.kappa)
    drop = min(max(oracle.log_ceiling - largest_log_determinant, 0), 0.999 * deepest)
    return float(oracle.log_ceiling - CEILING_STEP * math.floor(drop / CEILING_STEP))


def _builder(problem: Problem, n_qubits: int, partner: Problem | None = None) -> ActionBuilder:
    def build(tolerance: Real, rotation_eps: Real) -> ActionMatrix:
        action = ActionMatrix.for_problem(problem, tolerance, rotation_eps)
        if partner is not None:
            action = action.beside(partner.field_angle)
        return action.with_fields(Fields(action.shape, n_qubits))

    return build


def _log_success(
    study: Study, problems: tuple[Problem, ...], n_qubits: int, kappa: Sourced
) -> Sourced:
    """ln p_succ/a² of a draw of this many qubits, on one replica or a pair."""
    is_whole = len(problems) == 1 and n_qubits == problems[0].n_st
    if study.rescaling == "global" or is_whole:
        # Averaged over the target law, 1/p of an update equals 1/p of the whole preparation.
        whole = [inputs.log_success_at_z0(p, kappa, study.replicas) for p in problems]
        note = f"{whole[0].note}; rescaled by Z0, an update is as unlikely as the whole preparation"
        return Sourced(sum(part.value for part in whole), whole[0].provenance, note)
    note = (
        f"the lower bound a^2 e^-{2 * CEILING_STEP:g} 2^-block, from the block's heaviest setting "
        "alone; it rests on the assumed per-update rescaling"
    )
    warning = None
    if n_qubits > _LARGEST_TIGHT_BLOCK:
        warning = (
            f"p_succ is only bounded, by 2^-{n_qubits}: "
            "the cost of so large a block is overstated, perhaps by many orders of magnitude."
        )
    return Sourced(-2 * CEILING_STEP - n_qubits * math.log(2), "assumed", note, warning)


def _assumed_spread(study: Study) -> float:
    """A susceptibility sums over the slices, and its scatter grows with them."""
    return 1.0 if study.observable in LOCAL_OBSERVABLES else float(study.problem.n_slices)


def _given_or_assumed(given: float | None, assumed: float, note: str) -> Sourced:
    return Sourced(assumed, "assumed", note) if given is None else Sourced(given, "given", note)


def plan_hybrid(study: Study) -> HybridPlan:
    """Share `epsilon` among the draws of one autocorrelation time, and budget each."""
    ladder = [study.U * (1 - k / study.replicas) for k in range(study.replicas)]
    problems = tuple(study.replace(U=u).problem for u in ladder)
    kappa = max(
        (inputs.kappa_log(p, study.kappa_log, study.replicas) for p in problems),
        key=lambda k: (k.value, bool(k.warning)),
    )
    autocorrelation = _given_or_assumed(
        study.autocorrelation, ASSUMED_AUTOCORRELATION, "sweeps between independent configurations"
    )
    draws = study.replicas * _blocks(study) + study.replicas - 1
    epsilon = study.epsilon / (draws * autocorrelation.value)
    # Amplification needs a floor under p_succ for every update, which a global rescaling lacks.
    plan = functools.partial(plan_sampling, study, can_amplify=study.rescaling == "per-update")
    ceiling = log_z0(problems[0])

    def draw(members: tuple[Problem, ...], n_qubits: int) -> Sampling:
        build = _builder(members[0], n_qubits, *members[1:])
        success = _log_success(study, members, n_qubits, kappa)
        return plan(build, kappa.value, len(members) * ceiling, success, epsilon)

    updates = tuple(draw((problem,), study.block_size) for problem in problems)
    swaps = tuple(draw(pair, 1) for pair in itertools.pairwise(problems))

    spread = _given_or_assumed(
        study.spread,
        _assumed_spread(study),
        "standard deviation of the observable over configurations",
    )
    # Independent noises add in quadrature. The modulus readout's is partly a bias, and just adds.
    noise = (1 - BIAS_SHARE) * study.precision / (2 if study.readout == "modulus" else math.sqrt(2))
    sigmas = statistics.NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    bins = max(ceil((sigmas * wide(spread.value) / noise) ** 2), study.walkers)
    measurement = budgeted_measurement(study, _builder(problems[0], 0), kappa.value, noise, bins)
    return HybridPlan(
        study, kappa, problems, updates, swaps, autocorrelation, spread, bins, measurement
    )
