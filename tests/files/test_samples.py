import datetime
import io
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpbound import InputError, LpboundError, LpboundWarning, read_sample
from lpbound.base import limits
from lpbound.data.reader import text, workbook
from tests.seeded import seeded

VALUES = [1234.5, -2.25, 30.0]


@pytest.fixture
def read(tmp_path):
    def read(content, *args, **options):
        path = tmp_path / "sample"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sample(path, *args, **options).tolist()

    return read


def xlsx(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "1234.5\n-2.25\n30",
        "loss\r\r1234.5\r−2.25\r3e1\r",
        "Fire losses, 2024\n\nloss\n1234.5\n-2.25\n30\n",
        "loss\n1.234,5\n-2,25\n30\n",
        "1234,5\n-2,25\n30\n",
        "１２３４．５\n－２．２５\n３０\n",
        "loss\n1,234.50\n-2.25\n30.00\n",
        "Loss in EUR\n1 234,50 €\n-2,25 €\n30,00 €\n",
        'date,loss\n01/03/1980,"$1,234.50"\n01/04/1980,($2.25)\n,\n01/05/1980,$30\n',
        "sep=;\nDatum;Höhe\n1.3.1980;1.234,5\n2.3.1980;-2,25\n3.3.1980;30\n",
        "year\tloss\n1980\t1'234.5\n1980\t-2.25\n1983\t30\n",
        '"","x"\n"1",1234.5\n"5",-2.25\n"7",30\n',
        '"x"\n"1" 1234.5\n"2" -2.25\n"3" 30\n',
        "  1   1234.5\n  2   -2.25\n  3   30\n",
        "19800103,1234.5\n19800107,-2.25\n19800207,30\n",
        'note,loss\n"two\nlines",1234.5\n"a, b",-2.25\nc,30\n',
    ],
)
def test_each_spelling_gives_the_same_numbers(read, content):
    assert read(content) == VALUES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read("n;Höhe\r\n7;1234,5 €\r\n2;-2,25 €\r\n9;30 €\r\n".encode(encoding), "HÖHE") == VALUES


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("a,b\n1.5,2.5\n3.5,4.5\n", "--column.*'a', 'b'", {"column": "B"}, [2.5, 4.5]),
        ("1,5\n7,25\n", "--decimal.*--column", {"column": 2}, [5, 25]),
        ("1,5\n7,25\n", "--decimal.*--column", {"decimal": ","}, [1.5, 7.25]),
        ("x\n1,234\n5,678\n", "line 2.*--decimal", {"decimal": "."}, [1234, 5678]),
        ("x\n1,234\n5,678\n", "line 2.*--decimal", {"decimal": ","}, [1.234, 5.678]),
        ("x\n1.234\n987\n", "line 2.*--decimal", {"decimal": ","}, [1234, 987]),
        ("n,x\n1,a\n2,b\n3,c\n", "row numbers.*--column", {"column": "1"}, [1, 2, 3]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, message, options, expected):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no column of numbers"),
        ("x\n1.5\n\nabc\n2.5\n", "line 4: 'abc'"),
        ("1.5x\n2.5\n3.5\n", "line 1: '1.5x'"),
        ("k,x\na,about 1.5\nb,2.5\nc,3.5\n", "line 2: 'about 1.5'"),
        ("x\n1.5\n1e999\n", "line 3"),
        ("x\n1.5\n2,5\n", "line 3.*line 2"),
        ("x\n$1.5\n€2.5\n", "line 3.*in €"),
        ("k,x\na,1.5\nb,1,234.5\nc,2.5\n", "line 3 has 3 cells"),
        ("k,x\na,1.5\nb,2.5\nTotal,4\n", "line 4.*summary"),
        ('x,k\n1.5,"a\n2.5,b\n3.5,c\n', "line 2.*quotation"),
        (b"PK\x03\x04broken", "xlsx"),
    ],
)
def test_bad_content_is_located(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_rows_left_out_are_reported(read):
    with pytest.warns(LpboundWarning, match=r"2 missing values left out \(lines 2, 4\); 2 read"):
        assert read("k,x\na,NA\nb,1.5\nc,\nd,2.5\n") == [1.5, 2.5]
    with pytest.warns(LpboundWarning, match="line 1.*heading"):
        assert read("date,2024\n1/2/24,1.5\n1/3/24,2.5\n") == [1.5, 2.5]


def test_workbooks(read):
    rows = [["Title"], [], ["Date", "Loss"], *([datetime.date(1980, 1, 3), value] for value in VALUES)]
    assert read(xlsx(data=rows, notes=[["text"]])) == VALUES
    two = xlsx(data=rows, other=[[1.234], [5]])
    with pytest.raises(InputError, match="--sheet"):
        read(two)
    assert read(two, sheet="OTHER") == [1.234, 5]


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("x\n1.5\n".encode("utf-16"))))
    assert read_sample("-").tolist() == [1.5]


