"""What a result says of its payoff: whether it is an event, whether a tail leaves out a part, and how it is written."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from fractions import Fraction

import numpy as np

from lpbound.base.numbers import Rational
from lpbound.core.payoffs.formula import Formula, text_of
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.program import COMPARISONS
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.payoffs.tokens import without_wrappers

# A formula is sampled at these distances from the threshold and from each breakpoint, in units of the largest.
_OFFSETS = np.outer([-1, 1], np.geomspace(1e-12, 1e12, 500)).ravel()


def is_event(payoff: Payoff) -> bool:
    """Whether the payoff is known to take only the values 0 and 1."""
    if isinstance(payoff, Formula):
        return payoff.program[-1].op in COMPARISONS
    if not isinstance(payoff, Piecewise) or payoff.degree:
        return False
    constants = {c for piece in (payoff.left, *payoff.pieces) for c in piece}
    return constants | set(payoff.points) <= {0, 1}


def is_nonzero_outside(payoff: Payoff, threshold: Rational, direction: int) -> bool | None:
    """Whether the payoff is other than zero short of the threshold. A formula is sampled; a callable is left alone."""
    if isinstance(payoff, Ratio):
        parts = {is_nonzero_outside(f, threshold, direction) for f in (payoff.numerator, payoff.denominator)}
        return True if True in parts else None if None in parts else False
    if isinstance(payoff, Piecewise):
        return _piecewise_is_nonzero_outside(payoff, Fraction(threshold), direction)
    if not isinstance(payoff, Formula):
        return None
    threshold = float(threshold)
    centres = np.array([threshold, *payoff.breakpoints])
    unit = np.abs(centres).max() or 1
    with np.errstate(all="ignore"):
        x = (centres[:, None] + _OFFSETS * unit).ravel()
    outside = x < threshold if direction > 0 else x > threshold
    values = np.nan_to_num(payoff(x[outside]))
    return bool(values.any())


def _piecewise_is_nonzero_outside(payoff: Piecewise, threshold: Fraction, direction: int) -> bool:
    # Piece i lies to the left of break i, and the last one to the right of them all.
    pieces = (payoff.left, *payoff.pieces)
    if direction > 0:
        breaks_below = bisect_left(payoff.breaks, threshold)
        return any(pieces[: breaks_below + 1]) or any(payoff.points[:breaks_below])
    first_above = bisect_right(payoff.breaks, threshold)
    return any(pieces[first_above:]) or any(payoff.points[first_above:])


def plain_label(payoff: Payoff) -> str:
    """The function of x, without any P(...) or E[...] that was typed around it."""
    whole = re.fullmatch(r"(?:P|Pr|E) ?[(\[]([^()\[\]]*)[)\]]", payoff.label)
    return whole[1] if whole else without_wrappers(payoff.label)


def expectation_of(payoff: Payoff) -> str:
    """Over the whole distribution, as people say it: "P(X > 100)" or "E[min(x, 5)]"."""
    label = payoff.label
    if without_wrappers(label) != label:
        return label
    if is_event(payoff) and re.search("[<>=≤≥]", label) and text_of(payoff) is not None:
        return f"P({re.sub(r'(?<![A-Za-z])x(?![A-Za-z])', 'X', label)})"
    return f"E[{label}]"
