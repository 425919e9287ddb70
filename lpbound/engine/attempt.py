"""One solve from end to end: enclose, search, certify, and find the witness."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Sense
from lpbound.base.errors import SolverError, UnboundedError
from lpbound.certificate.certificate import Certificate
from lpbound.certificate.duality import dual_objective
from lpbound.certificate.lengths import domain_of, natural_lengths
from lpbound.certificate.problem import SLOPE, Problem, functions_of, moment_problem
from lpbound.engine.certify import Proved, certify
from lpbound.engine.feasibility import explain, plain_conflict
from lpbound.engine.loop import Search, search
from lpbound.engine.options import Options, direct
from lpbound.engine.reduction import Reduced, reduce
from lpbound.envelope.enclose import enclose
from lpbound.envelope.types import Domain, Envelope
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import constant
from lpbound.model.polynomial import round_up, to_float
from lpbound.model.tail import TailFacts
from lpbound.results.bound import Bound, Round
from lpbound.results.worst_case import WorstCase


@dataclass(frozen=True)
class _Task:
    """A problem ready to be searched."""

    payoff: Payoff
    tail: TailFacts
    sense: Sense
    options: Options
    domain: Domain
    envelopes: tuple[Envelope | None, ...]
    problem: Problem

    @property
    def sign(self) -> int:
        return 1 if self.sense == "upper" else -1

    def search(self, *, end: float | None = None, suspects: tuple[float, ...] = ()) -> Search:
        problem = self.problem if end is None else replace(self.problem, end=min(end, self.problem.end))
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                reduced = reduce(
                    problem, natural_lengths(self.tail), self.domain.scale, self.options.faintest, suspects
                )
        except ArithmeticError as error:
            raise SolverError(
                "The problem's numbers overflow floats. Use units nearer to 1, or lower powers."
            ) from error
        rtol = self.options.rtol / 4
        return search(
            reduced, self.options.backend, rtol, rtol * self.floor(reduced), self.options.max_rounds
        )

    def floor(self, reduced: Reduced) -> float:
        """What the tolerance is relative to when the value is zero, in scaled units."""
        if (payoff := self.problem.payoff[1]) is not None and payoff.offset:
            # An endless oscillation is resolved only so far, and its error falls like the square of that distance.
            height = max(abs(float(value)) for value in payoff.points)
            return max(0.1 * reduced.floor, 5 * height * self.tail.mass_range[1] / float(reduced.units[0]))
        return reduced.floor * (1.0 if self.problem.groups else 0.1 if any(self.envelopes) else 1e-3)

    def certificate(self, proved: Proved) -> Certificate:
        value = self.sign * round_up(proved.value) + 0.0
        return Certificate(
            self.payoff, self.tail, self.sense, value, proved.dual, self.envelopes, self.domain
        )


def _task(payoff: Payoff, tail: TailFacts, sense: Sense, options: Options, effort: int) -> _Task:
    domain = domain_of(payoff, tail, effort)
    envelopes = tuple(enclose(f, domain, prove=options.prove) for f in functions_of(payoff, tail))
    return _Task(
        payoff, tail, sense, options, domain, envelopes, moment_problem(payoff, tail, sense, envelopes)
    )


def attempt(payoff: Payoff, tail: TailFacts, sense: Sense, options: Options, effort: int) -> Bound:
    task = _task(payoff, tail, sense, options, effort)
    if plain_conflict(task.problem):
        _require_feasible(tail, options)
    try:
        best = task.search()
    except UnboundedError:
        _require_feasible(tail, options)
        raise
    rtol, unit = options.rtol, float(best.reduced.units[0])
    atol = rtol * task.floor(best.reduced) * unit
    if not best.closed(rtol, atol / unit):
        _require_feasible(tail, options)
    if best.atoms is None and (some := _any_tail(tail, options).search()).atoms is not None:
        # Missing a row was cheaper than meeting it. A first grid that holds a feasible tail leaves no choice.
        lengths = some.reduced.distance(some.atoms[some.atoms.u < math.inf]) * some.reduced.scale
        best = task.search(suspects=tuple(lengths[lengths > 0]))
    if best.atoms is None or best.dual is None:
        raise best.failure or SolverError(
            "No tail that meets the constraints was found, nor a proof that there is none. "
            "They may only just be feasible: widen them a little, or raise max_rounds."
        )
    best, proved = _prove(task, best, rtol * abs(best.value) * unit + atol)
    certificate = task.certificate(proved)
    tolerance = rtol * abs(certificate.value) + atol
    extreme, reached = _witness(task, best, to_float(proved.value), tolerance)
    witness = task.sign * reached + 0.0
    escaped = {
        row.name: extreme.escaped_part(row.upper) for row in task.problem.rows if row.upper is not None
    }
    size = task.sign * float(best.reduced.units[0])
    return Bound(
        certificate,
        witness,
        abs(certificate.value - witness) <= tolerance,
        extreme,
        {name: amount for name, amount in escaped.items() if amount},
        _shadow_prices(task, best),
        tuple(
            Round(n, *(size * v if math.isfinite(v) else math.nan for v in values))
            for n, *values in best.history
        ),
    )


def _prove(task: _Task, best: Search, tolerance: float) -> tuple[Search, Proved]:
    """The best proof to be had, and the search that it came from."""
    assert best.dual is not None
    proved = certify(best.reduced, best.dual)
    suspects: tuple[float, ...] = ()
    for _ in range(3):
        # A proof that costs more than the search expected means that pricing missed a peak.
        if not proved.suspects or proved.value - best.value * best.reduced.units[0] <= tolerance / 4:
            break
        suspects += proved.suspects[-4:]
        again = task.search(suspects=suspects)
        if (
            again.dual is None
            or again.atoms is None
            or (new := certify(again.reduced, again.dual)).value >= proved.value
        ):
            break
        best, proved = again, new
    if task.problem.groups:
        # Where joint constraints do not bind, the box around them gives the same bound with more digits.
        box = replace(best.reduced, problem=replace(task.problem, groups=()))
        found = search(box, direct, 1e-10, 1e-13 * box.floor, task.options.max_rounds)
        if found.dual is not None and found.value <= best.value + 1e-8:
            proved = min(proved, certify(best.reduced, found.dual), key=lambda proof: proof.value)
    return best, proved


def _witness(task: _Task, best: Search, value: float, tolerance: float) -> tuple[WorstCase, float]:
    """The extreme tail and its value, for the payoff signed so that it is maximised."""
    from lpbound.engine.witness import worst_case

    start, direction = task.problem.start, task.tail.direction
    extreme, reached = worst_case(best, tolerance / 8, direction)
    if task.problem.groups and extreme.escaped_moment:
        # An interior-point solver lets a little escape whenever that costs nothing. Ties are light.
        near = task.search(end=start + 32 * extreme.reach)
        if near.atoms is not None and value - near.witness * near.reduced.units[0] <= tolerance:
            extreme, reached = worst_case(near, 0.0, direction)
    horizon = min((e.horizon for e in task.envelopes if e), default=math.inf)
    if horizon < task.problem.end and (
        extreme.escaped_moment or max(extreme.lengths, default=0) > 0.999 * (horizon - start)
    ):
        # The tail leans on a loose envelope, which overstates it. Inside the horizon values are known.
        reached = task.sign * extreme.expect(task.payoff)
        if not abs(value - reached) <= tolerance:
            inside = task.search(end=max(horizon, start + task.domain.scale))
            if inside.atoms is not None:
                return worst_case(inside, 0.0, direction)
    return extreme, reached


def _shadow_prices(task: _Task, best: Search) -> dict[str, float]:
    assert best.dual is not None
    prices = [task.sign * to_float(y) + 0.0 for y in best.reduced.exact_dual(best.dual.y)]
    prices[SLOPE] = -prices[SLOPE] + 0.0
    unknown = {name for name in ("density", "slope") if getattr(task.tail, name) is None}
    return {
        row.name: price
        for row, price in zip(task.problem.rows, prices, strict=True)
        if row.name not in unknown
    }


def _any_tail(tail: TailFacts, options: Options) -> _Task:
    """The task of bounding the zero payoff, which asks only whether a tail exists."""
    return _task(constant(Fraction(0)), tail, "upper", replace(options, rtol=1e-9, max_rounds=60), 0)


def _refute(tail: TailFacts, options: Options) -> Certificate | None:
    """A proof that the zero payoff has an upper bound below zero, which no tail can meet."""
    task = _any_tail(tail, options)
    if dual := plain_conflict(task.problem):
        return task.certificate(Proved(dual, dual_objective(task.problem, dual), ()))
    best = task.search()
    if best.dual is None or best.value >= 0:
        return None
    certificate = task.certificate(certify(best.reduced, best.dual))
    return certificate if certificate.value < 0 else None


def _require_feasible(tail: TailFacts, options: Options) -> None:
    if (certificate := _refute(tail, options)) is not None:
        raise explain(tail, certificate, lambda part: _refute(part, options))
