"""Both sides of one question, with all that the command line says of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Unpack

from lpbound.answers.conditions import assumptions, notes, warn_of_question
from lpbound.answers.findings import Findings, both_sides, checked_and_compared
from lpbound.base.checks import Sense
from lpbound.base.display import Displayed
from lpbound.base.numbers import Rational
from lpbound.core.engine.options import SolverOptions
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.formula import PayoffLike, as_quantity
from lpbound.core.results.bound import Bound
from lpbound.data.comparison import Comparison
from lpbound.questions.years import size_of_sample, yearly_rate


@dataclass(frozen=True, repr=False)
class Bounds(Displayed):
    """Where E[payoff(X); X in the tail] lies, or for a family E[payoff(X)]. It comes from `bounds`.

    It prints what `lpbound bound` prints, shows as a table in a notebook, and has `plot()`.

    Attributes
    ----------
    lower, upper : float
        For one observation. An end is infinite if it has no bound, and `notes` then says why.
    lower_bound, upper_bound : Bound or None
        Each finite side, with its proof and its worst case.
    conditions : tuple of str
        Everything that is assumed.
    notes : tuple of str
        What else a reader should know, such as every warning.
    comparison : Comparison or None
        The usual estimates, if they were asked for.
    """

    findings: Findings

    @property
    def lower_bound(self) -> Bound | None:
        return self._side("lower")

    @property
    def upper_bound(self) -> Bound | None:
        return self._side("upper")

    @property
    def lower(self) -> float:
        return -math.inf if self.lower_bound is None else self.lower_bound.value

    @property
    def upper(self) -> float:
        return math.inf if self.upper_bound is None else self.upper_bound.value

    @property
    def conditions(self) -> tuple[str, ...]:
        return tuple(assumptions(self.findings))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(notes(self.findings))

    @property
    def comparison(self) -> Comparison | None:
        return self.findings.payoffs[0].comparison

    def _side(self, sense: Sense) -> Bound | None:
        return next((bound for bound in self.findings.bounds if bound.sense == sense), None)

    def __repr__(self) -> str:
        part = "" if all(bound.covers_all for bound in self.findings.bounds) else "on the tail only, "
        return f"Bounds({part}lower={self.lower!r}, upper={self.upper!r})"


def bounds(
    payoff: PayoffLike,
    facts: Facts,
    *,
    years: Rational | None = None,
    per_year: Rational | None = None,
    compare: bool = False,
    **options: Unpack[SolverOptions],
) -> Bounds:
    """The least and the most that an expected payoff can be, each with a proof.

    Parameters
    ----------
    payoff : payoff, formula or callable
        Or a ratio, such as "E[X | X > 50]".
    facts : Tail or Family
        What is known.
    years, per_year : number, optional
        How many years the sample spans, or how many observations a year has. The text then gives a year's sum too.
    compare : bool, default False
        Whether to add the usual estimates from the sample.
    **options
        Those of `upper_bound`.

    Returns
    -------
    Bounds
        A side that has no bound is infinite, which is no error.

    Raises
    ------
    InputError
        If an argument is malformed.
    InfeasibleError
        If no distribution fits.

    Examples
    --------
    >>> import lpbound as lb
    >>> print(lb.bounds("x >= 2", lb.Family(mean=0, sd=1)))
    P(X >= 2) is from 0 to 0.2.
    Assuming:
      - X may have any shape, and takes any real value.
      - The mean is 0.
      - The variance is 1.
    Proof: exact, checked in rational arithmetic.
    >>> lb.bounds("x^2", lb.Family(mean=3)).upper
    inf
    """
    quantity, rate = as_quantity(payoff), yearly_rate(size_of_sample(facts), per_year, years)
    warn_of_question(facts, [quantity])
    answer = checked_and_compared(
        both_sides(quantity, facts, options, most_infinite=2), facts, compared=compare
    )
    return Bounds(Findings(facts, payoffs=(answer,), per_year=rate))
