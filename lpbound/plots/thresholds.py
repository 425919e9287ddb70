"""The picture that helps to choose a threshold."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from lpbound.analysis.diagnose import ThresholdRow
from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.plots.canvas import COLOURS, axes_or_new, behind, label, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_diagnostics(rows: Iterable[ThresholdRow], *, ax: Axes | None = None) -> Axes:
    """Draw the bound, the exceedances and the evidence on convexity, by threshold.

    Parameters
    ----------
    rows : iterable of ThresholdRow
        The result of `diagnose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `rows` is not a result of `diagnose`, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> rows = lb.diagnose(lb.example_sample(), "x > 50", thresholds=[10, 30])
    >>> ax = lb.plots.plot_diagnostics(rows)
    >>> ax.get_title("left")
    'Choosing the threshold'
    """
    given = sequence(rows, "rows")
    if not given or not all(isinstance(row, ThresholdRow) for row in given):
        raise InputError("rows must be the result of diagnose.")
    table = sorted(given, key=lambda row: row.threshold)
    thresholds = [row.threshold for row in table]
    uppers = [math.nan if row.upper is None or math.isinf(row.upper) else row.upper for row in table]
    ax = axes_or_new(ax)
    twin = None if all(map(math.isnan, uppers)) else behind(ax, "exceedances")

    exceedances = [row.exceedances for row in table]
    count_axes = twin or ax
    count_axes.plot(thresholds, exceedances, ".--", c=COLOURS["known"], label="exceedances")
    count_axes.set_yscale("symlog", linthresh=1)
    count_axes.set_ylim(0, 20 * max(1, *exceedances))
    if twin:
        ax.plot(thresholds, uppers, "o-", color=COLOURS["upper"], label="upper bound")
        # From zero, so that a bound that hardly moves looks as flat as it is.
        ax.update_datalim([(thresholds[0], 0.0)])
        ax.autoscale_view()
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.45 * (high - low))

    contradicted = [row.threshold for row in table if not row.convex]
    doubtful = [row.threshold for row in table if row.evidence.startswith("doubtful")]
    infinite = [row.threshold for row in table if row.upper == math.inf]
    _mark(ax, contradicted, marker="x", height=0.04, name="convexity contradicted")
    _mark(ax, doubtful, marker="v", height=0.04, name="convexity doubtful")
    _mark(ax, infinite, marker="^", height=0.08, name="no finite bound")
    label(ax, "Choosing the threshold", "threshold", "bound on the tail's part" if twin else "exceedances")
    legend(ax, twin)
    return ax


def _mark(ax: Axes, thresholds: list[float], *, marker: str, height: float, name: str) -> None:
    """Mark thresholds along the x axis, at a fraction `height` of the picture's."""
    if thresholds:
        heights = [height] * len(thresholds)
        along_axis = ax.get_xaxis_transform()
        ax.plot(thresholds, heights, marker, color=COLOURS["accent"], transform=along_axis, label=name)
