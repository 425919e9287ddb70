"""The results of a sweep."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from lpbound.base.atomic import write_atomic
from lpbound.base.errors import import_extra
from lpbound.results.bound import Bound


@dataclass(frozen=True, slots=True)
class SweepRow:
    """The numbers of one bound. If it failed, `error` says why and the numbers are None."""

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
        return SweepRow(
            *(index, bound.payoff.label, bound.tail.threshold, bound.sense, bound.value, bound.witness),
            *(bound.gap, bound.converged, bound.regime, bound.escaped_mass, bound.proof, bound.tail_only),
        )

    def cells(self) -> list[Any]:
        return [getattr(self, name) for name in COLUMNS]


COLUMNS = tuple(field.name for field in fields(SweepRow))


def csv_line(cells: Iterable[Any]) -> str:
    """One line of CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    texts = (" ".join(cell.split()) if isinstance(cell, str) else cell for cell in cells)
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(
        f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell
        for cell in texts
    )
    return line.getvalue()


class SweepTable(tuple[SweepRow, ...]):
    """The rows of a sweep, in order."""

    def to_pandas(self) -> Any:
        pandas = import_extra("pandas", "pandas", "to_pandas")
        return pandas.DataFrame([row.cells() for row in self], columns=COLUMNS).set_index("index")

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        write_atomic(path, "".join(map(csv_line, (COLUMNS, *(row.cells() for row in self)))).encode())

    def __repr__(self) -> str:
        return f"<SweepTable: {len(self):,} rows, {sum(row.error is not None for row in self):,} failed>"
