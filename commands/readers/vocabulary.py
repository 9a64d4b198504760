"""The columns of each kind of file, and what vendors call them. Earlier names win over later ones."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from functools import cache
from types import MappingProxyType
from typing import NamedTuple, cast

from commands.readers.cells import folded
from commands.readers.options import ReadOptions
from ledger.events.actions import ACTION_TYPES, Action


@cache
def _headings(column: str, others: str) -> tuple[str, ...]:
    return tuple(folded(name) for name in (column, *others.split()))


@cache
def _terms_of(*actions: type[Action]) -> dict[str, None]:
    return dict.fromkeys(name for action in actions for name in action.model_fields if name != "date")


class Schema(NamedTuple):
    """A table's columns: our name for each, and its other headings, between spaces.

    Each of `required` must be there, as any one of the names between its spaces. `qualifiers` are the
    columns that are not recorded, but change what a row's values mean or whom they belong to.
    """

    name: str
    columns: Mapping[str, str]
    required: tuple[str, ...]
    qualifiers: Mapping[str, str] = MappingProxyType({})

    def headings(self, column: str) -> list[str]:
        return list(_headings(column, (self.columns if column in self.columns else self.qualifiers)[column]))

    def names(self) -> list[str]:
        return [*self.columns, *self.qualifiers]

    def needs(self, options: ReadOptions) -> list[str]:
        """The columns that a file of a stated kind must have, since no option, title or name stands in for them."""
        given = {
            "prices": ["date", "instrument"],
            "compositions": ["date"],
            "actions": ["instrument"],
            "universe": ["shares_outstanding"],
        }.get(self.name, [])
        given += ["date", "ex_date"] * bool(options.date) + ["base pair"] * bool(options.base)
        given += ["base pair", "quote pair"] * bool(options.instrument) + [ACTION_TYPE] * bool(options.measure)
        given += ["series", "name"] * bool(options.instrument)
        return [need for need in self.required if need not in given]


class _ActionTerms(Mapping[str, str]):
    """The fields of every type of action that is defined by now. None has another heading."""

    def __iter__(self) -> Iterator[str]:
        return iter(_terms_of(*ACTION_TYPES.values()))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, term: str) -> str:
        if term in _terms_of(*ACTION_TYPES.values()):
            return ""
        raise KeyError(term)


DATE = (
    "trade_date trading_date observation_date exchange_date price_date datum data fecha date1 traddt datetime "
    "timestamp as_of "
    "as_of_date effective_date valid_from time_period dtyyyymmdd date_time day time 日期 交易日期 日付"
)
INSTRUMENT = (
    "instrument_id symbol ticker tckrsymb ticker_symbol stock_ticker holding_ticker emittententicker ric code "
    "codigo sc_code security_id tic isin wkn id identifier security stock asset 股票代码 证券代码"
)
_SHARES = "shares_held index_shares quantity qtde_teorica theoretical_quantity number_of_shares nominale units"
_FLOAT = "free_float_factor float"
_DIVIDEND = "dividends dividend_amount 7_dividend_amount div_cash"
_SPLIT = "stock_splits splits split_coefficient 8_split_coefficient split_factor split_ratio"
_EXCHANGE = "mic exchange_code exchange_name exch venue listing_exchange primary_exchange borse"
_CURRENCY = "ccy crncy currency_code price_currency trading_currency quote_currency wahrung"
_UNIT = "multiplier scale scale_factor price_unit quote_unit price_multiplier price_factor quote_factor einheit"
_ANY_KIND = {"index": "index_code", "timezone": "time_zone"}
ACTION_TYPE = "type dividend split"
"""An action's type is in a column, or follows from the column that its number is in."""

_FX = Schema(
    "fx",
    {
        "date": DATE,
        "base": "base_currency from from_currency currency_denom",
        "quote": "quote_currency to to_currency currency",
        "pair": "currency_pair symbol ticker instrument",
        "rate": "fx_rate exchange_rate obs_value close price",
    },
    ("date", "base pair", "quote pair", "rate"),
    {
        **_ANY_KIND,
        "unit": "units nominal amount quantity per base_amount base_units birim einheit",
        "multiplier": "scale scale_factor factor",
        "tenor": "",
    },
)

