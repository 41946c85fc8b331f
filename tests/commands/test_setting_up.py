"""Redefining an index before it is published, loading it again, and retiring it."""

import pytest

from indexledger import Ledger
from tests.support.advice import follow
from tests.support.stories import LEVELS, PRICES, publish_three_days

REPLACING = "--replace --reason 'a slip'"
TAXED = (
    '[withholding]\nDE = 0.25\nFR = 0.3\n[[variants]]\nid = "N"\ncurrency = "EUR"\nreturns = "net"'
)
DIVIDEND = "ex_date,instrument,kind,amount\n2024-03-05,A,dividend,20"
NO_TAX = "\n[[amendments]]\ndate = 2024-03-05\nwithholding.DE = 0"


def edit(desk, name, old, new):
    path = desk.folder / "in" / name
    path.write_text(path.read_text().replace(old, new))


def test_loading_an_edited_file_redefines_the_start_level_and_the_variants(desk):
    desk.load(PRICES)
    before = desk.version()
    edit(desk, "index.toml", "start_level = 100", "start_level = 1000")
    edit(desk, "index.toml", '"GTR"', '"TR"')
    assert desk.ok("load in").one("file-differs-from-ledger").values["keys"][0] == "start_level"
    assert desk.levels() == LEVELS
    desk.ok(f"load in {REPLACING}")
    assert desk.levels("--variant TR") == ["1000.00", "1050.00", "1150.00", "1150.00"]
    assert desk.rows("list")[0]["variants"] == "TR"
    assert desk.rows(f"list --known-at v{before}")[0]["variants"] == "GTR"
    assert desk.levels(f"--known-at v{before}") == LEVELS
    assert desk.rows("log x --kind creation")[0]["status"] == f"replaced in v{before + 1}"
    desk.ok("publish x --through 2024-03-07")
    desk.ok("verify")


def test_the_members_of_a_wrong_start_do_not_stay_as_a_rebalance(desk):
    desk.load(PRICES, start="2024-03-05")
    desk.ok(f"load {desk.lay_out(PRICES)} {REPLACING}")
    assert desk.levels() == LEVELS


@pytest.mark.parametrize("date", ["", "date=2024-03-04", "date=2024-03-05"])
def test_an_amendment_moves_the_start_with_its_members(desk, date):
    desk.load(PRICES, start="2024-03-05")
    assert desk.ok(f"record x amendment {date} start_date=2024-03-04").has(
        "start-composition-moved", to="2024-03-04"
    )
    assert desk.levels() == LEVELS
    desk.ok("verify")


def test_an_amendment_adds_changes_and_removes_variants(desk):
    desk.load(PRICES, fx="date,EUR/USD\n2024-03-04,1\n2024-03-07,2")
    desk.ok("record x amendment date=2024-03-04 variants.PR.currency=EUR variants.PR.returns=price")
    desk.ok("record x amendment variants.2.currency=USD")
    desk.ok("record x amendment date=2024-03-04 unset=variants.GTR")
    assert desk.levels() == [*LEVELS[:3], "230.00"]


def test_redefining_twice_leaves_nothing_behind(desk):
    desk.load(PRICES)
    line = "record x amendment variants.GTR.currency=EUR start_level="
    assert [desk.rows(line + n)[0]["events"] for n in ("10", "10", "20")] == ["1", "0", "1"]


def test_a_start_that_moves_back_by_years_gets_its_calendar(desk):
    desk.ok(f"create {desk.methodology('calendar = ' + repr('XETR'), start='2034-03-06')}")
    desk.ok(f"load {desk.lay_out(PRICES, 'calendar = ' + repr('XETR'))} {REPLACING}")
    assert desk.levels() == LEVELS


def test_a_later_date_does_not_redefine_the_start_unasked(desk):
    desk.load(PRICES)
    line = "record x amendment date=2024-03-06 start_level=10"
    assert desk.fails(line).advises("--replace")
    desk.ok(f"{line} {REPLACING}")
    assert desk.levels()[0] == "10.00"


def test_the_definition_is_fixed_once_it_is_published(desk):
    publish_three_days(desk)
    assert desk.fails(f"record x amendment start_level=10 {REPLACING}").has(
        "key-not-amendable", "start_level"
    )
    edit(desk, "index.toml", "start_level = 100", "start_level = 10")
    assert desk.fails(f"create in/index.toml {REPLACING}").has("definition-is-published")
    assert desk.ok(f"load in {REPLACING}").has("definition-is-fixed")
    assert desk.levels() == LEVELS


def test_load_advises_how_to_amend_a_published_rule(desk):
    publish_three_days(desk, "[rounding]\nlevel = 2")
    edit(desk, "index.toml", "level = 2", "level = 3")
    follow(desk, desk.ok("load in"))
    assert desk.levels()[2:] == ["115.00", "115.000"]
    assert not desk.ok("load in").has("file-differs-from-ledger")


