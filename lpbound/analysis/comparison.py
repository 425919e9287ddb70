"""The two usual estimates that a bound from data is set against."""

from __future__ import annotations

from dataclasses import dataclass

from lpbound.base.errors import InputError, LpboundError
from lpbound.calibration.data import SampleSource
from lpbound.calibration.pareto import Estimate, ParetoFit, fit_pareto
from lpbound.model.payoffs.formula import PayoffLike, as_payoff
from lpbound.model.tail import TailFacts, require_tail


@dataclass(frozen=True)
class Comparison:
    """Two estimates of E[payoff(X); X in the tail], from `compare`. Neither is a bound.

    Attributes
    ----------
    empirical : float
        The part of the sample's average that lies in the tail.
    pareto : Estimate or None
        The expectation under `fit`. None if the fit or its estimate failed.
    fit : ParetoFit or None
        The generalised Pareto fit. None if it failed.
    notes : tuple of str
        Why `pareto` is None, or why its interval may be unreliable.
    """

    empirical: float
    pareto: Estimate | None
    fit: ParetoFit | None
    notes: tuple[str, ...]


def compare(payoff: PayoffLike, tail: TailFacts) -> Comparison:
    """The sample's average and a Pareto estimate, at the threshold and confidence of a tail from data.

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
    """
    payoff = as_payoff(payoff)
    source = require_tail(tail).source
    if not isinstance(source, SampleSource):
        raise InputError("The comparison needs observations: a tail from Tail.from_data, or a file.")
    empirical = source.average(payoff, tail, inside=True)
    fit = None
    try:
        fit = fit_pareto(source.sample, float(tail.threshold), side=tail.side)
        estimate = fit.estimate(payoff, source.confidence)
    except LpboundError as error:
        return Comparison(empirical=empirical, pareto=None, fit=fit, notes=(str(error),))
    return Comparison(empirical=empirical, pareto=estimate, fit=fit, notes=estimate.notes)
