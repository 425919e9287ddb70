"""Why no tail fits: a smallest set of facts in conflict, with a Farkas certificate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from lpbound.base.errors import InfeasibleError
from lpbound.base.numbers import is_finite
from lpbound.core.certificate.certificate import Certificate, moment_problem
from lpbound.core.facts import wording
from lpbound.core.facts.constraints.protocol import Constraint
from lpbound.core.facts.facts import Facts, keeping_only

#: The Farkas certificate of a tail, or None if none was found.
Refute = Callable[[Facts], Certificate | None]

# The search for a smaller conflict tries at most this many subsets.
_SUBSETS = 150
# A row whose term in the Farkas sum is a smaller share of the largest is probably there only as a margin.
_NEGLIGIBLE = Fraction(1, 10**7)
# A conflict by a smaller share than this may come from writing numbers as floats.
_ROUNDING = Fraction(1, 10**14)


def explain(certificate: Certificate, refute: Refute) -> InfeasibleError:
    """Drop facts while the rest still conflict, then try every smaller set if there are few."""
    tail = certificate.tail
    names = tail.stated
    terms = _terms(certificate)
    largest = max((term for _, term in terms if term < math.inf), default=0)
    conflict = list(dict.fromkeys(fact for fact, term in terms if term > _NEGLIGIBLE * largest))
    found = refute(keeping_only(tail, conflict))
    if found is None:
        conflict = names
    certificate = found or certificate

    for name in list(conflict):
        rest = [other for other in conflict if other != name]
        found = refute(keeping_only(tail, rest))
        if found is not None:
            conflict, certificate = rest, found
    sizes = range(1, len(conflict))
    if sum(math.comb(len(names), size) for size in sizes) <= _SUBSETS:
        smaller = (subset for size in sizes for subset in combinations(names, size))
        for subset in smaller:
            found = None if set(subset) <= set(conflict) else refute(keeping_only(tail, subset))
            if found is not None:
                conflict, certificate = list(subset), found
                break
    sentences = [wording.conflict(tail, conflict) + _on_rounding(certificate)]
    named = zip(tail.names, tail.constraints, strict=True)
    sentences += [_remedy(tail, moment, refute) for name, moment in named if name in conflict]
    return InfeasibleError(" ".join(filter(None, sentences)), tuple(conflict), certificate)


def _remedy(tail: Facts, culprit: Constraint, refute: Refute) -> str:
    """What a constraint of the conflict suggests, if anything."""

    def fits(other: Constraint) -> bool:
        moments = [other if moment is culprit else moment for moment in tail.moments]
        return refute(replace(tail, moments=moments)) is None  # type: ignore[type-var]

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
    largest = max((term for _, term in _terms(certificate) if term < math.inf), default=0)
    if -certificate.value >= _ROUNDING * largest:
        return ""
    return (
        " They conflict only narrowly, perhaps because a float such as 0.1 is not exactly what it reads. "
        "If so, give Fractions, or write 1/10 in a flag or a file."
    )
