"""Files as vendors really send them. The expected value is what stands in the named column."""

import csv
import io
import zipfile
from decimal import Decimal

import pytest

from tests.support.advice import advised_options
from tests.support.places import outside

# The options; then the header of the close, the first row's date, and the rows above the data.
HISTORIES = {
    "alphavantage-daily-adjusted-AAPL": ("", "close", "1999-11-01", 1),
    "ariva-german-dates-blanks": ("", "Schlusskurs", "2000-01-05", 1),
    "ariva-wkn_723610_historic": ("", "Schlusskurs", "2020-01-16", 1),
    "bloomberg-PX_LAST-SPX": ("", "PX_LAST", "1927-12-30", 1),
    "investing-daily-AAPL": ("", "Price", "2024-12-31", 1),
    "investing-resaved-monthly-DJIA": ("--date-format %d/%m/%Y", "Price", "1990-01-01", 1),
    "nasdaq-HistoricalQuotes-AAPL": ("", "Close/Last", "2020-02-28", 1),
    "quandl-WIKI-AAPL": ("", "Close", "2017-11-07", 1),
    "stooq-polish-aapl_us_d": ("--column close=Zamkniecie", "Zamkniecie", "2015-01-02", 1),
    "tiingo-resaved-AAPL": ("", "close", "2005-01-03", 1),
    "yahoo-download-SIE.DE": ("", "Close", "2015-07-01", 1),
    "yahoo-pre2017-newest-first-IFX.DE": ("", "Close", "2013-11-14", 1),
    "yfinance-history-actions-4063.T": ("", "Close", "2023-04-14", 1),
    "yfinance-multiheader-6954.T": ("", "Close", "2024-03-28", 3),
}


def specimen(name):
    return outside(f"data/specimens/{name}.csv")


def cells_of(name):
    text = specimen(name).read_text("utf-8-sig")
    separator = ";" if name.startswith("ariva") else ","
    return list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))


def read(desk, name, options="", instruments=("A",)):
    desk.ok(f"create {desk.methodology('cash = true')}")
    desk.give("instrument,currency" + "".join(f"\n{each},USD" for each in instruments))
    return desk.ok(f"import x {specimen(name)} {options}")


@pytest.mark.parametrize("name", HISTORIES)
def test_a_price_history_gives_its_unadjusted_closes(desk, name):
    options, header, first_date, above = HISTORIES[name]
    instrument = "6954.T" if above > 1 else "A"
    read(desk, name, options if above > 1 else f"{options} --instrument A", [instrument])
    rows = cells_of(name)
    written = [row[rows[0].index(header)].strip("$").replace(",", ".") for row in rows[above:]]
    closes = desk.cells()
    assert closes[first_date, instrument] == written[0]
    assert list(closes.values()) in (written, written[::-1])


def test_the_resaved_file_has_ambiguous_dates(desk):
    desk.load("date,A\n2024-03-04,1")
    file = specimen("investing-resaved-monthly-DJIA")
    found = desk.fails(f"import x {file} --instrument A").diagnostics[0]
    assert found.code == "date-order-unclear"
    assert ("date-format", "%d/%m/%Y") in advised_options(found)


@pytest.mark.parametrize(
    ("name", "day", "volume"),
    [
        ("investing-daily-AAPL", "2024-12-31", "39480000"),
        ("ariva-wkn_723610_historic", "2020-01-16", "1596188"),
    ],
)
def test_volumes_are_counts_of_shares(desk, name, day, volume):
    read(desk, name, "--instrument A")
    assert desk.cells("volume")[day, "A"] == volume


def test_dividend_and_split_columns_become_actions_with_a_caveat(desk):
    read(desk, "yfinance-history-actions-4063.T", "--instrument A").one("yahoo-splits-count-twice")
    assert [(row["date"], row["summary"]) for row in desk.rows("log x --kind action")] == [
        ("2023-03-30", "A amount=55"),
        ("2023-03-30", "A new=5 old=1"),
    ]


def test_a_file_of_dividends_alone(desk):
    read(desk, "yfinance-dividends-AAPL", "--instrument A")
    assert [(each["ex_date"], each["amount"]) for each in desk.recorded("dividend")] == [
        (stamp[:10], amount) for stamp, amount in cells_of("yfinance-dividends-AAPL")[1:]
    ]


def test_a_wide_table_has_an_instrument_a_column(desk):
    header, *rows = cells_of("refinitiv-eikon-wide")
    read(desk, "refinitiv-eikon-wide", instruments=header[1:])
    assert desk.cells() == {
        (row[0], name): close
        for row in rows
        for name, close in zip(header[1:], row[1:], strict=True)
        if close
    }


def test_fund_holdings_give_members_and_weights_as_of_their_title(desk):
    weights = {row[0]: Decimal(row[5]) / 100 for row in cells_of("ishares-IWV_holdings")[10:]}
    read(desk, "ishares-IWV_holdings", instruments=weights)
    (composition,) = desk.recorded("rebalance")
    assert composition["date"] == "2025-05-21"
    fractions = (
        Decimal(w.split("/")[0]) / Decimal(w.split("/")[1]) for w in composition["weights"]
    )
    assert dict(zip(composition["members"], fractions, strict=True)) == weights


def test_the_ecbs_files_give_rates_per_euro(desk):
    read(desk, "ecb-eurofxref")
    assert desk.cells("rate")["2026-11-23", "EUR/USD"] == cells_of("ecb-eurofxref")[1][1]
    packed = outside("data/specimens/ecb-eurofxref-hist.zip")
    desk.ok(f"import x {packed}")
    with zipfile.ZipFile(packed) as archive:
        rows = list(csv.DictReader(io.StringIO(archive.read(archive.namelist()[0]).decode())))
    ours = desk.cells("rate")
    assert all(Decimal(ours[row["Date"], "EUR/JPY"]) == Decimal(row["JPY"]) for row in rows)
    assert (rows[0]["Date"], "EUR/CYP") not in ours
