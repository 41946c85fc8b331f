"""Who may decide what, and the keys with which they sign."""

import re
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from domain.facts import ASIDE, Fact, Identity
from domain.values import Name

Subject = Literal[
    "composition",
    "extraordinary-rebalance",
    "removal",
    "price",
    "treatment",
    "amendment",
    "disruption",
    "termination",
    "membership",
]


def person(name: str) -> str:
    """The form in which names are compared."""
    return name.strip().casefold()


class Committee(Fact):
    """It acts once it has members, and is then always in charge of its own membership."""

    table: ClassVar[str] = "committee"
    shelf = ASIDE
    kind: Literal["committee"] = "committee"
    name: Name
    subjects: tuple[Subject, ...]
    members: tuple[Name, ...] = ()
    quorum: Annotated[int, Field(ge=1)] | None = None
    """The fewest votes that carry. By default more than half, or under unanimity all."""
    rule: Literal["majority", "unanimity"] = "majority"

    @property
    def identity(self) -> Identity:
        return Identity(self.table, None, (self.name,))

    @property
    def seats(self) -> frozenset[str]:
        return frozenset(map(person, self.members))

    @model_validator(mode="after")
    def _can_decide(self) -> Self:
        if len(self.seats) != len(self.members):
            raise ValueError("a member is listed twice")
        if self.members and self.quorum and self.quorum > len(self.members):
            raise ValueError("the quorum is larger than the committee")
        return self


def _public_key(line: str) -> str:
    """The key without the comment that `ssh-keygen` puts after it."""
    key = " ".join(line.split()[:2])
    if not re.fullmatch("ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI[A-P][A-Za-z0-9+/]{42}", key):
        raise ValueError("should be an Ed25519 public key in OpenSSH form: ssh-ed25519 AAAA...")
    return key


class Signer(Fact):
    table: ClassVar[str] = "signer"
    shelf = ASIDE
    kind: Literal["signer"] = "signer"
    name: Name
    key: Annotated[str, AfterValidator(_public_key)]

    @property
    def identity(self) -> Identity:
        return Identity(self.table, None, (person(self.name),))
