"""The inequality behind a bound, written out so that it can be turned into a proof by hand.

Its multipliers are simple fractions wherever such pass the check. The search's own carry a margin for rounding.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from typing import Self

from lpbound.base.checks import Proof, Sense, sign_of
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import is_finite, to_float, written
from lpbound.base.rationals import convergents, fraction, rational
from lpbound.core.certificate.duality import dual_objective, first_violation, residual
from lpbound.core.certificate.measure import entry
from lpbound.core.certificate.witness import Escape, Part, Ramp, Witness
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import constant
from lpbound.core.payoffs.properties import plain_label
from lpbound.core.problem import MASS, MomentProblem, Row
from lpbound.wording.markup import formula_in_tex, verbatim

# A number that is no simple fraction is shown with so many digits.
_DIGITS = 10
# Where terms cancel, multipliers get enough digits to leave so many of the bound.
_KEPT = 7
# No more digits than these are taken to be lost by cancelling.
_MOST_LOST = 30
# A term that is a smaller share of the largest is only the margin for rounding.
_MARGIN = Fraction(1, 10**12)
# A contact point is known to about this share of the problem's scale.
_CONTACT = Fraction(1, 10**7)
# It is shown as a fraction if one so near has a denominator up to this.
_MOST_DENOMINATOR = 200
# The two sides meet where they differ by less than this share of their terms.
_TIGHT = Fraction(1, 10**7)
# The shares by which a multiplier may move, in the order in which they are tried.
_SHARES = tuple(Fraction(1, 10**digits) for digits in (3, 5, 7, 9, 11, 13))
# A fraction is simple if its numerator times its denominator has no more bits than this, powers of ten apart.
_SIMPLE_BITS = 44
_CHECKS = {
    "exact": "in rational arithmetic",
    "interval": "with rigorous enclosures",
    "numerical": "under the certificate's assumptions, which are not proved",
}


class Explanation(str):
    """Text that a notebook shows typeset."""

    tex: str

    @classmethod
    def of(cls, text: str, tex: str) -> Self:
        explanation = cls(text)
        explanation.tex = tex
        return explanation

    def followed_by(self, line: str) -> Self:
        return self.of(f"{self}\n{line}", self.tex)

    def __repr__(self) -> str:
        return str(self)

    def _repr_latex_(self) -> str:
        return f"$${self.tex}$$"

    def _repr_markdown_(self) -> str:
        return f"{self._repr_latex_()}\n\n{verbatim(self)}"


@dataclass(frozen=True)
class _Term:
    """One row's part in the inequality. `function` is a formula in x, or for a density or a slope in s."""

    name: str
    multiplier: Fraction
    function: str
    #: What is known of its expectation, such as "at most 2". Empty in a joint constraint.
    known: str
    #: Whether it is averaged over the ramp, as every function of x is.
    averaged: bool


def explain(
    problem: MomentProblem,
    proof: Proof,
    payoff: Payoff,
    facts: Facts,
    sense: Sense,
    dual: Sequence[Fraction],
    witness: Witness | None,
) -> Explanation:
    """For a lower bound the signs are turned round, so that the payoff itself stands on the left."""
    simple = _simple_dual(problem, dual)
    sign = sign_of(sense)
    value = sign * fraction(dual_objective(problem, [rational(y) for y in simple or dual]))
    terms = _terms(problem, facts, simple or _without_noise(problem, dual, _MARGIN), sign)
    digits = None if simple else _digits_needed(problem, dual, value)
    relation, averaged = "<=" if sense == "upper" else ">=", facts.order > 0 or facts.branches[0].folded
    bound = _number(value, digits=None if simple and _is_simple(value) else _DIGITS)

    left = _side(plain_label(payoff), averaged=averaged)
    right = [
        (_number(t.multiplier, digits=digits), _side(t.function, averaged=averaged and t.averaged))
        for t in terms
    ]
    lines = [
        f"For every {_outcomes(problem, facts)}:",
        f"    {left} {relation} {_sum(right, times=' * ')}",
        *_meaning_of_average(facts),
        *_table(terms, digits=digits),
        f"Taking expectations gives {facts.quantity(payoff)} {relation} {bound}.",
        *_contacts(problem, facts, simple or dual, witness),
        *(["That is false, so no distribution fits."] if _is_refutation(payoff, sign * value) else []),
        f"The multipliers are rounded to {digits} digits. Those that were checked are in the certificate's dual."
        if digits
        else f"The multipliers are exact: this very inequality was checked {_CHECKS[proof]}.",
    ]
    typeset = [(_number_in_tex(y), formula_in_tex(function)) for y, function in right]
    tex = rf"{formula_in_tex(left)} \;{formula_in_tex(relation)}\; " + _sum(typeset, times=r" \, ")
    return Explanation.of("\n".join(lines), tex)


