"""Whatever stops a command, it is recorded whole or not at all, and it can be run again."""

import signal
from functools import partial

import pytest

from tests.support import fault_injection
from tests.support.effort import EFFORT
from tests.support.fault_injection import at, in_a_process, moments, no_space_past
from tests.support.stories import DIVIDEND, LEVELS, WITH_DIVIDEND, publish_three_days
from tests.support.tampering import connect, execute_without_triggers
from tests.support.thorough import thorough

TWO_MORE_DAYS = "date,A,B\n2024-03-08,120,60\n2024-03-11,122,61"
MOMENTS = 8 * EFFORT


class Trial:
    """One command of Ben's, on a ledger that is reset after each attempt."""

    def __init__(self, desk, command):
        self.desk = publish_three_days(desk)
        correction = desk.propose(DIVIDEND) if command == "approve" else None
        self.line, self.levels = {
            "import": (
                f"import x {desk.file('m.csv', TWO_MORE_DAYS)}",
                [*LEVELS, "120.00", "122.00"],
            ),
            "publish": ("publish x --through 2024-03-07", LEVELS),
            "approve": (f"correction approve x {correction}", WITH_DIVIDEND),
        }[command]
        self.before = desk.heads()["x"]
        self.moments = moments(desk, self.line, "ben", MOMENTS)
        self.whole = desk.version()
        self._restore_ledger()

    def attempt(self, prepare):
        """Return the command's result, and whether it was recorded."""
        desk, result = self.desk, in_a_process(self.desk, self.line, "ben", prepare)
        was_recorded = desk.heads()["x"] != self.before
        assert was_recorded or result.status != 0
        if not was_recorded:
            assert desk.levels() == LEVELS
            desk.ok(self.line, "ben")
        assert (desk.version(), desk.levels()) == (self.whole, self.levels)
        desk.ok("verify")
        self._restore_ledger()
        return result, was_recorded

    def _restore_ledger(self):
        version, digest = self.before
        execute_without_triggers(
            self.desk,
            f"DELETE FROM stored_events WHERE originator_version > {version}",
            f"UPDATE streams SET version = {version}, head = '{digest}'",
        )
        self.desk.ok("levels x")  # So that the next attempt meets a warm cache as well.


@pytest.fixture(
    params=["publish", *(pytest.param(c, marks=thorough) for c in ("import", "approve"))]
)
def command(request):
    return request.param


@pytest.mark.scaled
def test_a_kill(either_desk, command, count):
    trial = Trial(either_desk, command)
    outcomes = [
        trial.attempt(partial(at, moment, fault_injection.kill)) for moment in trial.moments
    ]
    assert {result.status for result, _ in outcomes} <= {-signal.SIGKILL, 0}
    assert {was_recorded for _, was_recorded in outcomes} == {False, True}
    count("kills", sum(result.status != 0 for result, _ in outcomes))


@pytest.mark.scaled
def test_ctrl_c(either_desk, command, count):
    trial = Trial(either_desk, command)
    for moment in trial.moments[::2]:
        result, _ = trial.attempt(partial(at, moment, fault_injection.press_ctrl_c))
        assert result.status == 0 or (result.status, result.has("interrupted")) == (130, True)
        count("interrupts", result.status != 0)


@pytest.mark.scaled
def test_a_dropped_connection(postgres_desk, command, count):
    trial, failures = Trial(postgres_desk, command), 0
    for moment in trial.moments:
        drop = partial(fault_injection.drop_connections, postgres_desk)
        result, _ = trial.attempt(partial(at, moment, drop))
        assert result.status == 0 or result.has("database-unavailable")
        failures += result.status
    assert failures
    count("dropped connections", len(trial.moments))


@pytest.mark.scaled
@pytest.mark.parametrize("fatal", [False, True], ids=["full disk", "kill inside a write"])
def test_a_write_that_stops_short(desk, command, fatal, count):
    trial, failures = Trial(desk, command), 0
    for size in range(1000, 100_000, 200_000 // MOMENTS):
        result, _ = trial.attempt(partial(no_space_past, size, fatal))
        if result.status:
            assert result.status == -signal.SIGXFSZ if fatal else result.has("ledger-write-failed")
            failures += 1
    assert failures
    count("kills" if fatal else "full disks", failures)


@pytest.mark.parametrize(
    ("fault", "repair", "code", "cause"),
    [
        (
            "CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            "RAISE disk_full USING MESSAGE = 'No space left on device'; END $$; "
            "CREATE TRIGGER no_space BEFORE UPDATE ON streams EXECUTE FUNCTION no_space()",
            "DROP TRIGGER no_space ON streams",
            "database-unavailable",
            "No space left on device",
        ),
        (
            "ALTER DATABASE {} SET default_transaction_read_only = on",
            "ALTER DATABASE {} RESET default_transaction_read_only",
            "database-read-only",
            "read-only",
        ),
    ],
    ids=["full", "read-only"],
)
def test_a_server_that_cannot_write(postgres_desk, command, fault, repair, code, cause):
    desk, trial = postgres_desk, Trial(postgres_desk, command)
    with connect(desk) as database:
        database.execute(fault.format(database.info.dbname))
        assert cause in desk.fails(trial.line, "ben").one(code).values["cause"]
        assert desk.levels() == LEVELS
        database.execute(repair.format(database.info.dbname))
    desk.ok(trial.line, "ben")
    assert desk.levels() == trial.levels


@pytest.mark.scaled
@pytest.mark.parametrize("line", ["export x --out out/x.jsonl", "files x 2024-03-06 --out out"])
def test_an_output_file_appears_whole_or_not_at_all(desk, line, count):
    def written():
        files = {file.name: file.read_bytes() for file in desk.folder.glob("out/[!.]*")}
        for name in files:
            (desk.folder / "out" / name).unlink()
        return files

    chosen, whole = moments(publish_three_days(desk), line, "ana", MOMENTS), written()
    for moment in chosen:
        in_a_process(desk, line, prepare=partial(at, moment, fault_injection.kill))
        assert written().items() <= whole.items()
    assert whole
    count("kills", len(chosen))


def test_an_output_file_on_a_full_disk_is_absent(desk):
    publish_three_days(desk)
    result = in_a_process(desk, "report x --out out/x.html", prepare=partial(no_space_past, 2**20))
    assert (result.status, result.has("cannot-write", "out/x.html")) == (1, True)
    assert not list(desk.folder.glob("out/*"))
