"""Quantiles marked on the band on P(X > x); and return levels, which are that band on its side, in years."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from lpbound.answers.lines import confidence_of
from lpbound.base.checks import Floats, number, probability, sequence, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number, outward, percent
from lpbound.core.facts.facts import Facts, require_facts
from lpbound.data.source import escaping_probability
from lpbound.plots.band import POINTS, checked_points, draw_band, label_band
from lpbound.plots.canvas import (
    COLOURS,
    SMALL,
    axes_or_new,
    checked_variable,
    legend,
    plain,
    set_logarithmic,
)
from lpbound.plots.edges import Edges, edges_of
from lpbound.plots.sources import draw_reference, drawn_observations
from lpbound.plots.views import View, band_view, sample_of
from lpbound.questions.quantiles import QuantileBounds, quantile_bounds
from lpbound.questions.years import level_of_period, return_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Levels or periods: alone, or each with the bounds that were found for it, which saves finding them again.
Asked: TypeAlias = Iterable[Rational] | Mapping[Rational, QuantileBounds]
# The digits of the ends of a range, which are rounded outwards.
_DIGITS = 4
# Ranges are told apart by these colours, in turn.
_RANGE_COLOURS = (COLOURS["asked"], "#4b2e83", "#b8860b", "#7a4a21")

# By default the periods run to this many times the span of the sample.
_SPANS = 10
# With no sample, the periods run by default to that of so many exceedances of the threshold.
_EXCEEDANCES = 1000
# The axis of periods goes this many times past the longest and the shortest that were asked for.
_PAST_THE_ASKED = 2
# A period that is infinite is drawn as this many times the longest one shown, which is well past the edge.
_OFF_THE_PICTURE = 1000
# The level of the longest period only sets the height of the picture, so its bounds need no narrow gap.
_ROUGH_RTOL = 1e-3


def plot_quantiles(
    tail: Facts,
    levels: Asked,
    *,
    until: float | None = None,
    points: int = POINTS,
    variable: str = "x",
    ax: Axes | None = None,
) -> Axes:
    """Draw the band on P(X > x), and across it the range of each quantile, at the height 1 − level.

    Parameters
    ----------
    tail : Tail or Family
        What is known.
    levels : iterable of number, or dict
        Such as [0.99, 0.995]. A dict from each level to its `quantile_bounds` saves finding those again.
    until, points, variable, ax
        As for `plot_exceedance`. By default the picture takes in every finite end of a range.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If an argument is malformed, `levels` is empty, or the `plot` extra is not installed.
    InfeasibleError
        If no tail fits.

    Examples
    --------
    >>> import lpbound as lb
    >>> ax = lb.plots.plot_quantiles(lb.Family(mean=0, variance=1), [0.95], points=5)
    >>> ax.get_legend_handles_labels()[1][-1]
    '95% quantile: -0.2295 to 4.359'
    """
    tail, points, variable = require_facts(tail), checked_points(points), checked_variable(variable)
    found = _answered(levels, "levels", partial(quantile_bounds, tail=tail))
    if not found:
        raise InputError("levels is empty.")
    for level in found:
        probability(level, "Each of levels")
    ranges = [(f"{percent(level)} quantile", level, bounds) for level, bounds in found.items()]
    view = band_view(tail, until, finite_ends(found.values()))
    ax = axes_or_new(ax)
    legend(ax, note=draw_quantiles(ax, tail, view, points, ranges, variable=variable))
    return ax


def draw_quantiles(
    ax: Axes,
    facts: Facts,
    view: View,
    points: int,
    ranges: Sequence[tuple[str, Rational, QuantileBounds]],
    *,
    variable: str,
) -> str | None:
    """As `draw_band`, and across the band each of the `ranges`, which has a name and a level."""
    heights = [float(1 - Fraction(level)) for _, level, _ in ranges]
    note = draw_band(ax, facts, view, points, variable=variable, probabilities=heights)
    for position, ((name, _, bounds), height) in enumerate(zip(ranges, heights, strict=True)):
        _draw_range(ax, bounds, view, at=height, name=name, colour=_range_colour(position), upright=False)
    return note


def _answered(
    asked: Asked, name: str, find: Callable[[Rational], QuantileBounds]
) -> dict[Rational, QuantileBounds]:
    """Each level or period with its bounds, which are found unless they were given."""
    if not isinstance(asked, Mapping):
        keys = [exact_number(key, f"Each of {name}") for key in sequence(asked, name)]
        return {key: find(key) for key in keys}
    for bounds in asked.values():
        if not isinstance(bounds, QuantileBounds):
            raise InputError(f"Each value in {name} must be a QuantileBounds, not {shown(bounds)}.")
    return {exact_number(key, f"Each of {name}"): bounds for key, bounds in asked.items()}


def finite_ends(ranges: Iterable[QuantileBounds]) -> list[float]:
    return [end for bounds in ranges for end in (bounds.lower, bounds.upper) if math.isfinite(end)]


def _range_colour(position: int) -> str:
    return _RANGE_COLOURS[position % len(_RANGE_COLOURS)]


def _draw_range(
    ax: Axes, bounds: QuantileBounds, view: View, *, at: float, name: str, colour: str, upright: bool
) -> None:
    """Draw a bar from one end to the other. An end that is infinite, or outside the view, is an arrow's head."""
    ends = [bounds.lower, bounds.upper]
    shown_ends = np.clip(ends, view.low, view.high)
    x, y = ([at, at], shown_ends) if upright else (shown_ends, [at, at])
    ax.plot(x, y, color=colour, linewidth=2.5, solid_capstyle="butt", label=f"{name}: {_in_words(bounds)}")
    cap, backwards, forwards = "_v^" if upright else "|<>"
    for end, end_x, end_y in zip(ends, x, y, strict=True):
        marker = backwards if end < view.low else forwards if end > view.high else cap
        ax.plot(end_x, end_y, marker, color=colour, markersize=SMALL, markeredgewidth=2, clip_on=False)


