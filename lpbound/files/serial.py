"""Functions, tails, families and splines as JSON values that lose no digit. docs/certificates.md gives the format."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

from lpbound.base import limits
from lpbound.base.checks import number, sequence, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, simplest_type
from lpbound.core.facts.constraints.constraint import Constraint, saved_kinds
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.formula import Formula, expression, function_in, ratio, text_of
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.payoffs.syntax import with_integers_rounded
from lpbound.core.polynomials.polynomial import trim
from lpbound.core.polynomials.spline import Spline
from lpbound.data.tail import Tail
from lpbound.files.documents import table

_LARGEST = 10**limits.CERTIFICATE_DIGITS  # no numerator or denominator may reach this
_TOO_LARGE = (
    f"A number, or the common denominator of all, passes the limit of {limits.CERTIFICATE_DIGITS:,} digits."
)
_PIECEWISE_KEYS = ("breaks", "pieces", "points", "left")
_SPLINE_KEYS = ("breaks", "pieces", "units", "points", "offset")
# A covariance is a list of lists. Nothing is nested deeper.
_DEPTH = 2


def encode(value: Any) -> Any:
    """A function, a rational, or lists of them. A rational is a float where that is exact, and otherwise text."""
    if isinstance(value, Payoff):
        return _encode_function(value)
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if isinstance(value, Fraction):
        value = simplest_type(value)
    if not isinstance(value, Fraction):
        return value
    if max(abs(value.numerator), value.denominator) >= _LARGEST:
        raise InputError(_TOO_LARGE)
    return f"{value.numerator}/{value.denominator}"


def _encode_function(f: Payoff) -> dict[str, Any]:
    if isinstance(f, Ratio):
        parts = {"numerator": _encode_function(f.numerator), "denominator": _encode_function(f.denominator)}
        return ({"formula": f.label} if _stands_for(f.label, f) else {}) | parts
    text = text_of(f)
    spec: dict[str, Any] = {} if text is None else {"formula": text}
    if isinstance(f, Piecewise):
        return spec | {key: encode(getattr(f, key)) for key in _PIECEWISE_KEYS}
    if not spec:
        raise InputError(f"{f.label} is a callable, which a file cannot hold. Write it as a formula.")
    return spec


def _stands_for(text: Any, ratio: Ratio) -> bool:
    """Whether a formula reads back as this very ratio."""
    try:
        read = expression(text)
    except InputError:
        return False
    if not isinstance(read, Ratio):
        return False
    return _are_same(read.numerator, ratio.numerator) and _are_same(read.denominator, ratio.denominator)


def _are_same(f: Payoff, g: Payoff) -> bool:
    if isinstance(f, Formula) and isinstance(g, Formula):
        return f.program == g.program
    return isinstance(f, Piecewise) and f.same_as(g)


def encode_spline(g: Spline | None) -> dict[str, Any] | None:
    return None if g is None else {key: encode(getattr(g, key)) for key in _SPLINE_KEYS}


def encode_facts(facts: Facts) -> dict[str, Any]:
    """Their entry in a certificate, such as "tail" or "family"."""
    spec = facts.to_json(encode)
    return {facts.ENTRY: spec}


class Reader:
    """The reverse of the functions above, for a file of this version. It keeps its numbers within the limit."""

    def __init__(self, version: int) -> None:
        self.version, self.denominator = version, 1

    def rational(self, value: Any, name: str) -> Rational:
        if not isinstance(value, str):
            return number(value, f"Each number in {name}")
        match = re.fullmatch(r"-?([0-9]+)/([1-9][0-9]*)", value)
        if match is None:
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
        items = sequence(value, name)
        if len(items) > most:
            raise InputError(f"A list in {name} has {len(items):,} entries; the limit is {most:,}.")
        return tuple(self.rational(item, name) for item in items)

    def fractions(self, value: Any, name: str, most: int = limits.PIECES) -> tuple[Fraction, ...]:
        return tuple(Fraction(item) for item in self.rationals(value, name, most))

    def numbers(self, value: Any, name: str, depth: int = 0) -> Any:
        """The numbers of a constraint. Whatever is no number is left for the constraint to refuse."""
        if isinstance(value, list) and depth < _DEPTH:
            return [self.numbers(item, name, depth + 1) for item in value]
        # Even a long integer stands for the double nearest to it. Version 1 had no other rationals here.
        if type(value) is int or (isinstance(value, str) and self.version > 1):
            return self.rational(value, name)
        return value

    def quantity(self, value: Any, where: str) -> Payoff:
        """A function, or from version 4 a ratio."""
        if self.version < 4 or not (isinstance(value, dict) and "numerator" in value):
            return self.function(value, where)
        spec = table(value, "A ratio", ("numerator", "denominator"), ("formula",))
        found = ratio(*(self.function(spec[key], key) for key in ("numerator", "denominator")))
        if "formula" not in spec:
            return found
        if not _stands_for(spec["formula"], found):
            raise InputError(f"The ratio in the file is not that of the formula {shown(spec['formula'])}.")
        return replace(found, label=expression(spec["formula"]).label)

    def function(self, value: Any, where: str) -> Payoff:
        """Without a formula, a function is named by `where` it is in the file."""
        spec = table(value, "A function", (), ("formula", *_PIECEWISE_KEYS))
        formula = None
        if "formula" in spec:
            text = spec["formula"]
            formula = function_in(
                with_integers_rounded(text) if self.version == 1 and isinstance(text, str) else text
            )
            if len(spec) == 1:
                return formula
        table(spec, "A piecewise polynomial", _PIECEWISE_KEYS, ("formula",))
        breaks, points = self.fractions(spec["breaks"], "breaks"), self.fractions(spec["points"], "points")
        left, *pieces = (
            trim(self.fractions(piece, "pieces", limits.DEGREE + 1))
            for piece in (spec["left"], *sequence(spec["pieces"], "pieces"))
        )
        if not 0 < len(breaks) == len(pieces) == len(points) or any(a >= b for a, b in pairwise(breaks)):
            raise InputError("A piecewise polynomial needs increasing breaks, each with a piece and a point.")
        f = Piecewise(breaks=breaks, pieces=tuple(pieces), points=points, left=left)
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
        if len(breaks) == 2 and breaks[0] == breaks[1]:
            # Some files have the one point of a support twice.
            breaks, pieces, units, points = breaks[:1], pieces[:1], units[:1], points[:1]
        return Spline(breaks=breaks, pieces=pieces, units=units, points=points, offset=offset)

    def facts(self, document: dict[str, Any], key: str, optional: Collection[str]) -> Facts:
        """The facts of a certificate that has one more required key, and these optional ones."""
        kinds = saved_kinds(Facts)  # type: ignore[type-abstract]
        stated = [kind for kind in kinds if kind.ENTRY in document and self.version >= kind.VERSION]
        kind = stated[-1] if stated else Tail
        table(document, "The certificate", ("format", "version", key, kind.ENTRY), optional)
        added = [key for key, since in kind.ADDED.items() if since <= self.version]
        facts = kind.from_json(table(document[kind.ENTRY], f"The {kind.ENTRY}", kind.KEYS, added), self)
        if facts.unknown and self.version < 4:
            raise InputError(f"A file of version {self.version} cannot leave the {facts.unknown} unknown.")
        return facts

    def constraints(self, value: Any, owner: str) -> list[Constraint]:
        listed = enumerate(sequence(value, "moments"))
        return [self._constraint(item, f"{owner}.moments[{i}]") for i, item in listed]

    def _constraint(self, value: Any, where: str) -> Constraint:
        """It is of the kind whose keys it has most of."""
        keys = set(value) if isinstance(value, dict) else set()
        kinds = saved_kinds(Constraint)  # type: ignore[type-abstract]
        kind = max(kinds, key=lambda kind: (len(keys & set(kind.KEYS)), -len(kind.KEYS)))
        if kind.NEEDS_TAIL and self.version == 1:
            raise InputError(f"A file of version 1 cannot hold a {kind.__name__}.")
        return kind.from_json(table(value, f"The {kind.__name__} at {where}", kind.KEYS), self, where)
