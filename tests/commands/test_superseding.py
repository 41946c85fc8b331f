"""Whatever supersedes a fact is reported."""

import pytest

from indexledger import Ledger, Refused
from tests.support.advice import follow
from tests.support.messages import Messages, message, raises_refusal
from tests.support.stories import PRICES, publish_three_days

REPLACING = "--replace --reason corrected"
AMEND = "record x amendment date=2024-03-07"
CLOSE = "price date=2024-03-05 instrument=A"


def rules(desk, table):
    rows = desk.rows("methodology x")
    return {r["key"].partition(".")[2]: r["value"] for r in rows if r["key"].startswith(table)}


@pytest.mark.parametrize("options", ["", REPLACING])
def test_a_second_amendment_adds_its_keys(desk, options):
    desk.load(PRICES)
    desk.ok(f"{AMEND} withholding.DE=0.10")
    desk.ok(f"{AMEND} withholding.FR=0.20 {options}")
    assert rules(desk, "withholding") == {"DE": "0.10", "FR": "0.20"}
    assert desk.rows(f"{AMEND} withholding.DE=0.1")[0]["events"] == "0"
    assert desk.rows("log x --kind amendment")[0]["status"].startswith("added to in")


def test_python_gives_an_amendment_as_tables_or_as_dotted_keys(desk):
    publish_three_days(desk, "governance.must_restate = true")
    day = {"date": "2024-03-07"}
    tables = {"withholding": {"DE": "0.10"}, "rounding": {"level": 3}, "withholding.FR": "0.20"}
    with Ledger("ledger.db", "ana") as ledger:
        ledger.record("x", "amendment", day | tables | {"variants": [{"id": "GTR", "name": "G"}]})
        ledger.what_if("x", facts=[("amendment", day | {"changes": {"rounding": {"level": 4}}})])
        with raises_refusal("invalid-value", "withholding.U.S..[key]", given="U.S."):
            ledger.record("x", "amendment", day | {"withholding": {"U.S.": "0.3"}})
        with raises_refusal("dotted-key-given-twice", "rounding.level"):
            ledger.record("x", "amendment", day | tables | {"rounding.level": 4})
        lift = day | {"governance": {"must_restate": False}}
        ledger.propose("x", facts=[("amendment", lift)], purpose="decision", reason="r")
        with pytest.raises(Refused) as refusal:
            ledger.record("x", "amendment", lift)
    follow(desk, Messages(refusal.value.diagnostics))
    assert rules(desk, "withholding") == {"DE": "0.10", "FR": "0.20"}
    assert desk.levels()[-1] == "115.000"


def test_another_value_for_a_key_replaces_that_key_alone(desk):
    desk.load(PRICES)
    desk.ok(f"{AMEND} withholding.DE=0.10 withholding.FR=0.20")
    assert desk.fails(f"{AMEND} withholding.DE=0.15").has("conflict")
    result = desk.ok(f"{AMEND} withholding.DE=0.15 {REPLACING}")
    assert result.has("key-changed", "withholding.DE", old="0.10", new="0.15")
    assert not result.has(("key-replaced", "key-changed"), "withholding.FR")
    assert desk.ok(f"{AMEND} withholding.DE=0.10").has("superseded-value-skipped")
    assert rules(desk, "withholding") == {"DE": "0.15", "FR": "0.20"}


def test_a_key_is_taken_out_of_an_amendment_by_a_proposal_too(desk):
    desk.load(PRICES)
    desk.ok(f"{AMEND} withholding.DE=0.10 withholding.FR=0.20")
    fact = "--fact 'amendment date=2024-03-07 unset=withholding.DE'"
    desk.ok(f"decision approve x {desk.propose(fact, purpose='decision')}", "ben")
    assert rules(desk, "withholding") == {"FR": "0.20"}
    desk.ok("verify")


def test_one_file_may_amend_a_date_twice_but_no_key(desk):
    twice = "[[amendments]]\ndate = 2024-03-07\nwithholding.{} = 0.{}\n" * 2
    assert desk.fails(f"load {desk.lay_out(PRICES, twice.format('DE', 1, 'DE', 2))}").has(
        "key-given-twice", "withholding.DE"
    )
    desk.load(PRICES, twice.format("DE", 1, "FR", 2))
    assert rules(desk, "withholding") == {"DE": "0.1", "FR": "0.2"}


@pytest.mark.parametrize(
    ("fact", "expected"),
    [
        (
            f"{CLOSE} close=90",
            message("fact-replaced", fact="close A of 2024-03-05", old=110, new=90),
        ),
        (f"{CLOSE} cancel=true", message("fact-withdrawn", fact="close A of 2024-03-05", old=110)),
        (
            "instrument instrument=A currency=EUR country=FR",
            message("key-changed", "country", old="DE", new="FR"),
        ),
        (
            "rebalance date=2024-03-04 members=A",
            message("key-changed", "B", old="a member", new=None),
        ),
        ("dividend ex_date=2024-03-27 instrument=A amount=3", "nothing-superseded"),
    ],
)
def test_replace_reports_what_it_superseded(desk, fact, expected):
    desk.load(PRICES)
    assert desk.ok(f"record x {fact} {REPLACING}").has(expected)


def test_the_log_marks_what_is_no_longer_in_force_under_any_filter(desk):
    desk.load(PRICES)
    desk.ok("record x split ex_date=2024-03-12 instrument=B ratio=2:1 ref=s", "ben")
    desk.ok(f"record x split instrument=B ref=s cancel=true {REPLACING}")
    withdrawn = desk.version()
    for only in ("--kind action", "--by ben", "--from 2024-03-12 --instrument B"):
        assert desk.rows(f"log x {only}")[0]["status"] == f"withdrawn in v{withdrawn}"
    assert desk.rows(f"log x --kind split --known-at v{withdrawn - 1}")[0]["status"] is None
    desk.ok(f"record x {CLOSE} close=90 {REPLACING}")
    day = "log x --from 2024-03-05 --to 2024-03-05"
    assert [row["status"] for row in desk.rows(day)] == [f"A replaced in v{withdrawn + 1}", None]
    assert desk.rows(f"{day} --instrument B")[0]["status"] is None


def test_the_log_marks_a_retracted_publication(desk):
    publish_three_days(desk).ok("publish x --through 2024-03-07")
    desk.ok(f"correction approve x {desk.propose('--retract-after 2024-03-05')}", "ben")
    first, second = (row["status"] for row in desk.rows("log x --kind publication"))
    assert first == f"the days after 2024-03-05 {second}" and second.startswith("retracted in")


@pytest.mark.parametrize("options", ["", REPLACING])
@pytest.mark.parametrize(
    "line", [f"record x {CLOSE} close=90", "import x 'from vendor/a.csv' --date-format %d/%m/%Y"]
)
def test_the_advised_correction_can_be_pasted(desk, line, options):
    publish_three_days(desk).file("from vendor/a.csv", "date,A,B\n05/03/2024,90,50")
    correction = follow(desk, desk.fails(f"{line} {options}")).out
    desk.ok(f"correction approve x {correction}", "ben")
    assert desk.levels()[1] == "95.00"


def test_an_amendment_is_shown_as_it_is_typed(desk):
    desk.load("date,A\n2024-03-04,100")
    desk.ok("record x amendment date=2024-03-05 rounding.level=3 cash=true")
    assert desk.rows("log x --kind amendment")[0]["summary"] == "rounding.level=3 cash=true"
    result = desk.fails("record x amendment date=2024-03-05 rounding.level=4")
    assert result.has(
        "conflict", recorded="'rounding.level=3 cash=true'", given="'rounding.level=4'"
    )
