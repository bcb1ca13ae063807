"""Inputs to an estimate, measured by DQMC. These names are the public ones."""

import importlib
from typing import TYPE_CHECKING, Any

from dq2mc_ft.classical.calibration.lookup import Calibrated, calibrated
from dq2mc_ft.classical.calibration.record import Figure

if TYPE_CHECKING:
    from dq2mc_ft.classical.calibration.run import calibrate

__all__ = ["Calibrated", "Figure", "calibrate", "calibrated"]


def __getattr__(name: str) -> Any:
    # Measuring needs numba, which a look-up should not wait for.
    if name != "calibrate":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.run").calibrate
