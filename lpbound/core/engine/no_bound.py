"""Why a problem has no bound: no distribution fits, or the payoff outgrows all that the facts cap."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, takewhile

from flint import fmpq

from lpbound.base.errors import InfeasibleError, InputError, UnboundedError
from lpbound.base.numbers import is_finite
from lpbound.core.certificate.certificate import Certificate, moment_problem
from lpbound.core.certificate.duality import dual_objective
from lpbound.core.certificate.formulation import by_ray, functions_of
from lpbound.core.certificate.growth import most_capped
from lpbound.core.certificate.measure import entry
from lpbound.core.certificate.witness import Escape
from lpbound.core.engine.bracket import Bracket, RefutedError
from lpbound.core.engine.options import Options
from lpbound.core.engine.posed import Posed, pose
from lpbound.core.engine.reductions import solve_problem
from lpbound.core.facts.constraints.constraint import Constraint
from lpbound.core.facts.constraints.tail_index import HIGHEST_POWER
from lpbound.core.facts.facts import Facts
from lpbound.core.gauge import CONSTANT, LINEAR, Gauge, whole_power
from lpbound.core.payoffs.piecewise import constant, exceedance
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Branch, Integrand, MomentProblem, Row

_ZERO = constant(Fraction(0))

# The search for a smaller conflict tries at most this many subsets.
_SUBSETS = 150
# A row whose term in the Farkas sum is a smaller share of the largest is probably there only as a margin.
_NEGLIGIBLE = Fraction(1, 10**7)
# A conflict by a smaller share than this may come from writing numbers as floats.
_ROUNDING = Fraction(1, 10**14)
_CANCELLING = (
    "On the whole line a mean or other odd moment caps nothing: far mass on the two sides cancels in it."
)


def solve_or_explain(posed: Posed, options: Options, neighbour: Bracket | None = None) -> Bracket:
    """`solve_problem`, with its failures in the user's terms: an InfeasibleError or an UnboundedError."""
    try:
        return _solve_if_feasible(posed, options, neighbour)
    except UnboundedError:
        raise _why_unbounded(posed, options) from None


def _solve_if_feasible(posed: Posed, options: Options, neighbour: Bracket | None = None) -> Bracket:
    try:
        return solve_problem(posed.problem, options, neighbour)
    except RefutedError as refuted:
        if not options.names_conflict:
            raise InfeasibleError("No distribution fits.") from None
        raise _smallest_conflict(_farkas(posed, refuted), options) from None


def refute(facts: Facts, options: Options) -> Certificate | None:
    """A proof that the zero payoff has an upper bound below zero, which no distribution can meet."""
    posed = pose(_ZERO, facts, "upper", options)
    try:
        solve_problem(posed.problem, options)
    except RefutedError as refuted:
        return _farkas(posed, refuted)
    return None


def _farkas(posed: Posed, refuted: RefutedError) -> Certificate:
    """A refutation as a certificate on the zero payoff."""
    on_rays = by_ray(posed.envelopes, posed.facts)
    envelopes = tuple(envelope for _, *of_moments in on_rays for envelope in (None, *of_moments))
    empty = replace(posed, payoff=_ZERO, sense="upper", envelopes=envelopes)
    return empty.certificate(refuted.dual, dual_objective(posed.problem, refuted.dual))


def _smallest_conflict(certificate: Certificate, options: Options) -> InfeasibleError:
    """Drop facts while the rest still conflict, then try every smaller set if there are few."""
    facts = certificate.tail
    names = facts.stated
    terms = _terms(certificate)
    largest = max((term for _, term in terms if term < math.inf), default=0)
    conflict = list(dict.fromkeys(fact for fact, term in terms if term > _NEGLIGIBLE * largest))
    found = _refute_some(facts, conflict, options)
    if found is None:
        conflict = names
    certificate = found or certificate

    for name in list(conflict):
        if options.budget.is_spent:
            break
        rest = [other for other in conflict if other != name]
        found = _refute_some(facts, rest, options)
        if found is not None:
            conflict, certificate = rest, found
    sizes = range(1, len(conflict))
    if sum(math.comb(len(names), size) for size in sizes) <= _SUBSETS:
        smaller = (subset for size in sizes for subset in combinations(names, size))
        for subset in takewhile(lambda _: not options.budget.is_spent, smaller):
            found = None if set(subset) <= set(conflict) else _refute_some(facts, subset, options)
            if found is not None:
                conflict, certificate = list(subset), found
                break
    # What the facts cannot drop was part of every trial. A tail's mass is dropped by widening it to [0, 1].
    kept = facts.keeping_only(conflict).stated
    conflict += [name for name in kept if name not in conflict and name != "mass"]
    sentences = [facts.conflict_in_words(conflict) + _on_rounding(certificate)]
    named = zip(facts.names, facts.constraints, strict=True)
    sentences += [_remedy(facts, moment, options) for name, moment in named if name in conflict]
    return InfeasibleError(" ".join(filter(None, sentences)), tuple(conflict), certificate)


