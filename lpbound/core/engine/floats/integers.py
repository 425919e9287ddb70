"""Where only integer outcomes count, every point that a search comes upon gives way to the two integers beside it."""

from __future__ import annotations

import math

import numpy as np

from lpbound.core.engine.floats.cells import Cells, Points
from lpbound.core.problem import MomentProblem


def possible_points(problem: MomentProblem, cells: Cells, points: Points) -> Points:
    """The points themselves; or for an integer problem their neighbours, each once, and their escapes."""
    if not problem.integer:
        return points
    distance, branches = cells.distance(points) * problem.scale, cells.branch[points.cell]
    found = points[distance == math.inf]
    for b, branch in enumerate(problem.branches):
        first = float(math.ceil(branch.start) - branch.start)
        below = np.floor(distance[(branches == b) & (distance < math.inf)] - first)
        last = np.floor(float(branch.length) - first)
        steps = np.unique(np.concatenate((below, below + 1)).clip(0, last))
        beside = cells.locate(b, (first + steps) / problem.scale)
        # The value at a break itself has a cell of no width, just before the one that follows the break.
        at_break = (beside.u == 0) & (cells.table.widths[beside.cell] > 0)
        found += Points(beside.cell - at_break, beside.u)
    return found
