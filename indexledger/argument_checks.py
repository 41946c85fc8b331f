"""Checking a Python caller's arguments against a use case's signature, and expanding `~`."""

import datetime as dt
import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import wraps
from numbers import Integral, Number
from types import NoneType, UnionType
from typing import IO, Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

P = ParamSpec("P")
R = TypeVar("R")

_TYPE_NAMES: dict[object, str] = {
    NoneType: "None",
    str: "text",
    bool: "True or False",
    int: "a whole number",
    dt.date: "a datetime.date",
    os.PathLike: "a path",
    Mapping: "a dict",
    IO: "an open file",
    Callable: "a function",
}


def check_argument_types(use_case: Callable[P, R]) -> Callable[P, R]:
    """Make a wrong argument raise a `TypeError` that says what is accepted, before any work.

    A flag that is None has its default.
    """
    signature = inspect.signature(use_case)
    called = use_case.__qualname__.removesuffix(".__init__")
    flags = {name: p.default for name, p in signature.parameters.items() if p.annotation is bool}

    @wraps(use_case)
    def checking(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError as error:
            names = ", ".join(n for n in signature.parameters if n not in ("self", "connection"))
            raise TypeError(f"{called}(): {error}; it takes {names}") from None
        given = bound.arguments
        for name, value in given.items():
            parameter = signature.parameters[name]
            values = value if parameter.kind is parameter.VAR_POSITIONAL else [value]
            for each in values:
                if not _matches_type(each, parameter.annotation):
                    wanted, found = _describe_type(parameter.annotation), type(each).__name__
                    raise TypeError(f"{called}(): '{name}' takes {wanted}, not {found}")
        for name in given.keys() & flags.keys():
            given[name] = flags[name] if given[name] is None else bool(given[name])
        return use_case(*bound.args, **bound.kwargs)

    return checking


def _matches_type(value: object, declared: Any) -> bool:
    """Check a value's type. What is not easy to check passes, and is left to the use case."""
    kind, inner = get_origin(declared) or declared, get_args(declared)
    if kind in (Union, UnionType):
        return any(_matches_type(value, each) for each in inner)
    if kind is Literal:
        return value in inner
    if kind is bool:
        return value is None or isinstance(value, int) or type(value).__module__ == "numpy"
    if kind is int:
        return isinstance(value, Integral) and not isinstance(value, bool)
    if kind is Decimal:
        return isinstance(value, Number)
    if kind is tuple:
        return isinstance(value, tuple | list)
    if kind is Mapping:  # A row of a frame will do.
        return hasattr(value, "items") and not hasattr(value, "columns")
    if kind in (Sequence, Iterable):
        if isinstance(value, list | tuple | set):
            return all(_matches_type(each, inner[0]) for each in value)
        return isinstance(value, Iterable) and not isinstance(value, str | bytes)
    if not isinstance(kind, type) or kind in (Any, inspect.Parameter.empty):
        return True
    try:
        return isinstance(value, kind)
    except TypeError:  # A protocol.
        return True


def _describe_type(declared: Any) -> str:
    kind, inner = get_origin(declared) or declared, get_args(declared)
    if kind in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(_describe_type, inner)))
    if kind is Literal:
        return " or ".join(map(repr, inner))
    if kind in (Sequence, Iterable):
        return f"a list, each item {_describe_type(inner[0])}"
    return _TYPE_NAMES.get(kind) or f"a {getattr(kind, '__name__', kind)}"


def expand_home(function: Callable[P, R]) -> Callable[P, R]:
    """Make the function expand `~` in the arguments that are declared as paths."""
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
            bound.arguments[name] = _expand_path(bound.arguments[name])
        return function(*bound.args, **bound.kwargs)

    return expanding if paths else function


def _expand_path(given: object) -> object:
    if isinstance(given, tuple):
        return tuple(map(_expand_path, given))
    if isinstance(given, str | os.PathLike) and os.fspath(given).startswith("~"):
        return os.path.expanduser(given)  # noqa: PTH111  `Path` raises on a name such as ~$a.xlsx.
    return given