def test_that_advice_spells_lists_and_whole_rules(desk):
    schedule = (
        "[schedule]\nmonths = [6]\nselection = {offset = -2}\nadjustment = {business_day = 'last'}"
    )
    publish_three_days(desk, f"{schedule}\n[withholding]\nDE = 0.1\nFR = 0.2")
    edit(desk, "index.toml", "business_day = 'last'", 'weekday = "friday", nth = 3')
    edit(desk, "index.toml", "[6]", "[6, 12]")
    edit(desk, "index.toml", "FR = 0.2", "")
    follow(desk, desk.ok("load in"))
    assert not desk.ok("load in").has("file-differs-from-ledger")


def test_load_records_an_amendment_that_was_added(desk):
    desk.load(PRICES, TAXED, actions=DIVIDEND)
    assert desk.shares("2024-03-05")["A"] == "0.588235"  # 50 / (100 - 15)
    desk.load(PRICES, TAXED + NO_TAX, actions=DIVIDEND)
    assert desk.shares("2024-03-05")["A"] == "0.625000"  # 50 / (100 - 20)
    assert desk.rows("load in")[0]["events"] == "0"


def test_an_amendment_that_left_the_file_stays_with_a_warning(desk):
    desk.load(PRICES, TAXED + NO_TAX, actions=DIVIDEND)
    edit(desk, "index.toml", "date = 2024-03-05", "date = 2024-03-06")
    result = desk.ok(f"load in {REPLACING}")
    follow(desk, result.one("file-lacks-fact"))
    assert desk.shares("2024-03-05")["A"] == "0.588235"


def test_an_added_amendment_of_a_published_day_is_sent_to_a_correction(desk):
    desk.load(PRICES, TAXED, actions=DIVIDEND)
    desk.ok("publish x --through 2024-03-06 --accept 'a large dividend'")
    desk.methodology(TAXED + NO_TAX)
    desk.ok(f"correction approve x {follow(desk, desk.fails('load in')).out}", "ben")
    assert desk.shares("2024-03-05")["A"] == "0.625000"
    assert desk.rows("load in")[0]["events"] == "0"


def test_load_names_the_data_that_it_does_not_read(desk):
    for name in ("dividends.csv", "prices-2024.xlsx", "README.txt", "chart.png"):
        desk.file(f"in/{name}", "x")
    assert desk.load(PRICES).has("files-not-read", files=["dividends.csv", "prices-2024.xlsx"])


def test_a_methodology_can_be_a_dict(desk):
    variant = {"id": "P", "currency": "EUR", "returns": "price"}
    rules = {"id": "x", "name": "X", "formula": "standard", "start_date": "2024-03-04"}
    with Ledger("ledger.db", user="ana") as ledger:
        ledger.create(rules | {"start_level": 100.5, "variants": [variant]})
    assert {"key": "start_level", "value": "100.5"} in desk.rows("methodology x")


def test_patterns_skip_a_retired_index_and_verify_does_not(desk):
    desk.load(PRICES)
    desk.ok("create in/index.toml --id x-trial")
    assert desk.run("publish 'x*' --through 2024-03-05").status == 1
    desk.ok("retire x-trial --reason 'made by mistake'")
    assert {row["index"] for row in desk.rows("publish 'x*' --through 2024-03-06")} == {"x"}
    assert [row["index"] for row in desk.rows("status")] == ["x"]
    assert [row["ready"] for row in desk.rows("status x,x-trial")] == ["yes", "retired"]
    assert [row["retired"] for row in desk.rows("list")] == [None, True]
    assert [row["index"] for row in desk.rows("verify")] == ["x", "x-trial"]
    follow(desk, desk.fails("record x-trial instrument instrument=A currency=EUR"))
    assert len(desk.rows("status")) == 2


def test_a_published_index_retires_only_after_its_end(desk):
    publish_three_days(desk).ok("record x termination date=2024-03-07")
    follow(desk, desk.fails("retire x --reason ended"))
    desk.ok("retire x --reason ended")
    assert desk.levels() == LEVELS


def test_a_live_index_is_told_how_to_end(desk):
    follow(desk, publish_three_days(desk).fails("retire x --reason ended"))
    desk.ok("retire x --reason ended")
    assert desk.fails("levels 'x*'").has("only-retired-indices")


def test_a_redefinition_of_the_start_needs_no_date_in_a_proposal_or_a_family(desk):
    desk.load("date,A\n2024-03-04,100")
    desk.ok("record 'x*' amendment start_level=300")
    assert desk.levels() == ["300.00"]
    decision = desk.propose("--fact 'amendment start_level=200'", purpose="decision")
    desk.ok(f"decision approve x {decision}", "ben")
    assert desk.levels() == ["200.00"]
