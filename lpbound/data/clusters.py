"""Whether the extremes of a series come in clusters, as those of independent observations do not.

If the observations are independent, the extremes are equally likely to stand at any set of positions, whatever
the distribution and its ties. The waits between them are then negatively associated, so Chernoff's bound for
a binomial count holds for the number of short waits. That limits the chance of a false alarm at every size.
"""

from __future__ import annotations

import math

import numpy as np

from lpbound.base.checks import Floats
from lpbound.wording import samples as wording
from lpbound.wording.remark import Remark

# The most often that an independent sample may raise the alarm. Many programs run with warnings as errors.
_FALSE_ALARMS = 1e-4
# The extremes are, in turn, these outer shares of the sample.
_SHARES = (0.2, 0.05, 0.01)
# A wait is short if it is one step (storms), or else at most this share of the mean wait (volatile spells).
_SHORT_WAIT = 0.3
# Fewer short waits than this multiple of the expected number do little harm, however sure the excess is.
_LEAST_EXCESS = 1.25
# A series is sorted if this share of its moves go one way; the rest may be the starts of long groups.
_SORTED = 0.98
# A series may be sorted within short groups if this share of its moves go one way.
_MOSTLY_ONE_WAY = 0.6
# Groups start anew if this share of the moves the other way jump across the median. A flood, which rises at once
# and falls slowly, seldom does that.
_RESTARTS = 0.75


def cluster_note(outwards: Floats) -> Remark | None:
    """The evidence that the extremes are not independent, if any. The values are in their recorded order."""
    n = len(outwards)
    ranks = [max(round(share * n), 1) for share in _SHARES]
    cuts = np.partition(outwards, [n - rank for rank in ranks])[[n - rank for rank in ranks]]
    notes = (_short_waits(_extremes(outwards, cut), n) for cut in cuts)
    note = next((note for note in notes if note is not None), None)
    return None if note is None or _is_sorted(outwards) else note


def _extremes(outwards: Floats, cut: float) -> np.ndarray:
    """The positions of the values from `cut` on; or beyond it, if it is a tie that fills the body."""
    reached = np.flatnonzero(outwards >= cut)
    return reached if 2 * len(reached) <= len(outwards) else np.flatnonzero(outwards > cut)


def _short_waits(positions: np.ndarray, n: int) -> Remark | None:
    """A note, if too many of these positions among n follow closely on the one before."""
    count, waits = len(positions), np.diff(positions)
    if count < 2:
        return None
    reaches = (1, max(int(_SHORT_WAIT * n / count), 1))
    level = _FALSE_ALARMS / (len(_SHARES) * len(reaches))
    for reach in reaches:
        # A wait is longer than `reach` if none of the extremes stands on that many given positions.
        chance = 1 - math.prod(1 - count / (n - j) for j in range(reach))
        short, expected = int(np.count_nonzero(waits <= reach)), chance * len(waits)
        if short >= _LEAST_EXCESS * expected and _chernoff(short, len(waits), chance) <= level:
            return wording.clusters(short, count, reach, expected)
    return None


def _chernoff(successes: int, trials: int, chance: float) -> float:
    """A bound on the probability of at least this many successes, which is more than are expected."""
    failures = trials - successes
    exponent = successes * math.log(successes / (trials * chance))
    if failures:
        exponent += failures * math.log(failures / (trials * (1 - chance)))
    return math.exp(-exponent)


def _is_sorted(values: Floats) -> bool:
    """Whether the order comes from sorting, by value or by size, and so says nothing about dependence."""
    sizes = np.abs(values)
    return any(_rises_within_groups(series) for series in (values, -values, sizes, -sizes))


def _rises_within_groups(values: Floats) -> bool:
    before, after = values[:-1], values[1:]
    falls = after < before
    rise_count, fall_count = np.count_nonzero(after > before), np.count_nonzero(falls)
    moves = rise_count + fall_count
    if not moves or rise_count < _MOSTLY_ONE_WAY * moves:
        return False
    median = np.quantile(values, 0.5, method="lower")
    restarts = np.count_nonzero(falls & (before >= median) & (after <= median))
    return bool(rise_count >= _SORTED * moves or restarts >= _RESTARTS * fall_count)
