"""The keys of a problem, which are also the names of the flags, and the numbers and formulas under them."""

from __future__ import annotations

import re
from typing import Any

from lpbound.base.checks import Sense, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import TYPED_NUMBER, Rational, exact_number, typed_number
from lpbound.core.facts.constraints.constraint import Moment
from lpbound.core.payoffs.formula import expression, function_in
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import piecewise
from lpbound.core.payoffs.semantics import Kind
from lpbound.core.payoffs.syntax import kind_of_formula
from lpbound.files.documents import table

#: The keys that say how a file of observations is read.
READING = ("column", "decimal", "encoding", "sheet", "missing", "counts", "annual_maxima")
#: The keys that say how observations become a tail.
FITTING = ("confidence", "method", "seed", "resolution", "capped")
#: The keys of a tail's own numbers.
NUMBERS = ("mass", "density", "slope")
#: The keys that only a tail has.
OF_TAIL = ("threshold", *NUMBERS, "dist", "endpoint", "side", "tail_index")
#: The keys that only a whole distribution has.
OF_FAMILY = ("mean", "variance", "sd", "support", "center", "integer")
#: All the keys that describe what is known.
FACT_KEYS = (*OF_TAIL, *OF_FAMILY, "shape", "moments", *FITTING)
#: The keys that ask for results per year.
YEARS = ("return_periods", "years", "per_year")
#: The keys that go to the solver.
OPTIONS = ("rtol", "backend", "solver", "max_rounds", "prove")
#: The files that a problem can ask for, with the suffixes of each.
OUTPUTS = {"certificate": (".json",), "plot": (".png", ".svg", ".pdf"), "report": (".html", ".htm")}
KEYS = ("payoffs", "levels", *YEARS, "data", *READING, *FACT_KEYS, *OPTIONS, "compare", "claim", *OUTPUTS)

# The pieces of a function are a list of lists. No numbers are nested deeper.
_DEPTH = 2


def listed(settings: dict[str, Any], key: str) -> tuple[Any, ...]:
    """The list under a key. A single item may stand for a list of one."""
    value = settings.get(key, [])
    return tuple(value) if isinstance(value, list) else (value,)


def picked(settings: dict[str, Any], *keys: str) -> dict[str, Any]:
    """The settings that are given under these keys."""
    return {key: settings[key] for key in keys if key in settings}


def numbers_in(settings: dict[str, Any], *keys: str) -> dict[str, Any]:
    """As `picked`, for keys that hold numbers."""
    return {key: as_numbers(value) for key, value in picked(settings, *keys).items()}


def as_numbers(value: Any, depth: int = 0) -> Any:
    """A number or lists of them, with each text such as "1/3" or "50k" as the number that it stands for."""
    if isinstance(value, list) and depth < _DEPTH:
        return [as_numbers(item, depth + 1) for item in value]
    return (
        typed_number(value) if isinstance(value, str) and re.fullmatch(TYPED_NUMBER, value.strip()) else value
    )


def function_of(spec: Any) -> Payoff:
    if isinstance(spec, dict):
        table(spec, "A piecewise polynomial", ("breaks", "pieces"))
        return piecewise(as_numbers(spec["breaks"]), as_numbers(spec["pieces"]))
    return expression(spec)


def moment_of(spec: Any) -> Moment:
    if isinstance(spec, dict):
        table(spec, "A moment", ("function", "value"), ("name",))
        return Moment(function_of(spec["function"]), as_numbers(spec["value"]), spec.get("name"))
    return Moment(spec)


def claim_of(spec: Any) -> tuple[Sense, Rational]:
    """A number is claimed as an upper bound. Text may start with <= or >=, and be a formula such as exp(1/8)."""
    if not isinstance(spec, str):
        return "upper", exact_number(spec, "claim")
    text = spec.replace("≤", "<=").replace("≥", ">=").strip()
    sense: Sense = "lower" if text.startswith(">=") else "upper"
    text = text[2:] if text.startswith(("<=", ">=")) else text
    value = as_numbers(text)
    if not isinstance(value, str):
        return sense, value
    if text.startswith(("<", ">", "=")) or kind_of_formula(text) is not Kind.CONSTANT:
        raise InputError(f'A claim must read like 0.25, ">= 1/3" or "<= exp(1/8)", not {shown(spec)}.')
    return sense, float(function_in(text)(0.0))
