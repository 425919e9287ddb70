"""Numbers in and out. A user's stay exact: a float where one holds the value, and otherwise a Fraction.

A bound is printed with few digits, and its guarantee intact.
"""

from __future__ import annotations

import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from numbers import Rational as AnyRational
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from lpbound.base import limits
from lpbound.base.checks import Sense, number, one_of, shown, whole_number
from lpbound.base.errors import InputError

if TYPE_CHECKING:
    from flint import fmpq

#: Either type stands for the rational number that it holds, exactly.
Rational: TypeAlias = float | Fraction
#: A number, or (low, high) with None for an open side.
Range: TypeAlias = Rational | tuple[Rational | None, Rational | None]

_Number = TypeVar("_Number", bound=Rational)

#: The power of ten for which each suffix of a number stands.
_SUFFIXES = {"k": 3, "K": 3, "m": 6, "M": 6, "bn": 9, "Bn": 9, "BN": 9, "%": -2}

# Regular expressions, none of which has a group that captures.
#: Digits with no sign, such as 12, 0.5 or 1.5e3.
DECIMAL = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
#: The suffix of thousands, millions or billions.
MAGNITUDE = rf"(?:{'|'.join(filter(str.isalpha, _SUFFIXES))})(?!\w)"
_SUFFIX = rf"(?:{MAGNITUDE}|\s*+%)"
#: A finite number as people type it: -3, 1.5e3, 50k, 99.5% or 1/200. `number_in_text` reads it.
TYPED_NUMBER = rf"[-+−]?{DECIMAL}{_SUFFIX}?(?:\s*+/\s*+{DECIMAL}(?:{MAGNITUDE})?)?"

# Python prints every integer of up to 640 digits, whatever limit a program sets. This many bits make fewer.
_PRINTABLE_BITS = 2_000


class _LongFraction(Fraction):
    """A Fraction that can be printed although Python refuses to print its integers. Decimal has no such limit."""

    __slots__ = ()

    def __str__(self) -> str:
        above, below = Decimal(self.numerator), Decimal(self.denominator)
        return str(above) if below == 1 else f"{above}/{below}"

    def __repr__(self) -> str:
        return f"Fraction({Decimal(self.numerator)}, {Decimal(self.denominator)})"

    def __format__(self, layout: str, /) -> str:
        return format(Fraction(self), layout) if layout else str(self)


def printable(value: _Number) -> _Number | Fraction:
    """The same number, in a type on which `str` and `repr` work however long it is. Arithmetic loses that type."""
    if isinstance(value, Fraction) and bits_of(value) > _PRINTABLE_BITS:
        return _LongFraction(value)
    return value


def exact_number(value: Any, name: str, *, infinite: bool = False) -> Rational:
    """`value` with no rounding. It is not NaN, and is finite unless `infinite` allows otherwise."""
    nearest = number(value, name, infinite=infinite)
    if isinstance(value, float):
        return nearest
    if isinstance(value, AnyRational):
        exact = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, Decimal) and value.is_finite():
        # The exponent is looked at first, since Decimal("1e-999999999") would take minutes to write out.
        if value and abs(value.adjusted()) > limits.NUMBER_BITS:
            raise _too_long(name)
        exact = Fraction(value)
    else:
        return nearest
    if bits_of(exact) > limits.NUMBER_BITS:
        raise _too_long(name)
    return simplest_type(exact)


