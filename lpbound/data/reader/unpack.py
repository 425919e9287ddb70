"""The content of a compressed file, and a name for each format that is not read."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any, cast

from lpbound.base import limits
from lpbound.base.errors import InputError
from lpbound.base.storage import drain

ZIP = b"PK\x03\x04"  # how a zip archive or an xlsx workbook begins
_LAYERS = 3  # enough for a compressed file in a compressed tar archive
_NAMES_SHOWN = 8  # of an archive's members, in a message
_GZIP = rb"\x1f\x8b"
# How each other kind of compressed file begins, and what unpacks one stream of it.
_COMPRESSIONS: dict[bytes, Callable[[], Any]] = {
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2Decompressor,
    rb"\xfd7zXZ\0": lzma.LZMADecompressor,
}
_PIECE_BYTES = 1 << 16  # of a compressed file, that are unpacked at a time
_NO_PADDING = re.compile(rb"[^\0]")
_TAR = re.compile(rb".{257}ustar(\0|  \0)", re.DOTALL)  # how a tar archive begins
# RuntimeError stands for a password, or a method of compression that Python lacks.
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError)
_DAMAGE_BY_FORMAT = (zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_DESCRIPTION = re.compile(r"\..*|(read_?me|licen[cs]e)\b.*", re.IGNORECASE)  # a member with no data

_SAVE = "Save the table as CSV or xlsx."
_EXTRACT = "Unpack it first."
_LOAD = "Load it with {} and pass the column to Tail.from_data, or save it as CSV."
# How a file begins, what it is, and what to do.
_OTHER_FORMATS = (
    (rb"PAR1[\0-\x1f]", "a Parquet file", _LOAD.format("pandas.read_parquet")),
    (rb"ARROW1\0|FEA1\0", "an Arrow or Feather file", _LOAD.format("pandas.read_feather")),
    (rb"ORC[\0-\x08\n\x11].*\0", "an ORC file", _LOAD.format("pandas.read_orc")),
    (rb"Obj\x01", "an Avro file", _SAVE),
    (rb"\x89HDF\r\n", "an HDF5 or netCDF-4 file", _LOAD.format("h5py or xarray")),
    (rb"CDF[\x01\x02\x05]", "a netCDF file", _LOAD.format("xarray")),
    (rb"GRIB.{3}[\x01\x02]", "a GRIB file", _LOAD.format("xarray")),
    (rb"\x93NUMPY", "a NumPy file", _LOAD.format("numpy.load")),
    (rb"\x80[\x02-\x05]", "a Python pickle", _SAVE),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _LOAD.format("scipy.io.loadmat")),
    (rb"RD[ABX][23]\n|X\n\0\0\0", "an R data file", "Save the table from R with write.csv."),
    (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "a Stata file", _LOAD.format("pandas.read_stata")),
    (rb"\$FL[23]@", "an SPSS file", _LOAD.format("pandas.read_spss")),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _LOAD.format("pandas.read_sas")),
    (rb"SQLite format 3\0", "an SQLite database", _SAVE),
    (rb"%PDF-", "a PDF document", _SAVE),
    (rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*", "a picture", _SAVE),
    (rb"\xd0\xcf\x11\xe0", "an old xls workbook, or has a password", "Save it as plain xlsx or CSV."),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _EXTRACT),
    (rb"\x04\x22\x4d\x18", "an LZ4 file", _EXTRACT),
    (rb"\x1f\x9d", "a .Z file", _EXTRACT),
    (rb"7z\xbc\xaf", "a 7z archive", _EXTRACT),
    (rb"Rar!\x1a", "a RAR archive", _EXTRACT),
    (rb"PK\x05\x06", "an empty zip archive", _SAVE),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)", "an HTML or XML document", _SAVE),
)
_SIGNATURE_BYTES = 512  # a format is told from so much of a file
# Formats that are zip archives inside, by a member that gives them away.
_ZIPPED_FORMATS = {
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary xlsb workbook",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers file",
}


def unpack(data: bytes) -> bytes:
    """The text or the xlsx workbook in a file, without the compression around it."""
    for _ in range(_LAYERS + 1):
        try:
            inner = _inner(data)
        except InputError:
            raise
        except _DAMAGE + _DAMAGE_BY_FORMAT as error:
            kind = "zip archive or xlsx workbook" if data.startswith(ZIP) else "compressed file"
            raise InputError(f"it is a {kind} that is damaged or has a password ({error}).") from error
        if inner is None:
            _refuse_other_format(data)
            return data
        data = inner
    raise InputError(f"it is packed more than {_LAYERS} times over. {_EXTRACT}")


def _inner(data: bytes) -> bytes | None:
    """What one layer of packing holds, or None if there is no such layer."""
    if re.match(_GZIP, data):
        return _within_limit(gzip.open(io.BytesIO(data)))
    for signature, decompressor in _COMPRESSIONS.items():
        if re.match(signature, data):
            return _every_stream(data, decompressor)
    if data.startswith(ZIP):
        return _from_zip(data)
    if _TAR.match(data):
        with tarfile.open(fileobj=io.BytesIO(data)) as archive:
            member = archive.extractfile(_only_file([each.name for each in archive if each.isfile()]))
            assert member is not None
            return _within_limit(member)
    return None


def _every_stream(data: bytes, decompressor: Callable[[], Any]) -> bytes:
    """`bz2.open` and `lzma.open` would stop in silence at a later stream that is damaged, or that follows padding."""
    unpacked, position = io.BytesIO(), 0
    while start := _NO_PADDING.search(data, position):
        stream, position = decompressor(), start.start()
        while not stream.eof:
            piece = data[position : position + _PIECE_BYTES]
            if not piece:
                raise EOFError("it ends inside a stream")
            unpacked.write(stream.decompress(piece, _limit() + 1 - unpacked.tell()))
            position += len(piece)
            if unpacked.tell() > _limit():
                raise _too_large()
        position -= len(stream.unused_data)
    return unpacked.getvalue()


def _from_zip(data: bytes) -> bytes | None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        for member, kind in _ZIPPED_FORMATS.items():
            if member in names:
                raise InputError(f"it is {kind}. {_SAVE}")
        if "[Content_Types].xml" in names:
            return None
        return _within_limit(archive.open(_only_file(names)))


def _only_file(names: list[str]) -> str:
    """The one member of an archive that is neither hidden nor a description of it."""
    files = [name for name in names if not _DESCRIPTION.fullmatch(PurePosixPath(name).name)]
    if not files:
        raise InputError("it is an archive with no file of data in it.")
    if len(files) > 1:
        listed = ", ".join(map(repr, files[:_NAMES_SHOWN]))
        raise InputError(
            f"it is an archive of {len(files):,} files, such as {listed}. Unpack the one to read."
        )
    return files[0]


def _within_limit(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    with stream:
        return drain(cast(IO[bytes], stream), _limit(), _too_large())


def _limit() -> int:
    return min(limits.UNPACKED_BYTES, limits.SAMPLE_BYTES)


def _too_large() -> InputError:
    return InputError(f"it unpacks to more than the limit of {_limit():,} bytes. {_EXTRACT}")


def _refuse_other_format(data: bytes) -> None:
    for signature, kind, advice in _OTHER_FORMATS:
        if re.match(signature, data[:_SIGNATURE_BYTES], re.DOTALL):
            raise InputError(f"it is {kind}. {advice}")