_SCHEMAS = (
    Schema(
        "actions",
        ChainMap(
            {
                "ex_date": "ex_dividend_date date effective_date",
                "instrument": "symbol ticker ric",
                "type": "action action_type event event_type",
                "currency": f"{_CURRENCY} dividend_currency",
                "exchange": _EXCHANGE,
                "dividend": _DIVIDEND,
                "split": f"{_SPLIT} ratio",
            },
            cast(dict[str, str], _ActionTerms()),
        ),
        ("ex_date", "instrument", ACTION_TYPE),
        {**_ANY_KIND, "unit": _UNIT, "label": "", "purpose": "", "face_value": ""},
    ),
    _FX,
    Schema(
        "series",
        {"date": DATE, "series": "", "level": ""},
        ("date", "series", "level"),
        {**_ANY_KIND, "unit": _UNIT, "currency": _CURRENCY},
    ),
    Schema("interest", {"date": DATE, "name": "", "rate": ""}, ("date", "name", "rate"), {**_ANY_KIND, "unit": _UNIT}),
    Schema(
        "taxes",
        {
            "country": "country_code",
            "rate": "tax_rate withholding_tax",
            "date": "effective_date valid_from",
            "kind": "tax_kind",
        },
        ("country", "rate"),
        {**_ANY_KIND, "unit": _UNIT},
    ),
    Schema("holidays", {"date": DATE, "exchange": "mic", "status": ""}, ("date", "exchange", "status"), _ANY_KIND),
    Schema(
        "universe",
        {
            "date": "as_of as_of_date",
            "instrument": "symbol ticker",
            "shares_outstanding": "",
            "free_float": _FLOAT,
            "accessible": "",
        },
        ("date", "instrument", "shares_outstanding"),
        _ANY_KIND,
    ),
    Schema(
        "compositions",
        {
            "date": DATE,
            "instrument": INSTRUMENT,
            "weight": "weights weighting target_weight gewichtung part %_of_net_assets %_of_funds",
            "shares": _SHARES,
            "free_float": _FLOAT,
            "cap_factor": "capping_factor",
            "fixing_date": "",
            "method": "",
            "asset_class": "anlageklasse",
        },
        ("date", "instrument", "weight shares"),
        {
            **_ANY_KIND,
            "unit": _UNIT,
            "exchange": _EXCHANGE,
            "country": "region location standort",
            "security_class": "",
            "name": "holding_name company security_name holdings",
        },
    ),
    Schema(
        "prices",
        {
            "date": DATE,
            "instrument": INSTRUMENT,
            "close": (
                "close_last close_close_price_adjusted_for_splits close_price closing_price price_close "
                "clspric 4_close official_close schlusskurs "
                "schluss zamkniecie zamknięcie cloture fechamento cierre chiusura px_last trdprc_1 "
                "收盘 收盘价 終値 price last last_price zuletzt letzter kurs dernier ultimo"
            ),
            "open": (
                "open_price price_open opnpric 1_open px_open erster eroffnung eroffnungskurs eroffn otwarcie "
                "开盘 开盘价"
            ),
            "volume": (
                "vol tottrdqty ttl_trd_qnty ttltradgvol total_traded_quantity no_of_shrs 5_volume 6_volume "
                "px_volume stuecke stucke stuck wolumen volumen"
            ),
            "dividend": f"{_DIVIDEND} ex_dividend",
            "split": _SPLIT,
        },
        ("date", "instrument", "close"),
        {**_ANY_KIND, "unit": _UNIT, "exchange": _EXCHANGE, "currency": _CURRENCY, "series": "sctysrs"},
    ),
    Schema(
        "instruments",
        {
            "instrument": "instrument_id id symbol",
            "date": "effective_date valid_from",
            "name": "company_name security_name name_of_company",
            "isin": "isin_code isin_no isin_number",
            "currency": _CURRENCY,
            "country": "country_code",
            "exchange": "mic",
            **dict.fromkeys(("security_type", "company", "ticker", "first_trade_date", "domestic"), ""),
        },
        ("instrument",),
        _ANY_KIND,
    ),
    _FX._replace(
        name="forwards",
        columns={**_FX.columns, "tenor": ""},
        qualifiers={name: headings for name, headings in _FX.qualifiers.items() if name != "tenor"},
    ),
)
SCHEMAS = {schema.name: schema for schema in _SCHEMAS}
"""In the order in which a file's kind is sought in its columns."""

