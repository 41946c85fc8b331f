"""Inputs that break other tools."""

import datetime as dt

import pytest

from commands.runtime.write import calendar_upkeep
from tests.support.advice import advised_options
from tests.support.desk import Desk
from tests.support.stories import PRICES

CLOSES = "date,instrument,close\n"


@pytest.fixture
def begun(desk):
    desk.load("date,A,B\n2024-03-04,100,50")
    return desk


def refused(desk, content, options=""):
    return desk.fails(f"import x {desk.file('bad.csv', content)} {options}")


def test_an_id_is_always_text(desk):
    desk.load("date,NA,NULL,TRUE,0005,5\n2024-03-04,1,2,4,5,10")
    desk.give(CLOSES + "2024-03-05,NA,2\n2024-03-05,NULL,2\n2024-03-05,0005,10")
    assert sorted(desk.shares("2024-03-04")) == ["0005", "5", "NA", "NULL", "TRUE"]
    assert desk.levels() == ["100.00", "140.00"]


def test_a_repeated_row_is_one_fact_and_a_rival_names_both_lines(begun):
    rows = "2024-03-05,A,1\n2024-03-05,B,1\n2024-03-05,A,2"
    (rival,) = refused(begun, CLOSES + rows).diagnostics
    assert (rival.line, rival.values["first_line"]) == (4, 2)
    begun.give(CLOSES + "2024-03-05,A,101\n2024-03-05,A,101\n2024-03-06,A,101")
    assert list(begun.cells())[2:] == [("2024-03-05", "A"), ("2024-03-06", "A")]


def test_a_close_after_too_large_a_dividend_leaves_the_ledger_repairable(begun):
    begun.ok("record x dividend instrument=A ex_date=2024-03-07 amount=5")
    begun.give("date,A,B\n2024-03-06,4,50\n2024-03-07,4,50")
    assert str(begun.fails("levels x").one("payout-exceeds-price").values["paid"]) == "5"
    assert "pays out 5" in begun.rows("status x")[0]["missing"]
    begun.ok("verify")
    begun.ok("record x dividend instrument=A ex_date=2024-03-07 cancel=true --replace --reason r")
    assert begun.levels()[-1] == "52.00"


@pytest.mark.parametrize("close", ["0", "0.00", "-1", "NaN", "inf", "1e400", "1.2.3", "12%", "ten"])
def test_a_close_that_is_no_price_is_refused_with_its_line(begun, close):
    (found,) = refused(begun, f"{CLOSES}2024-03-05,B,1\n2024-03-05,A,{close}").diagnostics
    assert (found.file, found.line, found.subject) == ("bad.csv", 3, "close")


@pytest.mark.parametrize("close", ["", "null", "N/A", "-"])
def test_an_empty_cell_is_a_day_without_a_close(begun, close):
    begun.give(f"{CLOSES}2024-03-05,A,{close}\n2024-03-05,B,55")
    assert begun.levels() == ["100.00", "105.00"]


def test_bad_rows_are_listed_together_up_to_a_limit(begun):
    told = refused(begun, CLOSES + "2024-03-05,A,0\n" * 25)
    assert [each.line for each in told.diagnostics] == [*range(2, 22), None]
    assert told.one("more-left-out").values == {"count": 5}


def test_a_member_needs_a_close_at_a_rebalance_and_an_old_one_is_flagged(begun):
    begun.give("instrument,currency\nC,EUR")
    begun.give("date,A,B\n2024-03-06,100,50")
    begun.ok("record x rebalance date=2024-03-05 members=C")
    missing = begun.fails("levels x").diagnostics[0]
    assert (missing.code, missing.subject, str(missing.date)) == (
        "missing-price",
        "C",
        "2024-03-05",
    )
    begun.ok("record x price date=2024-03-01 instrument=C close=20")
    assert begun.ok("levels x").one("rebalanced-at-stale-close").subject == "C"
    assert begun.shares("2024-03-06") == {"C": "5.000000"}


