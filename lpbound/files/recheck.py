"""The witness of a version-1 certificate, computed again from its ramps in floats. That is no proof."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from lpbound.base.numbers import Range, ends
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.facts.constraints.protocol import CoupledConstraint
from lpbound.core.facts.tail import require_tail
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.problem import Coupling
from lpbound.core.results.worst_case import WorstCase

# The share of its size by which anything may be missed. Version 1 saved a witness only if it met a tenth of this.
_TOLERANCE = 1e-6
# A coupled constraint is met if the moments are inside once their own distance from it is cut by this share.
_CONIC_TOLERANCE = 1e-4
# An expectation near zero is measured against this share of the mass times the function's height.
_LEAST_SIZE = 1e-2


def witness_fault(certificate: Certificate, worst: WorstCase, value: float) -> str | None:
    """What keeps `worst` from fitting the tail and having `value`; or None."""
    tail, k = require_tail(certificate.tail), worst.order
    s, masses = np.array(worst.lengths, dtype=float), np.array(worst.masses)
    room = abs(float(tail.endpoint - tail.threshold)) * (1 + _TOLERANCE)
    if len(s) != len(masses) or min([worst.escaped_moment, *masses]) < 0 or (s <= 0 if k else s < 0).any():
        return "its ramps are malformed"
    if s.max(initial=0) > room or (worst.escaped_moment and room < math.inf):
        return "it passes the endpoint"

    with np.errstate(all="ignore"):
        met = {
            "mass": _meets(masses.sum() + worst.escaped_mass, tail.mass_range),
            "density": _meets(k * float(np.sum(masses / s)), tail.density),
            "slope": _meets(
                k * (1 - k) * float(np.sum(masses / s / s)),
                None if tail.slope is None else (tail.slope, None),
            ),
        }
        for name, moment in zip(tail.names, tail.moments, strict=True):
            found = [worst.expect(f) for f in moment.functions]
            if isinstance(moment, CoupledConstraint):
                met[name] = _nearly_inside(moment, found)
            else:
                rows = zip(found, moment.limits, moment.functions, strict=True)
                met[name] = all(_meets(m, limits, _size(f, certificate, room)) for m, limits, f in rows)
        for name in met:
            if not met[name]:
                return f"it misses the constraint {name!r}"
        reached, size = worst.expect(certificate.payoff), _size(certificate.payoff, certificate, room)
    if not _meets(reached, value, size):
        return f"its value is {reached!r}, not {value!r}"
    inside = (None, certificate.value) if certificate.sense == "upper" else (certificate.value, None)
    return None if _meets(value, inside, size) else "its value lies beyond the bound"


def _meets(found: float, limits: Range | None, size: float = 0.0) -> bool:
    low, high = map(float, ends(limits))
    slack = _TOLERANCE * max([size, *(abs(end) for end in (low, high) if math.isfinite(end))])
    return limits is None or low - slack <= found <= high + slack


def _size(f: Payoff, certificate: Certificate, room: float) -> float:
    """What rounding is relative to, when an expectation is near zero. The witness has no say in it."""
    tail = require_tail(certificate.tail)
    bulk = float(tail.threshold) + tail.direction * certificate.domains[0].scale * np.linspace(0, 8, 33)
    breaks = np.array([b for b in f.breakpoints if 0 < tail.direction * (b - tail.threshold) <= room])
    heights = np.abs(f(np.concatenate((bulk, breaks, (breaks[1:] + breaks[:-1]) / 2))))
    return _LEAST_SIZE * tail.mass_range[1] * float(heights[np.isfinite(heights)].max(initial=0))


def _nearly_inside(region: CoupledConstraint, moments: list[float]) -> bool:
    """Whether the moments lie in the set once they are drawn a little towards the middle of the box around it."""
    if not np.isfinite(moments).all():
        return False
    box = Coupling(region=region, rows=range(len(moments)), possible=region.limits).box
    drawn = []
    for moment, (low, high) in zip(moments, box, strict=True):
        middle = Fraction(high + low) / 2
        drawn.append(middle + (Fraction(moment) - middle) / Fraction(1 + _CONIC_TOLERANCE))
    return region.contains([(m, m) for m in drawn])
