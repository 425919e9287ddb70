"""The picture of the distribution that gives a bound, over the data and the payoff.

What stays within reach is drawn as atoms or as a density. Arrows show what escapes to infinity, or lies past the edge.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import LpboundError
from lpbound.base.numbers import outward
from lpbound.core.payoffs.properties import expectation_of
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound, require_bound
from lpbound.core.results.worst_case import WorstCase
from lpbound.data.ordered import Ordered
from lpbound.plots.band import drawn_observations
from lpbound.plots.canvas import (
    COLOURS,
    CURVE_POINTS,
    SMALL,
    axes_or_new,
    behind,
    checked_variable,
    label,
    label_in_full,
    legend,
    name_of_case,
    plain,
)
from lpbound.plots.views import (
    BESIDE_JUMP,
    NEGLIGIBLE_MASS,
    View,
    breaks_of,
    origin_of,
    outcomes_of,
    sample_of,
    worst_case_view,
)
from lpbound.wording.answers import absolute_moment

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The share of the height that is free under zero, where the observations are marked.
_ROOM_BELOW = 0.06
# The share of the height that is free over the curves.
_ROOM_ABOVE = 0.12
# About this many bars of a histogram fit across the picture.
_BARS = 50
# The payoff of a count is drawn as one dot for each integer, if there are no more than this.
_MOST_DOTS = 60

# A ramp shorter than this share of the width is thinner than a line, so it is drawn as an atom.
_THINNEST = 1e-3
# An atom's probability is written beside it, unless a larger one's label is within this share of the width.
_LABEL_WIDTH = 0.09
# Two labels may stand closer side by side if they differ by this share of the height.
_LABEL_HEIGHT = 0.1
# A density is drawn again, magnified, if it is under this share of its peak where the payoff has a break.
_TOO_LOW_TO_SEE = 0.05
# A magnified density is at most this share of the peak's height at the break.
_MAGNIFIED_HEIGHT = 0.6
# A magnified density is left out if it would reach zero within this share of the width, as an upright line.
_SHORTEST_MAGNIFIED = 0.05

# An arrow's head takes about this share of a picture's height for each line of its text, and for one line more.
_ROOM_FOR_A_LINE = 0.08
# A share of the bound under this would be printed as 0%. One that exceeds 1 by more is not a share.
_LEAST_SHARE = 0.005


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
    facts = bound.tail
    if math.isinf(bound.witness):
        height = _draw_source(ax, bound, view)
        text = f"The bound holds, but no {facts.NOUN}\nwas proved to reach it."
        box = {"facecolor": "white", "edgecolor": "0.8", "boxstyle": "round,pad=0.6"}
        ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", bbox=box)
    elif facts.order == 0:
        _draw_source(ax, bound, view)
        height = _draw_atoms(ax, bound, view)
    else:
        height = _draw_density(ax, bound, view, at_least=_draw_source(ax, bound, view))
    if facts.threshold is not None:
        ax.axvline(origin_of(facts), color="black", linestyle=":", linewidth=1, label="threshold")
    if facts.integer:
        ax.locator_params(axis="x", integer=True)

    room_above = max(_ROOM_ABOVE, _ROOM_ABOVE / 2 + _draw_escapes(ax, bound, view))
    _fit_heights(ax, 0.0, height or 1.0, room_above)
    twin = behind(ax, "payoff")
    _draw_payoff(twin, bound, view, room_above)
    view.apply(ax)

    title = "The worst case" if bound.sense == "upper" else f"The {facts.NOUN} that gives the lower bound"
    part = "the tail's part of " if bound.tail_only and not isinstance(bound.payoff, Ratio) else ""
    value, quantity = outward(bound.value, bound.sense), expectation_of(bound.payoff)
    claim = f"{bound.sense.capitalize()} bound {value} on {part}{quantity}"
    label(ax, title, variable, "density" if facts.order else "probability", subtitle=claim)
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
    facts, sample = bound.tail, sample_of(bound.tail)
    if sample is not None:
        observed, _ = drawn_observations(facts, sample)
        if not observed.size:
            return 0.0
        along_axis = ax.get_xaxis_transform()
        under_zero = np.full(len(observed), _ROOM_BELOW / 2)
        ax.plot(
            observed, under_zero, "|", color="black", alpha=0.6, transform=along_axis, label="observations"
        )
        return _draw_histogram(ax, bound, sample, view) if facts.order else 0.0
    pdf = getattr(facts.source, "pdf", None)
    if pdf is not None and facts.order:
        x = view.spread(CURVE_POINTS)
        ax.fill_between(x, pdf(x), color=COLOURS["known"], alpha=0.3, linewidth=0, label="known density")
        return float(pdf(origin_of(facts)))
    return 0.0


def _draw_histogram(ax: Axes, bound: Bound, sample: Ordered, view: View) -> float:
    """Of the tail alone, since the body would dwarf it. Returns the height of the tallest bar."""
    origin, direction = origin_of(bound.tail), bound.tail.direction
    reach = view.high - origin if direction > 0 else origin - view.low
    counts, distances = np.histogram(
        sample.values - direction * origin, _BARS, (0, reach), weights=sample.counts
    )
    heights = counts / (len(sample) * np.diff(distances))
    edges = origin + direction * distances
    ax.stairs(heights, edges, fill=True, color=COLOURS["known"], alpha=0.45, label="their histogram")
    return float(heights.max())


def _draw_payoff(ax: Axes, bound: Bound, view: View, room_above: float) -> None:
    """Draw the payoff at the possible outcomes, with its zero level with that of the density if it can be."""
    facts, colour = bound.tail, COLOURS["accent"]
    least, most = outcomes_of(facts)
    low, high = max(view.low, least), min(view.high, most)
    if facts.integer and high - low <= _MOST_DOTS:
        x, style = np.arange(math.ceil(low), math.floor(high) + 1, dtype=float), "_"
    else:
        breaks, beside = np.array(breaks_of(bound)), BESIDE_JUMP * view.width
        x = np.concatenate([np.linspace(low, high, CURVE_POINTS), breaks - beside, breaks, breaks + beside])
        x, style = np.unique(x[(low <= x) & (x <= high)]), "-"
    payoff = bound.payoff
    if isinstance(payoff, Ratio):
        ax.plot(x, payoff.denominator(x), "x" if style == "_" else ":", color=colour, label="denominator")
    name, f = ("numerator", payoff.numerator) if isinstance(payoff, Ratio) else ("payoff", payoff)
    with np.errstate(all="ignore"):
        ax.plot(x, f(x), style, color=colour, linewidth=1.2, markersize=12, markeredgewidth=1.5, label=name)
    values = np.concatenate([line.get_ydata() for line in ax.lines])
    finite = values[np.isfinite(values)]
    bottom, top = float(finite.min(initial=0)), float(finite.max(initial=0))
    # A little lower than the density, so that the two do not hide each other where both are level.
    _fit_heights(ax, bottom, top if top > bottom else 1.0, room_above + _ROOM_ABOVE / 2)
    label_in_full(ax)
    ax.tick_params(axis="y", colors=colour)
    ax.yaxis.label.set_color(colour)


def _draw_atoms(ax: Axes, bound: Bound, view: View) -> float:
    """Draw a stem for each atom, and return the height of the tallest."""
    worst, colour = bound.worst_case, COLOURS[bound.sense]
    visible = view.holds(worst.kinks)
    if not visible.any():
        return 0.0
    places, masses = _merged(worst.kinks[visible], np.array(worst.masses)[visible], view)
    ax.vlines(places, 0, masses, color=colour, linewidth=2)
    ax.plot(places, masses, "o", color=colour, label=f"{name_of_case(bound.sense)} (atoms)")
    labelled: list[tuple[float, float]] = []
    width, height = _LABEL_WIDTH * view.width, _LABEL_HEIGHT * masses.max()
    for mass, place in sorted(zip(masses.tolist(), places.tolist(), strict=True), reverse=True):
        if all(
            abs(place - x) > width or (abs(place - x) > width / 2 and y - mass > height) for x, y in labelled
        ):
            _write_above(ax, plain(mass, 3), place, mass)
            labelled.append((place, mass))
    return float(masses.max())


def _draw_density(ax: Axes, bound: Bound, view: View, *, at_least: float) -> float:
    """Draw the density, and any atom at its origin. Returns the height that they need, which is `at_least` or more."""
    worst, colour = bound.worst_case, COLOURS[bound.sense]
    sides = [_without_thin_ramps(side, view) for side in _sides(bound)]
    x = _corners(bound, view)
    heights = np.max([side.pdf(x) for side in sides], axis=0)
    peak = max(float(heights.max()), at_least) or 1 / view.width
    ax.fill_between(x, heights, color=colour, alpha=0.12, linewidth=0)
    ax.plot(x, heights, color=colour, linewidth=2, label=name_of_case(bound.sense))
    if bound.tail.threshold is not None:
        _draw_magnified(ax, bound, x, heights, peak)

    atom = math.fsum(worst.masses) - math.fsum(mass for side in sides for mass in side.masses)
    if atom > NEGLIGIBLE_MASS * math.fsum(worst.masses):
        origin, top = float(worst.threshold), 1.3 * peak
        name = f"probability {plain(atom, 3)}, massed at {plain(origin)}"
        ax.vlines(origin, 0, top, color=colour, linewidth=2)
        ax.plot([origin], [top], "^", color=colour, markersize=9, label=name)
        _write_above(ax, plain(atom, 3), origin, top)
        return top
    return peak


def _merged(places: Floats, masses: Floats, view: View) -> tuple[Floats, Floats]:
    """Atoms so close that one stem would hide another become one, at the place of the first."""
    starts = np.flatnonzero(np.append(True, abs(np.diff(places)) > _THINNEST * view.width))
    return places[starts], np.add.reduceat(masses, starts)


def _write_above(ax: Axes, text: str, x: float, y: float) -> None:
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    ax.annotate(text, (x, y), (0, 7), textcoords="offset points", ha="center", size=SMALL, bbox=backing)


def _without_thin_ramps(side: WorstCase, view: View) -> WorstCase:
    kept = [i for i, length in enumerate(side.lengths) if length > _THINNEST * view.width]
    return replace(
        side, lengths=tuple(side.lengths[i] for i in kept), masses=tuple(side.masses[i] for i in kept)
    )


def _corners(bound: Bound, view: View) -> Floats:
    """Where to evaluate the density: across the view, and on both sides of each point where it may jump."""
    least, most = outcomes_of(bound.tail)
    kinks = np.concatenate([bound.worst_case.kinks, [float(bound.worst_case.threshold)], breaks_of(bound)])
    beside = BESIDE_JUMP * view.width
    x = np.unique(np.concatenate([view.spread(CURVE_POINTS), kinks - beside, kinks, kinks + beside]))
    if bound.tail.threshold is not None:
        # Short of its threshold a tail says nothing, which is not to say that the density is zero.
        x = x[x >= least] if bound.tail.direction > 0 else x[x <= most]
    return np.compress(view.holds(x), x)


def _draw_magnified(ax: Axes, bound: Bound, x: Floats, heights: Floats, peak: float) -> None:
    """Show the density where the payoff is, if it hugs the axis there. A logarithmic axis would bend it."""
    at_breaks = np.interp(breaks_of(bound), x, heights, left=0, right=0)
    low = at_breaks[(at_breaks > NEGLIGIBLE_MASS * peak) & (at_breaks < _TOO_LOW_TO_SEE * peak)]
    if not low.size:
        return
    wanted = _MAGNIFIED_HEIGHT * peak / low.max()
    decade = 10 ** math.floor(math.log10(wanted))
    factor = max(step * decade for step in (1, 2, 5) if step * decade <= wanted)
    fits = factor * heights <= peak
    if np.ptp(x[fits & (heights > 0)]) < _SHORTEST_MAGNIFIED * np.ptp(x):
        return
    name = f"the same, {plain(factor)} times as high"
    ax.plot(
        x[fits], factor * heights[fits], color=COLOURS[bound.sense], linestyle="--", linewidth=1.2, label=name
    )


def _sides(bound: Bound) -> list[WorstCase]:
    """The part of the worst case that lies in each direction, from left to right."""
    directions = (-1, 1) if bound.tail.threshold is None else (bound.tail.direction,)
    return [bound.worst_case.towards(direction) for direction in directions]


def _draw_escapes(ax: Axes, bound: Bound, view: View) -> float:
    """Draw an arrow at each edge that something passes. Returns the share of the height that they take, at the top."""
    room = 0.0
    for side in _sides(bound):
        lines = [*_escaping(bound, side), *_further_out(side, view)]
        if lines:
            height = _ROOM_FOR_A_LINE * (len(lines) + 1)
            _draw_arrow(ax, "\n".join(lines), side.direction, 1 - height / 2, COLOURS[bound.sense])
            room = max(room, height)
    return room


def _escaping(bound: Bound, side: WorstCase) -> list[str]:
    if not side.escaped_moment:
        return []
    amount, infinity = plain(side.escaped_moment, 3), "+∞" if side.direction > 0 else "−∞"
    what = (
        f"{amount} of {absolute_moment(side.escaped_function)}"
        if side.escaped_degree
        else f"probability {amount}"
    )
    share = _share_of_bound(bound, side)
    if _LEAST_SHARE <= share <= 1 + _LEAST_SHARE:
        return [f"{what} escapes to {infinity}", f"and makes {share:.0%} of the bound"]
    return [what, f"escapes to {infinity}"]


def _share_of_bound(bound: Bound, side: WorstCase) -> float:
    """How much of the bound is owed to what escapes on this side; NaN if that cannot be told."""
    if not bound.witness:
        return math.nan
    try:
        return replace(side, masses=(0.0,) * len(side.masses)).expect(bound.payoff) / bound.witness
    except LpboundError:
        return math.nan


def _further_out(side: WorstCase, view: View) -> list[str]:
    edge = view.high if side.direction > 0 else view.low
    hidden = side.kinks[side.direction * (side.kinks - edge) > 0]
    if not hidden.size:
        return []
    mass = float(replace(side, escaped_moment=0.0).sf(edge))
    where = "at" if side.order == 0 and hidden.size == 1 else "as far as"
    return [f"probability {plain(mass, 3)} lies", f"further out, {where} {plain(hidden[-1], 4)}"]


def _draw_arrow(ax: Axes, text: str, direction: int, level: float, colour: str) -> None:
    from matplotlib.colors import to_rgba

    # The arrow's head juts out of its text by about half the text's height, in points.
    head = SMALL * (1 + 0.6 * len(text.splitlines()))
    style = "rarrow" if direction > 0 else "larrow"
    ax.annotate(
        text,
        (max(direction, 0), level),
        (-direction * head, 0),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="right" if direction > 0 else "left",
        va="center",
        multialignment="center",
        size=SMALL,
        bbox={"boxstyle": f"{style},pad=0.35", "facecolor": to_rgba(colour, 0.18), "edgecolor": colour},
    )
