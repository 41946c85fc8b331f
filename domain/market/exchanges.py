"""Where exchanges are, by market identifier code (ISO 10383)."""

import datetime as dt

from domain.values import FIRST_DAY, LAST_DAY

_EXCHANGES = {
    "AE": "XADS XDFM", "AR": "XBUE", "AT": "XWBO WBAH", "AU": "XASX", "BE": "XBRU", "BR": "BVMF",
    "CA": "XTSE XTSX XCNQ NEOE", "CH": "XSWX XVTX XBRN", "CL": "XSGO", "CN": "XSHG XSHE",
    "CO": "XBOG", "CZ": "XPRA", "DE": "XETR XFRA XSTU XMUN XDUS XHAM XBER XHAN", "DK": "XCSE",
    "EE": "XTAL", "EG": "XCAI", "ES": "XMAD XMCE BMEX", "FI": "XHEL", "FR": "XPAR ALXP",
    "GB": "XLON AIMX", "GR": "ASEX XATH", "HK": "XHKG", "HU": "XBUD", "ID": "XIDX",
    "IE": "XDUB XMSM", "IL": "XTAE", "IN": "XBOM XNSE", "IS": "XICE", "IT": "XMIL MTAA",
    "JP": "XTKS XJPX XOSE XNGO", "KR": "XKRX XKOS", "KW": "XKUW", "LT": "XLIT", "LU": "XLUX",
    "LV": "XRIS", "MX": "XMEX", "MY": "XKLS", "NL": "XAMS", "NO": "XOSL", "NZ": "XNZE",
    "PE": "XLIM", "PH": "XPHS", "PK": "XKAR", "PL": "XWAR", "PT": "XLIS", "QA": "DSMD",
    "RO": "XBSE", "RU": "XMOS MISX", "SA": "XSAU", "SE": "XSTO", "SG": "XSES", "TH": "XBKK",
    "TR": "XIST", "TW": "XTAI ROCO", "US": "XNYS XNAS XNGS XNMS XNCM XASE ARCX BATS IEXG OTCM",
    "VN": "XSTC", "ZA": "XJSE",
}  # fmt: skip

COUNTRY_OF_EXCHANGE = {mic: country for country, mics in _EXCHANGES.items() for mic in mics.split()}

CALENDAR_OF_SEGMENT = {
    **dict.fromkeys(("XNAS", "XNGS", "XNMS", "XNCM", "XASE", "ARCX", "BATS", "IEXG"), "XNYS"),
    **{"XJPX": "XTKS", "XKOS": "XKRX", "MTAA": "XMIL", "XMCE": "XMAD", "XVTX": "XSWX"},
    **{"XTSX": "XTSE", "AIMX": "XLON", "XSHE": "XSHG", "ROCO": "XTAI", "XMSM": "XDUB"},
    **{"WBAH": "XWBO", "XCNQ": "XTSE", "NEOE": "XTSE", "XBRN": "XSWX", "XHAN": "XHAM"},
    **{"BMEX": "XMAD", "ALXP": "XPAR", "XATH": "ASEX", "MISX": "XMOS", "OTCM": "XNYS"},
    **{"XOSE": "XTKS", "XNGO": "XTKS"},
}
"""Markets that keep the trading days of another."""

_YEARS_LISTED = {
    "AIXK": (2017, 2049), "XBKK": (1981, 2029), "XIDX": (2002, 2026), "XIST": (1981, 2049),
    "XKAR": (2002, 2025), "XKLS": (2003, 2029), "XNZE": (1800, 2049), "XPHS": (2002, 2027),
    "XTAI": (1960, 2049), "XTKS": (1997, 2040),
}  # fmt: skip


def years_with_moving_holidays(mic: str) -> tuple[dt.date, dt.date]:
    """`exchange_calendars` 4.13 lists those of some markets for a stretch of years only.

    It gives other years all the same, as if Eid, Vesak or the equinoxes did not fall in them.
    """
    years = _YEARS_LISTED.get(CALENDAR_OF_SEGMENT.get(mic, mic))
    return (dt.date(years[0], 1, 1), dt.date(years[1], 12, 31)) if years else (FIRST_DAY, LAST_DAY)
