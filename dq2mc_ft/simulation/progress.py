"""Progress bars."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def tracked(items: Sequence[_Item], label: str, enabled: bool) -> Iterable[_Item]:
    """The items, with a bar on stderr once they take over a second, if that is a terminal."""
    if not enabled or len(items) < 2:
        return items
    return tqdm(items, desc=label, delay=1, leave=False, disable=None)
