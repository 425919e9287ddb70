"""A problem in words, with every digit."""

from __future__ import annotations

from collections.abc import Sequence

from lpbound.model.numbers import is_finite, range_in_words, written
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.tail import OWN_FACTS, SHAPES, TailFacts


def region(tail: TailFacts) -> str:
    return f"X {'>=' if tail.side == 'upper' else '<='} {tail.threshold}"


def quantity(payoff: Payoff, tail: TailFacts) -> str:
    return f"E[{payoff.label}; {region(tail)}]"


def shape_name(order: int) -> str:
    """An adjective for a density of order 1 or more."""
    return next((name for name, k in SHAPES.items() if k == order), f"{order}-monotone")


def shape(tail: TailFacts) -> str:
    form = f"has a {shape_name(tail.order)} density, moving outwards" if tail.order else "may have any shape"
    end = f", and ends by {tail.endpoint}" if is_finite(tail.endpoint) else ""
    return f"The tail {region(tail)} {form}{end}."


def constraints(tail: TailFacts) -> dict[str, str]:
    """Each constraint, by its name."""
    found = {"mass": f"P({region(tail)}) {range_in_words(tail.mass)}"}
    if tail.density is not None:
        found["density"] = f"The density at the threshold {range_in_words(tail.density)}"
    if tail.slope is not None:
        found["slope"] = f"Its outward slope at the threshold {range_in_words((tail.slope, None))}"
    for name, moment in zip(tail.names, tail.moments, strict=True):
        found[name] = moment.in_words([quantity(f, tail) for f in moment.functions])
    return found


def conditions(tail: TailFacts) -> str:
    """The lines that follow a claim."""
    facts = [shape(tail), *constraints(tail).values()]
    return "for every distribution such that" + "".join(f"\n  {fact}" for fact in facts)


def conflict(tail: TailFacts, names: Sequence[str]) -> str:
    """That no tail meets the named constraints together."""
    if tail.order == 2 and tail.slope is not None and set(names) <= set(OWN_FACTS):
        density = tail.density_range[0]
        square, most = density * density, 2 * tail.mass_range[1] * -float(tail.slope) + 0.0
        if square > most:
            digits = next((d for d in range(6, 17) if f"{square:.{d}g}" != f"{most:.{d}g}"), 17)
            return (
                f"No convex tail fits: density² ({square:.{digits}g}) exceeds 2 × mass × −slope ({most:.{digits}g}). "
                "Raise the mass or allow a steeper slope."
            )
    values = {name: getattr(tail, name) for name in OWN_FACTS}
    values |= {
        name: getattr(moment, "value", None) for name, moment in zip(tail.names, tail.moments, strict=True)
    }
    listed = "; ".join(name if values[name] is None else f"{name} = {values[name]}" for name in names)
    kind = f"{shape_name(tail.order)} " if tail.order else ""
    ending = f" that ends by {written(tail.endpoint)}" if is_finite(tail.endpoint) else ""
    return f"No {kind}tail from {written(tail.threshold)}{ending} meets all of: {listed}. Widen or drop one of them."
