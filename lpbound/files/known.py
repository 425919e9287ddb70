"""What is known, from the keys of a problem: a tail from data, from a distribution or from numbers, or a family."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lpbound.base.checks import Floats, one_of, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.facts.constraints.protocol import Constraint
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.family import SHAPES, Family
from lpbound.core.payoffs.payoff import Payoff
from lpbound.data.data import SampleSource
from lpbound.data.tail import Tail
from lpbound.files.settings import (
    FITTING,
    NUMBERS,
    OF_FAMILY,
    OF_TAIL,
    as_numbers,
    listed,
    moment_of,
    numbers_in,
    picked,
)

_WAYS = (
    "Say what is known in one way: by a file of observations, by dist, by mass (with density and slope if you know "
    "them), or for a whole distribution by mean, variance, support or moments."
)
_PINNED = (
    "A moment is over the tail, so its meaning depends on the threshold, which therefore does not follow the "
    "question. With a moment it is best to give the threshold too."
)


def facts_of(
    settings: dict[str, Any],
    sample: Floats | None,
    payoffs: Sequence[Payoff] = (),
    levels: Sequence[Rational] = (),
) -> Tail | Family:
    """With a sample and no threshold, the threshold is chosen for these payoffs and levels."""
    moments: list[Constraint] = [moment_of(spec) for spec in listed(settings, "moments")]
    of_tail = [*(["a file of observations"] if sample is not None else []), *picked(settings, *OF_TAIL)]
    of_family = [key for key, value in picked(settings, *OF_FAMILY).items() if value is not False]
    if settings.get("shape") in SHAPES[1:]:
        of_family.append(f'the shape "{settings["shape"]}"')
    if of_tail and of_family:
        raise InputError(
            f"{of_family[0]} describes a whole distribution, and cannot go with {of_tail[0]}, which describes a tail. "
            "For a fact about a tail, give a moment."
        )
    if of_family or (moments and not of_tail):
        numbers = numbers_in(settings, "mean", "variance", "support", "center")
        return Family(moments, **numbers, **picked(settings, "shape", "integer"))
    # A moment is over the tail, so a threshold that moved would change what it says.
    question = {} if moments else {"payoffs": payoffs, "levels": levels}
    index = TailIndex(as_numbers(settings["tail_index"])) if "tail_index" in settings else None
    tail = _tail_of(settings, sample, question)
    source = tail.source
    if isinstance(source, SampleSource) and source.usual_threshold is not None:
        if moments:
            tail = replace(tail, source=replace(source, notes=(*source.notes, _PINNED)))
        if index is not None and tail.direction * tail.threshold < tail.direction * source.usual_threshold:
            # A threshold that moved in for one question must not make the index assume more for another.
            index = index.starting_at(source.usual_threshold, tail.direction)
    return tail.with_moments(*moments, *([] if index is None else [index]))


def _tail_of(settings: dict[str, Any], sample: Floats | None, question: dict[str, Any]) -> Tail:
    form = picked(settings, "shape", "side") | numbers_in(settings, "endpoint")
    numbers = numbers_in(settings, *NUMBERS)
    threshold, dist = as_numbers(settings.get("threshold")), settings.get("dist")
    descriptions = [given for given in (sample, dist, numbers or None) if given is not None]
    if len(descriptions) != 1 or (numbers and "mass" not in numbers):
        raise InputError(_WAYS)
    if sample is not None:
        fitting = picked(settings, *FITTING) | numbers_in(settings, "confidence", "resolution")
        return Tail.from_data(sample, threshold, **form, **fitting, **question)
    if threshold is None:
        raise InputError("threshold is needed, unless you give a file of observations.")
    return Tail(threshold, **numbers, **form) if dist is None else _from_distribution(dist, threshold, form)


def _from_distribution(dist: Any, threshold: Rational, form: dict[str, Any]) -> Tail:
    from lpbound.data.distribution import parse_distribution

    if not isinstance(dist, str):
        raise InputError(f'dist must be text such as "lognorm(s=0.5)", not {shown(dist)}.')
    if one_of(form.get("side", "upper"), "side", ("upper", "lower")) == "lower":
        raise InputError("dist describes an upper tail only. For a lower one, give mass, density and slope.")
    known = Tail.from_distribution(parse_distribution(dist), threshold)
    # A weaker shape has no use for the slope, or for the density either.
    order = Tail(threshold, 1, **form).order
    numbers = {key: getattr(known, key) for key in NUMBERS[: order + 1]}
    return Tail(threshold, **numbers, **form, source=known.source)
