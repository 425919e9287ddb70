"""The oracle recomputes stored references and closed forms, and its command fails when a reference is off."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from validation.oracle import __main__ as command
from validation.oracle import references
from validation.oracle.arithmetic import Real, mp
from validation.oracle.exchange import extreme

CASES = {case["name"]: case for file in references.FILES for case in references.load(file)}
BOUNDS = ["upper", "lower"]


@pytest.fixture
def run(monkeypatch, capsys):
    """The command's exit status and output."""

    def run(*names):
        monkeypatch.setattr(sys, "argv", ["oracle", *names])
        return command.main(), capsys.readouterr().out

    return run


@pytest.fixture
def store(monkeypatch, tmp_path):
    """Put these cases in the place of convex.json, and leave the other files empty."""

    def store(*cases):
        for file in references.FILES:
            (tmp_path / f"{file}.json").write_text(json.dumps(cases if file == "convex" else []))
        monkeypatch.setattr(references, "FOLDER", tmp_path)

    return store


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "quantities"),
    [
        ("lognormal interval", [*BOUNDS, "escaped mass"]),
        # A tie: mass may escape, and need not.
        ("quasi-concave 4", [*BOUNDS, "escaped mass"]),
        ("wiggly 57, lengths x 9.5e-07, probabilities x 1.0e+00", BOUNDS),
        ("no convex tail", ["feasibility"]),
        ("wave 2", BOUNDS),
        ("wave 9", BOUNDS),
        ("Gauss", BOUNDS),
        ("shape 3, 1 extra (22)", BOUNDS),
        ("shape convex, 2 extra (21)", BOUNDS),
        ("contradictory moments", ["feasibility"]),
    ],
)
def test_a_stored_case_is_recomputed(name, quantities):
    comparisons = references.compare(CASES[name])
    assert [comparison.quantity for comparison in comparisons] == quantities
    assert [comparison for comparison in comparisons if not comparison.agrees] == []


def test_scarfs_bound_is_met_to_more_digits_than_a_float_has():
    mean, variance, stock = 3, 2, 5
    moments = [
        {"function": {"breaks": [0], "pieces": [[0, 1]]}, "value": mean},
        {"function": {"breaks": [0], "pieces": [[0, 0, 1]]}, "value": mean**2 + variance},
    ]
    case = {
        "tail": {"threshold": 0, "mass": 1, "shape": "any", "moments": moments},
        "payoff": {"breaks": [stock], "pieces": [[0, 1]]},
    }
    scarf = (mp.sqrt(variance + (stock - mean) ** 2) - (stock - mean)) / 2
    assert abs(extreme(case, "upper") / scarf - 1) < Real("1e-19")


def test_the_command_takes_files_and_cases(run, store):
    store(CASES["mass only"], CASES["no convex tail"])
    for names, count in [((), 3), (("convex",), 3), (("mass only",), 2)]:
        status, output = run(*names)
        assert status == 0
        assert f"{count} of {count} references agree" in output


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("mass only", {"upper": (1 + 2e-15) / 3}, "FAIL  upper"),
        ("mass only", {"upper": 0.0}, "FAIL  upper"),
        ("mass only", {"lower": 1e-20}, "FAIL  lower"),
        ("exceedance", {"upper_escaped_mass": 0.0}, "FAIL  escaped mass"),
        ("mass only", {"infeasible": True}, "stored infeasible, found feasible"),
        ("no convex tail", {"infeasible": False}, "stored feasible, found infeasible"),
        ("exceedance", {"payoff": {"expression": "sqrt(x)"}}, "cannot be recomputed: sqrt(x)"),
        ("exceedance", {"payoff": {"breaks": [0], "pieces": [[0, 1]]}}, "cannot be recomputed: the payoff"),
    ],
)
def test_a_wrong_reference_or_a_case_out_of_reach_fails_the_command(name, edit, message, run, store):
    store(CASES[name] | edit)
    status, output = run()
    assert status == 1
    assert message in output


def test_an_unknown_name_is_refused(run, capsys):
    with pytest.raises(SystemExit, match="2"):
        run("precision")
    assert "'precision' is neither" in capsys.readouterr().err


def test_the_command_runs_where_lpbound_cannot_be_imported():
    script = (
        "import runpy, sys; sys.modules['lpbound'] = None; "
        "runpy.run_module('validation.oracle', run_name='__main__')"
    )
    result = subprocess.run(
        [sys.executable, "-c", script, "exceedance"],
        cwd=Path(__file__).parent.parent,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    assert "3 of 3 references agree" in result.stdout
