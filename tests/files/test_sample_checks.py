"""Totals and codes are reported, and clean samples are not."""

import re
import warnings

import numpy as np
import pytest

import lpbound as lb
from lpbound.data.codes import likely_codes
from lpbound.data.reader.summaries import unlabelled_totals

CLAIMS = "claim,amount\nA,120.5\nB,340.25\nC,75.75\n"
WAVES = np.round(np.random.default_rng(0).lognormal(0.3, 0.5, 300), 2)


def as_text(values):
    return "value\n" + "".join(f"{value!r}\n" for value in np.asarray(values).tolist())


@pytest.mark.parametrize(
    ("content", "line"),
    [
        *[
            (f"{CLAIMS}{label},536.5\n", 5)
            for label in ("Gesamtsumme", "Итого", "合計", "All regions", "TOTAL:")
        ],
        (CLAIMS + "Average per claim,178.83\n", 5),
        (CLAIMS + "Highest,340.25\n", 5),
        (CLAIMS + "Sub-total,536.5\nD,1.5\nE,2.5\n", 5),
        ("region,amount\nN,120.5\nN Total,120.5\nS,1.5\nS,2.5\nS Total,4\n", 3),
        ("claim,amount,note\nA,120.5,\nB,340.25,\n,460.75,total\n", 4),
    ],
)
def test_a_labelled_summary_is_refused(outcome, content, line):
    values, said = outcome(content)
    assert values is None
    assert re.search(f"line {line}: .* is a summary", said)


@pytest.mark.parametrize(
    ("content", "kept", "lines"),
    [
        (CLAIMS + "Cyfanswm,536.5\n", 536.5, "line 5"),
        (CLAIMS + "Total (all years),9536.5\nD,1.5\n", 9536.5, "line 5"),
        ("536.5\n120.5\n340.25\n75.75\n", 536.5, "line 1"),
        ("1200\n3400\n750\n2315\n7665\n", 7665, "line 5"),
        ("120.5\n340.25\n460.75\n75.75\n10.5\n86.25\n", 460.75, "lines 3, 6"),
        ("year,flow\n2001,12.5\n2002,14.5\n2003,10.75\n,12.58\n", 12.58, "line 5"),
        ("year,flow\n2001,12.5\n2002,14.5\n2003,10.75\n2001-2003,12.6\n", 12.6, "line 5"),
        (
            "year,month,rain\n2001,1,12.5\n2001,2,14.5\n2001,ANN,27\n2002,1,2.5\n2002,2,4\n2002,ANN,6.5\n",
            27,
            "lines 4, 7",
        ),
    ],
)
def test_a_likely_summary_is_kept_and_reported(outcome, content, kept, lines):
    values, said = outcome(content)
    assert kept in values
    assert "total" in said
    assert f"({lines})" in said


def test_a_total_of_values_that_were_rounded_afterwards(outcome):
    losses = np.random.default_rng(1).lognormal(3, 1, 400)
    assert "(line 402)" in outcome(as_text(np.round([*losses, losses.sum()], 1))).said


@pytest.mark.parametrize(
    "content",
    [
        "type,amount\nPartial,120.5\nTotal loss,3400.25\nPartial,75.75\nTotal loss,5400.25\nPartial,5.5\n",
        "name,amount\nAl,120.5\nBo,75.75\nMax,400.25\n",
        "state,amount\nCA,12.5\nTX,2.5\nSD,7.5\n",
        "date,statistic,flow\n2001-01-01,Mean,12.5\n2001-01-02,Mean,2.5\n2001-01-03,Mean,7.5\n",
        "site,note,count\na,x,1\nb,x,2\nc,,3\nd,x,1\n",
        "1\n1\n2\n4\n8\n",
    ],
)
def test_an_observation_that_resembles_a_summary_is_read_in_silence(outcome, content):
    values, said = outcome(content)
    assert len(values) == len(re.findall(r"\d\n", content))
    assert said == ""


@pytest.mark.parametrize(
    "code", [-9999, -99.9, -9, 99, 999.9, 32767, -999.25, 1e20, 9.96921e36, -3.4028235e38]
)
@pytest.mark.parametrize("count", [1, 400])
def test_a_code_is_named_and_kept_until_the_user_names_it(outcome, code, count):
    content = as_text(np.insert(WAVES, 100, [code] * count))
    values, said = outcome(content)
    assert values.count(code) == count
    assert f"missing=[{code:.15g}] (--missing)" in said
    values, said = outcome(content, missing=code)
    assert values == WAVES.tolist()
    assert re.fullmatch(f": {count} missing values? left out .*; 300 read.", said)


