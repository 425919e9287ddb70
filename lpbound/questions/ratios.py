"""Bounds on a ratio E f / E g, by Dinkelbach's iteration: a few solves of E[f − r g] on one moment problem.

Each r lies just beyond the best witness. The solve then proves E[f − r g] ≤ 0, or else gives a better witness.

If g may vanish, the most of E[f − r g] is exactly 0 for every r past the answer, and a dual vector that was raised by
a margin proves nothing. But then the facts that limit how *likely* the condition is do not bind. So the proof uses
no row at all, or only rows that compare outcomes inside the condition. And the witness is a distribution in which
the condition never occurs, with a little weight moved to the best single ramp.
"""

from __future__ import annotations

import math
import struct
import sys
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from lpbound.base.checks import Sense, sign_of
from lpbound.base.errors import CertificateError, InputError, SolverError, UnboundedError
from lpbound.base.numbers import round_down, to_float
from lpbound.base.rationals import fraction, rational
from lpbound.core.certificate.duality import first_violation, residual
from lpbound.core.certificate.growth import Growth
from lpbound.core.certificate.measure import entry
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.ratio import (
    DENOMINATOR,
    RatioCertificate,
    as_one_problem,
    least_ratio,
    less_denominator,
    with_free_multiplier,
)
from lpbound.core.certificate.witness import Ramp, Witness
from lpbound.core.engine.bracket import MOST_EXCUSED, Bracket, RefutedError, first_feasible, share_of_size
from lpbound.core.engine.no_bound import solve_or_explain
from lpbound.core.engine.options import Options
from lpbound.core.engine.posed import escaped_moments, pose
from lpbound.core.engine.reductions import solve_problem
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.properties import is_nonzero_outside, is_surely_zero_outside, parts_of
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.problem import MASS, Enclosure, Row
from lpbound.core.results.bound import Bound, Round
from lpbound.core.results.summary import summarise
from lpbound.wording import ratios as wording
from lpbound.wording.bounds import MISSED_BY_SAMPLES

_LARGEST = sys.float_info.max
# Each r lies this share of the tolerance beyond the best witness.
_MARGIN = 1 / 4
# The margin grows by this factor whenever a solve neither proves r nor finds a witness beyond it.
_MARGIN_GROWTH = 8
# The iteration usually ends in so many steps. It creeps where the denominator is tiny, so then every other one bisects.
_USUAL_STEPS = 3
# After so many steps the margin grows with every step, for a valid bound at least.
_PATIENT_STEPS = 40
_MOST_STEPS = 70
# A bound that may be zero is measured against this share of the ratio's size.
_NEAR_ZERO = 1e-4
# The probability that is moved to one ramp is squared, from a half, at most so often.
_SQUARINGS = 14
# A ramp at a break of its function is moved into the stretch beside it by the first of these shares that helps.
_BESIDE = (Fraction(0), *(Fraction(sign, 2**bits) for bits in (60, 2200) for sign in (1, -1)))
# The least and the most denominator only give the search its start, so they are found to this tolerance.
_RTOL_OF_START = 1e-3
# The other solves aim at this or less, however loose the ratio may be: a rough dual vector cannot prove exactly 0.
_RTOL_OF_STEP = 1e-9
# A denominator that no witness makes positive counts as zero if it is at most this share of its size.
_NOTHING = 1e-9


class _Proved(NamedTuple):
    r: float
    #: With 0 for the denominator.
    dual: list[fmpq]


class _Reached(NamedTuple):
    ratio: Fraction
    mixture: Mixture
    #: Of the solve that it came from, or was made from.
    bracket: Bracket


class ZeroDenominatorError(InputError):
    """No distribution that fits has a positive denominator."""


def bound_on_ratio(ratio: Ratio, facts: Facts, sense: Sense, options: Options) -> Bound:
    """With no warning. Raises InputError if the ratio has no meaning on these facts."""
    _require_inside_tail(ratio, facts)
    search = _Search(ratio, facts, sense, options)
    search.start()
    search.iterate()
    return search.bound()


def proof_of_ratio(
    ratio: Ratio, facts: Facts, sense: Sense, options: Options, value: float
) -> RatioCertificate | None:
    """The outer side alone, if one solve proves this value or a better one."""
    search, r = _Search(ratio, facts, sense, options), sign_of(sense) * value
    if search.offer_dual(r, search.no_rows):
        search.offer_dual(search.least_for(search.no_rows), search.no_rows)
    else:
        search.try_at(r)
    return search.proved and search.certificate(search.proved, None)


