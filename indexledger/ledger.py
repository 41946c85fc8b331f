"""The Python interface: the same use cases as the command line, as methods of one object."""

import datetime as dt
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Concatenate, ParamSpec, Self, TypeVar

from commands import (
    archiving,
    browsing,
    calendars,
    comparing,
    governing,
    papers,
    publishing,
    reconciling,
    recording,
    reporting,
    selecting,
    setting_up,
    verifying,
)
from commands import levels as _levels
from commands import live as _live
from commands import status as _status
from commands.runtime.arguments import File
from commands.runtime.connection import Connection
from eventstore.locations import MEMORY, is_postgres
from indexledger.argument_checks import check_argument_types, expand_home

P = ParamSpec("P")
R = TypeVar("R")


def _method(
    use_case: Callable[Concatenate[Connection, P], R],
) -> Callable[Concatenate["Ledger", P], R]:
    checking = check_argument_types(expand_home(use_case))

    @wraps(use_case)
    def method(ledger: "Ledger", /, *args: P.args, **kwargs: P.kwargs) -> R:
        return checking(ledger._pinned_connection(), *args, **kwargs)

    return method


class Ledger:
    """A ledger at a path, on PostgreSQL, or in ":memory:", which keeps nothing on disk.

    A method returns `Rows`, or raises `Refused`. `location` and `user` have the defaults of the
    command line. `clock` gives the time, with its zone, and is there for tests.
    """

    @check_argument_types
    @expand_home
    def __init__(
        self,
        location: File | None = None,
        user: str | None = None,
        *,
        clock: Callable[[], dt.datetime] | None = None,
    ) -> None:
        self._connection = Connection(location, user, clock=clock)
        self._file: Path | None = None

    def _pinned_connection(self) -> Connection:
        """Return the connection, kept on its first file even if the working directory changes."""
        connection = self._connection
        if connection.location != MEMORY and not is_postgres(connection.location):
            here = Path(connection.location).absolute()
            self._file = self._file or here
            if here != self._file:
                connection.location = str(self._file)
        return connection

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the database connection. A later call opens it again."""
        if self._connection.location != MEMORY:  # That lasts as long as this object.
            self._connection.close()

    create = _method(setting_up.create)
    load = _method(setting_up.load)
    retire = _method(setting_up.retire)
    import_files = _method(recording.import_files)
    record = _method(recording.record)
    record_calendar = _method(calendars.record_calendar)

    indices = _method(browsing.indices)
    levels = _method(_levels.levels)
    holdings = _method(_levels.holdings)
    explain = _method(_levels.explain)
    log = _method(browsing.log)
    status = _method(_status.status)
    methodology = _method(browsing.methodology)
    report = _method(reporting.report)
    read_models = _method(reporting.read_models)

    schedule = _method(selecting.schedule)
    select = _method(selecting.select)
    backtest = _method(selecting.backtest)

    live = _method(_live.live)
    check = _method(publishing.check)
    publish = _method(publishing.publish)
    files = _method(publishing.files)

    propose = _method(governing.propose)
    approve = _method(governing.approve)
    reject = _method(governing.reject)
    withdraw = _method(governing.withdraw)
    proposals = _method(papers.proposals)
    paper = _method(papers.paper)
    notice = _method(papers.notice)
    diff = _method(comparing.diff)
    what_if = _method(comparing.what_if)

    verify = _method(verifying.verify)
    reconcile = _method(reconciling.reconcile)
    export = _method(archiving.export)
    restore = _method(archiving.restore)
    audit_pack = _method(archiving.audit_pack)
    backup = _method(archiving.backup)
