"""The files of an index's folder: those that `load` reads, and those that it passes over."""

import re
from collections.abc import Iterator
from pathlib import Path

from commands.readers.options import FILE_KINDS
from domain.errors import some_of

METHODOLOGY_FILE = "index.toml"

_READABLE = r"(\.(csv|tsv|txt|xlsx|jsonl|ndjson|parquet))?(\.(gz|zip))?"
_LIKE_DATA = re.compile(
    rf"(?!\.|~\$|readme|licen[cs]e).*\.(csv|tsv|txt|xls[xmb]?|ods|jsonl?|ndjson|parquet|toml|gz|zip)"
    rf"|({'|'.join(FILE_KINDS)})\b.*(?<!\.md)"
)


def files_in(folder: Path) -> dict[Path, str]:
    """Each with the kind that its name gives it."""
    return {
        file: kind
        for kind in FILE_KINDS
        for file in sorted(folder.iterdir())
        if re.fullmatch(rf"{kind}(?=\.){_READABLE}", file.name.lower())
    }


def passed_over(folder: Path, index_id: str) -> Iterator[str]:
    read = {folder / METHODOLOGY_FILE, *files_in(folder)}
    others = (file.name for file in sorted(folder.iterdir()) if file not in read)
    if names := [name for name in others if _LIKE_DATA.fullmatch(name.lower())]:
        yield (
            f"passed over {some_of(names)}: load reads only files called {', '.join(FILE_KINDS)}. "
            f"To record another: indexledger import {index_id} FILE"
        )
