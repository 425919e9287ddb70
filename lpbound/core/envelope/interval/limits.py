"""What a formula is worth at an end of its range, in floats, where one of its steps has no value there."""

from __future__ import annotations

import math

import numpy as np

from lpbound.base.numbers import to_float
from lpbound.core.envelope.types import Domain
from lpbound.core.payoffs.evaluation import evaluate
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff

# A limit counts as known if its range is no wider than this share of its size, or of 1.
_KNOWN = 1e-13
# Within a range of this share, as 1/log x has, the value in floats is taken if it fits.
_NEARLY_KNOWN = 1e-2
# A range that lies beyond this, and is not narrow, is that of a pole. The mildest is that of log x.
_LARGE = 10.0


def limits_at_ends(f: Payoff, domain: Domain) -> dict[float, float]:
    """By each such end, the limit that the interval proof would use. It is NaN if that is not one number.

    Floats cannot find it: they read 1/x at 0 by the sign of that zero, and take 1 to the power ∞ for 1.
    """
    if not isinstance(f, Formula):
        return {}
    ends = [to_float(x) for x in domain.inwards if not np.isfinite(evaluate(f.program, np.float64(x))).all()]
    if not ends:
        return {}
    from lpbound.core.envelope.interval.ranges import precision  # with these comes python-flint
    from lpbound.core.envelope.interval.taylor import Expander

    with precision():
        expander = Expander(f, domain)
        found = {x: tuple(map(float, expander.at(x))) for x in ends}
    return {x: _one_number(low, high, float(f(x))) for x, (low, high) in found.items()}


def _one_number(low: float, high: float, in_floats: float) -> float:
    size = max(1.0, min(abs(low), abs(high)))
    if high - low <= _KNOWN * size:
        return (low + high) / 2
    if high - low <= _NEARLY_KNOWN * size and low <= in_floats <= high:
        return in_floats
    return math.inf if low > _LARGE else -math.inf if high < -_LARGE else math.nan
