"""Rounding that the digits do not show, judged from the ties and the gaps between them.

Whole knots stored as m/s to one decimal have the digits of a grid of 0.1, but lie 0.5 or 0.6 apart. Records
of mixed precision have the digits of the finest, but form heaps on the grid of the coarsest. Both are found
here. `units` is always what the digits do show: the step of the last stored place, at each value of the tally.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lpbound.base.checks import Floats
from lpbound.data.tally import Tally

# A distance of up to this many steps is one step, and a longer one skips a point of the grid.
ONE_STEP = 1.5
# Gaps that differ by less than this share are equal. That covers values stored in single precision.
_SAME_GAP = 1e-2
# Where ties arise by chance on a grid, two neighbouring points are taken twice as often as one is taken twice.
# So this many ties with no neighbouring points among them happen about once in 3⁴ = 81 samples.
_TELLING_TIES = 4
# A heap has at least this many observations, and exceeds the crowd beside it by this many Poisson deviations.
_LEAST_HEAP = 4
_HEAP_DEVIATIONS = 4
# Heaps that hold less than this share of the observations can arise by chance, and move the ranks little.
_HEAPED_SHARE = 0.03
# The spacing is read from the largest heaps. Three are the fewest that can show a gap twice.
_LEAST_HEAPS_READ, _MOST_HEAPS_READ = 3, 8
# Two heaps are enough if their gap is one of these times a power of ten, and they lie on its multiples to
# within this share of it.
_ROUND_STEPS = (1, 2, 2.5, 5)
_MULTIPLE_TOLERANCE = 1e-5
# A grid that widens outwards is suspected only if this share of the different values are tied, and this share
# of those have no neighbour on the stored grid.
_TIED_SHARE = 1 / 3
_ISOLATED_SHARE = 0.75


def coarse_step(tally: Tally, units: Floats, further_in: Iterable[float] = ()) -> float:
    """The step of the coarsest even grid that the ties reveal, or 0 if the stored digits explain them.

    A step that was found `further_in` counts too, if these values keep to it.
    """
    step = _skipping_step(tally, units)
    # Heaps may form among heaps, as on the fives among whole numbers that are themselves among tenths.
    while (coarser := _heap_step(tally, units, step)) > step:
        step = coarser
    return max([step, *(inner for inner in further_in if inner and _reaches(inner, tally))])


def _reaches(step: float, tally: Tally) -> bool:
    """Whether heaps on the multiples of `step`, which were found further in, go on among these values."""
    on_multiples = tally.counts[_is_multiple(tally.values, step)].sum()
    return bool(on_multiples >= max(2, _HEAPED_SHARE * tally.counts.sum()))


def cells_grow(tally: Tally, units: Floats) -> bool:
    """Whether the values are mostly tied, on a grid that widens outwards, as that of rounded logarithms does."""
    tied = tally.tied
    if len(tied) < max(_TELLING_TIES, _TIED_SHARE * len(tally.values)):
        return False
    isolated = tally.crowd_beside(tied, ONE_STEP * units[tied]) == 0
    # The smallest gap from the last few ties outwards is nearly always one step of the grid there.
    outer_step = tally.gaps[tied[-_TELLING_TIES] :].min()
    inner_step = max(tally.gaps.min(), coarse_step(tally, units))
    return bool(isolated.mean() >= _ISOLATED_SHARE and outer_step > _longest_like(inner_step, units.max()))


def least_heap(crowd: np.ndarray) -> np.ndarray:
    """The least count that chance does not explain, beside a crowd of this many observations."""
    return np.asarray(_LEAST_HEAP + crowd + _HEAP_DEVIATIONS * np.sqrt(crowd))


def _skipping_step(tally: Tally, units: Floats) -> float:
    """The smallest gap, if values repeat although none are neighbours on the stored grid. Otherwise 0."""
    tied, gaps = tally.tied, tally.gaps
    if len(tied) < _TELLING_TIES or np.any(gaps <= ONE_STEP * units[1:]):
        return 0.0
    smallest = float(gaps.min())
    # Ties in one place and a small gap in another, as with list prices among other amounts, are no grid.
    beside_a_tie = np.maximum(tally.counts[:-1], tally.counts[1:]) > 1
    single_steps = beside_a_tie & (gaps <= _longest_like(smallest, units.max()))
    return smallest if np.count_nonzero(single_steps) >= 2 else 0.0


def _heap_step(tally: Tally, units: Floats, step: float) -> float:
    """The spacing of the values that are far commoner than those a step away, if it is regular. Otherwise 0."""
    # The first value has no inner neighbours in the tally, and the last may be a cap.
    common = 1 + np.flatnonzero(tally.counts[1:-1] >= _LEAST_HEAP)
    crowd = tally.crowd_beside(common, ONE_STEP * (step + units[common]))
    heaped = common[tally.counts[common] >= least_heap(crowd)]
    values, counts = tally.values[heaped], tally.counts[heaped]
    if counts.sum() < _HEAPED_SHARE * tally.counts.sum():
        return 0.0
    largest_first = values[np.argsort(-counts, kind="stable")[:_MOST_HEAPS_READ]]
    # A small heap may have arisen by chance between two others, so leave out the smallest until the rest agree.
    for kept in range(len(largest_first), _LEAST_HEAPS_READ - 1, -1):
        smallest, next_smallest, *_ = np.sort(np.diff(np.sort(largest_first[:kept])))
        if next_smallest <= _longest_like(smallest, units.min()):
            return float(smallest)
    return _round_step(largest_first[:2]) if len(largest_first) >= 2 else 0.0


def _round_step(pair: Floats) -> float:
    """The gap between two values, if they are neighbouring multiples of a round step, as 15 and 20 are. Or 0."""
    gap = float(np.ptp(pair))
    leading_digits = float(f"{gap:.6e}".partition("e")[0])
    return gap if leading_digits in _ROUND_STEPS and _is_multiple(pair, gap).all() else 0.0


def _is_multiple(values: Floats, step: float) -> np.ndarray:
    steps = values / step
    return np.asarray(np.abs(steps - np.round(steps)) < _MULTIPLE_TOLERANCE)


def _longest_like(gap: float, unit: float) -> float:
    """The longest that another step of the same grid can look, once its ends are stored to `unit`."""
    return float((gap + unit) * (1 + _SAME_GAP))