def test_a_code_among_larger_values_is_found_by_its_pile():
    flows = np.round(np.random.default_rng(0).lognormal(7, 1.2, 500))
    assert flows.max() > 9999
    assert likely_codes(np.append(flows, [9999] * 40)) == {9999: 40}


@pytest.mark.parametrize(
    "missing", [-9999, -9999.0, "-9999", " -9999.00", [-9999], ("M", "-9999"), np.array([-9999])]
)
def test_each_way_to_name_a_code(outcome, missing):
    assert outcome("k;x\na;-9999.0\nb;1,5\nc;-9999\nd;-9.999,00\n", missing=missing).values == [1.5]


@pytest.mark.parametrize(
    ("unit", "written", "code"),
    [("", "-99.90000153", -99.9), ("", "-99.900002", -99.9), ("%", "-99.99", -99.99)],
)
def test_a_code_is_known_in_single_precision_and_as_a_percentage(outcome, unit, written, code):
    content = "".join(f"{cell}{unit}\n" for cell in ["1.5", written, "2.25", "3.5"])
    assert f"missing=[{code}]" in outcome(content).said
    assert outcome(content, missing=code).values == ([0.015, 0.0225, 0.035] if unit else [1.5, 2.25, 3.5])


def test_a_column_of_nothing_but_a_code_is_reported(outcome):
    assert "missing=[99]" in outcome("99.00\n" * 20).said


def test_a_last_row_with_no_date_that_repeats_the_maximum_is_reported(outcome):
    said = outcome("day,flow\n2001-01-01,12.5\n2001-01-02,140.25\n2001-01-03,3.5\n,140.25\n").said
    assert "140.25 has no label" in said


def test_named_codes(outcome):
    assert outcome("1.5\n-999\n-9999\n", missing="-9999,-999").values == [1.5]
    assert outcome("M\n1.5\nT\n2.5\n", missing=["m", "T"]) == (
        [1.5, 2.5],
        ": 2 missing values left out (lines 1, 3); 2 read.",
    )
    assert outcome("1.5\n9.969209968386869e36\n-99.90000152587891\n", missing=[9.96921e36, -99.9]).values == [
        1.5
    ]
    assert outcome("1.5\n1000000\n", missing=999999.99) == ([1.5, 1e6], "")
    assert "missing (--missing) must be" in outcome("1.5\n", missing=[None]).said


def test_an_array_is_checked_and_a_file_is_reported_once(tmp_path):
    coded = np.append(WAVES, -9999)
    with pytest.warns(lb.LpboundWarning, match="sample: -9999.*missing=") as caught:
        lb.Tail.from_data(coded.astype(np.float32), shape="any")
    assert [warning.filename for warning in caught] == [__file__]
    path = tmp_path / "waves.csv"
    path.write_text(as_text(coded))
    with warnings.catch_warnings(record=True, action="always") as caught:
        tail = lb.Tail.from_data(lb.read_sample(path), shape="any")
        lb.fit_pareto(tail.source.sample, 2)
    assert len(caught) == 1


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_data_frame_needs_a_column(library):
    frame = pytest.importorskip(library).DataFrame({"site": ["a", "b"], "loss": [1.5, 2.5]})
    with pytest.raises(lb.InputError, match=r"'site', 'loss'. Pick one column, as in sample\['loss'\]"):
        lb.Tail.from_data(frame)


def clean_samples(count):
    """Heavy tails and small counts: short and long, rounded, sorted, and piled at a policy's limit."""
    generator = np.random.default_rng(0)
    draws = [
        lambda size: 1 + generator.pareto(generator.uniform(0.7, 3), size),
        lambda size: generator.lognormal(0, generator.uniform(0.5, 2.5), size),
        generator.standard_cauchy,
        lambda size: generator.poisson(generator.uniform(0.3, 8), size).astype(float),
    ]
    for number in range(count):
        values = draws[number % len(draws)](generator.choice([3, 5, 8, 20, 50, 200, 1000]))
        values = np.round(values * generator.choice([1, 1, 10, 1000]), generator.choice([0, 0, 1, 2, 4]))
        values = np.minimum(values, generator.choice([np.inf, np.inf, np.inf, 110, 1000, 1e4, 1e6]))
        yield [values, values, np.sort(values), np.sort(values)[::-1]][generator.integers(4)]


def test_clean_samples_draw_no_false_alarm():
    alarms = [bool(likely_codes(values) or unlabelled_totals(values)) for values in clean_samples(2000)]
    assert alarms == [False] * 2000


def test_clean_files_are_read_in_silence(outcome):
    for values in [lb.example_sample(), *clean_samples(60)]:
        rows = "".join(f"2001-01-{n % 28 + 1:02},{value!r}\n" for n, value in enumerate(values.tolist()))
        assert outcome("date,loss\n" + rows, column="loss") == (values.tolist(), "")
