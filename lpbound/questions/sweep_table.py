"""The rows of a sweep, and their table as text, HTML, CSV or a data frame."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any

from lpbound.base.checks import Sense
from lpbound.base.display import draw
from lpbound.base.errors import import_extra
from lpbound.base.numbers import outward
from lpbound.base.storage import write_atomic
from lpbound.core.facts.facts import Facts
from lpbound.core.results.bound import Bound
from lpbound.wording.markup import aligned, block, shortened, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The attributes of a row that every table has as columns.
COLUMNS = (
    *(
        "index",
        "payoff",
        "threshold",
        "sense",
        "value",
        "witness",
        "gap",
        "converged",
        "regime",
        "escaped_mass",
    ),
    *("proof", "tail_only", "error"),
)


@dataclass(frozen=True, slots=True)
class SweepRow:
    """The numbers of one bound of a sweep. If it failed, `error` says why and the numbers are None.

    Attributes
    ----------
    index : int
        The row's position in the sweep, from 0.
    payoff : str
        The payoff's label.
    threshold : float or None
        The tail's threshold; None for a family.
    sense : {"upper", "lower"}
        Which bound this is.
    value, witness, gap : float or None
        The proved bound, the value of the worst case found, and the distance between them.
    converged : bool
        Whether the gap met the tolerance.
    regime, escaped_mass, proof, tail_only
        As in `Bound`, or None.
    error : str or None
        The name and the message of the error, if the problem failed.
    parameters : dict
        The value of each name of `over`.
    formula : str or None
        With `over`, the payoff as it was given, before its names got their values.
    """

    index: int
    payoff: str
    threshold: float | None
    sense: Sense
    value: float | None = None
    witness: float | None = None
    gap: float | None = None
    converged: bool = False
    regime: str | None = None
    escaped_mass: float | None = None
    proof: str | None = None
    tail_only: bool | None = None
    error: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    formula: str | None = None

    @staticmethod
    def of(index: int, bound: Bound) -> SweepRow:
        """The row of a bound.

        Parameters
        ----------
        index : int
            Its position in the sweep.
        bound : Bound
            The result whose numbers are kept.

        Returns
        -------
        SweepRow
            With no error.
        """
        return SweepRow(
            index=index,
            payoff=bound.payoff.label,
            threshold=threshold_of(bound.tail),
            sense=bound.sense,
            value=bound.value,
            witness=bound.witness,
            gap=bound.gap,
            converged=bound.converged,
            regime=bound.regime,
            escaped_mass=bound.escaped_mass,
            proof=bound.proof,
            tail_only=bound.tail_only,
        )

    def cells(self) -> list[Any]:
        """The attributes as a line of a table.

        Returns
        -------
        list
            In the order of the columns of `SweepTable.to_csv`.
        """
        return [self.index, *self.parameters.values(), *(getattr(self, name) for name in COLUMNS[1:])]


def headings(names: Iterable[str]) -> list[str]:
    """Of a table over these names. One that a column has already is set apart."""
    own = [f"range {name}" if name in (*COLUMNS, "sweep") else name for name in names]
    return [COLUMNS[0], *own, *COLUMNS[1:]]


def value_in_words(value: object) -> str:
    return f"{float(value):.6g}" if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def threshold_of(facts: Facts) -> float | None:
    return None if facts.threshold is None else float(facts.threshold)


def csv_line(cells: Iterable[Any]) -> str:
    """One line of CSV."""
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_safe_cell, cells))
    return line.getvalue()


def _safe_cell(cell: Any) -> Any:
    """Text goes on one line, with a leading apostrophe if a spreadsheet would run it as a formula."""
    if not isinstance(cell, str):
        return cell
    text = " ".join(cell.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


class SweepTable(tuple[SweepRow, ...]):
    """The result of `sweep`: a tuple of `SweepRow`, in order. It prints and shows in a notebook as a table.

    Examples
    --------
    >>> import lpbound as lb
    >>> table = lb.sweep(["1 < x < 2", "x > 3"], lb.Tail(0, 1, 1, -1), progress=False)
    >>> table
    payoff     upper bound
    1 < x < 2      0.30902
    x > 3              0.5
    >>> [round(row.value, 4) for row in table]
    [0.309, 0.5]
    """

    @property
    def names(self) -> tuple[str, ...]:
        """Those of `over`."""
        return tuple(self[0].parameters) if self else ()

    def plot(self, x: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the bound against one name, with a line for each payoff and each value of the other names.

        Parameters
        ----------
        x : str, optional
            A name of `over`, "threshold" or "index". By default, the one with the most values.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        InputError
            If `x` is no such name, no row has a bound, or the `plot` extra is not installed.

        Examples
        --------
        >>> import lpbound as lb
        >>> table = lb.sweep("x >= k", lb.Family(mean=0, sd=1), over={"k": [1, 2, 3]})
        >>> table.plot().get_xlabel()
        'k'
        """
        return draw(self, x, ax)

    def to_pandas(self) -> Any:
        """The rows as a data frame.

        Returns
        -------
        pandas.DataFrame
            Indexed by `index`, with a column for each name of `over`, and for each number and remark of a `SweepRow`.

        Raises
        ------
        InputError
            If the `pandas` extra is not installed.

        Examples
        --------
        >>> import lpbound as lb
        >>> table = lb.sweep(["1 < x < 2", "x > 3"], lb.Tail(0, 1, 1, -1), progress=False)
        >>> table.to_pandas()["value"].round(4).tolist()
        [0.309, 0.5]
        """
        pandas = import_extra("pandas", "pandas", "to_pandas")
        return pandas.DataFrame([row.cells() for row in self], columns=headings(self.names)).set_index(
            "index"
        )

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a header and the rows as CSV, in UTF-8.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced in one step, so a failure leaves it whole.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> import lpbound as lb
        >>> table = lb.sweep(["1 < x < 2", "x > 3"], lb.Tail(0, 1, 1, -1), progress=False)
        >>> table.to_csv("rows.csv")
        >>> from pathlib import Path
        >>> Path("rows.csv").read_text().split(",")[:5]
        ['index', 'payoff', 'threshold', 'sense', 'value']
        """
        lines = [csv_line(headings(self.names)), *(csv_line(row.cells()) for row in self)]
        write_atomic(path, "".join(lines).encode())

    def __repr__(self) -> str:
        header, rows = self._for_reading()
        right = [header.index(self._heading_of_value)]
        return "\n".join([*aligned([header, *rows], right=right), *self._counts(rows)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        header, rows = self._for_reading()
        return block(table(header, rows) + "".join(f"<p>{line}</p>" for line in self._counts(rows)))

    @property
    def _heading_of_value(self) -> str:
        return f"{self[0].sense} bound" if self else "bound"

    def _for_reading(self) -> tuple[list[str], list[Sequence[str]]]:
        """The columns that tell the rows apart, the bound rounded outwards, and any remarks."""
        columns = [(name, [value_in_words(row.parameters[name]) for row in self]) for name in self.names]
        if "threshold" not in self.names and len({row.threshold for row in self if not row.error}) > 1:
            columns.append(("threshold", [value_in_words(row.threshold) for row in self]))
        columns.append(("payoff", [row.formula or row.payoff for row in self]))
        values = ["" if row.value is None else outward(row.value, row.sense) for row in self]
        columns.append((self._heading_of_value, values))
        if any(remarks := [_remarks(row) for row in self]):
            columns.append(("remarks", remarks))
        return [name for name, _ in columns], shortened(
            list(zip(*(cells for _, cells in columns), strict=True))
        )

    def _counts(self, shown: Sequence[object]) -> list[str]:
        """What a table that is cut short would hide."""
        if len(shown) == len(self):
            return []
        failed, remarked = sum(bool(row.error) for row in self), sum(bool(_remarks(row)) for row in self)
        return [
            f"{len(self):,} rows, of which {failed:,} failed, and {remarked - failed:,} more have remarks."
        ]


def _remarks(row: SweepRow) -> str:
    if row.error is not None:
        return " ".join(row.error.split())
    found = {
        "over the tail only": row.tail_only,
        "may be loose": not row.converged,
        "sampled": row.proof == "numerical",
    }
    return ", ".join(remark for remark, applies in found.items() if applies)
