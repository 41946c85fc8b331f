"""Building a body from stored fields without validating them again.

They were validated before they were stored, and the chain shows that they have not changed.
`verify` and `restore` do not rely on that.
"""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from domain.facts import Body

Convert = Callable[[Any], object]

_PLAIN: dict[object, Convert] = {
    str: str,
    Decimal: Decimal,
    dt.date: lru_cache(maxsize=1024)(dt.date.fromisoformat),
}
_set = object.__setattr__


class _Plan(NamedTuple):
    defaults: dict[str, Any]
    converters: list[tuple[str, Convert]]


def vouched(body_class: type[Body], fields: dict[str, Any]) -> Body | None:
    """None if it holds more than plain text, numbers and dates."""
    plan = _plan(body_class, tuple(fields))
    if plan is None:
        return None
    values = plan.defaults | fields
    for name, convert in plan.converters:
        values[name] = convert(values[name])
    # Not `model_construct`, which takes longer than validating.
    body = object.__new__(body_class)
    _set(body, "__dict__", values)
    _set(body, "__pydantic_fields_set__", set(fields))
    _set(body, "__pydantic_extra__", None)
    _set(body, "__pydantic_private__", None)
    return body


@lru_cache(maxsize=256)
def _plan(body_class: type[Body], given: tuple[str, ...]) -> _Plan | None:
    fields, converters = body_class.model_fields, []
    for name in given:
        convert = _converter(fields[name].annotation) if name in fields else None
        if convert is None:
            return None
        converters += [] if convert is str else [(name, convert)]
    absent = (field for name, field in fields.items() if name not in given)
    if any(field.is_required() or field.default_factory for field in absent):
        return None
    return _Plan({name: field.default for name, field in fields.items()}, converters)


def _converter(annotation: Any) -> Convert | None:
    origin, parts = get_origin(annotation), [p for p in get_args(annotation) if p is not NoneType]
    if origin is Annotated or (origin in (Union, UnionType) and len(parts) == 1):
        return _converter(parts[0])
    if origin is Literal:
        return str if all(type(part) is str for part in parts) else None
    if origin is tuple and parts[1:] == [...] and (each := _converter(parts[0])):
        return tuple if each is str else lambda stored: tuple(map(each, stored))
    return _PLAIN.get(annotation)
