"""From bounds for one observation to bounds for a year: return levels and annual expected costs."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Unpack

from lpbound.base.checks import Sense, sequence
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number, round_down, round_up, simplest_type, to_float
from lpbound.core.engine.options import SolverOptions
from lpbound.core.facts.facts import Facts, require_facts
from lpbound.questions.quantiles import Adviser, Asked, QuantileBounds, quantile_bounds
from lpbound.wording.levels import NEEDS_RATE, return_level_convention


def return_level(
    period: Rational,
    tail: Facts,
    *,
    per_year: Rational | None = None,
    years: Rational | None = None,
    **options: Unpack[SolverOptions],
) -> QuantileBounds:
    """Bounds on the value that is exceeded once in `period` years on average.

    That is the quantile at the level 1 − 1/(period × per_year). For annual maxima `per_year` is 1, and the value is
    exceeded in a given year with probability 1/period. On a lower tail, to exceed it is to fall below it.

    Parameters
    ----------
    period : number
        In years.
    tail : Tail or Family
    per_year : number, optional
        How many observations a year has on average, in the tail or not. It is taken as known.
    years : number, optional
        Or else, for a tail from a sample, how many years that spans.
    **options
        Those of `upper_bound`.

    Returns
    -------
    QuantileBounds
        As from `quantile_bounds`. The last of its `notes` states the convention.

    Raises
    ------
    InputError
        If an argument is malformed, or the period does not span more than one observation.
    InfeasibleError
        If no tail fits.

    Examples
    --------
    Ten years of losses, and an assumption on how heavy their tail can be:

    >>> import lpbound as lb
    >>> tail = lb.Tail.from_data(lb.example_sample(), threshold=10).with_moments(lb.TailIndex(2))
    >>> found = lb.return_level(200, tail, years=10)
    >>> round(found.lower), round(found.upper)
    (48, 524)
    """
    per_year = required_rate(size_of_sample(tail), per_year, years)
    level = level_of_period(period, per_year)
    found = quantile_bounds(level, tail, **options)
    in_years: list[str] = []
    if math.isinf(found.upper if tail.side == "upper" else found.lower) and isinstance(tail.source, Adviser):
        in_years = tail.source.reach_in_years(period, tail, float(per_year))
    notes = (*found.notes, *in_years, return_level_convention(period, per_year, tail.direction))
    return replace(found, notes=notes, asked=Asked(tail, level, exact_number(period, "period"), per_year))


def return_levels(
    periods: Iterable[Rational],
    tail: Facts,
    *,
    per_year: Rational | None = None,
    years: Rational | None = None,
    **options: Unpack[SolverOptions],
) -> tuple[QuantileBounds, ...]:
    """The band of return levels over several periods. From a sample, its confidence holds for all of them at once.

    Parameters
    ----------
    periods : iterable of number
        In years.
    tail, per_year, years, **options
        As for `return_level`.

    Returns
    -------
    tuple of QuantileBounds
        One for each period, in their order.

    Raises
    ------
    InputError, InfeasibleError
        As `return_level` does. Every period is checked before the first is solved.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail.from_data(lb.example_sample(), threshold=10)
    >>> [round(found.upper, 1) for found in lb.return_levels([0.5, 1, 100], tail, per_year=200)]
    [33.0, 42.6, inf]
    """
    periods = sequence(periods, "periods")
    if not periods:
        raise InputError("periods is empty.")
    per_year = required_rate(size_of_sample(tail), per_year, years)
    for period in periods:
        level_of_period(period, per_year)
    return tuple(return_level(period, tail, per_year=per_year, **options) for period in periods)


def size_of_sample(facts: Facts) -> int | None:
    source = require_facts(facts).source
    return source.size if isinstance(source, Adviser) else None


def yearly_rate(
    size: int | None, per_year: Rational | None = None, years: Rational | None = None
) -> Rational | None:
    """How many observations a year has: as given, or from the years that a sample of this size spans."""
    if years is None:
        return None if per_year is None else simplest_type(positive(per_year, "per_year"))
    if per_year is not None:
        raise InputError("Give years or per_year, not both.")
    if size is None:
        raise InputError("years is the span of a file of observations. Without one, give per_year.")
    return simplest_type(size / positive(years, "years"))


def required_rate(size: int | None, per_year: Rational | None, years: Rational | None) -> Rational:
    rate = yearly_rate(size, per_year, years)
    if rate is None:
        raise InputError(NEEDS_RATE)
    return rate


def level_of_period(period: Rational, per_year: Rational) -> Rational:
    """The level of the quantile that is the return level, exactly."""
    count = positive(period, "period") * positive(per_year, "per_year")
    if count <= 1:
        raise InputError(
            f"The return period must span more than one observation, but period × per_year is {float(count):.6g}."
        )
    level = 1 - 1 / count
    if not 0 < float(level) < 1:
        raise InputError(
            f"period × per_year is {to_float(count):.6g}, whose level no float tells from 0 or 1."
        )
    return simplest_type(level)


def annual(value: Rational, sense: Sense, per_year: Rational) -> float:
    """A bound on an expectation for one observation, as one on the expected sum over a year. It is rounded outwards."""
    rate = positive(per_year, "per_year")
    if not math.isfinite(value):
        return float(value)
    return (round_up if sense == "upper" else round_down)(Fraction(value) * rate) + 0.0


def positive(value: Rational, name: str) -> Fraction:
    exact = Fraction(exact_number(value, name))
    if exact <= 0:
        raise InputError(f"{name} must be positive, not {float(exact):g}.")
    return exact
