"""HiGHS through highspy: one warm model that gains columns. It minimises −cost, so y is minus its row dual."""

from __future__ import annotations

import highspy
import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.core.engine.backends.lp import HIGHS_OPTIONS, MAGNIFY, LpRows, highs_tolerances, interruptible

# Emptied instances, of which a few are kept. Making one takes as long as a small solve.
_IDLE: list[highspy.Highs] = []
_MOST_IDLE = 4


class HighsLp:
    def __init__(self, rows: LpRows) -> None:
        low, high, self.running = rows.low, rows.high, False
        try:
            self.model = _IDLE.pop()
        except IndexError:
            self.model = highspy.Highs()
            for option, value in HIGHS_OPTIONS.items():
                self.model.setOptionValue(option, value)
        for option, tolerance in highs_tolerances(len(low)).items():
            self.model.setOptionValue(option, tolerance)
        starts = np.zeros(len(low), dtype=np.int32)
        self.model.addRows(len(low), MAGNIFY * low, MAGNIFY * high, 0, starts, starts[:0], low[:0])

    def __del__(self) -> None:
        # After Ctrl-C the model may still be at work in its thread.
        if len(_IDLE) < _MOST_IDLE and not self.running:
            self.model.clearModel()
            _IDLE.append(self.model)

    def solve(self, columns: Floats) -> tuple[Floats, Floats] | None:
        m, n = columns.shape[0] - 1, columns.shape[1]
        costs, lows, highs = -MAGNIFY * columns[0], np.zeros(n), np.full(n, np.inf)
        owners, rows = columns[1:].T.nonzero()
        starts = owners.searchsorted(np.arange(n))
        added = self.model.addCols(n, costs, lows, highs, len(rows), starts, rows, columns[1 + rows, owners])
        if added == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the LP's columns.")
        self.running = True
        interruptible(self.model.run, entries=m * self.model.getNumCol())
        self.running = False
        if self.model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.model.clearSolver()  # its basis would only mislead the next solve
            return None
        solution = self.model.getSolution()
        return np.array(solution.col_value) / MAGNIFY, np.array(solution.row_dual) / -MAGNIFY
