"""The words on a picture that say what it rests on."""

from __future__ import annotations

from lpbound.answers.conditions import stated_facts
from lpbound.answers.lines import confidence_of as at_confidence
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.family import Family
from lpbound.core.facts.tail import shape_name
from lpbound.core.results.bound import Bound
from lpbound.data.source import SampleSource
from lpbound.plots.canvas import plain
from lpbound.plots.views import origin_of


def noun(tail: Facts) -> str:
    return "distribution" if isinstance(tail, Family) else "tail"


def name_of(bound: Bound) -> str:
    """The lower bound's distribution is a worst case only for one who fears a low value."""
    return "worst case" if bound.sense == "upper" else "gives the lower bound"


def probability_beyond(tail: Facts) -> str:
    return "P(X > x)" if tail.direction > 0 else "P(X < x)"


def confidence_of(tail: Facts) -> str | None:
    """Such as "95% confidence", for a tail from data."""
    return at_confidence(tail).removeprefix("at ") or None


def assumptions(tail: Facts) -> str:
    """The shape, the tail index and how many other facts there are, in a few words, and the size of the sample."""
    origin = plain(origin_of(tail))
    if isinstance(tail, Family):
        parts = ["Any shape" if tail.shape == "any" else f"{tail.shape.capitalize()} about {origin}"]
        parts += ["whole values"] if tail.integer else []
        count = len(tail.constraints)
        parts += [f"{count} constraint{'' if count == 1 else 's'}"] if count else []
    elif tail.order:
        parts = [f"Assumes a {shape_name(tail.order)} density beyond {origin}"]
    else:
        parts = [f"Any shape beyond {origin}"]
    parts += [f"tail index {plain(float(c.index))}" for c in tail.moments if isinstance(c, TailIndex)]
    if not isinstance(tail, Family):
        count = sum(not isinstance(fact, TailIndex) for fact in stated_facts(tail))
        parts += [f"{count} further fact{'' if count == 1 else 's'}"] if count else []
    if isinstance(tail.source, SampleSource):
        parts.append(f"{len(tail.source.sample):,} observations")
    return "; ".join(parts)
