"""`Tail.from_data`: from observations to constraints with a confidence level."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from lpbound.base.checks import Floats, number, one_of, probability, shown, whole_number
from lpbound.base.digits import percent
from lpbound.base.errors import InputError, LpboundWarning
from lpbound.base.numbers import Rational, round_up
from lpbound.core.facts.constraints.protocol import Constraint
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import AnyTail, TailFacts
from lpbound.core.payoffs.payoff import Payoff
from lpbound.data.calibration import Calibration
from lpbound.data.clusters import cluster_note
from lpbound.data.infinite import reach_in_years, why_infinite
from lpbound.data.observations import observations
from lpbound.data.piles import Pile, find_pile
from lpbound.data.rounding import Rounding, detect_rounding
from lpbound.data.threshold import Question, at_given_threshold, choose_threshold, default_threshold

# A payoff is evaluated on about this many observations at a time, which caps the memory that it takes.
_BLOCK_SIZE = 2**18
_KDE_NOTE = (
    "The kde method's confidence level is approximate, and far off where few values reach the threshold."
)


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
        The rounding step that was given or is allowed for in the tail, or 0.
    notes : tuple of str
        What was chosen, and why.
    constraints : tuple
        Those of the tail's `moments` that came from the sample.
    cap : float or None
        The value from which on the observations are treated as open-ended, if there is one.
    clustered : bool
        Whether the extremes come in clusters, so that the confidence level does not hold.
    usual_threshold : float or None
        Where the outer tenth of the sample begins, unless a threshold was given.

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
    constraints: tuple[Constraint, ...] = field(default=(), repr=False)
    cap: float | None = None
    clustered: bool = False
    usual_threshold: float | None = None

    @property
    def promise(self) -> str:
        """The statistical statement, as opposed to the proof."""
        means = "kernel estimates" if self.method == "kde" else "the order statistics"
        return (
            f"Statistical confidence {percent(self.confidence)}, from {means} of "
            f"{len(self.sample):,} observations taken as independent. The proof covers the computation only. "
            "Probabilities and expectations are per observation."
        )

    @property
    def statements(self) -> tuple[str, ...]:
        """The `promise`, and then the `notes`."""
        return (self.promise, *self.notes)

    def why_infinite(self, level: Rational, tail: Facts, *, shortfall: bool) -> tuple[str, ...]:
        """Why this sample leaves the quantile, or the shortfall, at a level without an outer bound."""
        return why_infinite(level, tail, shortfall=shortfall)

    def reach_in_years(self, period: Rational, tail: Facts, per_year: float) -> list[str]:
        """The same for a return level, in years."""
        return reach_in_years(period, tail, per_year)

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
    capped: bool | None,
    question: Question,
) -> AnyTail:
    """See `Tail.from_data`."""
    confidence = probability(confidence, "confidence")
    method = one_of(method, "method", ("exact", "kde"))
    seed = whole_number(seed, "seed", 0, 2**64 - 1)
    side = one_of(side, "side", ("upper", "lower"))
    if not isinstance(capped, bool | np.bool_ | None):
        raise InputError(f"capped must be True, False or None, not {shown(capped)}.")
    if method == "kde" and resolution is not None:
        raise InputError("resolution applies only to the exact method: the kde method ignores rounding.")
    direction = 1 if side == "upper" else -1
    values = observations(sample)
    ordered = direction * values
    clusters = cluster_note(ordered)
    ordered.sort()

    rounding = _rounding(ordered, resolution)
    pile = find_pile(ordered, rounding.resolution, capped)
    end = _outward_endpoint(endpoint, direction, float(ordered[-1]), rounding.step)
    calibration = Calibration(
        ordered=ordered,
        rounding=rounding,
        open_ranks=0 if pile is None else pile.open_ranks,
        confidence=confidence,
        method=method,
        seed=seed,
    )
    start = direction * default_threshold(ordered, end) if threshold is None else threshold
    blank = kind(start, mass=(0.0, 1.0), shape=shape, endpoint=endpoint, side=side)

    if clusters is not None:
        warnings.warn(clusters, LpboundWarning, stacklevel=3)
    if pile is not None and pile.stands_out and pile.value >= end and blank.order:
        warnings.warn(pile.note(direction, end, method), LpboundWarning, stacklevel=3)
    if method == "kde":
        _warn_of_blind_kernel(blank, ordered, pile)
    if threshold is None:
        choice = choose_threshold(blank, calibration, question)
        tail = choice.tail
        reached = f"{_exceedances(tail, ordered):,} of {len(ordered):,} observations reach it"
        chosen = f"The threshold {float(tail.threshold):.10g} was chosen ({reached}) because {choice.reason}."
        notes = [chosen, *choice.notes]
    else:
        tail, notes = at_given_threshold(blank, calibration), []
        if method == "exact" and not _exceedances(tail, ordered):
            notes.append("No observation reaches the threshold, so the sample only caps the tail's mass.")

    notes += [_KDE_NOTE] if method == "kde" else rounding.notes
    if pile is not None:
        notes.append(pile.note(direction, end, method))
    if clusters is not None:
        notes.append(clusters)
    source = SampleSource(
        sample=values,
        confidence=confidence,
        method=method,
        resolution=rounding.resolution,
        notes=tuple(notes),
        constraints=tuple(tail.moments),
        cap=None if pile is None else direction * pile.value,
        clustered=clusters is not None,
        usual_threshold=float(start) if threshold is None else None,
    )
    return replace(tail, source=source)


def _rounding(ordered: Floats, resolution: float | None) -> Rounding:
    if resolution is None:
        return detect_rounding(ordered)
    step = number(resolution, "resolution")
    if step < 0:
        raise InputError(f"resolution must not be negative, but is {step:g}.")
    return Rounding(step=step, given=True)


def _outward_endpoint(endpoint: Rational, direction: int, outermost: float, step: float) -> float:
    """The endpoint measured outwards, which no observation may pass by more than its rounding."""
    given = number(endpoint, "endpoint", infinite=True)
    if math.isinf(given):
        return math.inf
    if outermost - step / 2 > direction * given:
        raise InputError(
            f"The observation {direction * outermost:.10g} lies beyond the endpoint ({given:.10g})."
        )
    return direction * given


def _exceedances(tail: TailFacts, ordered: Floats) -> int:
    return len(ordered) - int(np.searchsorted(ordered, round_up(tail.direction * tail.threshold)))


def _warn_of_blind_kernel(tail: TailFacts, ordered: Floats, pile: Pile | None) -> None:
    if not _exceedances(tail, ordered):
        cause = "No observation reaches the threshold. The kde method then takes the tail for all but empty"
    elif pile is not None and tail.direction * tail.threshold >= pile.value:
        cause = (
            "The threshold lies at what may be a cap. The kde method then misses a part of the tail's mass"
        )
    else:
        return
    message = f"{cause}, and its upper bounds can be far too low. Use the default method."
    warnings.warn(message, LpboundWarning, stacklevel=4)
