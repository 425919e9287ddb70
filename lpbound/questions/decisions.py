"""The best value of one decision q against the worst case, by a scan and refinement.

The guarantee need not be convex in q. So the whole range is scanned, and each dip that may be the deepest is refined.
Only the guarantee at the chosen q is proved.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, Unpack

import numpy as np

from lpbound.base.checks import Sense, shown, sign_of
from lpbound.base.display import Displayed
from lpbound.base.errors import InputError, LpboundError, LpboundWarning, SolverError, UnboundedError
from lpbound.base.numbers import Rational, ends, exact_range, is_finite
from lpbound.core.engine.options import Options, SolverOptions, budget_of, options_of
from lpbound.core.engine.solve import Chain
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.formula import PayoffLike, as_quantity, expression
from lpbound.core.payoffs.named_numbers import names_in
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.results.bound import Bound
from lpbound.questions.bounds import solve_next, with_warnings
from lpbound.questions.covering import length_of
from lpbound.wording import decisions as wording
from lpbound.wording.remark import Remark

#: A formula in x and q, or a function from q to a payoff.
Objective: TypeAlias = str | Callable[[float], PayoffLike]

# The scan has so many points evenly spaced.
_EVEN_POINTS = 33
# In a wide range those would miss the outcomes themselves. So these many scales from the origin are scanned too,
_NEAR_ORIGIN = np.array([-8, -4, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 8, 16, 32])
# and so are these shares of the range, from the point of it that is nearest to zero.
_NEAR_ZERO = np.outer([-1, 1], 4.0 ** -np.arange(3, 11)).ravel()
# The scan only has to rank its points.
_RTOL_OF_SCAN = 1e-4
# At most so many dips are refined.
_MOST_DIPS = 4
# The decision is rounded to so many digits, if that costs no more than the tolerance.
_DIGITS = 7
# A search that has taken this many seconds shows its progress on a terminal.
_QUIET_SECONDS = 2


@dataclass(frozen=True)
class Decision(Displayed):
    """The best decision that was found, from `minimax` or `maximin`. It prints, shows and plots as `Bounds` does.

    Attributes
    ----------
    decision : float
        The q. That no other does better was searched, and is not proved.
    value : float
        Its guarantee: `bound.value`, or if `is_estimate`, `bound.total`.
    bound : Bound
        The proved bound on the payoff at that q.
    over : (low, high)
    at_end : bool
        Whether the decision lies at an end of `over`, so that a wider range may hold a better one.
    is_estimate : bool
        Whether `value` includes an estimate of the part outside the tail, from its distribution or its sample.
    objective : str
        The formula in x and q, as it is shown.
    curve : tuple of (q, guarantee)
        Every q that was tried, in order. The guarantee is infinite where none was found.
    notes : tuple of str
        These limits in words.
    """

    decision: float
    value: float
    bound: Bound
    over: tuple[float, float]
    curve: tuple[tuple[float, float], ...] = field(repr=False)
    objective: str = field(repr=False)

    @property
    def at_end(self) -> bool:
        return self.decision in self.over

    @property
    def is_estimate(self) -> bool:
        return _counts_body(self.bound)

    @property
    def notes(self) -> tuple[Remark, ...]:
        found = [wording.searched(len(self.curve), *self.over)]
        found += [wording.at_end(self.decision)] if self.at_end else []
        found += [wording.BODY_COUNTS] if self.is_estimate else []
        found += [] if self.bound.covers_all or self.is_estimate else [wording.BODY_LEFT_OUT]
        if missing := sum(math.isinf(value) for _, value in self.curve):
            found.append(wording.no_guarantee(missing))
        return tuple(found)


def minimax(
    cost: Objective, tail: Facts, *, over: tuple[Rational, Rational], **options: Unpack[SolverOptions]
) -> Decision:
    """The decision q whose worst expected cost is least.

    Parameters
    ----------
    cost : str or callable
        A formula in x and q, or a function from q to a payoff.
    tail : Tail or Family
        On a tail from a distribution or a sample, the part outside the tail counts too, as an estimate.
    over : (low, high)
        The range of q.
    **options
        Those of `upper_bound`. The back end is "highs" wherever that can do the job.

    Returns
    -------
    Decision

    Raises
    ------
    InputError
        If an argument is malformed.
    InfeasibleError
        If no distribution fits.
    UnboundedError
        If no q that was tried has a finite guarantee.

    Examples
    --------
    A retention, when cover above it costs 25% more than its expected payments:

    >>> import lpbound as lb
    >>> best = lb.minimax("q + 1.25 * max(x - q, 0)", lb.Family(mean=100, variance=400), over=(0, 200))
    >>> round(best.decision, 3), round(best.value, 3)
    (85.0, 110.0)
    """
    return _with_warnings(decide(cost, tail, "upper", over, options_of(tail, **options)))


def maximin(
    profit: Objective, tail: Facts, *, over: tuple[Rational, Rational], **options: Unpack[SolverOptions]
) -> Decision:
    """The decision q whose worst expected profit is greatest.

    Parameters
    ----------
    profit : str or callable
        A formula in x and q, or a function from q to a payoff.
    tail, over, **options
        As for `minimax`.

    Returns
    -------
    Decision

    Raises
    ------
    InputError, InfeasibleError, UnboundedError
        As `minimax` does.

    Examples
    --------
    Scarf's newsvendor, who buys at 1 and sells at 5:

    >>> import lpbound as lb
    >>> best = lb.maximin("5 * min(x, q) - q", lb.Family(mean=100, variance=400), over=(0, 200))
    >>> round(best.decision, 3), round(best.value, 3)
    (115.0, 360.0)
    """
    return _with_warnings(decide(profit, tail, "lower", over, options_of(tail, **options)))


def _with_warnings(found: Decision) -> Decision:
    found = replace(found, bound=with_warnings(found.bound))
    for remark in found.notes:
        if remark.kind == "doubt":
            warnings.warn(remark, LpboundWarning, stacklevel=3)
    return found


def decide(objective: Objective, facts: Facts, sense: Sense, over: Any, options: Options) -> Decision:
    """With no warning. The worst case is the `sense` bound, and the decision makes that as harmless as it can."""
    from tqdm import tqdm

    low, high = _checked_range(over)
    with tqdm(unit="bound", leave=False, disable=None, delay=_QUIET_SECONDS) as bar:
        curve = _Curve(_payoff_at(objective), facts, sense, options, bar.update)
        points = _scan_points(facts, low, high)
        losses = [curve.loss(q, rough=True) for q in points]
        for dip in _dips(losses):
            curve.refine(points[max(dip - 1, 0)], points[dip], points[min(dip + 1, len(points) - 1)])
        q = curve.plainest(low, high)
    bound, sign = curve.bounds[q], sign_of(sense)
    return Decision(
        decision=q,
        value=_guarantee(bound),
        bound=bound,
        over=(low, high),
        curve=tuple((tried, sign * loss + 0.0) for tried, loss in sorted(curve.losses.items())),
        objective=" ".join(objective.split()) if isinstance(objective, str) else "the payoff",
    )


def _checked_range(over: Any) -> tuple[float, float]:
    low, high = ends(exact_range(over, "over"))
    if not (is_finite(low) and is_finite(high) and math.isfinite(float(high) - float(low)) and low < high):
        raise InputError(f"over must be a finite range (low, high) for the decision, not {shown(over)}.")
    return float(low), float(high)


def _payoff_at(objective: Objective) -> Callable[[float], Payoff]:
    if isinstance(objective, str):
        if "q" not in names_in(objective):
            raise InputError(
                f"The formula {shown(objective)} has no q. Call the decision q, as in min(x, q)."
            )
        return lambda q: expression(objective, q=q)
    if isinstance(objective, Payoff) or not callable(objective):
        raise InputError(
            f"Give a formula in x and q, or a function from q to a payoff, not {shown(objective)}."
        )
    return lambda q: as_quantity(objective(q), "What the function of q returns")


def _scan_points(facts: Facts, low: float, high: float) -> list[float]:
    near_origin = float(facts.origin) + length_of(facts) * _NEAR_ORIGIN
    near_zero = min(max(0.0, low), high) + (high - low) * _NEAR_ZERO
    points = np.unique(np.concatenate([np.linspace(low, high, _EVEN_POINTS), near_origin, near_zero]))
    return [q for q in points.tolist() if low <= q <= high]


def _dips(losses: list[float]) -> list[int]:
    """The positions of the local minima that may hide the least loss, the lowest first."""

    def candidates() -> Iterator[int]:
        least = min(losses)
        for i, loss in enumerate(losses):
            around = losses[max(i - 1, 0) : i + 2]
            # Between its neighbours, the curve may fall about as far again as it rises to them.
            if loss == min(around) < math.inf and 2 * loss - max(around) <= least:
                yield i

    return sorted(candidates(), key=losses.__getitem__)[:_MOST_DIPS]


def _counts_body(bound: Bound) -> bool:
    return not bound.covers_all and bound.total is not None


def _guarantee(bound: Bound) -> float:
    return bound.total if bound.total is not None and _counts_body(bound) else bound.value


@dataclass
class _Curve:
    """The loss against q, which is the guarantee or for a profit its negative. Each solve starts from the last."""

    payoff_at: Callable[[float], Payoff]
    facts: Facts
    sense: Sense
    options: Options
    on_solve: Callable[[], object]
    chain: Chain = field(default_factory=Chain)
    losses: dict[float, float] = field(default_factory=dict)
    #: Those that were solved to the full tolerance.
    bounds: dict[float, Bound] = field(default_factory=dict)
    errors: list[LpboundError] = field(default_factory=list)

    def loss(self, q: float, *, rough: bool = False) -> float:
        """Infinite where there is no guarantee, as at a q for which the formula is undefined."""
        if q in self.bounds:
            return self.losses[q]
        rtol = max(self.options.rtol, _RTOL_OF_SCAN) if rough else self.options.rtol
        options = replace(self.options, rtol=rtol, budget=budget_of(self.facts, self.options.max_rounds))
        self.losses[q] = math.inf
        try:
            bound = solve_next(self.chain, self.payoff_at(q), self.facts, self.sense, options)
            if not math.isfinite(_guarantee(bound)):
                raise UnboundedError("The payoff's expectation outside the tail is not finite.", shown=False)
            self.losses[q] = sign_of(self.sense) * _guarantee(bound)
            self.bounds |= {} if rough else {q: bound}
        except (InputError, SolverError, UnboundedError) as error:
            self.errors.append(error)
        self.on_solve()
        return self.losses[q]

    def refine(self, left: float, middle: float, right: float) -> None:
        """Brent's method, between the neighbours of a dip."""
        from scipy.optimize import minimize_scalar

        self.loss(middle)
        highest = max(loss for loss in (0.0, *self.losses.values()) if loss < math.inf)
        minimize_scalar(
            lambda u: min(self.loss(min(left + float(u) * (right - left), right)), 2 * highest + 1),
            bounds=(0, 1),
            method="bounded",
            options={"xatol": self.options.rtol},
        )

    def plainest(self, *ends: float) -> float:
        """The best q; or an end of the range or a round number, if that does as well to within the tolerance."""
        if not self.bounds:
            raise self.errors[len(self.errors) // 2]
        best = min(self.bounds, key=self.losses.__getitem__)
        good_enough = self.losses[best] + self.options.rtol * abs(self.losses[best])
        rounded = min(max(float(f"{best:.{_DIGITS}g}"), min(ends)), max(ends))
        plainer = (*(end for end in ends if end in self.bounds), rounded)
        return next((q for q in plainer if self.loss(q) <= good_enough), best)
