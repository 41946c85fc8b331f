"""What a program gets of a message: its code and values, and advice that it can spell itself."""

import datetime as dt
import pickle
from decimal import Decimal

import pytest

from indexledger import Advice, Incomplete, Ledger, Refused, Rows, Severity

TUESDAY = dt.date(2024, 3, 5)
PRICES = "date,A,B\n2024-03-04,100,50\n2024-03-05,10,51"
CLOSE = {"date": TUESDAY, "instrument": "B", "close": "52"}


@pytest.fixture
def ledger(desk):
    desk.load(PRICES)
    with Ledger(desk.ledger, user="ana") as ledger:
        yield ledger


def refusal(use_case, *arguments, **options):
    with pytest.raises(Refused) as raised:
        use_case(*arguments, **options)
    return raised.value


def test_refusals_are_told_apart_by_their_codes(ledger):
    assert refusal(ledger.levels, "y").code == "no-such-index"
    assert refusal(ledger.record, "x", "price", CLOSE).code == "conflict"
    assert refusal(ledger.publish, "x", TUESDAY).code == "open-warnings"


def test_a_conflict_gives_its_place_and_both_values(desk, ledger):
    file = desk.file("late.csv", "date,instrument,close\n2024-03-04,A,100\n2024-03-05,B,52")
    conflict = refusal(ledger.import_files, "x", file).diagnostics[0]
    assert (conflict.file, conflict.line, conflict.subject) == ("late.csv", 3, "B")
    assert (conflict.date, conflict.severity) == (TUESDAY, Severity.ERROR)
    assert (conflict.values["recorded"], conflict.values["given"]) == ("51", "52")


def test_a_data_warning_has_the_name_of_its_check(desk):
    rows = Ledger(desk.ledger, user="ana").load(desk.lay_out(PRICES))
    (found,) = (each for each in rows.diagnostics if each.severity != "note")
    assert (found.code, found.severity) == ("missing-split", Severity.NEEDS_ACCEPTANCE)
    assert (found.date, found.subject) == (TUESDAY, "A")
    assert (found.values["previous"], found.values["current"]) == (Decimal(100), Decimal(10))
    assert rows.notes == [str(each) for each in rows.diagnostics]
    assert str(found).startswith("warning: 2024-03-05: A goes from 100 to 10")


def test_among_several_indices_a_diagnostic_keeps_its_code_and_names_its_index(desk, ledger):
    desk.ok("load in --id y")
    ledger.record("y", "price", CLOSE, replace=True, reason="a late print")
    rows = ledger.record("*", "price", CLOSE)
    assert [each.indices for each in rows.diagnostics if each.code == "conflict"] == [("x",)]
    assert not rows.ok


def test_among_several_indices_a_data_warning_still_needs_acceptance(ledger):
    *causes, _ = ledger.publish("*", TUESDAY).diagnostics
    severities = [(each.code, each.severity) for each in causes]
    assert severities == [("missing-split", "needs-acceptance"), ("open-warnings", "error")]


@pytest.mark.parametrize("use_case", ["check", "status"])
@pytest.mark.parametrize(("index", "indices"), [("x", ()), ("*", ("x",))])
def test_what_cells_show_as_text_is_offered_as_findings(ledger, use_case, index, indices):
    (found,) = getattr(ledger, use_case)(index).findings
    assert (found.code, found.values["current"], found.indices) == ("missing-split", 10, indices)


def test_an_unknown_guideline_is_told_the_names_of_the_shipped_ones(desk):
    found = desk.fails("guidelines smart-car").one("no-such-guideline")
    assert found.values == {"known": tuple(row["guideline"] for row in desk.rows("guidelines"))}


def test_an_option_within_a_statement_is_named_in_words_when_advice_is_left_out(ledger):
    close = CLOSE | {"date": "2024-03-06"}
    rows = ledger.record("x", "price", close, replace=True, reason="a late print")
    (found,) = (each for each in rows.diagnostics if each.code == "nothing-superseded")
    assert "the option 'replace'" in found.text


def test_advice_is_data_that_each_edge_spells_or_leaves_out(ledger):
    ledger.publish("x", TUESDAY, accept="it did fall")
    error = refusal(ledger.record, "x", "price", CLOSE, replace=True, reason="a late print")
    (found,) = error.diagnostics
    fact = ("fact", "price date=2024-03-05 instrument=B close=52")
    assert found.advice == [Advice("correction propose", ("x",), (fact, ("reason", '"..."')))]
    assert str(error).endswith(
        f"indexledger correction propose x --fact '{fact[1]}' --reason \"...\""
    )
    assert error.render(lambda advice: f"<{advice.command}>").endswith(" <correction propose>")
    assert error.render(None) == found.text
    assert "propose" not in found.text


def test_the_command_line_spells_advice_for_the_ledger_that_was_named(desk):
    desk.ledger = "my ledger.db"
    desk.load(PRICES)
    advice = "INDEXLEDGER='my ledger.db' indexledger correction list x"
    assert advice in desk.refused("correction approve x c-00000000")


def test_a_users_text_is_never_read_as_a_template_or_a_command(ledger):
    name = "`publish {subject}` {known?a|b}"
    (found,) = refusal(ledger.levels, "x", variant=name).diagnostics
    assert name in str(found)
    assert found.advice == []


def test_a_refusal_crosses_to_another_process_whole(ledger):
    error = Incomplete.of("no-closes", "x")
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), copy.diagnostics, str(copy)) == (Incomplete, error.diagnostics, str(error))


def test_a_program_may_still_give_and_change_plain_text():
    error, rows = Refused("not {today}"), Rows(["a"], [[1]], ["first"])
    assert (str(error), error.args, error.code) == ("not {today}", ("not {today}",), "refused")
    rows.notes.append("second")
    assert rows.notes == ["first", "second"]
