"""The band that holds P(X > x) for every distribution that fits.

It is proved at a few points, joined by steps that hold between the points too, and set against the observations and
their Pareto fit, or against the known distribution.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lpbound.answers.conditions import stated_facts
from lpbound.answers.lines import confidence_of
from lpbound.base.checks import Floats, Sense, sign_of, whole_number
from lpbound.base.errors import InputError, LpboundError
from lpbound.core.engine.options import options_of
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts, require_facts
from lpbound.core.facts.tail import shape_name
from lpbound.core.payoffs.piecewise import exceedance
from lpbound.core.results.bound import Bound, require_bound
from lpbound.data.distribution import survival_function
from lpbound.data.ordered import Ordered
from lpbound.data.pareto import fit_pareto
from lpbound.data.source import sample_source
from lpbound.plots.canvas import (
    COLOURS,
    CURVE_POINTS,
    axes_or_new,
    checked_variable,
    label,
    legend,
    name_of_case,
    plain,
    set_logarithmic,
)
from lpbound.plots.views import View, band_view, breaks_of, origin_of, sample_of, typical_distance
from lpbound.questions.bounds import solve
from lpbound.wording.grammar import capitalised, counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A payoff with more breaks than this has none of them marked, since each costs two solves.
_MOST_MARKS = 6
# An upper bound under this fraction of the one before it is zero but for rounding, and does not set the scale.
_NEGLIGIBLE_BOUND = 1e-9
# The probabilities of a whole distribution are drawn on a linear axis, unless one as small as this matters.
_SMALL_PROBABILITY = 0.01
# A logarithmic axis goes this many times lower than the smallest probability that matters.
_ROOM_BELOW = 50
# With a sample, a logarithmic axis goes only this many times lower than the smallest probability that matters.
_ROOM_BELOW_DATA = 8

# The gap of the bounds in a band, which need only be too small to see.
_RTOL, _RTOL_OF_COVER = 1e-3, 2e-2
# A bound that has not met that gap after this many rounds is drawn as it is: still valid, and nearly there.
_MOST_ROUNDS = 12
# Where no distribution could be proved to fit, no gap will close, and the other points get only so many rounds.
_ROUNDS_WITH_NO_WITNESS = 3

# Of a long tail, only this many observations are drawn: all of the outermost, and ever fewer further in.
_MOST_OBSERVATIONS = 600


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
    escaping = [] if bound is None or tail.threshold is None else [bound.escaped_mass]
    note = draw_band(ax, tail, view, stairs, variable=variable, probabilities=escaping)
    if bound is not None and bound.worst_case.masses:
        _draw_distribution(ax, bound, view)
    legend(ax, note=note)
    return ax


def checked_points(points: object) -> int:
    return whole_number(points, "points", 2, 10_000)


def draw_band(
    ax: Axes, facts: Facts, view: View, stairs: Staircase, *, variable: str, probabilities: Sequence[float]
) -> str | None:
    """Draw all but the legend, with a y axis that takes in `probabilities`. Returns a note for the legend."""
    x, lower, upper = stairs.steps()
    ax.fill_between(x, lower, upper, color=COLOURS["upper"], alpha=0.1, linewidth=0)
    ax.plot(x, upper, color=COLOURS["upper"], label="upper bound")
    ax.plot(x, lower, color=COLOURS["lower"], label="lower bound")

    sample, reference = sample_of(facts), reference_curve(facts)
    if sample is not None:
        observed, _ = drawn_observations(facts, sample)
        corners = np.append(origin_of(facts), observed)
        shares = _share_beyond(facts, sample, corners)
        ax.plot(corners, shares, color="black", linewidth=1, drawstyle="steps-post", label="data")
        probabilities = [*probabilities, 1 / len(sample)]
    if reference is not None:
        survival, style = reference
        curve = view.spread(CURVE_POINTS)[:: facts.direction]
        ax.plot(curve, survival(curve), **style)

    _scale_probabilities(ax, facts, stairs.upper, probabilities)
    view.apply(ax)
    probability, confidence = "P(X > x)" if facts.direction > 0 else "P(X < x)", confidence_of(facts)
    title = f"Every {facts.NOUN} that fits lies in the band"
    if confidence:
        title = f"{probability} lies in the band for all x, at {confidence}"
    return label_band(ax, facts, title, variable, probability, has_reference=reference is not None)


def label_band(ax: Axes, facts: Facts, title: str, x: str, y: str, *, has_reference: bool) -> str | None:
    """Add the grid, the names and the assumptions. Returns a note for the legend, if a sample has no fit."""
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    label(ax, title, x, y, subtitle=_assumptions(facts))
    return None if has_reference or sample_of(facts) is None else "No Pareto tail could be fitted."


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


def _scale_probabilities(ax: Axes, facts: Facts, upper: Floats, probabilities: Sequence[float]) -> None:
    """Logarithmic for a tail. For a whole distribution it is linear, unless that would hide what matters."""
    drops_to_nothing = np.logical_or.accumulate(upper[1:] <= _NEGLIGIBLE_BOUND * upper[:-1])
    positive = [p for p in (upper[0], *upper[1:][~drops_to_nothing], *probabilities) if p > 0]
    if not positive or (facts.threshold is None and min(positive) > _SMALL_PROBABILITY):
        ax.set_ylim(-0.03, 1.03)
    else:
        room = _ROOM_BELOW if sample_of(facts) is None else _ROOM_BELOW_DATA
        set_logarithmic(ax, "y", min(positive) / room, 1.5 * max(positive))


def _draw_distribution(ax: Axes, bound: Bound, view: View) -> None:
    """Draw the probability beyond x under a bound's own distribution. It levels off at what escapes."""
    worst = bound.worst_case
    kinks = worst.kinks[view.holds(worst.kinks)]
    beside = np.nextafter(kinks, -worst.direction * np.inf)
    x = np.unique(np.concatenate([view.spread(CURVE_POINTS), kinks, beside]))
    name = name_of_case(bound.sense)
    if worst.escaped_mass:
        name += f" ({plain(worst.escaped_mass, 3)} escapes)"
    ax.plot(x, worst.sf(x), color=COLOURS["asked"], linestyle=":", linewidth=2, label=name)


