"""Pictures as files."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpbound.analysis.diagnose import ThresholdRow
from lpbound.base.atomic import PathLike, check_output, write_atomic
from lpbound.base.errors import InputError
from lpbound.plots.canvas import new_figure
from lpbound.plots.solver import plot_profile, plot_residual, plot_rounds
from lpbound.plots.tails import bound_reach, plot_exceedance, plot_worst_case
from lpbound.plots.thresholds import plot_diagnostics
from lpbound.results.bound import Bound
from lpbound.results.sides import require_sides

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The formats, each with the metadata that keeps the date out of the file.
_FORMATS: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def save_plot(
    path: PathLike, upper: Bound, lower: Bound | None = None, *, inputs: Iterable[PathLike] = ()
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
    inputs = tuple(inputs)
    kind = picture_format(path, inputs)
    drawings = panels(require_sides(upper, lower))
    rows = math.ceil(len(drawings) / 2)
    figure = new_figure(rows, 2)
    grid = figure.add_gridspec(rows, 2)
    for position, draw in enumerate(drawings):
        draw(ax=figure.add_subplot(grid[position]))
    write_atomic(path, render(figure, kind), inputs=inputs)


def save_diagnostics(
    path: PathLike, rows: Iterable[ThresholdRow], *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write the picture of `plot_diagnostics`.

    Parameters
    ----------
    path : str or path-like
        The file: PNG, SVG or PDF, by its suffix. One that exists is replaced.
    rows : iterable of ThresholdRow
        The result of `diagnose`.
    inputs : iterable of str or path-like, optional
        Files that must not be replaced, such as the data.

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
    inputs = tuple(inputs)
    kind = picture_format(path, inputs)
    figure = new_figure()
    plot_diagnostics(rows, ax=figure.add_subplot())
    write_atomic(path, render(figure, kind), inputs=inputs)


def panels(sides: Sequence[Bound]) -> list[Callable[..., Axes]]:
    """The pictures that apply to one problem, each waiting for `ax`. The first side gets the dual's."""
    first = sides[0]
    until = float(first.tail.threshold) + first.tail.direction * bound_reach(first)
    drawings: list[Callable[..., Axes]] = [partial(plot_worst_case, bound, until=until) for bound in sides]
    drawings += [partial(plot_exceedance, first.tail, until=until)]
    drawings += [partial(plot_residual, first), partial(plot_rounds, *sides)]
    if _has_closed_form(first):
        drawings.append(partial(plot_profile, first))
    return drawings


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130, metadata=_FORMATS[kind])
    return buffer.getvalue()


def _has_closed_form(bound: Bound) -> bool:
    from lpbound.closed_form.two_point import profile

    try:
        profile(bound.payoff, bound.tail, bound.sense)
    except InputError:
        return False
    return True


def picture_format(path: PathLike, inputs: Iterable[PathLike]) -> str:
    """The format of `path`. A bad path is refused here, before any drawing."""
    check_output(path, inputs)
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError(f"Cannot write {path}: a picture's name must end in .png, .svg or .pdf.")
    return kind