def test_a_delisting_recorded_twice_counts_once(desk):
    desk.load(PRICES)
    for day in ("05", "05", "06"):
        desk.ok(f"record x delisting instrument=A ex_date=2024-03-{day}")
    assert desk.levels() == ["100.00", "100.00", "110.00", "112.00"]


def test_a_ticker_passes_to_another_company_on_its_date(begun):
    aliases = "alias,instrument,date,until\nTKR,A,,2024-03-05\nTKR,B,{},\nDE0007164600,B,,"
    assert refused(begun, aliases.format("2024-03-05")).one("alias-overlap").subject == "TKR"
    begun.give(aliases.format("2024-03-06"))
    begun.give(CLOSES + "2024-03-05,TKR,102\n2024-03-06,TKR,26")
    begun.give(
        "ex_date,instrument,kind,ratio\n2024-03-06,TKR,split,2:1\n2024-03-06,DE0007164600,split,2:1"
    )
    assert begun.levels() == ["100.00", "101.00", "103.00"]


def test_an_isin_names_its_instrument_and_its_check_digit_counts(begun):
    for content in ("instrument,currency,isin\nC,EUR,{}", "alias,instrument\n{},A"):
        invalid = refused(begun, content.format("DE0007164601")).one("invalid-value")
        assert "check digit" in invalid.values["cause"]
    begun.give("instrument,currency,isin\nC,EUR,DE0007164600")
    begun.give("date,ISIN,close\n2024-03-04,DE0007164600,7")
    assert begun.cells()["2024-03-04", "C"] == "7"


def test_a_time_stamp_gives_the_exchanges_own_date(begun):
    begun.give("instrument,currency,exchange\nT,JPY,XTKS")
    begun.give(CLOSES + "2023-04-14 00:00:00+09:00,T,1\n2023-04-16T23:30:00Z,T,2")
    assert list(begun.cells())[2:] == [("2023-04-14", "T"), ("2023-04-17", "T")]
    found = refused(begun, CLOSES + "2024-03-05T23:30:00Z,A,2").one("time-zone-needed")
    assert advised_options(found) == [("timezone", None)]


@pytest.mark.parametrize(
    ("content", "option", "cell"),
    [
        (CLOSES + "1/2/1990,A,5", "--date-format %d/%m/%Y", (("1990-02-01", "A"), "5")),
        ("date;instrument;close\n1990-02-01;A;1.234", "--decimal ,", (("1990-02-01", "A"), "1234")),
        (CLOSES + '1990-02-01,A,"1,234"', "--decimal .", (("1990-02-01", "A"), "1234")),
        ("date,close\n1990-02-01,5", "--instrument A", (("1990-02-01", "A"), "5")),
    ],
)
def test_what_the_file_does_not_settle_is_asked_for(begun, content, option, cell):
    assert option.split()[0][2:] in dict(advised_options(refused(begun, content).diagnostics[0]))
    begun.give(content, option)
    assert list(begun.cells().items())[-1] == cell


def test_a_change_in_a_calendar_package_moves_no_history(desk, monkeypatch):
    desk.load(PRICES, "calendar = 'XNYS'")
    before, known = desk.rows("levels x"), calendar_upkeep.spans_from_packages

    def updated(*stretch):
        holidays = {"holidays": (dt.date(2024, 3, 5),)}
        return tuple(span.model_copy(update=holidays) for span in known(*stretch))

    monkeypatch.setattr(calendar_upkeep, "spans_from_packages", updated)
    desk.give("date,A\n2024-03-08,100")
    assert desk.rows("levels x --no-cache --to 2024-03-07") == before
    desk.ok("record x closure calendar=XNYS date=2024-03-05")
    assert desk.rows("levels x --to 2024-03-07") == [before[0], *before[2:]]


def test_rows_of_unknown_instruments_are_left_out_aloud(begun):
    told = begun.give(CLOSES + "2024-03-05,A,101\n2024-03-05,Z,1").one(
        "rows-of-unknown-instruments"
    )
    assert (told.values["count"], told.values["names"]) == (1, ("Z",))


