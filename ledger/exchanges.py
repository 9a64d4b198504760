"""Where the exchanges are, by ISO 10383 code."""

_EXCHANGES = {
    "AR": "XBUE",
    "AT": "XWBO WBAH",
    "AU": "XASX",
    "BE": "XBRU",
    "BR": "BVMF",
    "CA": "XTSE XTSX NEOE",
    "CH": "XSWX XVTX",
    "CL": "XSGO",
    "CN": "XSHG XSHE XSSC XSEC",
    "CO": "XBOG",
    "CZ": "XPRA",
    "DE": "XETR XFRA XSTU XHAM XDUS XMUN XBER",
    "DK": "XCSE",
    "ES": "XMAD XMCE",
    "FI": "XHEL",
    "FR": "XPAR",
    "GB": "XLON AIMX",
    "GR": "XATH ASEX",
    "HK": "XHKG",
    "HU": "XBUD",
    "ID": "XIDX",
    "IE": "XDUB XMSM",
    "IL": "XTAE",
    "IN": "XBOM XNSE",
    "IS": "XICE",
    "IT": "XMIL MTAA",
    "JP": "XTKS XJPX",
    "KR": "XKRX XKOS",
    "LU": "XLUX",
    "MX": "XMEX",
    "MY": "XKLS",
    "NL": "XAMS",
    "NO": "XOSL",
    "NZ": "XNZE",
    "PE": "XLIM",
    "PH": "XPHS",
    "PL": "XWAR",
    "PT": "XLIS",
    "RU": "XMOS MISX",
    "SA": "XSAU",
    "SE": "XSTO FNSE SSME",
    "SG": "XSES",
    "TH": "XBKK",
    "TR": "XIST",
    "TW": "XTAI ROCO",
    "US": "XNYS XNAS XNGS XNMS XNCM XASE ARCX BATS IEXG",
    "ZA": "XJSE",
}
_COUNTRIES = {exchange: country for country, exchanges in _EXCHANGES.items() for exchange in exchanges.split()}


def exchange_country(exchange: str | None) -> str | None:
    return _COUNTRIES.get(exchange or "")


def exchanges_of(country: str) -> list[str]:
    """A country's exchanges, the main one first."""
    return _EXCHANGES.get(country, "").split()
