"""Validation of arguments. Each error names the argument."""

from __future__ import annotations

import difflib
import math
import reprlib
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from lpbound.base.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Sense: TypeAlias = Literal["upper", "lower"]
Regime: TypeAlias = Literal["light", "heavy"]
Proof: TypeAlias = Literal["exact", "interval", "numerical"]

_Option = TypeVar("_Option")

_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")


def sign_of(sense: Sense) -> int:
    """1 or −1. A bound of either sense is that times an upper bound on that times the payoff."""
    return 1 if sense == "upper" else -1


class _ShortRepr(reprlib.Repr):
    def repr_Fraction(self, value: Fraction, level: int) -> str:
        """Python may refuse to print its integers, and `reprlib` would then give an address in memory."""
        try:
            return f"Fraction({self.repr1(value.numerator, level)}, {self.repr1(value.denominator, level)})"
        except ValueError:
            return "a fraction with thousands of digits"


def shown(value: object) -> str:
    """A short repr of a user's value, for a message."""
    try:
        return _ShortRepr().repr(value)
    except ValueError:  # an integer with more digits than Python prints
        return "a huge number"


def number(value: Any, name: str, *, infinite: bool = False) -> float:
    """`value` as a float that is not NaN, and finite unless `infinite` allows otherwise."""
    if isinstance(value, str | bytes | bool | complex | np.complexfloating) or getattr(value, "ndim", False):
        raise InputError(f"{name} must be a number, not {shown(value)}.")
    try:
        result = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {shown(value)}.") from None
    except OverflowError:
        raise InputError(f"{name} is too large for a float.") from None
    if math.isnan(result):
        raise InputError(f"{name} is NaN.")
    if math.isinf(result) and not infinite:
        raise InputError(f"{name} must be finite, not {result}.")
    return result


def whole_number(value: Any, name: str, low: int, high: int) -> int:
    """`value` as an int in [low, high]."""
    result = value if type(value) is int else number(value, name)
    if result != int(result) or not low <= result <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {shown(value)}.")
    return int(result)


def probability(value: Any, name: str) -> float:
    """`value` as a float strictly between 0 and 1."""
    result = number(value, name)
    if not 0 < result < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1 (0.95 for 95%), not {result:g}.")
    return result


def sequence(value: Any, name: str) -> tuple[Any, ...]:
    """The items of a list, tuple, array or generator. Those of a matrix or a data frame are its rows."""
    # By itself a data frame would give its column names, and a `numpy.matrix` rows that are matrices again.
    if any(hasattr(value, protocol) for protocol in _ARRAY_PROTOCOLS) and not np.ma.isMaskedArray(value):
        with suppress(TypeError, ValueError):
            return tuple(np.asarray(value))
    if not isinstance(value, str | bytes | dict):
        try:
            return tuple(value)
        except TypeError:
            pass
    raise InputError(f"{name} must be a list, not {shown(value)}.")


def one_of(value: Any, name: str, options: tuple[_Option, ...]) -> _Option:
    """`value`, which must be one of the strings `options`."""
    for option in options:
        if isinstance(value, str) and value == option:
            return option
    raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {shown(value)}.")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that proposes the closest known word, or nothing."""
    close = difflib.get_close_matches(word.lower()[:100], list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""
