"""The LP on a grid that grows, in whichever form suits its size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.engine.backends.lp import Backend, LpCoupling, LpRows
from lpbound.core.engine.floats.cells import NO_POINTS, Points
from lpbound.core.engine.floats.scaling import MANY_ROWS, Scaled

# Columns with larger entries are scaled down. Scaling more would hide their reduced costs from the solver.
_LARGEST = 1e6


@dataclass(frozen=True)
class Solution:
    #: Of each point of the grid.
    weights: Floats
    y: Floats
    #: By how much the rows are missed in all, where they may be.
    lacking: float


def lp_rows(scaled: Scaled) -> LpRows:
    couplings = []
    for coupling in scaled.problem.couplings:
        rows = np.array([i for i, row in enumerate(scaled.rows.active) if row.source in coupling.rows])
        couplings.append(LpCoupling(rows=rows, units=scaled.units[1:][rows], form=coupling.region.cvxpy_form))
    has_twins = len({row.source for row in scaled.rows.active}) < len(scaled.rows.active)
    has_ladder = len(scaled.low) <= MANY_ROWS and any(row.slater_multiplier for row in scaled.problem.rows)
    return LpRows(low=scaled.low, high=scaled.high, couplings=couplings, degenerate=has_twins or has_ladder)


def _divisors(largest: Floats) -> Floats:
    """What the columns with these largest entries are divided by."""
    return np.maximum(largest / _LARGEST, 1)


class GridLp:
    """`rows` are the active ones, and perhaps more. Those in `may_miss` may be missed, at a cost of one."""

    def __init__(
        self, scaled: Scaled, backend: Backend, rows: LpRows, *, may_miss: Sequence[int] = ()
    ) -> None:
        self.scaled, self.may_miss = scaled, list(may_miss)
        #: With the largest entry in the column of each point.
        self.grid, self.largest = NO_POINTS, np.zeros(0)
        self._form = scaled.sparse_form
        if self._form is not None:
            at = np.full(self._form.size, len(scaled.low))
            rows = replace(rows, low=np.insert(rows.low, at, 0.0), high=np.insert(rows.high, at, 0.0))
        self.lp = backend(rows)

    def solve(
        self, fresh: Points, costs: Floats | None = None, further: Floats | None = None
    ) -> Solution | None:
        """With more points. None if the solver finds no optimum.

        `costs` replace those of the objective, and `further` has the entries of the rows after the active ones.
        """
        columns = (
            self._dense(fresh, costs, further) if self._form is None else self._sparse(fresh, costs, further)
        )
        self.grid = self.grid + fresh if len(self.grid) else fresh
        found = self.lp.solve(columns)
        if found is None or not (np.isfinite(found[0]).all() and np.isfinite(found[1]).all()):
            return None
        q, y = found
        lacking = float(q[: 2 * len(self.may_miss)].sum()) if self.may_miss else 0.0
        weights = q[len(q) - len(self.grid) :] / _divisors(self.largest)
        return Solution(weights, y[: len(self.scaled.low)], lacking)

    def _note_largest(self, largest: Floats) -> Floats:
        """Returns what the new columns are to be divided by."""
        self.largest = np.concatenate((self.largest, largest))
        return _divisors(largest)

    def _dense(self, fresh: Points, costs: Floats | None, further: Floats | None) -> Floats:
        columns = self.scaled.columns(fresh)
        if costs is not None:
            columns[0] = costs
        if further is not None:
            columns = np.vstack((columns, further))
        columns /= self._note_largest(np.abs(columns[int(costs is not None) :]).max(axis=0))
        if self.may_miss and not len(self.grid):
            # These columns add to a row, or take from it, at a cost of one.
            one = np.eye(len(columns) - 1)[:, self.may_miss]
            return np.hstack(
                (np.vstack((np.full(2 * len(self.may_miss), -1.0), np.hstack((one, -one)))), columns)
            )
        return columns

    def _sparse(self, fresh: Points, costs: Floats | None, further: Floats | None) -> Any:
        from scipy import sparse

        assert self._form is not None
        points = self._form.columns(fresh)
        first_row = points[:1] if costs is None else sparse.csc_array(costs[None])
        last_rows = [] if further is None else [sparse.csc_array(further)]
        points = sparse.vstack((first_row, points[1:], *last_rows), format="csc")
        largest = abs(points[int(costs is not None) :]).max(axis=0).toarray().ravel()
        blocks = [points @ sparse.diags_array(1 / self._note_largest(largest))]
        if not len(self.grid):
            blocks.insert(0, self._form.columns_of_sums.copy())
            blocks[0].resize(points.shape[0], self._form.size)
        if self.may_miss and not len(self.grid):
            one = sparse.eye_array(points.shape[0] - 1, format="csc")[:, self.may_miss]
            blocks.insert(
                0, sparse.vstack((np.full((1, 2 * len(self.may_miss)), -1.0), sparse.hstack((one, -one))))
            )
        return sparse.hstack(blocks, format="csc")
