"""One table in many dialects: the same values come back, or a refusal, and never others."""

import csv
import datetime as dt
import gzip
import io
import json
import random
from decimal import Decimal

import pytest

from tests.support.desk import fresh_desk
from tests.support.effort import trials
from tests.support.packing import parquet, workbook, zipped

NAMES = ("A", "0005", "Müller AG")
HEADERS = [
    ("date", "instrument", "close"),
    ("DATUM", "Symbol", "Schlusskurs"),
    ("Date", "Ticker", "Close"),
]
DATES = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d/%m/%Y",
    "%Y%m%d",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%Y/%m/%d 00:00",
]
MARKS = [("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]
TABLES = trials(60, 1500)


def some_closes(dice):
    days = {
        dt.date(2024, 1, 1) + dt.timedelta(dice.randrange(360)) for _ in range(dice.randint(1, 6))
    }
    places = dice.choice([0, 2, 3, 3, 6])
    return {
        (day, name): Decimal(dice.randint(1, 10 ** dice.randint(3, 8))).scaleb(-places)
        for day in sorted(days)
        for name in NAMES
    }


def as_text(dice, closes):
    date, separator = dice.choice(DATES), dice.choice(",;\t|")
    thousands, mark = dice.choice(MARKS[: 2 if separator == "," and dice.random() < 0.8 else None])
    sign, pad = dice.choice(["{}", "{}", "€{}", "{} EUR"]), dice.choice(["{}", "{}", " {} "])

    def number(close):
        # Between commas, a lone dot is the decimal mark.
        if separator == "," and thousands == "." and close == close.to_integral_value():
            return f"{close:.2f}".replace(".", ",")
        return sign.format(f"{close:,f}".translate({ord(","): thousands, ord("."): mark}))

    header = dice.choice(HEADERS)
    rows = [header, *((f"{d:{date}}", name, number(close)) for (d, name), close in closes.items())]
    if dice.random() < 0.3:
        days = dict.fromkeys(day for day, _ in closes)
        rows = [
            (header[0], *NAMES),
            *((f"{d:{date}}", *(number(closes[d, n]) for n in NAMES)) for d in days),
        ]
    rows.insert(dice.randint(1, len(rows)), ())
    titles = [("Closing prices",), ()] * dice.randint(0, 1)
    footer = [("Source: an invented vendor",)] * dice.randint(0, 1)
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=separator,
        lineterminator=dice.choice(["\n", "\r\n"]),
        quoting=dice.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(map(pad.format, row) for row in (*titles, *rows, *footer))
    return text.getvalue().encode(dice.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_workbook(dice, closes):
    rows = ([*key, float(close)] for key, close in closes.items())
    return workbook([["Closing prices"], dice.choice(HEADERS), *rows])


def as_json_lines(dice, closes):
    rows = (
        {"date": str(d), "instrument": n, "close": dice.choice([float, str])(v)}
        for (d, n), v in closes.items()
    )
    return "\n".join(map(json.dumps, rows)).encode()


def as_parquet(dice, closes):
    kind = dice.choice([float, Decimal])
    return parquet([HEADERS[0], *((*key, kind(close)) for key, close in closes.items())])


def begin(desk):
    desk.ok(f"create {desk.methodology()}")
    desk.give("instrument,currency" + "".join(f"\n{name},EUR" for name in NAMES))


@pytest.mark.scaled
def test_a_table_in_a_random_dialect_reads_back_or_is_refused(count):
    refusals = 0
    for seed in range(TABLES):
        dice = random.Random(seed)
        closes = some_closes(dice)
        write = dice.choice([as_text] * 7 + [as_workbook, as_json_lines, as_parquet])
        data = dice.choice([bytes, bytes, gzip.compress, zipped])(write(dice, closes))
        with fresh_desk() as desk:
            begin(desk)
            result = desk.run(f"import x {desk.file('table', data)}")
            if result.status:
                assert {"date-order-unclear", "number-mark-unclear"} & {*result.codes}, seed
                refusals += 1
                continue
            read = {key: Decimal(close) for key, close in desk.cells().items()}
        assert read == {(str(day), name): close for (day, name), close in closes.items()}, seed
    assert refusals < TABLES / 4
    count("tables in random dialects", TABLES)


@pytest.mark.parametrize("dialect", [(",", "."), (";", ",")])
def test_a_large_file_on_standard_input_gives_the_same_closes(desk, dialect):
    separator, mark = dialect
    days = [dt.date(2000, 1, 1) + dt.timedelta(n) for n in range(6000)]
    closes = {(str(d), name): f"{n + 1}.25" for n, d in enumerate(days) for name in NAMES}
    rows = [HEADERS[0], *((*key, close.replace(".", mark)) for key, close in closes.items())]
    begin(desk)
    assert desk.process("import x -", given="\n".join(map(separator.join, rows))).status == 0
    assert desk.cells() == closes
