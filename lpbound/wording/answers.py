"""What is said beside the answers to a whole problem: their rate, their proof, and what they leave out."""

from __future__ import annotations

from collections.abc import Collection

from lpbound.base.checks import Proof
from lpbound.wording.bounds import PROOFS, TAIL_ONLY, weakest
from lpbound.wording.remark import Remark, assumption, note

# Each verdict of the closed form in words, from the gravest down.
_VERDICTS = {
    "conflict": "FAILED: the closed form conflicts with this result.",
    "undecided": "The closed form lies between the two proved sides, which are too far apart to check it.",
    "lp-exceeds": "The closed form, which is not the extreme for such a payoff, stays within the bounds.",
    "agree": "An independent closed form agrees.",
}
# Where something escapes to, by the side.
_INFINITIES = {"left": "minus infinity", "right": "infinity", "both": "both infinities"}

LOW_LEVEL = note("A level is the share inside the quantile. For the value that 1 in 200 passes, give 99.5%.")


def yearly_rate(per_year: float) -> Remark:
    return assumption(f"A year has {per_year:,.6g} observation{'' if per_year == 1 else 's'} on average.")


def part_left_out(side: str, *, all_zero: bool) -> Remark:
    """That the bounds leave out a part of the payoff, and what would bring it in."""
    remedy = "A threshold further in would cover more of it."
    if all_zero:
        other = "add --lower-tail" if side == "upper" else "leave out --lower-tail"
        remedy = f"The bounds are zero. Move the threshold, or for the other tail {other}."
    return note(f"{TAIL_ONLY} {remedy}")


def proof(kinds: Collection[Proof], escapes: list[Remark], verdicts: Collection[str | None]) -> Remark:
    """The weakest kind of proof, what escapes to infinity, and the gravest verdict of the closed form."""
    gravest = [words for verdict, words in _VERDICTS.items() if verdict in verdicts][:1]
    return note(" ".join([f"Proof: {PROOFS[weakest(kinds)]}.", *escapes, *gravest]))


def absolute_moment(function: str) -> str:
    return f"E[{function.removesuffix('^1')}]"


def escape(mass: float, moment: float, function: str, side: str) -> str:
    """A clause: so much probability escapes, or else so much of the expectation of this function."""
    lost = f"a probability of {mass:.3g}"
    if not mass:
        lost = f"a vanishing probability, which adds {moment:.3g} to {absolute_moment(function)},"
    return f"{lost} escapes to {_INFINITIES[side]}"


def approached(sense: str, when: str, quantity: str = "", in_all: int = 1) -> Remark:
    """Among several answers the `quantity` is named, and so is how many bounds are only approached `in_all`."""
    subject = f"The {sense} bound on {quantity}" if quantity else f"The {sense} bound"
    others = f"; in all, {in_all} of the bounds are only approached" if in_all > 1 else ""
    return note(f"{subject} is approached when {when}{others}.")
