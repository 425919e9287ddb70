"""Pictures of whole distributions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lpbound as lb
from lpbound import plots
from lpbound.plots.sheets import panels
from tests.plots.drawn import arrows, line, names

STANDARD = lb.Family(mean=0, variance=1)
UNIMODAL = replace(STANDARD, shape="unimodal", center=0)
COUNTS = lb.Family(mean=2, variance=2, support=(0, None), integer=True)


def upper(payoff, family):
    return lb.upper_bound(payoff, family, backend="highs")


def test_chebyshevs_atoms_lie_on_both_sides(ax):
    plots.plot_worst_case(upper("abs(x) >= 2", STANDARD), ax=ax)
    x, y = line(ax, "worst case (atoms)")
    assert x == pytest.approx([-2, 0, 2], abs=1e-6) and y == pytest.approx([1 / 8, 3 / 4, 1 / 8])
    assert ax.get_xlim()[0] < -2 and ax.get_xlim()[1] > 2 and "threshold" not in names(ax)


def test_gausss_worst_case_is_flat_with_an_atom_at_the_mode(ax):
    plots.plot_worst_case(upper("abs(x) >= 2", UNIMODAL), ax=ax)
    x, y = line(ax, "worst case")
    assert y[abs(x) < 2.99] == pytest.approx(1 / 18, rel=1e-4)
    assert np.trapezoid(y, x) == pytest.approx(1 / 3, rel=1e-4)
    assert "probability 0.667, massed at 0" in names(ax)


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (
            lb.Family(variance=4, shape="symmetric", center=0),
            {"left": "2 of E[|X|^2] escapes to −∞", "right": "2 of E[|X|^2] escapes to +∞"},
        ),
        (lb.Family(mean=-3, support=(None, 0)), {"left": "2 of E[|X|] escapes to −∞"}),
    ],
)
def test_an_arrow_points_to_each_side_where_a_moment_escapes(family, expected, ax):
    payoff = "max(0, 1 - abs(x))" if family.symmetric else "x == -1"
    plots.plot_worst_case(upper(payoff, family), ax=ax)
    assert arrows(ax) == expected


def test_a_far_atom_is_an_arrow_and_does_not_set_the_scale(ax):
    family = STANDARD.with_moments(lb.Moment("x >= 1e24", 1e-50))
    plots.plot_worst_case(upper("x >= 2", family), ax=ax)
    assert arrows(ax) == {"right": "probability 1e−50 lies further out, at 1e24"}
    assert ax.get_xlim()[1] < 10


def test_a_bound_with_no_witness_says_so(ax):
    bound = upper("x > 0", lb.Tail(0, 0, shape="any"))
    plots.plot_worst_case(replace(bound, witness=-math.inf, converged=False), ax=ax)
    assert any("no tail\nwas proved" in text.get_text() for text in ax.texts)


def test_the_band_is_cantellis_and_is_safe_between_its_points(ax):
    plots.plot_exceedance(STANDARD, points=7, ax=ax)
    (x, high), (_, low) = line(ax, "upper bound"), line(ax, "lower bound")
    most = np.where(x > 0, 1 / (1 + x**2), 1)
    least = np.where(x < 0, x**2 / (1 + x**2), 0)
    assert np.all(high >= most - 1e-12) and np.all(low <= least + 1e-12)
    # Each step touches the bound at one of its ends.
    assert high[::2] == pytest.approx(most[::2], rel=3e-3) and low[1::2] == pytest.approx(
        least[1::2], rel=3e-3
    )


def test_the_band_of_a_count_steps_at_integers_and_holds_a_poisson(ax):
    plots.plot_exceedance(COUNTS, until=5, ax=ax)
    (x, high), (_, low) = line(ax, "upper bound"), line(ax, "lower bound")
    poisson = stats.poisson(2).sf(x[::2])
    assert x[::2].tolist() == [-1, 0, 1, 2, 3, 4]
    assert np.all(low[::2] <= poisson) and np.all(poisson <= high[::2])
    assert low[0] == pytest.approx(1, rel=2e-3) and low[2] == pytest.approx(2 / 3, rel=2e-3)


@pytest.mark.parametrize("family", [STANDARD, UNIMODAL])
def test_the_residual_touches_zero_on_both_sides(family, ax):
    bound = upper("abs(x) >= 2", family)
    plots.plot_residual(bound, ax=ax)
    (s, r), (contacts, touching) = line(ax, "residual"), line(ax, "contact points")
    assert r[s < 0].min() < -0.1 and r[s > 0].min() < -0.1 and r.max() < 1e-12
    assert contacts == pytest.approx(bound.worst_case.kinks) and touching == pytest.approx(0, abs=1e-8)


def test_the_residual_of_a_count_is_drawn_only_where_it_counts(ax):
    bound = upper("x >= 6", COUNTS)
    plots.plot_residual(bound, ax=ax)
    s, r = line(ax, "residual")
    assert (s + 2).tolist() == list(range(len(s))) and len(s) > 6 and r.max() < 1e-12
    # Between two neighbouring contacts it is positive.
    assert bound.certificate.residual(np.arange(0.5, 5)).max() > 1e-3


def test_a_family_has_every_picture_but_the_closed_form(ax):
    sides = [upper("x >= 6", COUNTS), lb.lower_bound("x >= 6", COUNTS, backend="highs")]
    assert [draw(ax=ax.figure.add_subplot()).get_title("left") for draw in panels(sides)] == [
        "Every distribution that fits lies in the band",
        "The worst case",
        "The distribution that gives the lower bound",
        "Dual residual of the upper bound",
        "Bounds by round",
    ]
