"""Running one task on many indices: in this process, in local ones, or on a Dask cluster.

Each index is a command of its own. Doing it twice records nothing twice, so work that a lost
worker may have finished is simply done again.
"""

import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from types import ModuleType

from commands.runtime.connection import Connection, PendingCommand
from commands.runtime.rows import Rows
from domain.errors import Refused
from eventstore.database import ConcurrencyConflict
from eventstore.locations import MEMORY

Task = Callable[[Connection, str], Rows]
Outcome = tuple[str, Rows | Refused]

MOST_INDICES_PER_BATCH = 25
MOST_PROCESSES_ON_WINDOWS = 61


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
        batches = _batches(ids, MOST_INDICES_PER_BATCH)
        return (_run_with_one_commit(connection, task, batch) for batch in batches)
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
        done = _run_in_processes(work, batches, min(workers.jobs, len(batches)))
    return (
        [(index_id, result) for index_id in batch] if isinstance(result, Refused) else result
        for batch, result in done
    )


def run_batch(work: bytes, ids: list[str]) -> list[Outcome]:
    connection, task = pickle.loads(work)
    with connection:
        return _run_with_one_commit(connection, task, ids)


def _batches(ids: list[str], size: int) -> list[list[str]]:
    return [ids[start : start + size] for start in range(0, len(ids), size)]


def _run_with_one_commit(connection: Connection, task: Task, ids: Sequence[str]) -> list[Outcome]:
    """Run a task with one commit for all small commands, as a commit takes longer than they do.

    If that commit fails, none of them has happened, and each is run again on its own.
    """
    waiting: list[PendingCommand] = []
    connection.waiting = waiting if len(ids) > 1 else None
    try:
        outcomes = _run_each(connection, task, ids)
    finally:
        connection.waiting = None
    try:
        connection.commit(waiting)
    except (ConcurrencyConflict, Refused):
        outcomes += _run_each(connection, task, [o.index.id for o, _ in waiting])
    return list(dict(outcomes).items())


def _run_each(connection: Connection, task: Task, ids: Sequence[str]) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for index_id in ids:
        try:
            outcomes.append((index_id, task(connection, index_id)))
        except Refused as error:
            outcomes.append((index_id, error))
    return outcomes


def _run_in_processes(
    work: bytes, batches: list[list[str]], jobs: int
) -> Iterator[tuple[list[str], list[Outcome] | Refused]]:
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
    from multiprocessing import get_context

    jobs = min(jobs, MOST_PROCESSES_ON_WINDOWS) if sys.platform == "win32" else jobs
    # Not forked: neither polars' threads nor an open SQLite connection survive a fork.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _ignore_interrupts)
    try:
        with _hide_main_script():
            futures = {pool.submit(run_batch, work, batch): batch for batch in batches}
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except BrokenExecutor:
                yield futures[future], Refused.of("process-lost")
    finally:
        pool.shutdown(cancel_futures=True)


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
