"""What all pictures share: axes and their plain numbers, colours, legends and literal text."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, cast

from lpbound.base.checks import shown
from lpbound.base.errors import InputError, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# From the Okabe–Ito palette, which survives colour blindness.
COLOURS = {
    "upper": "#0072b2",
    "lower": "#009e73",
    "accent": "#d55e00",
    "asked": "#a8437f",
    "known": "#8c8c8c",
}
#: The width and the height of one picture, in inches.
PANEL = (6.4, 4.6)
#: The size of legends and notes, in points.
SMALL = 8.5
#: A curve is drawn through this many points, which is about one for each pixel.
CURVE_POINTS = 601
#: With these, matplotlib reads no text as mathtext or TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
# The most characters that fit across one picture in a title.
_TITLE_LENGTH = 62
# The most characters that fit across one picture in small type.
_SMALL_LENGTH = 84
# What a legend's entry needs besides its text, in characters.
_KEY_LENGTH = 7
# A legend starts this many inches under its axes, which clears the ticks and the name of the axis.
_LEGEND_DROP = 0.48

# The most labels that fit along an axis.
_MOST_TICKS = 9
# Numbers in this range are written in full.
_IN_FULL = (1e-4, 1e9)
# A logarithmic axis that reaches this far has no room for long labels.
_MILLION = 1e6
# On a logarithmic axis that reaches a million, numbers under this are still written in full.
_IN_FULL_AMONG_MILLIONS = 1e4
# A tick's label keeps this many digits: enough for a narrow range far from zero, and too few for rounding to show.
_TICK_DIGITS = 13
# About this many characters of tick labels, with their gaps, fit along an x axis.
_CHARACTERS_ACROSS = 56


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "plot", "Drawing")
    _, new_axes = pyplot.subplots(figsize=PANEL, layout="constrained")
    return cast("Axes", new_axes)


def new_figure(size: tuple[float, float] = PANEL) -> Figure:
    """A figure that pyplot does not know: it needs no screen and leaves no state behind."""
    module = import_extra("matplotlib.figure", "plot", "Drawing")
    return cast("Figure", module.Figure(size, layout="constrained"))


def checked_variable(variable: object) -> str:
    if not isinstance(variable, str):
        raise InputError(f"variable must be a name, as text, not {shown(variable)}.")
    return variable


def one_line(text: str, length: int) -> str:
    """Printable, with single spaces, and cut to at most `length` characters."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    line = " ".join(printable.split())
    return line if len(line) <= length else line[: length - 1] + "…"


def label(ax: Axes, title: str, x: str, y: str, *, subtitle: str = "") -> None:
    """Name a picture and its axes. Each may hold a user's text."""
    room_below = 2 * SMALL + 2 if subtitle else None
    ax.set_title(one_line(title, _TITLE_LENGTH), loc="left", fontsize="medium", pad=room_below, **LITERAL)
    if subtitle:
        text = one_line(subtitle, _SMALL_LENGTH)
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        ax.annotate(text, (0, 1), (0, 6), size=SMALL, color="0.3", **place, **LITERAL)
    label_in_full(ax)
    ax.set_xlabel(one_line(x, _TITLE_LENGTH), **LITERAL)
    ax.set_ylabel(one_line(y, _TITLE_LENGTH * 2 // 3), **LITERAL)


def add_grid(ax: Axes) -> None:
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)


def legend(ax: Axes, *, note: str | None = None) -> None:
    """A legend headed by `note`. It goes under the axes, if the figure will make room there."""
    from matplotlib.transforms import ScaledTranslation

    handles, names = ax.get_legend_handles_labels()
    if not handles and not note:
        return
    place: dict[str, Any] = {"loc": "best"}
    figure = ax.figure.figure
    if figure.get_layout_engine() is not None:
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "bbox_transform": ax.transAxes + ScaledTranslation(0, -_LEGEND_DROP, figure.dpi_scale_trans),
            "ncols": _columns(names),
            "frameon": False,
        }
    ax.legend(handles=handles, title=note, fontsize=SMALL, title_fontsize=SMALL, columnspacing=1.2, **place)


