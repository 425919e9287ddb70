"""Warnings for answers that depend on how a decimal rounds.

A decimal stands for its nearest float. Each formula is read twice, with the decimals as typed and as stored. A switch
is a step that can jump, such as a comparison. The two readings must agree on which way each switch goes: on
constants, and where atoms are allowed, at each end of the tail and at each jump. A remainder that is written like a
percentage gets its warning here too.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import attrgetter

from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, is_finite, number_in_text, to_float, written
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.payoffs.evaluation import evaluate_exactly
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.functions import DEFINED
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.program import SWITCHES, Program, Step, part_for
from lpbound.core.payoffs.recognise import recognise
from lpbound.core.payoffs.syntax import parse
from lpbound.core.payoffs.tokens import Tokens, doubtful_remainder, with_numbers_replaced
from lpbound.core.polynomials import polynomial as poly
from lpbound.wording import formulas as wording
from lpbound.wording.remark import Remark

# Floats keep every decimal of this many digits apart. One that needs more was computed, and stands for itself.
_TYPED_DIGITS = 15
# Rounding moves a jump by far less than this share of its position.
_CLOSE = Fraction(1, 10**6)
_POSITION = attrgetter("stored")

_LITERAL = r"-?(?:[0-9]{1,15}|[0-9]*\.[0-9]*)(?:e[-+]?[0-9]+)?"
# A formula such as 4.1 < x < 5.3, which only compares x with numbers that are floats.
_BETWEEN_LITERALS = re.compile(rf"(?:{_LITERAL} ?[<>]=? ?)?x(?: ?[<>]=? ?{_LITERAL})?")
# The signs and the names that can put a switch into a formula, directly or through a definition.
_SWITCH = r"[<>=≤≥%]|floor|where|and|or|not|exceedance|interval|piecewise"
_MAY_SWITCH = re.compile(
    "|".join([_SWITCH, *(name for name in DEFINED if re.search(_SWITCH, DEFINED[name]))])
)


@dataclass(frozen=True)
class _Point:
    """An end of the tail, or a jump."""

    typed: Fraction
    stored: Fraction
    name: str
    #: What to write so that the two are the same.
    remedy: str


@dataclass(frozen=True)
class _Reading:
    """A function with its numbers as they are stored."""

    label: str
    stored: Program
    #: What to write so that the stored numbers are those that were typed. Empty if they already are.
    remedy: str
    #: Whether it has jumps that `jumps` cannot list, as floor(x) has.
    has_other_jumps: bool = False

    @cached_property
    def typed(self) -> Program:
        return tuple(step._replace(value=_as_typed(step.value)) for step in self.stored)

    @cached_property
    def constants_differ(self) -> bool:
        return self.differs(None, None)

    @cached_property
    def jumps(self) -> list[tuple[int, _Point]]:
        """Pairs of the position of a switch and a jump that it makes."""
        points = []
        name = f"a jump of {self.label!r}"
        as_stored = recognise(self.stored)
        as_typed = as_stored if self.typed == self.stored else recognise(self.typed)
        for position, (step, typed, stored) in enumerate(zip(self.stored, as_typed, as_stored, strict=True)):
            if step.op not in SWITCHES or typed is None or stored is None or typed.unbroken:
                continue
            if len(typed.breaks) == len(stored.breaks):
                for t, s in zip(typed.breaks, stored.breaks, strict=True):
                    points.append((position, _Point(typed=t, stored=s, name=name, remedy=self.remedy)))
        return points

    def first_surprise(self, ends: Sequence[_Point], jumps: Sequence[_Point]) -> _Point | None:
        """The first point at which this function differs as typed. `jumps` are in order of position."""
        is_exact = self.typed == self.stored
        tried = set()
        for switch, point in self._suspects(ends, jumps):
            if (is_exact and point.typed == point.stored) or (switch, point.typed, point.stored) in tried:
                continue
            tried.add((switch, point.typed, point.stored))
            part = self if switch is None else replace(self, stored=part_for(self.stored, switch))
            if part.differs(point.typed, point.stored):
                return point
        return None

    def _suspects(
        self, ends: Sequence[_Point], jumps: Sequence[_Point]
    ) -> Iterator[tuple[int | None, _Point]]:
        """Pairs of the position of a switch and a point at which to try it. None stands for every switch."""
        yield from ((None, point) for point in ends)
        if self.has_other_jumps:
            yield from ((None, point) for point in jumps)
            return
        for switch, own in self.jumps:
            reach = _CLOSE * abs(own.stored)
            first = bisect_left(jumps, own.stored - reach, key=_POSITION)
            last = bisect_right(jumps, own.stored + reach, key=_POSITION)
            yield from ((switch, point) for point in jumps[first:last])

    def differs(self, typed_x: Fraction | None, stored_x: Fraction | None) -> bool:
        """Whether some switch goes one way as typed and another as stored."""
        pairs = zip(switch_outcomes(self.typed, typed_x), switch_outcomes(self.stored, stored_x), strict=True)
        return any(a is not None and b is not None and a != b for a, b in pairs)


def switch_outcomes(program: Program, x: Fraction | None) -> list[Fraction | None]:
    """What each switch decides at x; None where that is not known exactly. With no x, only constants are known."""
    outcomes = []
    values = evaluate_exactly(program, x)
    for step, value in zip(program, values, strict=True):
        if step.op == "where":
            condition = values[step.args[0]]
            outcomes.append(None if condition is None else Fraction(condition != 0))
        elif step.op in SWITCHES:
            outcomes.append(value)
    return outcomes


def decimal_surprises(payoff: Payoff, tail: Facts) -> list[Remark]:
    """A warning for each function of the problem that the decimals as typed would make another one.

    Examples
    --------
    >>> import lpbound as lb
    >>> from lpbound.core.facts.decimals import decimal_surprises
    >>> decimal_surprises(lb.expression("4.1 < x < 5.3"), lb.Tail(3.1, 1, shape="any"))
    []
    >>> len(decimal_surprises(lb.expression("100*x >= 30"), lb.Tail(0, 1, shape="any", endpoint=0.3)))
    1
    """
    functions = [payoff, *moment_functions(tail)]
    formulas = [_read_formula(f) for f in functions if not _is_plain(f)]
    parsed = [f for f in formulas if f is not None]
    doubts = [wording.constant_hangs_on_rounding(f.label, f.remedy) for f in parsed if f.constants_differ]
    doubts += [
        wording.percent_is_remainder(f.label)
        for f in parsed
        if "%" in f.label and doubtful_remainder(Tokens(f.label))
    ]
    # Under a density no single point matters; and floats that are only compared keep the order of their decimals.
    only_floats = all(isinstance(end, float) for end in tail.limits_of_x.values())
    if tail.order == 0 and (formulas or not only_floats):
        doubts += _at_points([reading for f in functions for reading in _readings(f)], tail)
    return list(dict.fromkeys(doubts))


def _is_plain(f: Payoff) -> bool:
    """Whether f is seen at a glance to jump only where x is compared with a float."""
    if not isinstance(f, Piecewise | Formula) or _BETWEEN_LITERALS.fullmatch(f.label):
        return True
    return not _MAY_SWITCH.search(f.label)


def _at_points(readings: Sequence[_Reading], tail: Facts) -> Iterator[Remark]:
    ends = [_end(name, end) for name, end in tail.limits_of_x.items() if is_finite(end)]
    low, high = sorted(tail.limits_of_x.values())
    in_the_tail = (point for f in readings for _, point in f.jumps if low <= point.stored <= high)
    jumps = sorted(in_the_tail, key=_POSITION)
    for f in readings:
        point = None if f.constants_differ else f.first_surprise(ends, jumps)
        if point is not None:
            at = written(to_float(point.typed))
            yield wording.value_hangs_on_rounding(f.label, at, point.name, [f.remedy, point.remedy])


def _end(name: str, value: Rational) -> _Point:
    typed = _as_typed(value)
    remedy = (
        "" if typed == value else f"{name}={typed!r}" if name.isidentifier() else f"{typed!r} for the {name}"
    )
    return _Point(typed=typed, stored=Fraction(value), name=f"the {name}", remedy=remedy)


def _readings(f: Payoff) -> list[_Reading]:
    """The formula of f; or else a comparison for each side on which a piecewise polynomial jumps."""
    formula = _read_formula(f)
    if formula is not None:
        return [formula]
    if not isinstance(f, Piecewise):
        return []
    readings = []
    for b, value in zip(f.breaks, f.points, strict=True):
        sides = {"<=": f.left_of(b), "<": f.right_of(b)}
        for op in (op for op, piece in sides.items() if poly.evaluate(piece, poly.ZERO) != value):
            program = (Step(op="number", value=b), Step(op="x"), Step(op=op, args=(0, 1)))
            remedy = "" if _as_typed(b) == b else f"the break {written(to_float(b))} as {_as_typed(b)!r}"
            readings.append(_Reading(label=f.label, stored=program, remedy=remedy))
    return readings


def _read_formula(f: Payoff) -> _Reading | None:
    return _read_text(f.label, isinstance(f, Formula)) if isinstance(f, Piecewise | Formula) else None


@lru_cache(maxsize=4096)
def _read_text(text: str, has_other_jumps: bool) -> _Reading | None:
    with suppress(InputError):  # not every label is a formula
        program, exact = parse(text), with_numbers_replaced(text, _as_ratio)
        remedy = "" if exact == text else repr(exact)
        return _Reading(label=text, stored=program, remedy=remedy, has_other_jumps=has_other_jumps)
    return None


def _as_ratio(token: str) -> str:
    stored = number_in_text(token)
    typed = _as_typed(stored)
    return token if typed == stored else f"({typed})"


def _as_typed(value: Rational) -> Fraction:
    """The short decimal whose nearest float is `value`, or else the value itself."""
    nearest = to_float(value)
    decimal = f"{nearest:.{_TYPED_DIGITS}g}"
    return Fraction(decimal) if nearest == value and float(decimal) == nearest else Fraction(value)