def _in_words(bounds: QuantileBounds) -> str:
    lower, upper = outward(bounds.lower, "lower", _DIGITS), outward(bounds.upper, "upper", _DIGITS)
    if math.isinf(bounds.lower):
        return "not bounded" if math.isinf(bounds.upper) else f"at most {upper}"
    return f"at least {lower}" if math.isinf(bounds.upper) else f"{lower} to {upper}"


def plot_return_levels(
    tail: Facts,
    periods: Asked = (),
    *,
    per_year: Rational,
    until: float | None = None,
    points: int = 40,
    variable: str = "x",
    ax: Axes | None = None,
) -> Axes:
    """Draw the band that holds the return level of every period, with the data and their Pareto fit.

    The return level of a period is exceeded once in that many years on average, as in `return_level`.

    Parameters
    ----------
    tail : Tail or Family
        What is known.
    periods : iterable of number, or dict, optional
        Periods to mark, in years. A dict from each to its `return_level` saves finding those again.
    per_year : number
        How many observations a year has on average, in the tail or not.
    until : float, optional
        The longest period to show. By default it is ten times the span of the sample, or twice the longest of
        `periods` if that is more.
    points : int, default 40
        At how many values the period is bounded, as for `plot_exceedance`.
    variable : str, default "x"
        The name of the variable, such as that of the data's column.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If an argument is malformed, a period does not span more than one observation, `until` is too short to
        reach the tail, or the `plot` extra is not installed.
    InfeasibleError
        If no tail fits.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail.from_data(lb.example_sample(), threshold=10)
    >>> ax = lb.plots.plot_return_levels(tail, per_year=200, until=50, points=5)
    >>> ax.get_xlabel(), float(ax.get_xlim()[1])
    ('return period in years, at 200 observations a year', 50.0)
    """
    tail, points, variable = require_facts(tail), checked_points(points), checked_variable(variable)
    rate = number(per_year, "per_year")
    if rate <= 0:
        raise InputError(f"per_year must be positive, not {rate:g}.")
    found = _answered(periods, "periods", partial(return_level, tail=tail, per_year=per_year))
    for period in found:
        level_of_period(period, per_year)
    shortest, longest = _periods_shown(tail, rate, [float(period) for period in found], until)
    ax = axes_or_new(ax)
    unreviewed = replace(tail, source=None) if tail.source else tail  # type: ignore[type-var]
    last = return_level(longest, unreviewed, per_year=per_year, rtol=_ROUGH_RTOL)
    view = band_view(tail, marks=finite_ends([*found.values(), last]))

    _draw_band(ax, tail, edges_of(tail, view, points), rate, longest)
    note = _draw_estimates(ax, tail, view, rate, longest)
    _mark_end_of_bound(ax, tail, last, rate, longest)
    for position, (period, bounds) in enumerate(found.items()):
        if period <= longest:
            name = f"{plain(float(period))}-year level"
            _draw_range(
                ax, bounds, view, at=float(period), name=name, colour=_range_colour(position), upright=True
            )

    set_logarithmic(ax, "x", shortest, longest)
    view.apply(ax, "y")
    confidence = confidence_of(tail)
    title = "Every return level lies in the band" + (f", at {confidence}" if confidence else "")
    x_name = f"return period in years, at {plain(rate, 4)} observation{'' if rate == 1 else 's'} a year"
    y_name = "return level" if variable == "x" else variable
    label_band(ax, tail, title, x_name, y_name)
    legend(ax, note=note)
    return ax