@pytest.mark.slow
@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), (" ", ".")])
def test_long_files_lose_no_digit_and_hide_no_fault(read, delimiter, mark):
    values = np.random.default_rng(0).lognormal(size=1200).tolist()
    content = f"k{delimiter}x\n" + "".join(f"a{delimiter}{v!r}\n".replace(".", mark) for v in values)
    assert read(content) == values
    for fault in ("a|oops", "a|inf", "a|1|5", "Total|9", '"a|1\nb|2\nc"|3'):
        with pytest.raises(InputError, match="line 1202"):
            read(content + fault.replace("|", delimiter))
    with pytest.warns(LpboundWarning, match="1 missing"):
        assert read(f"{content}a{delimiter}nan\n") == values


def test_a_late_thousands_separator_is_not_taken_for_a_decimal_point(read):
    with pytest.raises(InputError, match="--decimal"):
        read("x\n" + "987\n" * 1200 + "2.000\n")


@pytest.mark.parametrize(
    ("module", "limit"),
    [(limits, "SAMPLE_BYTES"), (text, "LINE_BYTES"), (limits, "UNPACKED_BYTES"), (workbook, "CELLS")],
)
def test_limits(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 4)
    with pytest.raises(InputError, match="limit of 4"):
        read(xlsx(data=[[1], [2], [3]]) if limit in ("UNPACKED_BYTES", "CELLS") else "1.234567\n")


TOKENS = [*'0123,.;\t\n\n\n\r "-+e$%()x#\0é²', "NA", "1.5", "1,234", "sep=;\n", "id"]


@seeded(400)
@given(
    content=st.binary(max_size=40)
    | st.lists(st.sampled_from(TOKENS), max_size=40).map(lambda t: "".join(t).encode()),
    column=st.sampled_from([None, None, "x", "2", "", 1]),
    decimal=st.sampled_from([None, ".", ","]),
    encoding=st.sampled_from([None, None, None, "utf-16", "hex", "unknown"]),
)
def test_only_our_errors_come_out(tmp_path_factory, content, column, decimal, encoding):
    path = tmp_path_factory.getbasetemp() / "fuzz"
    path.write_bytes(content)
    with warnings.catch_warnings(action="ignore", category=LpboundWarning):
        try:
            values = read_sample(path, column, decimal=decimal, encoding=encoding)
        except LpboundError:
            return
    assert values.ndim == 1 and values.size and np.isfinite(values).all()


@pytest.mark.parametrize("rows", [1, 2000])
@pytest.mark.parametrize("gap", ["", '""'])
def test_an_empty_row_of_a_single_column_is_counted(read, gap, rows):
    with pytest.warns(LpboundWarning, match="1 empty row between"):
        assert len(read("loss\n\n" + "1.5\n" * rows + f"{gap}\n2.5\n\n\n")) == rows + 1


@pytest.mark.parametrize("row", ["{}", "a,{}", "{};b;c", '"a,b",{}', "a {}", "a\t{}"])
@pytest.mark.parametrize("ending", ["", "\n", "\n" * 70_000], ids=len)
def test_a_file_of_many_blocks(read, row, ending):
    values = [n / 8 + 0.0625 for n in range(20_000)]
    assert list(read("\n".join(map(row.format, values)) + ending)) == values


def test_a_long_and_a_short_row_far_down_do_not_cancel(read):
    with pytest.raises(InputError, match="line 20002 has 3 cells"):
        read("k,x\n" + "a,1.5\n" * 20_000 + "a,1,5\n2.5\n" + "a,1.5\n" * 9)