def _refute_some(facts: Facts, names: Collection[str], options: Options) -> Certificate | None:
    """None also if the named facts make no problem by themselves, as when a formula needs a range that another ends."""
    try:
        return refute(facts.keeping_only(names), options)
    except InputError:
        return None


def _remedy(facts: Facts, culprit: Constraint, options: Options) -> str:
    """What a constraint of the conflict suggests, if anything."""

    def fits(other: Constraint) -> bool:
        moments = [other if moment is culprit else moment for moment in facts.moments]
        return refute(replace(facts, moments=moments), options) is None  # type: ignore[type-var]

    return culprit.remedy(fits)


def _terms(certificate: Certificate) -> list[tuple[str, Fraction | float]]:
    """Each row that the dual uses, as its fact and the size of y × limit: infinite where the limit gives no size."""
    terms: list[tuple[str, Fraction | float]] = []
    for y, row in zip(certificate.dual, moment_problem(certificate).rows, strict=True):
        if y and row.fact is not None:
            size = max((abs(Fraction(limit)) for limit in (row.low, row.high) if is_finite(limit)), default=0)
            terms.append((row.fact, abs(y * size) if size else math.inf))
    return terms


def _on_rounding(certificate: Certificate) -> str:
    """A sentence for a conflict so narrow that it may come from floats, or none."""
    largest = max((term for _, term in _terms(certificate) if term < math.inf), default=0)
    if -certificate.value >= _ROUNDING * largest:
        return ""
    return (
        " They conflict only narrowly, perhaps because a float such as 0.1 is not exactly what it reads. "
        "If so, give Fractions, or write 1/10 in a flag or a file."
    )


def _why_unbounded(posed: Posed, options: Options) -> UnboundedError:
    """Raises InfeasibleError if no distribution fits, as an infinite bound on none at all would mislead."""
    problem, facts = posed.problem, posed.facts
    sampled = any(envelope and envelope.proof == "numerical" for envelope in posed.envelopes)
    endless = [b for b, branch in enumerate(problem.branches) if branch.endless]
    growing = [
        b for b in endless if not sampled and (_outgrows_caps(problem, b) or _gains_by_cancelling(problem))
    ]
    can_go_far = _can_go_far(posed, growing[0] if growing else 0, options)
    # A tail index makes more moments finite than its rows can show.
    below = problem.objective[0].lower
    least = None if below is None else _gauge(problem, 0, below)
    if least is not None and any(least < Gauge(power=Fraction(c.finite_below)) for c in facts.moments):
        advice = (
            "The payoff could not be bounded, though the tail index may keep it finite. An index is used only "
            "for whole powers below it, up to the fourth. Cap a moment that grows as fast, or give an endpoint."
        )
        return UnboundedError(advice, shown=False)
    if not endless or any(h.upper is None for b, h in enumerate(problem.objective) if b not in endless):
        advice = (
            "it grows too large for floats within the range of X. Give a shorter range, or limit it with min."
        )
        return UnboundedError(f"The payoff could not be bounded: {advice}", shown=False)
    sides = {b: problem.objective[b].upper for b in endless}
    above = [None if h is None else _gauge(problem, b, h) for b, h in sides.items()]
    remedies = _remedies(above, facts, two_sided=problem.two_sided)
    if growing and can_go_far:
        return UnboundedError(
            "The bound is infinite: the payoff grows without limit, faster than anything that the constraints "
            f"cap. {remedies} would make it finite."
        )
    if growing:
        advice = (
            "It grows faster than anything that is capped, unless the constraints confine X. "
            f"Cap a higher moment, or give {facts.END}."
        )
    else:
        advice = (
            f"It may grow faster than anything that is capped. {remedies} would help. If it is bounded, say so: "
            "with clip(..., low, high) in a formula, or with function(f, bounds=...)."
        )
    return UnboundedError(f"The payoff could not be bounded. {advice}", shown=False)


