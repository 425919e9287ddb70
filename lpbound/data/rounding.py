"""Where the true value of a rounded or tied observation can lie.

Rounding keeps the order, so the k-th largest recorded value is the rounded k-th largest true value. One
whole step on each side covers rounding up, down and to the nearest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import ROUND_UP, Context, Decimal
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.numbers import to_float
from lpbound.data.spacing import cells_grow, coarse_step
from lpbound.data.tally import Tally, tie_of

# Values are read to this many digits, which hides noise such as that of 3 × 0.1.
_DIGITS = 13
# A grid explains a tie of at most this many observations, if another value lies within this many of its steps.
_CHANCE_TIE = 3
_NEAR = 20
# Gaps are judged on the outer tenth of the sample, extended to at least this many observations and values.
_TAIL_SHARE = 0.1
_LEAST_OBSERVATIONS = 60
_LEAST_VALUES = 10
# A step that is measured from gaps is rounded up to this many digits, for the sake of the notes and names.
_MEASURED_DIGITS = 3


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
    def notes(self) -> list[str]:
        """What was given or detected, in words."""
        if self.irregular:
            return [
                "Most values in the tail are tied, on no even grid; each may lie anywhere between its neighbours."
            ]
        if self.coarse:
            return [
                "Values in the tail repeat on a coarser grid than their digits show, as after a change of units or "
                f"with mixed precision; the bound allows for rounding by up to {self.coarse:.10g}."
            ]
        if not self.step:
            return []
        verb = "are" if self.given else "look"
        return [f"The values {verb} rounded to {self.step:.10g}; the bound allows for that."]

    def enclose(self, ordered: Floats, value: float) -> tuple[float, float]:
        """The least and the most that was recorded as `value`, one of the sorted sample `ordered`."""
        width = self._width_at(value)
        # Added as decimals, so that 0.2 + 0.1 is the same point as a recorded 0.3.
        exact_value, exact_width = Fraction(repr(value)), Fraction(repr(width))
        low = to_float(exact_value - exact_width)
        high = to_float(exact_value + exact_width)
        if self.given:
            return low, high
        first, after = tie_of(ordered, value)
        below = float(ordered[first - 1]) if first else -math.inf
        above = float(ordered[after]) if after < len(ordered) else math.inf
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
def detect_rounding(ordered: Floats) -> Rounding:
    """How the outer half of a sample, sorted outwards, was rounded."""
    step, digits = _decimal_grid(ordered)
    tally, n = Tally.of(ordered), len(ordered)
    tail, half = (
        tally.outermost(observations=max(count, _LEAST_OBSERVATIONS), values=_LEAST_VALUES)
        for count in (int(_TAIL_SHARE * n), n // 2)
    )
    units = _units(tally.values, step, digits)
    half_units, tail_units = units[-len(half.values) :], units[-len(tail.values) :]
    # The tail may hold too few heaps to show their spacing, so a step is carried outwards as far as they go on.
    whole_gap = coarse_step(tally, units)
    half_gap = coarse_step(half, half_units, further_in=[whole_gap])
    tail_gap = coarse_step(tail, tail_units, further_in=[whole_gap, half_gap])
    return Rounding(
        step=step,
        digits=digits,
        irregular=cells_grow(tail, tail_units),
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
    return float(upwards.create_decimal(f"{width:.{_DIGITS}g}"))


def _decimal_grid(ordered: Floats) -> tuple[float, int | None]:
    """The step of the coarsest decimal grid under the values, and their significant digits.

    Only some values are read. A grid under a subset is no finer than the true one, so that is safe.
    """
    first = len(ordered) // 2 if len(ordered) > 100 else 0
    evenly_spaced = np.linspace(first, len(ordered) - 1, 100).astype(int)
    values = np.unique(np.concatenate([ordered[evenly_spaced], ordered[-50:]]))
    parts = [f"{value:.{_DIGITS - 1}e}".split("e") for value in values]
    digits = max(len(mantissa.lstrip("-").replace(".", "").rstrip("0")) for mantissa, _ in parts)
    if digits >= _DIGITS - 1:
        return 0.0, None
    # As whole multiples of the finest place that is read, the values' differences have the step as their gcd.
    finest = min(int(exponent) for _, exponent in parts)
    whole = [int(mantissa.replace(".", "")) * 10 ** (int(exponent) - finest) for mantissa, exponent in parts]
    step = math.gcd(*(value - whole[0] for value in whole))
    return float(f"{step}e{finest - _DIGITS + 1}"), digits
