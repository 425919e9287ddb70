"""Problems as keys and values, from a file or from the flags of the same names. See docs/command-line.md."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lpbound.base import limits
from lpbound.base.checks import Sense, one_of, probability, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number
from lpbound.base.storage import PathLike, decode, load, source_name
from lpbound.core.facts.constraints.constraint import Constraint
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.family import SHAPES, Family
from lpbound.core.payoffs.payoff import Payoff
from lpbound.data.distribution import parse_distribution
from lpbound.data.observations import Observations
from lpbound.data.reader.read import DataFile, Reading, read_observations
from lpbound.data.source import SampleSource
from lpbound.data.tail import Tail
from lpbound.files.documents import check_version, parse_document, table
from lpbound.files.settings import (
    FITTING,
    KEYS,
    NUMBERS,
    OF_FAMILY,
    OF_TAIL,
    OPTIONS,
    OUTPUTS,
    READING,
    as_numbers,
    claim_of,
    function_of,
    listed,
    moment_of,
    numbers_in,
    picked,
)
from lpbound.questions.years import level_of_period, yearly_rate
from lpbound.wording.levels import NEEDS_RATE
from lpbound.wording.thresholds import PINNED

#: The latest version of a problem file.
FORMAT_VERSION = 1

# The error for a tail that is described in no way, or in several.
_WAYS = (
    "Say what is known in one way: by a file of observations, by dist, by mass (with density and slope if you know "
    "them), or for a whole distribution by mean, variance, support or moments."
)


@dataclass(frozen=True)
class Problem:
    """Payoffs and quantile levels on one tail, from `read_problem`.

    Attributes
    ----------
    payoffs : tuple of Payoff
        The functions whose expectations are to be bounded.
    levels : tuple of float
        The levels of the quantiles that are to be bounded.
    tail : Tail or Family
        What is known.
    options : dict
        Keywords for `upper_bound` and `lower_bound`.
    compare : bool
        Whether the usual estimates are asked for too.
    outputs : dict of str
        The files to write, by the keys "certificate", "plot" and "report".
    inputs : tuple of str
        The files that were read.
    return_periods : tuple of float
        In years, for `return_level`.
    per_year : number or None
        How many observations a year has: as given, or from the years that the sample spans.
    data_file : DataFile or None
        The `name`, the `column` and the `sha256` of the observations.
    claim : (sense, number) or None
        A bound that is claimed on the one payoff, for `cross_validate`.
    """

    payoffs: tuple[Payoff, ...]
    levels: tuple[Rational, ...]
    tail: Tail | Family
    options: dict[str, Any]
    compare: bool
    outputs: dict[str, str]
    inputs: tuple[str, ...]
    return_periods: tuple[Rational, ...] = ()
    per_year: Rational | None = None
    data_file: DataFile | None = None
    claim: tuple[Sense, Rational] | None = None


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


def problem_of(settings: dict[str, Any], *inputs: str, for_decision: bool = False) -> Problem:
    """The problem that `settings` describe. `inputs` are the files that they were read from.

    One that is `for_decision` has no payoff until the decision is made.
    """
    payoffs = tuple(function_of(spec) for spec in listed(settings, "payoffs"))
    levels = tuple(_level(level) for level in listed(settings, "levels"))
    periods = tuple(
        exact_number(as_numbers(period), "Each return period")
        for period in listed(settings, "return_periods")
    )
    if not (payoffs or levels or periods or for_decision):
        raise InputError("There is nothing to bound. Give payoffs, levels for quantiles, or return_periods.")
    claim = claim_of(settings["claim"]) if "claim" in settings else None
    if claim and (len(payoffs) != 1 or levels or periods):
        raise InputError("A claim is about one payoff. Give just that, and no levels.")
    compare = settings.get("compare", False)
    if not isinstance(compare, bool):
        raise InputError(f"compare must be true or false, not {shown(compare)}.")
    if compare and "data" not in settings:
        raise InputError("compare applies only to a file of observations.")
    sample, data_file = sample_of(settings)
    per_year = per_year_of(settings, sample)
    if periods and per_year is None:
        raise InputError(NEEDS_RATE)
    of_periods = [] if per_year is None else [level_of_period(period, per_year) for period in periods]
    return Problem(
        payoffs=payoffs,
        levels=levels,
        tail=facts_of(settings, sample, payoffs, [*levels, *of_periods]),
        options=picked(settings, *OPTIONS),
        compare=compare,
        outputs=picked(settings, *OUTPUTS),
        inputs=(*inputs, settings["data"]) if "data" in settings else inputs,
        return_periods=periods,
        per_year=per_year,
        data_file=data_file,
        claim=claim,
    )


def sample_of(settings: dict[str, Any]) -> tuple[Observations | None, DataFile | None]:
    if "data" in settings:
        direction = -1 if settings.get("side") == "lower" else 1
        return read_observations(settings["data"], Reading(**picked(settings, *READING), direction=direction))
    if stray := picked(settings, *READING, *FITTING):
        raise InputError(f"{next(iter(stray))} applies only to a file of observations.")
    return None, None


def per_year_of(settings: dict[str, Any], sample: Observations | None) -> Rational | None:
    if "annual_maxima" in settings:
        if "years" in settings or as_numbers(settings.get("per_year", 1)) != 1:
            raise InputError("annual_maxima gives one observation a year. Leave out years and per_year.")
        return 1.0
    return yearly_rate(None if sample is None else sample.size, **numbers_in(settings, "per_year", "years"))


def _level(value: Any) -> Rational:
    level = as_numbers(value)
    probability(level, "level")
    return exact_number(level, "level")


def facts_of(
    settings: dict[str, Any],
    sample: Observations | None,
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
        numbers = numbers_in(settings, "mean", "variance", "sd", "support", "center")
        return Family(moments, **numbers, **picked(settings, "shape", "integer"))
    # A moment is over the tail, so a threshold that moved would change what it says.
    question = {} if moments else {"payoffs": payoffs, "levels": levels}
    index = TailIndex(as_numbers(settings["tail_index"])) if "tail_index" in settings else None
    tail = _tail_of(settings, sample, question)
    source = tail.source
    if isinstance(source, SampleSource) and source.usual_threshold is not None:
        if moments:
            tail = replace(tail, source=replace(source, notes=(*source.notes, PINNED)))
        if index is not None and tail.direction * tail.threshold < tail.direction * source.usual_threshold:
            # A threshold that moved in for one question must not make the index assume more for another.
            index = index.starting_at(source.usual_threshold, tail.direction)
    return tail.with_moments(*moments, *([] if index is None else [index]))


def _tail_of(settings: dict[str, Any], sample: Observations | None, question: dict[str, Any]) -> Tail:
    form = picked(settings, "shape", "side") | numbers_in(settings, "endpoint")
    numbers = numbers_in(settings, *NUMBERS)
    threshold, dist = as_numbers(settings.get("threshold")), settings.get("dist")
    descriptions = [given for given in (sample, dist, numbers or None) if given is not None]
    if len(descriptions) != 1 or (numbers and "mass" not in numbers):
        raise InputError(_WAYS)
    if sample is not None:
        fitting = picked(settings, *FITTING) | numbers_in(settings, "confidence", "resolution")
        return Tail.from_data(sample.values, threshold, counts=sample.counts, **form, **fitting, **question)
    if threshold is None:
        raise InputError("threshold is needed, unless you give a file of observations.")
    return Tail(threshold, **numbers, **form) if dist is None else _from_distribution(dist, threshold, form)


def _from_distribution(dist: Any, threshold: Rational, form: dict[str, Any]) -> Tail:
    if not isinstance(dist, str):
        raise InputError(f'dist must be text such as "lognorm(s=0.5)", not {shown(dist)}.')
    if one_of(form.get("side", "upper"), "side", ("upper", "lower")) == "lower":
        raise InputError("dist describes an upper tail only. For a lower one, give mass, density and slope.")
    known = Tail.from_distribution(parse_distribution(dist), threshold)
    # A weaker shape has no use for the slope, or for the density either.
    order = Tail(threshold, 1, **form).order
    numbers = {key: getattr(known, key) for key in NUMBERS[: order + 1]}
    return Tail(threshold, **numbers, **form, source=known.source)
