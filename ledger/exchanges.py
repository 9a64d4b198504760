"""The ISO registers of exchanges (10383), countries (3166) and currencies (4217).

Their libraries are slow to load, so the usual codes are answered without them.
"""

from functools import cache

from ledger.values import MINOR_UNITS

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
"""These are part of the stored format: a stream records the country of any other exchange. Never change them."""
_COUNTRIES = {exchange: country for country, exchanges in _EXCHANGES.items() for exchange in exchanges.split()}
_USUAL_CURRENCIES = frozenset(("AUD", "CAD", "CHF", "CNY", "EUR", "GBP", "HKD", "JPY", "KRW", "SEK", "USD"))
_MARKET_CURRENCIES = frozenset(("CNH", *MINOR_UNITS))
"""Markets quote in these, although ISO 4217 has no code for them."""
_NO_COUNTRY = "ZZ"


def exchange_country(exchange: str | None) -> str | None:
    """The country in the installed register. A calculation asks `Facts.exchange_country`, which prefers the record."""
    if not exchange:
        return None
    country = _COUNTRIES.get(exchange) or _registered_exchanges().get(exchange)
    return None if country == _NO_COUNTRY else country


def country_to_record(exchange: str) -> str | None:
    """The country of an exchange, where only the register knows it."""
    return None if exchange in _COUNTRIES else exchange_country(exchange)


def exchanges_of(country: str) -> list[str]:
    """A country's exchanges, the main one first."""
    return _EXCHANGES.get(country, "").split()


def is_exchange(code: str) -> bool:
    """Whether a MIC, in capitals, is or was in use."""
    return code in _COUNTRIES or code in _registered_exchanges()


def is_country(code: str) -> bool:
    """Whether an alpha-2 code, in capitals, is or was in use."""
    return code in _EXCHANGES or code in _registered_countries()


def is_currency(code: str) -> bool:
    """Whether a currency, in its stored spelling, is or was in use."""
    return code in _USUAL_CURRENCIES or code in _MARKET_CURRENCIES or code in _registered_currencies()


@cache
def _registered_exchanges() -> dict[str, str]:
    from iso10383 import MIC

    # The library writes IN and IS as `in_` and `is_`.
    entries = (member.value for member in MIC)
    return {e.mic: e.iso_country_code.name[:2].upper() if e.iso_country_code else _NO_COUNTRY for e in entries}


@cache
def _registered_countries() -> frozenset[str]:
    import pycountry

    return frozenset(each.alpha_2 for each in (*pycountry.countries, *pycountry.historic_countries))


@cache
def _registered_currencies() -> frozenset[str]:
    from iso_4217 import Currency

    return frozenset(Currency.__members__)
