"""The commands' flags and help. A flag that describes a problem has the name of its key in a problem file."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import Any

from lpbound.base.version import VERSION
from lpbound.files.problems import KEYS
from lpbound.model.numbers import Range, Rational, number_in_text

_SWITCHES = ("--json", "--help", "--version", "--prove", "--no-prove", "--compare", "--lower-tail")
# Each command's summary and examples.
_COMMANDS = {
    "bound": (
        "bound an expected payoff",
        'lpbound bound losses.csv --payoff "min(max(x - 50, 0), 150)" --compare',
        'lpbound bound --payoff "4 < x < 5" --threshold 3.1 --dist "lognorm(s=0.5)" --certificate proof.json',
        'lpbound bound --payoff "exp(-x/2)" --threshold 0 --mass 0.9:1 --density 1 --slope -1 --prove',
    ),
    "quantile": (
        "bound a value at risk and its expected shortfall",
        "lpbound quantile losses.csv --level 0.99",
    ),
    "diagnose": (
        "tabulate the bound and the evidence for convexity by threshold",
        'lpbound diagnose losses.csv --payoff "x > 50" --plot thresholds.png',
    ),
    "solve": ("solve a problem file", "lpbound solve layers.toml --report layers.html"),
    "sweep": ("solve a problem file over its ranges, as CSV", "lpbound sweep sweep.toml --output rows.csv"),
    "verify": ("check a saved certificate, with no solver", "lpbound verify proof.json"),
    "examples": ("copy the example files to a folder", "lpbound examples ."),
}
_FOOTER = """
exit codes:
  0 success, 1 a check or the solver failed, 2 bad input or an infinite bound, 3 no tail fits"""


class _Once(argparse.Action):
    """A second payoff or level would silently replace the first."""

    def __call__(
        self, parser: argparse.ArgumentParser, found: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if getattr(found, self.dest) is not None:
            parser.error(f"{flag} is given twice. For several, use a problem file and lpbound solve.")
        setattr(found, self.dest, value)


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    def page(*examples: str) -> dict[str, Any]:
        epilog = "examples:\n" + "".join(f"  {line}\n" for line in examples) + _FOOTER
        return {
            "epilog": epilog,
            "formatter_class": argparse.RawDescriptionHelpFormatter,
            "allow_abbrev": False,
        }

    first = (_COMMANDS[name][1] for name in ("examples", "bound", "solve"))
    parser = argparse.ArgumentParser(
        "lpbound", description="Certified worst-case bounds on a tail.", **page(*first)
    )
    parser.add_argument("--version", action="version", version=f"lpbound {VERSION}")
    group = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {}
    for name, (summary, *examples) in _COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        commands[name] = group.add_parser(name, help=summary, description=sentence, **page(*examples))
    _add_flags(commands)
    if not argv:
        parser.exit(2, parser.format_help())
    return parser.parse_args(_join_dashed_values(argv))


def _join_dashed_values(argv: Sequence[str]) -> list[str]:
    """argparse takes a value such as -3e-2 or -x for a flag, unless it is joined to its own flag."""
    words: list[str] = []
    for word in argv:
        previous = words[-1] if words else ""
        wants_value = re.fullmatch("--[a-z-]+", previous) and previous not in _SWITCHES
        if wants_value and word.startswith("-") and not word.startswith("--"):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def settings_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as the keys of a problem file."""
    flags = vars(arguments)
    return {key: flags[key] for key in KEYS if flags.get(key) is not None}


