"""Exchanges as vendors name them."""

import re
from itertools import pairwise

from commands.readers.words.codes import country_named
from commands.readers.words.headers import folded
from commands.readers.words.phrases import words_of
from domain.market.exchanges import CALENDAR_OF_SEGMENT, COUNTRY_OF_EXCHANGE

# Names, and the codes of Bloomberg, Reuters and Yahoo.
_SPELLINGS = {
    "XNYS": "nyse newyork n nyq nys un us usa nysearca arca pcx up nyseamerican nysemkt amex ase "
    "ua cboe cboebzx bzx otc",
    "XNAS": "nasdaq nasdaqgs nasdaqgm nasdaqcm nasdaqglobalselect nasdaqngs nms ngm ncm nsq uw uq "
    "q o oq",
    "XETR": "xetra xeta deutsche ger gy gr etr", "XFRA": "frankfurt fra fwb gf",
    "XSTU": "stuttgart stu", "XMUN": "munich muenchen mun", "XLON": "lse london lon ln l sets",
    "XPAR": "paris par epa fp pa", "XAMS": "amsterdam ams as", "XBRU": "brussels bru bb",
    "XLIS": "lisbon lis", "XDUB": "dublin irish", "XMIL": "milan milano italiana mi mil bit im",
    "XMAD": "madrid mc bme mce sm", "XSWX": "six swiss sixswiss swx ebs zurich sw",
    "XWBO": "vienna wien wiener vie av", "XSTO": "stockholm sto", "XCSE": "copenhagen cph dc",
    "XHEL": "helsinki hel fh", "XOSL": "oslo oslobors osl", "XWAR": "warsaw gpw wse pw",
    "XTKS": "tokyo tse jpx tyo jt jp", "XHKG": "hongkong hkex hkse sehk hkg hk",
    "XSHG": "shanghai sse shh", "XSHE": "shenzhen szse shz", "XKRX": "korea krx kospi ksc ks",
    "XKOS": "kosdaq", "XTAI": "taiwan twse tai tt", "XSES": "singapore sgx ses sp",
    "XASX": "asx australia australiansecurities au", "XTSE": "toronto tsx tor ct",
    "XNSE": "nse nsi", "XBOM": "bse bombay", "XJSE": "jse johannesburg jnb sj",
    "XTAE": "tase telaviv tlv", "BVMF": "b3 bovespa sao bz", "XKAR": "psx karachi",
}  # fmt: skip
_MICS = {name: mic for mic, names in _SPELLINGS.items() for name in names.split()}
_EVERYWHERE = frozenset("composite consolidated primary smart sip".split())
_OPERATORS = {
    "euronext": ("XPAR", "XAMS", "XBRU", "XLIS", "XDUB", "XOSL", "XMIL"),
    "omx": ("XSTO", "XCSE", "XHEL", "XICE"),
    "nasdaqnordic": ("XSTO", "XCSE", "XHEL", "XICE"),
}
_PADDING = re.compile(r"\b(the|stock|exchange|market|boerse|inc|ag|euronext|omx|nasdaq(?= omx))\b")


def mic_of(name: str) -> str | None:
    if name.upper() in COUNTRY_OF_EXCHANGE:
        return name.upper()
    words = name.lower().replace("ö", "oe").replace("ü", "ue")
    whole, core = (re.sub(r"\W", "", text) for text in (words, _PADDING.sub("", words)))
    return _MICS.get(whole) or _MICS.get(core) or _MICS.get(core.removeprefix("nyse"))


def _mics_in(name: str) -> tuple[str, ...]:
    """Those that a value under a header of exchanges can mean. A long name ends in the place."""
    if several := _OPERATORS.get(folded(name)):
        return several
    words = [word.lower() for word in words_of(name)]
    names = [each for pair in pairwise(["", *words]) for each in (pair[1], "".join(pair))]
    within = (_MICS.get(each) for each in reversed(names) if len(each) > 2)
    return (mic_of(name) or next(filter(None, within), name.upper()),)


def is_same_market(name: str, mic: str) -> bool:
    """Segments of one market, like the exchanges of the United States, share their closes."""
    markets = {CALENDAR_OF_SEGMENT.get(each, each) for each in _mics_in(name)}
    if CALENDAR_OF_SEGMENT.get(mic, mic) in markets or name.lower() in _EVERYWHERE:
        return True
    return mic in COUNTRY_OF_EXCHANGE and country_named(name) == COUNTRY_OF_EXCHANGE[mic]


def may_stand_for(name: str, mic: str) -> bool:
    """The Frankfurt exchange runs Xetra as well as its floor, and vendors call both by the city."""
    return mic == "XETR" and "frankfurt" in name.lower()


def is_abroad(name: str, mic: str) -> bool:
    """Known to be in another country, where the same ticker may be another company."""
    countries = {COUNTRY_OF_EXCHANGE.get(each or "") for each in (mic_of(name), mic)}
    return len(countries - {None}) == 2