def _columns(names: list[str]) -> int:
    """The most columns in which these entries fit across a picture. They fill one column after another."""
    for count in range(len(names), 1, -1):
        rows, longer_columns = divmod(len(names), count)
        width, first = 0, 0
        for column in range(count):
            last = first + rows + (column < longer_columns)
            width += _KEY_LENGTH + max(map(len, names[first:last]))
            first = last
        if width <= _SMALL_LENGTH:
            return count
    return 1


def plain(value: float, digits: int = 6) -> str:
    """A number for a label: 0.002, 50,000 or 1e24."""
    if value and math.isfinite(value) and not _IN_FULL[0] <= abs(value) < _IN_FULL[1]:
        return _with_exponent(value, digits)
    rounded = float(f"{value:.{digits}g}") + 0.0
    return f"{rounded:,.15g}".replace("-", "−")


def _with_exponent(value: float, digits: int) -> str:
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}".replace("-", "−")


def _short(value: float) -> str:
    """For a logarithmic axis, on which 10,000,000 would run into its neighbours."""
    return plain(value) if abs(value) < _IN_FULL_AMONG_MILLIONS else _with_exponent(value, 1)


def _tick_label(axis: Axis, value: float, _position: int | None = None) -> str:
    """A tick at zero may have been computed as 0.1 + 0.2 − 0.3."""
    low, high = axis.get_view_interval()
    is_zero = abs(value) < abs(high - low) * 10.0**-_TICK_DIGITS
    return plain(0.0 if is_zero else value, _TICK_DIGITS)


def label_in_full(ax: Axes) -> None:
    """Write the ticks of linear axes in full, with no factor or offset in a corner for the reader to miss."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "linear":
            axis.set_major_formatter(FuncFormatter(partial(_tick_label, axis)))
    if isinstance(ax.xaxis.get_major_locator(), MaxNLocator):
        longest = max(len(_tick_label(ax.xaxis, tick)) for tick in ax.get_xticks())
        ax.locator_params(axis="x", nbins=min(_MOST_TICKS, max(2, _CHARACTERS_ACROSS // (longest + 2))))


def set_logarithmic(
    ax: Axes, which: Literal["x", "y"], low: float, high: float, *, linear_within: float | None = None
) -> None:
    """Show `low` to `high` on a logarithmic axis. A range that holds zero needs a stretch that is linear."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axis = ax.xaxis if which == "x" else ax.yaxis
    set_scale, set_limits = (ax.set_xscale, ax.set_xlim) if which == "x" else (ax.set_yscale, ax.set_ylim)
    if linear_within is not None:
        set_scale("symlog", linthresh=linear_within)
        ticks = _ticks_around_zero(low, high, linear_within)
    elif high < 0:
        set_scale("symlog", linthresh=-high)
        ticks = [-tick for tick in _ticks(-high, -low, _MOST_TICKS)]
    else:
        set_scale("log")
        ticks = _ticks(low, high, _MOST_TICKS)
        axis.set_minor_locator(LogLocator(subs="auto"))
    axis.set_ticks(ticks)
    write = plain if max(-low, high) < _MILLION else _short
    axis.set_major_formatter(FuncFormatter(lambda value, _: write(value)))
    axis.set_minor_formatter(NullFormatter())
    set_limits(low, high)


def _ticks(low: float, high: float, most: int) -> list[float]:
    """Round numbers in a positive range: 1, 2, 5, 10 and so on if there is room, and else powers of ten."""
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    for mantissas in ((1, 2, 5), (1,)):
        candidates = [float(f"{mantissa}e{decade}") for decade in decades for mantissa in mantissas]
        ticks = [tick for tick in candidates if low <= tick <= high]
        if len(ticks) <= most:
            return ticks
    stride = math.ceil(len(ticks) / most)
    return ticks[::-stride][::-1]


def _ticks_around_zero(low: float, high: float, linear_within: float) -> list[float]:
    """Zero, and powers of ten to either side that leave its label room."""
    sides = [(sign, end) for sign, end in ((-1, -low), (1, high)) if end > linear_within]
    decades = sum(math.log10(end) - math.log10(linear_within) + 1 for _, end in sides)
    stride = max(1, math.ceil(decades / (_MOST_TICKS - 1)))
    first = math.ceil(math.log10(linear_within)) + stride - 1
    ticks = [0.0]
    for sign, end in sides:
        ticks += [sign * 10.0**decade for decade in range(first, math.floor(math.log10(end)) + 1, stride)]
    return sorted(ticks)
