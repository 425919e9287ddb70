"""The finitely many inequalities that stand for a tail index α.

With S(x) = P(X > x), the index says that S(tx) ≤ t^−α S(x) from the threshold on. For rungs b < c, letting tx rise
to c gives P(X ≥ c) ≤ (c/b)^−α S(b). Integrating from the last rung b gives, for each whole m < α,
E(X − b)₊ᵐ ≤ bᵐ S(b) m!/((α − 1)⋯(α − m)). Any larger factors keep these true. A lower tail is the mirror image.

Only `check_follows` and `row_functions` are trusted. Where the rungs lie decides how tight a bound is, and no more.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise

from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, round_up, to_float, written
from lpbound.core.payoffs.piecewise import ONE, Piecewise
from lpbound.core.polynomials.polynomial import ZERO, trim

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
# The highest power of the excess over the last rung that is capped. Each power raises the degree of the problem.
HIGHEST_POWER = 4
# In `slater_multipliers`, each row may lower the sum so far by this share.
_MOST_LOWERING = 0.9
# There, a smaller factor counts as this, lest the sum overflow.
_LEAST_FACTOR = 0.25
# Short numbers keep exact arithmetic fast: a step is rounded to this many bits, and a factor to this many.
_STEP_BITS, _FACTOR_BITS = 6, 24
# Logarithms are correctly rounded to this many digits, as in the plain checker.
_LOG_DIGITS = 40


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
def ladder_from(threshold: Rational, index: Rational) -> Ladder:
    """The ladder that starts at a threshold other than zero. Floats propose it, and it is then checked."""
    sizes = _rung_sizes(max(threshold, -threshold), to_float(index))
    ratios = [to_float(Fraction(far) / Fraction(near)) for near, far in pairwise(sizes)]
    powers = range(1, min(math.ceil(index), HIGHEST_POWER + 1))
    ladder = Ladder(
        rungs=tuple(size if threshold > 0 else -size for size in sizes),
        factors=tuple(_just_above(ratio ** -to_float(index)) for ratio in ratios),
        excess=tuple(round_up(_pareto_excess(Fraction(index), power)) for power in powers),
    )
    ladder.check_follows(index)
    return ladder


def _rung_sizes(start: Rational, index: float) -> list[Rational]:
    """The rungs' distances from zero. They end early where floats do."""
    sizes = [start]
    for step in _steps(index):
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
