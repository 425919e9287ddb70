"""Pictures of how a bound was found, and of its cross-check."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lpbound.core.facts.family import Family
from lpbound.core.facts.tail import require_tail
from lpbound.core.results.bound import Bound, require_bound, require_sides
from lpbound.plots.canvas import COLOURS, axes_or_new, label, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A y axis narrower than this fraction of its values shows only their last digits.
_NARROW_AXIS = 1e-6


def plot_rounds(upper: Bound, lower: Bound | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw each bound and its witness, round by round, ending with the reported pair.

    Parameters
    ----------
    upper : Bound
        A bound.
    lower : Bound, optional
        The opposite bound on the same problem.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If the two are not opposite bounds on one problem, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail(0, 1, 1, -1)
    >>> upper, lower = lb.upper_bound("1 < x < 2", tail), lb.lower_bound("1 < x < 2", tail)
    >>> ax = lb.plots.plot_rounds(upper, lower)
    >>> ax.get_title("left")
    'Bounds by round'
    """
    sides = require_sides(upper, lower)
    ax = axes_or_new(ax)
    last = 1 + max(len(bound.history) for bound in sides)
    for bound in sides:
        rounds = [*range(1, len(bound.history) + 1), last]
        values = [*(step.value for step in bound.history), bound.value]
        witnesses = [*(step.witness for step in bound.history), bound.witness]
        colour = COLOURS[bound.sense]
        ax.plot(rounds, values, "o-", color=colour, fillstyle="none", label=f"{bound.sense} bound")
        ax.plot(rounds, witnesses, ".--", color=colour, label=f"{bound.sense} witness")
        # The lines soon coincide, so the gaps are written out.
        stride = 1 + last // 7
        for index in range(len(rounds) - 1, -1, -stride):
            gap = abs(values[index] - witnesses[index])
            if np.isfinite(gap):
                offset = (0, 8 if bound.sense == "upper" else -14)
                place = (rounds[index], values[index])
                ax.annotate(f"gap {gap:.1g}", place, offset, textcoords="offset points", ha="center", size=8)
    ax.margins(y=0.15)
    _hide_rounding(ax)
    ticks = range(1, last, 1 + last // 10)
    if last >= 10:
        ticks = ticks[:-1]  # to leave room for the last label
    ax.set_xlim(1 - 0.1 * last, 1.1 * last)
    label(
        ax,
        "Bounds by round",
        "round",
        "expected payoff" if isinstance(upper.tail, Family) else "expected payoff in the tail",
    )
    ax.set_xticks([*ticks, last], [*map(str, ticks), "proved"])
    legend(ax)
    return ax


def plot_profile(bound: Bound, *, ax: Axes | None = None) -> Axes:
    """Draw the closed form's value W(x₁), by the place x₁ of the first kink, against the LP's value.

    Parameters
    ----------
    bound : Bound
        From `upper_bound` or `lower_bound`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `bound` is not a Bound, its problem has no closed form, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> bound = lb.upper_bound("1 < x < 2", lb.Tail(0, 1, 1, -1))
    >>> ax = lb.plots.plot_profile(bound)
    >>> ax.get_title("left")
    'The closed form against the LP'
    """
    from lpbound.questions.closed_form.two_point import profile

    tail = require_tail(require_bound(bound, "bound").tail)
    x, values = profile(bound.payoff, tail, bound.sense)
    ax = axes_or_new(ax)
    best = int(np.nanargmax(values) if bound.sense == "upper" else np.nanargmin(values))
    ax.axhline(bound.value, color=COLOURS[bound.sense], linestyle="--", label=f"LP {bound.sense} bound")
    ax.plot(x, values, color=COLOURS["accent"], label="closed form")
    ax.plot(x[best], values[best], "o", color=COLOURS["accent"])
    _hide_rounding(ax)
    label(ax, "The closed form against the LP", "distance x₁ from the threshold to the first kink", "W(x₁)")
    legend(ax)
    return ax


def _hide_rounding(ax: Axes) -> None:
    """Widen a y axis so narrow that differences in the last digits would look like movement."""
    low, high = ax.get_ylim()
    if high - low < _NARROW_AXIS * abs(high):
        ax.set_ylim(low - 0.05 * abs(high), high + 0.05 * abs(high))
