"""In Python, a result says what the command says."""

import math
import pickle
import shlex
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure

import lpbound as lb
from lpbound.cli import main

NORMAL = lb.Family(mean=0, sd=1)
FLAGS = "--mean 0 --sd 1"


@pytest.fixture(scope="module")
def tail():
    return lb.Tail.from_data(lb.example_sample(), 10)


def printed(capsys, line):
    main(shlex.split(line))
    return capsys.readouterr().out.rstrip("\n")


@pytest.mark.parametrize(
    ("result", "line"),
    [
        (lambda: lb.bounds("x >= 2", NORMAL), f'bound --payoff "x >= 2" {FLAGS}'),
        (lambda: lb.bounds("E[X | X > 1]", NORMAL), f'bound --payoff "E[X | X > 1]" {FLAGS}'),
        (
            lambda: lb.cross_validate("x >= 2", NORMAL, claim=0.1),
            f'bound --payoff "x >= 2" {FLAGS} --claim 0.1',
        ),
        (lambda: lb.cross_validate("x^4", NORMAL, claim=3), f'bound --payoff "x^4" {FLAGS} --claim 3'),
        (
            lambda: lb.minimax("(x - q)^2", NORMAL, over=(-1, 2)),
            f'decide --minimax "(x - q)^2" --over -1:2 {FLAGS}',
        ),
        (lambda: lb.return_level(5, NORMAL, per_year=2), f"quantile --return-period 5 --per-year 2 {FLAGS}"),
    ],
    ids=["bounds", "ratio", "claim", "claim on no bound", "decision", "return level"],
)
def test_a_result_prints_what_the_command_prints(result, line, capsys):
    found = result()
    assert str(found) == printed(capsys, line) == str(pickle.loads(pickle.dumps(found)))
    assert "<table>" in found._repr_html_() and "<li>The variance is 1.</li>" in found._repr_html_()


def test_from_a_sample_only_the_name_of_the_file_is_missing(tail, tmp_path, capsys):
    path = tmp_path / "x.csv"
    path.write_text("\n".join(map(repr, lb.example_sample().tolist())))
    expected = printed(capsys, f'bound {path} --threshold 10 --payoff "30 xs 20" --years 10 --compare')
    found = lb.bounds("30 xs 20", tail, years=10, compare=True)
    assert str(found) == expected.replace(f"values in {path}", "observations")
    assert all(condition in expected for condition in found.conditions[1:]) and len(found.conditions) == 3
    assert found.comparison.empirical == pytest.approx(np.clip(lb.example_sample() - 20, 0, 30).mean())


def test_a_quantile_and_a_shortfall_each_print_their_own_line():
    assert str(lb.quantile_bounds(0.8, NORMAL)).startswith("The 80% quantile is from -0.5")
    shortfall = lb.shortfall_bound(0.8, NORMAL)
    assert str(shortfall).startswith("The 80% expected shortfall is at most 2") and "quantile" not in str(
        shortfall
    )
    assert float(shortfall) == pytest.approx(2)


def test_a_quantile_built_by_hand_still_prints():
    found = lb.QuantileBounds(1, 2, ())
    assert str(found) == repr(found) and found._repr_html_() is None


def test_both_sides():
    found = lb.bounds("x >= 2", NORMAL)
    assert (found.lower, found.upper) == pytest.approx((0, 0.2))
    assert float(found.upper_bound) == found.upper and found.lower_bound.certificate.verify()


@pytest.mark.parametrize(("payoff", "lower", "upper"), [("x^2", 9, math.inf), ("x^3", -math.inf, math.inf)])
def test_a_side_with_no_bound_is_infinite(payoff, lower, upper):
    found = lb.bounds(payoff, lb.Family(mean=3))
    assert (found.lower, found.upper) == pytest.approx((lower, upper))
    assert found.upper_bound is None and (found.lower_bound is None) == math.isinf(lower)
    assert "On the upper side: The bound is infinite" in found.notes[0]


def test_a_part_of_a_payoff_says_so(tail):
    found = lb.bounds("min(x, 20)", tail)
    assert "on the tail only" in repr(found) and "over the tail only" in str(found)


@pytest.mark.parametrize(
    ("facts", "options", "error"),
    [
        (NORMAL, {"backend": "higs"}, lb.InputError),
        (NORMAL, {"years": 3}, lb.InputError),
        (NORMAL, {"compare": True}, lb.InputError),
        ([1, 2], {}, lb.InputError),
        (lb.Family(mean=2, support=(0, 1)), {}, lb.InfeasibleError),
    ],
)
def test_errors(facts, options, error):
    with pytest.raises(error):
        lb.bounds("x > 1", facts, **options)


def test_a_users_text_stays_text():
    payoff = replace(lb.expression("x > 0"), label="<script>$a$")
    html = lb.bounds(payoff, lb.Family(mean=0, support=(-1, 1)), rtol=1e-3)._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;" in html and "mathjax_ignore" in html


