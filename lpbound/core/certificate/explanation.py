"""The inequality behind a bound, written out so that it can be turned into a proof by hand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from typing import Self

from lpbound.base.checks import Proof, Sense
from lpbound.base.numbers import is_finite, to_float, written
from lpbound.base.rationals import fraction, rational
from lpbound.core.certificate.duality import dual_objective
from lpbound.core.certificate.formulation import directions
from lpbound.core.certificate.mixture import entry
from lpbound.core.certificate.simplify import (
    is_simple,
    nearby_fraction,
    simple_dual,
    term_sizes,
    without_noise,
)
from lpbound.core.certificate.witness import Escape, Part, Ramp, Witness
from lpbound.core.facts import wording
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.facts.family import Family
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import constant
from lpbound.core.problem import MASS, MomentProblem, Row
from lpbound.wording.markup import formula_in_tex, verbatim

# Where a number is no simple fraction, so many digits are shown. Where terms cancel, so many must be left,
# and so many more are shown at most.
_DIGITS, _KEPT, _MOST_LOST = 10, 7, 30
# A term that is a smaller share of the largest is only the margin for rounding.
_MARGIN = Fraction(1, 10**12)
# A contact point is known to about this share of the problem's scale, and shown as a fraction with a denominator
# up to the second number if there is one so near.
_CONTACT, _SMALL = Fraction(1, 10**7), 200
# The two sides meet where they differ by less than this share of their terms.
_TIGHT = Fraction(1, 10**7)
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
    tail: Facts,
    sense: Sense,
    dual: Sequence[Fraction],
    witness: Witness | None,
) -> Explanation:
    """For a lower bound the signs are turned round, so that the payoff itself stands on the left."""
    simple = simple_dual(problem, dual)
    sign = 1 if sense == "upper" else -1
    value = sign * fraction(dual_objective(problem, [rational(y) for y in simple or dual]))
    terms = _terms(problem, tail, simple or without_noise(problem, dual, _MARGIN), sign)
    digits = None if simple else _digits_needed(problem, dual, value)
    relation, averaged = "<=" if sense == "upper" else ">=", tail.order > 0 or _is_symmetric(tail)
    bound = _number(value, digits=None if simple and is_simple(value) else _DIGITS)

    left = _side(wording.plain_label(payoff), averaged=averaged)
    right = [
        (_number(t.multiplier, digits=digits), _side(t.function, averaged=averaged and t.averaged))
        for t in terms
    ]
    lines = [
        f"For every {_outcomes(problem, tail)}:",
        f"    {left} {relation} {_sum(right, times=' * ')}",
        *_meaning_of_average(tail),
        *_table(terms, digits=digits),
        f"Taking expectations gives {wording.quantity(payoff, tail)} {relation} {bound}.",
        *_contacts(problem, tail, simple or dual, witness),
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
    largest = max(term_sizes(problem, dual))
    lost = (
        math.log10(to_float(min(largest / abs(value), 10**_MOST_LOST)))
        if value and largest > abs(value)
        else 0
    )
    return max(_DIGITS, _KEPT + math.ceil(lost))


def _is_refutation(payoff: Payoff, most: Fraction) -> bool:
    return most < 0 and constant(Fraction(0)).same_as(payoff)


def _is_symmetric(tail: Facts) -> bool:
    return isinstance(tail, Family) and tail.symmetric


def _terms(problem: MomentProblem, tail: Facts, dual: Sequence[Fraction], sign: int) -> list[_Term]:
    """A ramp of length s and probability 1 starts with the density k/s, and falls there by k(k − 1)/s²."""
    k, labels = tail.order, [wording.plain_label(f) for f in moment_functions(tail)]
    own = ["1", f"{k}/s", f"{k * (k - 1)}/s^2"][: len(problem.rows) - len(labels)]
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


def _outcomes(problem: MomentProblem, tail: Facts) -> str:
    """Such as "integer x >= 0". The constraints of a tail may have shortened its range."""
    if isinstance(tail, Family):
        low, high = tail.outcomes
    else:
        (branch,) = problem.branches
        low, high = sorted(tail.direction * end + 0 for end in (branch.start, branch.end))
    x = "integer x" if problem.integer else "x"
    if is_finite(low):
        return f"{x} from {written(low)} to {written(high)}" if is_finite(high) else f"{x} >= {written(low)}"
    return f"{x} <= {written(high)}" if is_finite(high) else x


def _meaning_of_average(tail: Facts) -> list[str]:
    ray, k = tail.rays[0], tail.order
    origin = written(ray.origin)
    if _is_symmetric(tail):
        over = f"x and its mirror image in {origin}"
        over = f"the uniform distribution between {over}" if k else f"the two points {over}"
    elif k == 1:
        over = f"the uniform distribution between {origin} and x"
    elif k:
        form = "falls in a straight line" if k == 2 else f"falls like the power {k - 1} of the distance left"
        over = f"the density that starts at {origin} and {form}, to reach zero at x"
    else:
        return []
    length = "" if isinstance(tail, Family) else f", and s is the distance from {origin} to x"
    return [
        f"Here an average is over {over}{length}.",
        "Every distribution of the shape is a mixture of these.",
    ]


def _contacts(
    problem: MomentProblem, tail: Facts, dual: Sequence[Fraction], witness: Witness | None
) -> list[str]:
    """The points of the witness at which the inequality is tight. If the bound is loose, there may be none."""
    if witness is None or not witness.groups:
        return []
    ray, of_branch = tail.rays[0], directions(tail)
    origin, points, far = Fraction(ray.origin), set(), set()
    for group in (group for group in witness.groups if _is_tight(problem, dual, group[0])):
        lengths = [Fraction(part.length) for part in group if isinstance(part, Ramp)]
        for direction in of_branch[group[0].branch]:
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
    near = nearby_fraction(x, _CONTACT * Fraction(scale))
    return str(near) if near.denominator <= _SMALL and is_simple(near) else f"{to_float(x):.8g}"


def _number(value: Fraction, *, digits: int | None) -> str:
    """With no digits given, as a fraction."""
    if digits is None:
        return str(value)
    rounded = Context(prec=digits).divide(value.numerator, value.denominator)
    return f"{rounded.normalize(Context(prec=digits)):g}"


def _number_in_tex(text: str) -> str:
    above, slash, below = text.partition("/")
    if slash:
        return rf"{'-' if above.startswith('-') else ''}\frac{{{above.lstrip('-')}}}{{{below}}}"
    digits, _, exponent = text.partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits
