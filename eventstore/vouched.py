"""Building a body from stored fields without validating them again.

They were validated before they were stored, and the chain shows that they have not changed.
`verify` and `restore` do not rely on that.
"""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from functools import cache, lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from domain.facts import Body

Convert = Callable[[Any], object]

_PLAIN: dict[object, Convert] = {
    str: str,
    Decimal: Decimal,
    dt.date: lru_cache(maxsize=1024)(dt.date.fromisoformat),
}
_set = object.__setattr__


def vouched(body_class: type[Body], fields: dict[str, Any]) -> Body | None:
    """None if it holds more than plain text, numbers and dates."""
    defaults, converters = _plan(body_class)
    values = defaults.copy()
    for name, stored in fields.items():
        convert = converters.get(name)
        if convert is None:
            return None
        values[name] = convert(stored)
    if ... in values.values():
        return None
    # Not `model_construct`, which takes longer than validating.
    body = object.__new__(body_class)
    _set(body, "__dict__", values)
    _set(body, "__pydantic_fields_set__", set(fields))
    _set(body, "__pydantic_extra__", None)
    _set(body, "__pydantic_private__", None)
    return body


@cache
def _plan(body_class: type[Body]) -> tuple[dict[str, Any], dict[str, Convert | None]]:
    """Each field's default, or `...` if it has no fixed one, and how to read it."""
    fields = body_class.model_fields
    defaults = {
        name: ... if field.is_required() or field.default_factory else field.default
        for name, field in fields.items()
    }
    return defaults, {name: _converter(field.annotation) for name, field in fields.items()}


def _converter(annotation: Any) -> Convert | None:
    origin, parts = get_origin(annotation), [p for p in get_args(annotation) if p is not NoneType]
    if origin is Annotated or (origin in (Union, UnionType) and len(parts) == 1):
        return _converter(parts[0])
    if origin is Literal:
        return str if all(type(part) is str for part in parts) else None
    if origin is tuple and parts[1:] == [...] and (each := _converter(parts[0])):
        return lambda stored: tuple(map(each, stored))
    return _PLAIN.get(annotation)
