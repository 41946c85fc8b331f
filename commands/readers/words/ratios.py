"""How a header or a title says which side of a ratio comes first."""

import re
from typing import Literal

from commands.readers.words.vocabulary import by_word

Side = Literal["new", "old", "after", "before"]
"""The shares `after` an issue are the old and the new together."""

_SIDES: dict[str, Side] = by_word(
    {
        "new": "new neu neue received receive issued offered bonus additional rights child "
        "acquirer nouvelle nouvelles nuevas nuove",
        "old": "old alt alte held hold existing owned current parent target ancienne anciennes "
        "antiguas vecchie",
        "after": "after post resulting nach nachher apres après despues después dopo",
        "before": "before pre prior original vor vorher avant antes prima",
    }
)
_PAIRED = re.compile(r"(?i)[:/→>]|\b(?:for|per|to|zu|für|je|pour|por)\b|(?<=\w)[-_](?=\w)")
_LETTERS = r"\b([a-z]) ?(?::|/|[- ]for[- ]) ?([a-z])\b"
_NUMERALS = "one two three four five six seven eight nine ten".split()
_INITIALS = ({"n", "o"}, {"n", "h"})


def first_side(text: str) -> Side | None:
    """`old shares : new shares`, `Before/After`, `new for held`, `from:to`."""
    if found := re.search(r"(?i)\b(from\W+to|to\W+from)\b", text):
        return "before" if found[1].lower().startswith("from") else "after"
    if (found := re.search(_LETTERS, text.lower())) and {*found.groups()} in _INITIALS:
        return "new" if found[1] == "n" else "old"
    words = re.findall(r"[^\W\d_]+", text.lower())
    # In `Bonus ratio (held:new)` the last two are the sides.
    sides = [_SIDES[word] for word in words if word in _SIDES]
    changes = [
        at for at in range(1, len(sides)) if _is_later(sides[at]) != _is_later(sides[at - 1])
    ]
    if not changes:
        return None
    first, second = sides[changes[-1] - 1 : changes[-1] + 1]
    if "after" in (first, second):
        return "after" if first == "after" else "before"
    return "new" if first == "new" else "old"


def first_side_in_line(line: str) -> Side | None:
    """In a title the two sides must stand together, as in `ratio = old shares : new shares`."""
    side = rf"\b(?:{'|'.join(_SIDES)}|from|to)\b"
    filling = r"(?:[ -](?:shares?|aktien?|split|every|each|number|of|held|[a-z]|\d+)\b)*"
    is_of_ratios = re.search(r"(?i)\b(ratios?|terms)\b|verh(ä|ae)ltnis", line)
    between = "[:/]|for|per|to|zu|für" if is_of_ratios else "[:/]"
    found = re.search(rf"(?i){side}{filling} ?(?:{between}){filling} ?{side}{filling}", line)
    if found and (is_of_ratios or "split" in line.lower() or found[0] == line.strip("#* .()")):
        return first_side(found[0])
    stands = r"(?: (?:is|are|comes?|\w+ed|given|shown))*"
    leads = re.search(rf"(?i)({side}){filling}{stands} first\b", line)
    if leads and (is_of_ratios or re.search("(?i)shares?", leads[0])):
        return _SIDES.get(leads[1].lower())
    return _first_side_by_example(line.lower())


def hints_at_old_first(line: str) -> bool:
    """A line on the ratio names the old shares before the new, in words that settle nothing."""
    is_of_ratios = re.search(r"(?i)\bratios?\b|verh(ä|ae)ltnis", line)
    names_shares = re.search(r"(?i)\b(shares?|aktien?)\b", line)
    return bool(is_of_ratios and names_shares) and first_side(line) in ("old", "before")


def _first_side_by_example(line: str) -> Side | None:
    """`1:2 means that one old share becomes two new shares`."""
    for number, word in enumerate(_NUMERALS, 1):
        line = re.sub(rf"\b{word}\b", str(number), line)
    example = re.search(r"\b(\d+) ?[:/] ?(\d+)\b", line)
    counted = re.findall(r"\b(\d+) (?:shares? )?(\w+)", line)
    sides = {number: _SIDES[word] for number, word in counted if word in _SIDES}
    if example and {*map(sides.get, example.groups())} == {"old", "new"}:
        return sides[example[1]]
    return None


def first_side_by_letters(line: str, header: list[str]) -> Side | None:
    """`x = old shares, y = new shares` explains an `x:y` in the line or in a header."""
    meanings = dict(re.findall(r"\b([a-z]) ?= ?(.+?)(?=[,;]| [a-z] ?=|$)", line.lower()))
    for first, second in (
        re.findall(_LETTERS, " ".join([line, *header]).lower()) if meanings else ()
    ):
        if first in meanings and second in meanings:
            return first_side(f"{meanings[first]} : {meanings[second]}")
    return None


def has_two_sides(text: str) -> bool:
    """Of words, as `x:y` and `2:1` are not."""
    sides = _PAIRED.split(text)
    return len(sides) == 2 and all(re.search(r"[^\W\d_]{2}", side) for side in sides)


def _is_later(side: Side) -> bool:
    return side in ("new", "after")
