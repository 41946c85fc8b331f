"""Reads a file of any size line by line: plain, packed, or from standard input."""

import gzip
import io
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from commands.readers import file_bytes, limits
from commands.readers.file_bytes import GZIP_MAGIC, STANDARD_INPUT, ZIP_MAGIC
from domain.diagnostics import problem
from domain.errors import Refused

_PEEKED_BYTES = 40


@contextmanager
def open_lines(path: str, member: str) -> Iterator[tuple[str, Iterator[tuple[int, bytes]]]]:
    """Yield the file's name, and its filled lines in UTF-8 with their numbers.

    Of a zip archive, that is the file whose name ends with `member`, or else the first.
    """
    name = "standard input" if path == STANDARD_INPUT else Path(path).name
    with ExitStack() as stack:
        with _reading_errors(path, name):
            given = sys.stdin.buffer if path == STANDARD_INPUT else None
            file, most = given or stack.enter_context(Path(path).open("rb")), None
            start = file.read(_PEEKED_BYTES)
            if start.startswith((GZIP_MAGIC, ZIP_MAGIC)):
                packed = stack.enter_context(_from_its_start(start, file))
                most = limits.most_unpacked_bytes(packed.seek(0, io.SEEK_END))
                with file_bytes.archive_errors():
                    name, file = _unpack(name, packed, member, most)
                    start = stack.enter_context(file).read(_PEEKED_BYTES)

        def lines() -> Iterator[tuple[int, bytes]]:
            with _reading_errors(path, name):
                yield from _filled_lines(_as_text(start, file, most))

        yield name, lines()


@contextmanager
def _reading_errors(path: str, name: str) -> Iterator[None]:
    try:
        with file_bytes.errors_in_file(name):
            yield
    except OSError as error:
        raise Refused.of("file-unreadable", path, error=error.strerror) from None


@contextmanager
def _from_its_start(start: bytes, file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Yield the whole file, or a copy of a pipe, since an archive must be measured and searched."""
    if file.seekable() and file.tell() == len(start):
        yield file
        return
    with tempfile.TemporaryFile() as copy:
        copy.write(start)
        shutil.copyfileobj(file, copy)
        yield copy


def _unpack(name: str, packed: IO[bytes], member: str, most: int) -> tuple[str, Any]:
    packed.seek(0)
    is_gzip = packed.read(len(GZIP_MAGIC)) == GZIP_MAGIC
    packed.seek(0)
    if is_gzip:
        return name, gzip.open(packed)
    archive = zipfile.ZipFile(packed)
    files = file_bytes.files_in(archive)
    chosen = next((each for each in files if each.filename.endswith(member)), files[0])
    if chosen.file_size > most:
        raise file_bytes.size_error(most, is_unpacked=True)
    return f"{name}/{chosen.filename}", archive.open(chosen)


class _Rejoined(io.RawIOBase):
    """A file with the start that was taken from it. `most` bounds one that is being unpacked."""

    def __init__(self, start: bytes, rest: IO[bytes], most: int | None) -> None:
        self._start, self._rest, self._most, self._count = io.BytesIO(start), rest, most, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._start.read(len(buffer)) or self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _read(self, size: int) -> bytes:
        if self._most is None:
            return self._rest.read(size)
        with file_bytes.archive_errors():
            data = self._rest.read(size)
        self._count += len(data)
        if self._count > self._most:
            raise file_bytes.size_error(self._most, is_unpacked=True)
        return data


def _as_text(start: bytes, rest: IO[bytes], most: int | None) -> IO[str]:
    file = io.BufferedReader(_Rejoined(start, rest, most), limits.LONGEST_LINE_BYTES)
    if encoding := file_bytes.detect_encoding(start):
        return io.TextIOWrapper(file, encoding, "replace")
    return io.TextIOWrapper(file, "utf-8-sig", "surrogateescape")


def _filled_lines(text: IO[str]) -> Iterator[tuple[int, bytes]]:
    """Yield the lines that are not blank. The first is a header, and so is short."""
    number, blanks, longest = 0, 0, limits.LONGEST_LINE_BYTES
    while line := _read_line(text, number := number + 1, longest):
        if not line.isspace():
            yield number, line
            blanks, longest = 0, limits.LONGEST_EVENT_BYTES
        elif (blanks := blanks + len(line)) > limits.LONGEST_LINE_BYTES:
            raise Refused(problem("too-many-blank-lines").at(line=number))


def _read_line(text: IO[str], number: int, longest: int) -> bytes:
    """Read a line. A long one waits on disk for its end, which a hostile one does not have."""
    with tempfile.SpooledTemporaryFile(limits.SMALL_BYTES) as line:
        while piece := text.readline(limits.LONGEST_LINE_BYTES):
            if "\0" in piece:
                raise Refused.of("file-not-text")
            line.write(_as_utf8(piece))
            if line.tell() > longest:
                raise Refused(problem("line-too-long", mebibytes=longest // 2**20).at(line=number))
            if piece.endswith("\n"):
                break
        line.seek(0)
        return line.read()


def _as_utf8(piece: str) -> bytes:
    try:
        return piece.encode()
    except UnicodeEncodeError:  # Windows has saved it again. The digests will tell if that is so.
        return piece.encode(errors="surrogateescape").decode("cp1252", "replace").encode()
