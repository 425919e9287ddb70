"""The report's layout, its chart of ranges, and what a tail index changes."""

import math
import re

import pytest

import lpbound as lb
from lpbound.answers.findings import answer_payoff, findings_of
from lpbound.answers.lines import Line
from lpbound.plots.no_index import lines_without_index
from lpbound.plots.overview import draw_overview
from lpbound.plots.ranges import chart_of
from lpbound.plots.report import write_report
from lpbound.plots.sheets import render
from tests.plots.drawn import line

TAIL = lb.Tail(1, 1, 1, -1)


def answered(facts, *payoffs, levels=()):
    problem = lb.Problem(
        tuple(map(lb.expression, payoffs)), levels, facts, {"backend": "highs"}, False, {}, ()
    )
    return findings_of(problem, [answer_payoff(payoff, problem) for payoff in problem.payoffs])


@pytest.fixture(scope="module")
def indexed():
    return answered(lb.Tail(1, 1, shape="any", moments=[lb.TailIndex(2)]), "x > 4", "x")


def test_a_report_shows_the_band_once_and_folds_the_rest(indexed, tmp_path):
    write_report(path := tmp_path / "report.html", [indexed])
    page = path.read_text(encoding="utf-8")
    in_view = re.sub("<details>.*?</details>", "", page, flags=re.DOTALL)
    titles = re.findall('alt="([^"]*)"', in_view)
    assert titles == ["The ranges, each on its own scale", "Every tail that fits lies in the band"]
    assert in_view.index("<table") < in_view.index("Assumptions") < in_view.index("<img")
    assert page.count("<img") == 4 and ">gap<" in page and ">gap<" not in in_view
    assert ">with no tail index<" in in_view and ">0 to 1<" in in_view


def test_without_the_index_an_end_may_be_infinite(indexed):
    event, mean = lines_without_index(indexed).values()
    assert (event.lower, event.upper, mean.lower, mean.upper) == pytest.approx((0, 1, 1, math.inf))
    assert lines_without_index(answered(TAIL, "x > 4")) == {}


def test_the_band_shows_its_upper_edge_without_the_index(indexed, ax):
    draw_overview(indexed.facts, indexed.bounds, variable="x", ax=ax)
    assert line(ax, "upper bound with no tail index")[1] == pytest.approx(1, rel=2e-3)
    assert line(ax, "upper bound")[1][-1] < 0.1


def test_the_band_has_a_bar_for_each_level(ax):
    findings = answered(lb.Family(mean=0, variance=1), levels=(0.8,))
    draw_overview(findings.facts, [], findings.levels, variable="x", ax=ax)
    (bar,) = (drawn for drawn in ax.lines if drawn.get_label().startswith("80% quantile"))
    assert bar.get_xdata() == pytest.approx([-0.5, 2]) and bar.get_ydata() == pytest.approx([0.2, 0.2])


def places(ax, name):
    return [list(drawn.get_xdata()) for drawn in ax.lines if drawn.get_label() == name]


def test_each_range_has_its_own_scale_from_zero_with_its_estimates():
    fit = lb.Estimate(300, 0, 500, ())
    lines = [
        Line("cost", 100, 400, "per year", comparison=lb.Comparison(200, fit, None, ())),
        Line(r"$\nosuch{$", 0.001, 0.002, comparison=lb.Comparison(math.nan, None, None, ())),
    ]
    figure = chart_of(lines, {"cost": Line("", 0, 800)})
    (ax,) = figure.axes
    assert places(ax, "proved range") == [[0.125, 0.5], [0.5, 1]]
    assert places(ax, "with no tail index") == [[0, 1]]
    assert (places(ax, "in the sample"), places(ax, "Pareto fit")) == ([[0.25]], [[0.375]])
    assert "100 to 400 per year" in [text.get_text() for text in ax.texts]
    assert b"nosuch" in render(figure, "svg")


def test_an_end_that_is_missing_or_far_out_is_an_arrow():
    lines = [Line("a", None, 5), Line("b", -2, math.inf), Line("c", 1, 2)]
    (ax,) = chart_of(lines, {"c": Line("", 1, 1e6)}).axes
    arrows = [(drawn.get_marker(), round(drawn.get_ydata()[0])) for drawn in ax.lines]
    assert [arrow for arrow in arrows if arrow[0] in ("<", ">")] == [("<", 0), (">", 1), (">", 2)]
