"""Cells that are cut until a polynomial matches the function's values on each."""

from __future__ import annotations

import math

import numpy as np

from lpbound.base.checks import Floats
from lpbound.core.envelope.cells import Cell
from lpbound.core.envelope.probes import WORK_PER_EFFORT, Probes, scattered
from lpbound.core.envelope.sampled.cutting import cut_rejected
from lpbound.core.envelope.sampled.polynomials import fit_polynomials
from lpbound.core.envelope.types import Domain

# Cells allowed at the least effort, and on top of them for each cut that was given.
_CELLS = 200
_CELLS_PER_CUT = 4
# Intervals are fitted nearest first, a quarter of the budget at a time, so that little is done in vain
# beyond the horizon. A batch is never so small that the calls cost more than the arithmetic.
_BATCHES_PER_BUDGET = 4
_LEAST_BATCH = 64
# Points all over a piece and close to both its ends, as shares of its width.
_ALL_OVER = np.append(scattered(24), [1e-9, 1 - 1e-9])


def cell_budget(domain: Domain) -> int:
    budget: int = _CELLS * WORK_PER_EFFORT**domain.effort
    return budget


def points_all_over(breaks: Floats) -> Floats:
    """Points all over each piece between the breaks."""
    points: Floats = breaks[:-1, None] + np.diff(breaks)[:, None] * _ALL_OVER
    return points.ravel()


def fit_cells(probes: Probes, cuts: Floats) -> list[Cell]:
    """Cells from the first cut to the last, or as far as the budget will go."""
    budget = cell_budget(probes.domain)
    batch = max(_LEAST_BATCH, budget // _BATCHES_PER_BUDGET, cuts.size)
    cells: list[Cell] = []
    # Where the cells start that count against the budget. Constant stretches merge later and cost nothing.
    charged = np.zeros(0)
    left, right, horizon = cuts[:-1], cuts[1:], cuts[-1]
    while left.size:
        fits = fit_polynomials(probes, left[:batch], right[:batch])
        new_cells = fits.cells()
        cells += new_cells
        charged = np.append(
            charged, [cell.left for cell in new_cells if cell.higher or cell.low != cell.high]
        )

        parts_left, parts_right = cut_rejected(probes, fits)
        left = np.concatenate((parts_left, left[batch:]))
        right = np.concatenate((parts_right, right[batch:]))
        nonempty = left < right
        horizon = min(horizon, _budget_runs_out(np.concatenate((charged, left[nonempty])), cuts, budget))
        pending = np.flatnonzero(nonempty & (left < horizon))
        pending = pending[np.argsort(left[pending])]
        left, right = left[pending], right[pending]
    return merge_constants(sorted(cell for cell in cells if cell.left < horizon), probes)


def _budget_runs_out(starts: Floats, cuts: Floats, budget: int) -> float:
    """The first of `starts` that has more cells before it than are allowed. Infinite if none has."""
    starts = np.sort(starts)
    allowed = budget + _CELLS_PER_CUT * cuts.searchsorted(starts)
    over = np.arange(starts.size) > allowed
    return float(starts[over.argmax()]) if over.any() else math.inf


def merge_constants(cells: list[Cell], probes: Probes) -> list[Cell]:
    """Neighbouring constants as one, where that stays within the tolerance."""
    if probes.domain.order == 0:
        # With atoms, the value at a break that disappears has to fit too.
        at_breaks = probes.at(np.array([cell.left for cell in cells])).tolist()
    else:
        at_breaks = [cell.low for cell in cells]
    merged = cells[:1]
    for cell, at_break in zip(cells[1:], at_breaks[1:], strict=True):
        last = merged[-1]
        low = min(last.low, cell.low, at_break)
        high = max(last.high, cell.high, at_break)
        too_wide = high - low > probes.domain.tolerance * max(probes.size, abs(low))
        if last.higher or cell.higher or too_wide:
            merged.append(cell)
        else:
            merged[-1] = Cell(left=last.left, right=cell.right, low=low, high=high)
    return merged
