"""The connections to one database, shared by any number of threads.

The libraries' pools give up on a thread that has waited some seconds for its turn. That for
PostgreSQL also connects in the background, where it hides the cause of a failure.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, Protocol, TypeVar


class Closable(Protocol):
    def close(self) -> None: ...


C = TypeVar("C", bound=Closable)


class Pool(Generic[C]):
    def __init__(
        self, connect: Callable[[], C], size: int, is_alive: Callable[[C], bool] = lambda _: True
    ) -> None:
        self._connect, self._is_alive = connect, is_alive
        self._turns = threading.Semaphore(size)
        self._returned = threading.Condition()
        self._idle: list[C] = []
        self._in_use = 0
        self._is_closed = False

    @contextmanager
    def connection(self) -> Iterator[C]:
        """Lend a connection. If all are in use, wait for one as long as it takes."""
        with self._turns:
            connection = self._take()
            with self._returned:
                self._in_use += 1
            try:
                yield connection
            finally:
                with self._returned:
                    self._in_use -= 1
                    self.add(connection)

    def add(self, connection: C) -> None:
        with self._returned:
            self._idle.append(connection)
            if self._is_closed:
                self.close()
            self._returned.notify_all()

    def close(self) -> None:
        """Close the idle connections, and from now on each that a thread is done with."""
        with self._returned:
            self._is_closed = True
            while self._idle:
                self._idle.pop().close()

    def _take(self) -> C:
        while True:
            with self._returned:
                idle = self._idle.pop() if self._idle else None
            if idle is None:
                try:
                    return self._connect()
                except Exception:
                    # A server that admits no more clients still serves those that it has.
                    if not self._wait_for_idle():
                        raise
            elif self._is_alive(idle):
                return idle
            else:
                idle.close()

    def _wait_for_idle(self) -> bool:
        with self._returned:
            self._returned.wait_for(lambda: self._idle or not self._in_use)
            return bool(self._idle)
