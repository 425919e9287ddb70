"""What a sample says of a tail index, and how much a bound owes to one."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats, sequence
from lpbound.base.errors import InputError, UnboundedError
from lpbound.base.numbers import Rational, ends, to_float
from lpbound.core.engine.options import options_of
from lpbound.core.engine.solve import solve, upper_bound
from lpbound.core.facts.constraints.moment import Moment
from lpbound.core.facts.constraints.tail_index import LEAST_INDEX, TailIndex, largest_fitting
from lpbound.core.facts.tail import TailFacts, require_tail
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import ONE, Piecewise, constant

#: To be shown wherever an index is read off a sample.
UNCONFIRMABLE = (
    "No sample can confirm a tail index, which speaks of values beyond the largest observation. "
    "The largest index that the data allow is the least safe one to assume."
)
# A solve that only asks whether any tail fits needs no narrow gap, and one that fills a table needs six digits.
_FEASIBILITY_RTOL, _TABLE_RTOL = 1e-3, 1e-6
# The default indices are these shares of the largest that is allowed; or of the second number, if all are.
_SHARES, _TYPICAL_LARGEST = (0.25, 0.375, 0.5, 0.625, 0.75, 0.875), 4.0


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
    """

    index: float
    upper: float | None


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
    _require_feasible(tail)
    return largest_fitting(lambda index: _fits(tail, TailIndex(index)), guess=_index_from_pairs(tail))


def _without_index(tail: TailFacts) -> TailFacts:
    others = [moment for moment in require_tail(tail).moments if not isinstance(moment, TailIndex)]
    return replace(tail, moments=others)


def _fits(tail: TailFacts, index: TailIndex) -> bool:
    """Unlike a solve, this does not go on to seek the smallest conflict."""
    from lpbound.core.engine.no_bound import refute

    return refute(tail.with_moments(index), options_of(tail, rtol=_FEASIBILITY_RTOL)) is None


def _require_feasible(tail: TailFacts) -> None:
    solve(constant(Fraction(0)), tail, "upper", options_of(tail, rtol=_FEASIBILITY_RTOL))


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


def hill_estimate(outwards: Floats, start: float) -> float | None:
    """Hill's estimate of the index from the values beyond `start`. None unless there are some, and it is positive."""
    beyond = outwards[outwards > start]
    if start <= 0 or not len(beyond):
        return None
    return float(1 / np.log1p((beyond - start) / start).mean())


def diagnose_index(
    payoff: PayoffLike, tail: TailFacts, indices: Iterable[Rational] | None = None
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
    payoff, tail = as_payoff(payoff), _without_index(tail)
    _require_feasible(tail)
    assumed = [
        TailIndex(i) for i in (_default_indices(tail) if indices is None else sequence(indices, "indices"))
    ]
    if not assumed:
        raise InputError("indices is empty.")
    return tuple(IndexRow(index=float(each.index), upper=_upper(payoff, tail, each)) for each in assumed)


def _default_indices(tail: TailFacts) -> list[float]:
    largest = largest_index(tail)
    top = largest if 0 < largest < math.inf else _TYPICAL_LARGEST
    return sorted({top, *(max(float(f"{share * top:.2g}"), LEAST_INDEX) for share in _SHARES)})


def _upper(payoff: Payoff, tail: TailFacts, index: TailIndex) -> float | None:
    if not _fits(tail, index):
        return None
    try:
        return upper_bound(payoff, tail.with_moments(index), rtol=_TABLE_RTOL).value
    except UnboundedError:
        return math.inf
