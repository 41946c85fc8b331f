"""Doing one thing to many indices: here, in local processes, or on a Dask cluster.

Each index is a command of its own. Doing it twice records nothing twice, so work that a lost
worker may have finished is simply done again.
"""

import operator
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from copy import copy
from dataclasses import dataclass
from functools import partial

from commands.runtime.connection import Connection
from commands.runtime.rows import Rows
from domain.errors import Refused

Task = Callable[[Connection, str], Rows]
Outcome = tuple[str, Rows | Refused]
Work = Callable[[list[str]], list[Outcome]]

MOST_INDICES_A_BATCH = 25
SCHEDULER_TIMEOUT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | None = None


HERE = Workers()


def spread(
    connection: Connection, ids: list[str], task: Task, workers: Workers
) -> Iterator[list[Outcome]]:
    if not workers.scheduler and (workers.jobs == 1 or len(ids) < 2):
        return (_run(connection, task, [index_id]) for index_id in ids)
    size = min(MOST_INDICES_A_BATCH, len(ids) // (8 * max(workers.jobs, 2)) + 1)
    batches = [ids[start : start + size] for start in range(0, len(ids), size)]
    work = partial(_run_and_close, connection, task)
    if workers.scheduler:
        return _on_cluster(work, batches, workers.scheduler)
    return _in_processes(work, batches, workers.jobs)


def _run(connection: Connection, task: Task, ids: Sequence[str]) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for index_id in ids:
        try:
            outcomes.append((index_id, task(connection, index_id)))
        except Refused as error:
            outcomes.append((index_id, error))
    return outcomes


def _run_and_close(connection: Connection, task: Task, ids: Sequence[str]) -> list[Outcome]:
    with copy(connection) as own:
        return _run(own, task, ids)


def _lost(batch: list[str], error: BaseException) -> list[Outcome]:
    cause = Refused(f"its worker was lost ({type(error).__name__}); run the command again")
    return [(index_id, cause) for index_id in batch]


def _in_processes(work: Work, batches: list[list[str]], jobs: int) -> Iterator[list[Outcome]]:
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
    from multiprocessing import get_context

    # Not forked: neither polars' threads nor an open SQLite connection survive a fork.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), _leave_interrupts_to_the_parent)
    try:
        futures = {pool.submit(work, batch): batch for batch in batches}
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenExecutor as error:
                yield _lost(futures[future], error)
    finally:
        pool.shutdown(cancel_futures=True)


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _on_cluster(work: Work, batches: list[list[str]], address: str) -> Iterator[list[Outcome]]:
    try:
        import distributed
    except ImportError:
        raise Refused("--scheduler needs the 'dask' extra: pip install '.[dask]'") from None
    try:
        client = distributed.Client(address, timeout=SCHEDULER_TIMEOUT_SECONDS)
        client.wait_for_workers(1, timeout=SCHEDULER_TIMEOUT_SECONDS)
    except (OSError, ValueError) as error:
        raise Refused(f"no Dask scheduler with a worker answers at {address}: {error}") from None
    with client:
        # A task of its own, so that the files' rows reach each worker once, and again if it dies.
        shared = client.submit(_kept, work, pure=False)
        futures = {client.submit(operator.call, shared, b, pure=False): b for b in batches}
        for future in distributed.as_completed(futures):
            try:
                yield future.result()
            except (distributed.KilledWorker, CancelledError) as error:
                yield _lost(futures[future], error)


def _kept(work: Work) -> Work:
    return work
