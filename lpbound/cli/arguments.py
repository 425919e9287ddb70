"""The commands' flags and help. A flag that describes a problem has the name of its key in a problem file."""

from __future__ import annotations

import argparse
import re
import shlex
from collections.abc import Sequence
from typing import Any

from lpbound.base.numbers import Range, Rational, number_in_text
from lpbound.base.version import VERSION
from lpbound.cli.pointers import pointer
from lpbound.files.settings import KEYS

# The flags that take no value.
_SWITCHES = (
    *("--json", "--verbose", "--help", "--help-all", "--version", "--compare", "--lower-tail", "--integer"),
    *("--prove", "--no-prove", "--capped", "--no-capped"),
)
# Each command's summary and examples.
_COMMANDS = {
    "bound": (
        "bound probabilities, expected payoffs and quantiles",
        'lpbound bound losses.csv --payoff "150 xs 50" --payoff "P(X > 100)" --years 10 --compare',
        'lpbound bound losses.csv --payoff "30 xs 20" --payoff "150 xs 50" --return-period 2 --years 10',
        'lpbound bound --payoff "abs(x) >= 2" --mean 0 --sd 1',
        'lpbound bound --payoff "x >= 3" --mean 0 --variance 1 --shape unimodal --claim 4/81',
        'lpbound bound losses.csv --payoff "P(X > 30 | X > 20)"',
        'lpbound bound --payoff "4 < x < 5" --threshold 3.1 --dist "lognorm(s=0.5)" --certificate proof.json',
        'lpbound bound --payoff "exp(-x/2)" --threshold 0 --mass 0.9:1 --density 1 --slope -1 --prove',
    ),
    "quantile": (
        "bound a value at risk, its expected shortfall, or a return level",
        "lpbound quantile losses.csv --level 0.99",
        "lpbound quantile losses.csv --return-period 200 --years 10 --tail-index 2",
    ),
    "decide": (
        "find the decision q that does best in the worst case",
        'lpbound decide --maximin "5*min(x, q) - q" --over 0:200 --mean 100 --variance 400 --plot stock.png',
    ),
    "diagnose": (
        "see how a bound depends on the threshold and on a tail index",
        'lpbound diagnose losses.csv --payoff "x > 50" --plot thresholds.png',
        "lpbound diagnose losses.csv --return-period 200 --years 10",
    ),
    "solve": ("solve a problem file", "lpbound solve layers.toml --report layers.html"),
    "sweep": ("solve a problem file over its ranges, as CSV", "lpbound sweep sweep.toml --output rows.csv"),
    "verify": ("check a saved certificate, with no solver", "lpbound verify proof.json"),
    "examples": ("copy the example files to a folder", "lpbound examples ."),
}
# The end of every page of help.
_FOOTER = """
exit codes:
  0 success, 1 a check or the solver failed, 2 bad input or an infinite bound, 3 no distribution fits"""


class _Once(argparse.Action):
    """A second payoff would silently replace the first."""

    def __call__(
        self, parser: argparse.ArgumentParser, found: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if getattr(found, self.dest) is not None:
            parser.error(f"{flag} is given twice. This command takes one.")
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
        "lpbound",
        description="Worst-case bounds on probabilities, payoffs and quantiles, with a proof.",
        **page(*first),
    )
    parser.add_argument("--version", action="version", version=f"lpbound {VERSION}")
    group = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {}
    for name, (summary, *examples) in _COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        commands[name] = group.add_parser(name, help=summary, description=sentence, **page(*examples))
    _add_flags(commands, all_help="--help-all" in argv)
    if not argv:
        parser.exit(2, parser.format_help())
    arguments, unknown = parser.parse_known_args(_join_dashed_values(argv))
    _refuse_unknown(unknown, arguments.command, commands)
    _require_question(commands[arguments.command], arguments)
    arguments.typed = shlex.join(["lpbound", *argv])
    return arguments


def _refuse_unknown(words: list[str], name: str, commands: dict[str, argparse.ArgumentParser]) -> None:
    flags_of = {
        other: [flag for action in each._actions for flag in action.option_strings]
        for other, each in commands.items()
    }
    for word in words:
        if re.match("--?[A-Za-z]", word):
            commands[name].error(pointer(word.partition("=")[0], name, flags_of))
    if words:
        commands[name].error(f"unrecognized arguments: {' '.join(words)}")


