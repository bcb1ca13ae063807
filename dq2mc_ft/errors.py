"""The errors that the command line turns into one message and exit status 2."""

import reprlib
from collections.abc import Callable
from typing import TypeVar

_Value = TypeVar("_Value")


class InputError(ValueError):
    """Bad input. The message names the field, the value and the remedy."""


class TooLargeError(InputError):
    """A job refused before it starts. The message gives its size and a way forward."""


def require_type(name: str, value: object, kind: type, remedy: str) -> None:
    """Catch a wrong kind of argument at the door, before it fails somewhere obscure."""
    if not isinstance(value, kind):
        raise InputError(f"{name} is a {type(value).__name__}: {remedy}.")


def parsed(name: str, value: object, parse: Callable[[object], _Value]) -> _Value:
    """The parsed argument. A parser's ValueError holds the remedy."""
    try:
        return parse(value)
    except ValueError as remedy:
        raise InputError(f"{name} = {reprlib.repr(value)}: {remedy}.") from None
