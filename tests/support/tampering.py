"""What someone with write access to the database could do."""

import json
import sqlite3
from contextlib import closing

import psycopg
from eventsourcing.persistence import StoredEvent

from eventstore import chain


def connect(desk):
    if "://" in desk.ledger:
        return psycopg.connect(desk.ledger, autocommit=True)
    return closing(sqlite3.connect(desk.ledger, isolation_level=None))


def execute_without_triggers(desk, *statements):
    """Run the statements with the triggers off, and then put the triggers back."""
    with connect(desk) as database:
        if "://" in desk.ledger:
            off, on = ["SET session_replication_role = replica"], []
        else:
            found = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger'"
            triggers = dict(database.execute(found).fetchall())
            off, on = [f"DROP TRIGGER {name}" for name in triggers], triggers.values()
        for statement in (*off, *statements, *on):
            database.execute(*([statement] if isinstance(statement, str) else statement))


def rewrite(desk, edit):
    """Forge the whole chain of a SQLite ledger. `edit` changes the list of [kind, state]."""
    with connect(desk) as database:
        rows = database.execute("SELECT topic, state FROM stored_events ORDER BY rowid").fetchall()
    events = [[topic, json.loads(state)] for topic, state in rows]
    edit(events)
    statements, head = ["DELETE FROM stored_events"], ""
    for version, (topic, state) in enumerate(events, 1):
        del state["digest"]
        plain = StoredEvent("x", version, topic, json.dumps(state, separators=(",", ":")).encode())
        sealed = chain.add_digest(plain, head)
        head = chain.digest_of(sealed)
        row = ("x", version, topic, sealed.state)
        statements.append(("INSERT INTO stored_events VALUES (?, ?, ?, ?)", row))
    moved = ("UPDATE streams SET version = ?, head = ?", (len(events), head))
    execute_without_triggers(desk, *statements, moved)
