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

    counts = twin or ax
    counts.plot(
        thresholds, [row.exceedances for row in table], ".--", c=COLOURS["known"], label="exceedances"
    )
    counts.set_yscale("symlog", linthresh=1)
    counts.set_ylim(0, 20 * max(1, *(row.exceedances for row in table)))
    if twin:
        ax.plot(thresholds, uppers, "o-", color=COLOURS["upper"], label="upper bound")
        # From zero, so that a bound that hardly moves looks as flat as it is.
        ax.update_datalim([(thresholds[0], 0.0)])
        ax.autoscale_view()
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.45 * (high - low))

    doubtful = [row.threshold for row in table if row.evidence.startswith("doubtful")]
    for marker, name, places in (
        ("x", "convexity contradicted", [row.threshold for row in table if not row.convex]),
        ("v", "convexity doubtful", doubtful),
        ("^", "bound infinite", [row.threshold for row in table if row.upper == math.inf]),
    ):
        if places:
            heights, along_axis = [0.08 if marker == "^" else 0.04] * len(places), ax.get_xaxis_transform()
            ax.plot(places, heights, marker, color=COLOURS["accent"], transform=along_axis, label=name)
    label(ax, "Choosing the threshold", "threshold", "bound on the tail's part" if twin else "exceedances")
    legend(ax, twin)
    return ax
