"""Recording a stretch of a calendar."""

from commands.runtime.arguments import Date, as_span
from commands.runtime.calendars import published_span
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.gate import Submission
from commands.runtime.rows import Rows
from domain.entries import Entry
from domain.errors import Refused


def record_calendar(
    connection: Connection,
    index: str,
    name: str,
    since: Date,
    through: Date,
    *,
    reason: str,
    dry_run: bool = False,
) -> Rows:
    """Record a stretch of a calendar again, as the installed packages know it."""
    span = published_span(name, *as_span(since, through))
    if span is None:
        raise Refused(f"the calendar packages do not know {name} from {since} to {through}")

    def decide(opened: OpenIndex) -> Rows:
        submission = Submission(opened, True, reason)
        submission.take([Entry(span)])
        return submission.finish()

    return connection.changing([index], decide, dry_run)
