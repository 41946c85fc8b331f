"""Committees, and the keys with which their members sign."""

import base64
import hashlib
import re
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from domain.facts import ADMINISTRATIVE, Fact, Identity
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
Verdict = Literal["open", "carried", "rejected"]


def normalise_name(name: str) -> str:
    return name.strip().casefold()


class Committee(Fact):
    """A committee acts once it has members, and is then always in charge of its own membership."""

    table: ClassVar[str] = "committee"
    partition = ADMINISTRATIVE
    subject = "membership"
    kind: Literal["committee"] = "committee"
    name: Name
    subjects: tuple[Subject, ...] = ()
    members: tuple[Name, ...] = ()
    quorum: Annotated[int, Field(ge=1)] | None = None
    """The fewest votes that carry. By default more than half, or under unanimity all."""
    rule: Literal["majority", "unanimity"] = "majority"

    @property
    def identity(self) -> Identity:
        return Identity(self.table, None, (self.name,))

    @property
    def seats(self) -> frozenset[str]:
        return frozenset(map(normalise_name, self.members))

    @property
    def votes_needed(self) -> int:
        seats = len(self.members)
        return self.quorum or (seats if self.rule == "unanimity" else seats // 2 + 1)

    def verdict(self, votes: Mapping[str, bool]) -> Verdict:
        """Return the verdict, which is final once a quorum agrees or no further vote matters."""
        cast = [approves for voter, approves in votes.items() if voter in self.seats]
        ayes, noes = cast.count(True), cast.count(False)
        if self.rule == "unanimity":
            return "rejected" if noes else "carried" if ayes >= self.votes_needed else "open"
        if len(cast) >= self.votes_needed and ayes > noes:
            return "carried"
        return "rejected" if noes >= len(self.members) - noes else "open"

    def with_seats(self, members: tuple[str, ...]) -> "Committee":
        """Return the committee with these members, and a quorum that has shrunk to fit."""
        quorum = self.quorum and min(self.quorum, len(members) or self.quorum)
        return self.model_copy(update={"members": members, "quorum": quorum})

    def without_member(self, absent: str | None) -> "Committee":
        """Return the committee without a member. It needs as many votes, or all that are left."""
        others = tuple(member for member in self.members if normalise_name(member) != absent)
        return self.model_copy(update={"quorum": self.votes_needed}).with_seats(others)

    def replaced_member(self, successor: "Committee") -> str | None:
        """Return the member who leaves or is replaced, if nothing else changes."""
        leaving, joining = self.seats - successor.seats, successor.seats - self.seats
        is_one_seat = len(leaving) == 1 and len(joining) <= 1 and successor.members
        is_alike = self.with_seats(successor.members)._terms() == successor._terms()
        return min(leaving) if is_one_seat and is_alike else None

    def is_as_strict_as(self, old: "Committee") -> bool:
        if self.members:
            keeps_quorum = self.votes_needed >= old.with_seats(self.members).votes_needed
        else:
            keeps_quorum = self.quorum == old.quorum
        return (
            keeps_quorum
            and (self.seats == old.seats or not old.members)
            and set(self.subjects) >= set(old.subjects)
            and self.rule in (old.rule, "unanimity")
        )

    def _terms(self) -> tuple[object, ...]:
        return set(self.subjects), self.rule, self.votes_needed

    @model_validator(mode="after")
    def _check_members(self) -> Self:
        if len(self.seats) != len(self.members):
            raise ValueError("a member is listed twice")
        if self.members and self.quorum and self.quorum > len(self.members):
            raise ValueError("the quorum is larger than the committee")
        return self


def _parse_public_key(line: str) -> str:
    """Return the key without the comment that `ssh-keygen` puts after it."""
    key = " ".join(line.split()[:2])
    if not re.fullmatch("ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI[A-P][A-Za-z0-9+/]{42}", key):
        raise ValueError("should be an Ed25519 public key in OpenSSH form: ssh-ed25519 AAAA...")
    return key


def key_fingerprint(public_key: str) -> str:
    """Return the fingerprint as `ssh-keygen -l` prints it, so that its holder can confirm it."""
    digest = hashlib.sha256(base64.b64decode(public_key.split()[1])).digest()
    return f"SHA256:{base64.b64encode(digest).decode().rstrip('=')}"


class Signer(Fact):
    table: ClassVar[str] = "signer"
    partition = ADMINISTRATIVE
    subject = "membership"
    kind: Literal["signer"] = "signer"
    name: Name
    key: Annotated[str, AfterValidator(_parse_public_key)]

    @property
    def identity(self) -> Identity:
        return Identity(self.table, None, (normalise_name(self.name),))
