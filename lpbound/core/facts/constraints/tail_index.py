"""The assumption that a tail is no heavier than a Pareto tail."""

from __future__ import annotations

import copy
import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

from lpbound.base import limits
from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number, written
from lpbound.core.facts.constraints.ladder import Ladder, ladder_from
from lpbound.core.facts.constraints.protocol import Constraint, Decoder, checked_name
from lpbound.core.problem import Box
from lpbound.wording import bounds as wording
from lpbound.wording.remark import Remark

#: The range of an index. Above it rungs are too close for floats, and below it they say next to nothing.
LEAST_INDEX, MOST_INDEX = 0.01, 10_000
# The most of each list that a file may hold.
_LONGEST = {"rungs": limits.CONSTRAINTS, "factors": limits.CONSTRAINTS, "excess": limits.DEGREE}


@dataclass(frozen=True, init=False)
class TailIndex(Constraint):
    """The assumption that the tail is no heavier than a Pareto tail of this index.

    It says that P(X > tx) ≤ t^−index P(X > x) for every x from the threshold on and every t ≥ 1, and the mirror
    image of that for a lower tail. A larger index assumes more. A sample can contradict it, but never confirm it.

    It is imposed at a ladder of points, so a bound holds for every such tail, and is a little wider than it need be.

    Parameters
    ----------
    index : number
        From 0.01 to 10,000. It is one over the shape of a generalised Pareto tail. The mean and the expected
        shortfall are finite only if it exceeds 1.
    name : str, optional
        What the constraint is called in shadow prices and conflicts. By default, "tail index".

    Attributes
    ----------
    ladder : Ladder or None
        The points and the factors that stand for the index. None until it is among the `moments` of a tail.

    Raises
    ------
    InputError
        If the index is out of range. A tail raises it unless its threshold is positive, or negative for a lower tail.

    Examples
    --------
    A Pareto tail of index 2 from 1 has P(X > 10) = 0.01:

    >>> import lpbound as lb
    >>> tail = lb.Tail(threshold=1, mass=1, moments=[lb.TailIndex(2)])
    >>> round(lb.upper_bound("x > 10", tail).value, 3)
    0.01
    """

    index: Rational
    name: str | None
    ladder: Ladder | None = field(repr=False)
    #: Whether the ladder stays where it is if the threshold lies short of it. Otherwise it starts at the threshold.
    stays: bool = field(repr=False, compare=False)

    KEYS = ("index", "rungs", "factors", "excess", "name")
    NEEDS_TAIL = True

    def __init__(self, index: Rational, name: str | None = None) -> None:
        index = exact_number(index, "The tail index")
        if not LEAST_INDEX <= index <= MOST_INDEX:
            raise InputError(
                f"The tail index must lie from {LEAST_INDEX} to {MOST_INDEX:,}, not {written(index)}. "
                "It is the α of a tail that falls like x^−α."
            )
        vars(self).update(index=index, name=checked_name(name), ladder=None, stays=False, functions=())

    def starting_at(self, start: Rational, direction: int) -> Self:
        """The index assumed only from a point of the tail outwards, wherever the threshold lies short of that."""
        return self._with(self.on_tail(start, direction, direction * math.inf)._placed, stays=True)

    @property
    def start(self) -> Rational:
        """From where it is assumed."""
        return self._placed.rungs[0]

    def _with(self, ladder: Ladder, *, stays: bool = False) -> Self:
        twin = copy.copy(self)
        vars(twin).update(ladder=ladder, stays=stays, functions=ladder.row_functions)
        return twin

    @property
    def _placed(self) -> Ladder:
        if self.ladder is None:
            raise InputError("A TailIndex has no meaning until it is among the moments of a Tail.")
        return self.ladder

    @property
    def limits(self) -> Box:
        return [(-math.inf, 0.0)] * len(self.functions)

    @property
    def slater_multipliers(self) -> Sequence[float]:
        return self._placed.slater_multipliers

    @property
    def finite_below(self) -> Rational:
        return self.index

    @property
    def caveat(self) -> Remark:
        return wording.tail_index(self.index, self.start)

    @property
    def default_name(self) -> str:
        return "tail index"

    def on_tail(self, threshold: Rational, direction: int, endpoint: Rational) -> Self:
        if self.stays and direction * self.start >= max(direction * threshold, 0):
            return self
        if direction * threshold <= 0:
            side, sign = ("an upper", "positive") if direction > 0 else ("a lower", "negative")
            raise InputError(
                f"A tail index compares x with its multiples, so {side} tail needs a {sign} threshold, "
                f"not {written(threshold)}. Move the threshold out, or measure X from another origin."
            )
        if self.ladder is not None and self.ladder.rungs[0] == threshold:
            return self
        return self._with(ladder_from(threshold, self.index))

    def in_words(self, moments: Sequence[str]) -> str:
        rungs, index = self._placed.rungs, written(self.index)
        beyond = ">" if rungs[0] > 0 else "<"
        return (
            f"The tail is assumed no heavier than a Pareto tail of index {index}: P(X {beyond} tx) <= t^-{index} "
            f"P(X {beyond} x) for x {beyond}= {rungs[0]} and t >= 1. That is imposed at {len(rungs)} points out to "
            f"{rungs[-1]}, and a worst case may break it elsewhere"
        )

    def remedy(self, fits: Callable[[Constraint], bool]) -> str:
        def in_its_place(index: float) -> TailIndex:
            return TailIndex(index, self.name).starting_at(self.start, 1 if self.start > 0 else -1)

        largest = largest_fitting(lambda index: index < self.index and fits(in_its_place(index)), self.index)
        if not largest:
            return "The other facts allow no tail index at all."
        return (
            f"The other facts contradict the tail index {written(self.index)}: they need a heavier tail. "
            f"The largest index that they allow is {written(largest)}."
        )

    def to_json(self, encode: Callable[[Any], Any]) -> dict[str, Any]:
        lists = {key: encode(getattr(self._placed, key)) for key in _LONGEST}
        return {"index": encode(self.index), **lists, "name": self.name}

    @classmethod
    def from_json(cls, spec: dict[str, Any], decoder: Decoder, where: str) -> Self:
        stated = cls(decoder.numbers(spec["index"], "index"), spec["name"])
        ladder = Ladder(**{key: _read_list(spec, key, decoder) for key in _LONGEST})
        ladder.check_follows(stated.index)
        return stated._with(ladder, stays=True)


