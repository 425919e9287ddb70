"""The assumption that a tail is no heavier than a Pareto tail, and the ladder of inequalities that stands for it.

With S(x) = P(X > x), an index α says that S(tx) ≤ t^−α S(x) from the threshold on. For rungs b < c, letting tx rise
to c gives P(X ≥ c) ≤ (c/b)^−α S(b). Integrating from the last rung b gives, for each whole m < α,
E(X − b)₊ᵐ ≤ bᵐ S(b) m!/((α − 1)⋯(α − m)). Any larger factors keep these true. A lower tail is the mirror image.

Only `check_follows` and `row_functions` are trusted. Where the rungs lie decides how tight a bound is, and no more.
"""

from __future__ import annotations

import copy
import math
import sys
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import Any, Self

from lpbound.base import limits
from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number, round_up, simplest_type, to_float, written
from lpbound.core.facts.constraints.constraint import Constraint, Decoder, checked_name
from lpbound.core.payoffs.changes import changes_of
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import ONE, Piecewise
from lpbound.core.polynomials.polynomial import ZERO, trim
from lpbound.core.problem import Box
from lpbound.wording import bounds as wording
from lpbound.wording.remark import Remark

#: The range of an index. Above it rungs are too close for floats, and below it they say next to nothing.
LEAST_INDEX, MOST_INDEX = 0.01, 10_000
# The most of each list that a file may hold.
_LONGEST = {"rungs": limits.CONSTRAINTS, "factors": limits.CONSTRAINTS, "excess": limits.DEGREE}

# Between rungs that are h apart in log x, a convex tail can exceed the Pareto tail's probability by up to about c²/8,
# for the coarseness c = h √(α(α + 1)). At first, where samples lie and most questions are asked, that is 0.7%.
_FINEST = 0.24
# The coarseness has doubled where the logarithm of that probability has fallen by this much.
_DOUBLING_DEPTH = 7.0
# It stops growing where the excess is 8%. More rungs would cost much time.
_COARSEST = 0.78
# No step is longer than this in log x, however small the index.
_LONGEST_STEP = 0.6
# The ladder ends at this multiple of the threshold.
_REACH = 1_200.0
# It ends sooner if the logarithm has fallen by this much, which leaves 10⁻¹⁵ of the tail's mass.
_DEEPEST = 35.0
# With an infinite mean nothing caps the excess, so this many more rungs follow.
_FAR_RUNGS = 10
# Each of their steps is longer than the last by this factor.
_FAR_GROWTH = 1.25
# The ladder follows at most about so many points of a question.
_MOST_FOLLOWED = 8
# It takes about so many long steps to reach them, and so many fine ones among them.
_MOST_LONG_STEPS, _MOST_FINE_STEPS = 24, 32
# A usual rung gives way to a followed point that changes the probability by less than this share.
_NEAREST_RUNGS = 1e-4
# Points are followed while the fall in probability, times a power of this degree, stays below e to this exponent.
_HIGHEST_DEGREE, _MOST_EXPONENT = 3, 600.0
# The rung for a quantile leaves this share less probability beyond it.
_PAST_QUANTILE = 1e-4
# The highest power of the excess over the last rung that is capped. Each power raises the degree of the problem.
HIGHEST_POWER = 4
# In `slater_multipliers`, each row may lower the sum so far by this share.
_MOST_LOWERING = 0.9
# There, a smaller factor counts as this, lest the sum overflow.
_LEAST_FACTOR = 1e-12
# Short numbers keep exact arithmetic fast: a step is rounded to this many bits, and a factor to this many.
_STEP_BITS, _FACTOR_BITS = 6, 24
# Logarithms are correctly rounded to this many digits, as in the plain checker.
_LOG_DIGITS = 40


