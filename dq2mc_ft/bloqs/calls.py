"""Declared counts for the patterns that `Circuit` writes."""

from qualtran import Bloq
from qualtran.bloqs.basic_gates import CNOT, XGate
from qualtran.bloqs.mcmt import And

from dq2mc_ft.bloqs.rotation import ANY_ANGLE, Rotation
from dq2mc_ft.symbolic import Count, Real, maximum

Calls = list[tuple[Bloq, Count]]
"""Callees and how often each is called. A callee may appear more than once."""

_AND, _AND_ADJOINT = And(), And().adjoint()


def when(controlled: bool, bloq: Bloq) -> Bloq:
    """What `Circuit.add_if` appends."""
    return bloq.controlled() if controlled else bloq


def and_pairs(count: Count) -> Calls:
    """`Circuit.both`, this many times, whatever the control values."""
    return [(_AND, count), (_AND_ADJOINT, count)]


def rz_if(controlled: bool, eps: Real) -> Calls:
    """`Circuit.rz_if`."""
    return [(Rotation(ANY_ANGLE, eps), 1 + controlled), (CNOT(), 2 * controlled)]


def control_or_one(controlled: bool) -> Calls:
    """`Circuit.control_or_one`, which also takes one work qubit when not controlled."""
    return [(XGate(), 0 if controlled else 2)]


def matching_zeros(n_zeros: Count, controlled: bool = False) -> Calls:
    """`Circuit.matching` on this many zeros, after the control if there is one."""
    if controlled:
        return and_pairs(n_zeros)
    n_ands = maximum(n_zeros - 1, 0)
    return [*and_pairs(n_ands), (XGate(), 2 * maximum(1 - n_ands, 0))]


def matching_work(n_qubits: Count) -> Count:
    """The work qubits of `Circuit.matching`."""
    return maximum(n_qubits - 1, 1 - n_qubits)


def times(count: Count, calls: Calls) -> Calls:
    """The same calls, repeated."""
    return [(callee, count * n) for callee, n in calls]
