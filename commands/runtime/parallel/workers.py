"""Running one task on many indices: in this process, in local ones, or on a Dask cluster.

Each index is a command of its own. Doing it twice records nothing twice, so work that a lost
worker may have finished is simply done again.
"""

import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from types import ModuleType

from commands.runtime.connection import Connection, PendingCommand
from commands.runtime.rows import Rows
from domain.errors import Refused
from eventstore.database import ConcurrencyConflict, Unreachable
from eventstore.locations import MEMORY

Task = Callable[[Connection, str], Rows]
Outcome = tuple[str, Rows | Refused]

MOST_INDICES_PER_BATCH = 25
MOST_PROCESSES_ON_WINDOWS = 61

_HIDING_MAIN = threading.Lock()


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, Integral) or not isinstance(self.scheduler, str | None):
            raise TypeError(
                "Workers takes a whole number of jobs, and a scheduler's address as text"
            )
        if self.jobs < 1:
            raise Refused.of("invalid-jobs", jobs=int(self.jobs))


HERE = Workers()


def run_in_batches(
    connection: Connection, ids: list[str], task: Task, workers: Workers
) -> Iterator[list[Outcome]]:
    if not workers.scheduler and (workers.jobs == 1 or len(ids) < 2):
        run = _Run(connection, task)
        return map(run.with_one_commit, _batches(ids, MOST_INDICES_PER_BATCH))
    if connection.location == MEMORY:
        raise Refused.of("workers-with-memory-ledger")
    import cloudpickle

    size = min(MOST_INDICES_PER_BATCH, len(ids) // (8 * max(workers.jobs, 2)) + 1)
    batches = _batches(ids, size)
    # Unlike pickle, it also takes what a script or a notebook defines, such as a clock.
    work = cloudpickle.dumps((connection, task))
    if workers.scheduler:
        from commands.runtime.parallel.cluster import run_on_cluster

        done = run_on_cluster(run_batch, work, batches, workers.scheduler)
    else:
        done = _run_in_processes(connection, work, batches, min(workers.jobs, len(batches)))
    return (
        [(index_id, result) for index_id in batch] if isinstance(result, Refused) else result
        for batch, result in done
    )


def run_batch(work: bytes, ids: list[str]) -> list[Outcome]:
    connection, task = pickle.loads(work)
    with connection:
        return _Run(connection, task).with_one_commit(ids)


def _batches(ids: list[str], size: int) -> list[list[str]]:
    return [ids[start : start + size] for start in range(0, len(ids), size)]


@dataclass
class _Run:
    """A task on one index after another, until the server cannot be reached."""

    connection: Connection
    task: Task
    unreachable: Unreachable | None = None

    def with_one_commit(self, ids: Sequence[str]) -> list[Outcome]:
        """Run it with one commit for all small commands, as a commit takes longer than they do.

        If that commit fails, each is run again on its own.
        """
        if len(ids) == 1:
            return [(ids[0], self._outcome(ids[0]))]
        with self.connection.collecting() as waiting:
            outcomes = {index_id: self._outcome(index_id) for index_id in ids}
        if self.unreachable or not self._commit(waiting):
            outcomes |= {opened.index.id: self._outcome(opened.index.id) for opened, _ in waiting}
        return list(outcomes.items())

    def _commit(self, waiting: Sequence[PendingCommand]) -> bool:
        try:
            self.connection.commit(waiting)
        except Unreachable as error:
            self.unreachable = error
        except (ConcurrencyConflict, Refused):
            pass
        else:
            return True
        return False

    def _outcome(self, index_id: str) -> Rows | Refused:
        try:
            return self.unreachable or self.task(self.connection, index_id)
        except Unreachable as error:
            self.unreachable = error
            return error
        except Refused as error:
            return error


def _confirm_unreachable(connection: Connection, result: list[Outcome] | Refused) -> Refused | None:
    """Ask the server that a worker could not reach, since it may only have had too many clients."""
    try:
        if isinstance(result, list) and any(isinstance(each, Unreachable) for _, each in result):
            connection.store().database.heads()
    except Refused as error:
        return error if isinstance(error, Unreachable) else None
    return None


def _run_in_processes(
    connection: Connection, work: bytes, batches: list[list[str]], jobs: int
) -> Iterator[tuple[list[str], list[Outcome] | Refused]]:
    from concurrent.futures import ProcessPoolExecutor, as_completed
    from multiprocessing import get_context

    jobs = min(jobs, MOST_PROCESSES_ON_WINDOWS) if sys.platform == "win32" else jobs
    # Not forked: neither polars' threads nor an open SQLite connection survive a fork.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _ignore_interrupts)
    try:
        with _HIDING_MAIN, _hide_main_script():
            futures = {pool.submit(run_batch, work, batch): batch for batch in batches}
        for future in as_completed(futures):
            result = _result_of(future)
            yield futures.pop(future), result
            if unreachable := _confirm_unreachable(connection, result):
                pool.shutdown(cancel_futures=True)  # Those that have begun are waited for.
                for other, batch in futures.items():
                    yield batch, unreachable if other.cancelled() else _result_of(other)
                return
    finally:
        pool.shutdown(cancel_futures=True)


def _result_of(future: Future[list[Outcome]]) -> list[Outcome] | Refused:
    try:
        return future.result()
    except BrokenExecutor:
        return Refused.of("process-lost")


@contextmanager
def _hide_main_script() -> Iterator[None]:
    """Hide `__main__`, or a new process would run the user's script, which may lack a guard."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
