"""Checks on the arguments that DQMC runs and calibrations share."""

import os
import reprlib
from collections.abc import Callable
from typing import TypeVar

from dq2mc_ft.errors import InputError
from dq2mc_ft.models import parsing

_Value = TypeVar("_Value")

MIN_SWEEPS = 20
MAX_SWEEPS = 10**6


def parsed(name: str, value: object, parse: Callable[[object], _Value]) -> _Value:
    try:
        return parse(value)
    except ValueError as remedy:
        raise InputError(f"{name} = {reprlib.repr(value)}: {remedy}.") from None


def parsed_seed(seed: object) -> int | None:
    return None if seed is None else parsed("seed", seed, parsing.count(2**53 - 1, 0))


def file_path(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise ValueError("give the path of a file")
    return str(value)


def default_warm_up(sweeps: int) -> int:
    return max(sweeps // 10, MIN_SWEEPS)
