"""Each year's most extreme value, by dates in any usual spelling."""

import json
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import lpbound as lb
from lpbound.cli import main

DAYS = [date(1966, 1, 1) + timedelta(n) for n in range(5 * 365 + 1)]
FLOW = np.random.default_rng(4).lognormal(size=len(DAYS)).round(2)
GERMAN = ("Jan", "Feb", "März", "Apr", "Mai", "Juni", "Juli", "Aug", "Sep", "Okt", "Nov", "Dez")
MAXIMA = [max(x for day, x in zip(DAYS, FLOW, strict=True) if day.year == year) for year in range(1966, 1971)]


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%y", "%y-%m-%d"),
        *("%Y%m%d", "%Y%m%d%H%M", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%d %B %Y", "%A, %B %d, %Y", "%d%b%Y"),
        *("%Y-%m-%d 07:30", "%Y-%m-%dT07:30:00+01:00", "%m/%d/%Y 7:30:00 PM", "%a %b %d 07:30:00 UTC %Y"),
        *("%Y", "%Y-%m", "%Y%m", "%m/%Y", "%b %Y", "%YM%m"),
    ],
)
def test_a_spelling(spelling):
    assert lb.annual_maxima([day.strftime(spelling) for day in DAYS], FLOW).tolist() == MAXIMA


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        [datetime(day.year, day.month, day.day, 23, 59) for day in DAYS],
        np.array(DAYS, dtype="datetime64[D]"),
        np.array(DAYS, dtype="datetime64[ns]"),
        pd.to_datetime(DAYS).tz_localize("UTC"),
        pd.Series(pd.to_datetime(DAYS)),
        np.array([day.year for day in DAYS]),
        [float(day.year) for day in DAYS],
        [f"{day.year}Q{(day.month + 2) // 3}" for day in DAYS],
        [day.year + (day.timetuple().tm_yday - 0.5) / 366 for day in DAYS],
        [f"{day.day}. {GERMAN[day.month - 1]} {day.year}" for day in DAYS],
    ],
    ids=lambda dates: str(list(dates)[40]),
)
def test_a_kind_of_date(dates):
    assert lb.annual_maxima(dates, FLOW).tolist() == MAXIMA
    assert (-lb.annual_maxima(dates, -FLOW, side="lower")).tolist() == MAXIMA


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y"])
@pytest.mark.parametrize("step", [1, 7, 30])
def test_incomplete_years_are_counted_and_left_out(spelling, step):
    days, flow = DAYS[200::step], FLOW[200::step].copy()
    flow[[day.year == 1968 and day.month > 6 for day in days]] = np.nan
    flow[0] = 1000.5
    with pytest.warns(
        lb.LpboundWarning, match=r"2 years left out .*\(1966, 1968\); 3 kept.*1000.5, is among them"
    ):
        assert len(lb.annual_maxima([day.strftime(spelling) for day in days], flow)) == 3


def test_a_few_missing_days_lose_no_year():
    assert len(lb.annual_maxima(DAYS[20:-20], FLOW[20:-20])) == 5


@pytest.mark.parametrize("per_year", [1, 3, 40, 200])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y"])
def test_a_quiet_year_of_events_is_kept(per_year, spelling):
    rng = np.random.default_rng(per_year)
    days = [date(1980, 1, 1) + timedelta(int(n)) for n in np.sort(rng.integers(0, 30 * 365, 30 * per_year))]
    found = lb.annual_maxima([day.strftime(spelling) for day in days], rng.random(len(days)))
    assert len(found) == len({day.year for day in days})


def test_a_record_of_events_that_starts_in_autumn_loses_its_first_year():
    rng = np.random.default_rng(0)
    days = [date(1980, 10, 1) + timedelta(int(n)) for n in np.sort(rng.integers(0, 92 + 10 * 365, 600))]
    with pytest.warns(lb.LpboundWarning, match=r"1 year left out .*\(1980\); 10 kept"):
        lb.annual_maxima(days, rng.random(len(days)))


def test_a_day_that_is_not_known_may_be_zero():
    assert lb.annual_maxima(["1890-00-00", "1951-03-00", "1952-04-07"], [9, 4, 6]).tolist() == [9, 4, 6]


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (["2001-01-01", "soon"], "'soon' is not a year or a date"),
        (["2001-02-30", "2001-03-01"], "'2001-02-30' is not"),
        (["31/01/2001", "01/31/2001"], "not spelled as the other"),
        (["01/02/03", "02/03/04"], "which part of '01/02/03' is the year"),
        ([36892, 36893], "is not a year or a date"),
        ([2001], "1 dates for 2 values"),
    ],
)
def test_what_is_no_date_is_named(dates, words):
    with pytest.raises(lb.InputError, match=words):
        lb.annual_maxima(dates, [1, 2])


def test_a_command_sets_one_observation_a_year(tmp_path, capsys):
    rows = "".join(f"{day:%d.%m.%Y};{str(x).replace('.', ',')}\n" for day, x in zip(DAYS, FLOW, strict=True))
    (tmp_path / "daily.csv").write_text(f"Tag;Abfluss\n{rows}")
    (tmp_path / "yearly.csv").write_text("Abfluss\n" + "".join(f"{x}\n" for x in MAXIMA))
    found = []
    for name, flags in (("daily", ["--annual-maxima", "tag"]), ("yearly", ["--per-year", "1"])):
        assert main(["bound", str(tmp_path / f"{name}.csv"), "--payoff", "x > 90", "--json", *flags]) == 0
        found.append(json.loads(capsys.readouterr().out))
    del found[1]["upper"]["annual"]
    assert found[0]["upper"] == found[1]["upper"] and found[0]["per_year"] == 1
    assert 'The 5 annual maxima of "Abfluss"' in found[0]["conditions"][0]
    assert (
        main(["bound", str(tmp_path / "daily.csv"), "--payoff", "x", "--annual-maxima", "1", "--years", "5"])
        == 2
    )
    assert "Leave out years" in capsys.readouterr().err


@pytest.mark.parametrize("more", [[], ["--payoff", "5 xs 20"]])
def test_nothing_is_summed_over_a_year_whose_other_values_are_gone(tmp_path, capsys, more):
    rows = "".join(f"{day},{x}\n" for day, x in zip(DAYS, FLOW, strict=True))
    (tmp_path / "daily.csv").write_text(f"day,flow\n{rows}")
    line = ["bound", str(tmp_path / "daily.csv"), "--annual-maxima", "day", "--payoff", "x > 90", *more]
    main(line)
    out = capsys.readouterr().out
    assert "for a year's maximum" in out and "per year" not in out and "per observation" not in out
    main([*line, "--json"])
    assert '"annual"' not in capsys.readouterr().out
