"""Whether samples, which are taken at floats, can see the outcomes of some facts."""

from __future__ import annotations

import math

from lpbound.base.errors import InputError
from lpbound.base.numbers import is_finite, round_down, round_up, to_float
from lpbound.core.facts.facts import Facts

# On a range of no more floats than this, a function's values at floats say little of its values between them.
_FEW_FLOATS = 1000


def check_visible_to_samples(facts: Facts) -> None:
    """Refuse a narrow support so far out that floats skip whole numbers, if it has outcomes that they skip."""
    low, high = facts.outcomes
    if not (is_finite(low) and is_finite(high)):
        return
    start, end = round_down(low), round_up(high)
    spacing = math.ulp(max(-start, end))
    is_narrow = spacing > 1 and 0 < end - start <= _FEW_FLOATS * spacing
    if is_narrow and (facts.integer or (start, end) != (low, high)):
        raise InputError(
            f"Near {to_float(low):.6g} floats lie {spacing:g} apart, so samples of a function would miss the "
            "outcomes of so narrow a support. Give a formula and leave prove out, or measure X from a nearer origin."
        )
