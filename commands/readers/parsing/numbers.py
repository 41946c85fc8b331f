"""Parses numbers as people spell them, into plain decimals with the very same digits."""

import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from commands.readers.limits import LONGEST_NUMBER
from commands.readers.parsing.iso_codes import SIGNS
from domain.diagnostics import Diagnostic
from domain.errors import Refused
from domain.market.currencies import MINOR_UNITS
from domain.market.quotes import SIGNED_NUMBER
from domain.values import MOST_DECIMALS, MOST_WHOLE_DIGITS

TYPED_SUFFIX = "e0"
"""This ends a fraction that came as a number, so that its decimal mark is not in doubt."""
ABSENT = frozenset({"", "null", "n/a", "na", "#n/a", "#n/a n/a", "n.a.", "none", "-", "--", "–"})

FLAGS = dict.fromkeys(["true", "yes", "y", "1", "x", "wahr", "ja"], "true") | dict.fromkeys(
    ["false", "no", "n", "0", "falsch", "nein"], "false"
)

_SIGNS = SIGNS | {"p": "GBX"}
_SIGN = r"US\$|HK\$|[$€£¥₩]|[A-Z]{3}|" + "|".join(MINOR_UNITS)
_NUMBER = re.compile(
    rf"(?P<minus>[-−+])?(?P<before>{_SIGN})? ?(?P<inner>-)?(?P<digits>[0-9.,]+(?:[ '’][0-9.,]+)*)"
    r"(?:[eE](?P<exponent>[-+]?[0-9]{1,9}))? ?(?P<scale>[%KMB]|bn|mn|(?<= )m)?"
    rf" ?(?P<after>{_SIGN}|p)?"
)
_DIGITS = {"whole": MOST_WHOLE_DIGITS, "decimals": MOST_DECIMALS}
_POWERS = {None: 0, "%": -2, "K": 3, "M": 6, "B": 9, "m": 6, "mn": 6, "bn": 9}
_RATIO = re.compile(r"(.+?)[- ]*(?::|/|for|für|zu|to)[- ]*(.+)", re.IGNORECASE)
_NOUNS = "(?: shares?| aktien?)?"
_SIDE = rf"([\d.,]+){_NOUNS}(?: (new|neue?)| (old|held|existing|alte?))?{_NOUNS}(?: held)?"
_RATIO_IN_WORDS = re.compile(rf"(?i){_SIDE} ?(?:for|für|per|to|:) (?:every |each |je )?{_SIDE}")


class ParsedNumber(NamedTuple):
    text: str
    currency: str | None
    scale: str | None


def name_cell(problem: Diagnostic, text: str, header: str | None = None) -> Diagnostic:
    """Return a parser's problem with the header and the whole text of the cell that has it."""
    values = {**problem.values, "cell": text[:60]}
    return replace(problem, subject=header or problem.subject, values=values)


def mark_typed(text: str) -> str:
    """Mark the text of a stored number, so that its dot is read as the decimal mark."""
    return text + TYPED_SUFFIX if "." in text and "e" not in text.lower() else text


def is_absent(text: str) -> bool:
    return text.strip().lower() in ABSENT


def is_number(text: str) -> bool:
    return _match(text) is not None


def detect_decimal_mark(text: str) -> str | None:
    """Return the decimal mark that this one number proves. `1.234` proves none."""
    found = _match(text)
    if found is None or _is_typed(text):
        return None
    fitting = [mark for mark in ".," if _plain_digits(found["digits"], mark)]
    return fitting[0] if len(fitting) == 1 else None


def read_number(text: str, mark: str | None) -> ParsedNumber:
    found = _match(text)
    if found is None:
        raise Refused.of("number-invalid", None, cell=text[:60], mark=None)
    marks = "." if _is_typed(text) else mark or ".,"
    candidates = {_plain_digits(found["digits"], each) for each in marks} - {None}
    if len(candidates) > 1:
        raise Refused.of("number-mark-unclear", None, cell=text[:60])
    if not candidates:
        raise Refused.of("number-invalid", None, cell=text[:60], mark=mark)
    power = int(found["exponent"] or 0) + _POWERS[found["scale"]]
    minus = "-" if found["minus"] in ("-", "−") or found["inner"] else ""
    plain = f"{Decimal(f'{minus}{candidates.pop()}E{power}'):f}" if abs(power) < 100 else ""
    if not re.fullmatch(SIGNED_NUMBER, plain):
        raise Refused.of("number-too-long", None, cell=text[:60], factor=None, **_DIGITS)
    sign = found["before"] or found["after"]
    return ParsedNumber(plain, _SIGNS.get(sign, sign), found["scale"])


def multiply(plain: str, factor: Fraction) -> str:
    """Return the exact product. Under a power of ten, only the point moves."""
    product = Fraction(plain) * factor
    shift = len(str(factor.denominator)) - len(str(factor.numerator))
    for places in range(max(0, len(plain.partition(".")[2]) + shift), MOST_DECIMALS + 1):
        if (digits := product * 10**places).denominator == 1:
            if abs(product) >= 10**MOST_WHOLE_DIGITS:
                raise Refused.of("number-too-long", None, cell=plain, factor=factor, **_DIGITS)
            return f"{Decimal(f'{digits}E-{places}'):f}"
    raise Refused.of("number-inexact", None, cell=plain, factor=factor, most=MOST_DECIMALS)


def read_ratio(text: str, mark: str | None) -> tuple[str, str]:
    """Return the new and the old shares of `2:1`, `1-for-3` or a factor like `7.00000700001`."""
    if sides := parse_worded_ratio(text):
        return read_number(sides[0], mark).text, read_number(sides[1], mark).text
    if len(text) <= LONGEST_NUMBER and (found := _RATIO.fullmatch(text)):
        return read_number(found[1].strip(), mark).text, read_number(found[2].strip(), mark).text
    factor = read_number(text, mark).text
    # Vendors store 7 for 1 as the inverse of 0.142857, and 1 for 3 as 0.3333.
    given, places = Fraction(factor), len(factor.partition(".")[2])
    simple = given.limit_denominator(100 if given >= 1 else 1000)
    slack = max(given / 100_000, Fraction(1, 2 * 10**places) if places >= 4 else 0)
    if simple and abs(simple - given) <= slack and min(simple.as_integer_ratio()) <= 20:
        return str(simple.numerator), str(simple.denominator)
    return factor, "1"


def parse_worded_ratio(text: str) -> tuple[str, str] | None:
    """Return the new and the old shares where words name them, as in `1 new for 20 held`."""
    if len(text) > LONGEST_NUMBER or not (found := _RATIO_IN_WORDS.fullmatch(text)):
        return None
    first, first_new, first_old, second, second_new, second_old = found.groups()
    is_new_first, is_old_first = first_new or second_old, first_old or second_new
    if bool(is_new_first) == bool(is_old_first):
        return None
    return (first, second) if is_new_first else (second, first)


def _is_typed(text: str) -> bool:
    return text.removesuffix("%").endswith(TYPED_SUFFIX)


def _match(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(re.sub(r"\s", " ", text)) if len(text) <= LONGEST_NUMBER else None


def _plain_digits(digits: str, mark: str) -> str | None:
    whole, point, fraction = digits.partition(mark)
    grouped = re.fullmatch(r"[1-9]\d{0,2}(\D)\d{3}(\1\d{3})*|[1-9]\d?(,\d\d)+,\d{3}", whole)
    if not (grouped or whole.isdigit() or (point and not whole)):
        return None
    if point and not fraction.isdigit():
        return None
    return (re.sub(r"\D", "", whole) or "0") + ("." + fraction if point else "")
