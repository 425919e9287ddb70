"""The search for a cover of an unknown mode or mean, by branch and bound. It serves any kind of claim.

Each value of the unknown that is tried gives an ordinary answer, which the family can reach. A cell is *closed* once
its relaxations prove the best of those answers, to within the tolerance. The most promising open cell is split next.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Generic, TypeVar

from lpbound.base.checks import Sense, sign_of
from lpbound.base.errors import InfeasibleError, SolverError, UnboundedError
from lpbound.base.numbers import Rational, is_finite, simplest_type, to_float
from lpbound.core.certificate.cover import Claim, Cover, is_refutation
from lpbound.core.certificate.domains import typical_length
from lpbound.core.engine.options import Options, budget_of
from lpbound.core.facts.cells import Cell, at_value, relaxations, whole_range
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise

_Answer = TypeVar("_Answer")

# The whole search may take the work of so many hard bounds, and each of its solves this share of one.
_HARD_BOUNDS, _SHARE_OF_ONE = 4, 1 / 4
# The work of setting up a solve, which its own budget does not count.
_WORK_TO_SET_UP = 4000
# Each solve aims at this share of the tolerance.
_SHARE_OF_RTOL = 1 / 16
# Once the work is spent, the tolerance grows by this factor, at most so often, until a relaxation has a proof.
_WIDENING, _MOST_WIDENINGS = 8, 12
# An endless cell is split no further out than this many scales.
_FARTHEST = 2.0**60


@dataclass(frozen=True)
class Reached(Generic[_Answer]):
    """The answer for one value of the unknown, and the number that the family is thereby known to reach."""

    at: Rational
    answer: _Answer
    value: float


class Question(ABC, Generic[_Answer]):
    """One side of some quantity."""

    sense: Sense

    @property
    def functions(self) -> Sequence[Payoff]:
        """Those of x that it is made of, if they stay the same throughout."""
        return ()

    @abstractmethod
    def answer(self, member: Facts, options: Options) -> tuple[_Answer, float] | None:
        """For one value of the unknown: the answer and what it reaches, if it reaches anything."""

    @abstractmethod
    def prove(self, relaxation: Facts, options: Options, target: float, near: _Answer) -> Claim | None:
        """A claim from one solve, at `target` if it must choose. `near` is the answer at a value close by."""

    @abstractmethod
    def tolerance(self, best: Reached[_Answer], rtol: float) -> float:
        """How far beyond the best answer a claim may lie."""


@dataclass(frozen=True)
class Covered(Generic[_Answer]):
    cover: Cover
    #: The outermost of the claims on the cells.
    value: Rational
    best: Reached[_Answer]
    converged: bool
    #: Each time a cell was split: the number of cells, and the best value so far.
    history: list[tuple[int, float]]


def find_cover(question: Question[_Answer], facts: Facts, options: Options) -> Covered[_Answer]:
    """Raises InfeasibleError if every cell is empty, and UnboundedError if one has no bound."""
    search = _Search(question, facts, options)
    with search.budget.with_progress():
        return search.run()


class _Search(Generic[_Answer]):
    def __init__(self, question: Question[_Answer], facts: Facts, options: Options) -> None:
        self.question, self.facts, self.options = question, facts, options
        self.sign = sign_of(question.sense)
        self.budget = budget_of(facts, options.max_rounds, _HARD_BOUNDS)
        #: By the value of the unknown, for those that some distribution has.
        self.reached: dict[Rational, Reached[_Answer]] = {}
        #: For each cell so far, the best proof on each of its relaxations.
        self.proofs: dict[Cell, dict[int, Claim]] = {}
        self.history: list[tuple[int, float]] = []
        self.scale = length_of(facts)
        functions = (*question.functions, *moment_functions(facts)) if facts.unknown == "mode" else ()
        self.breaks = {b for f in functions for b in _breaks_of(f)}

    def run(self) -> Covered[_Answer]:
        whole = whole_range(self.facts)
        origin = min(max(self.facts.origin, whole.low), whole.high)
        points = sorted({*whole, origin})
        for point in sorted(filter(is_finite, points), key=lambda point: point != origin):
            self._try(point)
        pending, left_open = [Cell(*pair) for pair in pairwise(points)] or [whole], []
        while pending:
            cell = max(pending, key=self._promise)
            pending.remove(cell)
            if self._closes(cell):
                continue
            middle = self._middle(cell)
            if middle is None or self.budget.is_spent:
                left_open.append(cell)
                continue
            self._try(middle)
            self.proofs.pop(cell, None)
            pending += [Cell(cell.low, middle), Cell(middle, cell.high)]
        return self._finished(left_open)

    @property
    def best(self) -> Reached[_Answer] | None:
        return max(self.reached.values(), key=lambda found: self.sign * found.value, default=None)

    def _promise(self, cell: Cell) -> tuple[float, Rational]:
        """The better of the answers at its ends. Among equals the widest goes first."""
        values = [self.sign * self.reached[end].value for end in cell if end in self.reached]
        return max(values, default=-math.inf), cell.high - cell.low

    def _middle(self, cell: Cell) -> Rational | None:
        """A break, since an atom at the mode may have to sit on one; or else halfway. None if there is no room."""
        low, high = cell
        if is_finite(low) and is_finite(high):
            middle = to_float((Fraction(low) + Fraction(high)) / 2)
        else:
            end, direction = (low, 1) if is_finite(low) else (high, -1)
            distance = max(2 * self.scale, abs(to_float(end) - to_float(self.facts.origin)))
            middle = to_float(end) + direction * distance if distance < _FARTHEST * self.scale else math.nan
        inside = [b for b in self.breaks if low < b < high]
        if inside and not math.isnan(middle):
            return simplest_type(Fraction(min(inside, key=lambda b: abs(b - middle))))
        return middle if low < middle < high else None

    @contextmanager
    def _solving(self) -> Iterator[Options]:
        """Each solve has a budget of its own, so that a hard one cannot starve the rest."""
        own = budget_of(self.facts, self.options.max_rounds, _SHARE_OF_ONE)
        rtol = self.options.rtol * (1 if self.facts.coupled else _SHARE_OF_RTOL)
        try:
            yield replace(self.options, rtol=rtol, budget=own, names_conflict=False)
        finally:
            self.budget.spend(own.spent + _WORK_TO_SET_UP)

    def _try(self, value: Rational) -> None:
        with self._solving() as options, suppress(InfeasibleError, SolverError):
            found = self.question.answer(at_value(self.facts, value), options)
            if found is not None and math.isfinite(found[1]):
                self.reached[value] = Reached(value, *found)
        if (best := self.best) is not None:
            self.history.append((len(self.proofs), best.value))

    def _closes(self, cell: Cell) -> bool:
        """Whether each relaxation is empty, or proves the best answer to within the tolerance."""
        best, rtol = self.best, self.options.rtol
        target = -self.sign * math.inf if best is None else self._target(best, rtol)
        proofs = (self._proof(cell, i, part, rtol) for i, part in enumerate(relaxations(self.facts, cell)))
        return all(
            proof is not None and (is_refutation(proof) or self.sign * proof.value <= self.sign * target)
            for proof in proofs
        )

    def _proof(self, cell: Cell, position: int, relaxation: Facts, rtol: float) -> Claim | None:
        """The one that is known, or else one from a solve that aims at this tolerance."""
        proofs = self.proofs.setdefault(cell, {})
        if position not in proofs:
            with self._solving() as options, suppress(SolverError, UnboundedError):
                if (found := self._prove(cell, relaxation, rtol, options)) is not None:
                    proofs[position] = found
        return proofs.get(position)

    def _target(self, best: Reached[_Answer], rtol: float) -> float:
        return best.value + self.sign * self.question.tolerance(best, rtol)

    def _prove(self, cell: Cell, relaxation: Facts, rtol: float, options: Options) -> Claim | None:
        from lpbound.core.engine.no_bound import refute  # with it comes python-flint

        if (best := self.best) is not None:
            ends = sorted(cell, key=lambda end: end != relaxation.origin)
            near = next((self.reached[end] for end in ends if end in self.reached), best)
            with suppress(InfeasibleError):
                return self.question.prove(relaxation, options, self._target(best, rtol), near.answer)
        return refute(relaxation, options)

    def _finished(self, left_open: list[Cell]) -> Covered[_Answer]:
        best, unknown = self.best, self.facts.unknown
        if best is None and not left_open:
            names = tuple(self.facts.stated)
            raise InfeasibleError(self.facts.conflict_in_words(names), names)
        if best is None:
            raise SolverError(
                f"No {unknown} was found with which a distribution fits, and not all could be ruled out. "
                "The facts may conflict, or leave very little room."
            )
        tolerances = [self.options.rtol * _WIDENING**step for step in range(1, _MOST_WIDENINGS + 1)]
        for cell in left_open:
            for i, relaxation in enumerate(relaxations(self.facts, cell)):
                if not any(self._proof(cell, i, relaxation, rtol) for rtol in tolerances):
                    raise UnboundedError(f"No bound could be proved for every {unknown}.", shown=False)
        cells = ((cell, tuple(own[i] for i in sorted(own))) for cell, own in sorted(self.proofs.items()))
        cover = Cover(tuple(cells))
        value = self.sign * max(self.sign * claim.value for claim in cover.claims()) + 0
        converged = self.sign * value <= self.sign * self._target(best, self.options.rtol)
        return Covered(cover, value, best, converged, self.history)


def _breaks_of(f: Payoff) -> Sequence[Rational]:
    """Exactly, where they are known so. A plain polynomial has none."""
    if isinstance(f, Piecewise):
        return () if f.unbroken else f.breaks
    return f.breakpoints


def length_of(facts: Facts) -> float:
    """A typical distance of the mass from the origin, for facts with an unknown or without."""
    if facts.unknown:
        whole = whole_range(facts)
        facts = at_value(facts, min(max(facts.origin, whole.low), whole.high))
    return typical_length(facts)
