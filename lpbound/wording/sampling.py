"""What an envelope assumes, why it is loose, and what in its samples gives cause for doubt.

`label` names the function, and a `distance` is measured from the threshold. Each doubt ends by saying what would
help, which depends on whether the function is a callable or a formula.
"""

from __future__ import annotations

from typing import Literal, TypeAlias

from lpbound.wording.remark import Remark, assumption, doubt, note

#: What encloses a function beyond the horizon of its envelope.
Basis: TypeAlias = Literal["range", "growth", "range or growth", "average"]

_BASES: dict[Basis, str] = {
    "range": "its range",
    "growth": "its rate of growth",
    "range or growth": "its range or its rate of growth",
    "average": "its average and the size of its oscillation",
}


def no_narrow_feature(label: str) -> Remark:
    return assumption(f"{label} was sampled, and has no feature so narrow that every sample missed it.")


def known_at_points(label: str) -> Remark:
    return assumption(f"{label} is what it returned at each point of the support.")


def unchanged_past_overflow(label: str, distance: float) -> Remark:
    return assumption(
        f"{label} overflows floating point {distance:.3g} past the threshold, "
        "and carries on from there as it did before."
    )


def keeps_its_growth(label: str) -> Remark:
    return assumption(f"{label} keeps to the rate of growth that its farthest samples show.")


def keeps_its_range(label: str, low: float, high: float) -> Remark:
    return assumption(f"Far out, {label} stays between {low:.10g} and {high:.10g}.")


def keeps_its_average(label: str, average: float, radius: float, *, declared: bool) -> Remark:
    source = "as declared" if declared else "as estimated from samples"
    return assumption(f"{label} keeps oscillating about the average {average:.10g} ± {radius:.2g}, {source}.")


def loosely_enclosed(label: str, distance: float, basis: Basis) -> Remark:
    return note(
        f"{label} is enclosed only loosely from {distance:.3g} past the threshold, by {_BASES[basis]}."
    )


def noisy_values(label: str) -> Remark:
    return note(f"Rounding errors in the values of {label} limit the accuracy.")


def equal_samples(label: str, value: float, *, is_callable: bool) -> Remark:
    advice = _advice("breakpoints= with the edges of each feature", is_callable)
    return doubt(
        f"Every sample of {label} is {value:.10g}, so a narrow feature may have been missed. {advice}"
    )


def unseen_past_overflow(label: str, point: str, *, is_callable: bool) -> Remark:
    advice = _advice("bounds= with its range", is_callable)
    return doubt(
        f"{label} is not finite in floating point at {point}, so what it does from there on was not seen. {advice}"
    )


def inverted_bools(label: str) -> Remark:
    return doubt(
        f"{label} gives other values for an array than for a Python float, whose values were used. "
        "There ~ makes -1 or -2 of a comparison: write np.logical_not, or give a formula."
    )


def unsteady_average(label: str, *, is_callable: bool) -> Remark:
    advice = _advice("breakpoints= where it changes and bounds= with its range", is_callable)
    return doubt(
        f"Far values of {label} are at odds with its average nearer in, so only its range was used there. {advice}"
    )


def contradicted_limit(label: str, average: float) -> Remark:
    advice = _advice("limit= with its true long-run average", is_callable=True)
    return doubt(
        f"The samples of {label} average {average:.10g}, which is at odds with its declared limit. {advice}"
    )


def _advice(argument: str, is_callable: bool) -> str:
    if is_callable:
        return f"Pass {argument} to lpbound.function, or give a formula."
    return "Pass prove=True to enclose the formula without sampling."
