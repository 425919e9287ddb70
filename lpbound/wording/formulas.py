"""Doubts about whether a formula means what was typed."""

from __future__ import annotations

from collections.abc import Iterable

from lpbound.wording.remark import Remark, doubt

PERCENT_ADVICE = "Write a percentage in brackets, as in (5%) - x, and a remainder with spaces, as in 5 % x."


def percent_is_remainder(label: str) -> Remark:
    return doubt(
        f"A % in {label!r} takes a remainder, since something follows it to divide by. {PERCENT_ADVICE}"
    )


def constant_hangs_on_rounding(label: str, remedy: str) -> Remark:
    return doubt(
        f"A constant in {label!r} hangs on how decimals round: each stands for its nearest float, "
        f"which gives another value. For the decimals as typed, write {remedy}."
    )


def value_hangs_on_rounding(label: str, point: str, name_of_point: str, remedies: Iterable[str]) -> Remark:
    """Empty and repeated `remedies` are left out."""
    to_write = " and ".join(dict.fromkeys(filter(None, remedies)))
    return doubt(
        f"The value of {label!r} at {point}, {name_of_point}, hangs on how decimals round: each stands for its "
        f"nearest float, which lies on the other side of a jump. For the decimals as typed, write {to_write}."
    )
