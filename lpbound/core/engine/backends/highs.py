"""HiGHS through highspy: one warm model that gains columns. It minimises −cost, so y is minus its row dual."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.core.engine.backends.lp import HIGHS_OPTIONS, MAGNIFY, LpRows, highs_settings, interruptible

# Emptied instances, of which a few are kept. Making one takes as long as a small solve.
_IDLE: list[highspy.Highs] = []
_MOST_IDLE = 4
# HiGHS's number for its usual way of scaling an LP.
_EQUILIBRATE = 2
# A sparse LP needs about one iteration for each row. With this many it has stalled.
_ITERATIONS_PER_ROW = 4
# It needs well under a second. After this many, HiGHS is lost in a basis that is all but singular.
_MOST_SECONDS = 10.0


class HighsLp:
    def __init__(self, rows: LpRows) -> None:
        low, high, self.running, self.sparse = rows.low, rows.high, False, False
        try:
            self.model = _IDLE.pop()
        except IndexError:
            self.model = highspy.Highs()
            for option, value in HIGHS_OPTIONS.items():
                self.model.setOptionValue(option, value)
        for option, value in highs_settings(rows).items():
            self.model.setOptionValue(option, value)
        starts = np.zeros(len(low), dtype=np.int32)
        self.model.addRows(len(low), MAGNIFY * low, MAGNIFY * high, 0, starts, starts[:0], low[:0])

    def __del__(self) -> None:
        # After Ctrl-C the model may still be at work in its thread. One for a sparse LP has other options.
        if len(_IDLE) < _MOST_IDLE and not (self.running or self.sparse):
            self.model.clearModel()
            _IDLE.append(self.model)

    def _set_for_sparse(self, rows: int) -> None:
        """The equations that make an LP sparse are not scaled as well as its own rows are."""
        self.sparse = True
        self.model.setOptionValue("simplex_scale_strategy", _EQUILIBRATE)
        self.model.setOptionValue("simplex_iteration_limit", _ITERATIONS_PER_ROW * rows)
        self.model.setOptionValue("time_limit", self.model.getRunTime() + _MOST_SECONDS)

    def solve(self, columns: Any) -> tuple[Floats, Floats] | None:
        m, n = columns.shape[0] - 1, columns.shape[1]
        costs, starts, rows, values = _by_columns(columns)
        lows, highs = np.zeros(n), np.full(n, np.inf)
        added = self.model.addCols(n, -MAGNIFY * costs, lows, highs, len(rows), starts, rows, values)
        if added == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the LP's columns.")
        if not isinstance(columns, np.ndarray):
            self._set_for_sparse(m)
        self.running = True
        interruptible(self.model.run, entries=m * self.model.getNumCol())
        self.running = False
        if self.model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.model.clearSolver()  # its basis would only mislead the next solve
            return None
        solution = self.model.getSolution()
        return np.array(solution.col_value) / MAGNIFY, np.array(solution.row_dual) / -MAGNIFY


def _by_columns(columns: Any) -> tuple[Floats, Any, Any, Floats]:
    """The costs; and of the other entries, where each column starts, their rows and their values."""
    if isinstance(columns, np.ndarray):
        owners, rows = columns[1:].T.nonzero()
        return columns[0], owners.searchsorted(np.arange(columns.shape[1])), rows, columns[1 + rows, owners]
    entries = columns[1:].tocsc()
    return columns[:1].toarray()[0], entries.indptr[:-1], entries.indices, entries.data
