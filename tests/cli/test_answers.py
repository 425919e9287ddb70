"""What a command says, and in which order: the answer, its conditions, and then the rest."""

import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest

import lpbound as lb
from lpbound import checker
from tests.cli.test_command import TAIL, run

SAMPLE = lb.example_sample()


@pytest.fixture
def say(capsys, tmp_path, monkeypatch):
    """Runs a command beside the example files, and gives its lines of output and its standard error."""
    monkeypatch.chdir(tmp_path)
    run(capsys, "examples .")

    def say(line, code=0):
        found, out, err = run(capsys, line)
        assert found == code, err
        return (json.loads(out) if "--json" in line else out.splitlines()), err

    return say


def numbers(line):
    return [float(text) for text in re.findall(r"(?<= )-?[0-9][0-9.]*(?:e[-+][0-9]+)?(?<!\.)", line)]


def test_the_answer_and_every_assumption_come_first(say):
    lines, _ = say('bound losses.csv --payoff "x > 100" --threshold 10 --tail-index 2')
    assert re.fullmatch(r"P\(X > 100\) is from \S+ to \S+ per observation, at 95% confidence\.", lines[0])
    for word in ("independent", '"loss" in losses.csv', "convex", "index 2"):
        assert word in " ".join(lines[1:5])
    assert not re.search("gap|rounds|light|closed form", " ".join(lines))
    assert " ".join(lines).count("exact") == 1
    assert "rounds" in " ".join(say(f'bound --payoff "x > 3" {TAIL} --verbose')[0])


def test_a_round_bound_is_shown_round_only_if_that_is_proved(say):
    assert (
        say('bound --payoff "x > 1" --mean 0 --support -3: --integer')[0][0] == "P(X > 1) is from 0 to 0.6."
    )
    # The float 0.1 is a little more than a tenth.
    assert say('bound --payoff "x > 4" --threshold 3 --mass 0.1')[0][0] == "P(X > 4) is from 0 to 0.10001."


def test_two_ends_that_share_many_digits_stay_apart(say):
    lower, upper = numbers(say("quantile --level 0.95 --mean 1m --variance 1")[0][0])[1:]
    assert (lower, upper) == pytest.approx((1e6 - 19**-0.5, 1e6 + 19**0.5), abs=0.1)


def test_several_payoffs_give_one_table_and_a_failure_loses_none(say):
    line = 'bound losses.csv --payoff "P(X > 100)" --payoff "150 xs 50" --payoff x --threshold 10 --years 10'
    lines, err = say(line, code=2)
    assert "hold together at 95% confidence" in lines[0]
    assert [row.split("  ")[0] for row in lines[2:5]] == [
        "the expected count of X > 100 per year",
        "E[150 xs 50] per year",
        "E[x]",
    ]
    assert "error: x:" in err
    layer = say(f"{line} --json", code=2)[0]["bounds"][1]["upper"]
    assert layer["value"] == lb.upper_bound(lb.layer(50, 150), lb.Tail.from_data(SAMPLE, 10)).value
    assert layer["annual"] == pytest.approx(200 * layer["value"], rel=1e-15)


def test_the_threshold_follows_the_question(say):
    found, _ = say('bound losses.csv --payoff "3 xs 4" --json')
    assert (found["threshold"], found["tail_only"]) == (4, False)
    assert found["lower"]["value"] < lb.layer(4, 3)(SAMPLE).mean() < found["upper"]["value"]
    assert "moved in" in " ".join(found["notes"])
    assert say("quantile losses.csv --level 90% --json")[0]["lower"] > 0
    # A moment is over the tail, so it pins the threshold.
    pinned, _ = say('bound losses.csv --payoff "3 xs 4" --moment "x <= 2" --json')
    assert pinned["threshold"] == lb.Tail.from_data(SAMPLE).threshold


def test_a_part_is_never_the_headline(say):
    lines, _ = say('bound losses.csv --payoff "x > 0.01" --threshold 10')
    assert "estimate" in lines[0]
    assert 0.9 < numbers(lines[0])[-2] <= numbers(lines[0])[-1] == 1
    assert "over the tail only" in lines[1]
    assert "For comparison, over the tail only:" in say('bound losses.csv --payoff "x > 1" --compare')[0]
    assert "no bound" in say('bound --payoff "x < 4" --threshold 3 --mass 0.1')[0][0]
    part = lb.upper_bound("x > 0.01", lb.Tail.from_data(SAMPLE, 10))
    assert (part.total, "on the tail only" in repr(part)) == (1, True)
    assert "tail only" not in repr(lb.upper_bound("exp(-x)", lb.Tail(0, 1)))


