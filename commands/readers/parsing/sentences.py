"""Finds the parts of a title or a footer that are about the table's figures.

A caption has only words that present figures: `All prices are shown in pence`. It is applied. Any
other clause may be about something else, and can raise a question at most. What is evidently about
something else is passed over: another subject, what may happen, or a figure of the line's own.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from commands.readers.parsing.headers import BRACKET
from commands.readers.parsing.iso_codes import is_minor_unit, parse_currency
from commands.readers.parsing.phrases import UnitHint, is_multiplier, parse_hint, plain_words
from commands.readers.parsing.vocabulary import CUES, SCALES, SUBJECTS, word_set

_MONTHS = word_set(
    "january february march april may june july august september october november december jan feb "
    "mar apr jun jul aug sep sept oct nov dec januar februar maerz mai juni juli oktober dezember"
)
_VERBS = word_set(
    "is are was were be been has have had will shall do does ist sind wird werden wurde wurden "
    "sont ont son estan han sono"
)
_FIGURES = SUBJECTS.keys() - {"tax", "date", "dates", "trading", "listing"} | word_set(
    "amount amounts figures values data numbers payments ratio ratios table file list we they "
    "these this angaben werte betraege montants importes importi constituents members holdings"
)
_PRESENTING = word_set(
    "given displayed presented reported provided supplied used taken recorded measured priced "
    "based sourced here below above this these table file list sheet report export history shows "
    "lists contains note notes please unless except where otherwise noted indicated specified and "
    "or at on from to with per share each its their daily weekly monthly annual historical "
    "historic end day last latest delayed gross cash ordinary interim stock equity security "
    "securities company constituents members holdings payments numbers ratio ratios local foreign "
    "exchange reference average total free float ex whole year period only "
    "top largest ranked sorted quarter month week session summary overview calendar schedule "
    "your before rounded held companies stocks ticker tickers symbol "
    "alle saemtliche der die das und je pro aktie vom am zum bis stand angegeben ausgewiesen "
    "notiert betraege historische brutto hinweis "
    "le la les de des du et au tous toutes par action montants exprimes indiques "
    "el los las del y todos por accion importes expresados i gli il di dei e tutti azione importi "
    "espressi"
)
_PAYING_VERBS = word_set("paid declared received settled announced booked")
"""`Dividends are paid in USD` tells what the holder gets, and not what the table shows."""
_LIMITING = word_set(
    "some certain most many few other any foreign special adr adrs gdr gdrs except minimum maximum"
)
_CONDITIONS = word_set("if for where when whenever wenn falls fuer si pour para se")
_HOLDERS = word_set("holder holders shareholder shareholders investor investors aktionaere anleger")
_OTHER_SUBJECTS = _HOLDERS | word_set(
    "divisor divisors fee fees charges commission tax taxes assets aum options futures"
)
_OTHER_AGENTS = word_set(
    "index indices fund company companies trades orders return returns level change changes"
)
_ASIDES = re.compile(
    r"may|might|can|cannot|could|would|should|must|elect(s|ed|ion)?|opts?|choose"
    r"|depend(s|ing)?|var(y|ies)|differs?|reinvest\w*|taxed|taxable|withheld"
    r"|kann|koennen|wiederan\w+|peu(t|vent)|reinvesti\w*|puede[n]?|possono"
)
"""From such a word on, a clause tells what may happen, or what is done elsewhere."""
_ABSENT = re.compile(
    r"\b(excluded|omitted|removed|ignored|available|ausgeschlossen|left out"
    r"|not (included|shown|listed|reported)|nicht enthalten|reinvestiert|wieder ?angelegt)\b"
)
"""A clause with such words is about something that the table does not show."""
_UNTRADED = re.compile(r"(?i)\b(if|no trad\w+|not traded?|holidays?|suspended)\b")
_CONVERTED = re.compile(r"convert(ed|is|idos|iti)|translated|umgerechnet")
_BOUNDS = word_set(
    "above over below under than least most exceeding minimum min maximum max top between ueber "
    "unter ab mindestens"
)
_PREPOSITIONS = word_set(
    "of in for on before after with without excluding including exclude excludes include includes"
)
_EITHER = word_set("or and oder und bzw ou o")
_NEW_CLAUSE = word_set("and but while whereas that und aber")
_SENTENCE_END = r"(?<!\b[A-Z])(?<!\bRs)(?<!\bMio)(?<!\bMrd)(?<!\bTsd)\. "
_OUTSIDE_BRACKETS = r"(?![^(\[]*[)\]])"
_MOST_WORDS = 25
"""A longer line is a disclaimer, of which only a caption counts."""


class Clause(NamedTuple):
    text: str
    hint: UnitHint
    subjects: frozenset[str]
    is_caption: bool


def split_outside_brackets(pattern: str, text: str, most: int = 0) -> list[str]:
    return re.split(f"(?:{pattern}){_OUTSIDE_BRACKETS}", text, maxsplit=most)


def is_disclaimer(line: str) -> bool:
    return len(line.split()) > _MOST_WORDS


def split_clauses(text: str) -> Iterator[Clause]:
    """Yield the clauses. One without a subject, like a bracket, continues the one before."""
    subjects: frozenset[str] = frozenset()
    for sentence in split_outside_brackets(_SENTENCE_END, text):
        is_conditional = _offers_units(sentence)
        may_state, may_hint = not is_conditional, True
        for part in split_outside_brackets(", | [-–] ", sentence):
            whole = _words(BRACKET.sub("", part))
            is_caption = False
            for words in _split_conjunctions(_drop_own_figures(whole)):
                lowered = [word.lower() for word in words]
                if not _FIGURES.isdisjoint(lowered):
                    may_state, may_hint = not is_conditional, True
                hint, is_whole = _clause_hint(words)
                if hint and hint.series == "previous" and _UNTRADED.search(sentence):
                    hint = replace(hint, series=None)  # An index carries a close forward too.
                subjects = _subjects(hint, lowered) or subjects
                is_caption = may_state and is_whole and _is_caption(words, hint, bool(subjects))
                if hint is not None and may_hint:
                    yield Clause(" ".join(words), hint, subjects, is_caption)
                if not is_caption and (not is_whole or _find_verb(lowered) is not None):
                    may_state, may_hint = False, may_hint and hint is not None
                is_conditional |= not is_caption and not _CONDITIONS.isdisjoint(lowered[:1])
            if may_hint:
                for bracket in BRACKET.findall(part):
                    yield from _bracket_clauses(bracket, subjects, is_caption)


def is_figure(text: str) -> bool:
    """Tell whether the text is only a figure, such as `77.0`, `$450.2 million` or `77m shares`."""
    words = [word for word in plain_words(text) if word != "shares"]
    return any(map(_is_numeral, words)) and all(_is_numeral(w) or _is_unit(w) for w in words)


def is_total_or_bound(label: str) -> bool:
    return not (_BOUNDS | {"total", "sum"}).isdisjoint(map(str.lower, plain_words(label)))


def _offers_units(sentence: str) -> bool:
    """Tell whether it offers a choice of units, as `in pence (UK) or cents` does."""
    words = [w for w in _words(BRACKET.sub("", sentence)) if w.lower() not in CUES]
    return any(
        parse_currency(first) and joint.lower() in _EITHER and (parse_currency(w) or w == "local")
        for first, joint, w in zip(words, words[1:], words[2:], strict=False)
    )


def _words(text: str) -> list[str]:
    return plain_words(re.sub("[<>≤≥]", " than ", text))


def _bracket_clauses(bracket: str, subjects: frozenset[str], is_caption: bool) -> Iterator[Clause]:
    text = bracket[1:-1]
    words = _words(text)
    # One word in capitals may as well be a ticker, and one letter a footnote's mark.
    hint = parse_hint(bracket, terse=not re.fullmatch("[A-Z]+|[a-c]", text))
    is_terse = all(word in _PRESENTING or not word.isalpha() for word in hint.rest)
    if len(words) == 1 or (is_terse and _drop_own_figures(words) == words):
        is_caption = (is_caption or bool(hint.subjects)) and is_terse
        yield Clause(text, hint, hint.subjects or subjects, is_caption)
        return
    for each in split_clauses(re.sub(r"[(\[\uff08]", " ", text)):
        states = each.is_caption and (is_caption or bool(each.subjects))
        yield each._replace(subjects=each.subjects or subjects, is_caption=states)


def _subjects(hint: UnitHint | None, lowered: list[str]) -> frozenset[str]:
    ratio_subjects = {"ratio"} if {"ratio", "ratios"} & {*lowered} else set()
    is_about_tax = "tax" in lowered and _FIGURES.isdisjoint(lowered[: lowered.index("tax")])
    passing = {"ex_date"} if is_about_tax else {"ex_date", "tax"}  # `Amounts before tax in USD`
    return (hint or UnitHint()).subjects - passing | ratio_subjects


def _split_conjunctions(words: list[str]) -> Iterator[list[str]]:
    """Split `Prices in pence and volumes in thousands`, but not `Prices and dividends in pence`."""
    clause: list[str] = []
    for word, follows in pairwise([*words, ""]):
        so_far = {each.lower() for each in clause}
        is_complete = so_far & (CUES | _VERBS | {"note"})
        is_list = so_far & {"for"} and follows.lower() in _FIGURES  # `adjusted for splits and ...`
        if word.lower() in _NEW_CLAUSE and is_complete and not is_list:
            yield clause
            clause = []
        else:
            clause.append(word)
    yield clause


def _clause_hint(words: list[str]) -> tuple[UnitHint | None, bool]:
    """Return what the clause may say of the figures, and whether that is all that it says."""
    lowered = [word.lower() for word in words]
    verb = _find_verb(lowered)
    states_figure = verb is not None and is_figure(" ".join(words[verb + 1 :]))
    if states_figure or _has_other_subject(lowered, verb) or _is_absent(lowered):
        return None, False
    if converted := [at for at, word in enumerate(lowered) if _CONVERTED.fullmatch(word)]:
        return _conversion_hint(words, converted[0]), False
    if (aside := _find_aside(lowered)) is not None:
        hint = parse_hint(" ".join(words[:aside]))
        may_be_adjusted = lowered[aside] == "may" and parse_hint(" ".join(words[aside:])).adjusted
        if may_be_adjusted and hint.subjects:
            return replace(hint, adjusted=True), False  # The vendor itself cannot rule it out.
        is_stated = verb is not None and verb < aside - 1
        return hint if is_stated else replace(hint, series=None, status=None), False
    hint = parse_hint(" ".join(words))
    is_future = not {"will", "shall"}.isdisjoint(lowered) and "shown" not in lowered
    if is_future or re.search(r"\b(is|are) adjusted (on|at) (the )?ex\b", " ".join(lowered)):
        hint = replace(hint, adjusted=None)  # It describes a corporate action.
    return hint, True


def _is_absent(lowered: list[str]) -> bool:
    """Tell whether it is about what is missing. `Prices in pence available daily` is not."""
    found = _ABSENT.search(line := " ".join(lowered))
    hint = parse_hint(line[: found.start()]) if found else UnitHint()
    return bool(found) and (_find_verb(lowered) is not None or not (hint.currency or hint.scale))


def _conversion_hint(words: list[str], at: int) -> UnitHint:
    """Only the currency that the figures end in can be the table's."""
    before, after = " ".join(words[:at]), " ".join(words[at:])
    target = re.search(r"(?i)\b(?:in|into|to|en) (\S+(?: \S+)?)", after)
    if words[at] == "umgerechnet":
        target = re.search(r"\bin (\S+)$", before)
    currency = parse_hint(f"in {target[1]}").currency if target else None
    head, lowered = parse_hint(before), {word.lower() for word in words}
    # `Prices in pence converted from EUR`, but `Dividends paid in USD are converted`.
    if not target and ("from" in lowered or lowered.isdisjoint(_VERBS | _PAYING_VERBS)):
        currency = head.currency
    return UnitHint(currency, subjects=head.subjects)


