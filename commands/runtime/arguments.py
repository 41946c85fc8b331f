"""Checks on the arguments that several use cases share: dates, files, variants and reasons."""

import datetime as dt
import os
from collections.abc import Iterable
from glob import glob
from pathlib import Path
from typing import TypeVar

from commands.runtime.connection import Connection
from domain.errors import Refused
from domain.index import Index
from domain.values import FIRST_DAY, LAST_DAY
from eventstore.files import check_no_ledger, ledger_paths_at_risk

Date = dt.date | str
File = str | os.PathLike[str]
T = TypeVar("T")


def as_day(given: Date) -> dt.date:
    try:
        day = dt.date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        raise Refused.of("invalid-date", given=given) from None
    if not isinstance(day, dt.date) or day != day:  # pandas' NaT is a date unequal to itself.
        raise Refused.of("invalid-date-type", given=repr(given))
    day = day.date() if isinstance(day, dt.datetime) else day
    if not FIRST_DAY <= day <= LAST_DAY:
        raise Refused.of(
            "date-out-of-range", None, day, first_year=FIRST_DAY.year, last_year=LAST_DAY.year
        )
    return day


def as_period(since: Date | None, through: Date | None) -> tuple[dt.date, dt.date]:
    first, last = as_day(since or FIRST_DAY), as_day(through or LAST_DAY)
    if first > last:
        raise Refused.of("period-reversed", last=last, first=first)
    return first, last


def expand_globs(files: Iterable[T]) -> list[T | str]:
    """Expand patterns such as `*.csv`, which the shells of Windows leave to the program."""
    found: list[T | str] = []
    for file in files:
        is_pattern = isinstance(file, str) and any(mark in file for mark in "*?[")
        if is_pattern and not os.path.lexists(path := str(file)):
            found += [*sorted(glob(path))] or [file]  # noqa: PTH207
        else:
            found.append(file)
    return found


def variant_ids(index: Index, variant: str | None) -> list[str]:
    known = [each.id for each in index.facts.original.variants]
    if variant and variant not in known:
        raise Refused.of("no-such-variant", variant, index=index.id, known=known)
    return [variant] if variant else known


def required_reason(reason: str | None, needed_for: str) -> str:
    if not reason or not reason.strip():
        raise Refused.of("reason-required", needed_for)
    return reason.strip()


def output_path(connection: Connection, file: File) -> Path:
    """Return the path of a file to write, and refuse that of any ledger or backup."""
    path = Path(file)
    if at_risk := ledger_paths_at_risk(path):
        # By its name as well, since a damaged ledger is not known by its content.
        if Path(os.path.realpath(connection.location)) in at_risk:
            raise Refused.of("output-is-the-ledger", str(path))
        check_no_ledger(path)
    return path


def output_folder(connection: Connection, folder: File) -> Path:
    """Return the path of a folder that is writable or can be made. Nothing is made yet."""
    path = output_path(connection, folder)
    existing = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
    if not existing.is_dir():
        raise Refused.of("not-a-folder", str(path), existing=existing)
    if not os.access(existing, os.W_OK | os.X_OK):
        raise Refused.of("folder-read-only", str(path), existing=existing)
    return path
