"""Pictures as files."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.base.storage import PathLike, check_output, write_atomic
from lpbound.core.facts.facts import Facts
from lpbound.core.results.bound import Bound, require_sides
from lpbound.data.diagnose import ThresholdRow
from lpbound.data.indices import IndexRow
from lpbound.plots.canvas import new_figure
from lpbound.plots.panels import Drawing, diagnostic_panels, panels, quantile_panels
from lpbound.plots.quantiles import Asked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "panels",
    "picture_format",
    "render",
    "save_diagnostics",
    "save_drawings",
    "save_plot",
    "save_quantiles",
]

# The formats, each with the metadata that keeps the date out of the file.
_FORMATS: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def save_plot(
    path: PathLike,
    upper: Bound,
    lower: Bound | None = None,
    *,
    inputs: Iterable[PathLike] = (),
    variable: str = "x",
) -> None:
    """Write every picture that applies to these bounds, on one sheet.

    Parameters
    ----------
    path : str or path-like
        The file: PNG, SVG or PDF, by its suffix. One that exists is replaced.
    upper : Bound
        A bound.
    lower : Bound, optional
        The opposite bound on the same problem.
    inputs : iterable of str or path-like, optional
        Files that must not be replaced, such as the data.
    variable : str, default "x"
        The name on the axes, such as that of the data's column.

    Raises
    ------
    InputError
        If the suffix is unknown, the file cannot be written or is among `inputs`, the two are not
        opposite bounds on one problem, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> bound = lb.upper_bound("1 < x < 2", lb.Tail(0, 1, 1, -1))
    >>> lb.plots.save_plot("bound.svg", bound)
    >>> import os
    >>> os.path.exists("bound.svg")
    True
    """
    save_drawings(path, panels(require_sides(upper, lower), variable=variable), inputs)


def save_diagnostics(
    path: PathLike,
    rows: Iterable[ThresholdRow],
    *,
    inputs: Iterable[PathLike] = (),
    index_rows: Iterable[IndexRow] = (),
    variable: str = "x",
) -> None:
    """Write the picture of `plot_diagnostics`, and those on the tail index that apply, on one sheet.

    Parameters
    ----------
    path : str or path-like
        The file: PNG, SVG or PDF, by its suffix. One that exists is replaced.
    rows : iterable of ThresholdRow
        The result of `diagnose`.
    inputs : iterable of str or path-like, optional
        Files that must not be replaced, such as the data.
    index_rows : iterable of IndexRow, optional
        The result of `diagnose_index`, for the picture of `plot_index_bounds`.
    variable : str, default "x"
        The name on the axes, such as that of the data's column.

    Raises
    ------
    InputError
        If the suffix is unknown, the file cannot be written or is among `inputs`, `rows` is not a
        result of `diagnose`, or the `plot` extra is not installed.

    Examples
    --------
    >>> import lpbound as lb
    >>> rows = lb.diagnose(lb.example_sample(), "x > 50", thresholds=[10, 30])
    >>> lb.plots.save_diagnostics("thresholds.png", rows)
    >>> import os
    >>> os.path.exists("thresholds.png")
    True
    """
    save_drawings(path, diagnostic_panels(rows, index_rows, variable=variable), inputs)


def save_quantiles(
    path: PathLike,
    tail: Facts,
    levels: Asked = (),
    *,
    periods: Asked = (),
    per_year: Rational | None = None,
    inputs: Iterable[PathLike] = (),
    variable: str = "x",
) -> None:
    """Write the picture of `plot_return_levels` if `per_year` is given, and that of `plot_quantiles` if `levels` is.

    Parameters
    ----------
    path : str or path-like
        The file: PNG, SVG or PDF, by its suffix. One that exists is replaced.
    tail : Tail or Family
        What is known.
    levels : iterable of number, or dict, optional
        The levels of quantiles. A dict from each to its `quantile_bounds` saves finding those again.
    periods : iterable of number, or dict, optional
        Return periods to mark, in years; or a dict from each to its `return_level`. They need `per_year`.
    per_year : number, optional
        How many observations a year has on average.
    inputs : iterable of str or path-like, optional
        Files that must not be replaced, such as the data.
    variable : str, default "x"
        The name on the axes, such as that of the data's column.

    Raises
    ------
    InputError
        If the suffix is unknown, the file cannot be written or is among `inputs`, an argument is malformed,
        there is nothing to draw, or the `plot` extra is not installed.
    InfeasibleError
        If no tail fits.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.plots.save_quantiles("quantile.svg", lb.Tail(0, 1, 1, -1), [0.3])
    >>> import os
    >>> os.path.exists("quantile.svg")
    True
    """
    drawings = quantile_panels(tail, levels, periods=periods, per_year=per_year, variable=variable)
    save_drawings(path, drawings, inputs)


def save_drawings(path: PathLike, drawings: Sequence[Drawing], inputs: Iterable[PathLike] = ()) -> None:
    """Write one sheet, two pictures across. Of an odd number, the first has a row to itself."""
    inputs = tuple(inputs)
    kind = picture_format(path, inputs)
    rows, columns = math.ceil(len(drawings) / 2), min(len(drawings), 2)
    figure = new_figure(rows, columns)
    grid = figure.add_gridspec(rows, columns)
    cells = [grid[position] for position in range(rows * columns)]
    if len(cells) > len(drawings):
        cells[:2] = [grid[0, :]]
    for draw, cell in zip(drawings, cells, strict=True):
        draw(ax=figure.add_subplot(cell))
    write_atomic(path, render(figure, kind), inputs=inputs)


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130, metadata=_FORMATS[kind])
    return buffer.getvalue()


def picture_format(path: PathLike, inputs: Iterable[PathLike]) -> str:
    """The format of `path`. A bad path is refused here, before any drawing."""
    check_output(path, inputs)
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"Cannot write {path}: a picture's name must end in .png, .svg or .pdf.")
    return kind
