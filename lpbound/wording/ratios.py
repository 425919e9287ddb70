"""Why a ratio or a conditional value has no bound, and what its bounds are over."""

from __future__ import annotations

from lpbound.wording.remark import Remark, assumption


def positive_denominator(denominator: str) -> Remark:
    return assumption(f"{denominator} is positive, as otherwise the question has no meaning.")


def outside_tail(label: str, region: str, *, known: bool) -> str:
    if known:
        return (
            f"{label} reaches outside the tail {region}, and nothing is known there. "
            "Keep the condition, or both parts of the ratio, within the tail, or move the threshold in."
        )
    return (
        f"{label} may reach outside the tail {region}, where nothing is known. Write it as a formula that says "
        f"otherwise: start the condition with '{region} and', or multiply both parts by ({region})."
    )


def negative_denominator(label: str) -> str:
    return (
        f"The denominator of {label} may be negative, and a ratio is bounded only where it is positive. "
        "State a fact that keeps it from being negative, or change the sign of both parts."
    )


def zero_denominator(label: str, noun: str) -> str:
    return f"{label} has no meaning: in every {noun} that fits, its condition cannot occur or its denominator is zero."


def infinite(label: str, *, shown: bool) -> str:
    finding = f"The bound on {label} is infinite" if shown else f"{label} could not be bounded"
    return (
        f"{finding}: its denominator can be as near to zero as one likes, and the ratio then passes every number. "
        "A positive lower limit on the denominator (--moment) would prevent that."
    )


def no_bound(label: str, *, is_exact: bool) -> str:
    advice = "" if is_exact else " So may a condition with rational ends, such as X > 25 for sqrt(X) > 5."
    return (
        f"{label} could not be bounded, and may be infinite. "
        f"A positive lower limit on the denominator (--moment) may help.{advice}"
    )
