"""What a result says of its payoff: whether it is an event, whether a tail leaves out a part, and how it is written."""

from __future__ import annotations

import math
import re
from bisect import bisect_left, bisect_right
from fractions import Fraction

import numpy as np

from lpbound.base.numbers import Rational
from lpbound.core.payoffs.formula import Formula, text_of
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise, layer
from lpbound.core.payoffs.program import COMPARISONS, Step, walk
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


def parts_of(payoff: Payoff) -> tuple[Payoff, ...]:
    """The functions of x that it is made of: itself, or a ratio's numerator and denominator."""
    return (payoff.numerator, payoff.denominator) if isinstance(payoff, Ratio) else (payoff,)


def extent_of_layer(payoff: Payoff) -> tuple[Rational, Rational] | None:
    """Its attachment and its top, which may be infinite, if it is a layer however it was written."""
    if not isinstance(payoff, Piecewise) or len(payoff.breaks) > 2:
        return None
    attachment = payoff.breaks[0]
    top: Rational = payoff.breaks[1] if len(payoff.breaks) == 2 else math.inf
    same = layer(attachment, top - attachment)
    is_same = all(getattr(payoff, part) == getattr(same, part) for part in ("left", "pieces", "points"))
    return (attachment, top) if is_same else None


def is_level_from(payoff: Payoff, start: float) -> bool:
    """Whether it is known to have one value at `start` and everywhere to the right."""
    if not isinstance(payoff, Piecewise):
        return False
    beyond = payoff.beyond(start)
    heights = {*beyond.points, *(piece[0] if piece else 0 for piece in beyond.pieces)}
    return len(heights) == 1 and all(len(piece) <= 1 for piece in beyond.pieces)


def is_nonzero_outside(payoff: Payoff, threshold: Rational, direction: int) -> bool | None:
    """Whether the payoff is other than zero short of the threshold. A formula is sampled; a callable is left alone."""
    if isinstance(payoff, Ratio):
        parts = {is_nonzero_outside(f, threshold, direction) for f in parts_of(payoff)}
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


def is_surely_zero_outside(payoff: Payoff, threshold: Rational, direction: int) -> bool:
    """Whether that follows from its piecewise polynomial parts. Samples could miss a narrow feature."""
    if not isinstance(payoff, Formula):
        return isinstance(payoff, Piecewise) and not is_nonzero_outside(payoff, threshold, direction)
    polynomials = payoff.polynomial_steps

    def is_zero(step: Step, operands: list[bool], earlier: list[bool]) -> bool:
        if (exact := polynomials[len(earlier)]) is not None:
            return not is_nonzero_outside(exact, threshold, direction)
        if step.op == "where":
            return (operands[0] or operands[1]) and operands[2]
        if step.op in ("*", "/"):
            return operands[0] or (step.op == "*" and operands[1])
        return step.op in ("+", "-", "neg", "abs", "min", "max", "sqrt") and all(operands)

    return walk(payoff.program, is_zero)[-1]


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
