"""The bounds of a sweep against one of its names."""

from __future__ import annotations

import math
from numbers import Real
from typing import TYPE_CHECKING, Any

from lpbound.base.checks import one_of
from lpbound.base.errors import InputError
from lpbound.plots.canvas import axes_or_new, label, legend, set_logarithmic
from lpbound.questions.sweep_table import SweepRow, SweepTable, value_in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An axis is logarithmic if its values are positive and span this factor. It then passes them by the second.
_LOG_RATIO, _MARGIN = 100, 1.3
# More lines than colours cannot be told apart, and get no legend.
_MOST_NAMED = 10
# A line with more points than this has no markers.
_MOST_MARKED = 40


def plot_sweep(table: SweepTable, x: str | None, ax: Axes | None) -> Axes:
    """A row that failed leaves a gap."""
    solved = [row for row in table if row.value is not None]
    if not solved:
        raise InputError("There is nothing to draw, since no row has a bound.")
    x = _most_varied(table) if x is None else one_of(x, "x", (*table.names, "threshold", "index"))
    if any(_place(row, x) is None for row in solved):
        raise InputError(f"Not every row has a {x}.")
    lines = _lines(table, x)
    ax = axes_or_new(ax)
    for name, rows in lines.items():
        places, values = (
            [_place(row, x) for row in rows],
            [math.nan if row.value is None else row.value for row in rows],
        )
        ax.plot(
            places, values, "o-" if len(rows) <= _MOST_MARKED else "-", markersize=4, label=_literal(name)
        )
    sense, payoffs = solved[0].sense, {row.formula or row.payoff for row in table}
    title = f"The {sense} bound" + (f" on {min(payoffs)}" if len(payoffs) == 1 else "")
    if partial := [(_place(row, x), row.value) for row in solved if row.tail_only]:
        ax.plot(*zip(*partial, strict=True), "x", color="black", markersize=9)
    part = "A cross marks a bound on the tail's part only" if partial else ""
    categories = any(isinstance(_place(row, x), str) for row in solved)
    formatter, locator = ax.xaxis.get_major_formatter(), ax.xaxis.get_major_locator()
    label(ax, title, x, f"{sense} bound", subtitle=part)
    if categories:
        ax.xaxis.set(major_formatter=formatter, major_locator=locator)
    values = [row.value for row in solved if row.value is not None]
    if min(values) > 0 and max(values) > _LOG_RATIO * min(values):
        set_logarithmic(ax, "y", min(values) / _MARGIN, max(values) * _MARGIN)
    if 1 < len(lines) <= _MOST_NAMED:
        legend(ax)
    return ax


def _place(row: SweepRow, x: str) -> Any:
    """A number, or else text."""
    value = row.parameters[x] if x in row.parameters else getattr(row, x)
    if value is None and x not in row.parameters:
        return None
    return float(value) if isinstance(value, Real) else _literal(str(value))


def _literal(text: str) -> str:
    """Between dollar signs, a user's text would be set as mathematics."""
    return text.replace("$", r"\$")


def _most_varied(table: SweepTable) -> str:
    if table.names:
        return max(table.names, key=lambda name: len({_place(row, name) for row in table}))
    thresholds = {row.threshold for row in table if row.error is None}
    return "threshold" if len(thresholds) > 1 and None not in thresholds else "index"


def _lines(table: SweepTable, x: str) -> dict[str, list[SweepRow]]:
    """The rows that differ in nothing but x, under a name made of what tells them from the others."""
    lines: dict[str, list[SweepRow]] = {}
    has_several = x != "index" and len({row.formula or row.payoff for row in table}) > 1
    others = [name for name in table.names if name != x and x != "index"]
    for row in (row for row in table if _place(row, x) is not None):
        parts = [row.formula or row.payoff] if has_several else []
        parts += [f"{name} = {value_in_words(row.parameters[name])}" for name in others]
        lines.setdefault(", ".join(parts), []).append(row)
    if all(isinstance(_place(row, x), float) for rows in lines.values() for row in rows):
        return {name: sorted(rows, key=lambda row: _place(row, x)) for name, rows in lines.items()}
    return lines
