"""The connection to a ledger, which opens indices for reading and commits changes to them."""

import datetime as dt
import getpass
import os
import random
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

from commands.runtime import revisions
from commands.runtime.cache.checkpoints import Cache
from commands.runtime.cache.files import cache_folder
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.command_rules import check_command
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.facts import STATIC, Body, Source
from domain.index import Index
from domain.messages.advice import SpellAdvice, as_command_line
from domain.state.events import Stamp, storable_source, storable_text
from domain.state.publications import Level, Restatement
from eventstore.database import NO_HEAD, ConcurrencyConflict, Head, NoLedger
from eventstore.locations import is_postgres, open_store
from eventstore.store import EncodedCommand, Store, encode_command
from projections.calculation.replay import Checkpoints, Replay

MOST_ATTEMPTS = 200
MOST_EVENTS_WAITING = 100


@dataclass
class OpenIndex:
    """An index that one command has opened, with that command's user, time and notes."""

    index: Index
    cache: Cache
    user: str
    now: dt.datetime
    notes: list[Diagnostic] = field(default_factory=list)
    has_index: Callable[[str], bool] = field(default=lambda index_id: False)
    taken: set[tuple[str, str]] = field(default_factory=set)
    """The pairs of a file and a name in it whose rows the index took."""
    left_out: list[Diagnostic] = field(default_factory=list)
    """The notes on rows that the index did not take, which may explain a refusal."""

    @property
    def head(self) -> Head:
        return Head(self.index.version, self.index.head)

    @property
    def today(self) -> dt.date:
        """Return the day on which the command's events will be recorded."""
        return max(self.now.astimezone(dt.UTC).date(), self.index.recorded_on)

    def replay(self, index: Index | None = None) -> Replay:
        return Replay((index or self.index).facts, self.cache)

    def record(self, body: Body, reason: str | None = None, source: Source | None = None) -> None:
        self.index.record(body, self.stamp(reason, source))

    def stamp(
        self, reason: str | None = None, source: Source | None = None, proposal: str | None = None
    ) -> Stamp:
        """Return who records an event and why, in text that can be stored."""
        if not self.user:
            raise Refused.of("user-required")
        if (stored := reason and storable_text(reason)) != reason:
            self.notes.append(note("reason-not-utf-8", reason=stored))
        return Stamp(self.user, stored, storable_source(source), proposal)

    def rows(self, columns: Sequence[str], rows: Iterable[Sequence[Any]], ok: bool = True) -> Rows:
        answer = Rows(columns, rows, ok=ok)
        answer.diagnostics = list(dict.fromkeys(self.notes))  # Making the rows can add notes.
        return answer


PendingCommand = tuple[OpenIndex, EncodedCommand]


class _Batch(threading.local):
    waiting: list[PendingCommand] | None = None
    """The commands that share one commit, while this thread works on a batch of indices."""


