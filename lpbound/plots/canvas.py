"""What all pictures share: axes, colours and literal text."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

from lpbound.base.errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# From the Okabe–Ito palette, which survives colour blindness.
COLOURS = {"upper": "#0072b2", "lower": "#009e73", "accent": "#d55e00", "known": "#8c8c8c"}
PANEL = (6.0, 4.0)
_TITLE_LENGTH = 56


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "plot", "Drawing")
    _, new_axes = pyplot.subplots(figsize=PANEL, layout="constrained")
    return cast("Axes", new_axes)


def new_figure(rows: int = 1, columns: int = 1) -> Figure:
    """A figure that pyplot does not know: it needs no screen and leaves no state behind."""
    module = import_extra("matplotlib.figure", "plot", "Drawing")
    return cast("Figure", module.Figure((PANEL[0] * columns, PANEL[1] * rows), layout="constrained"))


def label(ax: Axes, title: str, x: str, y: str) -> None:
    """Name a picture. Only the title may hold a user's text: it is never read as mathtext or TeX."""
    printable = "".join(c if c.isprintable() else " " for c in title)
    line = " ".join(printable.split())
    if len(line) > _TITLE_LENGTH:
        line = line[: _TITLE_LENGTH - 1] + "…"
    ax.set_title(line, loc="left", fontsize="medium", parse_math=False, usetex=False)
    ax.set(xlabel=x, ylabel=y)


def legend(ax: Axes, twin: Axes | None = None, *, note: str | None = None) -> None:
    """One legend for both axes, headed by `note`."""
    handles, _ = ax.get_legend_handles_labels()
    if twin:
        twin_handles, _ = twin.get_legend_handles_labels()
        handles += twin_handles
    if handles:
        place: Any = "upper right" if twin else "best"
        ax.legend(handles=handles, loc=place, title=note, fontsize=8, title_fontsize=8, alignment="left")


def behind(ax: Axes, name: str) -> Axes:
    """A second y axis, drawn under `ax`."""
    twin = ax.twinx()
    twin.set_ylabel(name)
    twin.set_zorder(ax.get_zorder() - 1)
    ax.patch.set_visible(False)
    return twin
