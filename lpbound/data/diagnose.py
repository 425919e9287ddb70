"""How a bound from a sample depends on the threshold and on a tail index, and what the sample says of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from lpbound.base.checks import Floats, number, one_of, probability, sequence
from lpbound.base.errors import (
    InfeasibleError,
    InputError,
    UnboundedError,
    warn_of,
)
from lpbound.base.numbers import Rational, ends, percent, to_float
from lpbound.core.engine.options import options_of
from lpbound.core.facts.constraints.constraint import Moment
from lpbound.core.facts.constraints.tail_index import LEAST_INDEX, TailIndex, largest_fitting
from lpbound.core.facts.tail import TailFacts, require_tail
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import ONE, Piecewise
from lpbound.core.payoffs.properties import is_nonzero_outside
from lpbound.data.calibration import DOUBTFUL_CONFIDENCE, FEASIBILITY_RTOL, require_feasible
from lpbound.data.observations import observations
from lpbound.data.ordered import Ordered
from lpbound.data.review import Review
from lpbound.data.source import review_of
from lpbound.data.tail import Tail
from lpbound.questions.bounds import upper_bound
from lpbound.questions.quantiles import quantile_bounds

# The evidence in a row where convexity is doubtful.
_DOUBTFUL = f"doubtful: contradicted at {DOUBTFUL_CONFIDENCE:.0%}"
# There are at most this many default thresholds.
_DEFAULT_THRESHOLDS = 10
# The outermost default threshold is the observation of this rank.
_OUTERMOST_RANK = 5
# A row's bound is for comparing with others, so a wider gap than the solver's default will do.
_RTOL = 1e-6
# The default indices are these shares of the largest that is allowed.
_SHARES = (0.25, 0.375, 0.5, 0.625, 0.75, 0.875)
# If every index is allowed, or none, the default indices go up to this.
_TYPICAL_LARGEST = 4.0


@dataclass(frozen=True)
class ThresholdRow:
    """What `diagnose` found at one threshold.

    Attributes
    ----------
    threshold : float
        Where the tail begins.
    exceedances : int
        How many observations lie at or beyond it.
    upper : float or None
        The upper bound on the tail's part of the payoff. It is None without a payoff or a convex
        tail, and infinite where nothing bounds it.
    convex : bool
        False if the sample contradicts convexity from the threshold on.
    evidence : str
        "not contradicted", "doubtful: contradicted at 50%", or "contradicted at" the confidence.
    tail_only : bool or None
        Whether `upper` leaves out a part of the payoff that lies short of the threshold. None if
        there is no `upper`, or the payoff is a callable.
    largest_index : float or None
        The largest `TailIndex` that the sample does not contradict from the threshold on; infinite if it
        contradicts none. No sample can confirm an index. None without a convex tail, or if the threshold is
        not positive (for a lower tail, not negative).
    hill : float or None
        Hill's estimate of the index, from the observations beyond the threshold. It is no bound. None if there
        are none, or the threshold has the wrong sign.
    level, lower : float or None
        If a quantile was asked for, its level, and the lower bound that goes with `upper`.
    """

    threshold: float
    exceedances: int
    upper: float | None
    convex: bool
    evidence: str
    tail_only: bool | None = None
    largest_index: float | None = None
    hill: float | None = None
    level: float | None = None
    lower: float | None = None


@dataclass(frozen=True)
class _Question:
    """What the rows bound: a payoff, a quantile, or nothing."""

    payoff: Payoff | None
    level: Rational | None

    @staticmethod
    def of(payoff: PayoffLike | None, level: Rational | None) -> _Question:
        if level is not None:
            probability(level, "level")
            if payoff is not None:
                raise InputError("Give a payoff or a level, not both.")
        return _Question(None if payoff is None else as_payoff(payoff), level)

    @property
    def plain_level(self) -> float | None:
        return None if self.level is None else float(self.level)

    def ends(self, tail: TailFacts, **options: Any) -> tuple[float | None, float | None]:
        """The lower and the upper bound. The rows have their own evidence, so the sample is not asked again."""
        tail = replace(tail, source=None)
        if self.level is not None:
            found = quantile_bounds(self.level, tail, rtol=_RTOL, **options)
            return found.lower, found.upper
        if self.payoff is None:
            return None, None
        try:
            return None, upper_bound(self.payoff, tail, rtol=_RTOL, **options).value
        except UnboundedError:
            return None, math.inf


def is_doubtful(row: ThresholdRow) -> bool:
    """Whether convexity fits the sample, but not its narrower band."""
    return row.evidence == _DOUBTFUL


def diagnose(
    sample: Any,
    payoff: PayoffLike | None = None,
    *,
    thresholds: Iterable[float] | None = None,
    confidence: float = 0.95,
    side: Literal["upper", "lower"] = "upper",
    resolution: float | None = None,
    capped: bool | None = None,
    counts: Any = None,
    level: Rational | None = None,
) -> tuple[ThresholdRow, ...]:
    """The bound, the evidence for convexity and the tail index at several thresholds, by the exact method.

    Take the outermost threshold short of where the payoff starts, not the one with the smallest bound.

    Parameters
    ----------
    sample : array_like
        One column of independent observations, with none missing.
    payoff : Payoff, str or callable, optional
        The function whose expectation is bounded. Without one the rows have no bound.
    thresholds : iterable of float, optional
        By default up to ten, from the median out to the fifth most extreme observation.
    confidence : float, default 0.95
        It holds for all rows at once.
    side : {"upper", "lower"}, default "upper"
        With "lower" the tails are X ≤ threshold.
    resolution : float, optional
        The step to which the values were rounded, or 0 for none. By default it is detected.
    capped : bool, optional
        Whether the values were cut at a limit. By default that is detected.
    counts : array_like, optional
        How often each value of `sample` was observed.
    level : number, optional
        That of a quantile to bound, in place of a payoff.

    Returns
    -------
    tuple of ThresholdRow
        One for each threshold, in their order.

    Raises
    ------
    InputError
        If an argument is malformed, or `thresholds` is empty.
    SolverError
        If the solver fails at a threshold.

    Examples
    --------
    >>> import lpbound as lb
    >>> for row in lb.diagnose(lb.example_sample(), "x > 50", thresholds=[10, 30]):
    ...     print(row.threshold, row.exceedances, round(row.upper, 4), row.evidence)
    10.0 188 0.0029 not contradicted
    30.0 12 0.0029 not contradicted
    """
    confidence = probability(confidence, "confidence")
    side = one_of(side, "side", ("upper", "lower"))
    question = _Question.of(payoff, level)
    values, counts = observations(sample, counts)
    direction = 1 if side == "upper" else -1
    # Any shape fits any sample, so this call only validates it, and sees any cap.
    shapeless = Tail.from_data(values, side=side, shape="any", capped=capped, counts=counts)
    review = review_of(shapeless)
    if review and (question.payoff or question.level):
        warn_of(review.on_facts(shapeless))
    outwards = Ordered.of(values, counts, direction)
    in_order = direction * outwards.values
    calibrated = partial(
        Tail.from_data, in_order, side=side, resolution=resolution, capped=capped, counts=outwards.counts
    )
    if thresholds is None:
        thresholds = direction * _default_thresholds(outwards)
    starts = [number(start, "Each of thresholds") for start in sequence(thresholds, "thresholds")]
    if not starts:
        raise InputError("thresholds is empty.")

    rows = []
    for start in starts:
        exceedances = len(outwards) - outwards.position_of(direction * start)
        tail = _convex_tail(calibrated, start, confidence)
        if tail is None:
            evidence = f"contradicted at {percent(confidence)}"
        elif confidence > DOUBTFUL_CONFIDENCE and _is_doubtful(tail):
            evidence = _DOUBTFUL
        else:
            evidence = "not contradicted"
        lower, upper = (None, None) if tail is None else question.ends(tail, backend="highs")
        tail_only = None
        if tail is not None and question.payoff is not None:
            tail_only = is_nonzero_outside(question.payoff, start, direction)
        row = ThresholdRow(
            threshold=start,
            exceedances=exceedances,
            upper=upper,
            convex=tail is not None,
            evidence=evidence,
            tail_only=tail_only,
            largest_index=largest_index(tail) if tail is not None and direction * start > 0 else None,
            hill=hill_estimate(outwards, direction * start, review),
            level=question.plain_level,
            lower=lower,
        )
        rows.append(row)
    return tuple(rows)


def _default_thresholds(outwards: Ordered) -> Floats:
    """Observations whose ranks fall geometrically from the median's."""
    median_rank = max(len(outwards) // 2, 1)
    last_rank = min(_OUTERMOST_RANK, median_rank)
    ranks = np.geomspace(median_rank, last_rank, _DEFAULT_THRESHOLDS).round().astype(int)
    return np.unique(outwards.at(-ranks))


def _convex_tail(calibrated: Callable[[float, float], Tail], start: float, confidence: float) -> Tail | None:
    try:
        return calibrated(start, confidence)
    except InfeasibleError:
        return None


def _is_doubtful(tail: Tail) -> bool:
    review = review_of(tail)
    return review is not None and review.calibration.is_doubtful(tail)


@dataclass(frozen=True)
class IndexRow:
    """What `diagnose_index` found at one tail index.

    Attributes
    ----------
    index : float
        The index that was assumed.
    upper : float or None
        The upper bound on the tail's part of the payoff. It is None if the other facts contradict the index, and
        infinite where nothing bounds it.
    level, lower : float or None
        If a quantile was asked for, its level, and the lower bound that goes with `upper`.
    """

    index: float
    upper: float | None
    level: float | None = None
    lower: float | None = None


def largest_index(tail: TailFacts) -> float:
    """The largest tail index that the tail's other facts do not contradict, to three digits.

    It is a limit on what may be assumed, and no estimate. No sample can confirm an index.

    Parameters
    ----------
    tail : Tail
        Any `TailIndex` that it has is left out.

    Returns
    -------
    float
        Infinite if every index fits, and 0 if none does.

    Raises
    ------
    InputError
        Unless the threshold is positive, or negative for a lower tail.
    InfeasibleError
        If no tail fits even without an index.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.largest_index(lb.Tail.from_data(lb.example_sample(), threshold=10))
    3.59
    """
    tail = _without_index(tail)
    require_feasible(tail)
    return largest_fitting(lambda index: _fits(tail, TailIndex(index)), guess=_index_from_pairs(tail))


def _without_index(tail: TailFacts) -> TailFacts:
    others = [moment for moment in require_tail(tail).moments if not isinstance(moment, TailIndex)]
    return replace(tail, moments=others)


def _fits(tail: TailFacts, index: TailIndex) -> bool:
    """Unlike a solve, this does not go on to seek the smallest conflict."""
    from lpbound.core.engine.no_bound import refute  # with it comes python-flint

    return refute(tail.with_moments(index), options_of(tail, rtol=FEASIBILITY_RTOL)) is None


def _index_from_pairs(tail: TailFacts) -> float:
    """A first guess: the steepest power that leads from a cap on P(X > x) to each floor further out; or 1."""
    limits = [(to_float(tail.direction * tail.threshold), *tail.mass_range)]
    for moment in tail.moments:
        if isinstance(moment, Moment) and isinstance(moment.function, Piecewise):
            f = moment.function if tail.side == "upper" else moment.function.mirrored()
            if f.pieces == ((ONE,),) and not f.left:
                floor, cap = map(to_float, ends(moment.value))
                limits.append((f.breakpoints[0], floor, cap))
    slopes = (
        math.log(cap / floor) / math.log(far / near)
        for near, _, cap in limits
        for far, floor, _ in limits
        if near > 0 and far / near > 1 and floor > 0 and cap > 0
    )
    return min(slopes, default=1.0)


def hill_estimate(outwards: Ordered, start: float, review: Review | None) -> float | None:
    """Hill's estimate of the index from the values beyond `start`. None unless there are some, and it is positive.

    A value that was cut at a cap adds its excess, but does not count as one that was seen to end there.
    """
    beyond = outwards.beyond(start)
    uncut = len(beyond) - (review.censored if review else 0)
    if start <= 0 or uncut <= 0:
        return None
    return uncut / beyond.total(np.log1p((beyond.values - start) / start))


def diagnose_index(
    payoff: PayoffLike | None,
    tail: TailFacts,
    indices: Iterable[Rational] | None = None,
    *,
    level: Rational | None = None,
) -> tuple[IndexRow, ...]:
    """How the upper bound moves with the tail index that is assumed.

    No sample can confirm an index. Do not choose one for its bound: the bound is smallest where the index is most
    likely false.

    Parameters
    ----------
    payoff : Payoff, str or callable
        The function whose expectation is bounded.
    tail : Tail
        Any `TailIndex` that it has is replaced.
    indices : iterable of number, optional
        By default up to seven, from a quarter of `largest_index` up to it.
    level : number, optional
        That of a quantile to bound, with None for the payoff.

    Returns
    -------
    tuple of IndexRow
        One for each index, in their order.

    Raises
    ------
    InputError
        If an argument is malformed, `indices` is empty, or the threshold has the wrong sign for an index.
    InfeasibleError
        If no tail fits even without an index.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail.from_data(lb.example_sample(), threshold=10)
    >>> for row in lb.diagnose_index("x > 500", tail, [1, 2, 5]):
    ...     print(row.index, row.upper and f"{row.upper:.1e}")
    1.0 2.3e-04
    2.0 2.7e-05
    5.0 None
    """
    if payoff is None and level is None:
        raise InputError("Give a payoff or a level.")
    question, tail = _Question.of(payoff, level), _without_index(tail)
    require_feasible(tail)
    assumed = [
        TailIndex(i) for i in (_default_indices(tail) if indices is None else sequence(indices, "indices"))
    ]
    if not assumed:
        raise InputError("indices is empty.")
    rows = []
    for each in assumed:
        lower, upper = question.ends(tail.with_moments(each)) if _fits(tail, each) else (None, None)
        rows.append(IndexRow(float(each.index), upper, question.plain_level, lower))
    return tuple(rows)


def _default_indices(tail: TailFacts) -> list[float]:
    largest = largest_index(tail)
    top = largest if 0 < largest < math.inf else _TYPICAL_LARGEST
    return sorted({top, *(max(float(f"{share * top:.2g}"), LEAST_INDEX) for share in _SHARES)})