def _find_aside(lowered: list[str]) -> int | None:
    for at, word in enumerate(lowered):
        is_month = word == "may" and any(map(_is_numeral, lowered[max(at - 1, 0) : at + 2]))
        if _ASIDES.fullmatch(word) and not is_month:
            return at
    return None


def _find_verb(lowered: list[str]) -> int | None:
    return next((at for at, word in enumerate(lowered) if word in _VERBS), None)


def _has_other_subject(lowered: list[str], verb: int | None) -> bool:
    """Judge by the last noun before a preposition, so that `Dividend tax` is about tax."""
    end = next((at for at, w in enumerate(lowered) if at and w in _PREPOSITIONS), None)
    aside = _find_aside(lowered)
    head = lowered[: min((at for at in (verb, end, aside) if at is not None), default=None)]
    is_sentence = verb is not None or aside is not None or lowered[:1] == ["the"]
    others = _OTHER_SUBJECTS | _OTHER_AGENTS if is_sentence else _OTHER_SUBJECTS
    nouns = [word for word in head if word in others or word in _FIGURES]
    if not nouns or not (nouns[-1] in others or nouns[0] in _HOLDERS):
        return False
    return verb is not None or _FIGURES.isdisjoint(lowered[len(head) :]) or aside is not None


def _is_caption(words: list[str], hint: UnitHint | None, has_subject: bool) -> bool:
    lowered = [word.lower() for word in words]
    verb = _find_verb(lowered)
    if hint is None or (not _LIMITING.isdisjoint(lowered[:2]) and "exchange" not in lowered):
        return False
    if verb is not None and _PAYING_VERBS & {*lowered[verb:]}:
        return False
    # `Market cap USD 100 million` may be a unit, or one company's.
    is_bare_multiple = (hint.scale or 0) > 1 and not _is_cued(lowered) and has_subject
    if is_bare_multiple and any(map(is_multiplier, words)):
        return False
    names = _proper_names(words, verb is not None) if has_subject else set()
    known = _PRESENTING | _VERBS | _MONTHS | names
    return all(word in known or not word[0].isalpha() for word in hint.rest)


