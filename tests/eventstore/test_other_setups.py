"""Databases as other people have set them up. PostgreSQL is a real server on loopback."""

import sqlite3
import threading
import time
import uuid
from pathlib import PureWindowsPath
from urllib.parse import quote

import pytest
from psycopg.conninfo import make_conninfo

from domain.state.events import FORMAT_VERSION
from eventstore.read_only import file_uri
from indexledger import Ledger
from tests.support.desk import Desk
from tests.support.places import HARBOUR
from tests.support.servers import PASSWORD
from tests.support.stories import LEVELS, PRICES, publish_three_days
from tests.support.tampering import connect

PUBLISH = "publish x --through 2024-03-07"
MAY_READ = "GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}"
MAY_RECORD = "GRANT INSERT ON stored_events TO {role}; GRANT INSERT, UPDATE ON streams TO {role}"


def administer(desk, *statements):
    with connect(desk) as database:
        for statement in statements:
            database.execute(statement)


def as_new_role(desk, *statements):
    role = f"role_{uuid.uuid4().hex}"
    statements = (f"CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'", *statements)
    administer(desk, *(statement.format(role=role) for statement in statements))
    return Desk(desk.folder, desk.ledger.replace("//ledger:", f"//{role}:"))


def assert_it_serves(desk):
    desk.load(PRICES)
    desk.ok(PUBLISH)
    assert desk.levels() == LEVELS
    desk.ok("verify")


def test_a_keyword_connection_string_names_the_database(postgres_desk):
    assert_it_serves(
        Desk(postgres_desk.folder, make_conninfo(postgres_desk.ledger, sslmode="disable"))
    )
    assert list(postgres_desk.heads()) == ["x"]
    assert not [path for path in postgres_desk.folder.rglob("*") if PASSWORD in path.name]


@pytest.mark.parametrize(
    "location",
    [
        f"Server=127.0.0.1;Database=indices;Password={PASSWORD}",
        f"host=127.0.0.1 password=two {PASSWORD}",
        f"host=127.0.0.1 dbname= password={PASSWORD}",
        f"postgresql:/ana:{PASSWORD}@127.0.0.1",
        f"postgresql+psycopg://ana:{PASSWORD}@127.0.0.1/indices",
    ],
)
def test_a_mistyped_connection_string_makes_no_file(desk, location):
    assert PASSWORD not in Desk(desk.folder, location).refused("create smart-cars")
    assert list(desk.folder.iterdir()) == []


@pytest.mark.parametrize("name", ["user=ana.db", "./host=a", "run=1", "a:memory:b"])
def test_a_file_may_have_an_odd_name(desk, name):
    Desk(desk.folder, name).load(PRICES)
    assert (desk.folder / name).is_file()


def test_a_role_with_a_schema_of_its_own_uses_the_ledger_in_public(postgres_desk):
    publish_three_days(postgres_desk)
    own = "CREATE SCHEMA AUTHORIZATION {role} CREATE TABLE streams (of_another_kind text)"
    desk = as_new_role(postgres_desk, own, MAY_READ, MAY_RECORD)
    desk.ok(PUBLISH)
    desk.ok(f"load {desk.lay_out(PRICES)} --id y")
    assert list(postgres_desk.heads()) == ["x", "y"]
    assert desk.levels() == LEVELS


@pytest.mark.parametrize("schema", ['"Indices"', '"our-best.100%s"'])
def test_a_schema_of_any_name(postgres_desk, schema):
    administer(postgres_desk, f"CREATE SCHEMA {schema}")
    options = quote(f"-csearch_path={schema}")
    assert_it_serves(Desk(postgres_desk.folder, f"{postgres_desk.ledger}?options={options}"))
    assert postgres_desk.fails("levels x").has(
        "ledger-in-other-schema", schema=schema.strip('"'), is_usable=True
    )


def test_a_database_without_an_encoding(postgres_desk):
    name = f"{postgres_desk.ledger.rpartition('/')[2]}_ascii"
    administer(
        postgres_desk, f"CREATE DATABASE {name} ENCODING SQL_ASCII LOCALE 'C' TEMPLATE template0"
    )
    desk = Desk(postgres_desk.folder, f"{postgres_desk.ledger}_ascii")
    assert_it_serves(desk)
    desk.ok("record x price date=2024-03-08 instrument=A close=111", user="Zoë")
    assert desk.rows("log x")[-1]["user"] == "Zoë"


