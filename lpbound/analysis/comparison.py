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
    """Estimates of E[payoff(X); X in the tail]. Neither is a bound.

    If the Pareto fit or its estimate failed, `pareto` is None and `notes` say why.
    """

    empirical: float
    pareto: Estimate | None
    fit: ParetoFit | None
    notes: tuple[str, ...]


def compare(payoff: PayoffLike, tail: TailFacts) -> Comparison:
    """The sample's average and a Pareto estimate, at the threshold and confidence of a tail from data."""
    h, source = as_payoff(payoff), require_tail(tail).source
    if not isinstance(source, SampleSource):
        raise InputError("The comparison needs observations: a tail from Tail.from_data, or a file.")
    empirical, fit = source.average(h, tail, inside=True), None
    try:
        fit = fit_pareto(source.sample, tail.threshold, side=tail.side)
        estimate = fit.estimate(h, source.confidence)
    except LpboundError as error:
        return Comparison(empirical, None, fit, (str(error),))
    return Comparison(empirical, estimate, fit, estimate.notes)
