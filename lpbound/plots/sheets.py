"""Which pictures apply to a question, and the sheet of them as a file.

Each picture is a drawing that waits for its axes, and solves nothing until then.
"""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from lpbound.answers.findings import Findings
from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.base.storage import PathLike, check_output, write_atomic
from lpbound.core.facts.facts import Facts
from lpbound.core.results.bound import Bound, require_sides
from lpbound.data.diagnose import IndexRow, ThresholdRow
from lpbound.plots.canvas import PANEL, checked_variable, new_figure
from lpbound.plots.decisions import plot_decision
from lpbound.plots.diagnostics import (
    checked_rows,
    has_index,
    plot_diagnostics,
    plot_index_bounds,
    plot_indices,
)
from lpbound.plots.levels import Asked, plot_quantiles, plot_return_levels
from lpbound.plots.overview import draw_overview
from lpbound.plots.proof import draw_proof
from lpbound.plots.views import linear_view
from lpbound.plots.worst_case import plot_worst_case

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The formats, each with the metadata that keeps the date out of the file.
_FORMATS: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}

#: A picture that waits for the keyword `ax`, and returns it.
Drawing: TypeAlias = Callable[..., "Axes"]


def save_plot(
    path: PathLike,
    upper: Bound,
    lower: Bound | None = None,
    *,
    inputs: Iterable[PathLike] = (),
    variable: str = "x",
) -> None:
    """Write the band on P(X > x) and the distribution that gives each bound, on one sheet.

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
    inputs = tuple(inputs)
    kind = picture_format(path, inputs)
    write_atomic(path, render(sheet_of(drawings), kind), inputs=inputs)


def sheet_of(drawings: Sequence[Drawing]) -> Figure:
    """One figure, two pictures across. Of an odd number, the first has a row to itself."""
    rows, columns = math.ceil(len(drawings) / 2), min(len(drawings), 2)
    figure = new_figure((PANEL[0] * columns, PANEL[1] * rows))
    grid = figure.add_gridspec(rows, columns)
    cells = [grid[position] for position in range(rows * columns)]
    if len(cells) > len(drawings):
        cells[:2] = [grid[0, :]]
    for draw, cell in zip(drawings, cells, strict=True):
        draw(ax=figure.add_subplot(cell))
    return figure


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


def panels(sides: Sequence[Bound], *, variable: str = "x") -> list[Drawing]:
    """The band on P(X > x), and the distribution that gives each side. Under a mode, the first side's proof too."""
    first, variable = sides[0], checked_variable(variable)
    drawings: list[Drawing] = [partial(draw_overview, first.tail, sides, variable=variable)]
    drawings += [partial(plot_worst_case, bound, variable=variable) for bound in sides]
    if first.tail.threshold is None and first.tail.order == 1:
        drawings.append(partial(draw_proof, first, linear_view(first), variable=variable))
    return drawings


def quantile_panels(
    facts: Facts,
    levels: Asked = (),
    *,
    periods: Asked = (),
    per_year: Rational | None = None,
    variable: str = "x",
) -> list[Drawing]:
    """The return levels, if the rate is known; and the band with the quantiles, if there are levels."""
    levels, periods = _reusable(levels, "levels"), _reusable(periods, "periods")
    drawings: list[Drawing] = []
    if per_year is not None:
        drawings.append(partial(plot_return_levels, facts, periods, per_year=per_year, variable=variable))
    elif periods:
        raise InputError("periods needs per_year, the number of observations in a year.")
    if levels:
        drawings.append(partial(plot_quantiles, facts, levels, variable=variable))
    if not drawings:
        raise InputError("There is nothing to draw: give levels, or per_year.")
    return drawings


def level_panels(findings: Findings) -> list[Drawing]:
    """The pictures of the quantiles and the return levels that were asked for, if any."""
    if not findings.levels:
        return []
    levels = {answer.level: answer.quantile for answer in findings.levels if answer.period is None}
    periods = {answer.period: answer.quantile for answer in findings.levels if answer.period is not None}
    return quantile_panels(
        findings.facts, levels, periods=periods, per_year=findings.per_year, variable=findings.variable
    )


def decision_panels(findings: Findings) -> list[Drawing]:
    """If there is a decision: the guarantee against q, and the worst case at the best."""
    if findings.decision is None:
        return []
    worst = partial(plot_worst_case, findings.decision.bound, variable=findings.variable)
    return [partial(plot_decision, findings.decision), worst]


def diagnostic_panels(
    rows: Iterable[ThresholdRow], index_rows: Iterable[IndexRow] = (), *, variable: str = "x"
) -> list[Drawing]:
    """The thresholds; the index by threshold, if one has the right sign; and the bound by index, if it is given."""
    table, by_index = checked_rows(rows), sequence(index_rows, "index_rows")
    drawings: list[Drawing] = [partial(plot_diagnostics, table, variable=variable)]
    if any(map(has_index, table)):
        drawings.append(partial(plot_indices, table, variable=variable))
    if by_index:
        drawings.append(partial(plot_index_bounds, by_index))
    return drawings


def _reusable(asked: Asked, name: str) -> Asked:
    """An iterator or an array cannot be asked whether it is empty."""
    return asked if isinstance(asked, Mapping) else sequence(asked, name)