def _require_inside_tail(ratio: Ratio, facts: Facts) -> None:
    if facts.threshold is not None and facts.mass_range[0] < 1:
        tail = facts.threshold, facts.direction
        if not all(is_surely_zero_outside(f, *tail) for f in parts_of(ratio)):
            known = bool(is_nonzero_outside(ratio, *tail))
            raise InputError(wording.outside_tail(ratio.label, facts.region, known=known))


class _Search:
    """For the most of E h / E g, where h is the numerator, or for a lower bound its negative."""

    def __init__(self, ratio: Ratio, facts: Facts, sense: Sense, options: Options) -> None:
        if facts.moments:
            facts = facts.following(ratio)
        self.ratio, self.facts, self.options = ratio, facts, options
        self.posed = pose(*as_one_problem(ratio, facts), sense, options)
        self.problem = self.posed.problem
        self.no_rows = [fmpq()] * len(self.problem.rows)
        self.proved: _Proved | None = None
        self.reached: _Reached | None = None
        #: The last solve of E[h − r g].
        self.last: Bracket | None = None
        self.history: list[Round] = []
        #: Whether some distribution that fits is known to have a positive denominator.
        self.can_occur = False
        #: The largest ratio in size that has been seen.
        self.size = 0.0

    def start(self) -> None:
        """From the distributions with the least and the most denominator, and the bound that uses no row."""
        g = self.problem.rows[DENOMINATOR].integrand
        rare = self._extreme(tuple(part.negated() for part in g))
        if rare is None or (rare.inner is not None and rare.inner.value > 0):
            raise InputError(wording.negative_denominator(self.ratio.label))
        common = self._extreme(g)
        if common and common.inner and common.inner.value <= 0 and common.gap <= _NOTHING * common.size:
            raise ZeroDenominatorError(wording.zero_denominator(self.ratio.label, self.facts.NOUN))
        self.can_occur = common is None
        for bracket in filter(None, (common, rare)):
            self._see(bracket)
        self._without_rows(rare)

    def _extreme(self, objective: tuple[Enclosure, ...]) -> Bracket | None:
        """None if it has no bound."""
        try:
            posed = replace(self.posed, problem=replace(self.problem, objective=objective))
            return solve_or_explain(posed, replace(self.options, rtol=_RTOL_OF_START))
        except UnboundedError:
            return None

    def _without_rows(self, rare: Bracket) -> None:
        """The best ratio of any single ramp is a bound. Where the condition need not occur, it may be reached."""
        r = self.least_for(self.no_rows)
        if self.offer_dual(r, self.no_rows):
            r -= _MARGIN * self._tolerance(r) / 2
        if rare.inner is None or (ramp := self._violation(r, self.no_rows)) is None:
            return
        witness = rare.inner.mixture.witness
        if rare.inner.value:
            self._move_weight(
                rare, witness, ramp, squarings=1
            )  # which serves where nothing limits a far ramp
            return
        for share in _BESIDE:
            if not self.is_closed:
                beside = ramp.length + share * Fraction(ramp.length or self.problem.scale)
                self._move_weight(rare, witness, Ramp(ramp.branch, beside), _SQUARINGS)
        if not self.is_closed:
            self._end_at(ramp)

    def least_for(self, dual: list[fmpq]) -> float:
        """The least r with which its residual is nowhere positive, by bisection among all floats; or the largest."""
        short, enough = _rank(-_LARGEST), _rank(_LARGEST)
        if self._violation(_LARGEST, dual) is not None:
            return _LARGEST
        while enough - short > 1:
            middle = (short + enough) // 2
            if self._violation(_float_of(middle), dual) is None:
                enough = middle
            else:
                short = middle
        return _float_of(enough)

    def _violation(self, r: float, dual: list[fmpq]) -> Ramp | None:
        """A ramp at which, or beside which, the residual may be positive."""
        try:
            found = first_violation(self.problem, residual(self.problem, [*dual[:DENOMINATOR], rational(r)]))
        except CertificateError:  # no polynomial bounds one of the functions
            return Ramp(0, self.problem.scale)
        return found and Ramp(found[0], fraction(found[1]))

    def _move_weight(self, rare: Bracket, witness: Witness, ramp: Ramp, squarings: int) -> None:
        """Offer the witness with as much probability on this ramp as its other parts can make up for."""
        if not self.problem.branches[ramp.branch].holds(ramp.length) or ramp in witness.parts:
            return
        per_weight = entry(self.problem.rows[MASS].integrand, ramp).high
        assert isinstance(per_weight, fmpq)
        for step in range(squarings):
            stated = (ramp, Fraction(1, 2 ** (2**step)) / fraction(per_weight))
            moved = replace(witness, groups=(*witness.groups, (ramp,)), stated=(*witness.stated, stated))
            if self._offer_witness(moved, rare):
                return

    def _end_at(self, ramp: Ramp) -> None:
        """Offer the likeliest condition with no longer ramp. That serves if the best ones only just meet it."""
        ends = [branch.end for branch in self.problem.branches]
        ends[ramp.branch] = Fraction(self.problem.branches[ramp.branch].start) + Fraction(ramp.length)
        shorter = replace(self.problem, objective=self.problem.rows[DENOMINATOR].integrand).within(ends)
        with suppress(RefutedError, SolverError, UnboundedError):
            self._see(solve_problem(shorter, replace(self.options, rtol=_RTOL_OF_START)))

    def iterate(self) -> None:
        margin, r = _MARGIN, 0.0
        for step in range(_MOST_STEPS):
            if self.is_closed or (self.options.budget.is_spent and self.proved):
                break
            base = self._short_of_proof(r) if self.reached is None else to_float(self.reached.ratio)
            r = base + margin * self._tolerance(base)
            if step >= _USUAL_STEPS and step % 2 and self.proved and self.reached:
                r = max(r, (base + self.proved.r) / 2)
            if not r < (_LARGEST if self.proved is None else self.proved.r):
                break
            self.try_at(r)
            has_moved = (self.reached and self.reached.ratio > r) or (self.proved and self.proved.r <= r)
            if not has_moved or step >= _PATIENT_STEPS or self.options.budget.is_spent:
                margin *= _MARGIN_GROWTH

    def _short_of_proof(self, r: float) -> float:
        """With no witness to go by, any r will do that is not proved already."""
        if self.proved is None or r < self.proved.r:
            return r
        return self.proved.r - (abs(self.proved.r) or 1.0)

    def try_at(self, r: float) -> None:
        """Solve E[h − r g], and offer both of its sides."""
        posed = replace(self.posed, problem=less_denominator(self.problem, Fraction(r)))
        # Its value is near zero, and what counts is that value over E g, beside r.
        yardstick = 0.0 if self.reached is None else _MARGIN / 2 * abs(r) * self._denominator(self.reached)
        rtol = self.options.rtol if self.facts.coupled else min(self.options.rtol, _RTOL_OF_STEP)
        options = replace(self.options, rtol=rtol, yardstick=yardstick * self.options.rtol / rtol)
        try:
            self.last = bracket = solve_or_explain(posed, options, self.last)
        except UnboundedError:
            if Growth(less_denominator(self.problem, Fraction(_LARGEST))).rising:
                raise
            return  # a larger r will hold the numerator down
        self._see(bracket)
        if bracket.outer is not None and not self.offer_dual(r, bracket.outer.dual):
            inside = self._inside_condition(bracket.outer.dual)
            # Where the denominator is zero, no r lowers the residual, and only larger multipliers do.
            larger = [y * (1 + rational(_MARGIN * self.options.rtol / 4)) for y in inside]
            for dual in (inside, larger) if any(inside) else ():
                if self.offer_dual(self.least_for(dual), dual):
                    break
        proved = math.nan if self.proved is None else self.proved.r
        reached = math.nan if self.reached is None else to_float(self.reached.ratio)
        for last in bracket.history[-1:]:
            self.history.append(replace(last, value=proved, witness=reached))

    def _inside_condition(self, dual: list[fmpq]) -> list[fmpq]:
        """Only the multipliers of the rows that have a limit of 0, and are 0 until the denominator is not."""
        starts = [_start_of(g) for g in self.problem.rows[DENOMINATOR].integrand]

        def is_inside(row: Row, y: fmpq) -> bool:
            starts_later = all(_start_of(g) >= start for g, start in zip(row.integrand, starts, strict=True))
            return (row.high if y > 0 else row.low) == 0 and starts_later

        return [y if is_inside(row, y) else fmpq() for y, row in zip(dual, self.problem.rows, strict=True)]

    def offer_dual(self, r: float, dual: list[fmpq]) -> bool:
        """Whether it proves r. It is kept if that is the best so far."""
        candidate = [*dual[:DENOMINATOR], rational(r)]
        found = first_feasible(with_free_multiplier(self.problem), [candidate], self.options.budget)
        if found is None or found.value > 0:
            return False
        if self.proved is None or r < self.proved.r:
            self.proved = _Proved(r, dual)
        return True

    def _see(self, bracket: Bracket) -> None:
        if bracket.inner is not None:
            self._offer_witness(bracket.inner.mixture.witness, bracket)

    def _offer_witness(self, witness: Witness, bracket: Bracket) -> bool:
        """Whether it fits the facts. Raises UnboundedError if it passes every float."""
        try:
            mixture = Mixture(self.problem, witness)
            mixture.check()
            numerator, _ = mixture.reached()
        except CertificateError:
            return False
        if numerator > 0 and mixture.expect(self.problem.rows[DENOMINATOR].integrand) == (0, 0):
            # Mixed with ever less of a distribution whose denominator is positive, it has ever larger ratios.
            raise self._infinite()
        with suppress(CertificateError):
            ratio, self.can_occur = least_ratio(mixture), True
            if ratio >= _LARGEST:
                raise self._infinite()
            self.size = max(self.size, min(abs(to_float(ratio)), _LARGEST))
            if self.reached is None or ratio > self.reached.ratio:
                self.reached = _Reached(ratio, mixture, bracket)
        return True

    def _infinite(self) -> UnboundedError:
        """It is not shown by a witness that meets less than the facts say, as one on a ladder does."""
        shown = self.can_occur and not any(fact.witness_caveat for fact in self.facts.moments)
        return UnboundedError(wording.infinite(self.ratio.label, shown=shown), shown)

    def _tolerance(self, r: float) -> float:
        """The gap to aim for beside r."""
        near_zero = _NEAR_ZERO * (self.size or 1.0)
        return self.options.rtol * max(abs(r), near_zero if abs(r) <= self.options.rtol * near_zero else 0.0)

    @property
    def is_closed(self) -> bool:
        """As for one expectation, the error of the envelopes excuses a little of the gap."""
        if self.proved is None or self.reached is None:
            return False
        r, ratio = self.proved.r, self.reached.ratio
        gap = r - round_down(ratio)
        if gap <= self.options.rtol * abs(r) or (ratio <= 0 <= r and gap <= self._tolerance(0.0)):
            return True
        if self.last is None or not (gap <= MOST_EXCUSED * abs(r) or ratio <= 0 <= r):
            return False
        size = share_of_size(self.problem, self.last.size, if_exact=0.0) * self.last.size
        return gap <= self.options.rtol * (abs(r) + size / self._denominator(self.reached))

    def _denominator(self, reached: _Reached) -> float:
        low, _ = reached.mixture.expect(self.problem.rows[DENOMINATOR].integrand)
        return max(to_float(low), sys.float_info.min)

    def certificate(self, proved: _Proved, reached: _Reached | None) -> RatioCertificate:
        sign = sign_of(self.posed.sense)
        return RatioCertificate(
            payoff=self.ratio,
            tail=self.facts,
            sense=self.posed.sense,
            value=sign * proved.r + 0.0,
            dual=tuple(map(fraction, proved.dual[:DENOMINATOR])),
            envelopes=self.posed.envelopes,
            domains=self.posed.domains,
            reached=reached and sign * min(round_down(reached.ratio), proved.r) + 0.0,
            witness=reached and reached.mixture.witness,
        )

    def bound(self) -> Bound:
        proved, reached, sign = self.proved, self.reached, sign_of(self.posed.sense)
        if proved is None:
            raise UnboundedError(wording.no_bound(self.ratio.label, is_exact=self.problem.exact), shown=False)
        if reached is not None and reached.ratio > proved.r + self._tolerance(proved.r):
            raise SolverError(MISSED_BY_SAMPLES)
        certificate = self.certificate(proved, reached)
        # A fact moves E[h − r g] by its multiplier, and so the ratio by that over E g.
        per_denominator = 0.0 if reached is None else 1 / self._denominator(reached)
        prices = zip(self.problem.rows[:DENOMINATOR], certificate.dual, strict=True)
        return Bound(
            certificate=certificate,
            witness=-sign * math.inf if certificate.reached is None else certificate.reached,
            converged=self.is_closed,
            worst_case=summarise(
                self.facts, reached and reached.mixture, reached.bracket.reach if reached else 1.0
            ),
            only_in_limit=bool(reached and reached.bracket.only_in_limit),
            escaped_moments={} if reached is None else escaped_moments(reached.mixture),
            shadow_prices={
                row.name: sign * row.sign * to_float(y) * per_denominator + 0.0
                for row, y in prices
                if row.fact
            },
            doubts=self.posed.doubts,
            history=tuple(replace(r, value=sign * r.value, witness=sign * r.witness) for r in self.history),
        )


def _start_of(g: Enclosure) -> float:
    """The first break from which the function may be other than zero."""
    sides = [side for side in (g.lower, g.upper) if side is not None]
    starts = (
        b
        for side in sides
        for b, piece, point in zip(side.breaks, side.pieces, side.points, strict=True)
        if piece or point
    )
    return float(min(starts, default=math.inf))


def _rank(x: float) -> int:
    """The position of a float among all floats, counted from zero."""
    (bits,) = struct.unpack("q", struct.pack("d", abs(x)))
    return int(bits if x > 0 else -bits)


def _float_of(rank: int) -> float:
    (x,) = struct.unpack("d", struct.pack("q", abs(rank)))
    return float(x if rank >= 0 else -x)
