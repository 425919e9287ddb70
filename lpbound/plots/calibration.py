"""What a sample was turned into, as one small table."""

from __future__ import annotations

import numpy as np

from lpbound.base.digits import outward
from lpbound.base.numbers import Range, ends, is_finite
from lpbound.core.facts.constraints.moment import Moment
from lpbound.core.facts.tail import TailFacts
from lpbound.data.data import SampleSource

# A reader can take in this many of the limits, each with this many digits.
_SHOWN, _DIGITS = 8, 3
HEADER = ("quantity", "at least", "at most", "in the sample")


def calibration_table(tail: TailFacts, source: SampleSource) -> tuple[str, list[tuple[str, ...]]]:
    """A sentence on the method, and the rows: the tail's own numbers, and some of the limits further out."""
    in_tail = tail.direction * source.sample >= tail.direction * float(tail.threshold)
    rows = [_row(f"P({tail.region})", tail.mass, float(in_tail.mean()))]
    if tail.density is not None:
        rows.append(_row("the density at the threshold", tail.density))
    if tail.slope is not None:
        rows.append(_row("its slope there", (tail.slope, None)))
    limits = [limit for limit in source.constraints if isinstance(limit, Moment)]
    positions = np.unique(np.linspace(0, len(limits) - 1, min(len(limits), _SHOWN)).round().astype(int))
    for limit in (limits[i] for i in positions):
        rows.append(_row(str(limit.name), limit.value, source.average(limit.function, tail, inside=True)))
    sentence = f"{source.promise} {int(in_tail.sum()):,} of the observations reach the threshold."
    if len(positions) < len(limits):
        sentence += (
            f" Here are {len(positions)} of the {len(limits)} limits beyond it; a certificate has them all."
        )
    return sentence, rows


def _row(quantity: str, limits: Range, seen: float | None = None) -> tuple[str, ...]:
    low, high = ends(limits)
    return (
        quantity,
        outward(float(low), "lower", _DIGITS) if is_finite(low) else "",
        outward(float(high), "upper", _DIGITS) if is_finite(high) else "",
        "" if seen is None else f"{seen:.{_DIGITS}g}",
    )
