"""An event-sourced ledger for equity indices. This package is the only import that is promised.

>>> with Ledger("ledger.db", user="ana") as ledger:
...     ledger.load("examples/harbour")
...     levels = pandas.DataFrame(ledger.levels("harbour"))
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from indexledger.exports import *  # noqa: F403
else:
    # On first use, as `python -m indexledger --help` passes through here and needs none of it.
    def __getattr__(name):
        exports = import_module(".exports", __name__)
        if name not in ("__all__", *exports.__all__):
            raise AttributeError(f"module 'indexledger' has no attribute '{name}'")
        return getattr(exports, name)

    def __dir__():
        return sorted({*globals(), *__getattr__("__all__")})
