"""What the first pictures tell a new user."""

import numpy as np
import pytest

import lpbound as lb
from lpbound import plots
from lpbound.plots import band
from lpbound.plots.canvas import label_in_full, new_figure, plain
from lpbound.plots.sheets import explaining_panels, panels, render, solver_panels
from tests.plots.drawn import arrows, line, names

SAMPLE = lb.example_sample()
TAIL = lb.Tail(0, 1, 1, -1)


@pytest.fixture(scope="module")
def from_data():
    return lb.Tail.from_data(SAMPLE, confidence=0.9)


@pytest.fixture(scope="module")
def layer(from_data):
    return lb.upper_bound(lb.layer(50, 150), from_data, backend="highs")


def test_the_band_comes_first_and_the_solver_last(layer):
    def functions(drawings):
        return [drawing.func for drawing in drawings]

    assert functions(explaining_panels([layer]))[0] is plots.plot_exceedance
    assert functions(solver_panels([layer])) == [plots.plot_residual, plots.plot_rounds]
    assert functions(panels([layer])) == functions(explaining_panels([layer]) + solver_panels([layer]))


def test_the_band_states_its_confidence_and_levels_off_at_what_escapes(from_data, layer, ax):
    plots.plot_exceedance(from_data, points=3, bound=layer, variable="loss", ax=ax)
    assert "90% confidence" in ax.get_title("left") and "convex" in ax.texts[0].get_text()
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_xlabel()) == ("log", "log", "loss")
    assert ax.get_xlim()[0] == from_data.threshold and ax.get_xlim()[1] > 200
    _, survival = line(ax, f"worst case ({layer.escaped_mass:.3g} escapes)")
    assert survival[-1] == pytest.approx(layer.escaped_mass) and ax.get_ylim()[0] < 1 / len(SAMPLE)


def test_the_escaping_mass_is_drawn_with_its_share_of_the_bound(layer, ax):
    plots.plot_worst_case(layer, ax=ax)
    mass, share = layer.escaped_mass, 150 * layer.escaped_mass / layer.value
    assert arrows(ax) == {"right": f"probability {mass:.3g} escapes to +∞ and makes {share:.0%} of the bound"}


def test_a_convex_density_looks_convex_and_so_does_its_magnified_copy(layer, ax):
    plots.plot_worst_case(layer, ax=ax)
    (magnified,) = (name for name in names(ax) if name.endswith("times as high"))
    for name in ("worst case", magnified):
        across, up = ax.transData.transform(np.column_stack(line(ax, name))).T
        # Points a hair apart, beside a kink, give a slope that is only rounding.
        apart = np.append(True, np.diff(across) > 1e-3)
        assert np.diff(np.diff(up[apart]) / np.diff(across[apart])).min() > -1e-4
    x, y = line(ax, magnified)
    assert y == pytest.approx(float(magnified.split()[2]) * layer.worst_case.pdf(x))


@pytest.mark.parametrize(("sign", "side"), [(1, "upper"), (-1, "lower")])
def test_the_axis_starts_at_the_data_and_holds_the_outermost_value(sign, side, ax):
    sample = np.append(SAMPLE[SAMPLE > 10], 900)
    tail = lb.Tail.from_data(sign * sample, sign * sample.min(), side=side)
    plots.plot_worst_case(lb.upper_bound("abs(x) > 30", tail, backend="highs"), ax=ax)
    inner, outer = sorted(sign * np.array(ax.get_xlim()))
    assert inner == sample.min() and outer > 900
    assert sign * line(ax, "observations")[0] == pytest.approx(np.sort(sample))


def test_the_lower_bound_is_not_called_the_worst_case(ax):
    plots.plot_worst_case(lb.lower_bound("x > 1", TAIL, backend="highs"), ax=ax)
    assert "worst" not in " ".join([ax.get_title("left"), *names(ax)])
    assert "gives the lower bound" in names(ax)


def test_a_level_stretch_of_the_band_costs_no_solves(monkeypatch, ax):
    asked, solve = [], band.solve
    monkeypatch.setattr(band, "solve", lambda *arguments: asked.append(1) or solve(*arguments))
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
