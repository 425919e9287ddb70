"""How a sample was rounded, and where the true value of a rounded or tied observation can lie.

Rounding keeps the order, so the k-th largest recorded value is the rounded k-th largest true value. One
whole step on each side covers rounding up, down and to the nearest.

Some rounding does not show in the digits, and is judged from the ties and the gaps between them. Whole knots stored as
m/s to one decimal have the digits of a grid of 0.1, but lie 0.5 or 0.6 apart. Records of mixed precision have the
digits of the finest, but form heaps on the grid of the coarsest. `units` is always what the digits do show: the step
of the last stored place, at each value of the tally.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_UP, Context, Decimal
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.numbers import to_float
from lpbound.data.ordered import Ordered
from lpbound.wording import samples as wording
from lpbound.wording.remark import Remark

# Values that differ by less than this share of their size are one value, as 0.3 and 3 × 0.1 are.
_NOISE = 1e-13

# Values are read to this many digits, which hides noise such as that of 3 × 0.1.
READ_DIGITS = 13
# Chance explains a tie of at most this many observations on a grid that is well filled around it.
_CHANCE_TIE = 3
# A grid is well filled around a value if another lies within this many of its steps.
_NEAR = 20
# Gaps are judged on this outer share of the sample.
_TAIL_SHARE = 0.1
# Gaps are judged on at least this many observations.
_LEAST_OBSERVATIONS = 60
# Gaps are judged on at least this many different values.
_LEAST_VALUES = 10
# A step that is measured from gaps is rounded up to this many digits, for the sake of the notes and names.
_MEASURED_DIGITS = 3

# A distance of up to this many steps is one step, and a longer one skips a point of the grid.
ONE_STEP = 1.5
# Gaps that differ by less than this share are equal. That covers values stored in single precision.
_SAME_GAP = 1e-2
# Where ties arise by chance on a grid, two neighbouring points are taken twice as often as one is taken twice.
# So this many ties with no neighbouring points among them happen about once in 3⁴ = 81 samples.
_TELLING_TIES = 4
# A heap has at least this many observations.
_LEAST_HEAP = 4
# A heap exceeds the crowd beside it by this many Poisson deviations.
_HEAP_DEVIATIONS = 4
# Heaps that hold less than this share of the observations can arise by chance, and move the ranks little.
_HEAPED_SHARE = 0.03
# The spacing of heaps is read from at least this many, the fewest that can show a gap twice.
_LEAST_HEAPS_READ = 3
# The spacing of heaps is read from at most this many of the largest.
_MOST_HEAPS_READ = 8
# Two heaps are enough if their gap is one of these times a power of ten, and they lie on its multiples.
_ROUND_STEPS = (1, 2, 2.5, 5)
# A value is a multiple of a step if it misses one by less than this share of the step.
_MULTIPLE_TOLERANCE = 1e-5
# A grid that widens outwards is suspected only if this share of the different values are tied.
_TIED_SHARE = 1 / 3
# On a grid that widens outwards, this share of the tied values have no neighbour on the stored grid.
_ISOLATED_SHARE = 0.75


@dataclass(frozen=True)
class Tally:
    """Increasing `values`, and their `counts`."""

    values: Floats
    counts: np.ndarray

    @staticmethod
    def of(ordered: Ordered) -> Tally:
        values = ordered.values
        differs = values[1:] > values[:-1] + _NOISE * np.abs(values[:-1])
        firsts = np.flatnonzero(np.concatenate([[True], differs]))
        return Tally(values[firsts], counts=np.diff(ordered.position_of_value(firsts), append=len(ordered)))

    @property
    def gaps(self) -> Floats:
        """The distance from each value to the next."""
        return np.diff(self.values)

    @property
    def tied(self) -> np.ndarray:
        """The positions of the values that occur more than once."""
        return np.flatnonzero(self.counts > 1)

    def outermost(self, *, observations: int, values: int) -> Tally:
        """The shortest end of the tally that has this many observations and this many values, or all of it."""
        enough = int(np.searchsorted(self.counts[::-1].cumsum(), observations)) + 1
        kept = max(enough, values)
        return Tally(values=self.values[-kept:], counts=self.counts[-kept:])

    def crowd_beside(self, positions: np.ndarray, reach: Floats) -> np.ndarray:
        """How many other observations lie within `reach` of the value at each position, on the side that has more."""
        running = np.concatenate([[0], self.counts.cumsum()])
        first = np.searchsorted(self.values, self.values[positions] - reach, "left")
        after = np.searchsorted(self.values, self.values[positions] + reach, "right")
        below, above = running[positions] - running[first], running[after] - running[positions + 1]
        return np.asarray(np.maximum(below, above))


def _tie_of(ordered: Ordered, value: float) -> tuple[int, int]:
    """The position of the first observation that equals `value`, and the position after the last."""
    noise = _NOISE * abs(value)
    return ordered.position_of(value - noise), ordered.position_of(value + noise, "right")


@dataclass(frozen=True)
class Rounding:
    """How a sample was rounded. Positions are measured outwards."""

    #: The step of the decimal grid on which the values are stored, or 0.
    step: float
    #: Their number of significant digits.
    digits: int | None = None
    #: Whether the user stated the step.
    given: bool = False
    #: Whether the tail is mostly tied, on a grid that widens outwards.
    irregular: bool = False
    #: The width that a coarser grid in the tail calls for, or 0.
    coarse: float = 0.0
    #: The same for the rest of the outer half, which is the values short of `tail_start`.
    inner_coarse: float = 0.0
    tail_start: float = -math.inf

    @property
    def resolution(self) -> float:
        """The least by which a value in the tail is widened."""
        return max(self.step, self.coarse)

    @property
    def notes(self) -> list[Remark]:
        """What was given or detected."""
        if self.irregular:
            return [wording.UNEVEN_GRID]
        if self.coarse:
            return [wording.coarse_grid(self.coarse)]
        return [wording.rounded(self.step, given=self.given)] if self.step else []

    def enclose(self, ordered: Ordered, value: float) -> tuple[float, float]:
        """The least and the most that was recorded as `value`, one of the sorted sample `ordered`."""
        width = self._width_at(value)
        # Added as decimals, so that 0.2 + 0.1 is the same point as a recorded 0.3.
        exact_value, exact_width = Fraction(repr(value)), Fraction(repr(width))
        low = to_float(exact_value - exact_width)
        high = to_float(exact_value + exact_width)
        if self.given:
            return low, high
        first, after = _tie_of(ordered, value)
        below = ordered[first - 1] if first else -math.inf
        above = ordered[after] if after < len(ordered) else math.inf
        count, nearest = after - first, min(value - below, above - value)
        explained = count == 1 or (count <= _CHANCE_TIE and nearest <= _NEAR * width)
        if explained and not self.irregular:
            return low, high
        # Any other tie may come from some coarser rounding, whose cell cannot reach past the neighbouring
        # recorded values. Whether the extreme is open-ended is left to `find_pile`.
        if math.isinf(above) and not self.irregular:
            return min(low, below), high
        return min(low, below), max(high, above)

    def _width_at(self, value: float) -> float:
        widths = [self.resolution]
        if value < self.tail_start:
            widths.append(self.inner_coarse)
        if self.digits is not None and value:
            last_place = Decimal(repr(value)).adjusted() + 1 - self.digits
            widths.append(float(f"1e{last_place}"))
        return max(widths)


@np.errstate(over="ignore", invalid="ignore")  # a gap between huge values may be infinite
def detect_rounding(ordered: Ordered, limits: Sequence[float] = ()) -> Rounding:
    """How the outer half of a sample was rounded. The piles at these `limits` say nothing of that."""
    step, digits = _decimal_grid(ordered)
    tally, n = Tally.of(ordered), len(ordered)
    if limits:
        tally = Tally(tally.values, np.where(np.isin(tally.values, limits), 1, tally.counts))
    tail, half = (
        tally.outermost(observations=max(count, _LEAST_OBSERVATIONS), values=_LEAST_VALUES)
        for count in (int(_TAIL_SHARE * n), n // 2)
    )
    units = _units(tally.values, step, digits)
    half_units, tail_units = units[-len(half.values) :], units[-len(tail.values) :]
    # The tail may hold too few heaps to show their spacing, so a step is carried outwards as far as they go on.
    whole_gap = _coarse_step(tally, units)
    half_gap = _coarse_step(half, half_units, further_in=[whole_gap])
    tail_gap = _coarse_step(tail, tail_units, further_in=[whole_gap, half_gap])
    return Rounding(
        step=step,
        digits=digits,
        irregular=_cells_grow(tail, tail_units),
        coarse=_coarse_width(tail_gap, tail_units),
        inner_coarse=_coarse_width(half_gap, half_units),
        tail_start=float(tail.values[0]),
    )


def _units(values: Floats, step: float, digits: int | None) -> Floats:
    """The step to which each value is stored: that of the grid, or that of its last significant digit."""
    if digits is None:
        return np.full(len(values), step)
    with np.errstate(divide="ignore"):
        last_places = np.floor(np.log10(np.abs(values))) + 1 - digits
    return np.asarray(np.maximum(step, 10.0**last_places))


def _coarse_width(gap: float, units: Floats) -> float:
    """How far from the truth a value can be, on a grid whose stored points lie `gap` apart. 0 for none."""
    if not gap:
        return 0.0
    # Storing can shorten the gap by one unit, and move the value itself by another.
    width = gap + 2 * float(units.min())
    upwards = Context(prec=_MEASURED_DIGITS, rounding=ROUND_UP)
    return float(upwards.create_decimal(f"{width:.{READ_DIGITS}g}"))


def _decimal_grid(ordered: Ordered) -> tuple[float, int | None]:
    """The step of the coarsest decimal grid under the values, and their significant digits.

    Only some values are read. A grid under a subset is no finer than the true one, so that is safe.
    """
    first = len(ordered) // 2 if len(ordered) > 100 else 0
    evenly_spaced = np.linspace(first, len(ordered) - 1, 100).astype(int)
    values = np.unique(
        ordered.at(np.append(evenly_spaced, np.arange(max(len(ordered) - 50, 0), len(ordered))))
    )
    parts = [f"{value:.{READ_DIGITS - 1}e}".split("e") for value in values]
    digits = max(len(mantissa.lstrip("-").replace(".", "").rstrip("0")) for mantissa, _ in parts)
    if digits >= READ_DIGITS - 1:
        return 0.0, None
    # As whole multiples of the finest place that is read, the values' differences have the step as their gcd.
    finest = min(int(exponent) for _, exponent in parts)
    whole = [int(mantissa.replace(".", "")) * 10 ** (int(exponent) - finest) for mantissa, exponent in parts]
    step = math.gcd(*(value - whole[0] for value in whole))
    return float(f"{step}e{finest - READ_DIGITS + 1}"), digits


def _coarse_step(tally: Tally, units: Floats, further_in: Iterable[float] = ()) -> float:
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


def _cells_grow(tally: Tally, units: Floats) -> bool:
    """Whether the values are mostly tied, on a grid that widens outwards, as that of rounded logarithms does."""
    tied = tally.tied
    if len(tied) < max(_TELLING_TIES, _TIED_SHARE * len(tally.values)):
        return False
    isolated = tally.crowd_beside(tied, ONE_STEP * units[tied]) == 0
    # The smallest gap from the last few ties outwards is nearly always one step of the grid there.
    outer_step = tally.gaps[tied[-_TELLING_TIES] :].min()
    inner_step = max(tally.gaps.min(), _coarse_step(tally, units))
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
