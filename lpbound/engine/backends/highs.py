"""HiGHS through highspy: one warm model that gains columns. It minimises −cost, so y is minus its row dual."""

from __future__ import annotations

import highspy
import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.engine.backends.interrupt import interruptible
from lpbound.engine.backends.lp import HIGHS_OPTIONS, MAGNIFY

# Emptied instances, of which a few are kept. Making one takes as long as a small solve.
_IDLE: list[highspy.Highs] = []
_MOST_IDLE = 4


class HighsLp:
    def __init__(self, low: Floats, high: Floats) -> None:
        self.running = False
        try:
            self.model = _IDLE.pop()
        except IndexError:
            self.model = highspy.Highs()
            for option, value in HIGHS_OPTIONS.items():
                self.model.setOptionValue(option, value)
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
        starts, rows = np.arange(0, m * n, m, dtype=np.int32), np.arange(m * n, dtype=np.int32) % m
        added = self.model.addCols(n, costs, lows, highs, m * n, starts, rows, columns[1:].T.ravel())
        if added == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the LP's columns.")
        self.running = True
        interruptible(self.model.run, entries=m * self.model.getNumCol())
        self.running = False
        if self.model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self.model.getSolution()
        return np.array(solution.col_value) / MAGNIFY, np.array(solution.row_dual) / -MAGNIFY