def bits_of(value: Fraction) -> int:
    """The length of the numerator or the denominator, whichever is longer."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _too_long(name: str) -> InputError:
    return InputError(f"{name} has more than {limits.NUMBER_BITS:,} bits, which is the limit.")


def number_in_text(text: str) -> Rational:
    """A decimal as its nearest float; an integer, or a ratio such as 1/3, exactly. Raises ValueError.

    A suffix moves the decimal point before anything is rounded.

    Examples
    --------
    >>> from lpbound.base.numbers import number_in_text
    >>> [number_in_text(text) for text in ("1.1k", "2bn", "99.5%", "1/200")]
    [1100.0, 2000000000.0, 0.995, Fraction(1, 200)]
    """
    above, slash, below = text.replace("−", "-").partition("/")
    if not slash:
        return _plain_number(above)
    if "%" in below:  # 1/2% may be half of one percent, or 1/0.02
        raise ValueError(text)
    numerator, denominator = _plain_number(above), _plain_number(below)
    if not (denominator and is_finite(numerator) and is_finite(denominator)):
        raise ValueError(text)
    return simplest_type(Fraction(numerator) / Fraction(denominator))


def typed_number(text: str) -> Rational:
    """As `number_in_text`, with an error for the user."""
    try:
        return number_in_text(text)
    except ValueError:
        raise InputError(f"{shown(text)} is not a finite number.") from None


def _plain_number(text: str) -> Rational:
    text = _without_suffix(text.strip())
    nearest = float(text)
    is_integer = re.fullmatch(r"[-+]?[0-9]+", text) and math.isfinite(nearest)
    # Through Decimal, since `int` refuses a long run of leading zeros.
    return simplest_type(Fraction(Decimal(text))) if is_integer and nearest else nearest


def _without_suffix(text: str) -> str:
    """The same number with its decimal point moved instead: "1.1k" is "1100", and "99.5%" is "0.995"."""
    match = re.fullmatch(rf"([-+]?)({DECIMAL})({_SUFFIX})", text)
    if match is None:
        return text
    sign, decimal, suffix = match.groups()
    digits, e, exponent = decimal.lower().partition("e")
    moved = Decimal(f"{digits}e{_SUFFIXES[suffix.strip()]}")
    return f"{sign}{moved:f}{e}{exponent}"


def simplest_type(value: Rational) -> Rational:
    """A float wherever that changes no value. Floats also hash and compare much faster. It is `printable`."""
    nearest = to_float(value)
    if math.isfinite(nearest) and nearest.as_integer_ratio() == value.as_integer_ratio():
        return nearest
    return printable(value)


def exact_range(value: Any, name: str) -> Range:
    """A finite number, or an ordered pair in which an infinite end has become None."""
    if not (isinstance(value, tuple | list) or getattr(value, "ndim", False)):
        return exact_number(value, name)
    if len(value) != 2:
        raise InputError(f"{name} must be a number or a pair (low, high), not {shown(value)}.")
    low = -math.inf if value[0] is None else exact_number(value[0], f"The low end of {name}", infinite=True)
    high = math.inf if value[1] is None else exact_number(value[1], f"The high end of {name}", infinite=True)
    if low > high:
        raise InputError(
            f"{name} is reversed: its low end ({written(low)}) exceeds its high end ({written(high)})."
        )
    if low == math.inf or high == -math.inf:
        raise InputError(f"{name} must contain a finite number, not only {low}.")
    return (None if low == -math.inf else low, None if high == math.inf else high)


def ends(value: Range | None) -> tuple[Rational, Rational]:
    """The two ends of a validated range, infinite where it is open."""
    if value is None:
        return -math.inf, math.inf
    if isinstance(value, tuple):
        low, high = value
        return -math.inf if low is None else low, math.inf if high is None else high
    return value, value


def is_finite(value: Rational) -> bool:
    """Unlike `math.isfinite`, this does not overflow on a huge Fraction."""
    return not isinstance(value, float) or math.isfinite(value)


def to_float(value: Rational | fmpq) -> float:
    """The nearest float, infinite on overflow."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def round_up(value: Rational) -> float:
    """The least float that is not below `value`."""
    nearest = to_float(value)
    if math.isinf(nearest):
        return nearest if nearest > 0 else math.nextafter(nearest, 0)
    n, d = nearest.as_integer_ratio()
    numerator, denominator = value.as_integer_ratio()
    return nearest if n * denominator >= numerator * d else math.nextafter(nearest, math.inf)


def round_down(value: Rational) -> float:
    """The greatest float that is not above `value`."""
    return -round_up(-value) + 0.0


def written(value: Rational) -> str:
    """The shortest text that reads back as `value`, such as 3, 0.1 or 1/3."""
    return str(printable(value)).removesuffix(".0")


def range_in_words(value: Range) -> str:
    """The end of a sentence, such as "is at most 0.1", with every digit."""
    low, high = ends(value)
    if low == high:
        return f"is {written(low)}"
    if is_finite(low) == is_finite(high):
        return f"is from {written(low)} to {written(high)}"
    return f"is at least {written(low)}" if is_finite(low) else f"is at most {written(high)}"


def outward(value: float | Fraction, sense: Sense, digits: int = 5) -> str:
    """`value` to `digits` significant digits, laid out like "%g": up for "upper", down for "lower"."""
    sense = one_of(sense, "sense", ("upper", "lower"))
    precision = whole_number(digits, "digits", 1, 100)
    context = Context(prec=precision, rounding=ROUND_CEILING if sense == "upper" else ROUND_FLOOR)
    if value == 0 or not math.isfinite(value):
        return f"{float(value) + 0.0:g}"  # adding zero turns −0 into 0
    # The digits stay decimal throughout: a way back through a float could round them inwards.
    rounded = context.normalize(context.divide(*value.as_integer_ratio()))
    exponent = rounded.adjusted()
    if -4 <= exponent < max(digits, 6):
        return f"{rounded:f}"
    mantissa = context.scaleb(rounded, -exponent)
    return f"{mantissa:f}e{exponent:+03d}"


def percent(share: float | Fraction) -> str:
    """With every digit that a user would type, as in "99.5%"."""
    return f"{100 * float(share):.10g}%"
