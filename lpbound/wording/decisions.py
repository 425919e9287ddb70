"""What is said of a decision: what it guarantees, and what was not proved."""

from __future__ import annotations

from lpbound.base.numbers import written
from lpbound.wording.remark import Remark, doubt, note

BODY_COUNTS = note(
    "The decision weighs the whole expectation. The part outside the tail is taken from the distribution or the "
    "sample, so the total is an estimate: only the tail's part is proved."
)
BODY_LEFT_OUT = doubt(
    "The payoff is not known to be zero outside the tail, and nothing is known there. So the decision is the best "
    "for the tail's part alone. Make the tail from a distribution or a sample, or describe the whole distribution."
)


def searched(count: int, low: float, high: float) -> Remark:
    return note(
        f"The bound at this q is proved. That no other q does better is not: {count} values from {written(low)} to "
        f"{written(high)} were searched."
    )


def at_end(q: float) -> Remark:
    return doubt(f"q = {written(q)} lies at an end of its range. A wider range may hold a better decision.")


def no_guarantee(count: int) -> Remark:
    return note(f"At {count} of the values that were searched, no finite bound was found.")


def headline(q: float, objective: str, *, is_cost: bool) -> str:
    aim = "least" if is_cost else "greatest"
    return f"The best decision found is q = {written(q)}, where the worst case of {objective} is {aim}."
