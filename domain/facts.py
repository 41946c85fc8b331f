"""What every fact has: a kind, a business date, and an identity under which it can be replaced."""

import datetime as dt
from typing import ClassVar, Literal, NamedTuple

from domain.pages import Partition
from domain.values import Day, Value

DATED = Partition("dated", is_monthly=True)
"""Facts that bear on their own day and on later ones."""
STATIC = Partition("lasting")
"""Facts that any day may consult. Each edit is dated by the first day that it can affect."""
ADMINISTRATIVE = Partition("aside")
"""Facts that the calculation never consults."""


class Identity(NamedTuple):
    """The key that makes two facts the same fact, whatever their values."""

    table: str
    date: dt.date | None
    names: tuple[str, ...] = ()

    @property
    def subject(self) -> str | None:
        return self.names[0] if self.names else None

    def __str__(self) -> str:
        subject = " ".join(filter(None, (self.table, *self.names)))
        return f"{subject} of {self.date}" if self.date else subject


class Body(Value):
    """The content of an event. Its `kind` is the stored topic, so a class can be renamed freely.

    A change of shape raises `class_version` and adds a static `upcast_v1_v2(fields)`.
    """

    class_version: ClassVar[int] = 1

    kind: str

    @property
    def day(self) -> dt.date | None:
        """The business date, or None if the event holds for all time or is about no day."""
        return self.__dict__.get("date")

    def summary(self) -> str:
        fields = self.model_dump(mode="json", exclude_defaults=True, exclude={"kind", "date"})
        listed = {key: ",".join(map(str, v)) for key, v in fields.items() if isinstance(v, list)}
        return " ".join(f"{key}={value}" for key, value in (fields | listed).items())


class Fact(Body):
    """An input to the index. One fact at most is in force for each identity."""

    table: ClassVar[str]
    partition: ClassVar[Partition] = DATED
    subject: ClassVar[str | None] = None
    """The subject under which a committee can be in charge of the fact."""

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.day)

    def same_as(self, other: "Fact") -> bool:
        return self == other


class Withdrawal(Body):
    """A statement that the fact with this identity no longer counts."""

    kind: Literal["withdrawal"] = "withdrawal"
    table: str
    date: Day | None = None
    names: tuple[str, ...] = ()

    @classmethod
    def for_identity(cls, identity: Identity) -> "Withdrawal":
        return cls(table=identity.table, date=identity.date, names=identity.names)

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, self.names)

    def summary(self) -> str:
        return str(self.identity)


Change = Fact | Withdrawal


class Source(Value):
    name: str
    sha256: str
