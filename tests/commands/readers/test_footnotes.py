"""What is said of some rows holds for those alone."""

import pytest

from tests.support.advice import advised_options

MARKED = "ticker,ex_date,dividend,Notes | A,2024-03-05,2,{} | U,2024-03-05,3,"
PLAIN = "ticker,ex_date,dividend | A,2024-03-05,2 | U,2024-03-05,3"
AS_WRITTEN = "dividend A amount=2; dividend U amount=3"
SPECIAL = "special-dividend A amount=2"


@pytest.mark.parametrize(
    ("mark", "footnote", "fact"),
    [
        ("*", "* Amount in cents", "dividend A amount=0.02"),
        ("*", "* paid in USD", "dividend A currency=USD amount=2"),
        ("(1)", "(1) in cents", "dividend A amount=0.02"),
        ("1", "1) per 10 shares", "dividend A amount=0.2"),
        ("C", "C = in cents", "dividend A amount=0.02"),
        ("S", "S = special dividend", SPECIAL),
        ("S", "R = regular; S = special", SPECIAL),
        ("†", "† One-off dividend", SPECIAL),
        ("a", "(a) Return of capital", "capital-return A amount=2"),
        ("", "S = special dividend", "dividend A amount=2"),
        ("", "* Special dividend", "dividend A amount=2"),
    ],
)
def test_a_footnote_is_about_the_rows_with_its_mark(offer, mark, footnote, fact):
    lines = f"{MARKED.format(mark)} | {footnote}"
    assert offer.facts(lines) == f"{fact}; dividend U amount=3"


def test_two_footnotes_in_a_line_have_a_mark_each(offer):
    lines = f"{MARKED.format('**')}* | * in GBP; ** in USD"
    assert offer.facts(lines) == (
        "dividend A currency=USD amount=2; dividend U currency=GBP amount=3"
    )


@pytest.mark.parametrize(
    "lines",
    [
        f"{PLAIN.replace('dividend', 'dividend*')} | * in cents",
        f"Dividends* | {PLAIN} | * in cents",
        f"{PLAIN} | * All amounts in cents",
        f"*** Amounts in cents *** | {PLAIN}",
        f"Dividends in US cents | {PLAIN.replace('A,2024-03-05', 'U,2024-03-06')}",
    ],
)
def test_a_mark_on_the_whole_table_holds_for_each_row(offer, lines):
    assert sorted(str(change.summary())[-11:] for change in offer.changes(lines)) == [
        "amount=0.02",
        "amount=0.03",
    ]


@pytest.mark.parametrize(
    "title",
    [
        "* Amount in cents",
        "US dividends in cents",
        "Dividends in cents for US stocks",
        "German dividends in cents",
        "LSE dividends in pence",
        "Dividends in pence (UK) or cents (US and Europe)",
        "Dividends in pence (UK), cents (US)",
        "Dividends in USD or EUR",
        "Dividends in USD or local currency",
        "Acme special dividend announcement",
        "Note: the last dividend is a special dividend.",
    ],
)
def test_what_does_not_show_its_rows_is_asked_about(offer, title):
    assert ("ignore-column", title) in advised_options(offer.refusal(f"{title} | {PLAIN}"))
    assert offer.facts(f"{title} | {PLAIN}", ignore_columns=[title]) == AS_WRITTEN


def test_a_market_asks_nothing_where_no_other_stock_could_be_misread(offer):
    closes = "UK prices in pence | date,ticker,close | 2024-03-05,L,250 | 2024-03-05,P,250"
    assert offer.facts(closes) == "price L=2.50 P=250"
    assert offer.facts("US dividends in cents | ticker,ex_date,dividend | U,2024-03-05,3") == (
        "dividend U amount=0.03"
    )


@pytest.mark.parametrize(
    ("title", "header", "options"),
    [
        ("Special Dividends 2024", "Dividend", {}),
        ("All dividends listed below are special dividends.", "Dividend", {}),
        ("Sonderdividenden", "Dividend", {}),
        ("", "Dividend (Special)", {}),
        ("", "Special Dividend", {"columns": {"dividend": "Special Dividend"}}),
    ],
)
def test_a_title_or_a_header_may_name_the_kind(offer, title, header, options):
    assert offer.facts(f"{title} | Ticker,Ex-Date,{header} | A,2024-03-05,2", **options) == SPECIAL
    assert not offer.warnings


@pytest.mark.parametrize(
    ("title", "warns"),
    [
        ("Ordinary and special dividends", True),
        ("Includes special dividends", True),
        ("Excluding special dividends", False),
        ("Special dividends are not included", False),
        ("Acme Special Dividend Fund", False),
    ],
)
def test_special_dividends_among_the_others_get_a_warning(offer, title, warns):
    assert offer.facts(f"{title} | {PLAIN}") == AS_WRITTEN
    assert [each.code for each in offer.warnings] == (["dividend-kind-ignored"] if warns else [])


def test_a_title_yields_to_kinds_that_tell_the_payments_apart(offer):
    lines = "Special dividends | ticker,ex_date,kind,amount | U,2024-03-05,dividend,3"
    offer.refusal(lines, "dividend-kind-unclear")
    both = offer.facts(f"{lines} | A,2024-03-05,special-dividend,2")
    assert sorted(both.split("; ")) == ["dividend U amount=3", SPECIAL]


def test_notes_are_not_offered_as_a_column_of_kinds(offer):
    refusal = offer.refusal(MARKED.format("includes a special dividend of 0.50"))
    assert refusal.code == "dividend-kind-in-column"
    assert advised_options(refusal) == [("ignore-column", "Notes")]


@pytest.mark.parametrize(
    "footer", ["London prices in pence; all others in local currency", "* UK prices are in GBX"]
)
def test_pence_of_one_market_leave_the_other_closes_alone(offer, footer):
    lines = f"date,ticker,close | 2024-03-05,A,51 | 2024-03-05,P,250 | {footer}"
    assert offer.facts(lines) == "price A=51 P=250"


def test_a_close_in_another_currency_is_not_advised_to_say_so_more_firmly(offer):
    lines = "date,ticker,close | 2024-03-05,U,84 | Prices have been converted to EUR"
    found = offer.refusal(lines, "currency-mismatch")
    assert [found.values[key] for key in ("found", "expected", "is_certain")] == [
        "EUR",
        "USD",
        False,
    ]
    assert found.values["remedy"].code == "currency-remedy-ignore"


@pytest.mark.parametrize("mark", ["*", " (1)", " 1)", "¹"])
def test_a_header_may_carry_a_mark(offer, mark):
    lines = f"Date,Ticker,Close{mark} | 2024-03-05,L,250 | {mark.strip()} in pence"
    assert offer.facts(lines) == "price L=2.50"


def test_a_starred_ticker_may_be_another_stock_and_gets_a_warning(offer):
    assert offer.facts(f"{PLAIN.replace('U,', 'U*,')} | * in cents") == "dividend A amount=2"
    assert [(w.subject, w.values["known"]) for w in offer.noted("look-alike")] == [("U*", "U")]


def test_rates_by_currency_are_not_taken_for_closes(offer):
    offer.refusal("Date,Currency,Rate | 2024-03-05,USD,0.9", "rates-pair-columns-missing")
