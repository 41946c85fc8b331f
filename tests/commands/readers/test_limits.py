"""Past a limit comes a quick refusal, within a cap on memory and processor time."""

import gzip
import io
import resource

import openpyxl
import polars as pl
import pytest

from tests.support.packing import parquet, zipped

CLOSES = b"date,instrument,close\n"


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def far_cell():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(data)
    return data.getvalue()


def parquet_of(column, rows):
    data = io.BytesIO()
    pl.select(pl.repeat("x" * 2**16, rows).alias("instrument")).select(column).write_parquet(data)
    return data.getvalue()


NAME = pl.col("instrument")
UNPACKED = "file-too-large", {"is_unpacked": True, "mebibytes": 256}
FILES = {
    "Parquet of one text": (lambda: parquet_of(NAME.cast(pl.Categorical), 2**16), *UNPACKED),
    "nested Parquet": (
        lambda: parquet_of(pl.struct(NAME.cast(pl.Categorical)), 2**16),
        *UNPACKED,
    ),
    "gzip bomb": (
        lambda: gzip.compress(bytes(2**24)) * 200,
        "file-too-large",
        {"is_unpacked": True},
    ),
    "zip bomb": (lambda: zipped(bytes(2**27)), "file-too-large", {"is_unpacked": True}),
    "long line": (lambda: CLOSES + b"x" * 2**21, "line-too-long", {"line": 2}),
    "many columns": (
        lambda: b"date" + b",c" * 30_000 + b"\n2024-03-05",
        "table-too-large",
        {"columns": 20_000},
    ),
    "far cell": (far_cell, "table-too-large", {}),
    "many digits": (
        lambda: CLOSES + b"2024-03-05,A,1." + b"1" * 31,
        "number-too-long",
        {"whole": 18},
    ),
    "exponent": (lambda: CLOSES + b"2024-03-05,A,1e999999999", "number-too-long", {"whole": 18}),
    "JSON exponent": (
        lambda: b'{"date": "2024-03-05", "instrument": "A", "close": 1e999999999}',
        "number-too-long",
        {},
    ),
    "far date": (
        lambda: CLOSES + b"9999-12-31,A,1",
        "date-outside-years",
        {"first": 1800, "last": 2199},
    ),
    "JSON nesting": (lambda: b'{"date": ' + b"[" * 100_000, "json-invalid", {"line": 1}),
}
METHODOLOGIES = {
    "nested lists": (b"a = " + b"[" * 50_000, "toml-too-deep", {}),
    "dotted key": (b"a" + b".a" * 200_000 + b" = 1", "toml-too-deep", {}),
    "exponent": (b"start_level = 1e999999999", "invalid-value", {"subject": "start_level"}),
    "size": (b"#" * 2**21, "file-too-large", {"mebibytes": 1}),
}


def assert_refused(desk, line, code, details):
    result = desk.process(line, preexec_fn=capped)
    assert (result.status, "Traceback" in result.err) == (1, False)
    found = desk.fails(line).one(code)  # Now it is known to be safe without the cap.
    assert details.items() <= {"subject": found.subject, "line": found.line, **found.values}.items()
    assert str(found) in result.err


@pytest.mark.parametrize("case", FILES)
def test_a_file_past_a_limit(desk, case):
    make, code, details = FILES[case]
    desk.load("date,A\n2024-03-04,1")
    assert_refused(desk, f"import x {desk.file('large', make())}", code, details)


@pytest.mark.parametrize("case", METHODOLOGIES)
def test_a_methodology_past_a_limit(desk, case):
    content, code, details = METHODOLOGIES[case]
    assert_refused(desk, f"create {desk.file('large.toml', content)}", code, details)


def test_a_file_past_the_size_limit_is_not_read(desk):
    desk.load("date,A\n2024-03-04,1")
    with (desk.folder / "sparse.csv").open("wb") as file:
        file.truncate(2**30 + 1)
    assert_refused(desk, "import x sparse.csv", "file-too-large", {"mebibytes": 1024})


def test_the_pages_of_a_parquet_file_are_measured_before_they_are_unpacked(desk, monkeypatch):
    monkeypatch.setattr("commands.readers.limits.MOST_PARQUET_BYTES", 2**20)
    monkeypatch.setattr(pl, "scan_parquet", None)
    desk.load("date,A\n2024-03-04,1")
    data = parquet([["instrument"], *([f"{number:x>100000}"] for number in range(11))])
    assert desk.fails(f"import x {desk.file('large', data)}").has("file-too-large", mebibytes=1)