@dataclass(frozen=True)
class Staircase:
    """Bounds on the probability beyond each of `x`, which run outwards."""

    x: Floats
    lower: Floats
    upper: Floats
    integer: bool

    def steps(self) -> tuple[Floats, Floats, Floats]:
        """The corners of the steps: x, and the lower and the upper bound there.

        The probability falls outwards. So an upper bound holds out to the next point, and a lower one back to the
        last. Between neighbouring integers the probability of a count does not change at all.
        """
        unchanged = self.integer & (np.diff(self.x) == 1)
        lower = np.where(unchanged, self.lower[:-1], self.lower[1:])
        return np.repeat(self.x, 2)[1:-1], np.repeat(lower, 2), np.repeat(self.upper[:-1], 2)


def staircase(facts: Facts, view: View, points: int, marks: Iterable[float] = ()) -> Staircase:
    """Bounds at `points` places across the view, and at the origin and those of the marks that lie in it."""
    marked = np.array([origin_of(facts), *marks], dtype=float)
    x = np.union1d(_grid(facts, view, points), marked[view.holds(marked)])
    if facts.integer:
        x = np.union1d(np.floor(x), np.ceil(x[-1]))
    x = x[:: facts.direction]
    return Staircase(
        x=x, lower=_bounds(facts, x, "lower"), upper=_bounds(facts, x, "upper"), integer=facts.integer
    )


def _grid(facts: Facts, view: View, points: int) -> Floats:
    """The bounds change fastest near the origin, so the points crowd there."""
    shares = np.linspace(0, 1, points)
    if view.logarithmic:
        return view.at(shares)
    if facts.threshold is not None:
        return view.at(shares**2 if facts.direction > 0 else 1 - shares**2)
    origin = origin_of(facts)
    around_origin = View(
        view.low - origin, view.high - origin, logarithmic=True, linear_within=typical_distance(facts)
    )
    return origin + around_origin.at(shares)


def _bounds(facts: Facts, outwards: Floats, sense: Sense) -> Floats:
    """One side. A bound is carried on, with no new solve, for as long as it is valid and its witness reaches it."""
    options = options_of(facts, rtol=_RTOL_OF_COVER if facts.unknown else _RTOL, max_rounds=_MOST_ROUNDS)
    # An upper bound stays valid further out, and a lower bound further in.
    order = sign_of(sense)
    values = []
    bound = None
    for x in outwards[::order].tolist():
        if bound is None or not _is_reached(bound, x):
            payoff = exceedance(x) if facts.direction > 0 else exceedance(-x).mirrored()
            bound = solve(payoff, facts, sense, options)
            if math.isinf(bound.witness):
                options = replace(options, max_rounds=_ROUNDS_WITH_NO_WITNESS)
        values.append(bound.value)
    tightest = np.minimum if sense == "upper" else np.maximum
    return np.clip(tightest.accumulate(values), 0, 1)[::order]


def _is_reached(bound: Bound, x: float) -> bool:
    """Whether the bound at x can be no better: this one is 0 or 1 already, or its own worst case reaches it there."""
    if bound.value <= 0 if bound.sense == "upper" else bound.value >= 1:
        return True
    return bound.converged and abs(float(bound.worst_case.sf(x)) - bound.value) <= _RTOL * abs(bound.value)


def drawn_observations(facts: Facts, sample: Ordered) -> tuple[Floats, Floats]:
    """Observations in the tail, moving outwards, and the rank of each: 1 for the outermost."""
    count = len(sample) - sample.position_of(facts.direction * origin_of(facts))
    if count > _MOST_OBSERVATIONS:
        ranks = np.unique(np.geomspace(1, count, _MOST_OBSERVATIONS).round().astype(int))[::-1]
    else:
        ranks = np.arange(count, 0, -1)
    return facts.direction * sample.at(-ranks), ranks.astype(float)


def _share_beyond(facts: Facts, sample: Ordered, x: Floats) -> Floats:
    """The share of the sample that lies strictly beyond each of x."""
    return (len(sample) - sample.positions_of(facts.direction * x, "right")) / len(sample)


def reference_curve(facts: Facts) -> tuple[Callable[[Floats], Floats], dict[str, Any]] | None:
    """The probability beyond x under the Pareto fit or the known distribution, and the style of its line."""
    if source := sample_source(facts):
        try:
            fit = fit_pareto(source.sample, origin_of(facts), side=facts.side, counts=source.counts)
        except LpboundError:
            return None
        return fit.sf, {"color": COLOURS["accent"], "linestyle": "--", "label": "Pareto fit"}
    survival = survival_function(getattr(facts.source, "dist", None))
    if survival is None:
        return None
    return survival, {"color": "black", "linestyle": "--", "linewidth": 1, "label": "known distribution"}
