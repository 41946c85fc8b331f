"""Recognises vendors' names and codes for exchanges."""

import re
from itertools import pairwise

from commands.readers.parsing.headers import fold_header
from commands.readers.parsing.iso_codes import parse_country, parse_currency
from commands.readers.parsing.phrases import lower_words, plain_words
from commands.readers.parsing.vocabulary import NATIONALITIES, word_set
from domain.market.calendars import CALENDAR_OF_SEGMENT, COUNTRY_OF_EXCHANGE

# Names, and the codes of Bloomberg, Reuters, Yahoo, Google, Interactive Brokers, Capital IQ,
# FactSet and TradingView. One code may be that of several exchanges.
_SPELLINGS = {
    "XNYS": "nyse newyork n nyq nys un us usa nysearca arca pcx up nyseamerican nysemkt amex ase "
    "ua cboe cboebzx bzx otc otcpk otcmkts pink pnk bts iex",
    "XNAS": "nasdaq nasdaqgs nasdaqgm nasdaqcm nasdaqglobalselect nasdaqngs nms ngm ncm nsq uw uq "
    "ur q o oq nas nsdq nsm island",
    "XETR": "xetra xeta xtra xet ibis ibis2 deutsche ger gy gr etr",
    "XFRA": "frankfurt fra fwb fwb2 gf db", "XSTU": "stuttgart stu swb gs",
    "XMUN": "munich muenchen mun", "XDUS": "dusseldorf duesseldorf dus duse",
    "XHAM": "hamburg ham hmse", "XBER": "berlin ber",
    "XLON": "lse london lon ln l sets aim lseetf", "XPAR": "paris par epa fp pa enxtpa sbf",
    "XAMS": "amsterdam ams as aeb enxtam na", "XBRU": "brussels bru bb br ebr enxtbr enextbe",
    "XLIS": "lisbon lis ls eli enxtls bvl pl", "XDUB": "dublin irish dub ise ised id ir",
    "XMIL": "milan milano italiana mi mil bit im bvme", "XLUX": "luxembourg lux luxse bdl",
    "XMAD": "madrid mc bme mce sm sq bm mad sibe",
    "XSWX": "six swiss sixswiss swx ebs zurich sw se vx vtx virtx",
    "XWBO": "vienna wien wiener vie av vi vse wbag",
    "XSTO": "stockholm sto om ome sfb omxsto ss st",
    "XCSE": "copenhagen cph dc cpse omxcop cse co", "XHEL": "helsinki hel fh hlse hex omxhex he",
    "XOSL": "oslo oslobors osl ob ose ol", "XICE": "iceland reykjavik icse omxice",
    "XWAR": "warsaw gpw wse pw wa war", "XPRA": "prague pra sep pse cp",
    "XBUD": "budapest bud buse bux hb", "ASEX": "athens ath athex atse ase ga",
    "XIST": "istanbul ist bist ibse ti", "XMOS": "moscow moex micex mcx",
    "XTKS": "tokyo tse jpx tyo jt jp tks tsej t osaka ose",
    "XHKG": "hongkong hkex hkse sehk hkg hk",
    "XSHG": "shanghai sse shh shse sha shg ss cg ch sehkntl",
    "XSHE": "shenzhen szse shz she sz cs sehkszse",
    "XKRX": "korea krx kospi ksc ks kp kose kse ko seoul", "XKOS": "kosdaq kq koe",
    "XTAI": "taiwan twse tai tt tsec tpe tse", "ROCO": "tpex two gtsm",
    "XSES": "singapore sgx ses sp si", "XKLS": "malaysia bursa klse kls myx mk kl",
    "XBKK": "thailand bangkok set bkk tb bk", "XIDX": "indonesia jakarta idx jkt ij jk",
    "XPHS": "philippine philippines pse phs pm", "XSTC": "hose hochiminh",
    "XASX": "asx australia australiansecurities au ax at", "XNZE": "nzx nzse nze",
    "XTSE": "toronto tsx tor ct cn to tse", "XTSX": "tsxv tsxventure venture cve van",
    "XCNQ": "cnsx cse", "XNSE": "nse nsi nsei ns is", "XBOM": "bse bombay bom bo ib",
    "XJSE": "jse johannesburg jnb sj jo", "XTAE": "tase telaviv tlv tae ta it",
    "BVMF": "b3 bovespa bmfbovespa sao bz bs sa", "XMEX": "mexico bmv mex mexi mm",
    "XSGO": "santiago sgo snse ci", "XBUE": "buenosaires byma bcba bue",
    "XBOG": "bvc", "XLIM": "lima bvl", "XKAR": "psx karachi kase kse", "XCAI": "egx cairo",
    "XSAU": "tadawul sase sau ab", "XADS": "adx abudhabi", "XDFM": "dfm dubai",
    "DSMD": "qse dsm doha", "XKUW": "kwse kuw kse", "XBSE": "bucharest bvb",
}  # fmt: skip
_MICS: dict[str, tuple[str, ...]] = {}
for _mic, _names in _SPELLINGS.items():
    _MICS |= {name: (*_MICS.get(name, ()), _mic) for name in _names.split()}
