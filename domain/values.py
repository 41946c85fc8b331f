"""The base of every frozen value, and the field types that they share."""

import datetime as dt
import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
)

from domain.diagnostics import Diagnostic, problem
from domain.errors import Refused

FIRST_DAY = dt.date(1800, 1, 1)
LAST_DAY = dt.date(2199, 12, 31)
ONE_DAY = dt.timedelta(days=1)
MOST_WHOLE_DIGITS = 18
MOST_DECIMALS = 30
LONGEST_NAME = 200


def days_after(last: dt.date, through: dt.date) -> Iterator[dt.date]:
    return map(dt.date.fromordinal, range(last.toordinal() + 1, through.toordinal() + 1))


def month_end(day: dt.date) -> dt.date:
    return (day.replace(day=28) + 4 * ONE_DAY).replace(day=1) - ONE_DAY


class Value(BaseModel):
    # Building a validator takes a millisecond, and most commands need few of them.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> Self:
        """Validate input from outside, and refuse it in an operator's words."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            raise Refused(*map(_validation_problem, error.errors())) from None


def _validation_problem(error: Mapping[str, Any]) -> Diagnostic:
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        return problem("unknown-key", key)
    if error["type"] == "missing":
        return problem("missing-key", key)
    cause = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    is_table = isinstance(error["input"], Mapping | list | tuple)
    given = None if is_table else str(error["input"])[:60]
    return problem("invalid-value", key or None, given=given, cause=cause)


def _reject_float(number: object) -> object:
    if isinstance(number, float):
        raise ValueError("a float is inexact; give the number as text or as a Decimal")
    return number


def _check_digit_limits(number: Decimal) -> Decimal:
    first = number.adjusted()
    is_long = first - len(str(number)) < -MOST_DECIMALS  # A quick bound on the last digit.
    if first >= MOST_WHOLE_DIGITS or (is_long and int(number.as_tuple().exponent) < -MOST_DECIMALS):
        raise ValueError(
            f"a number has at most {MOST_WHOLE_DIGITS} digits before the point "
            f"and {MOST_DECIMALS} after it"
        )
    return number


def _parse_proportion(given: object) -> Fraction:
    if isinstance(given, Fraction) and given >= 0:
        return given
    text = f"{given:f}" if isinstance(given, Decimal) and abs(given.adjusted()) < 99 else str(given)
    if isinstance(given, float) or not _PROPORTION.fullmatch(text):
        raise ValueError("should be a decimal or a fraction such as 1/3, and not negative")
    return Fraction(text)


def _check_date(given: object) -> object:
    # Pydantic would read a bare number as seconds since 1970.
    if isinstance(given, dt.date) or (isinstance(given, str) and given[4:5] == "-"):
        return given
    raise ValueError("should be a date such as 2024-03-05")


def _check_name(text: str) -> str:
    if not text or len(text) > LONGEST_NAME or text != text.strip() or not text.isprintable():
        raise ValueError(f"should be 1 to {LONGEST_NAME} printable characters, without end spaces")
    return text


_PROPORTION = re.compile(r"[0-9]{1,400}(\.[0-9]{1,30}|/[1-9][0-9]{0,399})?")
_AS_PLAIN_TEXT = PlainSerializer(lambda number: f"{number:f}", when_used="json")
_AS_FRACTION_TEXT = PlainSerializer(str, when_used="json")
_EXACT = BeforeValidator(_reject_float)
_LIMITED = AfterValidator(_check_digit_limits)

PlainDecimal = Annotated[Decimal, _AS_PLAIN_TEXT]
Number = Annotated[Decimal, _EXACT, _LIMITED, _AS_PLAIN_TEXT]
Positive = Annotated[Decimal, Field(gt=0), _EXACT, _LIMITED, _AS_PLAIN_TEXT]
NonNegative = Annotated[Decimal, Field(ge=0), _EXACT, _LIMITED, _AS_PLAIN_TEXT]
Share = Annotated[Decimal, Field(ge=0, le=1), _EXACT, _LIMITED, _AS_PLAIN_TEXT]
Proportion = Annotated[Fraction, PlainValidator(_parse_proportion), _AS_FRACTION_TEXT]
Day = Annotated[dt.date, Field(ge=FIRST_DAY, le=LAST_DAY), BeforeValidator(_check_date)]
Name = Annotated[str, AfterValidator(_check_name)]
Country = Annotated[str, Field(pattern=r"^[A-Z]{2}$")]
Mic = Annotated[str, Field(pattern=r"^[A-Z0-9]{4}$")]


def flatten_keys(document: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value under its dotted key. The tables of a list are numbered from 1."""
    if isinstance(document, list) and document and all(isinstance(x, dict) for x in document):
        document = dict(enumerate(document, 1))
    if not isinstance(document, dict):
        yield path, document
        return
    for key, value in document.items():
        yield from flatten_keys(value, f"{path}.{key}" if path else str(key))


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
