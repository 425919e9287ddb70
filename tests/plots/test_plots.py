import base64
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import lpbound as lb
from lpbound import plots
from lpbound.data.diagnose import ThresholdRow
from tests.plots.drawn import line, note

TAIL = lb.Tail(0, 1, 1, -1)
HOSTILE = r"<script>$\nosuch{$ & co"


def solve(payoff, tail=TAIL, side=lb.upper_bound):
    return side(payoff, tail, backend="highs")


@pytest.fixture(scope="module")
def light():
    return solve("1 < x < 2")


@pytest.fixture(scope="module")
def heavy():
    return solve("x > 3")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.sources += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data + "\n"


@pytest.mark.parametrize(("side", "payoff"), [("upper", "1 < x < 2"), ("lower", "-2 < x < -1")])
@pytest.mark.parametrize("shape", ["convex", "decreasing"])
def test_the_drawn_density_has_the_tails_mass(side, payoff, shape, ax):
    tail = lb.Tail(0, 0.7, 1, shape=shape, side=side)
    assert plots.plot_worst_case(solve(payoff, tail), until=20 * tail.direction, ax=ax) is ax
    x, y = line(ax, "worst case")
    assert np.trapezoid(y, x) == pytest.approx(0.7, rel=1e-6)


def test_a_tail_of_any_shape_has_its_atoms_where_the_payoff_is_highest(ax):
    plots.plot_worst_case(solve("1 < x < 2", lb.Tail(0, 0.7, shape="any")), ax=ax)
    x, y = line(ax, "atoms, with their probabilities")
    assert np.all((x >= 1) & (x <= 2)) and y == pytest.approx(1) and ax.texts[0].get_text() == "0.7"


def test_escaped_mass_is_named(heavy, ax):
    plots.plot_worst_case(heavy, ax=ax)
    assert note(ax) == "Probability 0.5 escapes to +∞, and makes 100% of the bound."


def test_the_residual_touches_zero_at_the_contacts_only(light, ax):
    plots.plot_residual(light, ax=ax)
    residual, (contacts, touching) = line(ax, "residual")[1], line(ax, "contact points")
    assert residual.min() < -1e-3 and residual.max() < 1e-12
    assert contacts == pytest.approx(light.worst_case.kinks)
    assert touching == pytest.approx(0, abs=1e-8)


def test_the_rounds_end_at_the_bounds(light, ax):
    lower = solve("1 < x < 2", side=lb.lower_bound)
    plots.plot_rounds(light, lower, ax=ax)
    assert (line(ax, "upper bound")[1][-1], line(ax, "lower bound")[1][-1]) == (light.value, lower.value)


def test_the_profile_reaches_the_bound(light, ax):
    plots.plot_profile(light, ax=ax)
    assert np.nanmax(line(ax, "closed form")[1]) == pytest.approx(light.value, rel=1e-3)


@pytest.mark.parametrize("side", ["upper", "lower"])
def test_the_band_holds_the_exponential_between_its_levels(side, ax):
    plots.plot_exceedance(replace(TAIL, side=side, endpoint=np.inf), points=8, ax=ax)
    (x, upper), (_, lower) = line(ax, "upper bound"), line(ax, "lower bound")
    assert np.all(lower <= np.exp(-abs(x))) and np.all(np.exp(-abs(x)) <= upper)
    assert upper[-1] == pytest.approx(0.5, rel=2e-3) and lower[0] > 0.8
    # The upper edge is that of the steepest fall, and passes the exact bound by little.
    exact = (1 + np.maximum(1 - abs(x), 0) ** 2) / 2
    assert np.all(exact <= upper) and upper == pytest.approx(exact, rel=0.02)


def test_the_band_shows_the_sample_and_its_fit(ax):
    sample = lb.example_sample()
    plots.plot_exceedance(lb.Tail.from_data(sample), points=3, ax=ax)
    x, empirical = line(ax, "data")
    assert empirical == pytest.approx((sample > x[:, None]).mean(axis=1))
    assert line(ax, "Pareto fit")[1][0] == pytest.approx(empirical[0], rel=0.02)


