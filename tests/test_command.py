"""The command line, as a user types it."""

import json
import shlex

import pytest

import lpbound as lb
from lpbound.cli import main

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
    assert "heavy" in out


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
