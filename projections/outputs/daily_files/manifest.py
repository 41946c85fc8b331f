"""A day's files as bytes: a CSV file for each table, and a manifest with their digests."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Mapping

from projections.outputs.tabular import TableRows, cell_text, csv_text

VersionAndHead = tuple[int, str]


def file_names(index_id: str, date: dt.date, tables: Iterable[str]) -> list[str]:
    prefix = f"{index_id}_{date}"
    return [*(f"{prefix}_{table}.csv" for table in tables), f"{prefix}_manifest.json"]


def files_with_manifest(
    index_id: str,
    date: dt.date,
    revision: VersionAndHead,
    calculator: int,
    tables: Mapping[str, TableRows],
    **more: object,
) -> dict[str, bytes]:
    """Return the files by name. The manifest comes last, and lists the digests of the others."""
    *names, own_name = file_names(index_id, date, tables)
    files = dict(zip(names, (csv_text(rows).encode() for rows in tables.values()), strict=True))
    manifest = {
        "index": index_id,
        "date": date,
        "version": revision[0],
        "head": revision[1],
        "calculator": calculator,
        "sha256": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    text = json.dumps(manifest | more, indent=2, default=cell_text)
    return files | {own_name: f"{text}\n".encode()}