@pytest.mark.parametrize(
    ("fact", "warning"),
    [
        (f"x == {SAMPLE.mean():.3f}", "is that what was meant"),
        ("x^2 <= 22", "far from the sample"),
        ("x^2 <= 60", None),
    ],
)
def test_a_fact_is_echoed_against_the_sample(say, fact, warning):
    lines, err = say(f'bound losses.csv --payoff "x > 100" --threshold 10 --moment "{fact}"')
    own = (lb.expression(fact.split()[0])(SAMPLE) * (SAMPLE >= 10)).mean()
    assert f"over the tail only, where the sample has {own:.4g}." in lines[4]
    assert warning in err if warning else not err


@pytest.mark.slow
def test_an_index_is_stated_with_its_start_and_echoed(say):
    lines, err = say('bound losses.csv --payoff "x > 100" --threshold 10 --tail-index 3')
    assert "From 10 outwards, and not only far out" in lines[4]
    hill = 1 / np.log(SAMPLE[SAMPLE > 10] / 10).mean()
    assert f"Hill's estimate is {hill:.3g}" in err
    assert not say('bound losses.csv --payoff "x > 100" --threshold 10 --tail-index 1.5')[1]


@pytest.mark.slow
def test_one_question_does_not_make_the_index_assume_more_for_another(say):
    line = 'bound losses.csv --payoff "x > 500" --tail-index 1.5 --json'
    alone, _ = say(line)
    both, _ = say(f'{line} --payoff "x > 4" --certificate proof.json')
    assert both["threshold"] == 4 < alone["threshold"]
    assert both["bounds"][0]["upper"]["value"] == pytest.approx(alone["upper"]["value"], rel=1e-6)
    assert f"for x >= {alone['threshold']} and" in " ".join(say("verify proof-1.json")[0])
    assert f"for x >= {alone['threshold']} and" in " ".join(
        checker.check(json.loads(Path("proof-1.json").read_text()))
    )


def test_the_textbook_bounds_allow_for_a_cap(say):
    capped = np.minimum(np.round(np.random.default_rng(0).exponential(20, 5000)), 110)
    np.savetxt("capped.txt", capped, fmt="%d")
    beyond, _ = say('bound capped.txt --payoff "x > 115" --compare --json')
    assert beyond["comparison"]["textbook"]["high"] > np.exp(-115 / 20)
    assert (
        say("quantile capped.txt --level 0.999 --compare --json")[0]["comparison"]["textbook"]["high"]
        == "inf"
    )
    assert "before it is rounded" in " ".join(say('bound capped.txt --payoff "P(X == 60)" --threshold 40')[0])


@pytest.mark.slow
def test_a_sweep_echoes_its_facts(say):
    Path("p.toml").write_text(
        Path("sweep.toml").read_text().replace("[ranges]", 'moments = "x^2 <= 22"\n[ranges]')
    )
    assert say("sweep p.toml --output rows.csv")[1].count("far from the sample") == 1


def test_return_levels_state_their_convention(say):
    line = "quantile losses.csv --threshold 10 --return-period 10 --return-period 200 --years 10 --compare"
    near, far = say(f"{line} --json")[0]["quantiles"]
    expected = lb.return_level(10, lb.Tail.from_data(SAMPLE, 10), per_year=200)
    assert (near["return_period"], near["lower"], float(near["upper"])) == (
        10,
        expected.lower,
        expected.upper,
    )
    assert near["comparison"]["textbook"]["method"] == "order statistics"
    assert far["upper"] == "inf"
    for phrase in ("once in 200 years", "highest level", "longest return period", "--tail-index"):
        assert phrase in " ".join(far["notes"])
    assert "needs years" in say("quantile losses.csv --return-period 10", code=2)[1]
    assert "give per_year" in say(f"quantile {TAIL} --return-period 10 --years 3", code=2)[1]


