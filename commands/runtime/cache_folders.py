"""Where an index's cache is kept."""

import hashlib
import os
from pathlib import Path

from eventstore.locations import is_postgres


def cache_folder(ledger: str, index_id: str) -> Path:
    """Beside a SQLite ledger, unless INDEXLEDGER_CACHE names another place."""
    # Ids can differ in case alone, and some file systems cannot.
    name = f"{index_id}-{hashlib.sha256(index_id.encode()).hexdigest()[:8]}"
    root, is_url = os.environ.get("INDEXLEDGER_CACHE"), is_postgres(ledger)
    if not root and not is_url:
        return Path(f"{ledger}.cache", name)
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    place = ledger.rpartition("@")[2] if is_url else Path(ledger).absolute()
    key = hashlib.sha256(os.fsencode(place)).hexdigest()[:16]
    return Path(root or Path(home, "indexledger"), key, name)
