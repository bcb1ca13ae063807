"""attrs converters that keep frozen classes hashable. mypy cannot type the built-ins as such."""

from collections.abc import Iterable
from typing import Any


def as_tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(items)


def as_frozenset(items: Iterable[Any]) -> frozenset[Any]:
    return frozenset(items)
