"""Pictures of how a bound was found and checked."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lpbound.plots.canvas import COLOURS, axes_or_new, label, legend
from lpbound.plots.tails import bound_reach
from lpbound.results.bound import Bound
from lpbound.results.sides import require_bound, require_sides

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A ramp with less than this share of the mass is only rounding error, and need not touch.
_NEGLIGIBLE_MASS = 1e-13
# A contact within this fraction of the picture's reach counts as lying at the threshold.
_AT_THRESHOLD = 1e-6
# A dip of less than this fraction of the residual's depth does not set the scale.
_NEGLIGIBLE_DIP = 1e-9
# An axis turns logarithmic where its features differ in size by more than this factor.
_LOG_RATIO = 30
# A y axis narrower than this fraction of its values shows only their last digits.
_NARROW_AXIS = 1e-6


def plot_residual(bound: Bound, *, ax: Axes | None = None) -> Axes:
    """Draw the dual residual, which is never positive, and the points where the worst case touches zero.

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
        If `bound` is not a Bound, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> bound = lb.upper_bound("1 < x < 2", lb.Tail(0, 1, 1, -1))
    >>> ax = lb.plots.plot_residual(bound)
    >>> ax.get_title("left")
    'Dual residual of the upper bound'
    """
    tail = require_bound(bound, "bound").tail
    worst = bound.worst_case
    masses = np.array(worst.masses)
    contacts = np.array(worst.lengths, dtype=float)[masses > _NEGLIGIBLE_MASS * masses.sum()]
    reach = bound_reach(bound)
    far = max(reach, 1.3 * contacts.max(initial=0))
    far = min(far, abs(float(tail.endpoint) - float(tail.threshold)))
    near = contacts[contacts > _AT_THRESHOLD * reach].min(initial=far)
    s = np.unique(np.concatenate([np.linspace(0, far, 600), np.geomspace(near / 100, far, 600), contacts]))
    r = bound.certificate.residual(float(tail.threshold) + tail.direction * s)

    ax = axes_or_new(ax)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.plot(s, r, color=COLOURS[bound.sense], label="residual")
    if contacts.size:  # an empty line that is not clipped would upset the layout
        touching = r[np.searchsorted(s, contacts)]
        ax.plot(contacts, touching, "o", color=COLOURS["accent"], clip_on=False, label="contact points")
    if far > _LOG_RATIO * near:
        ax.set_xscale("symlog", linthresh=near)
    # Away from the contacts r falls like a power of s, which would flatten the dips between them.
    depth = float(-r[np.isfinite(r)].min(initial=0))
    dip = float(-r[s <= near].min(initial=0))
    if 0 < _LOG_RATIO * dip < depth and dip > _NEGLIGIBLE_DIP * depth:
        linear = 10 ** np.floor(np.log10(dip))
        ax.set_yscale("symlog", linthresh=linear)
        ax.set_ylim(-2 * depth, linear)
    ax.set_xlim(0, far)
    label(ax, f"Dual residual of the {bound.sense} bound", "distance s from the threshold", "r(s)")
    escape = f"heavy: contact at infinity, r(s)/s^{worst.order + worst.escaped_degree} → 0"
    legend(ax, note=escape if bound.regime == "heavy" else None)
    return ax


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
    ax.set_xticks([*ticks, last], [*map(str, ticks), "proved"])
    ax.set_xlim(1 - 0.1 * last, 1.1 * last)
    label(ax, "Bounds by round", "round", "expected payoff in the tail")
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
    from lpbound.closed_form.two_point import profile

    x, values = profile(require_bound(bound, "bound").payoff, bound.tail, bound.sense)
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
