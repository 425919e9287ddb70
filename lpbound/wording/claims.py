"""The verdict on a claimed inequality, in words."""

from __future__ import annotations

from lpbound.base.numbers import outward


def agreement(inequality: str, distance: float, *, is_proved: bool) -> str:
    """`distance` is that from the claim to the proved bound."""
    if is_proved:
        return f"The claim {inequality} is true and sharp."
    within = outward(distance, "upper", 1)
    return f"The claim {inequality} agrees with the sharp bound, and is proved to within {within}."


def verdict(inequality: str, verdict: str, *, improvement: float, reached: str | None, infinite: bool) -> str:
    """Any but "agree". `reached` is the value of a counterexample, if there is one."""
    subject = f"The claim {inequality}"
    if verdict == "valid" and improvement:
        return f"{subject} is true, but not sharp: it could be improved by about {improvement:.5g}."
    if verdict == "valid":
        return f"{subject} is true. Whether it is sharp could not be shown."
    if verdict == "undecided":
        return f"{subject} could be neither proved nor refuted."
    reasons = ["no finite bound holds"] if infinite else []
    reasons += [f"a distribution that fits reaches {reached}"] if reached else []
    return f"{subject} is FALSE: {', and '.join(reasons)}."


def on_part_only(whole: str) -> str:
    return f"That verdict is on the tail's part alone. It says nothing of a claim on the whole of {whole}."
