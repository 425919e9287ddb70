"""A problem in words, with every digit."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lpbound.base.numbers import Range, ends, is_finite, range_in_words, written
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.family import Family
from lpbound.core.facts.tail import OWN_FACTS, SHAPES, TailFacts
from lpbound.core.payoffs.formula import text_of
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import is_event
from lpbound.core.payoffs.tokens import without_wrappers


def region(tail: TailFacts) -> str:
    return f"X {'>=' if tail.side == 'upper' else '<='} {written(tail.threshold)}"


def quantity(payoff: Payoff, tail: Facts) -> str:
    """The expectation that a bound or a moment is on."""
    function = plain_label(payoff)
    return f"E[{function}; {region(tail)}]" if isinstance(tail, TailFacts) else f"E[{function}]"


def plain_label(payoff: Payoff) -> str:
    """The function of x, without any P(...) or E[...] that was typed around it."""
    whole = re.fullmatch(r"(?:P|Pr|E) ?[(\[]([^()\[\]]*)[)\]]", payoff.label)
    return whole[1] if whole else without_wrappers(payoff.label)


def expectation_of(payoff: Payoff) -> str:
    """Over the whole distribution, as people say it: "P(X > 100)" or "E[min(x, 5)]"."""
    label = payoff.label
    if without_wrappers(label) != label:
        return label
    if is_event(payoff) and re.search("[<>=≤≥]", label) and text_of(payoff) is not None:
        return f"P({re.sub(r'(?<![A-Za-z])x(?![A-Za-z])', 'X', label)})"
    return f"E[{label}]"


def shape_name(order: int) -> str:
    """An adjective for a density of order 1 or more."""
    return next((name for name, k in SHAPES.items() if k == order), f"{order}-monotone")


def shape(tail: Facts) -> str:
    if isinstance(tail, Family):
        return f"X {_whole_shape(tail)}, and {_values(tail)}."
    assert isinstance(tail, TailFacts)
    form = f"has a {shape_name(tail.order)} density, moving outwards" if tail.order else "may have any shape"
    end = f", and ends by {written(tail.endpoint)}" if is_finite(tail.endpoint) else ""
    return f"The tail {region(tail)} {form}{end}."


def _whole_shape(family: Family) -> str:
    if family.shape == "any":
        return "may have any shape"
    center = written(family.origin)
    if family.symmetric:
        return f"is symmetric{' and unimodal' if family.unimodal else ''} about {center}"
    return f"is unimodal with its mode at {center}"


def _values(family: Family) -> str:
    """Such as "takes whole values from 0 on"."""
    low, high = ends(family.support)
    kind = "whole" if family.integer else "real"
    if is_finite(low):
        return f"takes {kind} values from {written(low)} " + (
            f"to {written(high)}" if is_finite(high) else "on"
        )
    return f"takes {kind} values up to {written(high)}" if is_finite(high) else f"takes any {kind} value"


def constraints(tail: Facts) -> dict[str, str]:
    """Each constraint, by its name."""
    found = _own_facts(tail) if isinstance(tail, TailFacts) else {}
    for name, moment in zip(tail.names, tail.constraints, strict=True):
        found[name] = moment.in_words([quantity(f, tail) for f in moment.functions])
    return found


def _own_facts(tail: TailFacts) -> dict[str, str]:
    found = {"mass": f"P({region(tail)}) {range_in_words(tail.mass)}"}
    if tail.density is not None:
        found["density"] = f"The density at the threshold {range_in_words(tail.density)}"
    if tail.slope is not None:
        found["slope"] = f"Its outward slope at the threshold {range_in_words((tail.slope, None))}"
    return found


def conditions(tail: Facts) -> str:
    """The lines that follow a claim."""
    facts = [shape(tail), *constraints(tail).values()]
    if isinstance(tail, Family):
        facts.append("Every expectation that is named here exists.")
    return "for every distribution such that" + "".join(f"\n  {fact}" for fact in facts)


def conflict(tail: Facts, names: Sequence[str]) -> str:
    """That no distribution meets the named constraints together."""
    values = {name: getattr(c, "value", None) for name, c in zip(tail.names, tail.constraints, strict=True)}
    if isinstance(tail, TailFacts):
        values |= {name: getattr(tail, name) for name in OWN_FACTS}
        plain = _too_little_mass(tail) if set(names) <= set(OWN_FACTS) else None
        if plain is not None:
            return plain
    listed = "; ".join(_with_value(name, values[name]) for name in names)
    return f"No {_candidate(tail)} meets all of: {listed}. Widen or drop one of them."


def _with_value(name: str, value: Range | None) -> str:
    if isinstance(value, tuple):
        return f"{name} {range_in_words(value)}"
    return name if value is None else f"{name} = {value}"


def _candidate(tail: Facts) -> str:
    """What has the shape, and keeps to the range."""
    if isinstance(tail, Family):
        clauses = [] if tail.shape == "any" else [_whole_shape(tail)]
        if tail.integer or tail.support != (None, None):
            clauses.append(_values(tail))
        return f"distribution that {' and '.join(clauses)}" if clauses else "distribution"
    assert isinstance(tail, TailFacts)
    kind = f"{shape_name(tail.order)} " if tail.order else ""
    ending = f" that ends by {written(tail.endpoint)}" if is_finite(tail.endpoint) else ""
    return f"{kind}tail from {written(tail.threshold)}{ending}"


def _too_little_mass(tail: TailFacts) -> str | None:
    """The commonest conflict of a convex tail, if this is it."""
    if tail.order != 2 or tail.slope is None:
        return None
    density = tail.density_range[0]
    square, most = density * density, 2 * tail.mass_range[1] * -float(tail.slope) + 0.0
    if not square > most:
        return None
    digits = next((d for d in range(6, 17) if f"{square:.{d}g}" != f"{most:.{d}g}"), 17)
    return (
        f"No convex tail fits: density² ({square:.{digits}g}) exceeds 2 × mass × −slope ({most:.{digits}g}). "
        "Raise the mass or allow a steeper slope."
    )