def _require_question(command: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    if arguments.command == "bound" and not (
        arguments.payoffs or arguments.levels or arguments.return_periods
    ):
        command.error(
            'say what to bound with --payoff: a probability, as in --payoff "P(X > 100)"; a layer, as in '
            '--payoff "150 xs 50"; or any formula in x, as in --payoff "max(x - 50, 0)". For a quantile, give --level.'
        )
    if arguments.command == "quantile" and not (arguments.levels or arguments.return_periods):
        command.error("say which quantile to bound, as in --level 99.5% or --return-period 200 --years 30.")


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


def _add_flags(commands: dict[str, argparse.ArgumentParser], *, all_help: bool) -> None:
    commands["bound"].add_argument(
        "--payoff",
        dest="payoffs",
        action="append",
        metavar="FORMULA",
        help='such as "P(X > 100)", "150 xs 50", "max(x - 50, 0)" or "E[X | X > 50]"; repeatable',
    )
    commands["bound"].add_argument(
        "--claim", action=_Once, metavar="BOUND", help='check an inequality: 0.25 for "<= 0.25", or ">= 1/3"'
    )
    add = commands["decide"].add_mutually_exclusive_group(required=True).add_argument
    add("--minimax", action=_Once, metavar="COST", help="a formula in x and q, to be made least")
    add("--maximin", action=_Once, metavar="PROFIT", help="a formula in x and q, to be made greatest")
    commands["decide"].add_argument(
        "--over", type=_range, required=True, metavar="LOW:HIGH", help="the range of q"
    )
    repeated: dict[str, Any] = {"action": "append", "type": _number}
    for add in (commands[name].add_argument for name in ("bound", "quantile")):
        add("--level", dest="levels", metavar="P", help="a quantile, such as 99.5%%; repeatable", **repeated)
        add(
            "--return-period",
            dest="return_periods",
            metavar="YEARS",
            help="such as 200; repeatable",
            **repeated,
        )
    for name, required in (
        ("bound", "(--payoff FORMULA | --level P | --return-period YEARS)..."),
        ("quantile", "(--level P | --return-period YEARS)"),
        ("decide", "(--minimax COST | --maximin PROFIT) --over LOW:HIGH"),
    ):
        commands[name].usage = f"%(prog)s [FILE] {required} [options]"
        _add_sample(commands[name], optional=True)
        _add_tail(commands[name])
        _add_family(commands[name])
        _add_years(commands[name])

    add = commands["diagnose"].add_mutually_exclusive_group().add_argument
    add(
        "--payoff",
        dest="payoffs",
        action=_Once,
        metavar="FORMULA",
        help="a formula in x; by default, passing the most extreme observation",
    )
    once: dict[str, Any] = {"action": _Once, "type": _number}
    add("--level", dest="levels", metavar="P", help="or a quantile, such as 99.5%%", **once)
    add("--return-period", dest="return_periods", metavar="YEARS", help="or a return level", **once)
    add = commands["diagnose"].add_argument
    add(
        "--thresholds",
        type=_numbers,
        metavar="A,B,...",
        help="by default up to ten, from the median outwards",
    )
    add("--indices", type=_numbers, metavar="A,B,...", help="the tail indices to try; by default up to seven")
    add("--plot", metavar="FILE", help="draw the table: PNG, SVG or PDF")
    _add_sample(commands["diagnose"], optional=False)
    _add_years(commands["diagnose"])
    commands[
        "diagnose"
    ].usage = "%(prog)s FILE [--payoff FORMULA | --level P | --return-period YEARS] [options]"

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

    for name in ("bound", "quantile", "decide", "solve", "sweep"):
        _add_solver(commands[name], shown=all_help)
    for name in ("bound", "quantile", "decide", "solve"):
        add = commands[name].add_argument_group("further results").add_argument
        if name != "decide":
            add(
                "--compare",
                action="store_true",
                default=None,
                help="add the usual estimates and the textbook bounds",
            )
        add("--certificate", metavar="FILE", help="save the proof as JSON, for lpbound verify")
        add("--plot", metavar="FILE", help="draw the result: PNG, SVG or PDF")
        add("--report", metavar="FILE", help="write numbers, assumptions and pictures as one HTML page")
        add("--verbose", action="store_true", help="add the solver's details: witnesses, gaps and rounds")
    for name in ("bound", "quantile", "decide", "diagnose", "solve", "verify"):
        commands[name].add_argument(
            "--json", action="store_true", help='print JSON; infinity is "inf" or "-inf"'
        )


def _add_sample(command: argparse.ArgumentParser, *, optional: bool) -> None:
    add = command.add_argument_group("a tail from observations").add_argument
    add(
        "data",
        metavar="FILE",
        nargs="?" if optional else None,
        help="text, JSON or xlsx, perhaps compressed; - is standard input",
    )
    add("--column", help="by name, or by position from 1")
    add("--decimal", metavar="MARK", help="the decimal mark, if it is ambiguous")
    add("--encoding", help="of the text, if names look garbled")
    add("--sheet", help="of a workbook, by name or position")
    add("--missing", action="append", metavar="CODE", help="a code for no value, such as -9999; repeatable")
    add("--counts", metavar="COLUMN", help="how often each value was seen")
    add(
        "--annual-maxima", metavar="COLUMN", help="take each year's extreme, by this column of dates or years"
    )
    add("--confidence", type=_float, metavar="P", help="default 0.95")
    add(
        "--resolution",
        type=_float,
        metavar="STEP",
        help="to which the values are rounded; detected by default",
    )
    add(
        "--capped",
        action=argparse.BooleanOptionalAction,
        help="values were cut at a limit; detected by default",
    )
    if optional:
        add(
            "--method",
            choices=("exact", "kde"),
            help="exact, from order statistics (the default), or kernel estimates",
        )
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
    add(
        "--moment",
        dest="moments",
        metavar="FACT",
        action="append",
        help='such as "x^2 <= 0.41", over the tail only; repeatable',
    )
    add(
        "--tail-index",
        type=_number,
        metavar="A",
        help="assume a tail no heavier than a Pareto tail of this index",
    )
    add("--shape", type=_shape, help="any, decreasing, convex (the default) or an integer k; and see below")
    add("--endpoint", type=_number, metavar="X", help="the most extreme possible value")


def _add_family(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group(
        "a whole distribution, in place of a tail",
        "--moment is then a plain expectation, and --shape is any (the default),\n"
        'unimodal, symmetric or "symmetric unimodal".',
    ).add_argument
    add("--mean", type=_range, help="a number or LOW:HIGH")
    add("--variance", type=_range, help="a number or LOW:HIGH; or else:")
    add("--sd", type=_range, help="the standard deviation")
    add(
        "--support",
        type=_range,
        metavar="LOW:HIGH",
        help="the possible values; an empty end is open, as in 0:",
    )
    add(
        "--center", type=_number, metavar="X", help="the center of symmetry, or the mode; by default any mode"
    )
    add("--integer", action="store_true", default=None, help="X takes only whole values")


def _add_years(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("results per year").add_argument
    add("--years", type=_number, metavar="N", help="that the observations span; or else:")
    add("--per-year", type=_number, metavar="N", help="observations in a year; 1 for annual maxima")


def _add_solver(command: argparse.ArgumentParser, *, shown: bool) -> None:
    command.add_argument("--help-all", action="help", help="show this help with the solver's flags, and exit")
    group = command.add_argument_group("the solver")

    def add(flag: str, *, help: str, **how: Any) -> None:
        group.add_argument(flag, help=help if shown else argparse.SUPPRESS, **how)

    add(
        "--prove",
        action=argparse.BooleanOptionalAction,
        help="insist on an interval proof of formulas, or sample them (default: try the proof first)",
    )
    add(
        "--rtol",
        type=_float,
        help="the relative gap to aim for (default 1e-9; 1e-6 over an unknown mode or mean)",
    )
    add("--backend", choices=("cvxpy", "highs"), help="through CVXPY, or to HiGHS directly")
    add("--solver", help="any installed CVXPY solver")
    add("--max-rounds", type=int, metavar="N", help="the most LP solves in one search (default 40)")


def _number(text: str) -> Rational:
    try:
        return number_in_text(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.5 or 1/3") from None


def _float(text: str) -> float:
    return float(_number(text))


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
        return [float(number_in_text(part)) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers such as 3,10,30") from None


def _shape(text: str) -> str | int:
    return int(text) if re.fullmatch("[0-9]{1,9}", text) else text.replace("symmetric-", "symmetric ")