@pytest.mark.parametrize(
    "result",
    [
        lambda tail: lb.bounds("x >= 2", NORMAL),
        lambda tail: lb.bounds("x > 30", tail),
        lambda tail: lb.quantile_bounds(0.8, NORMAL),
        lambda tail: lb.shortfall_bound(0.8, NORMAL),
        lambda tail: lb.return_level(1, tail, years=10),
        lambda tail: lb.minimax("(x - q)^2", NORMAL, over=(-1, 2)),
        lambda tail: lb.cross_validate("x >= 2", NORMAL, claim=0.1),
    ],
    ids=["family", "sample", "quantile", "shortfall", "return level", "decision", "claim"],
)
@pytest.mark.slow
def test_a_result_draws_itself(result, tail):
    ax = Figure().add_subplot()
    assert result(tail).plot(ax=ax) is ax and ax.lines and ax.get_title("left")


def test_with_no_bound_there_is_nothing_to_draw():
    with pytest.raises(lb.InputError, match="nothing to draw"):
        lb.bounds("x^3", lb.Family(mean=3)).plot()


def test_a_worst_case_shows_its_points_with_their_masses():
    worst = lb.upper_bound("x >= 2", NORMAL).worst_case
    assert str(worst).splitlines()[1:] == ["        0.8  at -0.5", "        0.2  at 2"]
    assert "kinks=[-0.5, 2], masses=[0.8, 0.2]" in repr(worst) and "at -0.5</td>" in worst._repr_html_()
    assert "0.5  in the limit" in str(lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1)).worst_case)


@pytest.mark.parametrize(
    ("text", "function", "value"),
    [
        ("x^4 <= 3", "x^4", (-math.inf, 3)),
        ("x ≥ 1/3", "x", (Fraction(1, 3), math.inf)),
        ("P(X > 5) = 1%", "P(X > 5)", 0.01),
        ("1 <= abs(x) <= 2", "abs(x)", (1, 2)),
    ],
)
def test_a_moment_as_text(text, function, value):
    assert lb.Moment(text, name="m") == lb.Moment(function, value, "m")


@pytest.mark.parametrize("fact", ["x^2", "x > 3", lb.power(2)])
def test_a_moment_needs_a_limit(fact):
    with pytest.raises(lb.InputError, match="must read like"):
        lb.Moment(fact)


@pytest.mark.parametrize(
    ("sd", "variance"),
    [(0, 0), (0.1, 0.01), (Fraction(1, 3), Fraction(1, 9)), ((None, 2), (None, 4)), ((1, 3), (1, 9))],
)
def test_a_standard_deviation(sd, variance):
    assert lb.Family(mean=0, sd=sd) == lb.Family(mean=0, variance=variance)


@pytest.mark.parametrize(
    "given", [{"sd": -1}, {"sd": (-1, 2)}, {"sd": 1, "variance": 1}, {"sd": "wide"}, {"sd": 1e200}]
)
def test_a_bad_standard_deviation(given):
    with pytest.raises(lb.InputError, match="sd"):
        lb.Family(mean=0, **given)


def test_years_give_the_rate(tail):
    assert lb.return_level(1, tail, years=10) == lb.return_level(1, tail, per_year=200)
    assert lb.return_levels([1], tail, years=10) == (lb.return_level(1, tail, per_year=200),)
    for facts, given in ((tail, {}), (tail, {"years": 10, "per_year": 200}), (NORMAL, {"years": 10})):
        with pytest.raises(lb.InputError, match="per_year"):
            lb.return_level(1, facts, **given)


def test_the_residual_at_a_jump_is_that_of_an_atom_there():
    counts = lb.Family(mean=1, variance=1, support=(0, 4), integer=True)
    residual = lb.upper_bound("x > 3", counts).certificate.residual(range(5))
    assert residual == pytest.approx([0, 0, -1 / 6, -1 / 2, 0], abs=1e-9)


def test_a_report_is_not_written_under_the_name_of_a_pdf(tmp_path):
    with pytest.raises(lb.InputError, match="the file is HTML"):
        lb.plots.save_report(tmp_path / "x.pdf", lb.upper_bound("x > 1", NORMAL))
    assert not list(tmp_path.iterdir())


def test_the_diagnostics_of_a_quantile_draw_both_its_ends():
    rows = lb.diagnose(lb.example_sample(), level=0.99, thresholds=[8, 10])
    upper, lower = lb.plots.plot_diagnostics(rows, ax=Figure().add_subplot()).lines
    assert list(upper.get_ydata()) == [row.upper for row in rows]
    assert list(lower.get_ydata()) == [row.lower for row in rows]


def test_one_side_of_an_estimate_is_not_shown_as_the_estimate(tail):
    assert str(lb.bounds("x", tail)).startswith("E[x] is at least about ")


def test_a_verdict_on_a_part_says_so(tail):
    lines = str(lb.cross_validate("x > 1", tail, claim=0.5)).splitlines()
    assert "nothing of a claim on the whole of P(X > 1)" in lines[1] and "is at most about" in lines[2]
