"""A problem file's ranges: named lists of numbers that fill in the {name} in its other keys."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from lpbound.base import limits
from lpbound.base.checks import number, shown, suggestion, whole_number
from lpbound.base.errors import InputError
from lpbound.base.numbers import written
from lpbound.files.documents import table

_PLACE = re.compile(r"\{\s*(\w+)\s*\}")  # a name in braces
# No key that a range can fill is nested deeper: moments, a moment, its function, its pieces, a piece.
_DEPTH = 6


def read_ranges(value: Any, template: dict[str, Any]) -> dict[str, list[float]]:
    """The values of each range. Every name must be used in `template`, and every one used must be defined."""
    any_names = value if isinstance(value, dict) else ()
    ranges = table(value, "ranges", required=(), optional=any_names)
    used = set(places(template))
    undefined = used - set(ranges)
    if undefined:
        name = min(undefined)
        raise InputError(f"{{{name[:60]}}} is not among the ranges.{suggestion(name, ranges)}")
    unused = set(ranges) - used
    if unused:
        name = min(unused)
        raise InputError(
            f'The range {shown(name)} is not used. Write "{{{name[:60]}}}" in a payoff or in the tail. '
            "In TOML, keys below [ranges] belong to it, so put it last."
        )
    return {name: _values(name, spec) for name, spec in ranges.items()}


def _values(name: str, spec: Any) -> list[float]:
    where = f"The range {shown(name)}"
    if isinstance(spec, list) and spec:
        return [number(value, f"Each value of the range {shown(name)}") for value in spec]
    if not isinstance(spec, dict) or ("step" in spec) == ("count" in spec):
        raise InputError(f"{where} must be a list of numbers, or have from, to and either step or count.")
    table(spec, where, ("from", "to"), ("step",) if "step" in spec else ("count", "log"))
    first, last = number(spec["from"], "from"), number(spec["to"], "to")
    # In decimal, so that steps of 0.1 land on the numbers that one would type.
    start = Decimal(repr(first))
    span = Decimal(repr(last)) - start
    if "step" in spec:
        step = Decimal(repr(number(spec["step"], "step")))
        if not step or not 0 <= span / step < limits.RANGE_VALUES:
            raise InputError(f"{where} must step towards its end, in at most {limits.RANGE_VALUES:,} values.")
        return [float(start + i * step) for i in range(math.floor(span / step) + 1)]
    count = whole_number(spec["count"], "count", 2, limits.RANGE_VALUES)
    if spec.get("log", False) is False:
        return [float(start + i * span / (count - 1)) for i in range(count)]
    if spec["log"] is not True or min(first, last) <= 0:
        raise InputError(f"{where} can have log = true only between positive numbers.")
    return [float(value) for value in np.geomspace(first, last, count)]


def places(value: Any, depth: int = 0) -> Iterator[str]:
    """The names in braces."""
    if depth > _DEPTH:
        raise InputError("A value is nested too deeply.")
    if isinstance(value, str):
        yield from _PLACE.findall(value)
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from places(item, depth + 1)


def filled(value: Any, values: dict[str, float], *, formula: bool = False) -> Any:
    """`value` with numbers for its names. A name on its own becomes a number, unless it is a `formula`."""
    if isinstance(value, list):
        return [filled(item, values) for item in value]
    if isinstance(value, dict):
        return {key: filled(item, values, formula=key in ("function", "name")) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    alone = _PLACE.fullmatch(value)
    if alone and not formula:
        return values[alone[1]]
    return _PLACE.sub(lambda place: _as_operand(values[place[1]]), value)


def _as_operand(value: float) -> str:
    """A number within a formula. Brackets keep the sign of a negative one under a power."""
    text = written(value)
    return f"({text})" if text.startswith("-") else text
