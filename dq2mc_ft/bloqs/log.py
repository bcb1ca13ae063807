"""Log-QSVT."""

from attrs import frozen

from dq2mc_ft.bloqs.qsvt import QSVT
from dq2mc_ft.bloqs.rotation import DEFAULT_EPS
from dq2mc_ft.qsp.logarithm import LogPolynomial
from dq2mc_ft.symbolic import Real


@frozen(cache_hash=True)
class LogQSVT(QSVT):
    """Encodes ln(√(M†M)/α_M) plus the polynomial's constant, with α = α_log.

    ε holds for fields with σ_min(M) ≥ α_M/κ_log.

    Args:
        block_encoding: U_M.
        polynomial: Sets κ_log, the tolerance and the constant.
        rotation_eps: The precision of each rotation.

    References:
        Wang, Banerjee and Chowdhury, arXiv:2608.28742, App. A 2.
    """

    polynomial: LogPolynomial
    rotation_eps: Real = DEFAULT_EPS
