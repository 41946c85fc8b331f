"""Finding the rare events of one kind in all streams at once, without reading any stream."""

from collections import defaultdict

from eventstore.database import Database


def streams_ending_in(database: Database, topic: str) -> set[str]:
    rows = database.query(
        "SELECT index_id FROM streams JOIN stored_events ON originator_id = index_id "
        f"AND originator_version = version WHERE topic = {_quoted(topic)}"
    )
    return {row["index_id"] for row in rows}


def versions_of(database: Database, topic: str) -> dict[str, list[int]]:
    """By stream, in rising order."""
    versions = defaultdict(list)
    for row in database.query(
        "SELECT originator_id, originator_version FROM stored_events "
        f"WHERE topic = {_quoted(topic)} ORDER BY originator_version"
    ):
        versions[row["originator_id"]].append(row["originator_version"])
    return versions


def _quoted(topic: str) -> str:
    assert topic.isalpha()
    return f"'{topic}'"
