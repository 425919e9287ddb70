"""Piles of observations, which may be limits that hide larger values: one at the extreme, or several further in.

Every tie at the extreme counts, however small the sample or coarse its grid. The band lets about 4 of n
observations be expected beyond the largest. A limit that hides so many leaves a pile of only two in one sample
out of seven, so a test that asked for more evidence would break the confidence level.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from statistics import median_low

import numpy as np

from lpbound.base.checks import Floats
from lpbound.data.ordered import Ordered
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

# A pile at a policy limit outnumbers the observations within this share of it, on either side.
_BESIDE_LIMIT = 0.01
# A limit has no more significant digits than this.
_DIGITS_OF_LIMIT = 3
# More piles than this are rounding. So few, with the last at the extreme, are limits even if they are evenly spaced.
_MOST_LIMITS, _FEW_LIMITS = 10, 4
# Limits lie among at least so many other values for each. With fewer, the whole sample is on a coarse grid.
_FINE_PER_PILE = 10
# Multiples count as skipped if rounding would put so many observations on them, and only this share is there.
_LEAST_EXPECTED, _SHARE_OF_EXPECTED = 8, 0.2


@dataclass(frozen=True)
class Pile:
    """`count` observations at `value`, which is measured outwards, with `beyond` others further out."""

    value: float
    count: int
    beyond: int
    #: Whether it is too large for chance, beside the values just short of it.
    stands_out: bool
    #: Whether it is plainly a cap: it stands out, was declared, or is a tie on a strikingly round number.
    is_plain: bool

    @property
    def open_ranks(self) -> int:
        """How many of the most extreme order statistics may be larger than they were recorded."""
        return self.count + self.beyond

    def note(self, direction: int, end: float, method: str) -> Remark:
        """What was seen, and what the method makes of it. `end` is the endpoint, measured outwards."""
        x, at_endpoint = direction * self.value, self.value >= end
        return wording.pile(x, self.count, self.beyond, direction, at_endpoint=at_endpoint, method=method)


def find_pile(ordered: Ordered, resolution: float, capped: bool | None) -> Pile | None:
    """The pile at the extreme. `capped` says that there is one, or none, whatever the ties."""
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
    is_tied, is_round = bool(counts[-1] > 1), _ends_on_a_round_number(tally.values)
    if not (capped or is_tied or is_round):
        return None
    pile = _pile_at(tally, len(counts) - 1, resolution)
    return replace(pile, is_plain=bool(capped) or pile.stands_out or (is_tied and is_round))


def find_limits(ordered: Ordered) -> list[float]:
    """A few piles on round numbers in the outer half, if they look like policy limits and not like rounding.

    Rounding leaves a heap on every multiple of its step, in proportion to the finer values around it. Limits skip
    some of those multiples, or else end the sample after very few.
    """
    tally = Tally.of(ordered)
    is_outer = tally.values >= ordered[len(ordered) // 2]
    common = np.flatnonzero(is_outer & (tally.counts >= least_heap(np.zeros(1))) & (tally.values > 0))
    crowd = tally.crowd_beside(common, _BESIDE_LIMIT * tally.values[common])
    piles = common[tally.counts[common] >= least_heap(crowd)]
    if not 2 <= len(piles) <= _MOST_LIMITS:
        return []
    exact = [Decimal(f"{value:.{READ_DIGITS}g}").normalize() for value in tally.values[piles].tolist()]
    is_fine = np.isin(np.arange(len(tally.values)), piles, invert=True)
    has_fine_values = np.count_nonzero(is_fine & is_outer) >= _FINE_PER_PILE * len(piles)
    if not has_fine_values or any(len(value.as_tuple().digits) > _DIGITS_OF_LIMIT for value in exact):
        return []
    ends_the_sample = piles[-1] == len(tally.values) - 1 and len(piles) <= _FEW_LIMITS
    if ends_the_sample or _skip_multiples(tally, piles, is_fine, _common_step(exact)):
        limits: list[float] = tally.values[piles].tolist()
        return limits
    return []


def _common_step(values: list[Decimal]) -> float:
    unit = Decimal(10) ** min(int(value.as_tuple().exponent) for value in values)
    return float(math.gcd(*(int(value / unit) for value in values)) * unit)


def _skip_multiples(tally: Tally, piles: np.ndarray, is_fine: np.ndarray, step: float) -> bool:
    """Whether, from the first pile on, the other multiples of the step hold far less than rounding would put there."""
    steps = tally.values / step
    nearest = np.round(steps)
    is_on_grid, is_near_pile = np.isclose(steps, nearest, rtol=1e-9), np.isin(nearest, nearest[piles])
    elsewhere = ~is_near_pile & (nearest > nearest[piles[0]])
    per_fine_value = tally.counts[piles].sum() / max(tally.counts[is_near_pile & is_fine].sum(), 1)
    expected = per_fine_value * tally.counts[elsewhere & ~is_on_grid].sum()
    seen = tally.counts[elsewhere & is_on_grid].sum()
    return bool(expected >= _LEAST_EXPECTED and seen <= _SHARE_OF_EXPECTED * expected)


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
    stands_out = bool(tally.counts[i] >= least_heap(crowd))
    return Pile(
        value=float(tally.values[i]),
        count=int(tally.counts[i]),
        beyond=int(tally.counts[i + 1 :].sum()),
        stands_out=stands_out,
        is_plain=stands_out,
    )
