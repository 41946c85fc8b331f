"""A progress bar on a terminal, which appears only if the work takes long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

PATIENCE_SECONDS = 1.0

_display_lock = threading.Lock()


@contextmanager
def progress(title: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts finished steps. Without a total, only the time is shown."""
    if not sys.stderr.isatty() or not _display_lock.acquire(blocking=False):
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    count: list[Any] = [MofNCompleteColumn()] if total and total > 1 else []
    columns: list[Any] = ["{task.description}", BarColumn(), *count, TimeElapsedColumn()]
    console = Console(stderr=True)
    display = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = display.add_task(title, total=total if count else None)
    timer = threading.Timer(PATIENCE_SECONDS, display.start)
    timer.start()
    try:
        yield lambda steps: display.advance(task, steps)
    finally:
        timer.cancel()
        timer.join()
        if display.live.is_started:
            display.stop()
        _display_lock.release()
