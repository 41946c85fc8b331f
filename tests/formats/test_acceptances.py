"""An accepted warning stays accepted, whatever its wording and whichever release stored it."""

from pathlib import Path

import pytest

from commands.archiving import restore
from commands.runtime.connection import Connection
from commands.runtime.end_of_day.readiness import PublishContext, check_readiness
from domain.messages import Wording
from indexledger import Severity

# Each was written by the release of its format, and ends with an accepted publication.
OLD_STREAMS = sorted((Path(__file__).parent / "accepted").iterdir())
JUMP = "date,A,B\n2024-03-04,100,50\n2024-03-05,10,\n2024-03-06,11,51"


@pytest.fixture
def reword(monkeypatch):
    def every_message():
        monkeypatch.setattr("domain.diagnostics.wording_of", lambda code: Wording(f"a new {code}"))

    return every_message


def accepted(desk):
    rows = desk.run("check x --from 2024-03-04 --format csv").out.splitlines()[1:]
    return {row.split(",")[1]: row.endswith("true") for row in rows}


@pytest.mark.parametrize("stream", OLD_STREAMS, ids=lambda file: file.name.partition(".")[0])
def test_what_an_earlier_release_accepted_stays_accepted_in_other_words(stream, reword):
    reword()
    with Connection(":memory:", "ana") as connection:
        index_id = restore(connection, stream)[0]["index"]
        now = connection.open(index_id)
        events = connection.store().events(index_id, now.head)
        *_, acceptance = (event for event in events if event.body.kind == "acceptance")
        then = connection.open(index_id, acceptance.command[0] - 1)
        context = PublishContext(then, then.replay(), acceptance.body.date)
        findings = check_readiness(context).findings
    were_open = [each for each in findings if each.severity is Severity.NEEDS_ACCEPTANCE]
    were_open = [each for each in were_open if each.code != "open-proposal"]  # New in format 3.
    assert len(were_open) == len(acceptance.body.warnings)
    assert all(map(now.index.acceptances.covers, were_open))


def test_an_acceptance_is_stored_by_key_and_survives_rewording(desk, reword):
    desk.load(JUMP)
    desk.ok("publish x --through 2024-03-06 --accept 'it did fall'")
    assert desk.recorded("acceptance")[0]["keys"] == [
        {"code": "missing-close", "date": "2024-03-05", "subject": "B"}
        | {"values": {"instruments": ["B"]}},
        {"code": "missing-split", "date": "2024-03-05", "subject": "A"}
        | {"values": {"previous": "100", "current": "10"}},
    ]
    reword()
    assert accepted(desk) == {"missing-close": True, "missing-split": True}


@pytest.mark.parametrize("stream", [None, "format-1-already-adjusted", "format-2-jump"])
def test_another_number_raises_the_question_again(desk, stream):
    if stream:
        desk.ok(f"restore {OLD_STREAMS[0].parent / stream}.jsonl.gz")
    else:
        desk.load(JUMP)
        desk.ok("publish x --through 2024-03-06 --accept 'it did fall'")
    moves = (row for row in desk.rows("check x --from 2024-03-04") if "goes from" in row["warning"])
    move = next(moves)
    close = f"price date={move['date']} instrument={move['instrument']} close=0.37"
    result = desk.ok(f"correction propose x --fact {close!r} --reason r")
    asked = [each for each in result.diagnostics if each.severity is Severity.NEEDS_ACCEPTANCE]
    assert (move["date"], move["instrument"]) in {(str(each.date), each.subject) for each in asked}
