"""The band that holds P(X > x) for every distribution that fits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import Floats, whole_number
from lpbound.base.errors import InputError
from lpbound.core.facts.facts import Facts, require_facts
from lpbound.core.facts.family import Family
from lpbound.core.results.bound import Bound, require_bound
from lpbound.plots import captions
from lpbound.plots.canvas import COLOURS, CURVE_POINTS, axes_or_new, checked_variable, label, legend
from lpbound.plots.estimates import NO_FIT, drawn_observations, reference_curve, share_beyond
from lpbound.plots.scales import plain, set_logarithmic
from lpbound.plots.staircase import Staircase, staircase
from lpbound.plots.views import View, band_view, breaks_of, origin_of, sample_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A payoff with more breaks than this has none of them marked, since each costs two solves.
_MOST_MARKS = 6
# An upper bound under this fraction of the one before it is zero but for rounding, and does not set the scale.
_NEGLIGIBLE_BOUND = 1e-9
# The probabilities of a family are drawn on a linear axis, unless one as small as this matters.
_SMALL_PROBABILITY = 0.01
# A logarithmic axis goes this many times lower than the smallest probability that matters; with a sample, less.
_ROOM_BELOW, _ROOM_BELOW_DATA = 50, 8


def plot_exceedance(
    tail: Facts,
    *,
    until: float | None = None,
    points: int = 30,
    bound: Bound | None = None,
    variable: str = "x",
    ax: Axes | None = None,
) -> Axes:
    """Draw the band that holds P(X > x) for every distribution that fits; P(X < x) for a lower tail.

    A tail from data is drawn against its sample, and a Pareto fit to that.

    Parameters
    ----------
    tail : Tail or Family
        What is known.
    until : float, optional
        The outermost x to show; for a family, the largest. By default the picture takes in every observation.
    points : int, default 30
        At how many x the probability is bounded, from 2 to 10,000. Each takes up to two solves.
    bound : Bound, optional
        A bound on this tail. The distribution that gives it is drawn too, and the picture takes in its payoff.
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
        If an argument is malformed, `until` is not beyond the threshold, `bound` is on another tail, or the
        `plot` extra is not installed.
    InfeasibleError
        If no tail fits.

    Examples
    --------
    >>> import lpbound as lb
    >>> ax = lb.plots.plot_exceedance(lb.Tail(0, 1, 1, -1), until=4, points=5)
    >>> ax.get_title("left")
    'Every tail that fits lies in the band'
    """
    tail, points, variable = require_facts(tail), checked_points(points), checked_variable(variable)
    if bound is not None and require_bound(bound, "bound").tail != tail:
        raise InputError("bound must be a bound on the tail that is drawn.")
    breaks = [] if bound is None else breaks_of(bound)
    view = band_view(tail, until, breaks)
    ax = axes_or_new(ax)
    stairs = staircase(tail, view, points, breaks if len(breaks) <= _MOST_MARKS else ())
    escaping = [] if bound is None or isinstance(tail, Family) else [bound.escaped_mass]
    note = draw_band(ax, tail, view, stairs, variable=variable, probabilities=escaping)
    if bound is not None and bound.worst_case.masses:
        _draw_distribution(ax, bound, view)
    legend(ax, note=note)
    return ax


def checked_points(points: object) -> int:
    return whole_number(points, "points", 2, 10_000)


def draw_band(
    ax: Axes, tail: Facts, view: View, stairs: Staircase, *, variable: str, probabilities: Sequence[float]
) -> str | None:
    """Draw all but the legend, with a y axis that takes in `probabilities`. Returns a note for the legend."""
    x, lower, upper = stairs.steps()
    ax.fill_between(x, lower, upper, color=COLOURS["upper"], alpha=0.1, linewidth=0)
    ax.plot(x, upper, color=COLOURS["upper"], label="upper bound")
    ax.plot(x, lower, color=COLOURS["lower"], label="lower bound")

    sample, reference = sample_of(tail), reference_curve(tail)
    if sample is not None:
        observed, _ = drawn_observations(tail, sample)
        corners = np.append(origin_of(tail), observed)
        shares = share_beyond(tail, sample, corners)
        ax.plot(corners, shares, color="black", linewidth=1, drawstyle="steps-post", label="data")
        probabilities = [*probabilities, 1 / len(sample)]
    if reference is not None:
        survival, style = reference
        curve = view.spread(CURVE_POINTS)[:: tail.direction]
        ax.plot(curve, survival(curve), **style)

    _scale_probabilities(ax, tail, stairs.upper, probabilities)
    view.apply(ax)
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    probability, confidence = captions.probability_beyond(tail), captions.confidence_of(tail)
    title = f"Every {captions.noun(tail)} that fits lies in the band"
    if confidence is not None:
        title = f"{probability} lies in the band for all x, at {confidence}"
    label(ax, title, variable, probability, subtitle=captions.assumptions(tail))
    return NO_FIT if sample is not None and reference is None else None


def _scale_probabilities(ax: Axes, tail: Facts, upper: Floats, probabilities: Sequence[float]) -> None:
    """Logarithmic for a tail. For a family it is linear, unless that would hide what matters."""
    drops_to_nothing = np.logical_or.accumulate(upper[1:] <= _NEGLIGIBLE_BOUND * upper[:-1])
    positive = [p for p in (upper[0], *upper[1:][~drops_to_nothing], *probabilities) if p > 0]
    if not positive or (isinstance(tail, Family) and min(positive) > _SMALL_PROBABILITY):
        ax.set_ylim(-0.03, 1.03)
    else:
        room = _ROOM_BELOW if sample_of(tail) is None else _ROOM_BELOW_DATA
        set_logarithmic(ax, "y", min(positive) / room, 1.5 * max(positive))


def _draw_distribution(ax: Axes, bound: Bound, view: View) -> None:
    """Draw the probability beyond x under a bound's own distribution. It levels off at what escapes."""
    worst = bound.worst_case
    kinks = worst.kinks[view.holds(worst.kinks)]
    beside = np.nextafter(kinks, -worst.direction * np.inf)
    x = np.unique(np.concatenate([view.spread(CURVE_POINTS), kinks, beside]))
    name = captions.name_of(bound)
    if worst.escaped_mass:
        name += f" ({plain(worst.escaped_mass, 3)} escapes)"
    ax.plot(x, worst.sf(x), color=COLOURS["asked"], linestyle=":", linewidth=2, label=name)
