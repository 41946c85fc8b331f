"""Mending what defines an index before it is first published, and setting an index aside."""

import datetime as dt
from typing import ClassVar, Literal

from domain.errors import Refused
from domain.facts import ASIDE, LASTING, Fact
from domain.rules.methodology import Methodology


class Redefinition(Fact):
    """It takes the place of the methodology with which the index was created."""

    table: ClassVar[str] = "definition"
    shelf = LASTING
    subject = "amendment"
    kind: Literal["redefinition"] = "redefinition"
    methodology: Methodology

    def summary(self) -> str:
        rules = self.methodology
        variants = " ".join(variant.id for variant in rules.variants)
        return f"{rules.name}, from {rules.start_date}, with the variants {variants}"


class Retirement(Fact):
    """Patterns pass over the index. It stays the newest event until it is withdrawn."""

    table: ClassVar[str] = "retirement"
    shelf = ASIDE
    kind: Literal["retirement"] = "retirement"


def check_may_redefine(index_id: str, published_through: dt.date | None) -> None:
    if published_through:
        raise Refused(
            f"{index_id} is published through {published_through}, so its definition stands; "
            "change its rules by an amendment"
        )
