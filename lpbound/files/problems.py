"""Problems as keys and values, from a file or from the flags of the same names. See docs/problem-files.md."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lpbound.base import limits
from lpbound.base.atomic import PathLike
from lpbound.base.checks import Floats, one_of, probability, shown
from lpbound.base.errors import InputError
from lpbound.calibration.tail import Tail
from lpbound.files.documents import check_version, parse_document, table
from lpbound.files.loading import decode, load, source_name
from lpbound.files.samples.read import read_sample
from lpbound.model.constraints.moment import Moment
from lpbound.model.numbers import Range, Rational, exact_number, number_in_text
from lpbound.model.payoffs.formula import expression
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import piecewise

FORMAT_VERSION = 1
_READING = ("column", "decimal", "encoding", "sheet")
_FITTING = ("confidence", "method", "seed", "resolution")
_NUMBERS = ("mass", "density", "slope")
TAIL_KEYS = ("threshold", *_NUMBERS, "dist", "shape", "endpoint", "side", "moments", *_FITTING)
_OPTIONS = ("rtol", "backend", "solver", "max_rounds", "prove")
#: The files that a problem can ask for, with the suffixes of each.
OUTPUTS = {"certificate": (".json",), "plot": (".png", ".svg", ".pdf"), "report": (".html", ".htm")}
KEYS = ("payoffs", "levels", "data", *_READING, *TAIL_KEYS, *_OPTIONS, "compare", *OUTPUTS)

_DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_RATIO = rf"[-+]?{_DECIMAL}\s*+/\s*+{_DECIMAL}"
_NUMBER = rf"\s*+\(?({_RATIO}|[-+]?{_DECIMAL})\)?\s*+"
# The pieces of a function are a list of lists. No numbers are nested deeper.
_DEPTH = 2


@dataclass(frozen=True)
class Problem:
    """Payoffs and quantile levels on one tail, from `read_problem`.

    Attributes
    ----------
    payoffs : tuple of Payoff
        The functions whose expectations are to be bounded.
    levels : tuple of float
        The levels of the quantiles that are to be bounded.
    tail : Tail
        What is known.
    options : dict
        Keywords for `upper_bound` and `lower_bound`.
    compare : bool
        Whether the usual estimates are asked for too.
    outputs : dict of str
        The files to write, by the keys "certificate", "plot" and "report".
    inputs : tuple of str
        The files that were read.
    """

    payoffs: tuple[Payoff, ...]
    levels: tuple[Rational, ...]
    tail: Tail
    options: dict[str, Any]
    compare: bool
    outputs: dict[str, str]
    inputs: tuple[str, ...]


def read_problem(path: PathLike, **overrides: Any) -> Problem:
    """The problem in a TOML or JSON file, with its data file read and its tail calibrated.

    Parameters
    ----------
    path : str or path-like
        The file; "-" is standard input. The paths in it are relative to its folder.
    **overrides
        Values that replace those of the file's keys.

    Returns
    -------
    Problem
        No bound is computed yet, and no output is written.

    Raises
    ------
    InputError
        If the file or its data cannot be read, a key is unknown or malformed, or the file has
        ranges, which are for `lpbound sweep`.
    InfeasibleError
        If the data contradict the shape.

    Examples
    --------
    >>> import lpbound as lb
    >>> import json
    >>> keys = {"version": 1, "payoffs": ["1 < x < 2"], "threshold": 0, "mass": 1, "density": 1}
    >>> with open("problem.json", "w") as file:
    ...     json.dump(keys, file)
    >>> problem = lb.read_problem("problem.json", slope=-1)
    >>> problem.tail
    Tail(threshold=0.0, mass=1.0, density=1.0, slope=-1.0)
    >>> round(lb.upper_bound(problem.payoffs[0], problem.tail, **problem.options).value, 4)
    0.309
    """
    settings = read_settings(path) | table(overrides, "overrides", (), KEYS)
    try:
        if "ranges" in settings:
            raise InputError("it has ranges, so run it with lpbound sweep.")
        return problem_of(settings, str(path))
    except InputError as error:
        raise InputError(f"In {source_name(path)}: {error}") from error


def read_settings(path: PathLike) -> dict[str, Any]:
    """The keys of a problem file, with its paths resolved against its folder."""
    name = source_name(path)
    try:
        document = parse_document(decode(load(path, limits.PROBLEM_BYTES)))
        if "version" in document:
            check_version(document["version"], FORMAT_VERSION)
        table(document, "it", ("version",), (*KEYS, "ranges"))
        settings = {key: value for key, value in document.items() if value is not None and key != "version"}
        for key in ("data", *OUTPUTS):
            if key in settings:
                settings[key] = _resolved(key, settings[key], Path(path).parent)
    except InputError as error:
        raise InputError(f"Cannot read {name}: {error}") from error
    return settings


def _resolved(key: str, name: Any, folder: Path) -> str:
    if not isinstance(name, str) or not name.isprintable():
        raise InputError(f"{key} must be a file name, not {shown(name)}.")
    if key == "data" and name == "-":
        return name
    path = folder / name.replace("\\", "/")
    # A problem file may come from someone else, so it cannot aim an output at just any file.
    if key in OUTPUTS:
        suffixes = OUTPUTS[key]
        if path.suffix.lower() not in suffixes or not path.resolve().is_relative_to(folder.resolve()):
            raise InputError(
                f"{key} must lie within the problem's folder and end in {' or '.join(suffixes)}."
            )
    return str(path)


def problem_of(settings: dict[str, Any], *inputs: str) -> Problem:
    """The problem that `settings` describe. `inputs` are the files that they were read from."""
    payoffs = tuple(function_of(spec) for spec in listed(settings, "payoffs"))
    levels = tuple(_level(level) for level in listed(settings, "levels"))
    if not payoffs and not levels:
        raise InputError("There is nothing to bound. Give payoffs, or levels for quantiles.")
    compare = settings.get("compare", False)
    if not isinstance(compare, bool):
        raise InputError(f"compare must be true or false, not {shown(compare)}.")
    if compare and "data" not in settings:
        raise InputError("compare applies only to a file of observations.")
    outputs = picked(settings, *OUTPUTS)
    for key in outputs:
        if key != "certificate" and not payoffs:
            raise InputError(f"{key} needs a payoff.")
    tail = tail_of(settings, sample_of(settings))
    if "data" in settings:
        inputs = (*inputs, settings["data"])
    return Problem(
        payoffs=payoffs,
        levels=levels,
        tail=tail,
        options=options_in(settings),
        compare=compare,
        outputs=outputs,
        inputs=inputs,
    )


def listed(settings: dict[str, Any], key: str) -> tuple[Any, ...]:
    """The list under a key. A single item may stand for a list of one."""
    value = settings.get(key, [])
    return tuple(value) if isinstance(value, list) else (value,)


def options_in(settings: dict[str, Any]) -> dict[str, Any]:
    return picked(settings, *_OPTIONS)


def picked(settings: dict[str, Any], *keys: str) -> dict[str, Any]:
    """The settings that are given under these keys."""
    return {key: settings[key] for key in keys if key in settings}


def function_of(spec: Any) -> Payoff:
    if isinstance(spec, dict):
        table(spec, "A piecewise polynomial", ("breaks", "pieces"))
        return piecewise(_with_ratios(spec["breaks"]), _with_ratios(spec["pieces"]))
    return expression(spec)


def sample_of(settings: dict[str, Any]) -> Floats | None:
    if "data" in settings:
        return read_sample(settings["data"], **picked(settings, *_READING))
    if stray := picked(settings, *_READING, *_FITTING):
        raise InputError(f"{next(iter(stray))} applies only to a file of observations.")
    return None


def tail_of(settings: dict[str, Any], sample: Floats | None) -> Tail:
    settings = settings | {
        key: _with_ratios(settings[key]) for key in picked(settings, "threshold", "endpoint", *_NUMBERS)
    }
    moments = [_moment(spec) for spec in listed(settings, "moments")]
    form = picked(settings, "shape", "endpoint", "side")
    numbers = picked(settings, *_NUMBERS)
    threshold = settings.get("threshold")
    dist = settings.get("dist")
    descriptions = [given for given in (sample, dist, numbers or None) if given is not None]
    if len(descriptions) != 1 or (numbers and "mass" not in numbers):
        raise InputError(
            "Describe the tail in one way: by a file of observations, by dist, or by mass "
            "(with density and slope if you know them)."
        )
    if sample is not None:
        tail = Tail.from_data(sample, threshold, **form, **picked(settings, *_FITTING))
        return tail.with_moments(*moments)
    if threshold is None:
        raise InputError("threshold is needed, unless you give a file of observations.")
    if dist is None:
        return Tail(threshold, **numbers, **form, moments=moments)
    from lpbound.calibration.distribution import parse_distribution

    if not isinstance(dist, str):
        raise InputError(f'dist must be text such as "lognorm(s=0.5)", not {shown(dist)}.')
    if one_of(form.get("side", "upper"), "side", ("upper", "lower")) == "lower":
        raise InputError("dist describes an upper tail only. For a lower one, give mass, density and slope.")
    known = Tail.from_distribution(parse_distribution(dist), threshold)
    # A weaker shape has no use for the slope, or for the density either.
    order = Tail(threshold, 1, **form).order
    numbers = {key: getattr(known, key) for key in _NUMBERS[: order + 1]}
    return Tail(threshold, **numbers, **form, moments=moments, source=known.source)


def _with_ratios(value: Any, depth: int = 0) -> Any:
    """A number or lists of them, with each text such as "1/3" as a fraction."""
    if isinstance(value, list) and depth < _DEPTH:
        return [_with_ratios(item, depth + 1) for item in value]
    return _number(value) if isinstance(value, str) and re.fullmatch(_RATIO, value.strip()) else value


def _number(text: str) -> Rational:
    try:
        return number_in_text(text)
    except ValueError:
        raise InputError(f"{shown(text)} is not a finite number.") from None


def _level(value: Any) -> Rational:
    level = _with_ratios(value)
    probability(level, "level")
    return exact_number(level, "level")


def _moment(spec: Any) -> Moment:
    if isinstance(spec, dict):
        table(spec, "A moment", ("function", "value"), ("name",))
        return Moment(function_of(spec["function"]), _with_ratios(spec["value"]), spec.get("name"))
    text = spec.replace("≤", "<=").replace("≥", ">=") if isinstance(spec, str) else ""
    if len(text) <= limits.FORMULA_LENGTH:
        two_sided = re.fullmatch(rf"{_NUMBER}<=(.+)<={_NUMBER}", text)
        if two_sided:
            low, formula, high = two_sided.groups()
            return Moment(formula.strip(), (_number(low), _number(high)))
        one_sided = re.fullmatch(rf"(.+)(<=|>=|==){_NUMBER}", text)
        if one_sided:
            formula, relation, limit = one_sided.groups()
            value = _number(limit)
            ranges: dict[str, Range] = {"<=": (-math.inf, value), ">=": (value, math.inf), "==": value}
            return Moment(formula.strip(), ranges[relation])
    raise InputError(f'A moment must read like "x^2 <= 0.41" or "0.1 <= x <= 0.2", not {shown(spec)}.')
