"""A set as bytes: a CSV file for each table, and a manifest that vouches for them."""

import datetime as dt
import hashlib
import json
from collections.abc import Mapping

from projections.outputs.tabular import Table, cell_text, csv_text

Revision = tuple[int, str]
"""A version of the stream, and its head."""


def packed(
    index_id: str,
    date: dt.date,
    revision: Revision,
    calculator: int,
    tables: Mapping[str, Table],
    **more: object,
) -> dict[str, bytes]:
    """By file name. The manifest comes last, and names the others with their digests."""
    prefix = f"{index_id}_{date}"
    files = {f"{prefix}_{name}.csv": csv_text(rows).encode() for name, rows in tables.items()}
    manifest = {
        "index": index_id,
        "date": date,
        "version": revision[0],
        "head": revision[1],
        "calculator": calculator,
        "sha256": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    text = json.dumps(manifest | more, indent=2, default=cell_text)
    return files | {f"{prefix}_manifest.json": f"{text}\n".encode()}