def largest_fitting(fits: Callable[[float], bool], guess: Rational) -> float:
    """The largest index of three digits that `fits`: 0 if none does, and infinite if all do.

    The search strides away from the guess, twice as far each time, and then halves what is left.
    """
    candidates = _three_digit_indices()
    low, high = -1, len(candidates)  # everything up to `low` fits, and nothing from `high` on
    probe, stride = max(bisect_right(candidates, guess) - 1, 0), 1
    while high - low > 1:
        if fits(candidates[probe]):
            low, probe = probe, probe + stride
        else:
            high, probe = probe, probe - stride
        stride *= 2
        if not low < probe < high:
            probe = (low + high) // 2
    if low < 0:
        return 0.0
    return math.inf if high == len(candidates) else candidates[low]


@cache
def _three_digit_indices() -> tuple[float, ...]:
    return (
        *(float(f"{digits}e{power}") for power in range(-4, 2) for digits in range(100, 1000)),
        MOST_INDEX,
    )


def _read_list(spec: dict[str, Any], key: str, decoder: Decoder) -> tuple[Rational, ...]:
    items = sequence(spec[key], key)
    if len(items) > _LONGEST[key]:
        raise InputError(f"{key} has {len(items):,} entries; the limit is {_LONGEST[key]:,}.")
    return tuple(exact_number(decoder.numbers(item, key), f"Each of {key}") for item in items)
