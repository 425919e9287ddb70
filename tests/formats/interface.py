"""What a program written against lpbound can see. `python -m tests.formats.interface` prints it as JSON.

`interface-1.json` and `interface-2.json` are that output for the two releases. Never make them again: a later release
gets a file of its own.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import shlex
import tempfile
import tomllib
from pathlib import Path

import lpbound as lb
from lpbound.cli import main

FORMATS = Path(__file__).parent
COMMANDS = ("bound", "quantile", "diagnose", "solve", "sweep", "verify", "examples")
TAIL = "--threshold 0 --mass 1 --density 1 --slope -1"
JSON_RUNS = (
    'bound losses.csv --payoff "x > 30" --compare --certificate proof.json',
    f'bound --payoff "1 < x < 2" {TAIL}',
    f'quantile --level 0.9 {TAIL} --moment "x == 1"',
    "diagnose losses.csv",
    "solve layers.toml",
    "verify proof.json",
    'bound --payoff "x >= 2" --mean 0 --variance 1',
    'bound losses.csv --payoff "x > 30" --payoff x --threshold 10 --years 11',
    "quantile losses.csv --level 0.99 --threshold 10 --tail-index 1.4 --compare --certificate level.json",
    "quantile losses.csv --return-period 5 --return-period 10 --years 11",
    "verify level.json",
)
EXIT_RUNS = (
    f'bound --payoff "x > 1" {TAIL}',
    f"bound --payoff x {TAIL}",
    f"bound --payoff y {TAIL}",
    "bound --payoff 1 --threshold 0 --mass 0.4 --density 1 --slope -1",
    "verify losses.csv",
    "verify false.json",
    "bound --payoff x^3 --mean 0 --variance 1",
    "bound --payoff x --mean 2 --support 0:1",
    "quantile losses.csv --level 0.99999",
)
# Results are made by lpbound alone, so only their attributes are promised, and not how they are built.
RESULTS = ("Bound", "Certificate")
# Attributes that the manual never named.
UNDOCUMENTED = {
    *("linear", "escaped_part", "domain", "domains"),
    # What the solver asks of facts.
    *("RESERVED", "coupled", "limits_of_x", "rays", "stated"),
    # What it asks of a constraint.
    *("ASSUMPTION", "KEYS", "LEAST_RTOL", "NEEDS_TAIL", "caveat", "contains", "cvxpy_form", "default_name"),
    *("finite_below", "from_json", "in_words", "lifts", "limits", "on_tail", "remedy", "renamed", "to_json"),
    # How a tail index is placed, and how the worst case of a family is held.
    *("stays", "left", "right", "atom"),
}


def parameters(function):
    """Each parameter as [name, kind, default]."""
    return [
        [
            p.name,
            p.kind.name,
            None if p.default is p.empty else getattr(p.default, "__name__", repr(p.default)),
        ]
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def signatures():
    found = {}
    for module in (lb, importlib.import_module("lpbound.plots")):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            built_by_users = dataclasses.is_dataclass(value) and name not in RESULTS
            found[path] = parameters(value) if inspect.isfunction(value) or built_by_users else None
    for owner, names in {
        lb.Tail: ("from_data", "from_distribution", "with_moments"),
        lb.Family: ("with_moments",),
        lb.WorstCase: ("pdf", "sf", "expect", "approximate", "cdf", "ppf", "rvs"),
        lb.Certificate: ("verify", "residual", "explain"),
        lb.ParetoFit: ("estimate", "sf", "quantile"),
        lb.SweepTable: ("to_csv", "to_pandas"),
    }.items():
        found |= {f"lpbound.{owner.__name__}.{name}": parameters(getattr(owner, name)) for name in names}
    return found


def error_bases():
    errors = (getattr(lb, name) for name in lb.__all__ if name.endswith(("Error", "Warning")))
    return {error.__name__: [base.__name__ for base in error.__mro__] for error in errors}


def results():
    """An example of each thing that a public function returns. Run it in the folder of `lpbound examples`."""
    tail, sample = lb.Tail(0, 1, 1, -1, moments=[lb.Moment("x", 1)]), lb.example_sample()
    bound, from_data = lb.upper_bound("x > 3", tail), lb.Tail.from_data(sample)
    comparison, family = lb.compare("x > 30", from_data), lb.Family(mean=0, variance=1)
    return {
        "tail": tail,
        "source": from_data.source,
        "moment": tail.moments[0],
        "ellipsoid": lb.Ellipsoid(["x"], [1], [[1]], 1),
        "bound": bound,
        "round": bound.history[0],
        "certificate": bound.certificate,
        "worst_case": bound.worst_case,
        "two_point": lb.two_point("x > 3", lb.Tail(0, 1, 1, -1)),
        "cross_validate": lb.cross_validate("x > 3", lb.Tail(0, 1, 1, -1)),
        "quantile_bounds": lb.quantile_bounds(0.9, tail),
        "shortfall_bound": lb.shortfall_bound(0.9, tail),
        "diagnose": lb.diagnose(sample, thresholds=[5])[0],
        "compare": comparison,
        "estimate": comparison.pareto,
        "fit_pareto": comparison.fit,
        "sweep": lb.sweep("x > 3", tail)[0],
        "read_problem": lb.read_problem("layers.toml"),
        "load_certificate": lb.load_certificate(FORMATS / "certificate-1-exact.json")["upper"],
        "family": family,
        "worst_case of a family": lb.upper_bound("x >= 2", family).worst_case,
        "tail_index": lb.TailIndex(2),
        "level_certificate": lb.shortfall_bound(0.9, tail).certificate,
        "diagnose_index": lb.diagnose_index("x > 30", from_data, [1.5])[0],
        "textbook": comparison.textbook,
    }


def run(line):
    """The exit code and the standard output of a command."""
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        try:
            code = main(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
    return code, out.buffer.getvalue().decode()


def flags(command):
    pages = run(f"{command} --help")[1] + run(f"{command} --help-all")[1]
    return sorted(set(re.findall(r"--[a-z-]+", pages)))


def key_paths(node, path=""):
    if isinstance(node, dict):
        return {found for key, value in node.items() for found in key_paths(value, f"{path}.{key}")} | {path}
    if isinstance(node, list):
        return {found for value in node for found in key_paths(value, path)} | {path}
    return {path}


def interface():
    project = tomllib.loads((FORMATS.parents[1] / "pyproject.toml").read_text())["project"]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run("examples .")
        false = json.loads((FORMATS / "certificate-1-exact.json").read_text())
        false["upper"]["value"] /= 2
        Path("false.json").write_text(json.dumps(false))
        return {
            "signatures": signatures(),
            "errors": error_bases(),
            "attributes": {
                name: [key for key in dir(value) if key[0] != "_" and key not in UNDOCUMENTED]
                for name, value in results().items()
            },
            "flags": {name: flags(name) for name in COMMANDS},
            "json": {line: sorted(key_paths(json.loads(run(f"{line} --json")[1]))) for line in JSON_RUNS},
            "exit codes": {line: run(line)[0] for line in EXIT_RUNS},
            "csv": run(f"sweep {shlex.quote(str(FORMATS / 'sweep-1.json'))}")[1].splitlines()[0],
            "extras": sorted(project["optional-dependencies"]),
        }


if __name__ == "__main__":
    # A line for each entry.
    print(re.sub(r"\n {3,}|\n  (?=\])", " ", json.dumps(interface(), indent=1)))
