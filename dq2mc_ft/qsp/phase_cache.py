"""Solved phases on disk. An entry is a hint: whoever loads it verifies it again."""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

import numpy as np
import platformdirs
from numpy.typing import NDArray

_FORMAT = "phases-v1"


def _path(series: NDArray[np.float64]) -> Path:
    root = os.environ.get("DQ2MC_CACHE_DIR") or platformdirs.user_cache_dir("dq2mc-ft")
    return Path(root) / _FORMAT / hashlib.sha256(series.astype("<f8").tobytes()).hexdigest()


def load(series: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The stored phases, or None if there are none that can be read."""
    try:
        phases = np.frombuffer(_path(series).read_bytes(), dtype="<f8")
    except (OSError, ValueError):
        return None
    return phases if np.isfinite(phases).all() else None


def store(series: NDArray[np.float64], phases: NDArray[np.float64]) -> None:
    """Write atomically. A cache that cannot be written only costs time."""
    path = _path(series)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(phases.astype("<f8").tobytes())
        os.replace(file.name, path)
