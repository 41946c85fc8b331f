"""Batches of indices on a Dask cluster, whose workers may come, go, or run another release."""

import hashlib
import logging
import queue
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, TypeVar

import domain
from domain.diagnostics import MOST_NAMES_LISTED, note
from domain.errors import Refused

T = TypeVar("T")

SCHEDULER_TIMEOUT_SECONDS = 10
NO_WORKER_SECONDS = 30
"""The wait is long enough for a lost worker to be started again."""

_PACKAGES = ("commands", "domain", "eventstore", "projections")


@cache
def release_name() -> str:
    """Return the version and a digest of the code, as two builds can have one version."""
    root, digest = Path(domain.__path__[0]).parent, hashlib.sha256()
    for package in _PACKAGES:
        for file in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    version = "of no version"
    with suppress(metadata.PackageNotFoundError):
        version = metadata.version("indexledger")
    return f"indexledger {version} ({digest.hexdigest()[:8]})"


def run_on_cluster(
    run: Callable[[bytes, list[str]], T], work: bytes, batches: list[list[str]], address: str
) -> Iterator[tuple[list[str], T | Refused]]:
    """Yield each batch with the result of `run`, or with the reason why there is none."""
    try:
        import distributed
    except ImportError:
        raise Refused.of("dask-not-installed") from None
    timeout = SCHEDULER_TIMEOUT_SECONDS
    try:
        client = distributed.Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Refused.of("no-scheduler", address, cause=error) from None
    with client:
        ask_release, run_if_ours = _remote_functions(run)
        try:
            client.wait_for_workers(1, timeout=timeout)
            releases = client.run(ask_release, on_error="ignore")
        except OSError as error:
            raise Refused.of("no-scheduler", address, cause=error) from None
        if others := {at: its for at, its in releases.items() if its != release_name()}:
            raise _release_mismatch(others)
        # A task of its own, so that the files' rows reach each worker once, and again if it dies.
        shared = client.submit(bytes, work, pure=False)
        futures = {client.submit(run_if_ours, shared, b, pure=False): b for b in batches}
        for future in _iter_finished(client, list(futures), address):
            batch = futures.pop(future)
            try:
                theirs, result = future.result()
            except (distributed.KilledWorker, CancelledError, OSError) as error:
                yield batch, Refused.of("worker-lost", cause=type(error).__name__)
            else:
                is_ours = theirs == release_name()
                yield batch, result if is_ours else _release_mismatch({None: theirs})
    left = Refused.of("no-worker-left", address)
    yield from ((batch, left) for batch in futures.values())


def _remote_functions(
    run: Callable[..., T],
) -> tuple[Callable[[], str], Callable[..., tuple[str, T | None]]]:
    """Return nested functions, which travel as code and so run whatever a worker has installed."""
    ours, here, module, name = release_name(), __name__, run.__module__, run.__name__

    def ask_release() -> str:
        try:
            return str(import_module(here).release_name())
        except (ImportError, AttributeError):
            return "another indexledger, or none"

    def run_if_ours(*arguments: object) -> tuple[str, T | None]:
        theirs = ask_release()
        return theirs, getattr(import_module(module), name)(*arguments) if theirs == ours else None

    return ask_release, run_if_ours


def _release_mismatch(by_worker: Mapping[str | None, str]) -> Refused:
    workers = [note("release-of-worker", worker, release=its) for worker, its in by_worker.items()]
    listed = workers[:MOST_NAMES_LISTED]
    return Refused.of("worker-has-other-release", release=release_name(), workers=listed)


def _iter_finished(client: Any, futures: list[Any], address: str) -> Iterator[Any]:
    """Yield futures as they finish, and stop once the cluster has had no worker for too long."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left, deadline = len(futures), None
    while left and (deadline is None or time.monotonic() < deadline):
        try:
            future = finished.get(timeout=1)
        except queue.Empty:
            if _has_workers(client):
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + NO_WORKER_SECONDS
                logging.getLogger("indexledger").warning(
                    "no Dask worker is left at %s; waiting %s s for one", address, NO_WORKER_SECONDS
                )
        else:
            left -= 1
            yield future


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except (OSError, CancelledError):
        return False
