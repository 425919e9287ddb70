"""A problem in words, with every digit."""

from __future__ import annotations

import math

from lpbound.base.checks import Range, ends
from lpbound.model.constraints import Ellipsoid, Moment
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.tail import SHAPES, TailFacts


def region(tail: TailFacts) -> str:
    return f"X {'>=' if tail.side == 'upper' else '<='} {tail.threshold!r}"


def quantity(payoff: Payoff, tail: TailFacts) -> str:
    return f"E[{payoff.label}; {region(tail)}]"


def shape_name(order: int) -> str:
    """An adjective for a density of order 1 or more."""
    return next((name for name, k in SHAPES.items() if k == order), f"{order}-monotone")


def shape(tail: TailFacts) -> str:
    form = f"has a {shape_name(tail.order)} density, moving outwards" if tail.order else "may have any shape"
    end = f", and ends by {tail.endpoint!r}" if math.isfinite(tail.endpoint) else ""
    return f"The tail {region(tail)} {form}{end}."


def constraints(tail: TailFacts) -> dict[str, str]:
    """Each constraint, by its name."""
    found = {"mass": f"P({region(tail)}) {_limits(tail.mass)}"}
    if tail.density is not None:
        found["density"] = f"The density at the threshold {_limits(tail.density)}"
    if tail.slope is not None:
        found["slope"] = f"Its outward slope at the threshold {_limits((tail.slope, None))}"
    for name, moment in zip(tail.names, tail.moments, strict=True):
        moments = ", ".join(quantity(f, tail) for f in moment.functions)
        if isinstance(moment, Moment):
            found[name] = f"{moments} {_limits(moment.value)}"
        elif isinstance(moment, Ellipsoid):
            size = f"radius {moment.radius!r} and covariance {moment.covariance}"
            found[name] = f"({moments}) is in the ellipsoid around {moment.center} with {size}"
        else:
            found[name] = f"({moments}) meets a joint constraint"
    return found


def _limits(value: Range) -> str:
    low, high = ends(value)
    if low == high:
        return f"is {low!r}"
    if math.isinf(low) != math.isinf(high):
        return f"is at most {high!r}" if math.isinf(low) else f"is at least {low!r}"
    return f"is from {low!r} to {high!r}"
