"""What the first pictures tell a new user."""

import numpy as np
import pytest

import lpbound as lb
from lpbound import plots
from lpbound.plots import edges
from lpbound.plots.canvas import label_in_full, new_figure, plain
from lpbound.plots.sheets import panels, render, sheet_of
from tests.plots.drawn import line, names, note

SAMPLE = lb.example_sample()
TAIL = lb.Tail(0, 1, 1, -1)


@pytest.fixture(scope="module")
def from_data():
    return lb.Tail.from_data(SAMPLE, confidence=0.9)


@pytest.fixture(scope="module")
def layer(from_data):
    return lb.upper_bound(lb.layer(50, 150), from_data, backend="highs")


def test_a_sheet_has_the_band_and_the_worst_case_and_no_twin_axes():
    figure = sheet_of(panels([lb.upper_bound("1 < x < 2", TAIL, backend="highs")]))
    titles = [ax.get_title("left") for ax in figure.axes]
    assert titles == ["Every tail that fits lies in the band", "The worst case"]


def test_the_band_states_its_confidence_and_levels_off_at_what_escapes(from_data, layer, ax):
    plots.plot_exceedance(from_data, points=3, bound=layer, variable="loss", ax=ax)
    assert "90% confidence" in ax.get_title("left") and "convex" in ax.texts[0].get_text()
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_xlabel()) == ("log", "log", "loss")
    assert ax.get_xlim()[0] == from_data.threshold and ax.get_xlim()[1] > 200
    _, survival = line(ax, "worst case")
    assert survival[-1] == pytest.approx(layer.escaped_mass) and ax.get_ylim()[0] < 1 / len(SAMPLE)


def test_the_escaping_mass_is_drawn_with_its_share_of_the_bound(layer, ax):
    plots.plot_worst_case(layer, ax=ax)
    mass, share = layer.escaped_mass, 150 * layer.escaped_mass / layer.value
    assert note(ax) == f"Probability {mass:.3g} escapes to +∞, and makes {share:.0%} of the bound."


def test_against_a_sample_the_worst_case_is_a_probability_on_logarithmic_axes(layer, ax):
    plots.plot_worst_case(layer, ax=ax)
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylabel()) == ("log", "log", "P(X > x)")
    # A layer costs the area under that curve.
    x, y = line(ax, "worst case")
    inside = (x >= 50) & (x <= 200)
    assert np.trapezoid(y[inside], x[inside]) == pytest.approx(layer.value, rel=1e-4)
    (shade,) = ax.collections
    assert shade.get_paths()[0].vertices[:, 0].min() == pytest.approx(50)


@pytest.mark.parametrize(("payoff", "shown"), [("x > 3", "density"), ("x > 300", "P(X > x)")])
def test_a_density_is_drawn_only_where_it_can_be_seen(payoff, shown, ax):
    assert plots.plot_worst_case(lb.upper_bound(payoff, TAIL, backend="highs"), ax=ax).get_ylabel() == shown


@pytest.mark.parametrize(("sign", "side"), [(1, "upper"), (-1, "lower")])
def test_the_axis_starts_at_the_data_and_holds_the_outermost_value(sign, side, ax):
    sample = np.append(SAMPLE[SAMPLE > 10], 900)
    tail = lb.Tail.from_data(sign * sample, sign * sample.min(), side=side)
    plots.plot_worst_case(lb.upper_bound("abs(x) > 30", tail, backend="highs"), ax=ax)
    inner, outer = sorted(sign * np.array(ax.get_xlim()))
    assert inner == sample.min() and outer > 900
    assert sign * line(ax, "data")[0][1:] == pytest.approx(np.sort(sample))


def test_the_lower_bound_is_not_called_the_worst_case(ax):
    plots.plot_worst_case(lb.lower_bound("x > 1", TAIL, backend="highs"), ax=ax)
    assert "worst" not in " ".join([ax.get_title("left"), *names(ax)])
    assert "gives the lower bound" in names(ax)


def test_a_level_stretch_of_the_band_costs_no_solves(monkeypatch, ax):
    asked, solve = [], edges.solve
    monkeypatch.setattr(edges, "solve", lambda *arguments: asked.append(1) or solve(*arguments))
    monkeypatch.setattr(edges, "_FINER", 1)
    plots.plot_exceedance(TAIL, until=25, points=21, ax=ax)
    assert len(asked) < 15 and line(ax, "upper bound")[1][-1] == pytest.approx(0.5, rel=2e-3)


def test_a_name_stays_text_and_the_legend_is_clear_of_it():
    name, figure = r"cost in $\nosuch{$", new_figure()
    bound = lb.upper_bound("x > 3", TAIL, backend="highs")
    ax = plots.plot_worst_case(bound, variable=name, ax=figure.add_subplot())
    assert render(figure, "png").startswith(b"\x89PNG") and ax.get_xlabel() == name
    assert ax.get_legend().get_window_extent().y0 >= 0
    assert ax.get_legend().get_window_extent().y1 <= ax.xaxis.label.get_window_extent().y0


def test_bad_input_is_refused(layer, ax):
    for call, message in [
        (lambda: plots.plot_worst_case(layer, variable=3, ax=ax), "variable must be a name"),
        (lambda: plots.plot_exceedance(TAIL, bound=layer, ax=ax), "on the tail that is drawn"),
        (lambda: plots.plot_exceedance(lb.Family(mean=0), until=-1e9, ax=ax), "left end of the picture"),
        (lambda: plots.plot_exceedance(None, ax=ax), "a Tail or a Family"),
    ]:
        with pytest.raises(lb.InputError, match=message):
            call()


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-0.0, "0"),
        (0.002, "0.002"),
        (-50000, "−50,000"),
        (2.5e-7, "2.5e−7"),
        (1e24, "1e24"),
        (0.1 + 0.2, "0.3"),
    ],
)
def test_numbers_are_written_plainly(value, text):
    assert plain(value) == text


def test_ticks_hide_rounding_and_need_no_offset(ax):
    ax.set(xlim=(999_999, 1_000_001), ylim=(-0.3, 0.3))
    label_in_full(ax)
    assert ax.yaxis.get_major_formatter()(0.1 + 0.2 - 0.3) == "0"
    assert ax.xaxis.get_major_formatter()(1_000_000.5) == "1,000,000.5"
