"""Running a command in a process of its own, to which something happens at a chosen moment."""

import multiprocessing
import os
import resource
import signal
import sys
from functools import partial
from pathlib import Path

from tests.support.desk import Result
from tests.support.tampering import connect
from tests.support.warm import MODULES

# Forked from a server that has imported everything, since a start takes a second.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload([*MODULES, __name__])

_STORING = ("eventstore", "eventsourcing", "runtime/cache/", "connection.py")


def in_a_process(desk, line, user="ana", prepare=None):
    """Run the command in a forked process, which calls `prepare` just before it."""
    ours, theirs = PROCESSES.Pipe(duplex=False)
    process = PROCESSES.Process(target=_run, args=(desk, line, user, prepare, theirs))
    process.start()
    theirs.close()
    try:
        assert ours.poll(120), f"'{line}' hangs"
        return ours.recv()
    except EOFError:
        process.join()
        return Result(process.exitcode, "", "")
    finally:
        process.kill()
        process.join()


def moments(desk, line, user, how_many):
    """Run the command, and return moments spread over its calls in the store and the cache.

    Half of them fall after it has begun to write.
    """
    in_a_process(desk, line, user, partial(at, None, None))
    calls = Path("calls").read_text().split()
    writing = next(n for n, name in enumerate(calls) if name in ("_lock", "atomic_file"))
    spans = range(writing), range(writing, len(calls))
    half = how_many // 2
    return sorted({span[len(span) * n // half] for span in spans for n in range(half)})


def at(moment, fault):
    """Call `fault` at that moment. If `moment` is None, list the calls in a file instead."""
    calls = os.open("calls", os.O_WRONLY | os.O_CREAT | os.O_TRUNC) if moment is None else None
    passed = 0

    def on_call(frame, event, _):
        nonlocal passed
        if event != "call" or not any(part in frame.f_code.co_filename for part in _STORING):
            return
        if calls:
            os.write(calls, f"{frame.f_code.co_name}\n".encode())
        elif passed == moment:
            sys.setprofile(None)
            fault()
        passed += 1

    sys.setprofile(on_call)


def kill():
    signal.raise_signal(signal.SIGKILL)


def press_ctrl_c():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.raise_signal(signal.SIGINT)


def drop_connections(desk):
    with connect(desk) as database:
        database.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )


def no_space_past(size, fatal=False):
    """Make a write past that size fail or, if `fatal`, kill the process in the middle of it."""
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL if fatal else signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def _run(desk, line, user, prepare, pipe):
    os.chdir(desk.folder)
    os.environ["XDG_CACHE_HOME"] = str(desk.folder / "cache")
    if prepare:
        prepare()
    result = desk.run(line, user)
    sys.setprofile(None)
    pipe.send(result)
