"""`Tail.from_data`: from observations to constraints with a confidence level."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from lpbound.base.checks import Floats, number, one_of, probability, whole_number
from lpbound.base.errors import InfeasibleError, InputError, LpboundWarning
from lpbound.calibration.observations import observations
from lpbound.calibration.order_statistics import Limits, sample_limits
from lpbound.calibration.rounding import Rounding, detect_rounding
from lpbound.engine.options import options_of
from lpbound.engine.solve import solve
from lpbound.model.numbers import Rational, round_up
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import constant
from lpbound.model.tail import AnyTail, TailFacts
from lpbound.model.wording import shape_name

# A payoff is evaluated on about this many observations at a time, which caps the memory that it takes.
_BLOCK_SIZE = 2**18
# A solve that only asks whether any tail fits needs no narrow gap.
_FEASIBILITY_RTOL = 1e-3


@dataclass(frozen=True, eq=False)
class SampleSource:
    """The sample behind a tail from `Tail.from_data`.

    Attributes
    ----------
    sample : numpy.ndarray
        A read-only copy of the observations, in their own order.
    confidence : float
        The probability that the true tail meets all the constraints.
    method : {"exact", "kde"}
        How the constraints were made.
    resolution : float
        The rounding step, given or detected, or 0.
    notes : tuple of str
        What was chosen, and why.

    Examples
    --------
    >>> import lpbound as lb
    >>> source = lb.Tail.from_data(lb.example_sample(), threshold=10).source
    >>> source.notes
    ('The values look rounded to 0.001; the bound allows for that.',)
    """

    sample: Floats = field(repr=False)
    confidence: float
    method: str
    resolution: float
    notes: tuple[str, ...]

    @property
    def promise(self) -> str:
        """The statistical statement, as opposed to the proof."""
        return (
            f"Statistical confidence {100 * self.confidence:.10g}%, by the {self.method} method, from "
            f"{len(self.sample):,} observations taken as independent. The proof covers the computation only. "
            "Probabilities and expectations are per observation."
        )

    @property
    def statements(self) -> tuple[str, ...]:
        """The `promise`, and then the `notes`."""
        return (self.promise, *self.notes)

    def body(self, payoff: Payoff, tail: TailFacts) -> float:
        """The part of the sample's average of the payoff that lies outside the tail.

        Parameters
        ----------
        payoff : Payoff
            The function whose expectation is wanted.
        tail : Tail
            The tail that came from this source.

        Returns
        -------
        float
            An estimate, with no confidence level. `Bound.body` reports it.
        """
        return self.average(payoff, tail, inside=False)

    def average(self, payoff: Payoff, tail: TailFacts, *, inside: bool) -> float:
        """The part of the sample's average of the payoff that lies inside, or outside, the tail.

        Parameters
        ----------
        payoff : Payoff
            The function whose expectation is wanted.
        tail : Tail
            The tail that came from this source.
        inside : bool
            Which part. An observation at the threshold is inside.

        Returns
        -------
        float
            The payoff's sum over that part, divided by the size of the whole sample.
        """
        threshold = float(tail.threshold)
        beyond = self.sample >= threshold if tail.side == "upper" else self.sample <= threshold
        part = self.sample[beyond if inside else ~beyond]
        blocks = np.array_split(part, 1 + len(self.sample) // _BLOCK_SIZE)
        total = sum(float(payoff.values(block).sum()) for block in blocks if len(block))
        return total / len(self.sample)


def tail_from_data(
    kind: type[AnyTail],
    sample: Any,
    threshold: Rational | None,
    confidence: float,
    method: str,
    seed: int,
    *,
    side: Literal["upper", "lower"],
    resolution: float | None,
    shape: str | int,
    endpoint: Rational,
) -> AnyTail:
    """See `Tail.from_data`."""
    confidence = probability(confidence, "confidence")
    method = one_of(method, "method", ("exact", "kde"))
    seed = whole_number(seed, "seed", 0, 2**64 - 1)
    side = one_of(side, "side", ("upper", "lower"))
    direction = 1 if side == "upper" else -1
    values = observations(sample)
    ordered = direction * values
    ordered.sort()
    rounding = _rounding(ordered, resolution)

    start = direction * _default_threshold(ordered) if threshold is None else threshold
    _check_endpoint(float(ordered[-1]), rounding.step, direction, number(endpoint, "endpoint", infinite=True))
    tail = kind(start, mass=(0.0, 1.0), shape=shape, endpoint=endpoint, side=side)
    reason = "it is where the outer tenth of the sample begins"
    if method == "kde":
        if resolution is not None:
            raise InputError("resolution applies only to the exact method: the kde method ignores rounding.")
        tail = _kernel_tail(tail, ordered, confidence, seed)
        notes = [
            "The kde method's confidence level is approximate, and far off where few values reach the threshold."
        ]
    else:
        limits = sample_limits(ordered, confidence, rounding)
        tail = limits.constrain(tail)
        conflict = _conflict(tail)
        if conflict is not None:
            tail, finding = _move_out(tail, limits, conflict, confidence, automatic=threshold is None)
            clause = finding[0].lower() + finding[1:].removesuffix(".")
            reason = f"{clause}, and not beyond this one"
        notes = _rounding_notes(rounding)

    count = len(ordered) - int(np.searchsorted(ordered, round_up(direction * tail.threshold)))
    if threshold is None:
        reached = f"{count:,} of {len(ordered):,} observations reach it"
        notes.insert(
            0, f"The threshold {float(tail.threshold):.10g} was chosen ({reached}) because {reason}."
        )
    elif count == 0 and method == "exact":
        notes.insert(0, "No observation reaches the threshold, so the sample only caps the tail's mass.")
    source = SampleSource(
        sample=values, confidence=confidence, method=method, resolution=rounding.step, notes=tuple(notes)
    )
    return replace(tail, source=source)


def _default_threshold(ordered: Floats) -> float:
    """Where the outer tenth of the sample begins.

    That lies past the inflection point of the normal, gamma and lognormal densities in common use,
    and the bound gains little from a lower threshold.
    """
    rank = max(len(ordered) // 10, 2)
    return float(ordered[-rank])


def _rounding(ordered: Floats, resolution: float | None) -> Rounding:
    if resolution is None:
        return detect_rounding(ordered)
    step = number(resolution, "resolution")
    if step < 0:
        raise InputError(f"resolution must not be negative, but is {step:g}.")
    return Rounding(step=step, given=True)


def _rounding_notes(rounding: Rounding) -> list[str]:
    if rounding.irregular:
        return ["Most values are tied, on no decimal grid; each may lie anywhere between its neighbours."]
    if not rounding.step:
        return []
    verb = "are" if rounding.given else "look"
    return [f"The values {verb} rounded to {rounding.step:.10g}; the bound allows for that."]


def _check_endpoint(outermost: float, step: float, direction: int, endpoint: float) -> None:
    if math.isfinite(endpoint) and outermost - step / 2 > direction * endpoint:
        raise InputError(
            f"The observation {direction * outermost:.10g} lies beyond the endpoint ({endpoint:.10g})."
        )


def _kernel_tail(tail: AnyTail, ordered: Floats, confidence: float, seed: int) -> AnyTail:
    from lpbound.calibration.kde import kde_intervals

    start = tail.direction * float(tail.threshold)
    if ordered[-1] < start:
        message = (
            "No observation reaches the threshold. The kde method then takes the tail for all but empty, and its "
            "upper bounds can be far too low. Use the exact method."
        )
        warnings.warn(message, LpboundWarning, stacklevel=4)
    found = kde_intervals(ordered, start, confidence, seed)
    tail = replace(
        tail,
        mass=found.mass,
        density=found.density if tail.order >= 1 else None,
        slope=found.slope if tail.order >= 2 else None,
    )
    error = _conflict(tail)
    if error is not None:
        raise InfeasibleError(
            f"No {shape_name(tail.order)} tail fits the kernel estimates at {float(tail.threshold):.10g}. "
            "Tied values, or a threshold at a peak, can cause that. "
            "Move the threshold, or use the exact method.",
            error.conflict,
            error.certificate,
        )
    return tail


def _conflict(tail: TailFacts) -> InfeasibleError | None:
    """The engine's proof that no tail of this shape meets the constraints, if it finds one."""
    if not tail.moments and tail.density is None:
        return None
    try:
        solve(constant(Fraction(0)), tail, "upper", options_of(tail, rtol=_FEASIBILITY_RTOL))
    except InfeasibleError as error:
        return error
    return None


