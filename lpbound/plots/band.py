"""The picture of the band that holds P(X > x) for every distribution that fits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lpbound.answers.conditions import stated_facts
from lpbound.answers.lines import confidence_of
from lpbound.base.checks import Floats, whole_number
from lpbound.base.errors import InputError
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts, require_facts
from lpbound.core.facts.tail import shape_name
from lpbound.core.results.bound import Bound, require_bound
from lpbound.plots.canvas import (
    COLOURS,
    add_grid,
    axes_or_new,
    checked_variable,
    label,
    legend,
    plain,
    set_logarithmic,
)
from lpbound.plots.edges import edges_of
from lpbound.plots.sources import draw_source
from lpbound.plots.views import View, band_view, breaks_of, origin_of, sample_of
from lpbound.wording.grammar import capitalised, counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The usual number of points at which a band is proved.
POINTS = 30
# An upper bound under this fraction of the one before it is zero but for rounding, and does not set the scale.
_NEGLIGIBLE_BOUND = 1e-9
# The probabilities of a whole distribution are drawn on a linear axis, unless one as small as this matters.
_SMALL_PROBABILITY = 0.01
# A logarithmic axis goes this many times lower than the smallest probability that matters.
_ROOM_BELOW = 50
# With a sample, a logarithmic axis goes only this many times lower than the smallest probability that matters.
_ROOM_BELOW_DATA = 8


def plot_exceedance(
    tail: Facts,
    *,
    until: float | None = None,
    points: int = POINTS,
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
        At how many x the probability is bounded, from 2 to 10,000. Each takes up to two solves. Unless a tail index
        or an unknown mode or mean makes those slow, two more points go into each gap.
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
    view = band_view(tail, until, [] if bound is None else breaks_of(bound))
    ax = axes_or_new(ax)
    note = draw_band(ax, tail, view, points, variable=variable)
    if bound is not None and bound.worst_case.masses:
        x = view.curve(bound.worst_case.kinks)
        name = name_of_case(bound)
        ax.plot(x, bound.worst_case.sf(x), color=COLOURS["asked"], linestyle=":", linewidth=2, label=name)
    legend(ax, note=note)
    return ax


def checked_points(points: object) -> int:
    return whole_number(points, "points", 2, 10_000)


def name_of_case(bound: Bound) -> str:
    """The lower bound's distribution is a worst case only for one who fears a low value."""
    return "worst case" if bound.sense == "upper" else "gives the lower bound"


def name_of_probability(facts: Facts) -> str:
    return "P(X > x)" if facts.direction > 0 else "P(X < x)"


def draw_band(
    ax: Axes, facts: Facts, view: View, points: int, *, variable: str, probabilities: Sequence[float] = ()
) -> str | None:
    """Draw all but the legend, with a y axis that takes in `probabilities`. Returns a note for the legend."""
    edges = edges_of(facts, view, points)
    ax.fill_between(edges.x, edges.lower, edges.upper, color=COLOURS["upper"], alpha=0.1, linewidth=0)
    ax.plot(edges.x, edges.upper, color=COLOURS["upper"], label="upper bound")
    ax.plot(edges.x, edges.lower, color=COLOURS["lower"], label="lower bound")
    note = draw_source(ax, facts, view)
    scale_probabilities(ax, facts, edges.proved, probabilities)
    view.apply(ax)
    probability, confidence = name_of_probability(facts), confidence_of(facts)
    title = f"Every {facts.NOUN} that fits lies in the band"
    if confidence:
        title = f"{probability} lies in the band for all x, at {confidence}"
    label_band(ax, facts, title, variable, probability)
    return note


def label_band(ax: Axes, facts: Facts, title: str, x: str, y: str) -> None:
    """Add the grid, the names and the assumptions."""
    add_grid(ax)
    label(ax, title, x, y, subtitle=_assumptions(facts))


def _assumptions(facts: Facts) -> str:
    """The shape, the tail index and how many other facts there are, in a few words, and the size of the sample."""
    stated, sample = stated_facts(facts), sample_of(facts)
    indices = [f"tail index {plain(float(fact.index))}" for fact in stated if isinstance(fact, TailIndex)]
    parts = [_shape(facts), *(["whole values"] if facts.integer else []), *indices]
    if others := len(stated) - len(indices):
        parts.append(counted(others, "constraint" if facts.threshold is None else "further fact"))
    if sample is not None:
        parts.append(counted(len(sample), "observation"))
    return "; ".join(parts)


def _shape(facts: Facts) -> str:
    origin = plain(origin_of(facts))
    if facts.threshold is not None:
        form = f"Assumes a {shape_name(facts.order)} density" if facts.order else "Any shape"
        return f"{form} beyond {origin}"
    if facts.unknown == "mode":
        return "Unimodal, with any mode"
    words = ["symmetric"] if facts.branches[0].folded else []
    words += ["unimodal"] if facts.order else []
    return capitalised(f"{' '.join(words)} about {origin}") if words else "Any shape"


def scale_probabilities(ax: Axes, facts: Facts, curve: Floats, probabilities: Sequence[float]) -> None:
    """Logarithmic for a tail. For a whole distribution it is linear, unless that would hide what matters.

    The axis takes in the `curve`, which falls, and the `probabilities`, and that of one observation.
    """
    sample = sample_of(facts)
    drops_to_nothing = np.logical_or.accumulate(curve[1:] <= _NEGLIGIBLE_BOUND * curve[:-1])
    shown = [
        curve[0],
        *curve[1:][~drops_to_nothing],
        *probabilities,
        0 if sample is None else 1 / len(sample),
    ]
    positive = [p for p in shown if p > 0]
    if not positive or (facts.threshold is None and min(positive) > _SMALL_PROBABILITY):
        ax.set_ylim(-0.03, 1.03)
    else:
        room = _ROOM_BELOW if sample is None else _ROOM_BELOW_DATA
        set_logarithmic(ax, "y", min(positive) / room, 1.5 * max(positive))
