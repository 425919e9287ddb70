"""Finding the table and the column: comments, details, units, row names, spaces and second tables."""

import re

import pytest

from tests.files import ordinary

DAYS = "2001-01-01,12.5\n2001-01-02,140.25\n2001-01-03,3.5\n"
FLOWS = [12.5, 140.25, 3.5]


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("# area 312.5\n" * 1500 + DAYS, None),
        ('# a 5" gauge\n// 312.5\n12.5\n#950.5\n140.25 # the flood\n3.5\n', None),
        ('"# station, 4711"\n12.5\n140.25\n3.5\n', None),
        ("% mean 14.5\n% year flow\n2001 12.5\n2002 140.25\n2003 3.5\n", "flow"),
        ("# site,day,flow\n\n  260,1,12.5\n  260,2,140.25\n  260,3,3.5\n", "flow"),
        ("#YY MM WVHT\n#yr mm m\n2020 12.5 MM\n2020 140.25 1.5\n2020 3.5 1.5\n", "MM"),
        ("claim,paid2020\n#A1,12.5\n#A2,140.25\n#A3,3.5\n", None),
        ("site,paid\nFord,12.5\n#1 Mill Lane,140.25\n#N/A,3.5\n", None),
        ('note,paid\n"a\n# b",12.5\nc,140.25\nd,3.5\n', None),
        ("# of claims,site\n12.5,a\n140.25,b\n3.5,c\n", "# of claims"),
        ("date,flow\n,m3/s\n" + DAYS, None),
        ("date,flow\nUTC,cubic metres\n" + DAYS, "flow"),
        ("Price,Close\nTicker,1234.T\nDate,\n" + DAYS, "Close"),
        ("flow\n(m3/s)\n12.5\n140.25\n3.5\n", None),
        ("id\tflow\n5s\t8n\nX\t12.5\nX\t140.25\nX\t3.5\n", 2),
        ("year  flow\n==========\n2001  12.5\n2002  140.25\n2003  3.5\n", None),
        ("flow\tstage\n17\t12.5\t1\n42\t140.25\t1\n88\t3.5\t1\n", "flow"),
        ('"year","flow"\n"17",2001,12.5\n"42",2004,140.25\n"88",2009,3.5\n', "flow"),
        ("year;flow\n1;2001;12,5\n2;2004;140,25\n3;2009;3,5\n", "flow"),
        ('"x"\n"17" 12.5\n"42" 140.25\n"88" 3.5\n', "x"),
        ("name;flow\nA;12.5;e\nB;140.25;e\nC;3.5;p\n", "flow"),
        ("flow,stage\n12.5,1,\n140.25,2,\n3.5,3,\n", "flow"),
        ("Year  Peak Flow  Stage\n2001  12.5  1\n2002  140.25  1\n2003  3.5  1\n", "peak flow"),
        ("Year Stage (m) Flow (cfs)\n2001 1 12.5\n2002 1 140.25\n2003 1 3.5\n", "Flow (cfs)"),
        (
            "Site Name    Flow  Stage\nNew Town     12.5      1\nGate 4     140.25      1\nFord          3.5      1\n",
            "Flow",
        ),
        (
            "year  snow    flow  stage\n2001          12.5      1\n"
            "2002        140.25      1\n2003           3.5      1\n",
            "flow",
        ),
        ("year flow flag\n2001 12.5 A\n2002 140.25\n2003 3.5 B\n", "flow"),
        ("Flows 2001, all sites\n\n# site,flow\n0.5,12.5\n0.25,140.25\n0.75,3.5\n", "flow"),
        ("date flow\n2001-01-01 12.5 1\n2001-01-02 140.25 0\n2001-01-03 3.5 2\n", "flow"),
        ("Tag           Q\n2001-01-01   12.5 1\n2001-01-02 140.25 0\n2001-01-03    3.5 2\n", "Q"),
        (
            "station,name,Mill\ntype,units,m3/s\ndata,first,2001-01-01\ndata,last,2001-01-03\n"
            + DAYS.replace("140.25", "140.25,M"),
            None,
        ),
        ("[Data]\n12.5\n140.25\n3.5\n", None),
        ("date,flow\n" + DAYS.replace("\n", "\n\n"), None),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_layout_is_read_in_silence(outcome, content, column):
    assert outcome(content, column=column) == (FLOWS, "")


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("Station,Mill\nElevation,312.5\nArea,1200\ndate,flow\n" + DAYS, None, "2 rows left out.*Elevation"),
        ("Station,Mill\nElevation,312.5\n" + DAYS, None, "1 row left out.*Elevation"),
        ("Station,4711\nElevation,312.5\nJan,12.5\nFeb,140.25\nMar,3.5\n", None, "2 rows left out"),
        ("lat,lon\n52.5,13.4\n\ndate,flow\n" + DAYS, None, "1 row left out"),
        ("Station: 4711\nElevation: 312.5\n12.5\n140.25\n3.5\n", None, "Elevation"),
        ("k,x\na,T\nb,T\nc,12.5\nd,140.25\ne,3.5\n", None, r"2 rows left out \(lines 2, 3"),
        ("k,x\na,12.5\n#b,950\nc,140.25\nd,3.5\n", None, r"1 row left out as comments \(line 3"),
        ("x\n12.5\n#######\n140.25\n3.5\n", None, "line 3"),
        (
            "Site      Stage    Flow\nNew Town   1.25\nMill       1.75    12.5\n"
            "Ford       1.15  140.25\nWeir       1.05     3.5\n",
            "Flow",
            r"1 missing value left out \(line 2",
        ),
        ("year flow stage\n2001 12.5 1.25\n2002 140.25\n2003 3.5 1.15\n", "flow", r"too few cells \(line 3"),
        (
            "id time flow\n1 12:00 12.5\n2 12:01 140.25\n3 12:02 3.5\n\nSource: office\n",
            "flow",
            "1 missing value",
        ),
        ("claim,paid\nC1,12.5\nC2,140.25\n\nPer ledger,3.5\n", None, "second table may start at line 5"),
        ("name,paid\nMill,12.5\nFord,140.25\n\nDeductible:,3.5\n", None, "second table may start at line 5"),
        ("claim,paid\nC1,12.5\nC2,140.25\n\nReserves\nC1,3.5\n", None, "second table may start at line 5"),
        (",rate\nDecimals,4\nTime format,P1D\nunit,USD\n" + DAYS, None, "1 row left out.*Decimals"),
        ("k,x,mass\na,12.5,25kg\nb,140.25,3kg\nc,3.5,1kg\n", None, "'x' was read, and not 'mass'"),
        (
            "date,flow\n2001-01-01,12.5\n2001-01-02,140.25\n\n2001,3.5\n",
            None,
            "second table may start at line 5",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_doubt_is_reported(outcome, content, column, message):
    values, said = outcome(content, column=column)
    assert values == FLOWS
    assert re.search(message, said)


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (
            "date,flow\n" + DAYS + "\nYearly\nyear,peak,stage\n" + "2001,14.5,1.5\n" * 9,
            None,
            "table.*at line 6",
        ),
        ("date,flow\n" + DAYS + "date,flow\n" + DAYS, "flow", "table.*at line 5"),
        ("claim,amount\nA,1.5\nB,2.5\n\nregion,paid\nN,14.5\n", None, "table.*at line 5"),
        ("Water Year Flow Stage\n2001 120.5 1.25\n2002 110.5 1.75\n", "Flow", "not clear.*position"),
        ("year paid\n17 2001 2.5\n42 2004 4.5\n88 2009 6.5\n", "paid", "not clear.*position"),
        ("k,deaths,damage\na,0,25K\nb,3,1.5M\n", "damage", "line 2.*abbreviated"),
        ("date,flow\n2000-12-31,ice\n" + DAYS, None, "line 2: 'ice'.*--missing"),
        ("date flow\n2001-01-01 1200 12\n2001-01-02 900 140\n2001-01-03 1800 3\n", "flow", "not clear"),
        ("paid\n12.5\n140.25\n======\n152.75\n", None, "line 4.*rule.*total"),
        ('[{"page": 1}, [{"value": 12.5}, {"value": 3.5}]]', None, "JSON, but holds no single table"),
        ("id,paid\n1,\n2,\n3,\n", None, "row numbers"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_names_the_cause(outcome, content, column, message):
    values, said = outcome(content, column=column)
    assert values is None
    assert re.search(message, said)


def test_a_column_of_abbreviated_amounts_that_is_passed_over_is_named(outcome):
    values, said = outcome("k,deaths,damage\na,0,$25 million\nb,3,$1.5 billion\n")
    assert values == [0, 3] and "column 'deaths' was read, and not 'damage'" in said


def test_details_of_any_name_above_dated_rows_are_no_data(outcome):
    values, said = outcome("Station,4711\nCatchment (km2),1200\n" + DAYS)
    assert len(values) == 3 and "Catchment" in said


@pytest.mark.parametrize("seeds", [range(first, first + 100) for first in (0, 100, 200)])
def test_an_ordinary_table_is_read_whole_or_the_reader_asks(outcome, seeds):
    """Of these, it may ask only about those that neither release could read."""
    asked = []
    for seed in seeds:
        text, column, values = ordinary.table(seed)
        found = outcome(text, column=column)
        assert found.values in (values, None), seed
        asked += [seed] if found.values is None else []
    assert set(asked) <= ordinary.UNREAD