_EVERYWHERE = word_set("composite consolidated primary smart sip")
_OPERATORS = {
    "euronext": ("XPAR", "XAMS", "XBRU", "XLIS", "XDUB", "XOSL", "XMIL"),
    "omx": ("XSTO", "XCSE", "XHEL", "XICE"),
    "nasdaqnordic": ("XSTO", "XCSE", "XHEL", "XICE"),
}
_PADDING = re.compile(r"\b(the|stock|exchange|market|boerse|inc|ag|euronext|omx|nasdaq(?= omx))\b")


def exchange_mics(name: str) -> tuple[str, ...]:
    if name.upper() in COUNTRY_OF_EXCHANGE:
        return (name.upper(),)
    words = name.lower().replace("ö", "oe").replace("ü", "ue")
    whole, core = (re.sub(r"\W", "", text) for text in (words, _PADDING.sub("", words)))
    return _MICS.get(whole) or _MICS.get(core) or _MICS.get(core.removeprefix("nyse"), ())


def _possible_mics(name: str) -> tuple[str, ...]:
    """Return the exchanges that a name can mean. A long name ends in the place."""
    if several := _OPERATORS.get(fold_header(name)):
        return several
    words = lower_words(name)
    names = [each for pair in pairwise(["", *words]) for each in (pair[1], "".join(pair))]
    within = (_MICS.get(each) for each in reversed(names) if len(each) > 2)
    return exchange_mics(name) or next(filter(None, within), (name.upper(),))


def is_same_market(name: str, mic: str) -> bool:
    """Segments of one market, like the exchanges of the United States, share their closes."""
    markets = {CALENDAR_OF_SEGMENT.get(each, each) for each in _possible_mics(name)}
    if CALENDAR_OF_SEGMENT.get(mic, mic) in markets or name.lower() in _EVERYWHERE:
        return True
    return mic in COUNTRY_OF_EXCHANGE and parse_country(name) == COUNTRY_OF_EXCHANGE[mic]


def is_known(name: str) -> bool:
    return _possible_mics(name)[0] in COUNTRY_OF_EXCHANGE or bool(parse_country(name))


def names_a_market(text: str) -> bool:
    """Find a country, a region or an exchange, but not the one in `UK pence`."""
    words = plain_words(re.sub(r"(?i)\b(source|quelle|provided by|data from)\b.*", "", text))
    return any(
        _is_market(word) and not parse_currency(follows)
        for word, follows in pairwise([*words, ""])
        if word[0].isupper() and not parse_currency(word)
    )


def _is_market(word: str) -> bool:
    is_exchange = len(word) > (2 if word.isupper() else 4) and word.lower() in _MICS
    is_country = len(word) > 3 and parse_country(word)
    return bool(is_exchange or is_country or re.fullmatch(NATIONALITIES, word.lower()))


def may_stand_for(name: str, mic: str) -> bool:
    """The Frankfurt exchange runs Xetra as well as its floor, and vendors call both by the city."""
    return mic == "XETR" and "frankfurt" in name.lower()


def is_abroad(name: str, mic: str) -> bool:
    """Tell whether the exchange is in another country, where a ticker may be another company's."""
    countries = {COUNTRY_OF_EXCHANGE[each] for each in exchange_mics(name)}
    if not countries or mic not in COUNTRY_OF_EXCHANGE or is_same_market(name, mic):
        return False
    return COUNTRY_OF_EXCHANGE[mic] not in countries
