"""Pictures of tails: the worst case, and the envelope of all that fit."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import Floats, number, whole_number
from lpbound.base.digits import outward
from lpbound.base.errors import InputError, LpboundError
from lpbound.calibration.data import SampleSource
from lpbound.engine.options import options_of
from lpbound.engine.solve import solve
from lpbound.model.payoffs.piecewise import exceedance
from lpbound.model.tail import TailFacts, require_tail
from lpbound.plots.canvas import COLOURS, axes_or_new, behind, label, legend
from lpbound.results.bound import Bound
from lpbound.results.sides import require_bound

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The share of the width that shows the body.
_BODY = 0.2
# A jump is drawn through points this fraction of the picture's reach to its sides.
_BESIDE_JUMP = 1e-9
# An upper bound under this fraction of the first one counts as zero, and does not set the scale.
_NEGLIGIBLE_BOUND = 1e-9
# The gap of the bounds in a band, which need only be too small to see.
_BAND_RTOL = 1e-3


def plot_worst_case(bound: Bound, *, until: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw the worst-case density, over the data or the known density, with the payoff.

    Parameters
    ----------
    bound : Bound
        From `upper_bound` or `lower_bound`.
    until : float, optional
        The outermost x to show. By default the picture takes in the payoff's breaks and most of the
        worst case.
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
    tail = require_bound(bound, "bound").tail
    worst = bound.worst_case
    reach = bound_reach(bound) if until is None else _distance(tail, until)
    ax = axes_or_new(ax)
    start = float(tail.threshold) - tail.direction * _BODY * reach
    end = float(tail.threshold) + tail.direction * reach
    x = np.linspace(start, end, 601)
    visible = tail.direction * (worst.kinks - end) <= 0
    kinks = worst.kinks[visible]
    colour = COLOURS[bound.sense]

    if worst.order == 0:
        heights = np.array(worst.masses)[visible]
        ax.vlines(kinks, 0, heights, color=colour)
        ax.plot(kinks, heights, "o", color=colour, label="worst case (atoms)")
    else:
        inside = np.union1d(np.linspace(float(tail.threshold), end, 601), kinks)
        if worst.order == 1:  # the density jumps at a kink, so both sides are needed
            inside = np.union1d(inside, kinks - tail.direction * _BESIDE_JUMP * reach)
            inside = inside[tail.direction * (inside - float(tail.threshold)) >= 0]
        heights = worst.pdf(inside)
        _draw_source(ax, tail, x)
        ax.plot(inside, heights, color=colour, linewidth=2, label="worst case")
    ax.axvline(float(tail.threshold), color="black", linestyle=":", linewidth=1, label="threshold")
    _scale_heights(ax, heights)

    twin = behind(ax, "payoff")
    _draw_payoff(twin, bound, x, reach)

    notes = [_escape_note(bound)]
    if not visible.all():
        notes.append(f"mass {worst.sf(end) - worst.escaped_mass:.3g} lies further out")
    ax.set_xlim(min(start, end), max(start, end))
    title = f"{bound.sense.capitalize()} bound {outward(bound.value, bound.sense)} on {bound.payoff.label}"
    label(ax, title, "x", "density" if worst.order else "probability")
    legend(ax, twin, note="\n".join(notes))
    return ax


def plot_exceedance(
    tail: TailFacts, *, until: float | None = None, points: int = 30, ax: Axes | None = None
) -> Axes:
    """Draw the band that holds P(X > x) for every tail that fits; P(X < x) for a lower tail.

    A tail from data is drawn against its sample, and a Pareto fit to that.

    Parameters
    ----------
    tail : Tail
        What is known.
    until : float, optional
        The outermost x to show. By default it is chosen from the tail.
    points : int, default 30
        How many levels x are bounded, from 2 to 10,000. Each takes two solves.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If an argument is malformed, `until` is not beyond the threshold, or the `plot` extra is not
        installed.
    InfeasibleError
        If no tail fits.

    Examples
    --------
    >>> import lpbound as lb
    >>> ax = lb.plots.plot_exceedance(lb.Tail(0, 1, 1, -1), until=4, points=5)
    >>> ax.get_title("left")
    'Every tail that fits lies in the band'
    """
    points = whole_number(points, "points", 2, 10_000)
    reach = _tail_reach(require_tail(tail)) if until is None else _distance(tail, until)
    ax = axes_or_new(ax)
    # The bounds change fastest near the threshold, so the levels crowd there.
    x = float(tail.threshold) + tail.direction * reach * np.linspace(0, 1, points) ** 2
    lower, upper = np.array([_exceedance_bounds(tail, level) for level in x.tolist()]).T
    # The probability falls outwards. So an upper bound holds out to the next level and a lower one
    # back to the last, and these steps are bounds between the levels too.
    steps = np.repeat(x, 2)[1:-1]
    highs = np.repeat(upper[:-1], 2)
    lows = np.repeat(lower[1:], 2)
    ax.fill_between(steps, lows, highs, color=COLOURS["upper"], alpha=0.1, linewidth=0)
    ax.plot(steps, highs, color=COLOURS["upper"], label="upper bound")
    ax.plot(steps, lows, color=COLOURS["lower"], label="lower bound")
    smallest = upper[upper > _NEGLIGIBLE_BOUND * upper[0]].min(initial=1.0)
    floor = smallest / 100
    note = None
    if isinstance(tail.source, SampleSource):
        note = _draw_estimates(ax, tail, tail.source.sample, np.linspace(x[0], x[-1], 601))
        floor = min(floor, 0.3 / len(tail.source.sample))
    if upper[0] > 0:
        ax.set(yscale="log", ylim=(floor, 1.5 * upper[0]))
    ax.set_xlim(x.min(), x.max())
    label(ax, "Every tail that fits lies in the band", "x", f"P(X {'>' if tail.direction > 0 else '<'} x)")
    legend(ax, note=note)
    return ax


def bound_reach(bound: Bound) -> float:
    """A distance from the threshold that shows the payoff's features and most of the worst case."""
    tail, worst = bound.tail, bound.worst_case
    distances = [tail.direction * (b - float(tail.threshold)) for b in bound.payoff.breakpoints]
    if worst.masses:
        cumulative = np.cumsum(worst.masses)
        covers_most = int(np.searchsorted(cumulative, 0.9 * cumulative[-1]))
        distances.append(float(worst.lengths[covers_most]))
    reach = min(max(distances, default=0.0), abs(float(tail.endpoint - tail.threshold)))
    return 1.3 * reach if reach > 0 else _tail_reach(tail)


