"""The names that a checkout takes besides `indexledger`. A wheel takes none: see hatch_build.py."""

from importlib.machinery import PathFinder
from pathlib import Path

PACKAGES = ("commands", "domain", "eventstore", "projections")


def check_packages_not_shadowed() -> None:
    here = Path(__file__).parent
    if (here / PACKAGES[0]).is_dir():
        return
    for name in PACKAGES:
        found, ours = PathFinder.find_spec(name), here.parent / name / "__init__.py"
        if found and found.origin and Path(found.origin).resolve() != ours.resolve():
            raise ImportError(
                f"{found.origin} hides indexledger's own package '{name}', as it runs from "
                f"a checkout. Rename it, or install without --editable: pip install {here.parent}"
            )
