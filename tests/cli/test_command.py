"""The command line, as a user types it."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lpbound as lb
from lpbound.cli import main
from lpbound.cli.arguments import parse_arguments
from lpbound.cli.commands import COMMANDS
from lpbound.files.settings import KEYS

TAIL = "--threshold 0 --mass 1 --density 1 --slope -1e0"


def run(capsys, line):
    try:
        code = main(shlex.split(line))
    except SystemExit as stop:
        code = stop.code
    return code, *capsys.readouterr()


def test_danish_layer(capsys):
    code, out, _ = run(
        capsys,
        'bound --payoff "min(max(x - 50, 0), 150)" --threshold 29.037106 --mass 0.00215352:0.01334264 '
        "--density 0:0.01804712 --slope -0.00363536",
    )
    assert code == 0
    assert "2.0014" in out
    assert "escapes to infinity" in out


def test_json_from_a_distribution(capsys):
    _, out, _ = run(capsys, 'bound --payoff "4 < x < 5" --threshold 3.1 --dist "lognorm(s=0.5)" --json')
    found = json.loads(out)
    assert found["upper"]["value"] == pytest.approx(0.003344775061307991, rel=1e-8)
    assert {"value", "witness", "gap", "converged", "regime", "escaped_mass", "proof"} <= set(found["lower"])


def test_a_payoff_below_the_threshold_is_pointed_out(capsys):
    assert "tail only" in run(capsys, 'bound --payoff "x < 4" --threshold 3.1 --dist "lognorm(s=0.5)"')[1]
    assert "tail only" not in run(capsys, f'bound --payoff "x > 4" {TAIL}')[1]


def test_moments_and_shape(capsys):
    facts = '--threshold 0 --mass 1 --shape any --moment "x == 1" --moment "1 <= x^2 <= 2"'
    assert json.loads(run(capsys, f'bound --payoff "x > 3" {facts} --json')[1])["upper"][
        "value"
    ] == pytest.approx(0.2)
    assert "3.0001" in run(capsys, f"quantile --level 0.8 {facts}")[1]


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        (f"--payoff y {TAIL}", 2, "Unknown name"),
        (f"--payoff x {TAIL}", 2, "endpoint"),
        ("--payoff 1 --threshold 0 --mass 0.2:0.1", 2, "reversed"),
        ("--payoff 1 --threshold 0 --mass 0.4 --density 1 --slope -1", 3, "No convex tail"),
    ],
)
def test_errors(capsys, flags, code, cause):
    found, _, err = run(capsys, f"bound {flags}")
    assert found == code
    assert cause in err


def test_a_file_of_losses(capsys, tmp_path):
    sample = lb.example_sample()
    (tmp_path / "losses.csv").write_text("loss\n" + "\n".join(map(repr, sample.tolist())))
    _, out, _ = run(
        capsys, f'bound {tmp_path.as_posix()}/losses.csv --payoff "x > 50" --confidence 0.9 --json'
    )
    expected = lb.upper_bound("x > 50", lb.Tail.from_data(sample, confidence=0.9)).value
    assert json.loads(out)["upper"]["value"] == pytest.approx(expected)
    assert "confidence 90%" in out


@pytest.mark.slow
def test_the_examples_a_lower_tail_and_diagnostics(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(capsys, "examples .")[0] == 0
    np.savetxt("returns.txt", -lb.read_sample("losses.csv"), fmt="%.3f")
    upper = json.loads(run(capsys, 'bound losses.csv --payoff "x > 30" --compare --json')[1])
    lower = json.loads(run(capsys, 'bound returns.txt --payoff "x < -30" --compare --json --lower-tail')[1])
    assert lower["upper"]["value"] == pytest.approx(upper["upper"]["value"])
    assert lower["comparison"] == upper["comparison"]
    assert "tail only" not in run(capsys, 'bound returns.txt --payoff "(x < -30)*exp(x)" --lower-tail')[1]
    ends = [
        json.loads(run(capsys, f"quantile {flags} --level 0.99 --json")[1])
        for flags in ("losses.csv", "returns.txt --lower-tail")
    ]
    assert (ends[0]["lower"], ends[0]["upper"]) == pytest.approx((-ends[1]["upper"], -ends[1]["lower"]))
    assert (ends[0]["shortfall"], ends[1]["shortfall"]) == ("inf", "-inf")

    table = json.loads(run(capsys, 'diagnose losses.csv --payoff "x > 30" --thresholds 3,10 --json')[1])[
        "rows"
    ]
    assert [row["exceedances"] for row in table] == [
        (lb.example_sample() >= start).sum() for start in (3, 10)
    ]
    assert table[1]["upper"] == pytest.approx(upper["upper"]["value"], rel=1e-3)

    Path("losses.csv").write_text("mine")
    assert run(capsys, "examples .")[0] == 2
    assert Path("losses.csv").read_text() == "mine"


@pytest.mark.slow
def test_every_file_of_a_bound(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = f'bound --payoff "exp(-x)" {TAIL} --prove --certificate c.json --plot p.svg --report r.html --json'
    code, out, _ = run(capsys, line)
    assert (code, json.loads(out)["upper"]["proof"]) == (0, "interval")
    assert (
        json.loads(run(capsys, "verify c.json --json")[1])["upper"]["value"]
        == json.loads(out)["upper"]["value"]
    )
    assert "<svg" in Path("p.svg").read_text()
    assert "rigorous enclosures" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_examples_that_parse_and_imports_no_solver(command):
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['cvxpy', 'highspy', 'scipy', 'matplotlib']));"
        "from lpbound.cli import main; main(sys.argv[1:])"
    )
    words = [sys.executable, "-c", script, *command.split(), "--help"]
    text = subprocess.run(
        words, capture_output=True, text=True, check=True, cwd=Path(__file__).parents[2]
    ).stdout
    examples = [shlex.split(line)[1:] for line in text.splitlines() if line.startswith("  lpbound ")]
    assert examples
    assert all(parse_arguments(words).command in COMMANDS for words in examples)


def test_every_flag_of_a_problem_is_a_key_of_problem_files():
    flags = {
        *vars(parse_arguments(["bound", "--payoff", "1"])),
        *vars(parse_arguments(["quantile", "--level", "0"])),
    }
    assert flags - {"command", "json", "verbose", "typed"} == set(KEYS)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ('--payoff "min(max(x - 50, 0), 1,500)"', "comma sits between digits"),
        ("--payoff 1 --years 10 --per-year 3", "not both"),
        ("--payoff 1 --report other.csv", "Refusing to replace"),
        ("--payoff 1 --method kde --resolution 0.1", "only to the exact method"),
    ],
)
def test_slips_that_would_give_a_wrong_number_or_lose_a_file(capsys, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    run(capsys, "examples .")
    Path("other.csv").write_text("mine")
    code, _, err = run(capsys, f"bound losses.csv {flags}")
    assert (code, Path("other.csv").read_text()) == (2, "mine")
    assert cause in err


@pytest.mark.slow
def test_a_bound_that_may_mislead_says_so(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(capsys, "examples .")
    found = json.loads(run(capsys, 'bound losses.csv --payoff "x > 3" --threshold 10 --json')[1])
    assert found["tail_only"] is True
    assert "tail only" in found["notes"][0]
    assert "add --lower-tail" in run(capsys, 'bound losses.csv --payoff "x < 1"')[1]
    assert run(capsys, 'diagnose losses.csv --payoff "x > 20" --thresholds 10,20,30')[1].count("*") == 2
    assert "far too low" in run(capsys, 'bound losses.csv --payoff "x > 70" --threshold 70 --method kde')[2]
    Path("p.toml").write_text('version = 1\ndata = "losses.csv"\npayoffs = "x > {c}"\n[ranges]\nc = [3, 30]')
    assert "in 1 of the rows the payoff is not zero outside" in run(capsys, "sweep p.toml")[2]
    Path("p.toml").write_text('version = 1\ndata = "losses.csv"\npayoffs = "x"')
    assert [run(capsys, "sweep p.toml --output rows.csv")[0] for _ in range(2)] == [1, 1]
