"""Pictures that help to choose a threshold, and to judge a tail index."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.data.diagnose import IndexRow, ThresholdRow, is_doubtful
from lpbound.plots.canvas import (
    COLOURS,
    SMALL,
    axes_or_new,
    checked_variable,
    label,
    legend,
    set_logarithmic,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Thresholds get a logarithmic axis if the outermost is this many times the innermost.
_LOG_RATIO = 8
# A logarithmic axis of thresholds goes past both of its ends by this factor.
_MARGIN = 1.15
# The exceedances are written beside at most this many bounds.
_MOST_COUNTS = 10

# A y axis is logarithmic if its largest value is more than this many times its smallest.
_LOG_RATIO_OF_VALUES = 10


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
    ax = axes_or_new(ax)
    has_bounds = not all(math.isnan(_finite_or_nan(end)) for row in table for end in (row.lower, row.upper))
    if has_bounds:
        _draw_bounds(ax, thresholds, table, "o-")
        for row in table[:: math.ceil(len(table) / _MOST_COUNTS)]:
            highest = _finite_or_nan(row.lower if row.upper == math.inf else row.upper)
            count, place = f"{row.exceedances:,}", (row.threshold, highest)
            ax.annotate(count, place, (0, 7), textcoords="offset points", ha="center", size=SMALL)
    else:
        exceedances = [row.exceedances for row in table]
        ax.plot(thresholds, exceedances, ".--", c=COLOURS["known"], label="exceedances")
        set_logarithmic(ax, "y", 0, 2 * max(1, *exceedances), linear_within=1)

    contradicted = [row.threshold for row in table if not row.convex]
    doubtful = [row.threshold for row in table if is_doubtful(row)]
    infinite = [row.threshold for row in table if row.upper == math.inf]
    _mark(ax, contradicted, marker="x", height=0.04, name="convexity contradicted")
    _mark(ax, doubtful, marker="v", height=0.04, name="convexity doubtful")
    _mark(ax, infinite, marker="^", height=0.96, name="no finite bound")
    _spread_thresholds(ax, thresholds)
    y_name = _name_of_bound(table[0]) if has_bounds else "exceedances"
    label(ax, "Choosing the threshold", _threshold_name(variable), y_name)
    legend(ax, note="The numbers count the exceedances." if has_bounds else None)
    return ax


def checked_rows(rows: Iterable[ThresholdRow]) -> list[ThresholdRow]:
    """In the order of their thresholds."""
    given = sequence(rows, "rows")
    if not given or not all(isinstance(row, ThresholdRow) for row in given):
        raise InputError("rows must be the result of diagnose.")
    return sorted(given, key=lambda row: row.threshold)


def _draw_bounds(ax: Axes, x: list[float], rows: Sequence[ThresholdRow | IndexRow], style: str) -> None:
    """Only a quantile has a lower bound too."""
    ends = {"upper": [_finite_or_nan(row.upper) for row in rows]}
    if rows[0].level is not None:
        ends["lower"] = [_finite_or_nan(row.lower) for row in rows]
    for sense, values in ends.items():
        ax.plot(x, values, style, color=COLOURS[sense], label=f"{sense} bound")
    _scale(ax, [value for values in ends.values() for value in values])


def _name_of_bound(row: ThresholdRow | IndexRow) -> str:
    return (
        "bound on the tail's part"
        if row.level is None
        else f"value passed with probability {1 - row.level:.5g}"
    )


def _finite_or_nan(value: float | None) -> float:
    """NaN leaves a gap in a line."""
    return math.nan if value is None or math.isinf(value) else value


def _spread_thresholds(ax: Axes, thresholds: list[float]) -> None:
    """Give the x axis to increasing thresholds. The default ones crowd near the first, so it may be logarithmic."""
    near, far = sorted((abs(thresholds[0]), abs(thresholds[-1])))
    if thresholds[0] * thresholds[-1] > 0 and far > _LOG_RATIO * near:
        low, high = sorted(math.copysign(end, thresholds[0]) for end in (near / _MARGIN, far * _MARGIN))
        set_logarithmic(ax, "x", low, high)


def _threshold_name(variable: str) -> str:
    return "threshold" if variable == "x" else f"threshold, in {variable}"


def _mark(ax: Axes, places: list[float], *, marker: str, height: float, name: str) -> None:
    """Mark places along the x axis, at a fraction `height` of the picture's."""
    if places:
        heights = [height] * len(places)
        along_axis = ax.get_xaxis_transform()
        ax.plot(places, heights, marker, color=COLOURS["accent"], transform=along_axis, label=name)


