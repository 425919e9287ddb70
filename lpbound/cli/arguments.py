"""Flags, and the tail that they describe."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Sequence

from lpbound.files.samples import read_sample
from lpbound.model.checks import Range
from lpbound.model.constraints import Moment
from lpbound.model.errors import InputError
from lpbound.model.tail import Tail
from lpbound.model.version import VERSION

_NUMBER = r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*"
_SWITCHES = ("--json", "--help", "--version")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="lpbound", description="Certified worst-case bounds on a tail.")
    parser.add_argument("--version", action="version", version=f"lpbound {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    bound = commands.add_parser("bound", help="bound an expected payoff")
    bound.add_argument("--payoff", required=True, help='a formula in x, such as "4 < x < 5"')
    quantile = commands.add_parser("quantile", help="bound a value at risk")
    quantile.add_argument("--level", type=float, required=True, help="such as 0.995")
    for command in (bound, quantile):
        add = command.add_argument
        add("file", nargs="?", help="observations: delimited text or xlsx; - is standard input")
        add("--threshold", type=float, help="where the tail begins; chosen for you with a file")
        add("--column", help="the file's column, by name or position")
        add("--decimal", help="the file's decimal mark, if it is ambiguous")
        add("--encoding", help="the file's encoding, if it is ambiguous")
        add("--sheet", help="the workbook's sheet")
        add("--confidence", type=float, help="for a file (default 0.95)")
        add("--method", choices=("exact", "kde"), help="for a file (default exact)")
        add("--seed", type=int, help="for the kde method (default 0)")
        add("--resolution", type=float, help="the step to which the file's values are rounded")
        add("--dist", help='a SciPy distribution, such as "lognorm(s=0.5)"')
        add("--mass", type=_range, help="P(X >= threshold): a number or LOW:HIGH")
        add("--density", type=_range, help="the density at the threshold: a number or LOW:HIGH")
        add("--slope", type=float, help="the density's steepest slope there; not positive")
        add("--moment", action="append", default=[], help='such as "x^2 <= 0.41"; repeatable')
        add("--shape", default="convex", help="any, decreasing, convex (the default) or an integer k")
        add("--endpoint", type=float, default=math.inf, help="the largest possible value")
        add("--json", action="store_true", help="print JSON")
    # argparse takes a value such as -3e-2 or -x for a flag, unless it is joined to its own flag.
    words: list[str] = []
    for word in argv:
        waiting = words and words[-1].startswith("--") and "=" not in words[-1] and words[-1] not in _SWITCHES
        if waiting and word.startswith("-") and not word.startswith("--"):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return parser.parse_args(words)


def _range(text: str) -> Range:
    try:
        if ":" not in text:
            return float(text)
        low, high = (float(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor LOW:HIGH") from None
    return low, high


def _moment(text: str) -> Moment:
    if match := re.fullmatch(rf"{_NUMBER}<=(.+)<={_NUMBER}", text):
        return Moment(match[2].strip(), (float(match[1]), float(match[3])))
    if match := re.fullmatch(rf"(.+)(<=|>=|==){_NUMBER}", text):
        value = float(match[3])
        limits: dict[str, Range] = {"<=": (None, value), ">=": (value, None), "==": value}
        return Moment(match[1].strip(), limits[match[2]])
    raise InputError(f'--moment must read like "x^2 <= 0.41" or "0.1 <= x <= 0.2", not {text!r}.')


def tail_of(arguments: argparse.Namespace) -> Tail:
    shape = int(arguments.shape) if re.fullmatch("[0-9]{1,9}", arguments.shape) else arguments.shape
    numbers = (arguments.mass, arguments.density, arguments.slope)
    moments = [_moment(text) for text in arguments.moment]
    reading, fitting = (
        {name: value for name in names if (value := getattr(arguments, name)) is not None}
        for names in (
            ("column", "decimal", "encoding", "sheet"),
            ("confidence", "method", "seed", "resolution"),
        )
    )
    if arguments.file is not None:
        if arguments.dist is not None or numbers != (None, None, None):
            raise InputError("With a file, leave out --dist, --mass, --density and --slope.")
        sample = read_sample(arguments.file, **reading)
        tail = Tail.from_data(
            sample, arguments.threshold, shape=shape, endpoint=arguments.endpoint, **fitting
        )
        return tail.with_moments(*moments)
    if reading or fitting:
        raise InputError(f"--{next(iter(reading | fitting))} applies only to a file of observations.")
    if arguments.threshold is None:
        raise InputError("--threshold is needed, unless you give a file of observations.")
    source = None
    if arguments.dist is not None:
        if numbers != (None, None, None):
            raise InputError("Give either --dist, or --mass with --density and --slope; not both.")
        from lpbound.calibration.distribution import parse_distribution

        known = Tail.from_distribution(parse_distribution(arguments.dist), arguments.threshold)
        order, source = Tail(0, 1, shape=shape).order, known.source
        numbers = (known.mass, known.density if order >= 1 else None, known.slope if order >= 2 else None)
    elif arguments.mass is None:
        raise InputError("Describe the tail with --dist, or with --mass (and --density and --slope).")
    return Tail(arguments.threshold, *numbers, shape, arguments.endpoint, moments, source=source)
