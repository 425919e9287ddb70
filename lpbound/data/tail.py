"""The public `Tail`: the facts of the model, with the constructors that calibrate them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from lpbound.base import limits
from lpbound.base.checks import number, one_of, probability, shown, whole_number
from lpbound.base.errors import InputError, LpboundWarning
from lpbound.base.numbers import Rational
from lpbound.core.facts.tail import Shape, TailFacts
from lpbound.core.payoffs.formula import PayoffLike
from lpbound.data.calibration import Calibration
from lpbound.data.clusters import cluster_note
from lpbound.data.distribution import DistributionSource, tail_from_distribution
from lpbound.data.observations import observations
from lpbound.data.ordered import Ordered
from lpbound.data.piles import Pile, find_limits, find_pile
from lpbound.data.review import Review
from lpbound.data.rounding import Rounding, detect_rounding
from lpbound.data.source import SampleSource
from lpbound.data.threshold import Question, at_given_threshold, choose_threshold, default_threshold
from lpbound.wording import samples as wording


class Tail(TailFacts):
    """What is known about X from `threshold` on.

    State the numbers yourself, or get them from `Tail.from_data` or `Tail.from_distribution`.
    A tail is frozen, and has its parameters as attributes.

    Parameters
    ----------
    threshold : float
        Where the tail begins.
    mass : float or (low, high)
        P(X ≥ threshold). None leaves an end of a range open.
    density : float or (low, high), optional
        The density at the threshold. It needs a shape other than "any".
    slope : float, optional
        The steepest slope that the density may have at the threshold, so it is not positive.
        It needs the shape "convex", or an integer of 2 or more.
    shape : {"convex", "decreasing", "any"} or int, default "convex"
        The shape of the density; an integer k means k-monotone. It holds on the whole half-line,
        on which the density is zero beyond `endpoint`.
    endpoint : float, optional
        The most extreme value that X can take. By default there is none.
    moments : sequence of Moment, Ellipsoid or Joint, optional
        Further constraints, on expectations over the tail.
    side : {"upper", "lower"}, default "upper"
        With "lower" the tail is X ≤ threshold. Payoffs, moments and `endpoint` stay in terms of X;
        `slope` and `shape` describe the density moving outwards, to the left.
    source : SampleSource or DistributionSource, optional
        Where the numbers came from. `from_data` and `from_distribution` set it.

    Raises
    ------
    InputError
        If an argument is malformed, or has no meaning with this shape. Numbers that contradict one
        another are found only when a bound is asked for, and raise `InfeasibleError` then.

    Examples
    --------
    The largest P(1 < X < 2) under a convex density that starts as exp(−x) does:

    >>> import lpbound as lb
    >>> tail = lb.Tail(threshold=0, mass=1, density=1, slope=-1)
    >>> round(lb.upper_bound("1 < x < 2", tail).value, 4)
    0.309

    Markov's inequality, from a mean and no shape:

    >>> tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1)])
    >>> round(lb.upper_bound("x >= 4", tail).value, 4)
    0.25
    """

    # With these as its own, it is this class that a certificate's tail is read as.
    KEYS = TailFacts.KEYS

    @classmethod
    def from_distribution(cls, dist: Any, threshold: Rational) -> TailOfDistribution:
        """The convex upper tail with the mass, density and slope of a SciPy distribution at `threshold`.

        Parameters
        ----------
        dist : continuous SciPy distribution
            With its parameters, such as `scipy.stats.lognorm(s=0.5)` or `scipy.stats.Normal()`.
        threshold : float
            Where the tail begins.

        Returns
        -------
        Tail
            Its `source` is a `DistributionSource`. The slope is found by numerical differentiation.

        Raises
        ------
        InputError
            If `dist` is not such a distribution, has no mass beyond the threshold, or has a density
            there that is zero, infinite or rising.

        Warns
        -----
        LpboundWarning
            If the density is seen not to be convex beyond the threshold.

        Examples
        --------
        >>> import lpbound as lb
        >>> from scipy.stats import expon
        >>> tail = lb.Tail.from_distribution(expon(), threshold=1)
        >>> round(tail.mass, 4), round(tail.density, 4), round(tail.slope, 4)
        (0.3679, 0.3679, -0.3679)
        """
        return cast(TailOfDistribution, tail_from_distribution(cls, dist, threshold))

    @classmethod
    def from_data(
        cls,
        sample: Any,
        threshold: Rational | None = None,
        confidence: float = 0.95,
        method: Literal["exact", "kde"] = "exact",
        seed: int = 0,
        *,
        side: Literal["upper", "lower"] = "upper",
        resolution: float | None = None,
        shape: Shape = "convex",
        endpoint: Rational = math.inf,
        capped: bool | None = None,
        payoffs: Iterable[PayoffLike] | PayoffLike = (),
        levels: Iterable[Rational] | Rational = (),
        counts: Any = None,
    ) -> TailOfSample:
        """Constraints that the true tail meets with probability `confidence`.

        Parameters
        ----------
        sample : array_like
            One column of independent observations, with none missing.
        threshold : float, optional
            Where the tail begins. By default, where the outer tenth of the sample begins, or further
            in if `payoffs` or `levels` need that.
        confidence : float, default 0.95
            The probability that all the constraints hold together.
        method : {"exact", "kde"}, default "exact"
            "exact" uses order statistics, and its level holds at every sample size. "kde" bootstraps
            kernel estimates, and its level is approximate.
        seed : int, default 0
            For the bootstrap of "kde".
        side : {"upper", "lower"}, default "upper"
            With "lower" the tail is X ≤ threshold.
        resolution : float, optional
            The step to which the values were rounded, or 0 for none. By default it is detected.
            For "exact" only.
        shape : {"convex", "decreasing", "any"} or int, default "convex"
            The shape that the density is assumed to have beyond the threshold.
        endpoint : float, optional
            The most extreme value that X can take. By default there is none.
        capped : bool, optional
            Whether the most extreme value may stand for more extreme ones, as a policy limit does. By
            default it is taken to if it occurs more than once or is a strikingly round number, and so is
            a large pile just short of it. Only "exact" allows for a cap.
        payoffs : sequence of Payoff, str or callable, optional
            What the tail is wanted for. A default threshold moves in to where the first of them starts
            to be other than zero, but not past the sample's median, nor to where the sample contradicts
            `shape`. A given `threshold` never moves.
        levels : sequence of float, optional
            The levels of the quantiles that are wanted. A default threshold moves in, within the same
            limits, until their bounds on the side of the body are finite.
        counts : array_like, optional
            How often each value of `sample` was observed, as whole numbers. The result is that of the long form.

        Returns
        -------
        Tail
            Its `source` is a `SampleSource`, whose `notes` say what was chosen and why.

        Raises
        ------
        InputError
            If an argument is malformed, the sample has fewer than two different values, or an
            observation lies beyond `endpoint`.
        InfeasibleError
            If the sample contradicts `shape` beyond the threshold.

        Warns
        -----
        LpboundWarning
            If the extremes come in clusters, if a default threshold had to move out for the shape to
            fit, if values pile up on `endpoint` or at several limits, or if no observation lies beyond the
            threshold of "kde".

        Examples
        --------
        >>> import lpbound as lb
        >>> tail = lb.Tail.from_data(lb.example_sample(), threshold=10)
        >>> [round(end, 3) for end in tail.mass]
        [0.046, 0.152]
        >>> round(lb.upper_bound("x > 50", tail).value, 4)
        0.0029

        The default threshold follows the question:

        >>> lb.Tail.from_data(lb.example_sample()).threshold
        9.667
        >>> lb.Tail.from_data(lb.example_sample(), payoffs=["x > 5"]).threshold
        5.0
        """
        question = Question.of(payoffs, levels)
        confidence = probability(confidence, "confidence")
        method = one_of(method, "method", ("exact", "kde"))
        seed = whole_number(seed, "seed", 0, 2**64 - 1)
        side = one_of(side, "side", ("upper", "lower"))
        if not isinstance(capped, bool | np.bool_ | None):
            raise InputError(f"capped must be True, False or None, not {shown(capped)}.")
        if method == "kde" and resolution is not None:
            raise InputError("resolution applies only to the exact method: the kde method ignores rounding.")
        direction = 1 if side == "upper" else -1
        values, counts = observations(sample, counts)
        clusters = cluster_note(direction * values) if counts is None else None
        ordered = Ordered.of(values, counts, direction)
        if method == "kde" and counts is not None and len(ordered) > limits.WRITTEN_OUT:
            raise InputError(f"The kde method takes counts that add up to {limits.WRITTEN_OUT:,} at most.")

        piles_at_limits = find_limits(ordered) if resolution is None and (capped is None or capped) else []
        rounding = _rounding(ordered, resolution, piles_at_limits)
        pile = find_pile(ordered, rounding.resolution, capped)
        end = _outward_endpoint(endpoint, direction, ordered[-1], rounding.step)
        calibration = Calibration(
            ordered=ordered,
            rounding=rounding,
            open_ranks=0 if pile is None else pile.open_ranks,
            confidence=confidence,
            method=method,
            seed=seed,
        )
        start = direction * default_threshold(ordered, end) if threshold is None else threshold
        blank = cls(start, mass=(0.0, 1.0), shape=shape, endpoint=endpoint, side=side)

        at_limits = (
            wording.policy_limits([direction * x for x in piles_at_limits]) if piles_at_limits else None
        )
        doubts = [doubt for doubt in (at_limits, clusters) if doubt is not None]
        for doubt in doubts:
            warnings.warn(doubt, LpboundWarning, stacklevel=2)
        if pile is not None and pile.stands_out and pile.value >= end and blank.order:
            warnings.warn(pile.note(direction, end, method), LpboundWarning, stacklevel=2)
        if method == "kde":
            _warn_of_blind_kernel(blank, calibration, pile)
        if threshold is None:
            tail, notes = choose_threshold(blank, calibration, question)
        else:
            tail, notes = at_given_threshold(blank, calibration)

        notes += [wording.APPROXIMATE_LEVEL] if method == "kde" else rounding.notes
        if pile is not None:
            notes.append(pile.note(direction, end, method))
        notes += doubts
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
            counts=counts,
            review=Review(calibration, tuple(tail.moments), pile, piles_at_limits),
        )
        return cast(TailOfSample, replace(tail, source=source))


# These tell a type checker which kind of `source` a tail has. At run time each is just a Tail.
if TYPE_CHECKING:

    class TailOfSample(Tail):
        source: SampleSource

    class TailOfDistribution(Tail):
        source: DistributionSource

else:
    TailOfSample = TailOfDistribution = Tail


def _rounding(ordered: Ordered, resolution: float | None, piles_at_limits: list[float]) -> Rounding:
    if resolution is None:
        return detect_rounding(ordered, piles_at_limits)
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


def _warn_of_blind_kernel(tail: TailFacts, calibration: Calibration, pile: Pile | None) -> None:
    is_reached = calibration.exceedances(tail) > 0
    if not is_reached or (pile is not None and tail.rays[0].start >= pile.value):
        warnings.warn(wording.blind_kernel(at_cap=is_reached), LpboundWarning, stacklevel=3)