def plot_indices(rows: Iterable[ThresholdRow], *, variable: str = "x", ax: Axes | None = None) -> Axes:
    """Draw the largest tail index that the data allow, and Hill's estimate, by threshold.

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
        If `rows` is not a result of `diagnose`, no threshold has the sign that an index needs, or the `plot`
        extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> ax = lb.plots.plot_indices(lb.diagnose(lb.example_sample(), thresholds=[10, 30]))
    >>> ax.get_ylabel()
    'tail index'
    """
    table, variable = [row for row in checked_rows(rows) if has_index(row)], checked_variable(variable)
    if not table:
        raise InputError(
            "No row has a tail index: that needs a positive threshold, or negative for a lower tail."
        )
    thresholds = [row.threshold for row in table]
    largest = [_finite_or_nan(row.largest_index) for row in table]
    hill = [_finite_or_nan(row.hill) for row in table]
    ax = axes_or_new(ax)
    ax.plot(thresholds, largest, "o-", color=COLOURS["upper"], label="largest that the data allow")
    ax.plot(thresholds, hill, "s--", color="black", markersize=4, linewidth=1, label="Hill's estimate")
    _scale(ax, [*largest, *hill])
    top = ax.get_ylim()[1]
    ax.fill_between(
        thresholds, largest, top, color=COLOURS["accent"], alpha=0.12, linewidth=0, label="contradicted"
    )
    unlimited = [row.threshold for row in table if row.largest_index == math.inf]
    _mark(ax, unlimited, marker="^", height=0.96, name="every index is allowed")
    contradicted = [row.threshold for row in table if not row.convex]
    _mark(ax, contradicted, marker="x", height=0.04, name="convexity contradicted")
    _spread_thresholds(ax, thresholds)
    subtitle = "No sample can confirm an index, and the largest is the least safe to assume"
    label(ax, "Which tail index the data allow", _threshold_name(variable), "tail index", subtitle=subtitle)
    legend(ax)
    return ax


def plot_index_bounds(rows: Iterable[IndexRow], *, ax: Axes | None = None) -> Axes:
    """Draw the upper bound against the tail index that is assumed.

    Parameters
    ----------
    rows : iterable of IndexRow
        The result of `diagnose_index`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    InputError
        If `rows` is not a result of `diagnose_index`, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail.from_data(lb.example_sample(), threshold=10)
    >>> ax = lb.plots.plot_index_bounds(lb.diagnose_index("x > 500", tail, [1, 2]))
    >>> ax.get_title("left")
    'How the bound moves with the tail index'
    """
    given = sequence(rows, "rows")
    if not given or not all(isinstance(row, IndexRow) for row in given):
        raise InputError("rows must be the result of diagnose_index.")
    table = sorted(given, key=lambda row: row.index)
    ax = axes_or_new(ax)
    _draw_bounds(ax, [row.index for row in table], table, "o:")
    infinite = [row.index for row in table if row.upper == math.inf]
    contradicted = [row.index for row in table if row.upper is None]
    _mark(ax, infinite, marker="^", height=0.96, name="no finite bound")
    _mark(ax, contradicted, marker="x", height=0.04, name="index contradicted")
    subtitle = "A larger index assumes more. Do not choose one for its bound"
    label(
        ax,
        "How the bound moves with the tail index",
        "assumed tail index",
        _name_of_bound(table[0]),
        subtitle=subtitle,
    )
    legend(ax)
    return ax


def has_index(row: ThresholdRow) -> bool:
    return row.hill is not None or row.largest_index is not None


def _scale(ax: Axes, values: list[float]) -> None:
    """Logarithmic over a wide range. Otherwise from zero, so that what hardly moves looks as flat as it is."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    if 0 < _LOG_RATIO_OF_VALUES * low < high:
        set_logarithmic(ax, "y", low / 2, 2 * high)
    elif low or high:
        ax.set_ylim(1.2 * min(low, 0), 1.2 * max(high, 0))
    else:
        ax.set_ylim(-0.1, 1)
