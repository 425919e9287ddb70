"""One moment problem from end to end, with the help of simpler problems that have the same rows.

Each `Reduction` says whether it applies, gives the simpler problem, and maps its solution back. One loop offers what
comes back to the `Bracket`, which checks it against the problem itself. So no reduction is trusted.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from flint import fmpq

from lpbound.base.errors import SolverError, UnboundedError
from lpbound.base.numbers import Rational, is_finite, round_up, to_float
from lpbound.base.rationals import rational
from lpbound.core.certificate.witness import Escape, Ramp, Witness
from lpbound.core.engine.backends.highs import HighsLp
from lpbound.core.engine.bracket import Bracket, RefutedError
from lpbound.core.engine.options import Options
from lpbound.core.engine.rows import CostlessLimit, select_rows
from lpbound.core.engine.stages import search_stages
from lpbound.core.engine.warm import warm_stage
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import MASS, Integrand, MomentProblem, linear_combination

# A real ramp this many times the problem's reach differs from an escape by less than any tolerance.
_FAR = 2**80
# Beside a bound of zero such a ramp still falls short by a little: up to this share of the objective's size.
_FAR_SHORTFALL = 2.0**-60
# The box around a coupling needs no conic solver, so it is solved this many times more finely.
_FINER_IN_BOX = 1000


def solve_problem(problem: MomentProblem, options: Options, neighbour: Bracket | None = None) -> Bracket:
    """Both sides, as close together as they can be proved. Raises RefutedError or UnboundedError.

    `neighbour` is the solution of a similar problem, to start from.
    """
    bracket = (neighbour and warm_stage(problem, options, neighbour)) or _settle(problem, options)
    _reduce(bracket, WithinHorizons(bracket))
    _insist_on_real_distributions(bracket)
    return bracket


def _settle(problem: MomentProblem, options: Options) -> Bracket:
    """The steps that a reduced problem goes through too."""
    bracket = Bracket(problem, options)
    if bracket.growth.rising:
        if not _reduce(bracket, *SubtractMoment.candidates(bracket)):
            raise UnboundedError("The payoff outgrows every row that is capped.", shown=False)
        return bracket
    _reduce(bracket, BoxAroundCouplings(bracket))
    if bracket.is_open:
        search_stages(bracket)
    _reduce(bracket, OneEscape(bracket))
    return bracket


def _reduce(bracket: Bracket, *reductions: Reduction) -> bool:
    """Solve the first of the reductions that applies, and offer what it gives. False if none applies."""
    reduction = next((reduction for reduction in reductions if reduction.accepts()), None)
    if reduction is None or (reduction.RESTRICTS and bracket.inner and bracket.options.budget.is_spent):
        return False
    try:
        solved = _settle(reduction.apply(), reduction.options)
    except (RefutedError, SolverError):
        if reduction.RESTRICTS:
            return True
        raise
    if not reduction.RESTRICTS:
        bracket.size, bracket.reach = solved.size, solved.reach
        bracket.history += solved.history
        if solved.outer is not None:
            bracket.offer_duals(
                [reduction.invert_dual(solved.outer.dual)], reduction.invert_prices(solved.prices)
            )
    if solved.inner is not None:
        bracket.offer_witnesses(reduction.invert_witness(solved.inner.mixture.witness), reduction.dropped)
    return True


def _insist_on_real_distributions(bracket: Bracket) -> None:
    """A limit counts as a witness only if distributions that fit come close to it, or if none is found to fit at all.

    Given P(X ≤ 5) = 1, tails that almost fit can send their mean to infinity, and those that fit cannot.
    """
    inner = bracket.inner
    if inner is None or not inner.mixture.witness.escapes or inner.mixture.has_room():
        return
    real = Bracket(bracket.problem, bracket.options, reach=bracket.reach)
    real.offer_witnesses([_with_long_ramps(bracket, inner.mixture.witness)])
    _reduce(real, NoEscape(real))
    if real.inner is None and all(row.exact for row in bracket.problem.rows):
        bracket.only_in_limit = True
    elif real.inner is None:
        bracket.inner = None  # through envelopes, a single distribution that fits could not have been found
    elif real.inner.mixture.has_room():
        return  # a little of it makes up for whatever a long ramp in place of an escape misses
    elif to_float(inner.value - real.inner.value) > max(bracket.aim(), _FAR_SHORTFALL * bracket.size):
        bracket.inner = real.inner


class Reduction(ABC):
    """A simpler problem with the same rows as that of a bracket. By default its solution maps back unchanged."""

    #: Whether it allows fewer measures. Then only its witness carries over, and its failure means nothing.
    RESTRICTS: ClassVar[bool]

    def __init__(self, bracket: Bracket) -> None:
        self.bracket, self.problem = bracket, bracket.problem

    @abstractmethod
    def accepts(self) -> bool:
        """Whether it applies, and may narrow the bracket."""

    @abstractmethod
    def apply(self) -> MomentProblem:
        """The simpler problem."""

    @property
    def options(self) -> Options:
        """Those to solve it with."""
        return self.bracket.options

    @property
    def dropped(self) -> Sequence[CostlessLimit]:
        """The limits that it leaves out, which its witness must then be made to meet."""
        return ()

    def invert_dual(self, y: list[fmpq]) -> list[fmpq]:
        return y

    def invert_prices(self, y: list[float]) -> list[float]:
        return y

    def invert_witness(self, witness: Witness) -> Iterator[Witness]:
        """Candidates, of which the first that passes is taken."""
        yield witness


class SubtractMoment(Reduction):
    """For a payoff that grows just as an odd top moment does, such as x itself when only the mean is known.

    Such a row g caps nothing, as mass far out on the two sides can cancel in it. Its multiplier must then cancel the
    payoff's growth exactly, which no search in floats would hit. So the objective becomes h − factor · (g − limit).
    More of g costs nothing where the two sides cancel, so the row is held at that limit.
    """

    RESTRICTS = False

    def __init__(self, bracket: Bracket, position: int, factor: Fraction, limit: Fraction) -> None:
        super().__init__(bracket)
        self.position, self.factor, self.limit = position, factor, limit

    @classmethod
    def candidates(cls, bracket: Bracket) -> Iterator[SubtractMoment]:
        """One for each exact row that grows as the objective does on a branch, and has a limit on that side."""
        for b, degree in bracket.growth.rising.items():
            h = bracket.problem.objective[b].upper
            for position, row in enumerate(bracket.problem.rows):
                g = row.integrand[b].upper
                if h is not None and g is not None and row.exact and g.growth == degree:
                    factor = _leading(h) / _leading(g)
                    limit = row.high if factor > 0 else row.low
                    if is_finite(limit):
                        yield cls(bracket, position, factor, Fraction(limit))

    @cached_property
    def objective(self) -> Integrand:
        rows = self.problem.rows
        on_branches = zip(
            self.problem.objective, rows[self.position].integrand, rows[MASS].integrand, strict=True
        )
        return tuple(
            linear_combination([(Fraction(1), h), (-self.factor, g), (self.factor * self.limit, one)])
            for h, g, one in on_branches
        )

    def accepts(self) -> bool:
        growth = self.bracket.growth
        if not self.problem.two_sided or math.inf in growth.rising.values():
            return False
        return max(growth.rising_degrees(self.objective).values(), default=0) < max(growth.rising.values())

    def apply(self) -> MomentProblem:
        held = self.problem.with_limits({self.position: (self.limit, self.limit)})
        return replace(held, objective=self.objective)

    def invert_dual(self, y: list[fmpq]) -> list[fmpq]:
        """The dual vector that has the same residual."""
        dual = list(y)
        dual[self.position] += rational(self.factor)
        dual[MASS] -= rational(self.factor * self.limit)
        return dual

    def invert_prices(self, y: list[float]) -> list[float]:
        return [to_float(price) for price in self.invert_dual([rational(price) for price in y])]


def _leading(g: Spline) -> Fraction:
    """The highest coefficient far out, in the distance itself."""
    return Fraction(g.leading) / Fraction(g.units[-1]) ** g.growth


class BoxAroundCouplings(Reduction):
    """Where a coupling does not bind, the box around it gives the same bound, with more digits and no conic solver."""

    RESTRICTS = False

    def accepts(self) -> bool:
        return bool(self.problem.couplings)

    def apply(self) -> MomentProblem:
        return replace(self.problem.with_limits(self.problem.boxes), couplings=())

    @property
    def options(self) -> Options:
        return replace(super().options, backend=HighsLp, rtol=super().options.rtol / _FINER_IN_BOX)

    def invert_witness(self, witness: Witness) -> Iterator[Witness]:
        yield witness
        if witness.escapes:
            # An escape may make a moment infinite, which a box allows and a coupling does not.
            yield _with_long_ramps(self.bracket, witness)


class OneEscape(Reduction):
    """An escape makes every higher odd moment infinite. So only the highest may escape, and the rest is real mass."""

    RESTRICTS = True

    @cached_property
    def dropped(self) -> Sequence[CostlessLimit]:
        costless = select_rows(self.bracket.growth).costless
        return [limit for limit in costless if limit.growth == costless[-1].growth]

    def accepts(self) -> bool:
        return self.problem.two_sided and self.bracket.is_open and bool(self.dropped)

    def apply(self) -> MomentProblem:
        problem = self.problem
        for limit in self.dropped:
            row = problem.rows[limit.row.source]
            opened = (row.low, math.inf) if is_finite(limit.row.high) else (-math.inf, row.high)
            problem = problem.with_limits({limit.row.source: opened})
        return problem.within(_far_ends(self.bracket))


class WithinHorizons(Reduction):
    """A search overrates whatever lies where an envelope is loose. Short of that, the values are known."""

    RESTRICTS = True

    @cached_property
    def ends(self) -> list[Rational]:
        integrands = (self.problem.objective, *(row.integrand for row in self.problem.rows))
        # Rounded to the nearest float, one scale past a start that is no float could fall short of that start.
        least = [round_up(Fraction(b.start) + Fraction(self.problem.scale)) for b in self.problem.branches]
        return [
            min(branch.end, max(min(g[b].horizon for g in integrands), least[b]))
            for b, branch in enumerate(self.problem.branches)
        ]

    def accepts(self) -> bool:
        return self.bracket.is_open and self.ends != [branch.end for branch in self.problem.branches]

    def apply(self) -> MomentProblem:
        return self.problem.within(self.ends)


class NoEscape(Reduction):
    """On branches that end, however far out, every witness is a real distribution."""

    RESTRICTS = True

    def accepts(self) -> bool:
        return self.bracket.inner is None

    def apply(self) -> MomentProblem:
        return self.problem.within(_far_ends(self.bracket))


def _far_ends(bracket: Bracket) -> list[Rational]:
    """For each branch its own end, or if it has none, the farthest point that a witness may need or use."""
    branches = bracket.problem.branches
    far = Fraction(bracket.reach + max(abs(float(branch.start)) for branch in branches)) * _FAR
    lengths = (far if branch.ranking is None else branch.ranking.edge for branch in branches)
    ends = (
        Fraction(b.start) + length if b.endless else b.end
        for b, length in zip(branches, lengths, strict=True)
    )
    return [Fraction(math.floor(end)) if bracket.problem.integer else end for end in ends]


def _with_long_ramps(bracket: Bracket, witness: Witness) -> Witness:
    """The witness with a real ramp in place of each escape."""
    ends = zip(bracket.problem.branches, _far_ends(bracket), strict=True)
    far = [Fraction(end) - Fraction(branch.start) for branch, end in ends]
    groups = tuple(
        tuple(Ramp(p.branch, far[p.branch]) if isinstance(p, Escape) else p for p in group)
        for group in witness.groups
    )
    return replace(witness, groups=groups)
