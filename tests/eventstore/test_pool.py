"""The pool, with connections that only note what is done to them."""

import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest

from eventstore.pool import Pool


def borrow(pool):
    with pool.connection() as connection:
        return connection


def test_a_dead_connection_is_closed_and_replaced():
    dead, fresh = Mock(), Mock()
    pool = Pool(Mock(side_effect=[dead, fresh]), 2, lambda connection: connection is fresh)
    assert [borrow(pool), borrow(pool), borrow(pool)] == [dead, fresh, fresh]
    assert (dead.close.called, fresh.close.called) == (True, False)


def test_closing_spares_a_connection_until_it_is_given_back():
    pool = Pool(Mock, 2)
    with pool.connection() as connection:
        pool.close()
        assert not connection.close.called
    assert connection.close.called


def test_a_thread_that_the_server_turns_away_waits_for_the_connection_of_another():
    turned_away = threading.Event()

    def connect():
        turned_away.set()
        raise ConnectionError("too many clients")

    pool = Pool(connect, 2)
    with pytest.raises(ConnectionError):
        borrow(pool)
    turned_away.clear()
    pool.add(Mock())
    with ThreadPoolExecutor() as threads:
        with pool.connection() as only:
            second = threads.submit(borrow, pool)
            assert turned_away.wait(60)
        assert second.result() is only
