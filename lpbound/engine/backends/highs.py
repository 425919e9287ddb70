"""HiGHS through highspy: one warm model that gains columns. It minimises −cost, so y is minus its row dual."""

from __future__ import annotations

import highspy
import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.engine.backends.lp import HIGHS_EFFORTS, HIGHS_OPTIONS, MAGNIFY

_STATUS = highspy.HighsModelStatus
# Emptied instances. Making one takes as long as a small solve.
_IDLE: list[highspy.Highs] = []


class HighsLp:
    def __init__(self, low: Floats, high: Floats) -> None:
        try:
            self.model = _IDLE.pop()
        except IndexError:
            self.model = highspy.Highs()
            for option, value in HIGHS_OPTIONS.items():
                self.model.setOptionValue(option, value)
        starts = np.zeros(len(low), dtype=np.int32)
        self.model.addRows(len(low), MAGNIFY * low, MAGNIFY * high, 0, starts, starts[:0], low[:0])

    def __del__(self) -> None:
        if len(_IDLE) < 4:
            self.model.clearModel()
            _IDLE.append(self.model)

    def solve(self, columns: Floats) -> tuple[Floats, Floats] | None:
        m, n = columns.shape[0] - 1, columns.shape[1]
        entries = np.arange(m * n, dtype=np.int32)
        starts, rows = np.arange(0, m * n, m, dtype=np.int32), entries % m
        added = self.model.addCols(
            n,
            -MAGNIFY * columns[0],
            np.zeros(n),
            np.full(n, np.inf),
            m * n,
            starts,
            rows,
            columns[1:].T.ravel(),
        )
        if added == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the LP's columns.")
        statuses = []
        for effort in HIGHS_EFFORTS:
            for option, value in effort.items():
                self.model.setOptionValue(option, value)
            self.model.run()
            statuses.append(self.model.getModelStatus())
            if statuses[-1] == _STATUS.kOptimal:
                solution = self.model.getSolution()
                return np.array(solution.col_value) / MAGNIFY, np.array(solution.row_dual) / -MAGNIFY
            if statuses.count(_STATUS.kInfeasible) == 2:
                break
            # A warm basis of nearly equal columns can stall the simplex method.
            self.model.clearSolver()
        if _STATUS.kInfeasible in statuses:
            return None
        raise SolverError(f"HiGHS ended with status {self.model.modelStatusToString(statuses[-1])!r}.")