@pytest.mark.parametrize(
    ("flags", "upper"),
    [
        ("--mean 0 --variance 1", 1 / 4),
        ("--mean 0 --variance 1 --shape unimodal --center 0", 1 / 9),
        ('--moment "x^2 = 1" --shape "symmetric unimodal" --center 0', 1 / 9),
        ("--mean 1/2 --support -1: --integer", 1 / 2),
        ("--mean -1:-1/2 --support :0", 1 / 2),
    ],
)
def test_a_whole_distribution(say, flags, upper):
    found, _ = say(f'bound --payoff "abs(x) >= 2" {flags} --certificate proof.json --json')
    assert (found["upper"]["value"], found["threshold"]) == (pytest.approx(upper, rel=1e-9), None)
    assert say("verify proof.json --json")[0]["upper"]["value"] == found["upper"]["value"]


def test_a_whole_distribution_in_a_problem_file_and_a_sweep(say):
    keys = 'version = 1\nmean = 0\nsupport = [-inf, inf]\npayoffs = ["x >= 2"]\n'
    Path("p.toml").write_text(f'{keys}variance = 1\nlevels = ["95%"]')
    found, _ = say("solve p.toml --json")
    assert found["bounds"][0]["upper"]["value"] == pytest.approx(1 / 5)
    assert found["quantiles"][0]["shortfall"] == pytest.approx(19**0.5)
    Path("p.toml").write_text(f'{keys}variance = "{{v}}"\n[ranges]\nv = [1, 4]')
    say("sweep p.toml --output rows.csv")
    assert np.genfromtxt("rows.csv", delimiter=",", names=True)["value"] == pytest.approx([1 / 5, 1 / 2])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bound losses.csv", '--payoff "P(X > 100)"'),
        ("quantile losses.csv", "--level 99.5%"),
        ("bound --payoff x --support 0:1 --shape symmetric", "needs a center"),
        ("bound losses.csv --payoff x --mean 3", "mean describes a whole distribution"),
        ("bound --payoff x --mean 3 --tail-index 2", "cannot go with tail_index"),
        (f"bound --payoff x {TAIL} --tail-index 2", "positive threshold"),
        ("diagnose losses.csv --payoff 1 --payoff 2", "given twice"),
    ],
)
def test_a_slip_is_named(say, line, cause):
    assert cause in say(line, code=2)[1]


def test_a_code_for_no_value(say):
    Path("coded.csv").write_text(Path("losses.csv").read_text() + "-9999\n99999\n")
    clean, _ = say('bound losses.csv --payoff "x > 50" --json')
    coded, err = say('bound coded.csv --payoff "x > 50" --missing -9999 --missing 99999 --json')
    assert coded["upper"] == clean["upper"]
    assert "2 missing values" in err


def test_diagnose_shows_what_an_index_would_do(say):
    found, _ = say('diagnose losses.csv --payoff "x > 500" --thresholds 10 --indices 1,2,5 --json')
    assert found["rows"][0]["hill"] < found["rows"][0]["largest_index"] < 5
    first, second, third = (row["upper"] for row in found["indices"])
    assert (first > second, third) == (True, None)


@pytest.mark.slow
def test_a_report_has_all_that_was_asked_for_and_where_it_came_from(say):
    text = Path("losses.csv").read_text().replace("loss", "<b>$loss$") + "NA\n"
    Path("mine.csv").write_text(text)
    Path("p.toml").write_text(
        'version = 1\ndata = "mine.csv"\nthreshold = 10\npayoffs = ["x > 30"]\nlevels = [0.99]\ncompare = true\n'
        'moments = ["x^2 <= 22"]'
    )
    lines, _ = say("solve p.toml --report r.html")
    page = re.sub('src="[^"]*"', "", Path("r.html").read_text(encoding="utf-8"))
    results, _, appendix = page.partition("Appendix")
    for row in lines[2:5]:
        assert all(f">{cell}<".replace("X >", "X &gt;") in results for cell in re.split("  +", row))
    for phrase in (
        hashlib.sha256(text.encode()).hexdigest(),
        "lpbound solve p.toml --report r.html",
        f"lpbound {lb.__version__}",
        "&lt;b&gt;$loss$",
        "convex",
        "1 missing value left out",
        "far from the sample",
    ):
        assert phrase in results
    assert "<b>" not in page
    assert (">gap<" in results, ">gap<" in appendix) == (False, True)
    assert results.partition("Calibration")[2].partition("</table>")[0].count("<tr>") <= 10


def test_quantile_draws(say):
    say("quantile --level 0.95 --mean 0 --variance 1 --plot q.svg")
    assert "<svg" in Path("q.svg").read_text(encoding="utf-8")
