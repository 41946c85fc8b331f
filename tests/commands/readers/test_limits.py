"""Past a limit comes a quick refusal, within a cap on memory and processor time."""

import gzip
import io
import resource

import openpyxl
import pytest

from tests.support.packing import zipped

CLOSES = b"date,instrument,close\n"


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def far_cell():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(data)
    return data.getvalue()


FILES = {
    "gzip bomb": (lambda: gzip.compress(bytes(2**24)) * 200, "unpacked, is larger than the limit"),
    "zip bomb": (lambda: zipped(bytes(2**27)), "unpacked, is larger than the limit"),
    "long line": (lambda: CLOSES + b"x" * 2**21, "line 2: longer than the limit"),
    "many columns": (lambda: b"date" + b",c" * 30_000 + b"\n2024-03-05", "limit of 20,000 columns"),
    "far cell": (far_cell, "past the limit"),
    "many digits": (lambda: CLOSES + b"2024-03-05,A,1." + b"1" * 31, "past the limit of 18 digits"),
    "exponent": (lambda: CLOSES + b"2024-03-05,A,1e999999999", "past the limit of 18 digits"),
    "JSON exponent": (
        lambda: b'{"date": "2024-03-05", "instrument": "A", "close": 1e999999999}',
        "past the limit",
    ),
    "far date": (lambda: CLOSES + b"9999-12-31,A,1", "outside the years 1800 to 2199"),
    "JSON nesting": (lambda: b'{"date": ' + b"[" * 100_000, "not one flat JSON object"),
}
METHODOLOGIES = {
    "nested lists": (b"a = " + b"[" * 50_000, "nests deeper than the limit"),
    "dotted key": (b"a" + b".a" * 200_000 + b" = 1", "nests deeper than the limit"),
    "exponent": (b"start_level = 1e999999999", "at most 18 digits"),
    "size": (b"#" * 2**21, "larger than the limit of 1 MiB"),
}


def assert_refused(desk, line, cause):
    result = desk.process(line, preexec_fn=capped)
    assert (result.status, "Traceback" in result.err) == (1, False)
    assert cause in result.err


@pytest.mark.parametrize("case", FILES)
def test_a_file_past_a_limit(desk, case):
    make, cause = FILES[case]
    desk.load("date,A\n2024-03-04,1")
    assert_refused(desk, f"import x {desk.file('large', make())}", cause)


@pytest.mark.parametrize("case", METHODOLOGIES)
def test_a_methodology_past_a_limit(desk, case):
    content, cause = METHODOLOGIES[case]
    assert_refused(desk, f"create {desk.file('large.toml', content)}", cause)


def test_a_file_past_the_size_limit_is_not_read(desk):
    desk.load("date,A\n2024-03-04,1")
    with (desk.folder / "sparse.csv").open("wb") as file:
        file.truncate(2**30 + 1)
    assert_refused(desk, "import x sparse.csv", "larger than the limit of 1024 MiB")
