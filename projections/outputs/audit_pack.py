"""The records of a period, sorted by the topics that a benchmark's auditor asks about."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator, Sequence

from domain.facts import Body, Change
from domain.governance.committee_subjects import is_discretionary
from domain.market.actions import Action, MembershipChange
from domain.market.quotes import Sheet
from domain.rules.compositions import Composition
from domain.state.acceptances import Acceptance
from domain.state.events import Event
from domain.state.index_state import IndexState
from domain.state.proposals import Vote
from domain.state.publications import Level, LevelStatement, Restatement, Retraction
from projections.calculation.replay import Replay
from projections.outputs.event_log import (
    EVENT_COLUMNS,
    PROPOSAL_COLUMNS,
    describe_body,
    event_row,
    proposal_row,
)
from projections.outputs.tabular import TableRows, csv_text
from projections.review.official_levels import shown_levels

STREAM_FILE = "stream.jsonl"

_PUBLICATION_COLUMNS = (
    *("version", "recorded_at", "user", "kind", *Level._fields),
    *("official", "calculator", "proposal", "ended_in", "ended_by"),
)
_JUDGEMENT_KINDS = (
    *("determined-price", "removal", "closure", "amendment", "disruption", "termination"),
    *("committee", "signer", "acceptance", "proposal", "vote", "resolution", "restatement"),
    *("proposal-withdrawal", "retraction", "redefinition", "retirement"),
)
_README = """Audit pack of {index.id}, {first} to {last}
As known at v{index.version}, head {index.head}

methodology.json  Every version of the methodology, with the day from which it applies.
inputs.csv        Each input of the period, and the undated ones: who gave it, when, from what file.
judgements.csv    Each use of discretion, with who and why.
decisions.csv     Corrections and committee decisions, with every vote.
set-aside.csv     Inputs that were replaced or withdrawn, and data warnings let pass, with reasons.
selections.csv    Each candidate of each selection, and why it is in or out.
publications.csv  Each level as published or restated, and the event that ended its being official.
                  A retraction names the last day kept. A level of the kind left-as-published is
                  what a correction would have given, and was never official.
levels.csv        The levels that count at this version.
stream.jsonl      The whole stream, from which all of the above follows.

To replay it on any machine:
    indexledger --ledger audit.db restore THIS-FILE.zip
    indexledger --ledger audit.db verify {index.id} --head {index.head}
    indexledger --ledger audit.db levels {index.id}

The pack follows the list of records in Article 8 of Regulation (EU) 2016/1011. It is no statement
of legal compliance, and it holds no complaints, calls or messages, which the ledger never sees.
"""


def audit_files(
    index: IndexState, replay: Replay, events: Iterable[Event], first: dt.date, last: dt.date
) -> Iterator[tuple[str, str]]:
    """Yield pieces of text, each with the file that it goes on. Together they may be gigabytes."""
    since = max(first, index.facts.original.start_date)
    through = min(last, index.facts.newest_close or last)
    yield "README.txt", _README.format(index=index, first=since, last=through)
    versions = [
        {"from": str(max(day, rules.start_date))} | rules.model_dump(mode="json", exclude_none=True)
        for day, rules in index.facts.versions
    ]
    yield "methodology.json", json.dumps(versions, indent=2)
    levels = ((*level, status) for level, status in shown_levels(index, replay, first, last)[0])
    tables: dict[str, TableRows] = {
        "inputs": [EVENT_COLUMNS],
        "judgements": [EVENT_COLUMNS],
        "decisions": [PROPOSAL_COLUMNS, *map(proposal_row, index.proposals.values())],
        "set-aside": [("version", "recorded_at", "user", "input", "instead", "reason", "proposal")],
        "selections": [("version", "selection_day", "date", "instrument", "selected", "reason")],
        "publications": [_PUBLICATION_COLUMNS],
        "levels": [(*Level._fields, "status"), *levels],
    }
    yield from ((f"{table}.csv", csv_text(rows)) for table, rows in tables.items())
    facts = IndexState(index.id).facts
    for event in events:
        body = event.body
        superseded = facts.apply(body, event.originator_version) if isinstance(body, Change) else []
        for table, row in _event_rows(event, superseded, first, last):
            yield f"{table}.csv", csv_text([row])
        yield "publications.csv", csv_text(_publication_rows(index, event, first, last))


def _publication_rows(
    index: IndexState, event: Event, first: dt.date, last: dt.date
) -> Iterator[Sequence[object]]:
    body, version, proposal = event.body, event.originator_version, event.stamp.proposal
    who = version, event.recorded_at, event.stamp.user
    if isinstance(body, Retraction) and body.date < last:
        yield *who, body.kind, body.date, None, None, None, None, None, proposal, None, None
    if not isinstance(body, LevelStatement):
        return
    is_official = not isinstance(body, Restatement) or body.official
    kind = body.kind if is_official else "left-as-published"
    for level in body.levels:
        if first <= level.date <= last:
            entry = index.official_history.level((level.date, level.variant))
            end = entry.after(version) if entry and is_official else None
            ended = (end.version, end.kind) if end else (None, None)
            yield *who, kind, *level, is_official, body.calculator, proposal, *ended


def _event_rows(
    event: Event, superseded: Sequence[Change], first: dt.date, last: dt.date
) -> Iterator[tuple[str, Sequence[object]]]:
    body, stamp = event.body, event.stamp
    who = event.originator_version, event.recorded_at, stamp.user

    def is_in_period(day: dt.date | None) -> bool:
        return day is None or first <= day <= last

    if isinstance(body, Acceptance | Vote):
        outcome = "accepted" if isinstance(body, Acceptance) else "shown to the voter"
        proposal = body.proposal if isinstance(body, Vote) else None
        for day, text in body.warnings or ():
            if is_in_period(day):
                warning = f"warning of {day}: {text}"
                yield "set-aside", (*who, warning, outcome, stamp.reason, proposal)
    for old in superseded:
        if is_in_period(old.day) or is_in_period(body.day):
            replaced = describe_body(old), describe_body(body)
            yield "set-aside", (*who, *replaced, stamp.reason, stamp.proposal)
    if _is_judgement(body) and (is_in_period(body.day) or not isinstance(body, Change)):
        yield "judgements", event_row(event)
    if isinstance(body, Change) and is_in_period(body.day):
        row = list(event_row(event))
        if isinstance(body, Sheet):
            row[EVENT_COLUMNS.index("summary")] = " ".join(map("=".join, body.cells().items()))
        yield "inputs", row
    if isinstance(body, Composition) and body.selection and is_in_period(body.date):
        for each in body.selection.candidates:
            yield "selections", (who[0], body.selection_date, body.date, *dict(each).values())


def _is_judgement(body: Body) -> bool:
    if isinstance(body, Composition | MembershipChange):
        return is_discretionary(body)
    has_own_treatment = isinstance(body, Action) and bool(getattr(body, "treatment", None))
    return has_own_treatment or body.kind in _JUDGEMENT_KINDS