class Connection:
    def __init__(
        self,
        location: str | os.PathLike[str] | None = None,
        user: str | None = None,
        *,
        clock: Callable[[], dt.datetime] | None = None,
    ) -> None:
        self.location = os.fspath(location or os.environ.get("INDEXLEDGER") or "ledger.db")
        user = user or os.environ.get("INDEXLEDGER_USER") or _login_name()
        self.user = storable_text(user).strip()
        self.clock = clock or partial(dt.datetime.now, dt.UTC)
        self.spell_advice: SpellAdvice = as_command_line
        """How advice is spelled where a message has to be text, as in the cell of a row."""
        self._store: Store | None = None
        self._opening, self._batch = threading.Lock(), _Batch()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        """Prepare it for a worker, which has its own store and its own working directory."""
        is_url = is_postgres(self.location)
        location = self.location if is_url else str(Path(self.location).absolute())
        shared = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return shared | {"location": location}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _store=None, _opening=threading.Lock(), _batch=_Batch())

    def close(self) -> None:
        """Close the store. A command that another thread is running goes on."""
        with self._opening:
            store, self._store = self._store, None
        if store:
            store.database.close()

    def store(self, create: bool = False) -> Store:
        with self._opening:
            self._store = self._store or open_store(self.location, create)
            return self._store

    @contextmanager
    def collecting(self) -> Iterator[list[PendingCommand]]:
        """Collect this thread's commands that may wait, for the caller to commit together."""
        self._batch.waiting = []
        try:
            yield self._batch.waiting
        finally:
            self._batch.waiting = None

    def exists(self) -> bool:
        """Return whether the ledger exists. A command that fails must not leave a new one."""
        try:
            self.store()
        except NoLedger:
            return False
        return True

    def has_index(self, index_id: str) -> bool:
        return self.exists() and self.store().database.head(index_id) != NO_HEAD

    def head(self, index_id: str, known_at: Revision, notes: list[Diagnostic]) -> Head:
        store = self.store()
        newest = store.database.head(index_id)
        if newest == NO_HEAD:
            raise self.no_such_index(index_id)
        return revisions.resolve_revision(store, index_id, newest, known_at, self.clock(), notes)

    @contextmanager
    def reading(
        self, index_id: str, known_at: Revision = None, cache: bool = True
    ) -> Iterator[OpenIndex]:
        opened = self.open(index_id, known_at, cache)
        yield opened
        opened.cache.save(opened.index)

    def writing(
        self,
        index_ids: Sequence[str],
        decide: Callable[..., Rows],
        dry_run: bool,
        may_be_new: bool = False,
        may_wait: bool = False,
    ) -> Rows:
        """Run `decide` on the open indices and commit, and retry if another writer was first.

        With `may_wait`, a small command is left to whoever is `collecting`, for one commit.
        """
        for attempt in range(MOST_ATTEMPTS):
            opened = [self.open(index_id, may_be_new=may_be_new) for index_id in index_ids]
            before = [each.index.copy() for each in opened]
            answer = _run_decision(decide, opened)
            decided = list(zip(opened, map(_checked_command, before, opened), strict=True))
            if dry_run:
                answer.diagnostics.append(note("dry-run"))
                return answer
            events = sum(len(command.changed.pending) for _, command in decided)
            if may_wait and events <= MOST_EVENTS_WAITING and self._batch.waiting is not None:
                self._batch.waiting += decided
                return answer
            try:
                self.commit(decided, may_be_new)
            except ConcurrencyConflict:
                time.sleep(random.uniform(0, 0.01 * min(attempt + 1, 20)))
            else:
                return answer
        raise Refused.of("too-many-writers", index_ids[0])

    def commit(self, decided: Sequence[PendingCommand], may_be_new: bool = False) -> None:
        """Store all the commands in one transaction."""
        commands = [command for _, command in decided]
        if any(command.changed.pending for command in commands):
            self.store(create=may_be_new).save(commands, self.clock)
        for opened, _ in decided:
            opened.cache.save(opened.index)

    def open(
        self, index_id: str, known_at: Revision = None, cache: bool = True, may_be_new: bool = False
    ) -> OpenIndex:
        now, notes = self.clock(), list[Diagnostic]()
        if may_be_new and not self.has_index(index_id):
            index_cache = Cache(cache_folder(self.location, index_id))
            return OpenIndex(Index(index_id), index_cache, self.user, now, notes, self.has_index)
        store, head = self.store(), self.head(index_id, known_at, notes)
        index_cache = Cache(cache_folder(self.location, index_id) if cache else None)
        index = index_cache.index_at(store, index_id, head)
        return OpenIndex(index, index_cache, self.user, now, notes, self.has_index)

    def no_such_index(self, index_id: str) -> Refused:
        database = self.store().database
        known = list(database.heads())
        return Refused.of("no-such-index", index_id, ledger=database.name, known=known)


def _run_decision(decide: Callable[..., Rows], opened: Sequence[OpenIndex]) -> Rows:
    try:
        return decide(*opened)
    except Refused as error:
        if left_out := [found for each in opened for found in each.left_out]:
            raise type(error)(*error.diagnostics, *left_out) from None
        raise


def _checked_command(before: Index, opened: OpenIndex) -> EncodedCommand:
    """Encode the pending events, and refuse any that `verify` would not accept."""
    index, command = opened.index, encode_command(opened.index)
    if index.pending:
        check_command(before, index.pending, index, opened.today)
        check_published_levels_unchanged(before, index, opened.cache)
    return command


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return ""


def check_published_levels_unchanged(before: Index, after: Index, checkpoints: Checkpoints) -> None:
    """Refuse a change to static facts, which earlier days may read, if a published level moves."""
    through = after.published_through if before.published_through else None
    since = after.facts.first_day_changed_since(before.version, [STATIC])
    if through is None or since > through:
        return
    if any(isinstance(event.body, Restatement) for event in after.pending):
        return
    old, new = Replay(before.facts, checkpoints), Replay(after.facts, checkpoints)
    if _levels_between(old, since, through) != _levels_between(new, since, through):
        raise Refused.of("changes-published-levels", after.id, through)


def _levels_between(replay: Replay, since: dt.date, through: dt.date) -> list[Level] | None:
    try:
        return replay.calculate(through, since).levels
    except Refused:
        return None
