"""Whether a bound on the tail leaves out part of a payoff."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from fractions import Fraction

import numpy as np

from lpbound.model.payoffs.formula import Formula
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import Piecewise

_STEPS = np.outer([-1, 1], np.geomspace(1e-12, 1e12, 500)).ravel()


def pays_outside(payoff: Payoff, threshold: float, direction: int) -> bool | None:
    """Whether the payoff is other than zero short of the threshold. A formula is sampled; a callable is left alone."""
    if isinstance(payoff, Piecewise):
        if direction > 0:
            i = bisect_left(payoff.breaks, Fraction(threshold))
            return bool(payoff.left) or any(payoff.pieces[:i]) or any(payoff.points[:i])
        i = bisect_right(payoff.breaks, Fraction(threshold))
        return any((payoff.left, *payoff.pieces)[i:]) or any(payoff.points[i:])
    if not isinstance(payoff, Formula):
        return None
    marks = np.array([threshold, *payoff.breakpoints])
    with np.errstate(all="ignore"):
        x = (marks[:, None] + _STEPS * (np.abs(marks).max() or 1)).ravel()
    return bool(np.nan_to_num(payoff(x[x < threshold if direction > 0 else x > threshold])).any())
