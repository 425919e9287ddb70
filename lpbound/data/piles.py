"""A pile of observations at the extreme, which may be a limit that hides larger values.

Every tie at the extreme counts, however small the sample or coarse its grid. The band lets about 4 of n
observations be expected beyond the largest. A limit that hides so many leaves a pile of only two in one sample
out of seven, so a test that asked for more evidence would break the confidence level.
"""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from statistics import median_low

import numpy as np

from lpbound.base.checks import Floats
from lpbound.data.rounding import ONE_STEP, READ_DIGITS, Tally, least_heap
from lpbound.wording import samples as wording
from lpbound.wording.remark import Remark

# A pile just short of the extreme is a limit that a few observations were spared, if it lies in this outer share.
_OUTER_SHARE = 0.1
# A pile short of the extreme holds at least this many times as many observations as lie beyond it.
_PILE_TO_SPARED = 4
# A single extreme is taken for a limit if it has this many more trailing zeros than most values before it.
# Chance does that once in a thousand samples.
_ROUNDER_BY = 3
# The roundness of the extreme is compared with that of so many values before it.
_COMPARED_VALUES = 9


@dataclass(frozen=True)
class Pile:
    """`count` observations at `value`, which is measured outwards, with `beyond` others further out."""

    value: float
    count: int
    beyond: int
    #: Whether it is too large for chance, beside the values just short of it.
    stands_out: bool

    @property
    def open_ranks(self) -> int:
        """How many of the most extreme order statistics may be larger than they were recorded."""
        return self.count + self.beyond

    def note(self, direction: int, end: float, method: str) -> Remark:
        """What was seen, and what the method makes of it. `end` is the endpoint, measured outwards."""
        x, at_endpoint = direction * self.value, self.value >= end
        return wording.pile(x, self.count, self.beyond, direction, at_endpoint=at_endpoint, method=method)


def find_pile(ordered: Floats, resolution: float, capped: bool | None) -> Pile | None:
    """The pile of a sample sorted outwards. `capped` says that there is one, or none, whatever the ties."""
    if capped is not None and not capped:
        return None
    tally = Tally.of(ordered)
    counts = tally.counts
    beyond = len(ordered) - counts.cumsum()
    outer = (counts + beyond <= _OUTER_SHARE * len(ordered)) & (counts >= _PILE_TO_SPARED * beyond)
    for i in np.flatnonzero(outer[:-1]):
        pile = _pile_at(tally, int(i), resolution)
        if pile.stands_out:
            return pile
    if capped or counts[-1] > 1 or _ends_on_a_round_number(tally.values):
        return _pile_at(tally, len(counts) - 1, resolution)
    return None


def _ends_on_a_round_number(values: Floats) -> bool:
    """Whether the last value is far rounder than those before it, as 50,000 is among amounts in cents."""
    *others, last = (_last_place(value) for value in values[-1 - _COMPARED_VALUES :].tolist())
    return len(others) == _COMPARED_VALUES and last >= median_low(others) + _ROUNDER_BY


def _last_place(value: float) -> int:
    """The power of ten of the last digit that is not zero."""
    return int(Decimal(f"{value:.{READ_DIGITS}g}").normalize().as_tuple().exponent)


def _pile_at(tally: Tally, i: int, resolution: float) -> Pile:
    one_step_in = int(np.searchsorted(tally.values, float(tally.values[i]) - ONE_STEP * resolution))
    crowd = tally.counts[min(one_step_in, i - 1) : i].sum()
    return Pile(
        value=float(tally.values[i]),
        count=int(tally.counts[i]),
        beyond=int(tally.counts[i + 1 :].sum()),
        stands_out=bool(tally.counts[i] >= least_heap(crowd)),
    )
