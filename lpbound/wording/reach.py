"""Why a sample leaves a quantile or a shortfall without an outer bound, and what would give it one."""

from __future__ import annotations

import math
from decimal import Decimal

from lpbound.base.numbers import outward
from lpbound.wording.remark import Remark, note

# A probability or a period is shown with this many digits.
_DIGITS = 3
#: The size of a sample that is needed is rounded up to this many digits.
SIZE_DIGITS = 2

NO_SHORTFALL = note(
    "No sample bounds the expected shortfall at any level, however many observations it has: "
    "the probability that it leaves beyond the most extreme one may lie arbitrarily far out."
)


def highest_level(escaping: float, size: int) -> Remark:
    """`escaping` is the probability that can lie arbitrarily far out."""
    # The step up keeps the level safe once it is read back as a float.
    probability = Decimal(outward(escaping + math.ulp(1.0), "upper", _DIGITS))
    if probability >= 1:
        return note(f"This sample of {size:,} observations bounds no quantile from this threshold.")
    return note(
        f"The highest level that this sample of {size:,} observations can bound is {1 - probability:f}, "
        f"which is exceeded by about one observation in {1 / float(probability):,.{0 if probability < 0.1 else 1}f}."
    )


def size_needed(level: float, size: int) -> Remark:
    return note(f"The level {level:.15g} needs about {size:,} observations.")


def longest_period(longest: float, asked: float, record: float | None) -> Remark:
    """In years. `record` is what the period that was asked for needs, if more data would help."""
    text = f"In years, the longest return period that this sample can bound is {outward(longest, 'lower', _DIGITS)}"
    if record is not None:
        text += f", and that of {asked:.10g} needs a record of about {outward(record, 'upper', SIZE_DIGITS)}"
    return note(f"{text}.")


def remedies(direction: int, *, shortfall: bool, has_index: bool, allows_index: bool) -> Remark:
    """A threshold `allows_index` if it has the sign of the tail's direction."""
    index = "a tail index above 1" if shortfall else "a larger tail index" if has_index else "a tail index"
    if not allows_index:
        index += f" from a {'positive' if direction > 0 else 'negative'} threshold"
    return note(
        f"Knowledge from elsewhere would make it finite: {index} (TailIndex, --tail-index), the most extreme value "
        "that is possible (endpoint, --endpoint), or a limit on the mean or a higher moment (Moment, --moment)."
    )
