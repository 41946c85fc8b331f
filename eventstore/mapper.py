"""Events to stored JSON and back, under fixed topics and with upcasting."""

import datetime as dt
import json
import sys
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from eventsourcing.persistence import Mapper, StoredEvent, Transcoder
from pydantic_core import PydanticSerializationError, from_json, to_json

from domain.errors import Damaged, Refused
from domain.fact_kinds import classes_by_kind
from domain.facts import Body, Source
from domain.market.quotes import SHEETS
from domain.state.events import FORMAT_VERSION, TOPICS, Event, Stamp

SHEET_TOPICS = classes_by_kind(SHEETS.values())


class CanonicalJson(Transcoder):
    """JSON with one spelling for each value, so that an export restores to the same digests."""

    def encode(self, obj: Any) -> bytes:
        try:
            return to_json(obj)
        except PydanticSerializationError:
            # A name from the operating system can hold bytes that are no Unicode.
            text = json.dumps(obj, separators=(",", ":"), ensure_ascii=False)
            return text.encode(errors="replace")

    def decode(self, data: bytes) -> Any:
        return from_json(data, cache_strings="keys")


class EventMapper(Mapper[str]):
    """A mapper with fixed topics. The library's stores class paths, and imports what they name."""

    def __init__(self) -> None:
        super().__init__(CanonicalJson())

    def to_stored_event(self, domain_event: Any) -> StoredEvent:
        event: Event = domain_event
        stamp = event.stamp
        state = {
            "format": event.format,
            "schema": event.body.class_version,
            "command": event.command,
            "recorded_at": event.recorded_at,
            "user": stamp.user,
            "reason": stamp.reason,
            "source": stamp.source and [stamp.source.name, stamp.source.sha256],
            "proposal": stamp.proposal,
            "data": event.body.model_dump(mode="json", exclude_none=True, exclude={"kind"}),
        }
        encoded = self.transcoder.encode({k: v for k, v in state.items() if v is not None})
        return StoredEvent(event.originator_id, event.originator_version, event.body.kind, encoded)

    def to_domain_event(self, stored_event: StoredEvent, skip_validation: bool = False) -> Any:
        index_id, version = str(stored_event.originator_id), stored_event.originator_version
        try:
            state = self.transcoder.decode(stored_event.state)
            body_class, fields = TOPICS.get(stored_event.topic), state["data"]
            format_version = state.get("format", 1)
            is_newer = format_version > FORMAT_VERSION
            if is_newer or body_class is None or state["schema"] > body_class.class_version:
                kind, schema = stored_event.topic, state["schema"]
                raise Refused.of("newer-event", index_id, kind=kind, version=version, schema=schema)
            for old in range(state["schema"], body_class.class_version):
                getattr(body_class, f"upcast_v{old}_v{old + 1}")(fields)
            fields["kind"] = stored_event.topic
            if stored_event.topic in SHEET_TOPICS:  # The names repeat day after day.
                fields["names"] = sys.intern(fields["names"])
            why = state.get("reason"), state.get("proposal")
            stamp = _stamp(state["user"], *why, *state.get("source", ()))
            first, last = state["command"]
            if not first <= version <= last or type(state["recorded_at"]) is not str:
                raise ValueError("it has no time, or lies outside its own command")
            body = construct_unvalidated(body_class, fields) if skip_validation else None
            if body is None:
                body = body_class.__pydantic_validator__.validate_python(fields)
        except (ValueError, ArithmeticError, KeyError, TypeError, AttributeError) as error:
            raise Damaged.of("event-unreadable", index_id, version=version, cause=error) from None
        stored = state["recorded_at"], (first, last), state.get("digest", ""), format_version
        return Event(index_id, version, stamp, body, *stored)


@lru_cache(maxsize=64)
def _stamp(user: str, reason: str | None, proposal: str | None, *source: str) -> Stamp:
    """Build a stamp. It is cached, because the events of one command mostly share theirs."""
    if not all(type(text) is str for text in (user, reason or "", proposal or "")):
        raise ValueError("its stamp is not text")
    file = Source(**dict(zip(("name", "sha256"), source, strict=True))) if source else None
    return Stamp(user, reason, file, proposal)


Convert = Callable[[Any], object]

_CONVERTERS: dict[object, Convert] = {
    str: str,
    Decimal: Decimal,
    dt.date: lru_cache(maxsize=1024)(dt.date.fromisoformat),
}
_set = object.__setattr__


class _ConstructionPlan(NamedTuple):
    defaults: dict[str, Any]
    converters: list[tuple[str, Convert]]


def construct_unvalidated(body_class: type[Body], fields: dict[str, Any]) -> Body | None:
    """Build a body without validation, or return None unless it is all text, numbers and dates."""
    plan = _construction_plan(body_class, tuple(fields))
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
def _construction_plan(body_class: type[Body], given: tuple[str, ...]) -> _ConstructionPlan | None:
    fields, converters = body_class.model_fields, []
    for name in given:
        convert = _converter(fields[name].annotation) if name in fields else None
        if convert is None:
            return None
        if convert is not str:
            converters.append((name, convert))
    absent = (field for name, field in fields.items() if name not in given)
    if any(field.is_required() or field.default_factory for field in absent):
        return None
    return _ConstructionPlan({name: field.default for name, field in fields.items()}, converters)


def _converter(annotation: Any) -> Convert | None:
    origin, parts = get_origin(annotation), [p for p in get_args(annotation) if p is not NoneType]
    if origin is Annotated or (origin in (Union, UnionType) and len(parts) == 1):
        return _converter(parts[0])
    if origin is Literal:
        return str if all(type(part) is str for part in parts) else None
    if origin is tuple and parts[1:] == [...] and (each := _converter(parts[0])):
        return tuple if each is str else lambda stored: tuple(map(each, stored))
    return _CONVERTERS.get(annotation)
