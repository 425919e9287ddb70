"""Sweeps over named numbers."""

import csv

import numpy as np
import pytest
from matplotlib.figure import Figure

import lpbound as lb

NORMAL = lb.Family(mean=0, sd=1)


def of_sd(sd):
    return lb.Family(mean=0, sd=sd)


@pytest.fixture(scope="module")
def table():
    return lb.sweep("x >= k", of_sd, over={"sd": [1, 2], "k": np.array([3, 1, 2])})


def test_every_combination_has_its_row(table):
    assert [tuple(row.parameters.values()) for row in table] == [(sd, k) for sd in (1, 2) for k in (3, 1, 2)]
    for row in table:
        sd, k = row.parameters["sd"], row.parameters["k"]
        assert row.value == pytest.approx(sd**2 / (sd**2 + k**2)) and row.payoff == f"x >= {k}"


def test_each_name_is_a_column(table, tmp_path):
    table.to_csv(tmp_path / "rows.csv")
    header, first, *_ = csv.reader((tmp_path / "rows.csv").read_text().splitlines())
    assert (header[:4], first[:4]) == (["index", "sd", "k", "payoff"], ["0", "1", "3", "x >= 3"])
    assert table.to_pandas().query("sd == 2 and k == 2")["value"].item() == pytest.approx(0.5)
    assert str(table).splitlines()[0].split() == ["sd", "k", "payoff", "upper", "bound"]
    assert table._repr_html_().count("<tr>") == 7 and "x &gt;= k" in table._repr_html_()


def test_the_plot_has_a_line_for_each_other_value(table):
    ax = table.plot(ax=Figure().add_subplot())
    assert ax.get_xlabel() == "k" and [line.get_label() for line in ax.lines] == ["sd = 1", "sd = 2"]
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[1, 0.5], [2, 0.2], [3, 0.1]]))
    assert len(table.plot("sd", ax=Figure().add_subplot()).lines) == 3
    with pytest.raises(lb.InputError, match="sd"):
        table.plot("j")


def test_a_value_need_not_be_a_number():
    shapes = ["any", "symmetric", "$round$"]
    table = lb.sweep("x >= 2", lambda shape: lb.Family(mean=0, sd=1, shape=shape), over={"shape": shapes})
    assert [row.value for row in table] == [pytest.approx(0.2), pytest.approx(0.125), None]
    assert "InputError: The shape" in str(table)
    ax = table.plot(ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["any", "symmetric", r"\$round\$"]


def test_facts_are_made_once_for_each_of_their_own_combinations():
    made = []

    def tail(threshold):
        made.append(threshold)
        return lb.Tail(threshold, 1, 1, -1)

    table = lb.sweep(["x > k", lb.exceedance(3)], tail, over={"k": range(1, 4), "threshold": [0, 0.5]})
    assert made == [0, 0.5] and len(table) == 12 and not any(row.error for row in table)
    assert table.to_pandas()["range threshold"].tolist() == [0, 0.5] * 6


@pytest.mark.slow
def test_workers_give_the_same_rows():
    over = {"sd": [1, -1], "k": np.linspace(1, 2, 70)}
    alone = lb.sweep("x >= k", lambda sd: of_sd(sd), over=over)
    assert alone == lb.sweep("x >= k", lambda sd: of_sd(sd), over=over, workers=2)
    assert str(alone).endswith("140 rows, of which 70 failed, and 0 more have remarks.")


@pytest.mark.parametrize(
    ("payoff", "facts", "options", "words"),
    [
        ("x > k", NORMAL, {"over": {"j": [1]}}, "name 'k'"),
        ("x > k", NORMAL, {"over": {"k": [1], "j": [1]}}, "name 'j', which neither"),
        ("x > k", of_sd, {"over": {"k": [1]}}, "missing .*'sd'"),
        ("x > k", NORMAL, {"over": {"k": []}}, "is empty"),
        ("x > k", NORMAL, {"over": {"k": 1}}, "over"),
        ("x > k", NORMAL, {"over": [1]}, "must map names"),
        ("x > k", [NORMAL], {"over": {"k": [1]}}, "give one Tail or Family"),
        ("x > k", NORMAL, {"over": {"k": [1]}, "paired": True}, "not both"),
        ("x > 1", of_sd, {}, "needs over"),
        ("x > e", lambda e: of_sd(e), {"over": {"e": [1]}}, "already means something"),
    ],
)
def test_a_mistake_is_named(payoff, facts, options, words):
    with pytest.raises(lb.InputError, match=words):
        lb.sweep(payoff, facts, **options)


def test_a_bound_on_a_part_is_marked():
    table = lb.sweep("x > k", lb.Tail(1, 0.5, 0.5, -0.5), over={"k": [0, 2, 3]})
    _, crosses = table.plot(ax=Figure().add_subplot()).lines
    assert list(crosses.get_xdata()) == [0] and "over the tail only" in str(table).splitlines()[1]
