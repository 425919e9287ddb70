"""The picture of a decision: the guarantee against q."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lpbound.base.checks import shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import outward
from lpbound.plots.canvas import COLOURS, add_grid, axes_or_new, label, legend, plain
from lpbound.questions.decisions import Decision

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_decision(decision: Decision, *, ax: Axes | None = None) -> Axes:
    """Draw the guarantee at each q that was tried, and mark the best.

    Parameters
    ----------
    decision : Decision
        From `minimax` or `maximin`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `decision` is not a Decision, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> best = lb.maximin("5 * min(x, q) - q", lb.Family(mean=100, variance=400), over=(0, 200))
    >>> lb.plots.plot_decision(best).get_xlabel()
    'decision q'
    """
    if not isinstance(decision, Decision):
        raise InputError(f"decision must be a Decision, not {shown(decision)}.")
    ax, sense = axes_or_new(ax), decision.bound.sense
    q, values = np.array(decision.curve).T
    name = "guarantee, with an estimate outside the tail" if decision.is_estimate else "guarantee"
    ax.plot(
        q, np.where(np.isfinite(values), values, np.nan), ".-", color=COLOURS[sense], markersize=4, label=name
    )
    value = plain(decision.value, 3) if decision.is_estimate else outward(decision.value, sense)
    best = f"best found: {value} at q = {plain(decision.decision)}"
    ax.plot([decision.decision], [decision.value], "o", color=COLOURS["accent"], clip_on=False, label=best)
    ax.set_xlim(*decision.over)
    add_grid(ax)
    worst = "highest expected cost" if sense == "upper" else "lowest expected profit"
    label(ax, "What each decision guarantees", "decision q", worst, subtitle=decision.objective)
    legend(ax, note="Only the dots were solved.")
    return ax