def _digits_needed(problem: MomentProblem, dual: Sequence[Fraction], value: Fraction) -> int:
    """More than usual where large terms cancel, as raw moments far from zero do."""
    largest = max(_term_sizes(problem, dual))
    lost = (
        math.log10(to_float(min(largest / abs(value), 10**_MOST_LOST)))
        if value and largest > abs(value)
        else 0
    )
    return max(_DIGITS, _KEPT + math.ceil(lost))


def _is_refutation(payoff: Payoff, most: Fraction) -> bool:
    return most < 0 and constant(Fraction(0)).same_as(payoff)


def _terms(problem: MomentProblem, facts: Facts, dual: Sequence[Fraction], sign: int) -> list[_Term]:
    labels = [plain_label(f) for f in moment_functions(facts)]
    own = [row.per_ramp for row in facts.own_rows]
    terms = []
    for position, (y, row, function) in enumerate(zip(dual, problem.rows, [*own, *labels], strict=True)):
        if y:
            name = "minus the slope" if row.sign < 0 else row.name if row.fact else "total probability"
            known, averaged = _known(row, y), position >= len(own)
            terms.append(
                _Term(name=name, multiplier=sign * y, function=function, known=known, averaged=averaged)
            )
    return terms


def _known(row: Row, y: Fraction) -> str:
    limit = row.high if y > 0 else row.low
    if not is_finite(limit):
        return ""
    return written(limit) if row.low == row.high else f"at {'most' if y > 0 else 'least'} {written(limit)}"


def _side(function: str, *, averaged: bool) -> str:
    if function in ("1", "x") and not averaged:
        return function
    return f"average({function})" if averaged else f"({function})"


def _sum(terms: list[tuple[str, str]], *, times: str) -> str:
    """Of multipliers and functions, as written."""
    products = (
        y if function == "1" else function if y == "1" else f"{y}{times}{function}" for y, function in terms
    )
    return " + ".join(products).replace(" + -", " - ") or "0"


