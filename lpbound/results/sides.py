"""Checking and pairing the bounds that are to be shown or saved."""

from __future__ import annotations

from lpbound.base.checks import shown
from lpbound.base.errors import InputError
from lpbound.results.bound import Bound


def require_bound(bound: object, name: str) -> Bound:
    if not isinstance(bound, Bound):
        raise InputError(f"{name} must be a Bound, not {shown(bound)}.")
    return bound


def are_opposite(one: Bound, other: Bound) -> bool:
    """Whether these are the two sides of one problem."""
    return one.sense != other.sense and one.payoff == other.payoff and one.tail == other.tail


def require_sides(upper: object, lower: object) -> tuple[Bound, ...]:
    """One bound, or the two sides of one problem."""
    first = require_bound(upper, "upper")
    if lower is None:
        return (first,)
    second = require_bound(lower, "lower")
    if not are_opposite(first, second):
        raise InputError("upper and lower must be the two bounds on one payoff and one tail.")
    return first, second
