"""The band on P(X > x), with the range of each quantile marked on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from lpbound.base.checks import probability, sequence, shown
from lpbound.base.digits import outward, percent
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number
from lpbound.core.facts.facts import Facts, require_facts
from lpbound.plots.band import checked_points, draw_band
from lpbound.plots.canvas import COLOURS, SMALL, axes_or_new, checked_variable, legend
from lpbound.plots.staircase import staircase
from lpbound.plots.views import View, band_view
from lpbound.questions.quantiles import QuantileBounds, quantile_bounds

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Levels or periods: alone, or each with the bounds that were found for it, which saves finding them again.
Asked: TypeAlias = Iterable[Rational] | Mapping[Rational, QuantileBounds]
# The digits of the ends of a range, which are rounded outwards.
_DIGITS = 4
# Ranges are told apart by these colours, in turn.
_RANGE_COLOURS = (COLOURS["asked"], "#4b2e83", "#b8860b", "#7a4a21")


def plot_quantiles(
    tail: Facts,
    levels: Asked,
    *,
    until: float | None = None,
    points: int = 30,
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
    found = answered(levels, "levels", partial(quantile_bounds, tail=tail))
    if not found:
        raise InputError("levels is empty.")
    for level in found:
        probability(level, "Each of levels")
    heights = [float(1 - Fraction(level)) for level in found]
    marks = finite_ends(found.values())
    view = band_view(tail, until, marks)
    ax = axes_or_new(ax)
    stairs = staircase(tail, view, points, marks)
    note = draw_band(ax, tail, view, stairs, variable=variable, probabilities=heights)
    for position, ((level, bounds), height) in enumerate(zip(found.items(), heights, strict=True)):
        ax.axhline(height, color=range_colour(position), linestyle=":", linewidth=0.8)
        name = f"{percent(level)} quantile"
        draw_range(ax, bounds, view, at=height, name=name, colour=range_colour(position), upright=False)
    legend(ax, note=note)
    return ax


def answered(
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


def range_colour(position: int) -> str:
    return _RANGE_COLOURS[position % len(_RANGE_COLOURS)]


def draw_range(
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
