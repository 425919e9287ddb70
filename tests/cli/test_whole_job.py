"""Towers and levels in one command, and the mistakes that must not pass in silence."""

import contextlib
import json
import math
import re
import shlex

import pytest

import lpbound as lb
from lpbound.answers.towers import tower_of
from lpbound.cli import main

LAYERS = '--payoff "10 xs 10" --payoff "30 xs 20"'
DATA = "losses.csv --threshold 10"


@pytest.fixture
def run(tmp_path, capsys):
    def run(line):
        try:
            code = main(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    with contextlib.chdir(tmp_path):
        run("examples .")
        yield run


@pytest.fixture(scope="module")
def tail():
    return lb.Tail.from_data(lb.example_sample(), 10)


def rows_of(text):
    lines = text.partition("Assuming:")[0].splitlines()
    return {cells[0]: cells[1:] for cells in (re.split(" {2,}", line) for line in lines[2:])}


def test_a_tower_is_one_row_for_each_layer_per_year(run, tail):
    code, out, _ = run(f'bound {DATA} {LAYERS} --payoff "x > 30" --return-period 1 --years 10 --compare')
    rows = rows_of(out)
    assert code == 0 and list(rows) == [
        "E[10 xs 10] per year",
        "E[30 xs 20] per year",
        "the whole tower, E[40 xs 10] per year",
        "the expected count of x > 30 per year",
        "the 1-year return level",
    ]
    for cells, payoff in zip(rows.values(), ["10 xs 10", "30 xs 20", "40 xs 10", "x > 30"], strict=False):
        found = lb.bounds(payoff, tail, compare=True)
        usual, shown = found.comparison, [float(x) for x in re.findall(r"-?\d[\d.]*", " ".join(cells))]
        each = [found.lower, found.upper, *usual.no_shape, usual.empirical]
        each += [usual.pareto.value, usual.pareto.low, usual.pareto.high]
        each += [usual.textbook.low, usual.textbook.high] if usual.textbook else []
        assert shown == pytest.approx([200 * x for x in each], rel=5e-3)
        assert shown[0] <= 200 * found.lower and shown[1] >= 200 * found.upper


def test_the_tower_has_its_own_key_and_its_own_proof(run):
    found = json.loads(run(f"bound {DATA} {LAYERS} --level 0.99 --json --certificate proof.json")[1])
    assert len(found["bounds"]) == 2 and len(found["quantiles"]) == 1
    upper = found["tower"]["upper"]["value"]
    assert upper < sum(layer["upper"]["value"] for layer in found["bounds"])
    assert lb.load_certificate("proof-tower.json")["upper"].certificate.value == upper


@pytest.mark.parametrize(
    ("payoffs", "heights"),
    [
        (["5 xs 5", "min(max(x, 0), 5)", "x > 3"], [2, 7, 10, 10]),
        (["1 xs 1", "max(x - 10, 0)"], [1, 1, 3, 91]),
        (["max(x - 5, 0)", "layer(0, 5)"], [2, 7, 12, 100]),
        (["5 xs 5", "6 xs 9"], None),
        (["5 xs 5", "5 xs 5", "5 xs 10"], None),
        (["5 xs 5", "2 * layer(10, 5)"], None),
        (["5 xs 5"], None),
    ],
)
def test_what_makes_a_tower(payoffs, heights):
    tower = tower_of([lb.expression(payoff) for payoff in payoffs])
    assert (tower and tower([2, 7, 12, 100]).tolist()) == heights


def test_a_layer_with_no_bound_leaves_no_tower(run):
    code, out, _ = run(f'bound {DATA} --payoff "10 xs 10" --payoff "max(x - 20, 0)"')
    assert code == 2 and "E[10 xs 10]" in out and "tower" not in out


def test_bound_takes_a_level_as_quantile_does(run):
    assert run(f"bound {DATA} --level 0.99 --json") == run(f"quantile {DATA} --level 0.99 --json")


@pytest.mark.parametrize("question", ["--level 0.995", "--return-period 1 --years 10"])
def test_diagnose_takes_a_level_or_a_period(run, tail, question):
    line = f"diagnose losses.csv {question} --thresholds 10 --indices 2,9"
    found, expected = json.loads(run(f"{line} --json")[1]), lb.quantile_bounds(0.995, tail)
    (row,), (allowed, contradicted) = found["rows"], found["indices"]
    assert (row["lower"], row["upper"]) == pytest.approx((expected.lower, expected.upper), rel=1e-5)
    assert (
        row["lower"] <= allowed["lower"] < allowed["upper"] <= row["upper"] * (1 + 1e-9)
        and contradicted["upper"] is None
    )
    assert "lower bound  upper bound" in run(line)[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bound --payoff x --mean 0 --std 1", "Did you mean --sd?"),
        ("bound --payoff x --mean 0 --min -1", "Did you mean --support LOW:HIGH"),
        ("bound --payoff x --varaince=1", "Did you mean --variance?"),
        ("quantile losses.csv --level 0.9 --payoff x", "It belongs to bound, diagnose."),
        ("bound --payoff x --zzz", "no flag --zzz. See --help."),
        ("bound a.csv b.csv --payoff x", "unrecognized arguments: b.csv"),
        ("diagnose losses.csv --return-period 5", "needs years"),
        ("diagnose losses.csv --level 0.9 --payoff x", "not allowed with"),
        ("bound losses.csv --level 0.9 --report x.pdf", "the file is HTML"),
        ("bound losses.csv --level 0.9 --certificate x.PNG", "the file is JSON"),
    ],
)
def test_a_mistake_gets_a_pointer(run, line, words, tmp_path):
    code, out, err = run(line)
    assert (code, out) == (2, "") and words in err and not list(tmp_path.glob("x.*"))


def test_the_solvers_flags_are_in_the_long_help_only(run):
    assert "--rtol" not in run("bound --help")[1] and "--rtol" in run("bound --help-all")[1]


def test_a_payoff_in_other_units_gets_a_warning(run, tail):
    assert "units of the data" in run(f'bound {DATA} --payoff "50m xs 50m"')[2]
    assert run(f'bound {DATA} --payoff "0.05m xs 0.05k" --payoff "x > 500"')[2] == ""
    with pytest.warns(lb.LpboundWarning, match="units of the data"):
        lb.bounds("x > 50000", tail)


def test_a_pareto_shape_comes_with_its_index(run):
    shape, index = re.search(
        r"shape ([\d.]+), so tail index ([\d.]+)", run(f"bound {DATA} --payoff x>30 --compare")[1]
    ).groups()
    assert float(shape) * float(index) == pytest.approx(1, rel=0.01)


def test_the_largest_value_is_not_the_samples_own_200_year_level(run, tail):
    out = run(f"quantile {DATA} --return-period 200 --years 10 --compare")[1]
    assert "own value is" not in out and "no value of its own" in out
    assert math.isnan(lb.compare_quantile(0.9996, tail).empirical)
    assert lb.compare_quantile(0.9995, tail).empirical == sorted(lb.example_sample())[-2]


def test_indices_are_tried_from_a_threshold_short_of_the_quantile(run):
    found = json.loads(run("diagnose losses.csv --level 80% --thresholds 4,10 --indices 1 --json")[1])
    assert found["index_threshold"] == 4 and found["indices"][0]["lower"] > 4
