"""Why a sample's tail begins where it does, and what is lost by that."""

from __future__ import annotations

from lpbound.base.numbers import percent
from lpbound.wording.grammar import capitalised
from lpbound.wording.remark import Remark, doubt, note

#: The reason for the default threshold.
USUAL = "it is where the outer tenth of the sample begins"
#: The obstacle to moving in from a threshold that had to move out.
CONTRADICTED = "the sample contradicts the shape there"

NOT_REACHED = note("No observation reaches the threshold, so the sample only caps the tail's mass.")

PINNED = note(
    "A moment is over the tail, so its meaning depends on the threshold, which therefore does not follow the "
    "question. With a moment it is best to give the threshold too."
)


def chosen(threshold: float, exceedances: int, size: int, reason: str) -> Remark:
    reached = f"{exceedances:,} of {size:,} observations reach it"
    return note(f"The threshold {threshold:.10g} was chosen ({reached}) because {reason}.")


def contradiction(confidence: float, shape: str, threshold: float) -> str:
    """A clause, for `moved_out`, for `past_contradiction` and for the error."""
    return f"at {percent(confidence)} confidence, the sample contradicts a {shape} density beyond {threshold:.10g}"


def past_contradiction(finding: str) -> str:
    """The reason for a threshold that moved out."""
    return f"{finding}, and not beyond this one"


def moved_out(finding: str, threshold: float) -> Remark:
    return doubt(
        f"{capitalised(finding)}. The threshold was moved to {threshold:.10g}; check that the shape holds there."
    )


def moved_in(usual: float, shape: str | None) -> Remark:
    moved = f"It was moved in from {usual:.10g}, where the outer tenth of the sample begins."
    if shape is None:
        return note(moved)
    return note(
        f"{moved} That assumes a {shape} density over more of the range, "
        "which the sample does not contradict but cannot confirm."
    )


def reason_and_obstacle(subject: str, *, ruled_out: float | None, past_median: bool) -> tuple[str, str]:
    """Why a threshold moved in as far as it did for `subject`, and why no further.

    `ruled_out` is the threshold that was wanted, if the sample speaks against the shape from there on.
    """
    if ruled_out is not None:
        reason = f"it is as near as the sample allows to what {subject} needs"
        return reason, f"the sample speaks against the shape from {ruled_out:.10g} on"
    if past_median:
        reason = f"it is the sample's median, and {subject} reaches far into the body"
        return reason, "a default never passes the sample's median"
    return f"{subject} needs it that far in", "the kernel estimates leave too little mass beyond it"


def too_far_out(obstacle: str, subject: str, affected: int, *, is_quantile: bool) -> Remark:
    """`subject` is the first of the payoffs and quantiles that are affected."""
    loss = f"the bounds leave out a part of {subject}"
    if is_quantile:
        loss = f"{subject} may lie short of the threshold"
    others = f" In all, {affected:,} of the payoffs and quantiles are affected." if affected > 1 else ""
    return note(f"The threshold could not move further in, because {obstacle}. So {loss}.{others}")
