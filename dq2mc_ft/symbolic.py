"""Arithmetic that one formula can use for plain numbers, extreme numbers and symbols alike.

Tolerances reach 10⁻⁵⁰⁰⁰ and normalisations 10⁺⁵⁰⁰⁰, so formulas are written in sympy, whose
floats have no exponent limit, and `settle` hands back a Python number whenever one fits. Sympy's
own functions take a millisecond on a number, so those here use them on symbols alone.
"""

import contextlib
import functools
import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import mpmath
import scipy.special
import sympy

from dq2mc_ft.errors import InputError

Count: TypeAlias = Any
"""An int, or a sympy expression for one."""

Real: TypeAlias = Any
"""A float, a `sympy.Float` beyond a float's range, or a sympy expression."""

_FLOAT_RANGE = (1e-150, 1e150)  # Any two settled floats can be multiplied safely.
_MP = mpmath.MPContext()  # Other libraries change the precision of the shared one.
_NUMBERS = (int, float, sympy.Number)


def has_symbols(*values: Any) -> bool:
    """Whether any value holds a free symbol."""
    for value in values:
        if not isinstance(value, _NUMBERS) and getattr(value, "free_symbols", None):
            return True
    return False


def wide(value: Real) -> Real:
    """The value as a sympy object, so that arithmetic on it cannot overflow or underflow."""
    return sympy.sympify(value, strict=True)


def _mpf(number: Real) -> Any:
    if isinstance(number, int | float | sympy.Float):
        return _MP.mpf(number)
    return _MP.mpf(wide(number).evalf())


def _settled(number: Any) -> Real:
    size = abs(plain := float(number))
    return plain if not number or _FLOAT_RANGE[0] < size < _FLOAT_RANGE[1] else sympy.Float(number)


def settle(value: Real) -> Real:
    """A float if the value is a number of moderate size; otherwise a sympy object."""
    if isinstance(value, float) and _FLOAT_RANGE[0] < abs(value) < _FLOAT_RANGE[1]:
        return float(value)
    return value if has_symbols(value) else _settled(_mpf(value))


def _elementary(
    on_symbols: Callable[..., Any], on_any: Callable[..., Any], on_floats: Callable[..., float]
) -> Callable[..., Real]:
    def function(value: Real) -> Real:
        if isinstance(value, int | float):
            with contextlib.suppress(OverflowError, ValueError):
                if _FLOAT_RANGE[0] < abs(result := on_floats(value)) < _FLOAT_RANGE[1]:
                    return result
        return on_symbols(value) if has_symbols(value) else _settled(on_any(_mpf(value)))

    return function


log = _elementary(sympy.log, _MP.log, math.log)
log2 = _elementary(lambda x: sympy.log(x) / sympy.log(2), lambda x: _MP.log(x, 2), math.log2)
exp = _elementary(sympy.exp, _MP.exp, math.exp)
sqrt = _elementary(sympy.sqrt, _MP.sqrt, math.sqrt)
sin = _elementary(sympy.sin, _MP.sin, math.sin)
cos = _elementary(sympy.cos, _MP.cos, math.cos)
atanh = _elementary(sympy.atanh, _MP.atanh, math.atanh)
lambert_w = _elementary(
    sympy.LambertW, _MP.lambertw, lambda x: float(scipy.special.lambertw(float(x)).real)
)


def is_positive_number(value: object) -> bool:
    """Whether the value is a finite number above 0, of any size."""
    if isinstance(value, int | float):
        return 0 < value < math.inf
    try:
        return bool(0 < _mpf(value) < math.inf)
    except (sympy.SympifyError, AttributeError, TypeError, ValueError):
        return False


def half(even: Count) -> Count:
    """Half of an even count."""
    return even / 2 if has_symbols(even) else even // 2


def _extremum(kind: Any, values: tuple[Real, ...]) -> Real:
    # Sympy takes seconds trying to order expressions that hold functions, and seldom manages.
    return kind(*values, evaluate=not any(wide(value).has(sympy.Function) for value in values))


def maximum(*values: Real) -> Real:
    """The largest value, lazily for symbols."""
    return _extremum(sympy.Max, values) if has_symbols(*values) else max(values)


def minimum(*values: Real) -> Real:
    """The smallest value, lazily for symbols."""
    return _extremum(sympy.Min, values) if has_symbols(*values) else min(values)


def log10(value: Real) -> float:
    """The decimal logarithm of a positive number of any size."""
    return float(_MP.log10(_mpf(value)))


def _lift(function: Callable[..., Any], **assumptions: bool) -> Callable[..., Any]:
    def evaluate(cls: type, *arguments: Any) -> Any:
        return None if has_symbols(*arguments) else wide(function(*arguments))

    attributes = {"eval": classmethod(evaluate), **assumptions}
    lazy = type(function.__name__, (sympy.Function,), attributes)

    @functools.wraps(function)
    def lifted(*arguments: Any) -> Any:
        return lazy(*arguments) if has_symbols(*arguments) else function(*arguments)

    return lifted


def integer_function(function: Callable[..., int]) -> Callable[..., Count]:
    """Let a non-negative function of ints take symbols, and evaluate once they are substituted."""
    on_ints = functools.wraps(function)(lambda *arguments: function(*map(int, arguments)))
    lifted = _lift(on_ints, is_integer=True, is_nonnegative=True)
    return functools.lru_cache(maxsize=1024, typed=True)(lifted)


def positive_function(function: Callable[..., Real]) -> Callable[..., Real]:
    """The same for a positive function of real numbers."""
    return _lift(function, is_positive=True)


def ceiling(value: Real) -> int:
    """Round up. Sympy's own takes seconds to prove what it rounds to."""
    return math.ceil(value) if isinstance(value, int | float) else int(_MP.ceil(_mpf(value)))


ceil = _lift(ceiling, is_integer=True)


@integer_function
def bits(size: int) -> int:
    """⌈log₂ size⌉: the qubits that index `size` values."""
    return (size - 1).bit_length()


@integer_function
def odd_bits(size: int) -> int:
    """The qubits that index the odd factor of `size`; zero for a power of two."""
    return (size // (size & -size) - 1).bit_length()


def require_counts(name: str, values: Iterable[Count], least: int) -> None:
    """Reject any value that is neither symbolic nor a whole number from `least` up."""
    for value in values:
        # A huge count may be a sympy Float.
        is_whole = isinstance(value, (int, numbers.Integral, sympy.Float))
        if not has_symbols(value) and not (is_whole and value >= least):
            raise InputError(f"{name} = {value}: give a whole number, {least} or more.")
