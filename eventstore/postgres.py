"""The ledger on PostgreSQL."""

import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import psycopg
from eventsourcing.persistence import StoredEvent
from eventsourcing.postgres import PostgresAggregateRecorder, PostgresDatastore
from psycopg import errors, sql
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import dict_row

from domain.errors import Refused
from domain.state.events import FORMAT_VERSION
from eventstore.database import MOST_CONNECTIONS, Database, NoLedger, Unreachable, as_row
from eventstore.pool import Pool

CONNECT_TIMEOUT_SECONDS = 10
RECONNECT_SECONDS = 3
"""The time that a server which has answered before is given to restart."""
COPY_FROM_EVENTS = 20
"""COPY is the quickest for many rows, and takes a round trip more than an INSERT."""

_PAUSE_SECONDS = 0.2
# Without these, the system waits hours for a machine that has dropped off the network.
_KEEPALIVES = {"keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
_SCHEMA = f"""
CREATE TABLE streams (
    index_id text PRIMARY KEY, version bigint NOT NULL, head text NOT NULL, copied_through bigint
);
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE EXCEPTION 'events are immutable'; END $$;
CREATE TRIGGER events_no_update BEFORE UPDATE ON stored_events EXECUTE FUNCTION refuse_change();
CREATE TRIGGER events_no_delete BEFORE DELETE ON stored_events EXECUTE FUNCTION refuse_change();
CREATE TRIGGER events_no_truncate BEFORE TRUNCATE ON stored_events EXECUTE FUNCTION refuse_change();
CREATE TABLE indexledger_format AS SELECT {FORMAT_VERSION} AS version;
"""
_EVENTS = "SELECT * FROM stored_events WHERE originator_id = %s"
_LEDGERS = """
SELECT nspname, pg_table_is_visible(pg_class.oid), has_schema_privilege(relnamespace, 'USAGE')
FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
WHERE relname = 'indexledger_format' ORDER BY 2 DESC, 1
"""


class _ConnectionFailed(psycopg.OperationalError):
    """A new connection could not be made, as opposed to one that broke."""


class _Datastore(PostgresDatastore):
    """Our changes to `eventsourcing`'s datastore, which are why its version is bounded."""

    def __init__(
        self, settings: dict[str, Any], schema: str, first: psycopg.Connection[Any]
    ) -> None:
        # It takes five settings, and a connection string can hold more, such as sslmode.
        self._connections = Pool(partial(_reconnect, settings, schema), MOST_CONNECTIONS, _answers)
        super().__init__("", "", "", "", "", schema=schema, originator_id_type="text")
        self._connections.add(_prepare(first, schema))

    @contextmanager
    def get_connection(self) -> Iterator[psycopg.Connection[Any]]:
        with self._connections.connection() as connection:
            yield connection

    def close(self) -> None:
        self._connections.close()

    def register_type_adapters(self) -> None:
        """Do nothing: only the library's INSERT needs them, and its lookup misquotes the schema."""


class PostgresDatabase(Database):
    # Not the application recorder: it locks the whole table, and indices would queue for it.
    recorder: PostgresAggregateRecorder
    placeholder = "%s"
    _errors = (psycopg.Error,)
    triggers = frozenset({"events_no_update", "events_no_delete", "events_no_truncate"})

    def __init__(self, location: str, create: bool) -> None:
        settings = _parse_settings(location)
        self._password = str(settings.get("password") or "")
        address = ":".join(str(settings[key]) for key in ("host", "port") if key in settings)
        self.name = f"postgresql://{address}/{settings.get('dbname', '')}"
        try:
            first = psycopg.connect(**settings, autocommit=True)
        except psycopg.Error as error:
            raise Unreachable.of("database-connection", **self._details(error)) from None
        try:
            with self.translate_errors():
                self._datastore = _Datastore(settings, self._find_schema(first, create), first)
        except Refused:
            first.close()
            raise
        self.recorder = PostgresAggregateRecorder(self._datastore)
        # The default statement names the schema, where a "%" would pass for a placeholder.
        self.recorder.select_events_statement = sql.Composed([sql.SQL(_EVENTS)])
        if create:
            self._create_if_absent()
        self._check_format(self.query("SELECT version FROM indexledger_format")[0]["version"])

    def installed_triggers(self) -> set[str]:
        rows = self.query(
            "SELECT tgname FROM pg_trigger "
            "WHERE tgrelid = 'stored_events'::regclass AND tgenabled IN ('O', 'A')"
        )
        return {row["tgname"] for row in rows}

    def _lock(self, cursor: Any, index_ids: list[str]) -> None:
        for index_id in index_ids:
            cursor.execute("SELECT pg_advisory_xact_lock(hashtextextended(%s, 0))", (index_id,))

    def _insert(self, cursor: Any, events: Sequence[StoredEvent]) -> None:
        if len(events) < COPY_FROM_EVENTS:
            values = ", ".join(["(%s, %s, %s, %s)"] * len(events))
            cells = [cell for event in events for cell in as_row(event)]
            cursor.execute(f"INSERT INTO stored_events VALUES {values}", cells)
            return
        with cursor.copy("COPY stored_events FROM STDIN (FORMAT binary)") as copy:
            copy.set_types(["text", "bigint", "text", "bytea"])
            for event in events:
                copy.write_row(as_row(event))

    def _mark_format(self, cursor: Any) -> None:
        # A role that was set up for an earlier format goes on recording, and leaves it to another.
        cursor.execute("SELECT has_any_column_privilege('indexledger_format', 'UPDATE') AS may")
        if cursor.fetchone()["may"]:
            cursor.execute(
                "UPDATE indexledger_format SET version = %s WHERE version < %s",
                (FORMAT_VERSION, FORMAT_VERSION),
            )

    def _can_mark_copies(self) -> bool:
        column = "SELECT 1 FROM pg_attribute WHERE attrelid = 'streams'::regclass AND attname = ?"
        return bool(self.query(column, "copied_through"))

    def _add_copy_column(self) -> None:
        with self._transaction() as cursor:
            cursor.execute(
                "SELECT pg_has_role(relowner, 'USAGE') AS may FROM pg_class "
                "WHERE oid = 'streams'::regclass"
            )
            if cursor.fetchone()["may"]:
                cursor.execute("ALTER TABLE streams ADD COLUMN IF NOT EXISTS copied_through bigint")

    def _refusal(self, error: Exception) -> Refused:
        values = self._details(error)
        if isinstance(error, errors.InsufficientPrivilege):
            return Refused.of("database-privilege", **values)
        if isinstance(error, errors.ReadOnlySqlTransaction):
            return Refused.of("database-read-only", **values)
        if isinstance(error, _ConnectionFailed):
            return Unreachable.of("database-unavailable", **values)
        if isinstance(error, psycopg.OperationalError | psycopg.InterfaceError):
            return Refused.of("database-unavailable", **values)
        return Refused.of("database-error", **values)

    def _details(self, error: Exception) -> dict[str, str]:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        cause = cause.replace(self._password, "***") if self._password else cause
        return {"ledger": self.name, "cause": cause}

    def _find_schema(self, connection: psycopg.Connection[Any], create: bool) -> str:
        """Return the schema of the first ledger on the search path, or else of a new one."""
        # First, so that a ledger started meanwhile is not taken for another's table.
        query = "SELECT current_schema(), to_regclass('stored_events')"
        ((first, foreign_events),) = connection.execute(query)
        ledgers = connection.execute(_LEDGERS).fetchall()
        if ledgers and ledgers[0][1]:
            return str(ledgers[0][0])
        if create and first and not foreign_events:
            return str(first)
        if ledgers:
            schema, _, is_usable = ledgers[0]
            raise NoLedger.of(
                "ledger-in-other-schema", self.name, schema=schema, is_usable=is_usable
            )
        raise NoLedger.of("no-ledger-in-database" if first else "no-usable-schema", self.name)

    def _create_if_absent(self) -> None:
        with self._transaction() as cursor:
            self._lock(cursor, [""])
            cursor.execute(
                "SELECT 1 FROM pg_tables "
                "WHERE schemaname = current_schema() AND tablename = 'indexledger_format'"
            )
            if not cursor.fetchall():
                for statement in [*self.recorder.sql_create_statements, _SCHEMA]:
                    cursor.execute(statement, prepare=False)


def _reconnect(settings: dict[str, Any], schema: str) -> psycopg.Connection[Any]:
    deadline = time.monotonic() + RECONNECT_SECONDS
    while True:
        try:
            return _prepare(psycopg.connect(**settings, autocommit=True), schema)
        except psycopg.OperationalError as error:
            if time.monotonic() >= deadline:
                raise _ConnectionFailed(str(error)) from None
        time.sleep(_PAUSE_SECONDS)


def _prepare(connection: psycopg.Connection[Any], schema: str) -> psycopg.Connection[Any]:
    # A large command encodes its events between the statements of its transaction.
    statement = sql.SQL("SET search_path = {}; SET idle_in_transaction_session_timeout = 0")
    connection.execute(statement.format(sql.Identifier(schema)))
    # A writer that has waited for a lock must see what the one before it committed.
    connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
    connection.row_factory = dict_row
    return connection


def _answers(connection: psycopg.Connection[Any]) -> bool:
    """Return whether an idle connection is still open, and outside any transaction."""
    try:
        connection.execute("")
    except psycopg.Error:
        return False
    return connection.info.transaction_status == psycopg.pq.TransactionStatus.IDLE


def _parse_settings(location: str) -> dict[str, Any]:
    """Parse the location. No refusal quotes it, as a slip can put the password anywhere in it."""
    try:
        settings: dict[str, Any] = conninfo_to_dict(location)
    except (psycopg.Error, UnicodeError):
        if re.match(r"\w+://.*[?&]options=[^&]*=", location):
            raise Refused.of("url-options") from None
        raise Refused.of("invalid-ledger-location") from None
    keys = "host", "port", "dbname", "user"
    host, port, database, user = (str(settings.get(key, "")) for key in keys)
    if re.match(r"\w+://", location):
        if re.search("[@/]", port) or location.partition("?")[0].count("@") > 1 or "@" in database:
            raise Refused.of("url-password")
    elif "=" in host + port + database + user:
        raise Refused.of("invalid-connection-string")
    timeout = os.environ.get("PGCONNECT_TIMEOUT") or CONNECT_TIMEOUT_SECONDS
    # Without an encoding, a SQL_ASCII database hands out bytes for text.
    return {"connect_timeout": timeout, **_KEEPALIVES, **settings, "client_encoding": "UTF8"}
