"""The picture of the distribution that gives a bound, over the data and the payoff."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.digits import outward
from lpbound.core.facts.family import Family
from lpbound.core.payoffs.labels import expectation_of
from lpbound.core.results.bound import Bound, require_bound
from lpbound.plots import captions
from lpbound.plots.canvas import COLOURS, CURVE_POINTS, axes_or_new, behind, checked_variable, label, legend
from lpbound.plots.densities import BESIDE_JUMP, draw_atoms, draw_density
from lpbound.plots.escapes import draw_escapes
from lpbound.plots.estimates import drawn_observations
from lpbound.plots.scales import label_in_full
from lpbound.plots.views import View, breaks_of, origin_of, outcomes_of, sample_of, worst_case_view

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The shares of the height that are free under zero, where the observations are marked, and over the curves.
_ROOM_BELOW, _ROOM_ABOVE = 0.06, 0.12
# About this many bars of a histogram fit across the picture.
_BARS = 50
# The payoff of a count is drawn as one dot for each integer, if there are no more than this.
_MOST_DOTS = 60


def plot_worst_case(
    bound: Bound, *, until: float | None = None, variable: str = "x", ax: Axes | None = None
) -> Axes:
    """Draw the distribution that gives a bound, over the data or the known density, with the payoff.

    The axes are linear, so that a convex density looks convex. An arrow shows what escapes to infinity.

    Parameters
    ----------
    bound : Bound
        From `upper_bound` or `lower_bound`, on a tail or a family.
    until : float, optional
        The outermost x to show; for a family, the largest. By default the picture takes in the payoff's breaks,
        the outermost observation, and all of the distribution that is not far beyond them.
    variable : str, default "x"
        The name on the x axis, such as that of the data's column.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `bound` is not a Bound, `until` is not beyond the threshold, or the `plot` extra is not
        installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> bound = lb.upper_bound("1 < x < 2", lb.Tail(0, 1, 1, -1))
    >>> ax = lb.plots.plot_worst_case(bound, until=4)
    >>> ax.get_ylabel(), float(ax.get_xlim()[1])
    ('density', 4.0)
    """
    view = worst_case_view([require_bound(bound, "bound")], until)
    return draw_worst_case(bound, view, variable=checked_variable(variable), ax=axes_or_new(ax))


def draw_worst_case(bound: Bound, view: View, *, variable: str, ax: Axes) -> Axes:
    """As `plot_worst_case`, in a view that both sides of a problem can share."""
    tail = bound.tail
    if math.isinf(bound.witness):
        height = _draw_source(ax, bound, view)
        text = f"The bound holds, but no {captions.noun(tail)}\nwas proved to reach it."
        box = {"facecolor": "white", "edgecolor": "0.8", "boxstyle": "round,pad=0.6"}
        ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", bbox=box)
    elif tail.order == 0:
        _draw_source(ax, bound, view)
        height = draw_atoms(ax, bound, view)
    else:
        height = draw_density(ax, bound, view, at_least=_draw_source(ax, bound, view))
    if not isinstance(tail, Family):
        ax.axvline(origin_of(tail), color="black", linestyle=":", linewidth=1, label="threshold")
    elif tail.integer:
        ax.locator_params(axis="x", integer=True)

    room_above = max(_ROOM_ABOVE, _ROOM_ABOVE / 2 + draw_escapes(ax, bound, view))
    _fit_heights(ax, 0.0, height or 1.0, room_above)
    twin = behind(ax, "payoff")
    _draw_payoff(twin, bound, view, room_above)
    view.apply(ax)

    title = (
        "The worst case"
        if bound.sense == "upper"
        else f"The {captions.noun(tail)} that gives the lower bound"
    )
    part = "the tail's part of " if bound.tail_only else ""
    value, quantity = outward(bound.value, bound.sense), expectation_of(bound.payoff)
    claim = f"{bound.sense.capitalize()} bound {value} on {part}{quantity}"
    label(ax, title, variable, "density" if tail.order else "probability", subtitle=claim)
    legend(ax, twin)
    return ax


def _fit_heights(ax: Axes, low: float, high: float, room_above: float) -> None:
    """Show `low` to `high`, with free room that has no ticks."""
    span = (high - low) / (1 - _ROOM_BELOW - room_above)
    ax.set_ylim(low - _ROOM_BELOW * span, high + room_above * span)
    ax.set_yticks(
        [y for y in ax.get_yticks() if low - _ROOM_BELOW * span <= y <= high + _ROOM_ABOVE * (high - low)]
    )


def _draw_source(ax: Axes, bound: Bound, view: View) -> float:
    """Draw the data or the known density. Returns the height that they reach in the tail."""
    tail, sample = bound.tail, sample_of(bound.tail)
    if sample is not None:
        observed, _ = drawn_observations(tail, sample)
        if not observed.size:
            return 0.0
        along_axis = ax.get_xaxis_transform()
        under_zero = np.full(len(observed), _ROOM_BELOW / 2)
        ax.plot(
            observed, under_zero, "|", color="black", alpha=0.6, transform=along_axis, label="observations"
        )
        return _draw_histogram(ax, bound, sample, view) if tail.order else 0.0
    pdf = getattr(tail.source, "pdf", None)
    if pdf is not None and tail.order:
        x = view.spread(CURVE_POINTS)
        ax.fill_between(x, pdf(x), color=COLOURS["known"], alpha=0.3, linewidth=0, label="known density")
        return float(pdf(origin_of(tail)))
    return 0.0


def _draw_histogram(ax: Axes, bound: Bound, sample: Floats, view: View) -> float:
    """Of the tail alone, since the body would dwarf it. Returns the height of the tallest bar."""
    origin, direction = origin_of(bound.tail), bound.tail.direction
    reach = view.high - origin if direction > 0 else origin - view.low
    counts, distances = np.histogram(direction * (sample - origin), _BARS, (0, reach))
    heights = counts / (len(sample) * np.diff(distances))
    edges = origin + direction * distances
    ax.stairs(heights, edges, fill=True, color=COLOURS["known"], alpha=0.45, label="their histogram")
    return float(heights.max())


def _draw_payoff(ax: Axes, bound: Bound, view: View, room_above: float) -> None:
    """Draw the payoff at the possible outcomes, with its zero level with that of the density if it can be."""
    tail, colour = bound.tail, COLOURS["accent"]
    least, most = outcomes_of(tail)
    low, high = max(view.low, least), min(view.high, most)
    if isinstance(tail, Family) and tail.integer and high - low <= _MOST_DOTS:
        x, style = np.arange(math.ceil(low), math.floor(high) + 1, dtype=float), "_"
    else:
        breaks, beside = np.array(breaks_of(bound)), BESIDE_JUMP * view.width
        x = np.concatenate([np.linspace(low, high, CURVE_POINTS), breaks - beside, breaks, breaks + beside])
        x, style = np.unique(x[(low <= x) & (x <= high)]), "-"
    with np.errstate(all="ignore"):
        values = bound.payoff(x)
    ax.plot(x, values, style, color=colour, linewidth=1.2, markersize=12, markeredgewidth=1.5, label="payoff")
    finite = values[np.isfinite(values)]
    bottom, top = float(finite.min(initial=0)), float(finite.max(initial=0))
    # A little lower than the density, so that the two do not hide each other where both are level.
    _fit_heights(ax, bottom, top if top > bottom else 1.0, room_above + _ROOM_ABOVE / 2)
    label_in_full(ax)
    ax.tick_params(axis="y", colors=colour)
    ax.yaxis.label.set_color(colour)
