"""An event-sourced ledger for equity indices. This package is the only import that is promised.

>>> with Ledger("ledger.db", user="ana") as ledger:
...     ledger.load("examples/harbour")
...     levels = ledger.levels("harbour").to_pandas()
"""

from importlib import import_module
from typing import TYPE_CHECKING

from indexledger._names import PACKAGES, check_packages_not_shadowed

check_packages_not_shadowed()

if TYPE_CHECKING:
    from indexledger.exports import *  # noqa: F403
else:
    # On first use, as `python -m indexledger --help` passes through here and needs none of it.
    def __getattr__(name):
        if name not in PACKAGES:
            exports = import_module(".exports", __name__)
            if name in ("__all__", *exports.__all__):
                return getattr(exports, name)
        raise AttributeError(f"module 'indexledger' has no attribute '{name}'")

    def __dir__():
        return sorted({*globals(), *__getattr__("__all__")})
