"""The notes that come with a quantile, an expected shortfall or a return level."""

from __future__ import annotations

from collections.abc import Sequence

from lpbound.base.numbers import Rational, percent
from lpbound.wording.remark import Remark, note

LOOSE_STEPS = note("Some bounds on the way did not converge: the result is valid, but may be loose.")

SHORT_OF_THRESHOLD = note(
    "The quantile may lie short of the threshold, where nothing is known. Move the threshold in."
)

NEEDS_RATE = (
    "A return period needs years, which the sample spans, or per_year, the number of observations in a year. "
    "For annual maxima, per_year is 1."
)


def flat_stretch(end: str) -> Remark:
    return note(f"The {end} end may be loose: the probability is 1 − level over a whole stretch.")


def worst_value(kind: str, unknown: str, value: Rational) -> Remark:
    """`kind` is that of a claim on a level."""
    subject = "The shortfall's bound" if kind == "shortfall" else f"The {kind.removeprefix('quantile_')} end"
    return note(f"{subject} holds for every {unknown}. Its worst case has the {unknown} {float(value):.6g}.")


def infinite_end(end: str) -> Remark:
    """Of a quantile of a whole distribution."""
    return note(
        f"The {end} end is infinite: that much probability could not be ruled out at any distance. "
        "A variance, or a bounded support, would limit it."
    )


def infinite_outer_end(probability: float, advice: Sequence[str], *, escapes: bool) -> Remark:
    """Of a quantile in a tail. It `escapes` if a tail that fits was seen to send that much to infinity."""
    how = "can escape to infinity" if escapes else "could not be ruled out at any distance"
    finding = f"The outer bound is infinite: a probability of {probability:.6g} {how}."
    return note(" ".join((finding, *(advice or ["A cap on a moment, or an endpoint, would limit it."]))))


def infinite_shortfall(advice: Sequence[str], *, shown: bool, in_tail: bool) -> Remark:
    finding = f"The expected shortfall {'is unbounded' if shown else 'could not be bounded'}."
    remedy = "A cap on the mean, or an endpoint," if in_tail else "A variance, or a bounded support,"
    return note(" ".join((finding, *(advice or [f"{remedy} would make it finite."]))))


def name_of_level(level: Rational, period: Rational | None, side: str) -> str:
    if period is not None:
        return f"the {float(period):.10g}-year return level"
    if side == "upper":
        return f"the {percent(level)} quantile"
    return f"the value undercut with probability {percent(1 - level)}"


def return_level_convention(period: Rational, per_year: Rational, direction: int) -> Remark:
    """What a return level means, in a sentence."""
    years, rate = float(period), float(per_year)
    span = "a year" if years == 1 else f"{years:.10g} years"
    passed = "exceeded" if direction > 0 else "undercut"
    return Remark(
        f"The {years:.10g}-year return level is {passed} once in {span} on average: by one observation "
        f"in {years * rate:,.10g}, at {rate:,.6g} a year. That rate is taken as known.",
        "convention",
    )
