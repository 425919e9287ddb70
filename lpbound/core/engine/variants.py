"""Problems that are settled through simpler ones with the same rows.

A relaxation, with a box for each coupling, gives a dual vector and perhaps a witness. A restriction, with shorter
branches, gives a witness, also where one that escapes to infinity is in doubt. Each is
checked against the problem itself, as are both sides of a tilted problem.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from lpbound.base.errors import CertificateError, SolverError
from lpbound.base.numbers import Rational, is_finite, to_float
from lpbound.base.rationals import rational
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.witness import Escape, Ramp, Witness
from lpbound.core.engine.backends.choice import direct
from lpbound.core.engine.bracket import Bracket, Inner, RefutedError, checked
from lpbound.core.engine.options import Options
from lpbound.core.engine.rows import select_rows
from lpbound.core.engine.stages import Settled, settle
from lpbound.core.engine.support import meeting_passive_rows
from lpbound.core.engine.tilt import Tilt, find_tilt
from lpbound.core.engine.tolerance import aim
from lpbound.core.engine.warm import WarmStart
from lpbound.core.problem import MomentProblem

# A real ramp this many times the problem's reach differs from an escape by less than any tolerance.
_FAR = 2**80
# Beside a bound of zero it still leaves a little: up to this share of the objective's size.
_LEFT = 2.0**-60


def solve_problem(problem: MomentProblem, options: Options, near: WarmStart | None = None) -> Settled:
    """Both sides of any moment problem. Raises RefutedError or UnboundedError."""
    settled = _settle_any(problem, options, near)
    bracket = settled.bracket
    if bracket.gap > aim(bracket, options):
        _offer_witness_within_horizons(bracket, options)
    if bracket.inner is not None:
        _insist_on_real_tails(bracket, bracket.inner, options)
    return settled


def _settle_any(problem: MomentProblem, options: Options, near: WarmStart | None = None) -> Settled:
    tilt = find_tilt(problem)
    if tilt is not None:
        return Settled(_through_tilt(problem, tilt, options))
    settled = Settled(_box_first(problem, options)) if problem.couplings else settle(problem, options, near)
    if problem.two_sided and settled.bracket.gap > aim(settled.bracket, options):
        _offer_witness_with_one_escape(settled.bracket, options)
    return settled


def _offer_witness_with_one_escape(bracket: Bracket, options: Options) -> None:
    """An escape makes every higher odd moment infinite. So only the highest may escape, and the rest is real mass."""
    problem, passive = bracket.problem, select_rows(bracket.problem).passive
    if not passive:
        return
    rows, highest = list(problem.rows), [free for free in passive if free.growth == passive[-1].growth]
    for free in highest:
        row = rows[free.row.source]
        rows[free.row.source] = (
            replace(row, high=math.inf) if is_finite(free.row.high) else replace(row, low=-math.inf)
        )
    with suppress(RefutedError, SolverError, CertificateError):
        inner = _settle_any(
            replace(problem, rows=tuple(rows)).within(_far_ends(bracket)), options
        ).bracket.inner
        if inner is not None:
            bracket.offer_mixture(meeting_passive_rows(problem, inner.mixture.witness, highest))


def _through_tilt(problem: MomentProblem, tilt: Tilt, options: Options) -> Bracket:
    tilted = _settle_any(tilt.problem, options).bracket
    bracket = Bracket(problem, size=tilted.size, reach=tilted.reach, history=tilted.history)
    if tilted.outer is not None:
        bracket.offer_duals([tilt.dual(tilted.outer.dual)], tilt.prices(tilted.prices))
    if tilted.inner is not None:
        bracket.offer_mixture(Mixture(problem, tilted.inner.mixture.witness))
    return bracket


def _box_first(problem: MomentProblem, options: Options) -> Bracket:
    """Where a coupling does not bind, the box around it gives the same bound, with more digits and no conic solver."""
    rows = list(problem.rows)
    for coupling in problem.couplings:
        for i, (low, high) in zip(coupling.rows, coupling.box, strict=True):
            rows[i] = replace(rows[i], low=low, high=high)
    box = replace(problem, rows=tuple(rows), couplings=())
    boxed = settle(box, replace(options, backend=direct, rtol=options.rtol / 1000)).bracket
    bracket = Bracket(problem, size=boxed.size, reach=boxed.reach)
    _take_over(bracket, boxed)
    if bracket.inner is None and boxed.inner is not None:
        # An escape may make a moment infinite, which a box allows and a coupling does not.
        with suppress(CertificateError):
            bracket.offer_mixture(_with_long_ramps(bracket, boxed.inner.mixture.witness))
    if bracket.gap > aim(bracket, options):
        conic = settle(problem, options).bracket
        _take_over(bracket, conic)
        bracket.size = conic.size
    return bracket


def _take_over(bracket: Bracket, other: Bracket) -> None:
    """Offer both sides of a relaxation."""
    bracket.history += other.history
    if other.outer is not None:
        bracket.offer_duals([other.outer.dual], other.prices)
    if other.inner is not None:
        bracket.offer_mixture(Mixture(bracket.problem, other.inner.mixture.witness))


def _offer_witness_within_horizons(bracket: Bracket, options: Options) -> None:
    """A search overrates whatever lies where an envelope is loose. Short of that, the values are known."""
    problem = bracket.problem
    ends = []
    for b, branch in enumerate(problem.branches):
        horizon = min(
            integrand[b].horizon
            for integrand in (problem.objective, *(row.integrand for row in problem.rows))
        )
        ends.append(min(branch.end, max(horizon, branch.start + problem.scale)))
    if ends != [branch.end for branch in problem.branches]:
        inner = _witness_of_restriction(bracket, ends, options)
        if inner is not None:
            bracket.offer_mixture(inner.mixture)


def _insist_on_real_tails(bracket: Bracket, inner: Inner, options: Options) -> None:
    """A limit of tails counts only if tails that fit come close to it, or if none is found to fit at all.

    Given P(X ≤ 5) = 1, tails that almost fit can send their mean to infinity, and those that fit cannot.
    """
    witness = inner.mixture.witness
    if not any(isinstance(part, Escape) for part in witness.parts) or has_room(inner.mixture):
        return
    real = None
    with suppress(CertificateError):
        real = checked(_with_long_ramps(bracket, witness))
    if real is None:
        real = _witness_of_restriction(bracket, _far_ends(bracket), options)
    bracket.only_in_limit = real is None
    if real is not None and to_float(inner.value - real.value) > max(
        aim(bracket, options), _LEFT * bracket.size
    ):
        bracket.inner = real


def _far_ends(bracket: Bracket) -> list[Rational]:
    """For each branch its own end, or if it has none, a point very far out."""
    branches = bracket.problem.branches
    far = Fraction(bracket.reach + max(abs(float(branch.start)) for branch in branches)) * _FAR
    ends = (Fraction(branch.start) + far if branch.endless else branch.end for branch in branches)
    return [Fraction(math.floor(end)) if bracket.problem.integer else end for end in ends]


def _with_long_ramps(bracket: Bracket, witness: Witness) -> Mixture:
    """The witness with a real ramp in place of each escape. Raises CertificateError if it has no weights."""
    ends = zip(bracket.problem.branches, _far_ends(bracket), strict=True)
    far = [Fraction(end) - Fraction(branch.start) for branch, end in ends]
    groups = tuple(
        tuple(Ramp(p.branch, far[p.branch]) if isinstance(p, Escape) else p for p in group)
        for group in witness.groups
    )
    return Mixture(bracket.problem, Witness(groups=groups, held=witness.held))


def has_room(mixture: Mixture) -> bool:
    """Whether every weight is positive and every row that is not held lies strictly within its limits.

    Then the same rows can be held with a long ramp in place of an escape, since the weights move continuously.
    """
    for i, row in enumerate(mixture.problem.rows):
        limits = [rational(limit) for limit in (row.low, row.high) if is_finite(limit)]
        if limits and i not in mixture.held and any(end in limits for end in mixture.moment(i)):
            return False
    return all(mixture.weights)


def _witness_of_restriction(bracket: Bracket, ends: list[Rational], options: Options) -> Inner | None:
    problem = bracket.problem
    try:
        restricted = _settle_any(problem.within(ends), options).bracket
    except (RefutedError, SolverError):
        return None
    return None if restricted.inner is None else checked(Mixture(problem, restricted.inner.mixture.witness))
