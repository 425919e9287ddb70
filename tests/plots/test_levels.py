"""Pictures of quantiles, return levels and tail indices."""

import math

import numpy as np
import pytest

import lpbound as lb
from lpbound import plots
from lpbound.plots.sheets import diagnostic_panels, quantile_panels
from tests.plots.drawn import line, names

STANDARD = lb.Family(mean=0, variance=1)
TAIL = lb.Tail(0, 1, 1, -1)


def given(lower, upper):
    return lb.QuantileBounds(lower=lower, upper=upper, notes=())


def test_a_quantiles_range_runs_across_the_band_at_its_level(ax):
    plots.plot_quantiles(STANDARD, [0.8], points=10, ax=ax)
    x, y = line(ax, names(ax)[-1])
    assert names(ax)[-1].startswith("80% quantile: -0.5")
    assert x == pytest.approx([-0.5, 2]) and y == pytest.approx(0.2)
    corners, upper = line(ax, "upper bound")
    # The edge passes that height within two of its points beyond the end of the range.
    first = np.searchsorted(corners, x[1])
    assert upper[first] >= 0.2 >= upper[first + 1]


def test_ranges_that_are_given_are_drawn_as_they_are_and_an_infinite_end_is_an_arrow(ax):
    ranges = {0.3: given(0.123456, 0.456701), 0.9: given(1.5, math.inf)}
    plots.plot_quantiles(TAIL, ranges, points=2, ax=ax)
    assert names(ax)[-2:] == ["30% quantile: 0.1234 to 0.4568", "90% quantile: at least 1.5"]
    assert [drawn.get_xdata()[0] for drawn in ax.lines if drawn.get_marker() == ">"] == [ax.get_xlim()[1]]


def test_return_levels_are_on_the_safe_side_of_cantellis(ax):
    plots.plot_return_levels(STANDARD, per_year=10, until=100, points=6, ax=ax)
    periods, levels = line(ax, "upper bound")
    shown = periods <= 100
    exact = np.sqrt(np.maximum(10 * periods[shown] - 1, 0))
    above = levels[shown] > 0
    assert above.sum() > 4 and np.all(levels[shown][above] >= exact[above] * (1 - 1e-9))
    assert ax.get_xlim() == (0.1, 100) and ax.get_ylim()[1] > math.sqrt(999)


@pytest.mark.parametrize(("sign", "side"), [(1, "upper"), (-1, "lower")])
def test_return_levels_show_the_data_the_fit_and_where_the_bound_ends(sign, side, ax):
    sample = lb.example_sample()
    tail = lb.Tail.from_data(sign * sample, sign * 10, side=side)
    plots.plot_return_levels(tail, {1: given(*sorted((sign * 24, sign * 43)))}, per_year=200, points=3, ax=ax)
    periods, observed = line(ax, "data")
    assert (periods[-1], observed[-1]) == (pytest.approx(10.005), sign * sample.max())
    periods, fitted = line(ax, "Pareto fit")
    assert 200 * periods * lb.fit_pareto(sample, 10).sf(sign * fitted) == pytest.approx(1, rel=1e-6)
    assert f"no finite {side} bound past 2.5 years" in names(ax) and "95% confidence" in ax.get_title("left")
    # The outer bound reaches each value at a shorter period than the inner one.
    inner = "lower" if side == "upper" else "upper"
    assert np.all(line(ax, f"{side} bound")[0] < line(ax, f"{inner} bound")[0])


def test_the_rate_and_the_levels_choose_the_pictures():
    def functions(*levels, **options):
        return [drawing.func for drawing in quantile_panels(TAIL, iter(levels), **options)]

    assert functions(0.9) == [plots.plot_quantiles]
    assert functions(periods=[10], per_year=1) == [plots.plot_return_levels]
    assert functions(0.9, per_year=1) == [plots.plot_return_levels, plots.plot_quantiles]


def test_bad_input_is_refused_and_writes_nothing(tmp_path, ax):
    (data := tmp_path / "data.svg").write_text("kept")
    path = tmp_path / "levels.svg"
    for call, message in [
        (lambda: plots.save_quantiles(data, TAIL, [0.3], inputs=[data]), "it is an input"),
        (lambda: plots.save_quantiles(path, TAIL), "nothing to draw"),
        (lambda: plots.save_quantiles(path, TAIL, periods=[10]), "needs per_year"),
        (lambda: plots.plot_quantiles(TAIL, [], ax=ax), "levels is empty"),
        (lambda: plots.plot_quantiles(TAIL, {0.3: (1, 2)}, ax=ax), "must be a QuantileBounds"),
        (lambda: plots.plot_quantiles(TAIL, {3: given(1, 2)}, ax=ax), "Each of levels"),
        (lambda: plots.plot_return_levels(TAIL, per_year=0, ax=ax), "must be positive"),
        (lambda: plots.plot_return_levels(TAIL, {0.5: given(1, 2)}, per_year=1, ax=ax), "more than one"),
        (lambda: plots.plot_return_levels(TAIL, per_year=1, until=0.5, ax=ax), "a period of more than 1"),
        (lambda: plots.plot_indices([row(-1, None, None)], ax=ax), "positive threshold"),
        (lambda: plots.plot_index_bounds([row(1, 2, 2)], ax=ax), "result of diagnose_index"),
    ]:
        with pytest.raises(lb.InputError, match=message):
            call()
    assert list(tmp_path.iterdir()) == [data] and data.read_text() == "kept"


def row(threshold, largest, hill):
    return lb.ThresholdRow(threshold, 10, None, True, "not contradicted", largest_index=largest, hill=hill)


def test_the_largest_index_stands_beside_hills_estimate(ax):
    plots.plot_indices([row(3, math.inf, 1.2), row(-1, None, None), row(1, 2.5, 1.4)], ax=ax)
    assert line(ax, "largest that the data allow")[1] == pytest.approx([2.5, math.nan], nan_ok=True)
    assert line(ax, "Hill's estimate")[1].tolist() == [1.4, 1.2]
    assert line(ax, "every index is allowed")[0].tolist() == [3]
    assert "No sample can confirm" in ax.texts[0].get_text()


INDEX_ROWS = [lb.IndexRow(1, math.inf), lb.IndexRow(2, 0.5), lb.IndexRow(3, 0.01), lb.IndexRow(4, None)]


def test_the_bound_by_index_marks_what_is_infinite_or_contradicted(ax):
    plots.plot_index_bounds(INDEX_ROWS, ax=ax)
    assert line(ax, "upper bound")[1][1:3].tolist() == [0.5, 0.01] and ax.get_yscale() == "log"
    assert [line(ax, name)[0].tolist() for name in ("no finite bound", "index contradicted")] == [[1], [4]]
    assert ax.get_xlim()[0] < 1 and ax.get_xlim()[1] > 4


def test_the_diagnostics_have_a_picture_of_the_index_only_where_there_is_one():
    assert len(diagnostic_panels([row(-1, None, None)])) == 1
    assert len(diagnostic_panels([row(1, 2.5, 1.4)], INDEX_ROWS)) == 3
