"""The picture that helps to choose a threshold."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.data.diagnose import ThresholdRow
from lpbound.plots.canvas import COLOURS, axes_or_new, behind, checked_variable, label, legend
from lpbound.plots.scales import set_logarithmic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Thresholds get a logarithmic axis if the outermost is this many times the innermost, with a margin of this factor.
_LOG_RATIO, _MARGIN = 8, 1.15


def plot_diagnostics(rows: Iterable[ThresholdRow], *, variable: str = "x", ax: Axes | None = None) -> Axes:
    """Draw the bound, the exceedances and the evidence on convexity, by threshold.

    Parameters
    ----------
    rows : iterable of ThresholdRow
        The result of `diagnose`.
    variable : str, default "x"
        The name of the variable, such as that of the data's column.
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
    table, variable = checked_rows(rows), checked_variable(variable)
    thresholds = [row.threshold for row in table]
    uppers = [finite_or_nan(row.upper) for row in table]
    ax = axes_or_new(ax)
    twin = None if all(map(math.isnan, uppers)) else behind(ax, "exceedances")

    exceedances = [row.exceedances for row in table]
    count_axes = twin or ax
    count_axes.plot(thresholds, exceedances, ".--", c=COLOURS["known"], label="exceedances")
    set_logarithmic(count_axes, "y", 0, 2 * max(1, *exceedances), linear_within=1)
    if twin:
        ax.plot(thresholds, uppers, "o-", color=COLOURS["upper"], label="upper bound")
        # From zero, so that a bound that hardly moves looks as flat as it is.
        ax.update_datalim([(thresholds[0], 0.0)])
        ax.autoscale_view()
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.08 * (high - low))

    contradicted = [row.threshold for row in table if not row.convex]
    doubtful = [row.threshold for row in table if row.evidence.startswith("doubtful")]
    infinite = [row.threshold for row in table if row.upper == math.inf]
    mark(ax, contradicted, marker="x", height=0.04, name="convexity contradicted")
    mark(ax, doubtful, marker="v", height=0.04, name="convexity doubtful")
    mark(ax, infinite, marker="^", height=0.96, name="no finite bound")
    spread_thresholds(ax, thresholds)
    label(
        ax,
        "Choosing the threshold",
        threshold_name(variable),
        "bound on the tail's part" if twin else "exceedances",
    )
    legend(ax, twin)
    return ax


def checked_rows(rows: Iterable[ThresholdRow]) -> list[ThresholdRow]:
    """In the order of their thresholds."""
    given = sequence(rows, "rows")
    if not given or not all(isinstance(row, ThresholdRow) for row in given):
        raise InputError("rows must be the result of diagnose.")
    return sorted(given, key=lambda row: row.threshold)


def finite_or_nan(value: float | None) -> float:
    """NaN leaves a gap in a line."""
    return math.nan if value is None or math.isinf(value) else value


def spread_thresholds(ax: Axes, thresholds: list[float]) -> None:
    """Give the x axis to increasing thresholds. The default ones crowd near the first, so it may be logarithmic."""
    near, far = sorted((abs(thresholds[0]), abs(thresholds[-1])))
    if thresholds[0] * thresholds[-1] > 0 and far > _LOG_RATIO * near:
        low, high = sorted(math.copysign(end, thresholds[0]) for end in (near / _MARGIN, far * _MARGIN))
        set_logarithmic(ax, "x", low, high)


def threshold_name(variable: str) -> str:
    return "threshold" if variable == "x" else f"threshold, in {variable}"


def mark(ax: Axes, places: list[float], *, marker: str, height: float, name: str) -> None:
    """Mark places along the x axis, at a fraction `height` of the picture's."""
    if places:
        heights = [height] * len(places)
        along_axis = ax.get_xaxis_transform()
        ax.plot(places, heights, marker, color=COLOURS["accent"], transform=along_axis, label=name)
