"""Where exchanges are, by market identifier code (ISO 10383)."""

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
}
"""Markets that keep the trading days of another."""
