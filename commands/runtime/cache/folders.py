"""Where an index's cache is kept."""

import hashlib
import os
import re
from pathlib import Path

from eventstore.locations import MEMORY, is_postgres

_SECRET = re.compile(r"^.*@|password\s*=\s*('(\\.|[^'])*'|[^\s&]*)")


def cache_folder(ledger: str, index_id: str) -> Path | None:
    """Beside a SQLite file, unless INDEXLEDGER_CACHE names another place."""
    if ledger == MEMORY:
        return None
    # Ids can differ in case alone, and some file systems cannot.
    name = f"{index_id}-{hashlib.sha256(index_id.encode()).hexdigest()[:8]}"
    root, is_remote = os.environ.get("INDEXLEDGER_CACHE"), is_postgres(ledger)
    if not root and not is_remote:
        return Path(f"{ledger}.cache", name)
    place = _SECRET.sub("", ledger) if is_remote else Path(ledger).absolute()
    key = hashlib.sha256(os.fsencode(place)).hexdigest()[:16]
    return Path(root or _users_cache(), key, name)


def _users_cache() -> str:
    from platformdirs import user_cache_dir

    return user_cache_dir("indexledger", appauthor=False)