def _proper_names(words: list[str], has_verb: bool) -> set[str]:
    """Return the words that name an owner. In `Dividend Aristocrats` the subject is one of them."""
    names, is_open = set(), not has_verb
    for before, word in pairwise(["", *words]):
        if before.lower() in ("of", "by", "from", "on", "at", "for", "source"):
            is_open = True
        elif before.lower() in _FIGURES:
            is_open = False
        if is_open and (not word.islower() or word in ("plc", "index")):
            names.add(word.lower())
        elif before.lower() == "index" and word.lower().startswith(("constituent", "member")):
            names.add("index")
    return names - _LIMITING


def _is_cued(lowered: list[str]) -> bool:
    return not (CUES | {"per", "x", "unit", "units"}).isdisjoint(lowered)


def _is_numeral(word: str) -> bool:
    return word[:1].isdigit() and word not in SCALES


def _is_unit(word: str) -> bool:
    return bool(word.lower() in SCALES or word in ("m", "M", "k") or parse_currency(word))


def _drop_own_figures(words: list[str]) -> list[str]:
    """Drop figures with their units, since in `above USD 500 million` the unit is the number's."""
    kept, at, lowered = [], 0, [word.lower() for word in words]
    while at < len(words):
        end = at + 1
        if _is_numeral(words[at]) or _is_unit(words[at]):
            while end < len(words) and (_is_numeral(words[end]) or _is_unit(words[end])):
                end += 1
        if not _is_own_figure(words[:at], words[at:end], words[end:]):
            kept += words[at:end]
        elif end == len(words) and not _is_cued(lowered) and _BOUNDS.isdisjoint(lowered):
            return []  # All of it is that figure's label, as in `Dividend yield 3.2%`.
        at = end
    return kept


def _is_own_figure(before: list[str], run: list[str], after: list[str]) -> bool:
    numerals, units = list(filter(_is_numeral, run)), list(filter(_is_unit, run))
    last = [word.lower() for word in before[-2:]]
    if not numerals or (_is_cued(last[-1:]) and last[-1] != "to") or last == ["units", "of"]:
        return False
    if _BOUNDS & {*last}:
        return bool(units) or not numerals[0].isdigit()
    is_time = _MONTHS & {word.lower() for word in (*before[-1:], *after[:1])} or any(
        re.fullmatch(r"(19|20)\d\d|(1|3|6|12)[mM]|\d+-\d.*|\d+(\.\d+){2}", each)
        for each in numerals
    )
    is_name = before and before[-1].isupper() and run[0].isdigit()  # `FTSE 350`
    if is_time or is_name or numerals[1:]:
        return False
    if last[-1:] in (["of"], ["to"], ["at"]):
        return bool(units)
    if is_multiplier(numerals[0]):
        return False
    is_small = any(is_minor_unit(parse_currency(unit) or "") for unit in units)
    is_scaled = any(unit.lower() in SCALES for unit in units)
    return bool(units) and (is_small or is_scaled or not run[0].isdigit())