def _add_flags(commands: dict[str, argparse.ArgumentParser]) -> None:
    payoff: dict[str, Any] = {
        "dest": "payoffs",
        "action": _Once,
        "metavar": "FORMULA",
        "help": 'a formula in x, such as "4 < x < 5"',
    }
    commands["bound"].add_argument("--payoff", required=True, **payoff)
    commands["quantile"].add_argument(
        "--level",
        dest="levels",
        action=_Once,
        metavar="P",
        type=_number,
        required=True,
        help="the share inside it, such as 0.995",
    )
    for name, required in (("bound", "--payoff FORMULA"), ("quantile", "--level P")):
        commands[name].usage = f"%(prog)s [FILE] {required} [options]"
        _add_sample(commands[name], optional=True)
        _add_tail(commands[name])

    add = commands["diagnose"].add_argument
    add("--payoff", **payoff | {"help": "a formula in x; by default, passing the most extreme observation"})
    add(
        "--thresholds",
        type=_numbers,
        metavar="A,B,...",
        help="by default up to ten, from the median outwards",
    )
    add("--plot", metavar="FILE", help="draw the table: PNG, SVG or PDF")
    _add_sample(commands["diagnose"], optional=False)

    for name in ("solve", "sweep"):
        commands[name].add_argument(
            "problem", metavar="PROBLEM", help="TOML or JSON; the flags below override its keys"
        )
    add = commands["sweep"].add_argument
    add("--output", metavar="FILE", help="write the CSV here, and resume it if it was interrupted")
    add("--sense", choices=("upper", "lower"), default="upper", help="which bound (default upper)")
    add("--workers", type=int, default=1, metavar="N", help="processes; -1 for every core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    commands["verify"].add_argument(
        "file", metavar="FILE", help="as written by --certificate; - is standard input"
    )
    commands["examples"].add_argument("folder", metavar="FOLDER", help="it is made if need be")

    for name in ("bound", "quantile", "solve", "sweep"):
        _add_solver(commands[name])
    for name in ("bound", "solve"):
        add = commands[name].add_argument_group("further results").add_argument
        add("--compare", action="store_true", default=None, help="add the empirical value and a Pareto fit")
        add("--certificate", metavar="FILE", help="save the proof as JSON, for lpbound verify")
        add("--plot", metavar="FILE", help="draw the result: PNG, SVG or PDF")
        add("--report", metavar="FILE", help="write numbers, assumptions and pictures as one HTML page")
    commands["quantile"].add_argument(
        "--certificate", metavar="FILE", help="save the proof as JSON, for lpbound verify"
    )
    for name in ("bound", "quantile", "diagnose", "solve", "verify"):
        commands[name].add_argument(
            "--json", action="store_true", help='print JSON; infinity is "inf" or "-inf"'
        )


def _add_sample(command: argparse.ArgumentParser, *, optional: bool) -> None:
    add = command.add_argument_group("a tail from observations").add_argument
    add("data", metavar="FILE", nargs="?" if optional else None, help="text or xlsx; - is standard input")
    add("--column", help="by name, or by position from 1")
    add("--decimal", metavar="MARK", help="the decimal mark, if it is ambiguous")
    add("--encoding", help="of the text, if names look garbled")
    add("--sheet", help="of a workbook, by name or position")
    add("--confidence", type=float, metavar="P", help="default 0.95")
    add(
        "--resolution",
        type=float,
        metavar="STEP",
        help="to which the values are rounded; detected by default",
    )
    if optional:
        add("--method", choices=("exact", "kde"), help="default exact")
        add("--seed", type=int, help="for the kde method (default 0)")
    command.add_argument(
        "--lower-tail", dest="side", action="store_const", const="lower", help="X <= threshold"
    )


def _add_tail(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("a tail from numbers").add_argument
    add("--dist", help='a SciPy distribution, such as "lognorm(s=0.5)"; or else:')
    add("--mass", type=_range, help="the tail's probability: a number or LOW:HIGH")
    add("--density", type=_range, help="the density at the threshold: a number or LOW:HIGH")
    add("--slope", type=_number, help="the density's steepest slope there; not positive")
    add = command.add_argument_group("any tail").add_argument
    add("--threshold", type=_number, metavar="X", help="where the tail begins; chosen for you with a file")
    add("--moment", dest="moments", metavar="FACT", action="append", help='such as "x^2 <= 0.41"; repeatable')
    add("--shape", type=_shape, help="any, decreasing, convex (the default) or an integer k")
    add("--endpoint", type=_number, metavar="X", help="the most extreme possible value")


def _add_solver(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the solver").add_argument
    add(
        "--prove",
        action=argparse.BooleanOptionalAction,
        help="insist on an interval proof of formulas, or sample them (default: try the proof first)",
    )
    add("--rtol", type=float, help="the relative gap to aim for (default 1e-9)")
    add("--backend", choices=("cvxpy", "highs"), help="through CVXPY, or to HiGHS directly")
    add("--solver", help="any installed CVXPY solver")
    add("--max-rounds", type=int, metavar="N", help="the most LP solves in one search (default 40)")


def _number(text: str) -> Rational:
    try:
        return number_in_text(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.5 or 1/3") from None


def _range(text: str) -> Range:
    try:
        if ":" not in text:
            return number_in_text(text)
        low, high = (number_in_text(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor LOW:HIGH") from None
    return low, high


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers such as 3,10,30") from None


def _shape(text: str) -> str | int:
    return int(text) if re.fullmatch("[0-9]{1,9}", text) else text
