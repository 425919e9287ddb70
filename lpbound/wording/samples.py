"""What is assumed of a sample, and what was seen in it: rounding, piles, clusters and codes for a missing value."""

from __future__ import annotations

from collections.abc import Sequence

from lpbound.base.numbers import percent
from lpbound.wording.grammar import counted
from lpbound.wording.remark import Remark, assumption, doubt, note

# A doubt lists at most this many codes, or years.
_CODES_SHOWN = 10
_YEARS_SHOWN = 10

APPROXIMATE_LEVEL = note(
    "The kde method's confidence level is approximate, and far off where few values reach the threshold."
)

UNEVEN_GRID = note(
    "Most values in the tail are tied, on no even grid; each may lie anywhere between its neighbours."
)


def promise(confidence: float, method: str, size: int) -> Remark:
    means = "kernel estimates" if method == "kde" else "the order statistics"
    return assumption(
        f"Statistical confidence {percent(confidence)}, from {means} of {size:,} observations taken as independent. "
        "The proof covers the computation only. Probabilities and expectations are per observation."
    )


def confidence_level(confidence: float, method: str, *, clustered: bool) -> str:
    """Such as "about 95% confidence"."""
    roughly = "a nominal " if clustered else "about " if method == "kde" else ""
    return f"{roughly}{percent(confidence)} confidence"


def independence(
    size: int, file: str | None, column: str, *, noun: str, step: float, clustered: bool
) -> Remark:
    """`step` is that of a rounding which is coarse enough to be named here, or 0."""
    what = "observations"
    if file is not None:
        what = f'{noun} of "{column}" in {file}' if column else f"{noun} in {file}"
    rounding = f", each then rounded by up to {step:.6g}" if step else ""
    warning = " They do not look independent: see the notes." if clustered else ""
    return assumption(f"The {size:,} {what} are independent draws of X{rounding}.{warning}")


def blind_kernel(*, at_cap: bool) -> Remark:
    """The threshold of the kde method lies at a cap, or else beyond every observation."""
    cause = "No observation reaches the threshold. The kde method then takes the tail for all but empty"
    if at_cap:
        cause = (
            "The threshold lies at what may be a cap. The kde method then misses a part of the tail's mass"
        )
    return doubt(f"{cause}, and its upper bounds can be far too low. Use the default method.")


def rounded(step: float, *, given: bool) -> Remark:
    return note(f"The values {'are' if given else 'look'} rounded to {step:.10g}; the bound allows for that.")


def coarse_grid(width: float) -> Remark:
    return note(
        "Values in the tail repeat on a coarser grid than their digits show, as after a change of units or "
        f"with mixed precision; the bound allows for rounding by up to {width:.10g}."
    )


def pile(x: float, count: int, beyond: int, direction: int, *, at_endpoint: bool, method: str) -> Remark:
    """`count` observations equal x, and `beyond` others lie further out."""
    extreme, further = ("largest", "more") if direction > 0 else ("smallest", "less")
    value = f"{x + 0.0:.10g}"
    if beyond:
        seen = f"The value {value} occurs {count:,} times, with only {beyond:,} beyond, as at a cap."
    elif count > 1:
        seen = f"The {extreme} value, {value}, occurs {count:,} times, as it would at a cap."
    else:
        seen = f"The {extreme} value, {value}, occurs once, but may be a cap."
    if at_endpoint:
        return note(
            f"{seen} It is also the endpoint, so nothing can lie beyond it. If values were cut to it, "
            'leave the endpoint out. If many truly equal it, only the shape "any" allows for that.'
        )
    if method == "kde":
        return note(f"{seen} The kde method cannot allow for that; the default method does.")
    return note(f'{seen} It is treated as open-ended, that is, as "{value} or {further}".')


def other_units(label: str, start: float, largest: float) -> Remark:
    return doubt(
        f"{label} starts at {start:,.10g}, but no observation is larger than {largest:,.6g} in size. "
        "Check that the payoff is in the units of the data."
    )


def policy_limits(values: Sequence[float]) -> Remark:
    listed = ", ".join(f"{value:.10g}" for value in sorted(values))
    return doubt(
        f"Values pile up at {listed}, which look like policy limits. The bounds then do not hold for the loss before "
        'the limits: it may be far larger. For the amounts as they were recorded, use shape="any" (--shape any). '
        "If the piles come from rounding, give its step as resolution (--resolution)."
    )


def incomplete_years(years: Sequence[int], kept: int, record: float | None) -> Remark:
    """`record` is the most extreme value of all, if it lies in one of these years."""
    listed = ", ".join(map(str, years[:_YEARS_SHOWN])) + (", ..." if len(years) > _YEARS_SHOWN else "")
    lost = "" if record is None else f" The most extreme value of all, {record:.10g}, is among them."
    return doubt(f"{counted(len(years), 'year')} left out as too incomplete ({listed}); {kept:,} kept.{lost}")


def clusters(short: int, extremes: int, reach: int, expected: float) -> Remark:
    """`short` of the extremes follow another within `reach` places."""
    closely = "directly after" if reach == 1 else f"within {reach:,} places of"
    return doubt(
        f"The observations do not look independent: {short:,} of the {extremes:,} most extreme come "
        f"{closely} another, where chance would give about {expected:,.0f}. With such clusters, or a "
        "trend, the confidence level does not hold. Use one extreme from each storm, month or year: "
        "annual_maxima (--annual-maxima) takes each year's."
    )


def codes(counts: dict[float, int], *, in_file: bool) -> Remark:
    """Likely codes for a missing value, each with how often it occurs in a file, or else in a user's array."""
    shown = list(counts)[:_CODES_SHOWN]
    found = " and ".join(f"{code:.15g} ({counted(counts[code], 'time')})" for code in shown)
    listed = ", ".join(f"{code:.15g}" for code in shown)
    remedy = "leave" if in_file else "drop such values first, or have read_sample leave"
    return doubt(
        f"{found} may be a code for a missing value, but was kept as data. "
        f"If so, {remedy} them out with missing=[{listed}] (--missing)."
    )
