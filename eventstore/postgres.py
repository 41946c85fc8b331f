"""The ledger on PostgreSQL."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import psycopg
from eventsourcing.persistence import StoredEvent
from eventsourcing.postgres import PostgresAggregateRecorder, PostgresDatastore
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import dict_row

from domain.errors import Refused
from domain.events import FORMAT_VERSION
from eventstore.database import Database, NoLedger

CONNECT_TIMEOUT_SECONDS = 10

_SCHEMA = f"""
CREATE TABLE streams (index_id text PRIMARY KEY, version bigint NOT NULL, head text NOT NULL);
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE EXCEPTION 'events are immutable'; END $$;
CREATE TRIGGER events_no_update BEFORE UPDATE ON stored_events EXECUTE FUNCTION refuse_change();
CREATE TRIGGER events_no_delete BEFORE DELETE ON stored_events EXECUTE FUNCTION refuse_change();
CREATE TRIGGER events_no_truncate BEFORE TRUNCATE ON stored_events EXECUTE FUNCTION refuse_change();
CREATE TABLE indexledger_format AS SELECT {FORMAT_VERSION} AS version;
"""


class PostgresDatabase(Database):
    # Not the application recorder: it locks the whole table, and indices would queue for it.
    recorder: PostgresAggregateRecorder
    placeholder = "%s"
    triggers = frozenset({"events_no_update", "events_no_delete", "events_no_truncate"})

    def __init__(self, url: str, create: bool) -> None:
        try:
            settings: dict[str, Any] = conninfo_to_dict(url)
        except psycopg.Error:
            # The library's message quotes the URL.
            raise Refused("the ledger's URL is not a valid postgresql:// URL") from None
        if re.search("[@/]", str(settings.get("port", ""))) or url.partition("?")[0].count("@") > 1:
            raise Refused("percent-encode '@' and '/' in the ledger's password, or use PGPASSWORD")
        if "@" in str(settings.get("dbname", "")):
            raise Refused("percent-encode '/' in the ledger's password, or use PGPASSWORD")
        self._password = str(settings.get("password") or "")
        address = ":".join(str(settings[key]) for key in ("host", "port") if key in settings)
        self.name = f"postgresql://{address}/{settings.get('dbname', '')}"
        settings.setdefault("connect_timeout", CONNECT_TIMEOUT_SECONDS)
        schema = self._look_at_server(settings, create)
        self._datastore = PostgresDatastore(
            "", "", "", "", "", schema=schema, originator_id_type="text", pre_ping=True
        )
        # The datastore takes five settings; a URL can hold more, such as sslmode.
        self._datastore.pool.kwargs = {**settings, "row_factory": dict_row}
        with self.explained():
            self.recorder = PostgresAggregateRecorder(self._datastore)
            if create:
                self._create_if_absent()
        self._check_format(self.query("SELECT version FROM indexledger_format")[0]["version"])

    def close(self) -> None:
        self._datastore.close()

    def installed_triggers(self) -> set[str]:
        rows = self.query(
            "SELECT tgname FROM pg_trigger "
            "WHERE tgrelid = 'stored_events'::regclass AND tgenabled IN ('O', 'A')"
        )
        return {row["tgname"] for row in rows}

    def _transaction(self, commit: bool) -> AbstractContextManager[Any]:
        return self._datastore.transaction(commit=commit)

    def _lock(self, cursor: Any, index_ids: list[str]) -> None:
        for index_id in index_ids:
            cursor.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", (index_id,))

    def _insert(self, cursor: Any, events: Sequence[StoredEvent]) -> None:
        self.recorder._insert_stored_events(cursor, events)

    def _mark_format(self, cursor: Any) -> None:
        cursor.execute(f"UPDATE indexledger_format SET version = {FORMAT_VERSION}")

    def _refusal(self, error: Exception) -> Refused:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        cause = cause.replace(self._password, "***") if self._password else cause
        return Refused(
            f"{self.name}: {cause}. The command is recorded whole or not at all; "
            "run it again when the database is available"
        )

    def _look_at_server(self, settings: dict[str, Any], create: bool) -> str:
        """Directly, because the pool hides why a connection fails. Returns the schema."""
        try:
            with psycopg.connect(**settings) as connection:
                schema, ours, events = connection.execute(
                    "SELECT current_schema(), to_regclass('indexledger_format'), "
                    "to_regclass('stored_events')"
                ).fetchall()[0]
        except psycopg.Error as error:
            raise self._refusal(error) from None
        if not ours and (events or not create):
            advice = "start one with 'create', 'load' or 'restore' in a database of its own"
            raise NoLedger(f"there is no ledger in {self.name}; {advice}")
        return str(schema)

    def _create_if_absent(self) -> None:
        with self._transaction(commit=True) as cursor:
            self._lock(cursor, [""])
            cursor.execute(
                "SELECT 1 FROM pg_tables "
                "WHERE schemaname = current_schema() AND tablename = 'indexledger_format'"
            )
            if not cursor.fetchall():
                for statement in [*self.recorder.sql_create_statements, _SCHEMA]:
                    cursor.execute(statement, prepare=False)
        self._datastore.register_type_adapters()
