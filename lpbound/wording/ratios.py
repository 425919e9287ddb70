"""Why a ratio or a conditional value has no bound, and what its bounds are over."""

from __future__ import annotations

from lpbound.wording.remark import Remark, assumption


def positive_denominator(denominator: str) -> Remark:
    return assumption(f"{denominator} is positive, as otherwise the question has no meaning.")


def outside_tail(label: str, region: str, *, known: bool) -> str:
    finding = "reaches outside" if known else "has a callable, which may reach outside"
    return (
        f"{label} {finding} the tail {region}, and nothing is known there. "
        "Keep the condition, or both parts of the ratio, within the tail, or move the threshold in."
    )


def negative_denominator(label: str) -> str:
    return (
        f"The denominator of {label} may be negative, and the ratio is unbounded where it passes zero. "
        "State a fact that keeps it from being negative."
    )


def zero_denominator(label: str, noun: str) -> str:
    return f"{label} has no meaning: in every {noun} that fits, its condition cannot occur or its denominator is zero."


def infinite(label: str) -> str:
    return (
        f"The bound on {label} is infinite: its denominator can be as near to zero as one likes, and the ratio "
        "then passes every number. A positive lower limit on the denominator (--moment) would prevent that."
    )


def no_bound(label: str, end: str) -> str:
    return (
        f"{label} could not be bounded, and may be infinite. A positive lower limit on the denominator (--moment), "
        f"or {end}, would help."
    )
