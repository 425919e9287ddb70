"""Compressed files, JSON, a workbook's formulas, and the formats that are only named."""

import bz2
import gzip
import io
import lzma
import pickle
import re
import tarfile
import zipfile

import numpy as np
import pytest

from lpbound.base import limits
from tests.files.test_samples import xlsx

TABLE = b"claim,paid\na,1.5\nb,2.75\n"
PAID = [1.5, 2.75]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def in_zip(content):
    return zipped({"README.txt": "Claims", "data/claims": content, "__MACOSX/data/._claims": "x"})


def in_tar(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        member = tarfile.TarInfo("claims")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def saved_by_numpy(save):
    buffer = io.BytesIO()
    save(buffer, np.array(PAID))
    return buffer.getvalue()


def edited(workbook, pattern, replacement):
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        return zipped({name: re.sub(pattern, replacement, archive.read(name)) for name in archive.namelist()})


PACKERS = [gzip.compress, bz2.compress, lzma.compress, in_zip, in_tar]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_file_is_read(outcome, pack):
    for content in (TABLE, TABLE.decode().encode("utf-16"), xlsx(data=[[1.5], [2.75]])):
        assert outcome(pack(content)) == (PAID, "")


@pytest.mark.parametrize("pack", PACKERS)
def test_the_unpacked_size_is_limited(outcome, monkeypatch, pack):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 20_000)
    assert "unpacks to more than the limit of 20,000" in outcome(pack(b"1.5\n" * 5001)).said


@pytest.mark.parametrize("pack", PACKERS)
def test_a_download_that_was_cut_short_is_refused(outcome, pack):
    assert "damaged" in outcome(pack(TABLE)[:-25]).said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": TABLE, "b.csv": TABLE}), "2 files, such as 'a.csv', 'b.csv'"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TABLE)))), "packed more than"),
        (saved_by_numpy(np.save), "NumPy"),
        (saved_by_numpy(np.savez), "NumPy"),
        (pickle.dumps(PAID), "pickle"),
        (b"CDF\x01\0\0\0\0", "netCDF"),
        (gzip.compress(b"X\n\0\0\0\3"), "R data"),
        (b"<!DOCTYPE html>\n<td>\n404\n</td>", "HTML"),
        (b"[1.5, 2.75, 3,]", "JSON, but is malformed"),
        (b'{"a": [[1]], "b": [[2]]}', "no single table"),
        (b"[Infinity, 1.5, 2.75]", "not a finite number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(outcome, content, message):
    values, said = outcome(content)
    assert values is None
    assert message in said


@pytest.mark.parametrize(
    "content",
    [
        "[\n  1.5,\n  2.75\n]\n",
        "// claims\n[1.5, 2.75]",
        '[{"claim": "a", "paid": 1.5}, {"claim": "b", "paid": "2.75"}]',
        '{"paid": 1.5}\n{"paid": 2.75}\n',
        '{"latitude": 52.5, "daily": {"time": ["Mon", "Tue"], "rain": [1.5, 2.75]}}',
        '{"count": 2, "results": [["a", 1.5], ["b", 2.75]]}',
        '{"paid": {"0": 1.5, "1": 2.75}}',
        "paid <- c(1.5, 2.75)\n",
    ],
)
def test_lists(outcome, content):
    assert outcome(content) == (PAID, "")


@pytest.mark.parametrize(
    "rows",
    [[["paid"], ["=2*3"], [1.5]], [["=2*3"], [1.5]], [["id", "paid"], [1, "=2*3"]], [["paid"], ["=2*3"]]],
)
def test_a_formula_without_a_result_is_refused(outcome, rows):
    values, said = outcome(xlsx(data=rows))
    assert values is None
    assert "'=2*3' is a formula with no saved result" in said


def test_the_saved_result_of_a_formula(outcome):
    book = xlsx(data=[["claim", "paid"], ["a", 1.5], ["b", "=11/4"]])
    assert outcome(edited(book, rb"<v ?/>|<v></v>", b"<v>2.75</v>")) == (PAID, "")
    assert "no saved result" in outcome(edited(book, rb"<v ?/>|<v></v>", b"<v>0</v>")).said
    assert "1 missing value" in outcome(edited(book, rb'<c r="B3">', b'<c r="B3" t="str">')).said


def test_formulas_beside_the_values_are_mentioned(outcome):
    book = xlsx(data=[["paid", "double"], [1.5, "=A2*2"], [2.75, "=A3*2"]])
    assert "not 'double'" in outcome(book).said
    assert outcome(book, column="paid") == (PAID, "")


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, gzip.compress])
def test_every_stream_is_read_or_the_file_is_refused(outcome, pack):
    first, second = pack(b"1.5\n2.5\n"), pack(b"950.5\n")
    assert outcome(first + bytes(4) + second + bytes(8)).values == [1.5, 2.5, 950.5]
    for damaged in (second[:-6], b"?" + second[1:], second[:12] + b"????" + second[16:]):
        assert "damaged" in outcome(first + damaged).said
