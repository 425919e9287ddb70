"""A table of values and how often each was seen."""

import json

import numpy as np
import pytest
from scipy.special import betainc, betaincc

import lpbound as lb
from lpbound.base import limits
from lpbound.cli import main
from lpbound.data.band import confidence_band
from lpbound.data.ordered import Ordered

pytestmark = pytest.mark.filterwarnings("ignore::lpbound.LpboundWarning")

RNG = np.random.default_rng(3)
SAMPLES = {
    "whole": RNG.lognormal(1, 1, 20_000).round(),
    "tenths": RNG.normal(size=900).round(1),
    "capped": np.minimum(RNG.exponential(20, 3000).round(), 90),
    "few": np.array([1.0, 1, 2, 5, 5, 5, 9]),
}


def tallied(sample):
    """In no order, with one value in two rows, and one that was never seen."""
    values, counts = np.unique(sample, return_counts=True)
    counts[0] -= 1
    order = np.random.default_rng(0).permutation(len(values) + 2)
    return np.append(values, [values[0], 1e6])[order], np.append(counts, [1, 0])[order]


@pytest.mark.parametrize("side", ["upper", "lower"])
@pytest.mark.parametrize("name", SAMPLES)
def test_it_gives_the_result_of_the_long_form(name, side):
    sample, (values, counts) = np.sort(SAMPLES[name]), tallied(SAMPLES[name])
    options = {"side": side, "levels": 0.8, "shape": "decreasing"}
    long, short = lb.Tail.from_data(sample, **options), lb.Tail.from_data(values, counts=counts, **options)
    assert short == long and short.source.statements == long.source.statements
    assert short.source.body(lb.power(1), short) == pytest.approx(long.source.body(lb.power(1), long))
    for compare, question in ((lb.compare, "x > 2"), (lb.compare_quantile, 0.97)):
        one, other = compare(question, short), compare(question, long)
        assert (one.empirical, one.textbook, one.fit) == (
            pytest.approx(other.empirical, nan_ok=True),
            other.textbook,
            other.fit,
        )


def test_diagnostics_and_kernels_agree_with_the_long_form():
    sample, (values, counts) = np.sort(SAMPLES["tenths"]), tallied(SAMPLES["tenths"])
    (one,), (other,) = lb.diagnose(values, thresholds=[1], counts=counts), lb.diagnose(sample, thresholds=[1])
    assert (one.exceedances, one.evidence, one.hill) == (
        other.exceedances,
        other.evidence,
        pytest.approx(other.hill),
    )
    assert lb.Tail.from_data(values, 1, method="kde", counts=counts) == lb.Tail.from_data(
        sample, 1, method="kde"
    )


def test_every_position_is_that_of_the_long_form():
    ordered = Ordered.of(np.array([3.0, 1, 2]), np.array([2, 3, 1]))
    assert [ordered[i] for i in range(-6, 6)] == 2 * [1, 1, 1, 2, 3, 3]
    assert ordered.positions_of([0, 1, 2.5, 3], "right").tolist() == [0, 3, 4, 6]


def test_ten_billion_observations_are_not_written_out():
    values = np.arange(600.0)
    counts = np.floor(1e10 * np.exp(-values / 20) * (1 - np.exp(-1 / 20))).astype(int)
    tail = lb.Tail.from_data(values, counts=counts)
    assert lb.lower_bound("x > 200", tail).value < np.exp(-10) < lb.upper_bound("x > 200", tail).value < 1e-4
    with pytest.raises(lb.InputError, match="kde method takes counts"):
        lb.Tail.from_data(values, counts=counts, method="kde")
    with pytest.raises(lb.InputError, match="more than the limit"):
        lb.Tail.from_data(values, counts=100 * counts)


def test_at_the_most_observations_the_band_keeps_to_its_error():
    n, band = limits.OBSERVATIONS, confidence_band(limits.OBSERVATIONS, 0.95)
    k = np.array(band.ranks, dtype=float)
    error = betainc(k, n + 1 - k, band.low).sum() + betaincc(k, n + 1 - k, band.high).sum()
    assert 0.0499 < error <= 0.05


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([0.5, 0.3, 0.2], "rates, shares and weights"),
        ([3, -1, 2], "whole numbers from 0 up"),
        ([3, np.nan, 2], "whole numbers from 0 up"),
        ([3, 1], "2 entries, for 3 values"),
        ([0, 1, 0], "at least 2 observations"),
        ([1e15, 1, 1], "more than the limit"),
        ("321", "counts must hold numbers"),
    ],
)
def test_what_is_no_count_is_refused_with_the_reason(counts, words):
    with pytest.raises(lb.InputError, match=words):
        lb.Tail.from_data([1, 2, 3], counts=counts)


@pytest.fixture
def run(capsys, tmp_path):
    def command(text, *flags):
        (tmp_path / "table.csv").write_text(text)
        code = main(["bound", str(tmp_path / "table.csv"), "--payoff", "x > 3", "--json", *flags])
        out, err = capsys.readouterr()
        return json.loads(out) if code == 0 else None, err

    return command


def test_a_command_reads_the_table_as_the_long_form(run):
    counts = [500, 240, 99, 60, 21, 0, 9, 1]
    table = "days;seen\n" + "".join(f"{value};{count}\n" for value, count in enumerate(counts)) + "99;4\n"
    short, err = run(table, "--counts", "seen", "--missing", "99", "--years", "10")
    long, _ = run(
        "days\n" + "".join(f"{value}\n" * count for value, count in enumerate(counts)), "--years", "10"
    )
    assert short == long and "1 missing value left out" in err


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("loss,n\n1.5,3\n2.5,\n4.5,1\n", ["--counts", "n"], "a value has no count (line 3)"),
        ("loss,n\n1.5,60%\n2.5,40%\n", ["--counts", "n"], "percentages"),
        ("loss,n\n1.5,3\n2.5,1\n", ["--counts", "n", "--column", "n"], "one column cannot hold"),
        ("loss,n\n1.5,3\n2.5,1\n", ["--counts", "n", "--annual-maxima", "n"], "not both"),
        ("loss,count\n1.5,3\n2.5,1\n", [], "name it with counts (--counts)"),
        ("band,n\n0-10,30\n10-20,9\n20-30,1\n", ["--counts", "n"], "its rows are bands"),
        ("claims,frequency\n0,700\n1,200\n2,40\n3,2\n", [], "seems to hold counts"),
    ],
)
def test_a_table_that_cannot_be_read_so_says_why(run, text, flags, words):
    assert words in run(text, *flags)[1]


def test_seasons_are_no_bands(run):
    assert "counts" not in run("season,peak\n1950-51,420\n1951-52,615\n1952-53,380\n")[1]
