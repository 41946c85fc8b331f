"""Throwaway servers on loopback."""

import datetime as dt
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psycopg

from tests.support.places import needs

PASSWORD = "s3cret-of-the-test"

_DASK = (sys.executable, "-m", "dask")
_LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def postgres_cluster():
    """Start a PostgreSQL server, and yield its URL without a database."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    needs(found[0], "PostgreSQL")
    tools, port = Path(found[0]).parent, free_port()
    owner = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:

        def run(tool, *arguments):
            command = [tools / tool, "--pgdata=data", *arguments]
            subprocess.run(command, check=True, cwd=folder, user=owner, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        if owner:
            shutil.chown(folder, owner)
        run("initdb", "--username=ledger", "--pwfile=password", "--auth=password", "--no-sync")
        options = f"-p {port} -h 127.0.0.1 -k {folder} -c fsync=off"
        run("pg_ctl", "start", "--log=log", f"--options={options}")
        try:
            yield f"postgresql://ledger:{PASSWORD}@127.0.0.1:{port}"
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


def set_reachable(url, is_reachable):
    """Drop a database's connections, and let in new ones or not. Other tests share the server."""
    server, _, name = url.rpartition("/")
    with psycopg.Connection.connect(f"{server}/postgres", autocommit=True) as database:
        database.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS {is_reachable}")
        ending = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s"
        database.execute(ending, (name,))


def clock_that(happens, once):
    """Return a clock that calls `happens` in the first process to read it once a file exists."""

    def clock():
        with suppress(FileExistsError):
            if Path(once).exists():
                Path("happened").touch(exist_ok=False)
                happens()
        return dt.datetime.now(dt.UTC)

    return clock


class Cluster(NamedTuple):
    address: str
    workers: list[subprocess.Popen]

    def add_worker(self, **settings):
        """Start a worker process that nothing restarts."""
        command = [*_DASK, "worker", self.address, "--nthreads", "1", "--no-nanny", *_LOCAL]
        self.workers.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, **settings))


@contextmanager
def dask_cluster(workers, **settings):
    from distributed import Client

    port = free_port()
    command = [*_DASK, "scheduler", "--port", str(port), *_LOCAL]
    scheduler = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    cluster = Cluster(f"tcp://127.0.0.1:{port}", [])
    try:
        for _ in range(workers):
            cluster.add_worker(**settings)
        with Client(cluster.address, timeout=120) as client:
            client.wait_for_workers(workers, timeout=120)
        yield cluster
    finally:
        for process in (scheduler, *cluster.workers):
            process.kill()
            process.wait()
