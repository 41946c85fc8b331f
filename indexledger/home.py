"""`~` in a path, which a shell expands for the command line, and pandas for its users."""

import inspect
import os
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar, get_args

P = ParamSpec("P")
R = TypeVar("R")


def with_home(function: Callable[P, R]) -> Callable[P, R]:
    """Expands it in the arguments that are declared as paths."""
    signature = inspect.signature(function)
    paths = {
        name
        for name, parameter in signature.parameters.items()
        if os.PathLike[str] in get_args(parameter.annotation)
    }

    @wraps(function)
    def expanding(*args: P.args, **kwargs: P.kwargs) -> R:
        bound = signature.bind(*args, **kwargs)
        for name in paths & bound.arguments.keys():
            bound.arguments[name] = _expanded(bound.arguments[name])
        return function(*bound.args, **bound.kwargs)

    return expanding if paths else function


def _expanded(given: object) -> object:
    if isinstance(given, tuple):
        return tuple(map(_expanded, given))
    if isinstance(given, str | os.PathLike) and os.fspath(given).startswith("~"):
        return os.path.expanduser(given)  # noqa: PTH111  `Path` raises on a name such as ~$a.xlsx.
    return given
