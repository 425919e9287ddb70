"""A long file gives the same values, warnings and errors in bulk as row by row."""

import re

import numpy as np
import pytest

from lpbound.data.reader import bulk
from lpbound.data.reader.column import ColumnReader

ROWS = 1500
SPELLINGS = {
    "plain": lambda value: f"{value:.2f}",
    "every digit": repr,
    "exponent": lambda value: f"{value:.6E}",
    "whole": lambda value: f"{value:.0f}",
    "percent": lambda value: f"{value:.1f}%",
    "accounting": lambda value: (
        '" $ - "' if abs(value) < 5 else f'"$ {value:,.2f}"' if value > 0 else f'"($ {-value:,.2f})"'
    ),
    "euros": lambda value: f'"{value:,.2f} €"'.translate(str.maketrans(",.-", ".,−")),
    "crowns": lambda value: f'"kr. {value:.2f}"',
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(bulk, "_END_BYTES", 300)
    monkeypatch.setattr(bulk, "_BLOCK_BYTES", 2000)
    monkeypatch.setattr("lpbound.data.reader.read.HEAD_ROWS", 30)


@pytest.fixture
def both(outcome, monkeypatch):
    """The outcome of a file, which must be the same by both ways."""

    def both(lines, **options):
        content = "\n".join(lines) + "\n"
        in_bulk = outcome(content, **options)
        with monkeypatch.context() as patch:
            patch.setattr(bulk, "_END_BYTES", len(content.encode()))
            assert outcome(content, **options) == in_bulk
        return in_bulk

    return both


def losses():
    generator = np.random.default_rng(0)
    return (generator.lognormal(4, 2, ROWS) * generator.choice([1, 1, -1], ROWS)).tolist()


@pytest.mark.parametrize("row", ["{}", "2001-01-01,{}", '"a;b";{};c', "a  {}"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_with_missing_values(both, monkeypatch, row, spelling):
    cells = [SPELLINGS[spelling](value) for value in losses()]
    cells[50::50] = ["NA"] * len(cells[50::50])
    cells[51::50] = ["-99999"] * len(cells[51::50])
    parsed = []
    add_parsed = ColumnReader.add_parsed

    def counted(reader, lines, values, missing):
        parsed.extend(values)
        add_parsed(reader, lines, values, missing)

    monkeypatch.setattr(ColumnReader, "add_parsed", counted)
    values, said = both([row.format(cell) for cell in ["loss", *cells]], missing=-99999, column="loss")
    assert len(values) == ROWS - 58
    assert "58 missing values" in said
    assert len(parsed) > ROWS / 2


@pytest.mark.parametrize(
    ("inserted", "message"),
    [
        ("2001-01-01;oops", "line 1001: 'oops'"),
        ("2001-01-01;1,5", "line 1001.*decimal mark"),
        ("2001-01-01;0,125", "line 1001.*decimal mark"),
        ("2001-01-01;1.5;2", "line 1001 has 3 cells"),
        ("2001-01-01;1.00e999", "line 1001.*not a finite"),
        ("2001-01-01", r"1 missing value left out \(line 1001"),
        ("Total;12.50", r"labelled 'Total'.*line 1001"),
        ("\nYearly\nyear;loss", "table.*at line 1002"),
        (";\n2001;12.50", "table may start at line 1002"),
    ],
)
def test_a_fault_far_down_is_found(both, inserted, message):
    lines = ["date;loss", *(f"2001-01-01;{value:.2f}" for value in losses())]
    lines[500:502] = ["2001-01-01;1,125.5", "2001-01-01;1.00e100"]
    lines[600] = "2001-01-01;1,125"
    lines.insert(1000, inserted)
    assert re.search(message, both(lines).said)


def test_a_late_decimal_comma_applies_to_earlier_rows(both):
    assert (
        both(["loss", *["1.250"] * ROWS, "2,5", *["1.250"] * 100]).values
        == [1250] * ROWS + [2.5] + [1250] * 100
    )


def test_a_blank_far_down_an_aligned_table(both):
    lines = ["year   flow  stage", *["2001  120.5   1.25"] * ROWS]
    lines[1000] = "2001          1.75"
    assert both(lines, column="flow") == (
        [120.5] * (ROWS - 1),
        ": 1 missing value left out (line 1001); 1,499 read.",
    )
