"""Whether the histogram of a stretch of the sample speaks against a decreasing, convex density.

The ranks of the exact method double, which leaves its limits blind to a density that bends the wrong way between
the median and the outer tenth, as the normal one does. Differences between bins see that. This only helps to
choose a threshold: no bound rests on it, and it has no confidence level.
"""

from __future__ import annotations

import numpy as np

from lpbound.base.checks import Floats
from lpbound.data.tally import Tally

# The stretch is cut into this many bins in turn: few for a gentle bend, and many for a narrow bump.
_BIN_COUNTS = (3, 4, 6, 12)
# A bin spans at least this many rounding steps, as a narrower one shows the rounding and not the density.
_LEAST_STEPS = 2
# What neighbouring bins must not make negative, for a decreasing density and then for a convex one.
_CONTRASTS = (np.array([1.0, -1.0]), np.array([1.0, -2.0, 1.0]))
# A contrast speaks against the shape at this many standard errors, which chance reaches once in 740 tries.
_DEVIATIONS = 3.0


def bends_the_wrong_way(tally: Tally, start: float, end: float, *, order: int, resolution: float) -> bool:
    """Whether the counts from `start` to `end` rise, or for an order of 2 or more are concave, beyond chance."""
    for bins in _BIN_COUNTS:
        if (end - start) / bins < _LEAST_STEPS * resolution:
            break
        counts = _counts(tally, np.linspace(start, end, bins + 1))
        for contrast in _CONTRASTS[:order]:
            found = np.correlate(counts, contrast)
            standard_error = np.sqrt(np.correlate(counts, contrast**2))
            if np.any(found < -_DEVIATIONS * standard_error):
                return True
    return False


def _counts(tally: Tally, edges: Floats) -> Floats:
    """The observations in each bin, with each tie spread evenly over the space around it."""
    middle_ranks = tally.counts.cumsum() - tally.counts / 2
    ranks_at_edges: Floats = np.interp(edges, tally.values, middle_ranks)
    return np.maximum(np.diff(ranks_at_edges), 0.0)
