"""A caption is applied, prose that may be about the figures asks, and other prose passes."""

import pytest

from tests.support.advice import advised_options

DIVIDEND = "ex_date,ticker,kind,amount | 2024-03-05,A,dividend,2"
CLOSE = "date,ticker,close,volume | 2024-03-05,L,250,5"
CAP = "date,ticker,market_cap | 2024-03-05,A,3"
AS_WRITTEN = {
    DIVIDEND: "dividend A amount=2",
    CLOSE: "price L=250; volume L=5",
    CAP: "reference A market_cap=3",
}

CAPTIONS = {
    (DIVIDEND, "dividend A currency=USD amount=2"): [
        "All dividends are shown in US dollars unless otherwise stated.",
        "Please note that all amounts are in USD",
        "Acme plc dividend history (USD)",
        "Amounts in USD rounded to the nearest cent",
        "Amounts are in USD, fees are excluded",
        "Dividends May 2024 in USD",
        "Dividenden in USD je Aktie",
        "Your dividends in USD",
        "Dividends 2019-2024 USD",
        "Amounts before tax in USD",
        "Dividends (USD equivalent)",
        "Dividends, USD equivalent",
        "Dividends in USD terms",
    ],
    (DIVIDEND, "dividend A amount=0.02"): ["Dividends are expressed in cents"],
    (CLOSE, "price L=2.50; volume L=5"): [
        "FTSE 350 closing prices in pence as of 5 March 2024",
        "All prices are in pence. " + "This is no offer in USD or any other currency. " * 3,
    ],
    (CLOSE, "price L=2.50; volume L=5000"): ["Prices in pence and volumes in thousands"],
    (CLOSE, "price L=250; volume L=5000"): ["Volume in 1000"],
    (CAP, "reference A market_cap=300000000JPY"): [
        "Market cap in 100 million yen",
        "Unit: 100 million yen",
    ],
    (CAP, "reference A market_cap=3000000USD"): ["Top 100 companies by market cap (USD m)"],
}
PASSED_OVER = {
    DIVIDEND: [
        "Amounts are rounded to the nearest cent.",
        "Beträge auf volle Cent gerundet",
        "Fractions of a cent are dropped.",
        "Dividends of less than 5 cents are not shown",
        "Dividends are reinvested in the index in USD",
        "Holders may elect to receive the dividend in US dollars",
        "Shareholders can choose to be paid in sterling, or in US dollars (USD)",
        "ADR holders receive dividends in USD",
        "Dividends declared in USD have been converted at the ECB rate",
        "Dividends declared in USD have been converted into EUR",
        "The company reports in US dollars.",
        "Amounts in euros and cents",
        "Dividend yield 3.2%",
        "Dividends are credited on the payment date.",
        "Special dividends are announced in a separate file.",
        "The divisor will be adjusted on the ex-date",
        "Net dividends depend on your tax status",
        "Cancelled dividends are not included",
        "Legend: (e) estimated, (p) provisional",
    ],
    CLOSE: [
        "Total volume (millions),77.0",
        "Total volume (millions) 77.0",
        "Total volume 77.0 million",
        "Average daily volume in millions was 77",
        "Acme Price Return Index",
        "Change is measured against the previous close.",
        "* Official close. If there was no trade the previous close is shown.",
        "Prices are the average of bid and ask.",
        "Data is indicative and for information only",
        "Average price (pence),512.3",
        "Stocks with volume > 100 thousand shares",
        "Total Net Assets: $450.2 million",
        "Exchange rate: 1 GBP = 1.27 USD",
        "Trades cancelled by the exchange are excluded",
        "e = estimated; p = provisional",
        "Adjusted prices are available on request",
        "Acme Total Return Index - constituent closing prices",
        "The index was rebased to 100 in 2020",
    ],
    CAP: [
        "Stocks with market cap above USD 500 million",
        "Companies with a market cap of at least $1bn",
        "Total market cap: USD 100 million",
        'Market cap (USD bn),"1,234.5"',
    ],
}
QUESTIONED = {
    DIVIDEND: [
        "Dividends are paid in USD",
        "Amounts have been converted into USD",
        "Amounts in USD converted from GBP",
        "Some dividends are in cents",
        "For ADRs, dividends are in USD",
        "S&P Dividend Aristocrats (USD)",
        "Dividends are net of withholding tax",
    ],
    CLOSE: [
        "Prices in pence may be delayed",
        "Prices may be adjusted for splits",
        "Prices have been adjusted at the ex-date",
        "Prices exclude fees and are in pence",
        "Total Return Index (Gross Dividends)",
        "rebased to 100",
        "Closing prices - EUR equivalent",
        "Previous close",
        "If there was no trade the bid price is shown.",
        "Prices multiplied by 100",
        "Prices are divided by 100",
        "Prices have 2 implied decimals",
        "2020-01-01 = 100",
    ],
    CAP: ["Market cap USD 100 million"],
}


def each_of(titles):
    return [(key, title) for key, some in titles.items() for title in some]


@pytest.mark.parametrize(("case", "title"), each_of(CAPTIONS))
def test_a_caption_is_applied_with_a_note(offer, case, title):
    table, facts = case
    assert offer.facts(f"{title} | {table}") == facts
    applied = [*offer.noted("currency-from-title"), *offer.noted("scale-applied")]
    assert any(each.subject.startswith(title[:10]) for each in applied)


@pytest.mark.parametrize(("table", "title"), each_of(PASSED_OVER))
def test_what_is_about_something_else_changes_nothing(offer, table, title):
    assert offer.facts(f"{title} | {table}") == AS_WRITTEN[table]
    assert not offer.warnings


@pytest.mark.parametrize(("table", "title"), each_of(QUESTIONED))
def test_what_may_be_about_the_figures_is_asked_about(offer, table, title):
    lines = f"{title} | {table}"
    assert ("ignore-column", title) in advised_options(offer.refusal(lines))
    assert offer.facts(lines, ignore_columns=[title]) == AS_WRITTEN[table]


def test_a_footer_is_read_like_a_title(offer):
    assert offer.facts(f"{DIVIDEND} | Rounded to the nearest cent.") == "dividend A amount=2"
    assert offer.facts(f"{DIVIDEND} | Amounts are in cents.") == "dividend A amount=0.02"


def test_a_legend_is_about_the_rows_with_its_mark(offer):
    lines = "date,ticker,close,Flag | 2024-03-05,A,10,{} | e = estimated"
    assert offer.facts(lines.format("")) == "price A=10"
    found = offer.refusal(lines.format("e"), "status-not-final")
    assert (found.subject, found.values["cell"]) == ("Flag", "e")


def test_a_caption_of_one_instrument_is_not_applied_to_the_others(offer):
    lines = "Prices of P are in pence | date,ticker,close | 2024-03-05,P,250"
    assert offer.facts(lines) == "price P=250"
    found = offer.refusal(f"{lines} | 2024-03-05,L,250", "currency-mismatch").values
    assert (found["found"], found["expected"], found["is_certain"]) == ("GBX", "GBP", False)


def test_imported_levels_may_name_their_base(offer):
    lines = "Index levels, base 100 | date,level | 2024-03-01,99"
    assert offer.facts(lines, kind="history") == "history variant=GTR level=99"