@dataclass(frozen=True, init=False)
class TailIndex(Constraint):
    """The assumption that the tail is no heavier than a Pareto tail of this index.

    It says that P(X > tx) ≤ t^−index P(X > x) for every x from the threshold on and every t ≥ 1, and the mirror
    image of that for a lower tail. A larger index assumes more. A sample can contradict it, but never confirm it.

    It is imposed at a ladder of points, which follows the payoff. So a bound holds for every such tail, and may be a
    little wider than it need be. Its witness meets the ladder only.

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
        The tail of a result has the ladder that was used for it.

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
    ladder: Ladder | None = field(repr=False, compare=False)
    #: Its first rung. Two ladders from there stand for the same assumption.
    first_rung: Rational | None = field(repr=False)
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
        vars(self).update(
            index=index, name=checked_name(name), ladder=None, first_rung=None, stays=False, functions=()
        )

    def starting_at(self, start: Rational, direction: int) -> Self:
        """The index assumed only from a point of the tail outwards, wherever the threshold lies short of that."""
        return self._with(self.on_tail(start, direction, direction * math.inf)._placed, stays=True)

    @property
    def start(self) -> Rational:
        """From where it is assumed."""
        return self._placed.rungs[0]

    def _with(self, ladder: Ladder, *, stays: bool = False) -> Self:
        twin = copy.copy(self)
        vars(twin).update(
            ladder=ladder, first_rung=ladder.rungs[0], stays=stays, functions=ladder.row_functions
        )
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

    def following(self, payoff: Payoff) -> Self:
        """With a rung wherever the payoff changes, so that the bound on a probability is that of the Pareto tail."""
        start, index = max(self.start, -self.start), to_float(self.index)
        farthest = _farthest(start, index)
        outwards = payoff if self.start > 0 else payoff.mirrored()
        points = changes_of(outwards, to_float(start), farthest, index) if start < farthest else []
        sizes = sorted({simplest_type(min(x, farthest)) for x in points if start < x < math.inf})
        stride = math.ceil(len(sizes) / _MOST_FOLLOWED) or 1
        ladder = ladder_from(self.start, self.index, tuple(sorted({*sizes[::stride], *sizes[-1:]})))
        return self if ladder == self.ladder else self._with(ladder, stays=self.stays)

    def beyond_share(self, share: float) -> list[Rational]:
        """Just past that quantile of the Pareto tail, since the factors are rounded up."""
        climb = -math.log(share * (1 - _PAST_QUANTILE)) / to_float(self.index)
        start = abs(to_float(self.start))
        size = min(start * math.exp(min(climb, _MOST_EXPONENT)), _farthest(start, to_float(self.index)))
        return [size if self.start > 0 else -size] if climb > 0 else []

    @property
    def witness_caveat(self) -> Remark:
        return wording.LADDER_ONLY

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


@dataclass(frozen=True)
class Ladder:
    """P(X ≥ rungs[j + 1]) ≤ factors[j] P(X > rungs[j]), and E(X/b − 1)₊ᵐ ≤ excess[m − 1] P(X > b) for the last b."""

    rungs: tuple[Rational, ...]
    factors: tuple[Rational, ...]
    excess: tuple[Rational, ...]

    def check_follows(self, index: Rational) -> None:
        """Raises InputError unless every inequality follows from the index."""
        rungs, alpha = [Fraction(rung) for rung in self.rungs], Fraction(index)
        if not rungs or not rungs[0] or any(not near or far / near <= 1 for near, far in pairwise(rungs)):
            raise InputError("The rungs of a tail index must have one sign, and move away from zero.")
        if len(self.factors) != len(rungs) - 1:
            raise InputError("A tail index needs one factor for each rung after the first.")
        for (near, far), factor in zip(pairwise(rungs), self.factors, strict=True):
            if factor <= 0 or _log_below(Fraction(factor)) + alpha * _log_below(far / near) < 0:
                raise InputError(f"The factor {written(factor)} does not follow from the tail index.")
        for power, cap in enumerate(self.excess, 1):
            if power >= alpha or cap < _pareto_excess(alpha, power):
                raise InputError(f"The excess {written(cap)} does not follow from the tail index.")

    @cached_property
    def row_functions(self) -> tuple[Piecewise, ...]:
        """For each inequality, the function whose expectation it keeps at or below zero."""
        rungs = [abs(Fraction(rung)) for rung in self.rungs]
        steps = zip(pairwise(rungs), self.factors, strict=True)
        rows = [_step_row(near, far, Fraction(factor)) for (near, far), factor in steps]
        rows += [_excess_row(rungs[-1], power, Fraction(cap)) for power, cap in enumerate(self.excess, 1)]
        return tuple(row if self.rungs[0] > 0 else row.mirrored() for row in rows)

    @cached_property
    def slater_multipliers(self) -> tuple[float, ...]:
        """See `Constraint.slater_multipliers`. Each row lowers the sum between two rungs, and raises it beyond."""
        height, on_steps = 1.0, []
        for factor in map(to_float, self.factors):
            on_steps.append(_MOST_LOWERING * height / max(factor, _LEAST_FACTOR))
            height += on_steps[-1] * (1 - factor)
        on_excess = (_MOST_LOWERING * height / len(self.excess) / to_float(cap) for cap in self.excess)
        return (*on_steps, *on_excess)


def _step_row(near: Fraction, far: Fraction, factor: Fraction) -> Piecewise:
    """(x ≥ far) − factor (x > near)."""
    return Piecewise(
        breaks=(near, far),
        pieces=((-factor,), trim([ONE - factor])),
        points=(ZERO, ONE - factor),
        label=f"the tail index from {to_float(near):.6g} to {to_float(far):.6g}",
    )


def _excess_row(last: Fraction, power: int, cap: Fraction) -> Piecewise:
    """(x/last − 1)^power − cap, where x > last."""
    return Piecewise(
        breaks=(last,),
        pieces=((-cap, *[ZERO] * (power - 1), last**-power),),
        points=(ZERO,),
        label=f"the tail index on power {power} beyond {to_float(last):.6g}",
    )


def _pareto_excess(index: Fraction, power: int) -> Fraction:
    """E(X − 1)^power for a Pareto distribution that starts at 1."""
    return math.prod((m / (index - m) for m in range(1, power + 1)), start=ONE)


def _log_below(x: Fraction) -> Fraction:
    """At most ln x. `decimal` rounds a logarithm correctly, so it is off by less than a unit of its last digit."""
    context = Context(prec=_LOG_DIGITS, rounding=ROUND_FLOOR, traps=[])
    logarithm = Fraction(context.ln(context.divide(x.numerator, x.denominator)))
    return logarithm - abs(logarithm) * Fraction(10) ** (1 - _LOG_DIGITS)


@lru_cache(maxsize=64)
def ladder_from(threshold: Rational, index: Rational, followed: tuple[Rational, ...] = ()) -> Ladder:
    """The ladder that starts at a threshold other than zero. Floats propose it, and it is then checked.

    It has a rung at each of the `followed` distances from zero, which are in order and lie beyond the threshold.
    """
    sizes = _rung_sizes(max(threshold, -threshold), to_float(index), followed)
    ratios = [to_float(Fraction(far) / Fraction(near)) for near, far in pairwise(sizes)]
    powers = range(1, min(math.ceil(to_float(index)), HIGHEST_POWER + 1))
    ladder = Ladder(
        rungs=tuple(size if threshold > 0 else -size for size in sizes),
        factors=tuple(_just_above(ratio ** -to_float(index)) for ratio in ratios),
        excess=tuple(round_up(_pareto_excess(Fraction(index), power)) for power in powers),
    )
    ladder.check_follows(index)
    return ladder


def _farthest(start: Rational, index: float) -> float:
    """How far from zero a point may lie and still be followed."""
    return min(to_float(start) * math.exp(_MOST_EXPONENT / (index + _HIGHEST_DEGREE)), sys.float_info.max / 4)


def _rung_sizes(start: Rational, index: float, followed: tuple[Rational, ...]) -> list[Rational]:
    """The rungs' distances from zero: the usual ones, fine ones after each followed point, and long steps between."""
    sizes = _climbed(start, _steps(index))
    for near, far in pairwise(followed):
        steps = _steps(index)[: _MOST_FINE_STEPS // (len(followed) - 1)]
        fine = zip(_climbed(near, steps)[1:], steps, strict=False)
        sizes += [size for size, step in fine if size < far and _is_apart(size, [*sizes, far], step / 2)]
    apart = (size for size in sizes if _is_apart(size, followed, _NEAREST_RUNGS / max(index, 1)))
    sizes = sorted({start, *apart, *followed})
    gaps = [(near, math.log(to_float(far) / to_float(near))) for near, far in pairwise(sizes)]
    gaps = [(near, way) for near, way in gaps if followed and near < followed[-1] and way * index > 1]
    # The probability falls by a factor of e in each long step, unless that would take too many.
    longest = max(1 / index, sum(way for _, way in gaps) / _MOST_LONG_STEPS)
    for near, way in gaps:
        count = math.ceil(way / longest)
        sizes += _climbed(near, [way / count] * (count - 1))[1:]
    return sorted(set(sizes))


def _is_apart(size: Rational, others: Sequence[Rational], least: float) -> bool:
    """Whether it lies further than this from all the others, in log x."""
    return all(abs(math.log(to_float(size) / to_float(other))) > least for other in others)


def _climbed(start: Rational, steps: list[float]) -> list[Rational]:
    """The start, and a short number after each step in log x. They end early where floats do."""
    sizes = [start]
    for step in steps:
        last = to_float(sizes[-1])
        width = last * math.expm1(step)
        if not sys.float_info.min < width < sys.float_info.max / 2 - last:
            break
        unit = math.ldexp(1.0, math.frexp(width)[1] - _STEP_BITS)
        sizes.append(round((last + width) / unit) * unit)
    return sizes


def _steps(index: float) -> list[float]:
    """From each rung to the next, in log x."""
    steps: list[float] = []
    while (climbed := sum(steps)) < min(math.log(_REACH), _DEEPEST / index):
        coarseness = min(_FINEST * (1 + (index * climbed / _DOUBLING_DEPTH) ** 2), _COARSEST)
        steps.append(min(coarseness / math.sqrt(index * (index + 1)), _LONGEST_STEP))
    if index <= 1:
        steps += [_LONGEST_STEP * _FAR_GROWTH**j for j in range(_FAR_RUNGS)]
    return steps


def _just_above(factor: float) -> float:
    """A short number that exceeds `factor` by far more than the error of a power in floats; but at most 1."""
    mantissa, exponent = math.frexp(factor)
    return min(math.ldexp(math.ceil(mantissa * 2**_FACTOR_BITS) + 1, exponent - _FACTOR_BITS), 1.0)
