"""The first stage reads, unpacks and decodes a file's bytes, from disk or standard input."""

import codecs
import gzip
import hashlib
import io
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from commands.readers import limits
from domain.diagnostics import Severity, problem
from domain.errors import Refused
from domain.facts import Source

STANDARD_INPUT = "-"
ZIP_MAGIC, GZIP_MAGIC = b"PK\x03\x04", b"\x1f\x8b"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What other code pages look like in Windows-1252: runs of accents, or symbols inside words.
_SYMBOL = r"[\xa1-\xac\xaf-\xb3\xb5\xb6\xb8-\xbf\xd7\xf7\u2020\u2021\u2030\ufffd]"
_NOT_WESTERN = re.compile(rf"[^\x00-\x7f\xa0]{{4}}|[A-Za-z]{_SYMBOL}[A-Za-z\xc0-\xff]")
_UTF8_ACCENT = re.compile(rb"[\xc2\xc3][\x80-\xbf]")


class Payload(NamedTuple):
    source: Source
    data: bytes

    @classmethod
    def from_bytes(cls, name: str, data: bytes) -> "Payload":
        return cls(Source(name=name, sha256=hashlib.sha256(data).hexdigest()), data)


def read_bytes(path: str | Path, most: int = limits.MOST_FILE_BYTES) -> Payload:
    name = "standard input" if path == STANDARD_INPUT else Path(path).name
    try:
        with errors_in_file(name):
            data = _read_path(path, most)
    except OSError as error:
        raise Refused.of("file-unreadable", str(path), error=error.strerror) from None
    return Payload.from_bytes(name, data)


def _read_path(path: str | Path, most: int) -> bytes:
    if path == STANDARD_INPUT:
        return read_at_most(sys.stdin.buffer, most)
    if (size := Path(path).stat().st_size) > most:
        raise size_error(most)
    with Path(path).open("rb") as file:
        return file.read(size) + read_at_most(file, most - size)  # A pipe has no size.


def unpack(payload: Payload) -> list[Payload]:
    """Return the files in an archive, or the payload itself. A workbook is one file."""
    source, data = payload
    most = unpack_limit(data)
    with errors_in_file(source.name), archive_errors():
        if data.startswith(GZIP_MAGIC):
            with gzip.open(io.BytesIO(data)) as packed:
                return [Payload(source, read_at_most(packed, most, is_unpacked=True))]
        if not data.startswith(ZIP_MAGIC) or is_workbook(data):
            return [payload]
        archive, payloads = open_zip(data), []
        for member in files_in(archive):
            inner = Source(name=f"{source.name}/{member.filename}", sha256=source.sha256)
            payloads.append(Payload(inner, archive.read(member)))
        return payloads


def files_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Return the archive's files, without the hidden ones that some systems add."""
    files = (member for member in archive.infolist() if not member.is_dir())
    if shown := [file for file in files if not re.search(r"(^|/)(\.|__MACOSX)", file.filename)]:
        return shown
    raise Refused.of("archive-empty")


def unpack_limit(packed: bytes) -> int:
    return min(limits.most_unpacked_bytes(len(packed)), limits.MOST_FILE_BYTES)


def is_workbook(data: bytes) -> bool:
    return data.startswith(ZIP_MAGIC) and b"xl/workbook.xml" in data


def open_zip(data: bytes) -> zipfile.ZipFile:
    """Open an archive within the limit. `zipfile` yields no more than an entry declares."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > unpack_limit(data):
        raise size_error(unpack_limit(data), is_unpacked=True)
    return archive


@contextmanager
def archive_errors() -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise Refused.of("archive-damaged", error=error) from None


def decode_file(name: str, data: bytes, encoding: str | None) -> bytes:
    with errors_in_file(name):
        return decode_text(data, encoding)[0]


def decode_text(data: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """Return the text with Unix line ends, and its encoding if that was not UTF-8."""
    encoding = encoding or detect_encoding(data) or _guess_code_page(data)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (UnicodeError, LookupError) as error:
            raise Refused.of("file-wrong-encoding", encoding, error=error) from None
    if b"\0" in data:
        raise Refused.of("file-not-text")
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, encoding


def detect_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:40:2], data[1:40:2]
    if len(odd) > 1 and (even.count(0) > len(even) / 2) != (odd.count(0) > len(odd) / 2):
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    return None


def _guess_code_page(data: bytes) -> str | None:
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        if _NOT_WESTERN.search(data.decode("cp1252", "replace")) or _UTF8_ACCENT.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise Refused(problem("file-not-utf8").at(line=line)) from None
        return "Windows-1252"
    return None


def check_line_length(data: bytes) -> None:
    start = 0
    while len(data) - start > limits.LONGEST_LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.LONGEST_LINE_BYTES + 1)
        if end < 0:
            line = data.count(b"\n", 0, start) + 1
            mebibytes = limits.LONGEST_LINE_BYTES // 2**20
            raise Refused(problem("line-too-long", mebibytes=mebibytes).at(line=line))
        start = end + 1


def read_at_most(file: IO[bytes] | gzip.GzipFile, most: int, is_unpacked: bool = False) -> bytes:
    data = io.BytesIO()
    while chunk := file.read(2**20):
        data.write(chunk)
        if data.tell() > most:
            raise size_error(most, is_unpacked)
    return data.getvalue()


def size_error(most: int, is_unpacked: bool = False) -> Refused:
    return Refused.of("file-too-large", mebibytes=most // 2**20, is_unpacked=is_unpacked)


@contextmanager
def errors_in_file(name: str) -> Iterator[None]:
    """Add the file's name to the errors of a refusal. The stages know only lines and cells."""
    try:
        yield
    except Refused as error:
        located = (d if d.severity is Severity.NOTE else d.at(name) for d in error.diagnostics)
        raise Refused(*located) from None
