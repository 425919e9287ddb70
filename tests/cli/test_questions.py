"""Claims, ratios, covers and decisions at the command line."""

import json
import shlex
from pathlib import Path

import pytest

from lpbound.cli import main

STANDARD = "--mean 0 --variance 1"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line):
        capsys.readouterr()
        code = main(shlex.split(line))
        return code, *capsys.readouterr()

    return command


@pytest.mark.parametrize(
    ("payoff", "claim", "code", "words"),
    [
        ("x >= 2", "1/5", 0, "P(X >= 2) <= 1/5 is true and sharp."),
        ("x >= 2", "<= 25%", 0, "could be improved by about 0.05."),
        ("x >= 2", "exp(-2)", 1, "It has probability 0.8 at -0.5; probability 0.2 at 2."),
        ("x < 2", "≥ 0.9", 1, "P(X < 2) >= 0.9 is FALSE: a distribution that fits reaches 0.8"),
        ("x^4", "30", 1, "is FALSE: no finite bound holds"),
    ],
)
def test_a_claim_leads_with_its_verdict(run, payoff, claim, code, words):
    line = f"bound --payoff '{payoff}' {STANDARD} --claim '{claim}'"
    found, out, _ = run(line)
    assert found == code and out.startswith("The claim") and words in out
    assert (json.loads(run(f"{line} --json")[1])["claim"]["verdict"] == "conflict") == bool(code)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"bound --payoff x --payoff x^2 {STANDARD} --claim 1", "about one payoff"),
        (f"bound --payoff x {STANDARD} --claim x", "A claim must read like"),
        (f"bound --payoff x {STANDARD} --claim '> 1'", "A claim must read like"),
        (f"bound --payoff x {STANDARD} --moment 'E[X | X > 1] <= 2'", "ratio of two expectations"),
        (f"decide --minimax x {STANDARD} --over 0:1", "has no q"),
        (f"decide --minimax x-q {STANDARD} --over 0:", "finite range"),
        ("bound --payoff x --mean 0:1 --variance 1 --shape unimodal", "cannot be combined"),
    ],
)
def test_a_slip_is_named(run, line, words):
    code, _, err = run(line)
    assert code == 2 and words in err


def test_the_finite_side_of_a_ratio_is_kept(run):
    code, out, err = run(f"bound --payoff 'E[X | X > 1.25]' {STANDARD} --certificate proof.json")
    assert code == 2 and out.startswith("E[X | X > 1.25] is at least 1.25.") and "On the upper side" in err
    assert run("verify proof.json")[1].startswith("Proved (exact): E[X | X > 1.25] >= 1.25")


def test_a_problem_file_and_a_sweep_take_a_ratio(run):
    keys = {"version": 1, "mean": 0, "variance": 1}
    Path("one.json").write_text(
        json.dumps(keys | {"payoffs": ["E[X | X > -2]"], "claim": 0.5, "per_year": 9})
    )
    (answer,) = json.loads(run("solve one.json --json")[1])["bounds"]
    assert answer["claim"]["verdict"] == "agree" and "annual" not in answer["upper"]
    Path("many.json").write_text(json.dumps(keys | {"payoffs": ["E[X | X > -{c}]"], "ranges": {"c": [1, 4]}}))
    header, *rows = (line.split(",") for line in run("sweep many.json")[1].splitlines())
    assert [float(row[header.index("value")]) for row in rows] == pytest.approx([1, 0.25])


def test_the_worst_mean_is_reported(run):
    line = "bound --payoff 'x >= 3' --mean -1:1 --variance 1"
    assert "Its worst case has the mean 1." in run(line)[1]
    assert json.loads(run(f"{line} --json")[1])["upper"]["worst_mean"] == 1


def test_a_decision_has_a_proof_and_says_what_it_lacks(run):
    line = "decide --maximin '5*min(x, q) - q' --over 0:200 --mean 100 --variance 400"
    code, out, _ = run(f"{line} --certificate proof.json")
    assert code == 0 and "q = 115," in out and "That no other q does better is not" in out
    assert "E[5*min(x, 115) - 115] >= 359.99" in run("verify proof.json")[1]
    found = json.loads(run(f"{line} --json")[1])
    assert (found["decision"], found["at_end"], found["value"]) == (115, False, found["lower"]["value"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bound losses.csv --payoff 'P(X > 30 | X > 20)' --compare", "is from 0.072178 to 0.73481"),
        (f"bound --payoff 'x >= 3' {STANDARD} --shape unimodal --claim 4/81", "true, but not sharp"),
        ("quantile --level 0.9 --mean 0:1 --variance 1", "holds for every mean"),
        ("decide losses.csv --minimax 'q + 3 * (100 xs q)' --over 0:30", "That is an estimate"),
    ],
)
def test_a_report_and_a_picture_are_drawn(run, line, words):
    run("examples .")
    assert run(f"{line} --report page.html --plot sheet.svg")[0] == 0
    assert words in Path("page.html").read_text() and "<svg" in Path("sheet.svg").read_text()
