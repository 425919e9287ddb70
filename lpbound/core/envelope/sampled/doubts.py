"""What in the samples gives cause for doubt, each as a sentence that says what would help."""

from __future__ import annotations

from lpbound.core.envelope.failures import shown_at
from lpbound.core.envelope.probes import Probes, farthest
from lpbound.core.payoffs.payoff import Function, Payoff, caller_of


def sampling_doubts(probes: Probes) -> tuple[str, ...]:
    """Samples that are all equal, samples that are not finite, and a callable that means two things."""
    f, sampler, doubts = probes.f, probes.source.sampler, []
    declared = isinstance(f, Function) and bool(f.breaks)
    explained = declared or (sampler.paths.complete and bool(f.breakpoints))
    if probes.y.min() == probes.y.max() and not explained and probes.domain.start < probes.domain.end:
        doubts.append(
            f"Every sample of {f.label} is {probes.y[0]:.10g}, so a narrow feature may have been missed. "
            + _advice(f, "breakpoints= with the edges of each feature")
        )
    # Growth past the largest float hides nothing: that side is left unbounded, or to the declared bound.
    nearest_unseen = farthest(probes.domain) if probes.marks.max() < probes.overflow else probes.marks.max()
    if probes.overflow <= nearest_unseen and not probes.infinities and not has_bounds(f):
        doubts.append(
            f"{f.label} is not finite in floating point at {shown_at(f, probes.overflow)}, so what it does "
            "from there on was not seen. " + _advice(f, "bounds= with its range")
        )
    if any(isinstance(leaf.f, Function) and caller_of(leaf.f).inverts_bools for leaf in sampler.leaves):
        doubts.append(
            f"{f.label} gives other values for an array than for a Python float, whose values were used. "
            "There ~ makes -1 or -2 of a comparison: write np.logical_not, or give a formula."
        )
    return tuple(doubts)


def unsteady_average(f: Payoff) -> str:
    return (
        f"Far values of {f.label} are at odds with its average nearer in, so only its range was used there. "
        + _advice(f, "breakpoints= where it changes and bounds= with its range")
    )


def contradicted_limit(f: Payoff, mean: float) -> str:
    return (
        f"The samples of {f.label} average {mean:.10g}, which is at odds with its declared limit. "
        + _advice(f, "limit= with its true long-run average")
    )


def has_bounds(f: Payoff) -> bool:
    """Whether the user has bounded f on both sides."""
    return isinstance(f, Function) and f.bounds is not None and f.bounds[1] - f.bounds[0] < float("inf")


def _advice(f: Payoff, argument: str) -> str:
    if isinstance(f, Function):
        return f"Pass {argument} to lpbound.function, or give a formula."
    return "Pass prove=True to enclose the formula without sampling."
