"""Writing a file so that it appears whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from domain.errors import Refused


@contextmanager
def whole_or_absent(target: Path) -> Iterator[Path]:
    """Yields a path to write to, which then takes the target's place."""
    if target.exists() and not target.is_file():
        raise Refused(f"cannot write {target}: it is not a plain file")
    draft = target.with_name(f".{target.name}.{os.urandom(6).hex()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise Refused(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        if draft.exists():
            draft.unlink()


def write_whole(target: Path, chunks: Iterable[bytes]) -> None:
    with whole_or_absent(target) as draft, draft.open("wb") as file:
        file.writelines(chunks)