def _periods_shown(facts: Facts, rate: float, asked: list[float], until: float | None) -> tuple[float, float]:
    """From the shortest period that the threshold can have."""
    sample = sample_of(facts)
    of_threshold = 1 / (rate * (facts.mass_range[1] or 1))
    shortest = min([of_threshold, *(period / _PAST_THE_ASKED for period in asked)])
    if until is None:
        usual = _EXCEEDANCES * of_threshold if sample is None else _SPANS * len(sample) / rate
        return shortest, max([usual, *(_PAST_THE_ASKED * period for period in asked)])
    if number(until, "until") <= of_threshold:
        raise InputError(f"until ({until:g}) must be a period of more than {of_threshold:.3g} years.")
    return shortest, float(until)


def _periods(probabilities: Floats, rate: float, longest: float) -> Floats:
    """How many years pass, on average, between events of these probabilities."""
    return 1 / np.maximum(rate * probabilities, 1 / (_OFF_THE_PICTURE * longest))


def _draw_band(ax: Axes, facts: Facts, edges: Edges, rate: float, longest: float) -> None:
    """The most probability gives the shortest period for a value, and so the outermost value for a period."""
    x, outer, inner = edges.x, _periods(edges.upper, rate, longest), _periods(edges.lower, rate, longest)
    upper, lower = (outer, inner) if facts.direction > 0 else (inner, outer)
    ax.fill_betweenx(x, outer, inner, color=COLOURS["upper"], alpha=0.1, linewidth=0)
    ax.plot(upper, x, color=COLOURS["upper"], label="upper bound")
    ax.plot(lower, x, color=COLOURS["lower"], label="lower bound")


def _draw_estimates(ax: Axes, facts: Facts, view: View, rate: float, longest: float) -> str | None:
    """Draw the observations, at Weibull's plotting positions, and the reference. Returns a note for the legend."""
    if (sample := sample_of(facts)) is not None:
        observed, ranks = drawn_observations(facts, sample)
        ax.plot((len(sample) + 1) / (rate * ranks), observed, ".", color="black", markersize=4, label="data")
    return draw_reference(ax, facts, view.curve(), lambda x, beyond: (_periods(beyond, rate, longest), x))


def _mark_end_of_bound(ax: Axes, facts: Facts, last: QuantileBounds, rate: float, longest: float) -> None:
    """Hatch the periods whose outer bound is infinite, lest the edge of the picture be taken for a bound."""
    sense, outer = ("upper", last.upper) if facts.direction > 0 else ("lower", last.lower)
    if math.isfinite(outer) or facts.threshold is None:
        return
    escaping = escaping_probability(facts)
    if escaping > 0:
        period = 1 / (rate * escaping)
        name = f"no finite {sense} bound past {plain(period, 2)} years"
        strip = (0.96, 1.0) if facts.direction > 0 else (0.0, 0.04)
        ax.axvspan(
            period,
            longest,
            *strip,
            label=name,
            facecolor="none",
            edgecolor=COLOURS[sense],
            hatch="/////",
            linewidth=0,
        )
