"""Looking through the ledger itself: its indices, their events and their rules."""

from collections.abc import Sequence
from typing import Any

from commands.runtime.arguments import Date, as_day, as_period
from commands.runtime.connection import Connection
from commands.runtime.parallel.index_patterns import takes_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import NotYetCreated, Revision, resolve_revision
from commands.runtime.rows import Rows
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.fact_kinds import instruments_of
from domain.facts import Change, Withdrawal
from domain.market.actions import ACTIONS
from domain.market.instruments import InstrumentRegister
from domain.rules.committees import normalise_name
from domain.rules.declarations import Redefinition
from domain.state.events import TOPICS, Creation, Event
from domain.values import flatten_keys
from eventstore.database import versions_of
from projections.outputs.event_log import EVENT_COLUMNS, EventStatuses, event_row
from projections.outputs.rules_in_force import rules_in_force
from projections.outputs.tabular import cell_text

INDEX_COLUMNS = ("index", "name", "start_date", "variants", "version", "retired")


def indices(connection: Connection, *, known_at: Revision = None) -> Rows:
    """List the ledger's indices. One that did not exist yet at `known_at` is left out."""
    store, rows = connection.store(), []
    redefinitions = versions_of(store.database, "redefinition")
    retirements = versions_of(store.database, "retirement")
    for index_id, head in store.database.heads().items():
        try:
            version, _ = resolve_revision(store, index_id, head, known_at, connection.clock(), [])
        except NotYetCreated:
            continue
        defined_in = max((v for v in redefinitions.get(index_id, ()) if v <= version), default=1)
        definition = store.event_at(index_id, defined_in).body
        assert isinstance(definition, Creation | Redefinition)
        rules, retired = definition.methodology, version in retirements.get(index_id, ()) or None
        variants = " ".join(variant.id for variant in rules.variants)
        rows.append((index_id, rules.name, rules.start_date, variants, version, retired))
    return Rows(INDEX_COLUMNS, rows)


@takes_pattern()
def log(
    connection: Connection,
    index: str,
    *,
    kinds: Sequence[str] = (),
    since: Date | None = None,
    through: Date | None = None,
    instrument: str | None = None,
    recorded_by: str | None = None,
    last: int | None = None,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """List the events in the order of recording. The period is that of their business dates.

    `status` says whether a later event replaced or withdrew the fact. A kind includes the
    withdrawals of such facts.
    """
    if last is not None and last < 1:
        raise Refused.of("invalid-last", last=int(last))
    if unknown := set(kinds) - {*TOPICS, "action"}:
        raise Refused.of("no-such-event-kind", min(unknown), known=[*TOPICS])
    topics = {*kinds, *(ACTIONS if "action" in kinds else ())}
    (first, end), statuses = as_period(since, through), EventStatuses()
    notes: list[Diagnostic] = []
    if instrument:
        with connection.reading(index, known_at) as opened:
            instrument = _resolve_instrument(opened.index.facts.register, instrument, notes)

    def is_wanted(event: Event) -> bool:
        day = event.body.day
        return (
            (not topics or not topics.isdisjoint((event.body.kind, statuses.withdrawn_by(event))))
            and (not (since or through) or (day is not None and first <= day <= end))
            and (not recorded_by or normalise_name(event.stamp.user) == normalise_name(recorded_by))
            and (not instrument or instrument in _instruments_in(event))
        )

    wanted: list[tuple[int, tuple[Any, ...]]] = []
    for event in connection.store().events(index, connection.head(index, known_at, notes)):
        statuses.follow(event)
        if is_wanted(event):
            wanted.append((event.originator_version, event_row(event)))
    rows = [(*row, statuses.status(version, instrument)) for version, row in wanted[-(last or 0) :]]
    return Rows((*EVENT_COLUMNS, "status"), rows, notes)


@takes_pattern()
def methodology(
    connection: Connection,
    index: str,
    *,
    date: Date | None = None,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """List every key of the version in force on a day; by default, of the newest version.

    `[governance]` is shown as it is in effect, which its dates alone do not decide.
    """
    with connection.reading(index, known_at) as opened:
        today = opened.today if known_at in (None, "now") else opened.index.recorded_on
        rules, notes = rules_in_force(opened.index, as_day(date) if date else None, today)
        opened.notes += notes
        keys = flatten_keys(rules.model_dump(mode="json", exclude_none=True))
        return opened.rows(("key", "value"), ((key, _as_text(value)) for key, value in keys))


def _resolve_instrument(register: InstrumentRegister, name: str, notes: list[Diagnostic]) -> str:
    """Return the instrument with that id, or else the last one to have that alias or ISIN."""
    if name in register:
        return name
    if aliases := [*register.aliases.get(name, ()), *register.isins.get(name, ())]:
        instrument: str = max(aliases, key=lambda alias: alias.span[1]).instrument
        notes.append(note("alias-resolved", name, instrument=instrument))
        return instrument
    notes.append(note("instrument-not-known", name))
    return name


def _instruments_in(event: Event) -> Sequence[str]:
    body = event.body
    if isinstance(body, Withdrawal):
        return body.names
    own = [getattr(body, "instrument", ""), getattr(body, "other", "")]
    return [*own, *instruments_of(body)] if isinstance(body, Change) else ()


def _as_text(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else cell_text(value)