def _tail_reach(tail: TailFacts) -> float:
    """A distance from the threshold over which the tail's own constraints act."""
    if math.isfinite(float(tail.endpoint)):
        return abs(float(tail.endpoint - tail.threshold))
    if isinstance(tail.source, SampleSource):
        outermost = float((tail.direction * tail.source.sample).max())
        reach = 1.5 * (outermost - tail.direction * float(tail.threshold))
    else:
        _, mass = tail.mass_range
        _, density = tail.density_range
        reach = 6 * mass / density if density else 0.0
    if reach > 0:
        return reach
    return abs(float(tail.threshold)) or 1.0


def _distance(tail: TailFacts, until: float) -> float:
    distance = tail.direction * (number(until, "until") - float(tail.threshold))
    if distance <= 0:
        raise InputError(f"until ({until:g}) must lie beyond the threshold ({float(tail.threshold):g}).")
    return distance


def _escape_note(bound: Bound) -> str:
    worst = bound.worst_case
    if math.isinf(bound.witness):
        return "no worst case was proved"
    if bound.regime == "light":
        return "light: nothing escapes"
    what = f"E[|X|^{worst.escaped_degree}]" if worst.escaped_degree else "mass"
    return f"heavy: {worst.escaped_moment:.3g} of {what} escapes"


def _draw_payoff(ax: Axes, bound: Bound, x: Floats, reach: float) -> None:
    """Draw the payoff at those of x that lie in the tail, with room above it for the legend."""
    tail = bound.tail
    breaks = np.array([b for b in bound.payoff.breakpoints if x.min() < b < x.max()])
    beside = _BESIDE_JUMP * reach
    x = np.unique(np.concatenate([x, breaks - beside, breaks + beside]))
    x = x[tail.direction * (x - float(tail.threshold)) >= 0]
    x = x[tail.direction * x <= tail.direction * float(tail.endpoint)]
    ax.plot(x, bound.payoff(x), color=COLOURS["accent"], linewidth=1.2, label="payoff")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.7 * (high - low))


def _draw_source(ax: Axes, tail: TailFacts, x: Floats) -> None:
    if isinstance(tail.source, SampleSource):
        sample = tail.source.sample
        counts, edges = np.histogram(sample, x[:: 10 * tail.direction])
        heights = counts / (len(sample) * np.diff(edges))
        ax.stairs(heights, edges, fill=True, color=COLOURS["known"], alpha=0.45, label="data")
    elif (pdf := getattr(tail.source, "pdf", None)) is not None:
        ax.plot(x, pdf(x), color=COLOURS["known"], linestyle="--", label="known density")


def _scale_heights(ax: Axes, heights: Floats) -> None:
    """Fit the worst case, not the body, and use a log scale where most of it would hug the axis."""
    positive = heights[heights > 0]
    if not positive.size:
        return
    peak = positive.max()
    if np.median(positive) < peak / 50:
        ax.set(yscale="log", ylim=(np.quantile(positive, 0.1) / 10, 30 * peak))
    else:
        ax.set_ylim(-0.05 * peak, 1.8 * peak)


def _exceedance_bounds(tail: TailFacts, level: float) -> tuple[float, float]:
    payoff = exceedance(level) if tail.direction > 0 else exceedance(-level).mirrored()
    options = options_of(tail, rtol=_BAND_RTOL)
    lower = solve(payoff, tail, "lower", options).value
    upper = solve(payoff, tail, "upper", options).value
    return max(lower, 0.0), upper


def _draw_estimates(ax: Axes, tail: TailFacts, sample: Floats, x: Floats) -> str | None:
    """Draw the empirical tail and the Pareto fit. Returns a note if there is no fit."""
    from lpbound.calibration.pareto import fit_pareto

    outwards = np.sort(tail.direction * sample)
    beyond = len(sample) - np.searchsorted(outwards, tail.direction * x, "right")
    ax.plot(x, beyond / len(sample), color="black", linewidth=1, drawstyle="steps-post", label="data")
    try:
        fit = fit_pareto(sample, float(tail.threshold), side=tail.side)
    except LpboundError:
        return "the Pareto fit failed"
    ax.plot(x, fit.sf(x), color=COLOURS["accent"], linestyle="--", label="Pareto fit")
    return None
