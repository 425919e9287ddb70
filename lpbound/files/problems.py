"""Problems as keys and values, from a file or from the flags of the same names. See docs/command-line.md."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from lpbound.base import limits
from lpbound.base.checks import Floats, probability, shown
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, exact_number, simplest_type
from lpbound.base.storage import PathLike, decode, load, source_name
from lpbound.core.facts.family import Family
from lpbound.core.payoffs.payoff import Payoff
from lpbound.data.reader.read import DataFile, read_column
from lpbound.data.tail import Tail
from lpbound.files.documents import check_version, parse_document, table
from lpbound.files.known import facts_of
from lpbound.files.settings import (
    FITTING,
    KEYS,
    OPTIONS,
    OUTPUTS,
    READING,
    as_numbers,
    function_of,
    listed,
    picked,
)
from lpbound.questions.years import level_of_period, positive

FORMAT_VERSION = 1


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
    periods = tuple(
        exact_number(as_numbers(period), "Each return period")
        for period in listed(settings, "return_periods")
    )
    if not (payoffs or levels or periods):
        raise InputError("There is nothing to bound. Give payoffs, levels for quantiles, or return_periods.")
    compare = settings.get("compare", False)
    if not isinstance(compare, bool):
        raise InputError(f"compare must be true or false, not {shown(compare)}.")
    if compare and "data" not in settings:
        raise InputError("compare applies only to a file of observations.")
    sample, data_file = sample_of(settings)
    per_year = _per_year(settings, sample)
    if periods and per_year is None:
        raise InputError(
            "A return period needs years, which the sample spans, or per_year, the number of observations in a year. "
            "For annual maxima, per_year is 1."
        )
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
    )


def sample_of(settings: dict[str, Any]) -> tuple[Floats | None, DataFile | None]:
    if "data" in settings:
        return read_column(settings["data"], **picked(settings, *READING))
    if stray := picked(settings, *READING, *FITTING):
        raise InputError(f"{next(iter(stray))} applies only to a file of observations.")
    return None, None


def _per_year(settings: dict[str, Any], sample: Floats | None) -> Rational | None:
    if "per_year" in settings and "years" in settings:
        raise InputError("Give years or per_year, not both.")
    if "per_year" in settings:
        return simplest_type(positive(as_numbers(settings["per_year"]), "per_year"))
    if "years" not in settings:
        return None
    if sample is None:
        raise InputError("years is the span of a file of observations. Without one, give per_year.")
    return simplest_type(Fraction(len(sample)) / positive(as_numbers(settings["years"]), "years"))


def _level(value: Any) -> Rational:
    level = as_numbers(value)
    probability(level, "level")
    return exact_number(level, "level")
