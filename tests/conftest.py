import gc
import os
import uuid
from collections import Counter

import psycopg
import pytest
from hypothesis import HealthCheck, settings

from tests.support.desk import Desk
from tests.support.effort import EFFORT
from tests.support.places import HARBOUR
from tests.support.servers import postgres_cluster

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "scaled: EFFORT makes it longer")
    config.addinivalue_line("markers", "thorough: it runs only when EFFORT is above 1")
    # As the command sets them for itself in `main`, which a desk passes by.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 50, 100)


def pytest_collection_modifyitems(items):
    for item in items:
        if EFFORT == 1 and item.get_closest_marker("thorough"):
            item.add_marker(pytest.mark.skip(reason="only 'make soak' runs it"))


@pytest.fixture
def desk(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("INDEXLEDGER")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)
    return Desk(tmp_path)


@pytest.fixture
def harbour(desk):
    desk.ok(f"load {HARBOUR}")
    return desk


@pytest.fixture(scope="session")
def postgres_server():
    with postgres_cluster() as url:
        yield url


@pytest.fixture
def postgres_desk(desk, postgres_server):
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(f"{postgres_server}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return Desk(desk.folder, f"{postgres_server}/{name}")


@pytest.fixture(params=["sqlite", "postgres"])
def either_desk(request):
    return request.getfixturevalue("desk" if request.param == "sqlite" else "postgres_desk")


@pytest.fixture
def count(record_property):
    """Return a function that adds to the counts of trials at the end of the run's report."""
    return lambda what, number=1: record_property(what, number)


def pytest_terminal_summary(terminalreporter):
    counts = Counter()
    for report in terminalreporter.stats.get("passed", ()):
        for what, number in report.user_properties:
            counts[what] += number
    for what, number in sorted(counts.items()):
        terminalreporter.write_line(f"{number:>8,} {what}")
    skipped = terminalreporter.stats.get("skipped", ())
    causes = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if causes:
        summary = "; ".join(f"{number} as {cause}" for cause, number in causes.most_common())
        terminalreporter.write_line(f"skipped: {summary}")
