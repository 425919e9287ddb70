"""The results of a sweep."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from lpbound.base.errors import import_extra
from lpbound.base.storage import write_atomic
from lpbound.core.facts.facts import Facts
from lpbound.core.results.bound import Bound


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
    """

    index: int
    payoff: str
    threshold: float | None
    sense: str
    value: float | None = None
    witness: float | None = None
    gap: float | None = None
    converged: bool = False
    regime: str | None = None
    escaped_mass: float | None = None
    proof: str | None = None
    tail_only: bool | None = None
    error: str | None = None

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
        return [getattr(self, name) for name in COLUMNS]


COLUMNS = tuple(field.name for field in fields(SweepRow))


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
    """The result of `sweep`: a tuple of `SweepRow`, in order.

    Examples
    --------
    >>> import lpbound as lb
    >>> table = lb.sweep(["1 < x < 2", "x > 3"], lb.Tail(0, 1, 1, -1), progress=False)
    >>> table
    <SweepTable: 2 rows, 0 failed>
    >>> [round(row.value, 4) for row in table]
    [0.309, 0.5]
    """

    def to_pandas(self) -> Any:
        """The rows as a data frame.

        Returns
        -------
        pandas.DataFrame
            Indexed by `index`, with a column for each other attribute of `SweepRow`.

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
        return pandas.DataFrame([row.cells() for row in self], columns=COLUMNS).set_index("index")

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
        lines = [csv_line(COLUMNS), *(csv_line(row.cells()) for row in self)]
        write_atomic(path, "".join(lines).encode())

    def __repr__(self) -> str:
        failures = [row for row in self if row.error is not None]
        return f"<SweepTable: {len(self):,} rows, {len(failures):,} failed>"
