"""What the log and the advice lead a user to."""

from tests.support.stories import PRICES


def test_advice_reaches_the_ledger_that_was_named(desk):
    desk.ledger = "my books.db"
    desk.load(PRICES)
    desk.ok("publish x --through 2024-03-05 --out daily")
    program = "INDEXLEDGER='my books.db' indexledger"
    split = "record x split instrument=A ratio=2:1 ex_date="
    assert f"{program} correction propose" in desk.refused(f"{split}2024-03-05")
    assert f"{program} files" in desk.ok(f"{split}2024-03-06").err
    assert f"{program} files" in desk.rows("status x")[0]["warnings"]


def test_the_log_of_a_kind_lists_its_withdrawals(desk):
    desk.load(PRICES, actions="ex_date,instrument,kind,amount\n2024-03-05,A,dividend,1")
    cancel = "instrument=A cancel=true --replace --reason slip"
    desk.ok(f"record x dividend ex_date=2024-03-05 amount=1 {cancel}")
    desk.ok(f"record x price date=2024-03-06 {cancel}")
    assert [row["kind"] for row in desk.rows("log x --kind dividend")] == ["dividend", "withdrawal"]
    assert [row["kind"] for row in desk.rows("log x --kind price")][-2:] == ["price", "withdrawal"]
    assert desk.rows("log x --kind split") == []


def test_the_log_takes_an_alias_and_reports_an_unknown_name(desk):
    desk.load(PRICES)
    desk.ok("record x alias alias=ALDER instrument=A date=2024-03-06")
    assert desk.rows("log x --instrument ALDER") == desk.rows("log x --instrument A") != []
    assert desk.ok("log x --instrument ADLER").has("instrument-not-known", "ADLER")


def test_a_withdrawn_fact_without_terms_is_only_named(desk):
    desk.load(PRICES)
    desk.ok("record x termination date=2024-03-06")
    result = desk.ok("record x termination date=2024-03-06 cancel=true --replace --reason no")
    assert result.has("fact-withdrawn", fact="termination of 2024-03-06", old=None)
