"""What a sign problem adds to an estimate."""

import math

from dq2mc_ft.algorithms import HybridPlan, Plan
from dq2mc_ft.estimates.result import SignCost
from dq2mc_ft.symbolic import log10

_FLOPS_PER_SLICE = 16
"""Times N_s³: one complex matrix product, and as much again to keep the product stable."""


def cost_warnings(compiled: Plan) -> tuple[str, ...]:
    """The plan's, and what the cost of a whole run leaves out."""
    if compiled.measurement.sign is None or isinstance(compiled, HybridPlan):
        return compiled.warnings
    omitted = "the costs leave out T_phase, one call a shot of a phase oracle that is not known."
    return (*compiled.warnings, omitted)


def sign_cost(compiled: Plan, log10_t_total: float) -> SignCost | None:
    if (sign := compiled.measurement.sign) is None:
        return None
    problem, total = compiled.study.problem, f"10^{log10_t_total:.4f}"
    overhead = 2 * math.log10(1 / sign.value)
    if isinstance(compiled, HybridPlan):
        flops = log10(
            compiled.bins * _FLOPS_PER_SLICE * problem.n_slices * problem.model.n_sites**3
        )
        return SignCost(sign.value, overhead, None, flops, total)
    calls = log10(compiled.measurement.shots)
    return SignCost(sign.value, overhead, calls, None, f"{total} + 10^{calls:.4f} T_phase")
