"""The trade between two costs."""

from collections.abc import Callable, Iterable
from typing import TypeVar

_Option = TypeVar("_Option")


def undominated(
    options: Iterable[_Option], costs: Callable[[_Option], tuple[float, float]]
) -> list[_Option]:
    """Those that no other matches or beats on both costs, by rising first cost."""
    kept: list[_Option] = []
    for option in sorted(options, key=costs):
        if not kept or costs(option)[1] < costs(kept[-1])[1]:
            kept.append(option)
    return kept