@pytest.mark.parametrize(
    ("row", "recorded"),
    [
        ("Stock Split;;2:1;", {"new": "2", "old": "1"}),
        ("Reverse Split;;1-for-3;", {"new": "1", "old": "3"}),
        ("SPLIT;;7,00000700001;", {"new": "7", "old": "1"}),
        ("Dividende;1,50 €;;26,375 %", {"amount": "1.50", "tax": "0.26375", "basis": "old"}),
    ],
)
def test_actions_are_read_as_people_spell_them(begun, row, recorded):
    begun.give(f"Ex-Tag;Symbol;Art;Betrag;Verhältnis;Steuer\n05.03.2024;A;{row}".encode("cp1252"))
    (action,) = begun.recorded("split") or begun.recorded("dividend")
    assert action == {"ex_date": "2024-03-05", "instrument": "A", **recorded}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_methodology_saved_on_windows_is_read(desk, encoding):
    text = (desk.folder / desk.methodology()).read_text().replace("Test", "Münchner")
    desk.ok(
        f"create {desk.file('w.toml', text.replace(chr(10), chr(13) + chr(10)).encode(encoding))}"
    )
    assert desk.rows("list")[0]["name"] == "Münchner Index"


def test_one_stray_byte_does_not_garble_a_utf8_file(begun):
    content = "instrument,currency,name\nC,EUR,Süd\nD,EUR,Caf".encode() + b"\xe9"
    assert refused(begun, content).one("file-not-utf8").line == 3


def test_a_name_that_nearly_matches_is_warned_of(begun):
    told = begun.give(CLOSES + "2024-03-05,a,101\n2024-03-05,B,51").one("look-alike")
    assert (told.severity, told.file, told.subject) == ("warning", "given.csv", "a")
    assert told.values == {"known": "A"}


def test_ticks_saved_by_a_german_spreadsheet_are_read(begun):
    ticks = "sep=;\r\ntime;instrument;price\r\n;;\r\n2024-03-05 10:00;A;1.100\r\n"
    ticks += "2024-03-05 10:00;A;110,5\r\n2024-03-05 10:00;B;5,5e1"
    result = begun.ok(f"live x {begun.file('ticks.csv', ticks.encode('utf-16'))}")
    assert (
        "line 4 is skipped: '1.100' does not show its decimal mark, nor does the file\n"
        in result.err
    )
    assert result.out.split()[-1] == "110.25"


def test_an_export_that_windows_has_saved_again_restores(begun):
    begun.ok("export x --out x.jsonl")
    text = (begun.folder / "x.jsonl").read_text().replace("\n", "\r\n")
    copy = Desk(begun.folder, "copy.db")
    copy.ok(f"restore {begun.file('saved.jsonl', text.encode('utf-16'))}")
    assert copy.heads() == begun.heads()


def test_a_reason_that_is_no_unicode_is_still_recorded(begun):
    begun.ok("record x signal date=2024-03-05 name=s value=1 --reason caf\udce9")
    assert begun.rows("log x --last 1")[0]["reason"] == "caf?"
    begun.ok("verify")


@pytest.mark.parametrize(
    ("content", "text", "advice"),
    [
        (
            CLOSES + "soon,A,1",
            "date 'soon' is not a date",
            "; name an unusual spelling with --date-format",
        ),
        (
            "date,instrument,close,unit\n2024-03-05,A,1,100",
            "unit '100' gives a scale, but not of what or which way",
            "; add --column 'divide_by=unit' or --column 'multiply_by=unit', "
            "or if that does not matter, add --ignore-column 'unit'",
        ),
    ],
)
def test_a_refusal_reads_as_a_place_a_statement_and_advice(begun, content, text, advice):
    told = refused(begun, content)
    assert told.diagnostics[0].text == text
    assert told.err == f"error: bad.csv, line 2: {text}{advice}\n"