@pytest.mark.parametrize("isolation", ["repeatable read", "serializable"])
def test_two_writers_land_under_any_default_isolation(postgres_desk, isolation):
    def record(name, close):
        with Ledger(postgres_desk.ledger, "ana") as ledger:
            ledger.record("x", "price", {"date": "2024-03-05", "instrument": name, "close": close})

    postgres_desk.load("date,A,B\n2024-03-04,100,50")
    writers = [threading.Thread(target=record, args=pair) for pair in (("A", "110"), ("B", "55"))]
    with connect(postgres_desk) as database:
        default = f"default_transaction_isolation = '{isolation}'"
        database.execute(f"ALTER DATABASE {database.info.dbname} SET {default}")
        database.execute("SELECT pg_advisory_lock(hashtextextended('x', 0))")
        for writer in writers:
            writer.start()
        while len(database.execute("SELECT FROM pg_locks WHERE NOT granted").fetchall()) < 2:
            assert all(writer.is_alive() for writer in writers)
            time.sleep(0.01)
    for writer in writers:
        writer.join()
    assert postgres_desk.levels() == ["100.00", "110.00"]


@pytest.mark.parametrize("marked", [1, FORMAT_VERSION])
def test_a_role_that_may_only_select(postgres_desk, marked):
    publish_three_days(postgres_desk)
    administer(postgres_desk, f"UPDATE indexledger_format SET version = {marked}")
    desk = as_new_role(postgres_desk, MAY_READ)
    assert desk.levels() == LEVELS
    for line in ("verify", "log x", "export x --out x.jsonl", "backup --out b.db"):
        desk.ok(line)
    assert desk.fails(PUBLISH).codes == ["database-privilege"]


def test_a_writer_that_may_not_mark_the_format_records_and_leaves_that_to_the_owner(postgres_desk):
    def mark():
        with connect(postgres_desk) as database:
            return database.execute("SELECT version FROM indexledger_format").fetchone()[0]

    publish_three_days(postgres_desk)
    administer(postgres_desk, "UPDATE indexledger_format SET version = 1")
    as_new_role(postgres_desk, MAY_READ, MAY_RECORD).ok(PUBLISH)
    assert mark() == 1
    postgres_desk.ok("record x price date=2024-03-08 instrument=A close=111")
    assert mark() == FORMAT_VERSION


def test_a_role_that_may_not_add_the_mark_of_a_copy_restores_and_is_told(postgres_desk):
    publish_three_days(Desk(postgres_desk.folder)).ok("export x --out x.jsonl")
    postgres_desk.ok(f"load {postgres_desk.lay_out(PRICES)} --id y")
    administer(postgres_desk, "ALTER TABLE streams DROP COLUMN copied_through")
    desk = as_new_role(postgres_desk, MAY_READ, MAY_RECORD)
    assert desk.ok("restore x.jsonl").has("copy-not-marked", "x")
    assert desk.levels() == LEVELS


@pytest.mark.parametrize(
    ("location", "code"),
    [
        (f"ana:{PASSWORD}@127.0.0.1:1/indices", "invalid-ledger-location"),
        (
            f"postgresql://ana:{PASSWORD}@127.0.0.1:1/indices?options=-csearch_path=eu",
            "url-options",
        ),
    ],
)
def test_a_mistake_in_a_url_is_named_without_the_password(desk, location, code):
    result = Desk(desk.folder, location).fails(f"load {HARBOUR}")
    assert result.has(code) and PASSWORD not in result.err


def test_a_long_append_is_stored_like_a_short_one(postgres_desk):
    here = Desk(postgres_desk.folder)
    here.ok(f"load {HARBOUR}")
    here.ok("export harbour --out harbour.jsonl")
    postgres_desk.ok("restore harbour.jsonl")
    assert postgres_desk.ok("verify").out == here.ok("verify").out


def test_a_wrong_password_is_no_reason_to_wait(postgres_desk):
    desk = Desk(postgres_desk.folder, postgres_desk.ledger.replace(PASSWORD, "other"))
    assert desk.fails("levels x").has("database-connection")


def test_an_old_sqlite_is_named_as_the_cause(desk, monkeypatch):
    desk.load(PRICES)
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 36, 0))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.36.0")
    assert desk.fails("levels x").has("sqlite-too-old", needed="3.37", found="3.36.0")


def test_a_windows_share_is_no_host_to_sqlite(desk):
    assert file_uri(PureWindowsPath(r"\\nas\desk\a b.db")) == "file:////nas/desk/a%20b.db"
    assert file_uri(PureWindowsPath(r"C:\desk\a.db")) == "file:///C:/desk/a.db"
