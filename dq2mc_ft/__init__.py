"""Fault-tolerant circuits and resource estimates for Determinant Quantum-Quantum Monte Carlo."""

import importlib
from typing import TYPE_CHECKING, Any

from dq2mc_ft.errors import InputError, TooLargeError
from dq2mc_ft.models.study import Study
from dq2mc_ft.models.study_file import load_study

if TYPE_CHECKING:
    from dq2mc_ft.algorithms import plan
    from dq2mc_ft.classical.calibration import calibrate
    from dq2mc_ft.classical.dqmc import dqmc
    from dq2mc_ft.estimates.comparison import compare
    from dq2mc_ft.estimates.frontier import logical_frontier
    from dq2mc_ft.estimates.logical import estimate
    from dq2mc_ft.estimates.physical import physical_cost
    from dq2mc_ft.estimates.sweep import sweep
    from dq2mc_ft.reports.exports.write import export
    from dq2mc_ft.reports.report import Report
    from dq2mc_ft.reports.sweep_tables import sweep_table
    from dq2mc_ft.simulation.circuits import to_cirq
    from dq2mc_ft.simulation.run import simulate

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Report",
    "Study",
    "TooLargeError",
    "calibrate",
    "compare",
    "dqmc",
    "estimate",
    "export",
    "load_study",
    "logical_frontier",
    "physical_cost",
    "plan",
    "simulate",
    "sweep",
    "sweep_table",
    "to_cirq",
]

# These need Qualtran or numba, which take seconds to import.
_LAZY = {
    "calibrate": "dq2mc_ft.classical.calibration",
    "dqmc": "dq2mc_ft.classical.dqmc",
    "plan": "dq2mc_ft.algorithms",
    "compare": "dq2mc_ft.estimates.comparison",
    "logical_frontier": "dq2mc_ft.estimates.frontier",
    "physical_cost": "dq2mc_ft.estimates.physical",
    "sweep": "dq2mc_ft.estimates.sweep",
    "export": "dq2mc_ft.reports.exports.write",
    "Report": "dq2mc_ft.reports.report",
    "sweep_table": "dq2mc_ft.reports.sweep_tables",
    "estimate": "dq2mc_ft.estimates.logical",
    "simulate": "dq2mc_ft.simulation.run",
    "to_cirq": "dq2mc_ft.simulation.circuits",
}


if not TYPE_CHECKING:  # A type checker would otherwise accept any misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module 'dq2mc_ft' has no attribute {name!r}")
        return getattr(importlib.import_module(_LAZY[name]), name)
