"""A file that is read in batches gives what it gives when it is read whole."""

import datetime as dt

import pytest

from commands.readers import limits
from commands.readers.large_files import read_in_batches
from indexledger import ReadOptions

DAYS = [dt.date(2023, 12, 20) + dt.timedelta(n) for n in range(24)]
ROWS = [f"{day},{name},{n}.5,{n % 5 // 4}" for n, day in enumerate(DAYS, 1) for name in "AUZ"]
HEADER = "Closing prices\ndate,ticker,close,dividend"
FILES = {
    "by day": [HEADER, *ROWS],
    "by name": [HEADER, *sorted(ROWS, key=lambda row: row.split(",")[1])],
    "wide": ["date,A,L (GBp),Z", *(f"{day},{n}.5,{n}0.5,1.5" for n, day in enumerate(DAYS, 1))],
}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(limits, "BATCH_BYTES", 400)


def facts(entries):
    """Each with its line. A day that two batches share is one sheet all the same."""
    return sorted((repr(entry.change), list(entry.lines), entry.source) for entry in entries)


@pytest.mark.parametrize("layout", FILES)
def test_the_batches_give_the_same_facts_from_the_same_lines(offer, tmp_path, monkeypatch, layout):
    (file := tmp_path / "large.csv").write_text("\n".join(FILES[layout]))
    whole, notes = offer.entries(file), offer.notes
    assert read_in_batches(file, ReadOptions())
    monkeypatch.setattr(limits, "MOST_BYTES_AT_ONCE", 1)
    assert (facts(offer.entries(file)), offer.notes) == (facts(whole), notes)


@pytest.mark.parametrize("odd", ["Source: a vendor", "03/04/2024,A,1.5,0", "2024-03-04,A,1,5,0"])
def test_an_irregular_file_is_left_to_be_read_whole(tmp_path, odd):
    (file := tmp_path / "large.csv").write_text("\n".join([HEADER, *ROWS, odd]))
    assert read_in_batches(file, ReadOptions()) is None
