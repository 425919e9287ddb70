"""Where the true value of a rounded or tied observation can lie.

Rounding keeps the order, so the k-th largest recorded value is the rounded k-th largest true value. One
whole step on each side covers rounding up, down and to the nearest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats

# Values are read to this many digits, which hides noise such as that of 3 × 0.1.
_DIGITS = 13
# A grid explains a tie if another recorded value lies within this many of its steps.
_NEAR = 20


@dataclass(frozen=True)
class Rounding:
    """A grid `step` (0 for none) and a number of significant `digits`.

    `given` says that the user stated the step; `irregular`, that most values are tied and it does not explain why.
    """

    step: float
    digits: int | None = None
    given: bool = False
    irregular: bool = False

    def enclose(self, ordered: Floats, value: float) -> tuple[float, float]:
        """The least and the most that was recorded as `value`, one of the sorted sample `ordered`."""
        width = self.step
        if self.digits is not None and value:
            last_place = Decimal(repr(value)).adjusted() + 1 - self.digits
            width = max(width, float(f"1e{last_place}"))
        # Added as decimals, so that 0.2 + 0.1 is the same point as a recorded 0.3.
        exact_value, exact_width = Fraction(repr(value)), Fraction(repr(width))
        low = float(exact_value - exact_width)
        high = float(exact_value + exact_width)
        first = np.searchsorted(ordered, value, "left")
        after = np.searchsorted(ordered, value, "right")
        tied = after - first != 1
        if self.given or not (tied or self.irregular):
            return low, high
        # A tie off the grid (converted units, logarithms, heaping on round numbers) comes from some
        # coarser rounding, whose cell cannot reach past the neighbouring recorded values.
        below = float(ordered[first - 1]) if first else -math.inf
        above = float(ordered[after]) if after < len(ordered) else math.inf
        if not self.irregular and min(value - below, above - value) <= _NEAR * width:
            return low, high
        return min(low, below), max(high, above)


def detect_rounding(ordered: Floats) -> Rounding:
    """How the upper half of a sorted sample was rounded."""
    step, digits = _decimal_grid(ordered)
    gaps = np.diff(ordered[len(ordered) // 2 :])
    mostly_tied = 0 < 2 * np.count_nonzero(gaps) < len(gaps)
    irregular = mostly_tied and np.median(gaps[gaps > 0]) > _NEAR * step
    return Rounding(step=step, digits=digits, irregular=bool(irregular))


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
