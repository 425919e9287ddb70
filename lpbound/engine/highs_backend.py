"""HiGHS through highspy: one warm model that gains columns. It minimises −cost, so y is minus its row dual."""

from __future__ import annotations

import highspy
import numpy as np

from lpbound.engine.lp import HIGHS_OPTIONS, MAGNIFY
from lpbound.model.checks import Floats
from lpbound.model.errors import SolverError

_STATUS = highspy.HighsModelStatus


class HighsLp:
    def __init__(self, low: Floats, high: Floats) -> None:
        self.model = highspy.Highs()
        for option, value in HIGHS_OPTIONS.items():
            self.model.setOptionValue(option, value)
        starts = np.zeros(len(low), dtype=np.int32)
        self.model.addRows(len(low), MAGNIFY * low, MAGNIFY * high, 0, starts, starts[:0], low[:0])

    def solve(self, columns: Floats) -> tuple[Floats, Floats] | None:
        m, n = columns.shape[0] - 1, columns.shape[1]
        starts, rows = np.arange(0, m * n, m, dtype=np.int32), np.tile(np.arange(m, dtype=np.int32), n)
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
        self.model.run()
        if self.model.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kInfeasible):
            # A warm basis of nearly equal columns can stall the simplex method; a cold start does not have it.
            self.model.clearSolver()
            self.model.run()
        status = self.model.getModelStatus()
        if status == _STATUS.kInfeasible:
            return None
        solution = self.model.getSolution()
        if not (solution.value_valid and solution.dual_valid) or status not in (
            _STATUS.kOptimal,
            _STATUS.kUnknown,
        ):
            raise SolverError(f"HiGHS ended with status {self.model.modelStatusToString(status)!r}.")
        return np.array(solution.col_value) / MAGNIFY, np.array(solution.row_dual) / -MAGNIFY
