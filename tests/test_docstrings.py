"""The public names are documented, and the examples in the docstrings run."""

import doctest
import importlib
import inspect
import pkgutil
import re
import types
import typing
from operator import attrgetter
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import lpbound as lb

# Importing __main__ would run the command.
MODULES = ["lpbound"] + [
    module.name
    for module in pkgutil.walk_packages(lb.__path__, "lpbound.")
    if module.name != "lpbound.__main__"
]
PUBLIC = {name: getattr(lb, name) for name in lb.__all__}
PUBLIC |= {f"plots.{name}": getattr(lb.plots, name) for name in lb.plots.__all__}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
# The methods that users call are held to the same rules as the functions.
METHODS = (
    "Bounds.plot",
    "Certificate.residual",
    "Certificate.verify",
    "DistributionSource.pdf",
    "ParetoFit.estimate",
    "ParetoFit.sf",
    "Payoff.mirrored",
    "SweepTable.plot",
    "SweepTable.to_csv",
    "SweepTable.to_pandas",
    "Tail.from_data",
    "Tail.from_distribution",
    "Tail.with_moments",
    "WorstCase.approximate",
    "WorstCase.expect",
    "WorstCase.pdf",
    "WorstCase.sf",
)
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
FUNCTIONS |= {name: attrgetter(name)(lb) for name in METHODS}


def run_examples(module):
    """How many of a module's examples failed, and how many ran. Each failure is printed."""
    runner = doctest.DocTestRunner(verbose=False)
    # With no globals, an example has to import what it uses, as a reader does.
    for test in doctest.DocTestFinder().find(module, globs={}):
        try:
            runner.run(test)
        finally:
            pyplot.close("all")
    return runner.failures, runner.tries


def section(function, heading):
    """The text under a heading of a NumPy-style docstring, or "" if there is no such heading."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(function) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True)).get(heading, "")


def undocumented_parameters(function):
    """The parameters that have no entry under Parameters. One entry may name several, as in "low, high"."""
    entries = re.findall(r"^\S[^:\n]*", section(function, "Parameters"), flags=re.MULTILINE)
    documented = {"self", *re.findall(r"\w+", " ".join(entries))}
    return [name for name in inspect.signature(function).parameters if name not in documented]


def returned_classes(function):
    """The classes of the package in a return annotation, at any depth."""
    function = inspect.unwrap(function)
    # Only this annotation is resolved, and Axes is imported for type checkers alone.
    annotated = types.SimpleNamespace(__annotations__={"return": function.__annotations__["return"]})
    pending = [typing.get_type_hints(annotated, function.__globals__, {"Axes": pyplot.Axes})["return"]]
    found = set()
    while pending:
        hint = pending.pop()
        pending += typing.get_args(hint)
        if inspect.isclass(hint) and hint.__module__.startswith("lpbound."):
            found.add(hint)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_every_example_runs(name, tmp_path, monkeypatch):
    module = importlib.import_module(name)
    source = Path(module.__file__).read_text(encoding="utf-8")
    written = len(re.findall(r"^ *>>> ", source, flags=re.MULTILINE))
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    failed, ran = run_examples(module)
    assert failed == 0
    assert ran == written


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_each_parameter(name):
    assert undocumented_parameters(FUNCTIONS[name]) == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_an_example(name):
    assert ">>> import lpbound as lb" in section(FUNCTIONS[name], "Examples")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_what_a_function_returns_is_exported(name):
    assert returned_classes(FUNCTIONS[name]) <= set(CLASSES.values())


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_has_more_than_a_summary(name):
    fewest_lines = 1 if issubclass(CLASSES[name], Exception) else 2
    assert len(inspect.cleandoc(CLASSES[name].__doc__ or "").splitlines()) >= fewest_lines


def test_a_wrong_example_is_noticed():
    module = types.ModuleType("wrong", ">>> 1 + 1\n2\n>>> 2 + 2\n5\n")
    assert run_examples(module) == (1, 2)


def test_a_parameter_without_an_entry_is_noticed():
    def clipped(low, high, step):
        """Only mentions `step`.

        Parameters
        ----------
        low, high : float
            The ends, a whole step apart.
        """

    assert undocumented_parameters(clipped) == ["step"]


def test_a_returned_class_is_found_inside_a_container():
    assert returned_classes(lb.diagnose) == {lb.ThresholdRow}
    assert returned_classes(lb.expression) == {lb.Piecewise, lb.Formula, lb.Ratio}
