"""Builds a wheel that takes only the name `indexledger`.

A user's own `domain.py` or `commands/` would hide ours, so in the wheel the four packages lie
inside `indexledger`, and their import statements say so. An editable install is left as it is.
"""

import ast
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

OUTER = "indexledger"
INNER = ("commands", "domain", "eventstore", "projections")


class NestPackages(BuildHookInterface[Any]):
    _folder: tempfile.TemporaryDirectory[str] | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        self._folder = tempfile.TemporaryDirectory()
        root, outer = Path(self.root), Path(self._folder.name, OUTER)
        litter = shutil.ignore_patterns("__pycache__", ".*")
        shutil.copytree(root / OUTER, outer, ignore=litter)
        for package in INNER:
            shutil.copytree(root / package, outer / package, ignore=litter)
        for module in outer.rglob("*.py"):
            module.write_bytes(nested(module.read_bytes()))
        build_data["force_include"][str(outer)] = OUTER

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._folder:
            self._folder.cleanup()


def nested(source: bytes) -> bytes:
    """Each statement stays on its line, so that a traceback fits the repository."""
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and not node.level and _is_inner(node.module):
            old, new = f"from {node.module} ", f"from {OUTER}.{node.module} "
        elif isinstance(node, ast.Import) and any(_is_inner(each.name) for each in node.names):
            name = node.names[0].name
            old, new = f"import {name}", f"import {OUTER}.{name} as {name}"
            if ast.unparse(node) != old or name not in INNER:
                raise ValueError(f"write '{ast.unparse(node)}' as 'from ... import ...'")
        else:
            continue
        lines[node.lineno - 1] = lines[node.lineno - 1].replace(old.encode(), new.encode(), 1)
    return b"".join(lines)


def _is_inner(module: str | None) -> bool:
    return (module or "").partition(".")[0] in INNER