def _remedies(above_payoff: list[Gauge | None], facts: Facts, *, two_sided: bool) -> str:
    """The facts that would cap the payoff, as the subject of a sentence."""
    fastest = max((gauge for gauge in above_payoff if gauge is not None), default=CONSTANT)
    degree = math.floor(fastest.power) + 1 if fastest.log > 0 else math.ceil(fastest.power)
    if None in above_payoff or fastest.rate:
        remedy = "A moment constraint (--moment)"
    else:
        remedy = f"A moment constraint that caps E[|X|^{degree}] (--moment)"
        if facts.threshold is not None and degree <= HIGHEST_POWER:
            remedy += f", a tail index above {degree} (TailIndex, --tail-index)"
    hint = f"{_CANCELLING} " if two_sided and degree % 2 else ""
    return f"{hint}{remedy}, or {facts.END},"


def _outgrows_caps(problem: MomentProblem, b: int) -> bool:
    """Whether on branch b the objective is proved to rise faster than every function that has a limit on its side."""
    below = problem.objective[b].lower
    return below is not None and below.leading > 0 and below.growth > most_capped(problem, b)


def _gauge(problem: MomentProblem, b: int, side: Spline) -> Gauge:
    """How fast one side of a function grows on branch b."""
    ranking = problem.branches[b].ranking
    return whole_power(side.growth) if ranking is None else ranking.gauges[side.growth]


def _gains_by_cancelling(problem: MomentProblem) -> bool:
    """Whether mass far out on both sides can add to the objective without limit, and nothing to any row."""
    rows = [row for row in problem.rows if row.has_limit]
    below = [g.lower for g in problem.objective[:2] if g.lower is not None]
    if not problem.two_sided or problem.couplings or len(below) < 2:
        return False
    fastest = max(LINEAR, *(_gauge(problem, b, g) for b, g in enumerate(below)))
    degrees = [_degree(branch, fastest) for branch in problem.branches[:2]]

    def far_out(integrand: Integrand, side: int = 0) -> list[fmpq | float]:
        return [
            math.inf if n is None else entry(integrand, Escape(b, n))[side] for b, n in enumerate(degrees)
        ]

    amounts = [far_out(row.integrand) for row in rows]
    most = [far_out(row.integrand, side=1) for row in rows]
    if amounts != most or any(isinstance(amount, float) for row in amounts for amount in row):
        return False
    # The amounts that escape to the right and to the left, which the first row that feels them fixes.
    right, left = next(((abs(on_left), abs(on_right)) for on_right, on_left in amounts if on_right), (0, 0))
    *changes, gain = (right * a + left * b for a, b in (*amounts, far_out(problem.objective)))  # type: ignore[operator]
    # Where straight rows cancel, a fixed mass can go ever further out. Then any growth at all gains.
    rising = [g.leading > 0 for g in below if g.growth]
    gains_slowly = fastest == LINEAR and bool(right and left and rising) and all(rising)
    gains_slowly &= all(map(_is_exact_or_bounded, rows))
    return (bool(gain > 0) or gains_slowly) and not any(changes)


def _is_exact_or_bounded(row: Row) -> bool:
    return row.exact or all(side and not side.growth for g in row.integrand for side in (g.lower, g.upper))


def _degree(branch: Branch, gauge: Gauge) -> int | None:
    """The degree that stands for a gauge on a branch, if one does."""
    if branch.ranking is None:
        return int(gauge.power) if gauge.is_whole_power else None
    return branch.ranking.gauges.index(gauge) if gauge in branch.ranking.gauges else None


def _can_go_far(posed: Posed, position: int, options: Options) -> bool:
    """Whether some distribution that fits has mass past every break on this ray, and room.

    With room it can spare a little for a ramp of any length, at which the payoff outgrows the cost.
    """
    facts, domain = posed.facts, posed.domains[position]
    functions, start = functions_of(posed.payoff, facts)[position], domain.start
    last_break = max((b for f in functions for b in f.breakpoints if b < math.inf), default=start)
    beyond = exceedance(start + 2 * max(last_break - start, domain.scale))
    inner = _solve_if_feasible(
        pose(facts.rays[position].view(beyond), facts, "upper", options), options
    ).inner
    return inner is not None and inner.value > 0 and inner.mixture.has_room()
