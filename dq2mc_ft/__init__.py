"""Fault-tolerant circuits and resource estimates for Determinant Quantum-Quantum Monte Carlo."""

import importlib
from typing import TYPE_CHECKING, Any

from dq2mc_ft.errors import InputError, TooLargeError
from dq2mc_ft.models.study import Study
from dq2mc_ft.models.study_file import load_study

if TYPE_CHECKING:
    from dq2mc_ft.algorithms import plan
    from dq2mc_ft.estimates.logical import estimate
    from dq2mc_ft.simulation.circuits import to_cirq
    from dq2mc_ft.simulation.run import simulate

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Study",
    "TooLargeError",
    "estimate",
    "load_study",
    "plan",
    "simulate",
    "to_cirq",
]

# These need Qualtran, which takes seconds to import.
_LAZY = {
    "plan": "dq2mc_ft.algorithms",
    "estimate": "dq2mc_ft.estimates.logical",
    "simulate": "dq2mc_ft.simulation.run",
    "to_cirq": "dq2mc_ft.simulation.circuits",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'dq2mc_ft' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)
