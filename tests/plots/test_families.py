"""Pictures of whole distributions."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lpbound as lb
from lpbound import plots
from lpbound.plots.sheets import panels
from tests.plots.drawn import line, names, note

STANDARD = lb.Family(mean=0, variance=1)
UNIMODAL = replace(STANDARD, shape="unimodal", center=0)
COUNTS = lb.Family(mean=2, variance=2, support=(0, None), integer=True)


def upper(payoff, family):
    return lb.upper_bound(payoff, family, backend="highs")


ATOMS = "atoms, with their probabilities"


@pytest.mark.parametrize("payoff", ["abs(x) >= 2", "abs(x) > 2"])
def test_chebyshevs_proof_is_a_parabola_that_touches_at_the_atoms(payoff, ax):
    plots.plot_worst_case(upper(payoff, STANDARD), ax=ax)
    x, curve = line(ax, "the dual's curve")
    assert curve == pytest.approx(x**2 / 4, abs=1e-6) and np.all(line(ax, "payoff")[1] <= curve + 1e-12)
    assert np.array(line(ax, ATOMS)) == pytest.approx(np.array([[-2, 0, 2], [1, 0, 1]]), abs=1e-6)
    assert {text.get_text() for text in ax.texts} >= {"0.125", "0.75"}


def test_the_dual_of_a_lower_bound_lies_under_the_payoff(ax):
    plots.plot_worst_case(lb.lower_bound("x > -2", STANDARD, backend="highs"), ax=ax)
    x, curve = line(ax, "the dual's curve")
    assert curve == pytest.approx(1 - ((x - 0.5) / 2.5) ** 2, abs=1e-4)


def test_symmetry_averages_the_payoff_with_its_mirror_image(ax):
    plots.plot_worst_case(upper("x >= 2", replace(STANDARD, shape="symmetric", center=0)), ax=ax)
    x, payoff = line(ax, "payoff, averaged with its mirror image in 0")
    assert payoff == pytest.approx((abs(x) >= 2) / 2)
    assert line(ax, "the dual's curve")[1] == pytest.approx(x**2 / 8, abs=1e-6)


def test_gausss_proof_averages_the_payoff_from_the_mode(ax):
    panels([upper("abs(x) >= 2", UNIMODAL)])[-1](ax=ax)
    (x, payoff), (_, curve) = line(ax, "payoff, averaged from 0 to x"), line(ax, "the dual's curve")
    x, payoff, curve = x[x != 0], payoff[x != 0], curve[x != 0]
    assert payoff == pytest.approx(np.maximum(1 - 2 / abs(x), 0), abs=1e-6)
    assert curve == pytest.approx(x**2 / 27, abs=1e-4)


def test_the_proof_of_a_ratio_is_on_its_numerator_less_the_bound_times_its_denominator(ax):
    plots.plot_worst_case(upper("E[X | X > 0]", lb.Family(mean=1, variance=1, support=(0, 4))), ax=ax)
    x, payoff = line(ax, "payoff")
    assert payoff == pytest.approx((x - 2) * (x > 0), abs=1e-6)
    assert line(ax, "the dual's curve")[1] == pytest.approx(x * (x - 2) / 2, abs=1e-4)


@pytest.mark.parametrize("payoff", ["x >= 4", "x > 3"])
def test_a_count_is_drawn_at_whole_numbers_within_its_support(payoff, ax):
    bound = upper(payoff, lb.Family(mean=1, variance=1, support=(0, 4), integer=True))
    band, proof = (draw(ax=ax.figure.add_subplot()) for draw in panels([bound]))
    for picture in (band, proof, plots.plot_residual(bound, ax=ax)):
        assert picture.get_xlim() == (0, 4) and picture.get_xticks().tolist() == [0, 1, 2, 3, 4]
    x, curve = line(proof, "the dual's curve")
    assert x.tolist() == [0, 1, 2, 3, 4] and curve == pytest.approx(x * (x - 1) / 12, abs=1e-6)
    assert line(ax, "residual")[1] == pytest.approx((x == 4) - curve, abs=1e-6)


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
            "2 of E[|X|^2] escapes to −∞.\n2 of E[|X|^2] escapes to +∞.",
        ),
        (lb.Family(mean=-3, support=(None, 0)), "2 of E[|X|] escapes to −∞."),
    ],
)
def test_a_note_names_each_side_where_a_moment_escapes(family, expected, ax):
    payoff = "max(0, 1 - abs(x))" if family.symmetric else "x == -1"
    plots.plot_worst_case(upper(payoff, family), ax=ax)
    assert note(ax) == expected


def test_a_far_atom_is_a_note_and_does_not_set_the_scale(ax):
    family = STANDARD.with_moments(lb.Moment("x >= 1e24", 1e-50))
    plots.plot_worst_case(upper("x >= 2", family), ax=ax)
    assert note(ax) == "Probability 1e−50 lies further out, at 1e24."
    assert ax.get_xlim()[1] < 10


def test_a_bound_with_no_witness_says_so(ax):
    bound = upper("x > 0", lb.Tail(0, 0, shape="any"))
    plots.plot_worst_case(replace(bound, witness=-math.inf, converged=False), ax=ax)
    assert "no tail was proved" in note(ax)


def test_the_band_is_cantellis_and_is_safe_between_its_points(ax):
    plots.plot_exceedance(STANDARD, points=7, ax=ax)
    (x, high), (_, low) = line(ax, "upper bound"), line(ax, "lower bound")

    def most(x):
        return np.where(x > 0, 1 / (1 + x**2), 1)

    between = np.linspace(x[0], x[-1], 2001)
    assert np.all(np.interp(between, x, high) >= most(between) - 1e-12)
    assert np.all(np.interp(between, x, low) <= 1 - most(-between) + 1e-12)
    # Each corner is the bound at the neighbouring point, and no two stand over one another as in a staircase.
    assert high[1:] == pytest.approx(most(x[:-1]), rel=3e-3) and np.diff(x).min() > 0
    assert low[:-1] == pytest.approx(1 - most(-x[1:]), rel=3e-3, abs=1e-12)


def test_the_band_of_a_count_steps_at_integers_and_holds_a_poisson(ax):
    plots.plot_exceedance(COUNTS, until=5, ax=ax)
    (x, high), (_, low) = line(ax, "upper bound"), line(ax, "lower bound")
    poisson = stats.poisson(2).sf(x[::2])
    assert x[::2].tolist() == [0, 1, 2, 3, 4]
    assert np.all(low[::2] <= poisson) and np.all(poisson <= high[::2])
    assert low[0] == pytest.approx(2 / 3, rel=2e-3)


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
    x, r = line(ax, "residual")
    assert line(ax, "contact points")[0] == pytest.approx(bound.worst_case.kinks)
    assert x.tolist() == list(range(len(x))) and len(x) > 6 and r.max() < 1e-12
    # Between two neighbouring contacts it is positive.
    assert bound.certificate.residual(np.arange(0.5, 5)).max() > 1e-3


def test_a_family_has_its_band_and_the_proof_of_each_side(ax):
    sides = [upper("x >= 6", COUNTS), lb.lower_bound("x >= 6", COUNTS, backend="highs")]
    assert [draw(ax=ax.figure.add_subplot()).get_title("left") for draw in panels(sides)] == [
        "Every distribution that fits lies in the band",
        "The proof: the payoff lies under the dual's curve",
        "The proof: the payoff lies over the dual's curve",
    ]