ROWS = [
    ThresholdRow(1.0, 90, None, False, "contradicted at 95%"),
    ThresholdRow(2.0, 40, 0.5, True, "doubtful: contradicted at 50%"),
    ThresholdRow(3.0, 0, np.inf, True, "not contradicted"),
]


def test_diagnostics_mark_each_finding(ax):
    plots.plot_diagnostics(ROWS, ax=ax)
    names = ("convexity contradicted", "convexity doubtful", "no finite bound")
    assert [line(ax, name)[0].tolist() for name in names] == [[1], [2], [3]]
    assert [text.get_text() for text in ax.texts if text.xy == (2, 0.5)] == ["40"] and len(
        ax.figure.axes
    ) == 1


@pytest.mark.parametrize(("suffix", "magic"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_suffix_picks_the_format(suffix, magic, tmp_path):
    plots.save_diagnostics(path := tmp_path / f"rows.{suffix}", ROWS[:1])
    assert path.read_bytes().startswith(magic)
    assert list(tmp_path.iterdir()) == [path]


def test_a_sheet_is_saved_without_the_solvers_pictures(tmp_path):
    plots.save_plot(path := tmp_path / "sheet.svg", solve("x > 3", lb.Tail(0, 1, shape="any")))
    assert "The proof" in path.read_text() and "by round" not in path.read_text()


def test_bad_input_is_refused_and_writes_nothing(light, heavy, tmp_path):
    (data := tmp_path / "data.svg").write_text("kept")
    other = solve("x > 3", side=lb.lower_bound)
    for call, message in [
        (lambda: plots.save_plot(data, light, inputs=[data]), "it is an input"),
        (lambda: plots.save_report(data, [light], inputs=[data]), "it is an input"),
        (lambda: plots.save_diagnostics(data, ROWS, inputs=[data]), "it is an input"),
        (lambda: plots.save_plot(tmp_path / "a.jpg", light), r"\.png, \.svg or \.pdf"),
        (lambda: plots.save_plot(data, light, other), "one payoff and one tail"),
        (lambda: plots.save_plot(data, 0.5), "upper must be a Bound"),
        (lambda: plots.save_report(data, []), "bounds is empty"),
        (lambda: plots.save_diagnostics(data, []), "result of diagnose"),
        (lambda: plots.plot_worst_case(heavy, until=-1), "beyond the threshold"),
    ]:
        with pytest.raises(lb.InputError, match=message):
            call()
    assert list(tmp_path.iterdir()) == [data] and data.read_text() == "kept"


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    payoff = replace(lb.interval(1, 2), label=HOSTILE + "\x01")
    tail = TAIL.with_moments(lb.Moment("x", (None, 2), name=f"<b>{HOSTILE}"))
    bounds = [solve(payoff, tail, side) for side in (lb.lower_bound, lb.upper_bound)]
    plots.save_report(path := tmp_path / "report.html", bounds)
    page = Page(path.read_text(encoding="utf-8"))
    assert page.tags.count("section") == 1 and "script" not in page.tags
    assert f"E[{HOSTILE}" in page.text and f"<b>{HOSTILE}" in page.text
    assert len(page.sources) == 2
    for source in page.sources:
        kind, data = source.split(",")
        assert kind == "data:image/svg+xml;base64"
        ElementTree.fromstring(base64.b64decode(data))


def test_the_notebook_table_rounds_outwards_and_flags_a_wide_gap(light):
    cells = Page(replace(light, converged=False)._repr_html_()).text.splitlines()
    assert light.value <= float(cells[cells.index("value") + 1]) <= light.value * (1 + 1e-7)
    assert "not converged" in cells[cells.index("gap") + 1]


def test_without_matplotlib_tables_work_and_pictures_name_the_extra(tmp_path):
    script = (
        "import sys; sys.modules['matplotlib'] = None; import lpbound as lb; from lpbound import plots\n"
        "bound = lb.upper_bound('x > 3', lb.Tail(0, 1, 1, -1), backend='highs')\n"
        "print(ascii(plots.bound_html(bound))); plots.save_plot('a.png', bound)"
    )
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "escaped mass" in result.stdout and "needs the 'plot' extra" in result.stderr
