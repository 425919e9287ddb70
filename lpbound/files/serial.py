"""Functions, tails and envelopes as JSON values that lose no digit. docs/certificates.md gives the format."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

from lpbound.base import limits
from lpbound.base.checks import number, sequence, shown
from lpbound.base.errors import InputError
from lpbound.calibration.tail import Tail
from lpbound.files.documents import table
from lpbound.model.constraints import Constraint, Ellipsoid, Moment
from lpbound.model.payoffs.formula import Formula, expression, text_of
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import Piecewise
from lpbound.model.polynomial import to_float, trim
from lpbound.model.spline import Rational, Spline
from lpbound.model.tail import TailFacts

_LARGEST = 10**limits.CERTIFICATE_DIGITS
_TOO_LARGE = (
    f"A number, or the common denominator of all, passes the limit of {limits.CERTIFICATE_DIGITS:,} digits."
)
_TAIL_KEYS = ("threshold", "mass", "density", "slope", "shape", "endpoint", "side", "moments")
_PIECEWISE_KEYS = ("breaks", "pieces", "points", "left")
_SPLINE_KEYS = ("breaks", "pieces", "units", "points", "offset")


def write_numbers(value: Any) -> Any:
    """A rational, or nested sequences of them: as floats where that is exact, otherwise as text."""
    if isinstance(value, tuple | list):
        return [write_numbers(item) for item in value]
    if (rounded := to_float(value)) == value:
        return rounded
    if max(abs(value.numerator), value.denominator) >= _LARGEST:
        raise InputError(_TOO_LARGE)
    return f"{value.numerator}/{value.denominator}"


def write_function(f: Payoff) -> dict[str, Any]:
    written: dict[str, Any] = {"formula": text} if (text := text_of(f)) else {}
    if isinstance(f, Piecewise):
        return written | {key: write_numbers(getattr(f, key)) for key in _PIECEWISE_KEYS}
    if not written:
        raise InputError(f"{f.label} is a callable, which a file cannot hold. Write it as a formula.")
    return written


def write_spline(g: Spline | None) -> dict[str, Any] | None:
    return None if g is None else {key: write_numbers(getattr(g, key)) for key in _SPLINE_KEYS}


def write_tail(tail: TailFacts) -> dict[str, Any]:
    return {key: getattr(tail, key) for key in _TAIL_KEYS} | {
        "endpoint": tail.endpoint if math.isfinite(tail.endpoint) else None,
        "moments": [_write_constraint(moment) for moment in tail.moments],
    }


def _write_constraint(moment: Constraint) -> dict[str, Any]:
    if isinstance(moment, Moment):
        return {"function": write_function(moment.function), "value": moment.value, "name": moment.name}
    if isinstance(moment, Ellipsoid):
        return vars(moment) | {"functions": [write_function(f) for f in moment.functions]}
    raise InputError(
        "A Joint constraint is a callable, which a file cannot hold. Use an Ellipsoid or Moments."
    )


class Reader:
    """The reverse of the functions above. It keeps the numbers of one file within the limit."""

    def __init__(self) -> None:
        self.denominator = 1

    def rational(self, value: Any, name: str) -> Rational:
        if not isinstance(value, str):
            return number(value, f"Each number in {name}")
        if (match := re.fullmatch(r"-?([0-9]+)/([1-9][0-9]*)", value)) is None:
            raise InputError(
                f'Each number in {name} must be a number or read like "1/3", not {shown(value)}.'
            )
        if max(map(len, match.groups())) > limits.CERTIFICATE_DIGITS:
            raise InputError(_TOO_LARGE)
        self.denominator = math.lcm(self.denominator, int(match[2]))
        if self.denominator >= _LARGEST:
            raise InputError(_TOO_LARGE)
        return Fraction(value)

    def rationals(self, value: Any, name: str, most: int = limits.PIECES) -> tuple[Rational, ...]:
        if len(items := sequence(value, name)) > most:
            raise InputError(f"A list in {name} has {len(items):,} entries; the limit is {most:,}.")
        return tuple(self.rational(item, name) for item in items)

    def fractions(self, value: Any, name: str, most: int = limits.PIECES) -> tuple[Fraction, ...]:
        return tuple(Fraction(item) for item in self.rationals(value, name, most))

    def function(self, value: Any, where: str) -> Payoff:
        """Without a formula, a function is named by `where` it is in the file."""
        spec = table(value, "A function", (), ("formula", *_PIECEWISE_KEYS))
        formula: Piecewise | Formula | None = expression(spec["formula"]) if "formula" in spec else None
        if formula is not None and len(spec) == 1:
            return formula
        table(spec, "A piecewise polynomial", _PIECEWISE_KEYS, ("formula",))
        breaks, points = self.fractions(spec["breaks"], "breaks"), self.fractions(spec["points"], "points")
        left, *pieces = (
            trim(self.fractions(piece, "pieces", limits.DEGREE + 1))
            for piece in (spec["left"], *sequence(spec["pieces"], "pieces"))
        )
        if not 0 < len(breaks) == len(pieces) == len(points) or any(a >= b for a, b in pairwise(breaks)):
            raise InputError("A piecewise polynomial needs increasing breaks, each with a piece and a point.")
        f = Piecewise(breaks, tuple(pieces), points, left)
        if formula is not None and not f.same_as(formula):
            raise InputError(f"The pieces in the file are not those of the formula {shown(formula.label)}.")
        return replace(f, label=f"<{where}>" if formula is None else formula.label)

    def spline(self, value: Any) -> Spline | None:
        if value is None:
            return None
        spec = table(value, "A side of an envelope", _SPLINE_KEYS)
        breaks, points, offset = (self.rationals(spec[key], key) for key in ("breaks", "points", "offset"))
        pieces = tuple(
            self.rationals(p, "pieces", limits.DEGREE + 1) for p in sequence(spec["pieces"], "pieces")
        )
        units = tuple(number(unit, "Each of units") for unit in sequence(spec["units"], "units"))
        if any(math.frexp(unit)[0] != 0.5 for unit in units) or any(p and not p[-1] for p in pieces):
            raise InputError("An envelope's units must be powers of two, and no piece may end in zero.")
        return Spline(breaks, pieces, units, points, offset)

    def tail(self, value: Any) -> Tail:
        spec = table(value, "The tail", _TAIL_KEYS)
        moments = [
            self._constraint(item, f"tail.moments[{i}]")
            for i, item in enumerate(sequence(spec["moments"], "moments"))
        ]
        endpoint = math.inf if spec["endpoint"] is None else spec["endpoint"]
        return Tail(**spec | {"moments": moments, "endpoint": endpoint})

    def _constraint(self, value: Any, where: str) -> Constraint:
        if isinstance(value, dict) and "functions" in value:
            spec = table(value, "An ellipsoid", ("functions", "center", "covariance", "radius", "name"))
            functions = [
                self.function(f, f"{where}.functions[{i}]")
                for i, f in enumerate(sequence(spec["functions"], "functions"))
            ]
            return Ellipsoid(**spec | {"functions": functions})
        spec = table(value, "A moment", ("function", "value", "name"))
        return Moment(self.function(spec["function"], where), spec["value"], spec["name"])