def _table(terms: list[_Term], *, digits: int | None) -> list[str]:
    if not terms:
        return []
    rows = [("fact", "multiplier", "function", "its expectation")]
    rows += [
        (t.name, _number(t.multiplier, digits=digits), t.function, t.known or "held jointly") for t in terms
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = ("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return ["Each term on the right comes from one fact:", *(f"    {line.rstrip()}" for line in aligned)]


def _outcomes(problem: MomentProblem, facts: Facts) -> str:
    """Such as "integer x >= 0". The constraints of a tail may have shortened its range."""
    low, high = facts.outcomes
    if len(facts.rays) == 1:
        branch = problem.branches[0]
        low, high = sorted(branch.directions[0] * end + 0 for end in (branch.start, branch.end))
    x = "integer x" if problem.integer else "x"
    if is_finite(low):
        return f"{x} from {written(low)} to {written(high)}" if is_finite(high) else f"{x} >= {written(low)}"
    return f"{x} <= {written(high)}" if is_finite(high) else x


def _meaning_of_average(facts: Facts) -> list[str]:
    origin, k = written(facts.origin), facts.order
    if facts.branches[0].folded:
        over = f"x and its mirror image in {origin}"
        over = f"the uniform distribution between {over}" if k else f"the two points {over}"
    elif k == 1:
        over = f"the uniform distribution between {origin} and x"
    elif k:
        form = "falls in a straight line" if k == 2 else f"falls like the power {k - 1} of the distance left"
        over = f"the density that starts at {origin} and {form}, to reach zero at x"
    else:
        return []
    length = f", and s is the distance from {origin} to x" if len(facts.own_rows) > 1 else ""
    return [
        f"Here an average is over {over}{length}.",
        "Every distribution of the shape is a mixture of these.",
    ]


def _contacts(
    problem: MomentProblem, facts: Facts, dual: Sequence[Fraction], witness: Witness | None
) -> list[str]:
    """The points of the witness at which the inequality is tight. If the bound is loose, there may be none."""
    if witness is None or not witness.groups:
        return []
    origin, points, far = Fraction(facts.origin), set(), set()
    for group in (group for group in witness.groups if _is_tight(problem, dual, group[0])):
        lengths = [Fraction(part.length) for part in group if isinstance(part, Ramp)]
        for direction in problem.branches[group[0].branch].directions:
            if isinstance(group[0], Escape):
                far.add("infinity" if direction > 0 else "minus infinity")
            else:
                points.add(origin + direction * sum(lengths, Fraction(0)) / len(lengths))
    places = list(dict.fromkeys(_point(x, problem.scale) for x in sorted(points)))
    where = [f"at x = {', '.join(places)}"] if places else []
    where += [f"in their highest terms as x goes to {' and to '.join(sorted(far))}"] if far else []
    if not where:
        return []
    return [
        f"The contact points, where the two sides meet and the worst case lives, are {' and '.join(where)}."
    ]


def _is_tight(problem: MomentProblem, dual: Sequence[Fraction], part: Part) -> bool:
    """Whether the terms of the residual cancel there. Far out, there must be terms that grow so fast."""
    used = [
        (Fraction(1), problem.objective),
        *((-y, row.integrand) for y, row in zip(dual, problem.rows, strict=True) if y),
    ]
    terms: list[Fraction] = []
    for weight, integrand in used:
        value = entry(integrand, part).high
        if isinstance(value, float):
            return False
        terms.append(weight * fraction(value))
    size = sum((abs(term) for term in terms), Fraction(0))
    if isinstance(part, Escape):
        return bool(size or not part.degree) and abs(sum(terms, Fraction(0))) <= _TIGHT * size
    # Where every term vanishes, the residual is measured against the bound itself.
    bound = fraction(dual_objective(problem, [rational(y) for y in dual]))
    mass = entry(problem.rows[MASS].integrand, part).high
    return abs(sum(terms, Fraction(0))) <= _TIGHT * (size + abs(bound) * Fraction(to_float(mass)))


def _point(x: Fraction, scale: float) -> str:
    near = _nearby_fraction(x, _CONTACT * Fraction(scale))
    return str(near) if near.denominator <= _MOST_DENOMINATOR and _is_simple(near) else f"{to_float(x):.8g}"


def _number(value: Fraction, *, digits: int | None) -> str:
    """With no digits given, as a fraction."""
    if digits is None:
        return written(value)
    rounded = Context(prec=digits).divide(value.numerator, value.denominator)
    return f"{rounded.normalize(Context(prec=digits)):g}"


def _number_in_tex(text: str) -> str:
    above, slash, below = text.partition("/")
    if slash:
        return rf"{'-' if above.startswith('-') else ''}\frac{{{above.lstrip('-')}}}{{{below}}}"
    digits, _, exponent = text.partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits


def _simple_dual(problem: MomentProblem, dual: Sequence[Fraction]) -> list[Fraction] | None:
    """Simple fractions near the multipliers that pass the exact check and prove as much; None if there are none."""
    proved = dual_objective(problem, [rational(y) for y in dual])
    tried: list[list[Fraction]] = []
    for share in _SHARES:
        simple = [_nearby_fraction(y, share * abs(y)) for y in _without_noise(problem, dual, share)]
        if simple in tried:
            continue
        tried.append(simple)
        exact = [rational(y) for y in simple]
        with suppress(CertificateError):
            proves_as_much = all(map(_is_simple, simple)) and dual_objective(problem, exact) <= proved
            if proves_as_much and first_violation(problem, residual(problem, exact)) is None:
                return simple
    return None


def proves(problem: MomentProblem, dual: Sequence[Fraction], most: Fraction) -> bool:
    """Whether simple fractions near the multipliers prove that the objective is at most this."""
    simple = _simple_dual(problem, dual)
    return simple is not None and fraction(dual_objective(problem, [rational(y) for y in simple])) <= most


def _without_noise(problem: MomentProblem, dual: Sequence[Fraction], share: Fraction) -> list[Fraction]:
    """With zero for each multiplier whose term is less than this share of the largest."""
    terms = _term_sizes(problem, dual)
    least = share * max(terms)
    return [y if term > least else Fraction(0) for y, term in zip(dual, terms, strict=True)]


def _term_sizes(problem: MomentProblem, dual: Sequence[Fraction]) -> list[Fraction]:
    """About how much each row adds to the bound, or takes from it."""
    return [abs(y) * _size(problem, row) if y else y for y, row in zip(dual, problem.rows, strict=True)]


def _size(problem: MomentProblem, row: Row) -> Fraction:
    """The row's limit, or its moment under one typical ramp, whichever is larger."""
    typical = Ramp(branch=0, length=min(problem.scale, problem.branches[0].length))
    moment, mass = entry(row.integrand, typical).low, entry(problem.rows[MASS].integrand, typical).low
    sizes = [Fraction(limit) for limit in (row.low, row.high) if is_finite(limit)]
    if not isinstance(moment, float) and not isinstance(mass, float):
        sizes.append(fraction(moment / mass) * Fraction(problem.rows[MASS].high))
    return max(map(abs, sizes), default=Fraction(0)) or Fraction(1)


def _nearby_fraction(value: Fraction, room: Fraction) -> Fraction:
    """The first convergent of the continued fraction of `value` that lies within `room` of it."""
    return next(c for c in map(fraction, convergents(rational(value))) if abs(c - value) <= room)


def _is_simple(value: Fraction) -> bool:
    digits = abs(value.numerator * value.denominator)
    while digits and digits % 10 == 0:
        digits //= 10
    return digits.bit_length() <= _SIMPLE_BITS
