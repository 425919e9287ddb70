"""One chart of all the ranges beside their estimates.

Costs, probabilities and quantiles share no unit, so each row has its own scale, on which zero is marked.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lpbound.answers.lines import Line
from lpbound.plots.canvas import COLOURS, LITERAL, SMALL, new_figure, one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches: the chart's width, the height of a row, and that of the title and the legend together.
_WIDTH, _ROW, _AROUND = 9.0, 0.42, 0.8
# A row's name is broken into lines of this many characters, and cut after about two of them.
_NAME_LENGTH = 38
# A row runs from 0 to 1. What lies beyond that is an arrow's head, this far past the end.
_PAST_THE_END = 0.06
# A row grows at most this many times to take in the range with no index.
_MOST_STRETCH = 8
# The range with no index lies this share of a row under the other.
_UNDER = 0.27

_STYLES: dict[str, dict[str, Any]] = {
    "proved range": {"color": COLOURS["upper"], "linewidth": 7, "alpha": 0.55, "solid_capstyle": "butt"},
    "with no tail index": {"color": COLOURS["known"], "linewidth": 2, "solid_capstyle": "butt"},
    "in the sample": {"color": "black", "marker": "o", "markersize": 5, "linestyle": "none", "zorder": 4},
    "Pareto fit": {
        "color": COLOURS["accent"],
        "marker": "D",
        "markersize": 7,
        "linestyle": "none",
        "zorder": 3,
    },
}


def chart_of(lines: Sequence[Line], no_index: Mapping[str, Line]) -> Figure:
    """Each of the `lines` is a bound. `no_index` has, by quantity, the ranges that assume no tail index."""
    figure = new_figure((_WIDTH, _AROUND + _ROW * len(lines)))
    ax = figure.add_subplot()
    for row, line in enumerate(lines):
        _draw_row(ax, row, line, no_index.get(line.quantity))
    ax.set(xlim=(-1.5 * _PAST_THE_END, 1 + 1.5 * _PAST_THE_END), ylim=(len(lines) - 0.4, -0.6), xticks=[])
    ax.set_yticks(range(len(lines)), [_name(line) for line in lines], size=SMALL + 1, **LITERAL)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.set_title("The ranges, each on its own scale", loc="left", fontsize="medium")
    handles, names = ax.get_legend_handles_labels()
    keys = dict(zip(names, handles, strict=True))
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=SMALL
    )
    return figure


def _name(line: Line) -> str:
    name = f"{line.name} (in doubt)" if line.is_doubted else line.name
    return textwrap.fill(one_line(name, 2 * _NAME_LENGTH), _NAME_LENGTH)


def _ends(line: Line) -> list[float]:
    """An end that is not known is as good as infinite."""
    lower = -math.inf if line.lower is None else float(line.lower)
    return [lower, math.inf if line.upper is None else float(line.upper)]


def _estimates(line: Line) -> dict[str, float]:
    if line.comparison is None:
        return {}
    pareto = line.comparison.pareto
    found = {"in the sample": line.comparison.empirical, "Pareto fit": pareto.value if pareto else math.nan}
    return {name: value for name, value in found.items() if math.isfinite(value)}


def _scale(line: Line, wider: Line | None) -> tuple[float, float]:
    """The values at the two ends of a row."""
    values = [0.0, *filter(math.isfinite, _ends(line)), *_estimates(line).values()]
    reach = _MOST_STRETCH * (max(values) - min(values))
    values += [end for end in (_ends(wider) if wider else ()) if abs(end) <= reach]
    return min(values), max(values) if max(values) > min(values) else 1.0


def _draw_row(ax: Axes, row: int, line: Line, wider: Line | None) -> None:
    low, high = _scale(line, wider)

    def place(value: float) -> float:
        share = (value - low) / (high - low)
        return -_PAST_THE_END if share < 0 else 1 + _PAST_THE_END if share > 1 else share

    ax.plot([0, 1], [row, row], color="0.85", linewidth=0.8, zorder=1)
    ax.plot([place(0)], [row], "|", color="0.4", markersize=9)
    ax.annotate(
        "0", (place(0), row), (0, 6), textcoords="offset points", ha="center", size=SMALL - 1, color="0.4"
    )
    _draw_bar(ax, [place(end) for end in _ends(line)], row, "proved range")
    if wider is not None:
        _draw_bar(ax, [place(end) for end in _ends(wider)], row + _UNDER, "with no tail index")
    for name, value in _estimates(line).items():
        ax.plot([place(value)], [row], label=name, **_STYLES[name])
    words = f"{line.cell} {line.unit}".rstrip()
    ax.text(1.01, row, words, transform=ax.get_yaxis_transform(), va="center", size=SMALL + 1)


def _draw_bar(ax: Axes, ends: list[float], height: float, name: str) -> None:
    style = _STYLES[name]
    ax.plot(ends, [height, height], label=name, **style)
    for end in ends:
        marker = "<" if end < 0 else ">" if end > 1 else "|"
        ax.plot([end], [height], marker, color=style["color"], markersize=style["linewidth"] + 4)
