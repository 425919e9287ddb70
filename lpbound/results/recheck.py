"""A witness computed again from its ramps, in floats and without the solver."""

from __future__ import annotations

import math

import numpy as np

from lpbound.base.checks import Range, ends
from lpbound.certificate.certificate import Certificate
from lpbound.model.constraints import Ellipsoid, Moment
from lpbound.model.payoffs.payoff import Payoff
from lpbound.results.worst_case import WorstCase


def witness_fault(certificate: Certificate, worst: WorstCase, value: float, tolerance: float) -> str | None:
    """What keeps `worst` from fitting the tail and having `value`, to a relative tolerance; or None."""
    tail, k = certificate.tail, worst.order
    s, masses = np.array(worst.lengths, dtype=float), np.array(worst.masses)
    room = abs(tail.endpoint - tail.threshold) * (1 + tolerance)
    if len(s) != len(masses) or min([worst.escaped_moment, *masses]) < 0 or (s <= 0 if k else s < 0).any():
        return "its ramps are malformed"
    if s.max(initial=0) > room or (worst.escaped_moment and room < math.inf):
        return "it passes the endpoint"

    def meets(found: float, limits: Range | None, size: float = 0.0) -> bool:
        low, high = ends(limits)
        slack = tolerance * max([size, *(abs(end) for end in (low, high) if math.isfinite(end))])
        return limits is None or low - slack <= found <= high + slack

    def size(f: Payoff) -> float:
        """What rounding is relative to, when an expectation is near zero. The witness has no say in it."""
        bulk = tail.threshold + tail.direction * certificate.domain.scale * np.linspace(0, 8, 33)
        breaks = np.array([b for b in f.breakpoints if 0 < tail.direction * (b - tail.threshold) <= room])
        heights = np.abs(f(np.concatenate((bulk, breaks, (breaks[1:] + breaks[:-1]) / 2))))
        return 1e-2 * tail.mass_range[1] * float(heights[np.isfinite(heights)].max(initial=0))

    with np.errstate(all="ignore"):
        checks = {
            "mass": meets(masses.sum() + worst.escaped_mass, tail.mass_range),
            "density": meets(k * float(np.sum(masses / s)), tail.density),
            "slope": tail.slope is None
            or meets(k * (1 - k) * float(np.sum(masses / s / s)), (tail.slope, None)),
        }
        for name, moment in zip(tail.names, tail.moments, strict=True):
            found = np.array([worst.expect(f) for f in moment.functions])
            if isinstance(moment, Moment):
                checks[name] = meets(found[0], moment.value, size(moment.function))
            elif isinstance(moment, Ellipsoid):
                whitened = np.linalg.solve(np.linalg.cholesky(moment.covariance), found - moment.center)
                checks[name] = bool(np.linalg.norm(whitened) <= moment.radius * (1 + 100 * tolerance))
        if missed := [name for name, met in checks.items() if not met]:
            return f"it misses the constraint {missed[0]!r}"
        reached, height = worst.expect(certificate.payoff), size(certificate.payoff)
        if not meets(reached, value, height):
            return f"its value is {reached!r}, not {value!r}"
        inside = (None, certificate.value) if certificate.sense == "upper" else (certificate.value, None)
        if not meets(value, inside, height):
            return "its value lies beyond the bound"
    return None