def _move_out(
    tail: AnyTail, limits: Limits, error: InfeasibleError, confidence: float, *, automatic: bool
) -> tuple[AnyTail, str]:
    """The tail from the next order statistic at which the shape fits; an error if the user fixed the threshold."""
    kind = shape_name(tail.order) if tail.order else "possible"
    finding = (
        f"At {100 * confidence:.10g}% confidence, the sample contradicts a {kind} density "
        f"beyond {float(tail.threshold):.10g}."
    )
    start, end = tail.direction * tail.threshold, tail.direction * tail.endpoint
    further = (x for x in sorted({*limits.floors, *limits.caps}) if start < x < end)
    candidates = (limits.constrain(replace(tail, threshold=tail.direction * x)) for x in further)
    moved = next((candidate for candidate in candidates if _conflict(candidate) is None), None)
    if moved is None:
        advice = "No threshold short of the endpoint mends that: move the endpoint, or weaken the shape."
    elif automatic:
        where = float(moved.threshold)
        message = f"{finding} The threshold was moved to {where:.10g}; check that the shape holds there."
        warnings.warn(message, LpboundWarning, stacklevel=4)
        return moved, finding
    else:
        advice = f"It does not from threshold {moved.threshold!r} on. Use that, or a weaker shape."
    raise InfeasibleError(f"{finding} {advice}", error.conflict, error.certificate)
