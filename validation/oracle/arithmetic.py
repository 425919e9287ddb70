"""Numbers of 80 digits, in a context of their own, so that other users of mpmath keep their precision."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import mpmath

# A float has 16 digits. The rest pay for rows in awkward units, and for columns that nearly coincide.
DIGITS = 80
# These narrow a ratio of 1e45 between the ends to 1 + 1e-22. The height of a peak errs by the square of that.
BISECTIONS = 80

mp = mpmath.mp.clone()
mp.dps = DIGITS

Real: TypeAlias = mp.mpf


def bisect(function: Callable[[Real], Real], low: Real, high: Real) -> Real:
    """Where the function changes sign between two positive numbers, which may be orders of magnitude apart."""
    starts_negative = function(low) < 0
    for _ in range(BISECTIONS):
        middle = mp.sqrt(low * high)
        if (function(middle) < 0) == starts_negative:
            low = middle
        else:
            high = middle
    return low
