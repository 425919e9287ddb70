"""A derivative from the right, with an estimate of its error."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lpbound.base.checks import Floats

# The relative rounding error allowed for in a value of the function.
_VALUE_ROUNDING = 2e-15
# The step is halved this many times, and at most this many differences are extrapolated together.
_HALVINGS, _MOST_ORDER = 28, 8
# The error of an extrapolation is taken to be this many times its distance from its neighbours in the table.
_SAFETY = 2.0


def right_derivative(
    f: Callable[[Floats], Floats], x: float, length: float, grain: float
) -> tuple[float, float]:
    """The derivative and its error, by Neville's extrapolation of differences to a step of zero.

    f changes over about `length`, and may round its argument by `grain`. The error is infinite if floats
    have too few points within that length.
    """
    longest = math.ldexp(0.5, math.frexp(length)[1])
    points = np.unique(x + longest * 0.5 ** np.arange(_HALVINGS))
    points = points[points > x]
    # These are the steps that floats took, which far from zero differ from those that were asked for.
    steps = points - x
    start, values = f(np.array([x])), f(points)
    estimates = (values - start) / steps
    rounding = 2 * (_VALUE_ROUNDING * np.maximum(start, values) + grain * np.abs(estimates)) / steps
    best, least_error = math.nan, math.inf
    for order in range(1, min(_MOST_ORDER, len(steps) - 1)):
        weight = steps[:-order] / (steps[order:] - steps[:-order])
        finer, coarser = estimates[:-1], estimates[1:]
        estimates = finer + weight * (finer - coarser)
        rounding = (1 + weight) * rounding[:-1] + weight * rounding[1:]
        # Two estimates can agree by chance, so each is compared with the order before and with longer steps.
        spread = np.maximum(np.abs(estimates - finer)[:-1], np.abs(np.diff(estimates)))
        errors = np.nan_to_num(_SAFETY * spread + rounding[:-1], nan=np.inf, posinf=np.inf)
        # Past the end of its support a density is flat, which says nothing of its slope at x.
        errors[~(values[order + 1 :] > 0)] = np.inf
        if errors.min() < least_error:
            best, least_error = float(estimates[errors.argmin()]), float(errors.min())
    return best, least_error