STATED_SERIES = SCHEMAS["series"]._replace(
    columns={"date": DATE, "series": "symbol ticker", "level": "index_level close close_last value"}
)
"""These headings mean a series only in a file that is said to contain one. Otherwise they are those of prices."""

_NO_INSTRUMENTS = (
    "open high low volume adj_close adjusted_close change bid ask hoch tief value weight shares name dividend "
    "dividends stock_splits"
)
OTHER_PRICE_HEADINGS = frozenset(map(folded, _NO_INSTRUMENTS.split()))
"""Headings that show a file not to have one instrument a column."""

ACTION_NAMES = {
    alias: action
    for action, aliases in {
        "dividend": "cash_dividend ordinary_dividend regular_dividend div",
        "special_dividend": "special_cash_dividend extraordinary_dividend",
        "return_of_capital": "capital_return capital_repayment",
        "split": (
            "stock_split share_split reverse_split reverse_stock_split consolidation capital_reduction par_value_change"
        ),
        "rights": "rights_issue rights_offering capital_increase",
        "bonus_issue": "bonus bonus_shares",
        "buyback": "share_buyback repurchase capital_decrease",
        "spin_off": "demerger",
        "merger": "acquisition takeover",
        "delisting": "delisted",
        "nationalisation": "nationalization",
        "insolvency": "bankruptcy",
        "shares_change": "share_change free_float_change",
        "listing_change": "ticker_change symbol_change isin_change exchange_change",
    }.items()
    for alias in aliases.split()
}

EXCHANGE_NAMES = {
    folded(name): exchange
    for exchange, names in {
        "XNYS": "NYSE, NYQ, New York Stock Exchange, New York Stock Exchange Inc.",
        "XNAS": "Nasdaq, NMS, NGM, NCM, NasdaqGS, NasdaqGM, NasdaqCM",
        "XASE": "AMEX, NYSE American, NYSE MKT, NYSE MKT LLC",
        "ARCX": "NYSE Arca",
        "BATS": "Cboe BZX, Cboe BZX formerly known as BATS",
        "XTSE": "TSX, Toronto, Toronto Stock Exchange",
        "XLON": "LSE, London, London Stock Exchange",
        "XETR": "Xetra, Deutsche Boerse Xetra",
        "XFRA": "Frankfurt",
        "XPAR": "Paris, Euronext Paris, NYSE Euronext - Euronext Paris",
        "XAMS": "Amsterdam, Euronext Amsterdam",
        "XBRU": "Brussels, Euronext Brussels, NYSE Euronext - Euronext Brussels",
        "XLIS": "Lisbon, Euronext Lisbon, NYSE Euronext - Euronext Lisbon",
        "XDUB": "Euronext Dublin, Irish Stock Exchange - All Market",
        "XSWX": "SIX, SIX Swiss Exchange",
        "XMAD": "Madrid, Bolsa De Madrid",
        "XMIL": "Milan, Borsa Italiana",
        "XSTO": "Stockholm, Nasdaq OMX Nordic",
        "XCSE": "Copenhagen, OMX Nordic Exchange Copenhagen A/S",
        "XHEL": "Helsinki, Nasdaq OMX Helsinki Ltd.",
        "XOSL": "Oslo, Oslo Bors ASA",
        "XWAR": "Warsaw, Warsaw Stock Exchange/Equities/Main Market",
        "XWBO": "Vienna, Wiener Boerse AG",
        "XTKS": "Tokyo, Tokyo Stock Exchange",
        "XHKG": "HKEX, HKSE, Hong Kong Exchanges And Clearing Ltd",
        "XTAI": "TWSE, Taiwan Stock Exchange",
        "XKRX": "KRX, Korea Exchange (Stock Market)",
        "XSHG": "Shanghai, Shanghai Stock Exchange",
        "XSHE": "Shenzhen, Shenzhen Stock Exchange",
        "XSES": "SGX, Singapore Exchange",
        "XASX": "ASX, ASX - All Markets",
        "XNZE": "NZX, New Zealand Exchange Ltd",
        "XTAE": "TASE, Tel Aviv Stock Exchange",
        "XJSE": "JSE, Johannesburg Stock Exchange",
        "XNSE": "NSE, National Stock Exchange Of India",
        "XBOM": "BSE, BSE Ltd",
    }.items()
    for name in names.split(",")
}
"""The MICs of exchanges, by the names that vendors write in a column beside a ticker."""
