"""The usual estimates, and the textbook limits, that a bound from data is set against."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from lpbound.base.checks import probability
from lpbound.base.errors import InputError, LpboundError
from lpbound.base.numbers import Rational, exact_number
from lpbound.core.facts.tail import TailFacts, require_tail
from lpbound.core.payoffs.formula import PayoffLike, as_quantity
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import is_event, is_level_from
from lpbound.core.payoffs.ratio import Ratio
from lpbound.data.ordered import Ordered
from lpbound.data.pareto import Estimate, ParetoFit, fit_pareto
from lpbound.data.review import count_beyond
from lpbound.data.source import SampleSource, sample_source
from lpbound.wording import comparisons as wording


@dataclass(frozen=True)
class Comparison:
    """The usual answers for E[payoff(X); X in the tail], from `compare`, or for a quantile, from `compare_quantile`.

    The two estimates are no bounds.

    Attributes
    ----------
    empirical : float
        The part of the sample's average that lies in the tail, or the sample's quantile or ratio.
        NaN for a quantile that lies beyond the sample.
    pareto : Estimate or None
        The answer under `fit`. None if the fit or its estimate failed.
    fit : ParetoFit or None
        The generalised Pareto fit. None if it failed.
    notes : tuple of str
        Why `pareto` is None, or why its interval may be unreliable.
    textbook : TextbookBounds or None
        The limits that assume nothing. None for a payoff that is not seen to be a probability.
    no_shape : (low, high) or None
        The bounds from the same sample and facts, with no shape assumed. None if the tail assumes none.
    """

    empirical: float
    pareto: Estimate | None
    fit: ParetoFit | None
    notes: tuple[str, ...]
    textbook: TextbookBounds | None = None
    no_shape: tuple[float, float] | None = None


def compare(payoff: PayoffLike, tail: TailFacts) -> Comparison:
    """The sample's average and a Pareto estimate, at the threshold and confidence of a tail from data.

    For a probability it adds the Clopper–Pearson limits.

    Parameters
    ----------
    payoff : Payoff, str or callable
        The function whose expectation is wanted.
    tail : Tail
        From `Tail.from_data`.

    Returns
    -------
    Comparison
        A Pareto fit that fails is reported in its `notes`, and raises nothing.

    Raises
    ------
    InputError
        If the payoff is malformed, or the tail did not come from a sample.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail.from_data(lb.example_sample(), threshold=10)
    >>> found = lb.compare("x > 30", tail)
    >>> round(found.empirical, 4), round(found.pareto.value, 4)
    (0.006, 0.0059)
    >>> round(found.textbook.high, 4)
    0.0097
    """
    payoff, source = as_quantity(payoff), _sample_behind(tail)
    empirical = source.average(payoff, tail, inside=True)
    no_shape = source.review.range_of_payoff(payoff, tail) if source.review and tail.order else None
    if isinstance(payoff, Ratio):
        return Comparison(empirical, None, None, (wording.RATIO,), no_shape=no_shape)
    textbook = _on_event(payoff, round(empirical * source.size), tail, source) if is_event(payoff) else None
    found = _with_fit(empirical, textbook, tail, lambda fit: fit.estimate(payoff, source.confidence))
    return replace(found, no_shape=no_shape)


def _on_event(event: Payoff, count: int, tail: TailFacts, source: SampleSource) -> TextbookBounds:
    """An observation at a cap may lie anywhere beyond it. Unless the event is level there, it may count either way."""
    fewest = most = count
    if source.cap is not None and not is_level_from(tail.rays[0].view(event), tail.direction * source.cap):
        capped = source.ordered(tail.direction).beyond(tail.direction * source.cap, inclusive=True)
        inside = capped.beyond(float(tail.rays[0].start), inclusive=True)
        counted = round(inside.total(event(tail.direction * inside.values)))
        fewest, most = count - counted, count - counted + len(capped)
    return _clopper_pearson(fewest, most, source.size, source.confidence)


def compare_quantile(level: Rational, tail: TailFacts) -> Comparison:
    """The sample's quantile, that of a Pareto fit, and the order statistics that bound it with no assumption.

    Parameters
    ----------
    level : number
        Between 0 and 1, as for `quantile_bounds`: the probability beyond the quantile is 1 − level.
    tail : Tail
        From `Tail.from_data`. It gives the side, the confidence and the threshold of the fit.

    Returns
    -------
    Comparison
        A Pareto fit that fails, or does not reach in to the level, is reported in its `notes`.

    Raises
    ------
    InputError
        If the level is malformed, or the tail did not come from a sample.

    Examples
    --------
    >>> import lpbound as lb
    >>> found = lb.compare_quantile(0.99, lb.Tail.from_data(lb.example_sample(), threshold=10))
    >>> found.empirical, round(found.pareto.value, 1), found.textbook.low, found.textbook.high
    (25.921, 25.3, 22.872, 29.716)
    """
    probability(level, "level")
    source, p = _sample_behind(tail), float(1 - Fraction(exact_number(level, "level")))
    ordered = source.ordered(tail.direction)
    textbook = _order_statistics(ordered, p, source.confidence, tail.direction)
    if source.cap is not None and tail.direction > 0 and textbook.high >= source.cap:
        textbook = replace(textbook, high=math.inf)
    if source.cap is not None and tail.direction < 0 and textbook.low <= source.cap:
        textbook = replace(textbook, low=-math.inf)
    beyond = count_beyond(level, len(ordered))
    empirical = tail.direction * ordered[-1 - beyond] + 0.0 if beyond else math.nan
    found = _with_fit(empirical, textbook, tail, lambda fit: fit.quantile(level, source.confidence))
    no_shape = source.review.range_of_quantile(level, tail) if source.review and tail.order else None
    return replace(
        found, no_shape=no_shape, notes=found.notes if beyond else (*found.notes, wording.BEYOND_SAMPLE)
    )


def _sample_behind(tail: TailFacts) -> SampleSource:
    source = sample_source(require_tail(tail))
    if source is None:
        raise InputError("The comparison needs observations: a tail from Tail.from_data, or a file.")
    return source


def _with_fit(
    empirical: float, textbook: TextbookBounds | None, tail: TailFacts, ask: Callable[[ParetoFit], Estimate]
) -> Comparison:
    source = _sample_behind(tail)
    fit = estimate = None
    try:
        fit = fit_pareto(source.sample, float(tail.threshold), side=tail.side, counts=source.counts)
        estimate = ask(fit)
        notes = estimate.notes
    except LpboundError as error:
        notes = (str(error),)
    if source.cap is not None:
        notes = (*notes, wording.CAP_AS_RECORDED)
    return Comparison(empirical=empirical, pareto=estimate, fit=fit, notes=notes, textbook=textbook)


@dataclass(frozen=True)
class TextbookBounds:
    """Limits from independent observations alone, with no assumption on the shape of the tail.

    They hold for one question that was chosen before the sample was seen, and allow for a cap but not for rounding.

    Attributes
    ----------
    low, high : float
        Each is one-sided: by itself it holds with the confidence. Infinite where the sample is too small.
    method : str
        "Clopper-Pearson" or "order statistics".
    """

    low: float
    high: float
    method: str


def _clopper_pearson(fewest: int, most: int, size: int, confidence: float) -> TextbookBounds:
    """Limits on the probability of an event that happened from `fewest` to `most` times in `size`."""
    from scipy.special import betainccinv, betaincinv

    error = 1 - confidence
    return TextbookBounds(
        low=float(betaincinv(fewest, size - fewest + 1, error)) if fewest else 0.0,
        high=float(betainccinv(most + 1, size - most, error)) if most < size else 1.0,
        method="Clopper-Pearson",
    )


def _order_statistics(ordered: Ordered, p: float, confidence: float, direction: int) -> TextbookBounds:
    """Limits on the point beyond which the probability is p, in a tail that lies in this direction.

    The k-th outermost value lies beyond that point exactly if k or more values do, and their number is binomial.
    """
    from scipy.special import betainc

    size = len(ordered)

    def reaches(rank: int) -> float:
        """The probability of this rank or more. It falls."""
        return float(betainc(rank, size + 1 - rank, p))

    ranks = range(1, size + 1)
    outer = bisect_left(ranks, True, key=lambda rank: reaches(rank) < confidence)
    inner = 1 + bisect_left(ranks, True, key=lambda rank: reaches(rank) <= 1 - confidence)
    ends = (
        direction * (ordered[-inner] if inner <= size else -math.inf) + 0.0,
        direction * (ordered[-outer] if outer else math.inf) + 0.0,
    )
    low, high = ends[::direction]
    return TextbookBounds(low=low, high=high, method="order statistics")
