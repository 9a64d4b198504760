"""The columns of each kind of file, and what vendors call them. Earlier names win over later ones."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import NamedTuple, cast

from commands.readers.cells import folded
from ledger.events.actions import ACTION_TYPES


class Schema(NamedTuple):
    """A table's columns: our name for each, and its other headings, between spaces.

    Each of `required` must be there, as any one of the names between its spaces.
    """

    name: str
    columns: Mapping[str, str]
    required: tuple[str, ...]

    def headings(self, column: str) -> list[str]:
        return [folded(name) for name in (column, *self.columns[column].split())]


class _ActionTerms(Mapping[str, str]):
    """The fields of every type of action that is defined by now. None has another heading."""

    def __iter__(self) -> Iterator[str]:
        return iter({name: "" for action in ACTION_TYPES.values() for name in action.model_fields if name != "date"})

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, term: str) -> str:
        if term != "date" and any(term in action.model_fields for action in ACTION_TYPES.values()):
            return ""
        raise KeyError(term)


DATE = (
    "trade_date trading_date exchange_date price_date datum data fecha date1 traddt datetime timestamp as_of "
    "as_of_date effective_date valid_from time_period dtyyyymmdd date_time day time 日期 日付"
)
INSTRUMENT = (
    "instrument_id symbol ticker tckrsymb ticker_symbol stock_ticker holding_ticker emittententicker ric code "
    "codigo sc_code security_id tic isin wkn id identifier security stock asset"
)
_SHARES = "shares_held index_shares quantity qtde_teorica theoretical_quantity number_of_shares nominale units"
_FLOAT = "free_float_factor float"

_SCHEMAS = (
    Schema(
        "actions",
        ChainMap(
            {
                "ex_date": "ex_dividend_date date effective_date",
                "instrument": "symbol ticker ric",
                "type": "action action_type event event_type",
                "currency": "ccy",
            },
            cast(dict[str, str], _ActionTerms()),
        ),
        ("ex_date", "instrument", "type"),
    ),
    Schema(
        "fx",
        {
            "date": DATE,
            "base": "base_currency from from_currency currency_denom",
            "quote": "quote_currency to to_currency currency",
            "pair": "currency_pair symbol ticker instrument",
            "rate": "fx_rate exchange_rate obs_value close price",
        },
        ("date", "base pair", "quote pair", "rate"),
    ),
    Schema(
        "taxes",
        {
            "country": "country_code",
            "rate": "tax_rate withholding_tax",
            "date": "effective_date valid_from",
            "kind": "tax_kind",
        },
        ("country", "rate"),
    ),
    Schema("holidays", {"date": DATE, "exchange": "mic", "status": ""}, ("date", "exchange", "status")),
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
    ),
    Schema(
        "prices",
        {
            "date": DATE,
            "instrument": INSTRUMENT,
            "close": (
                "close_last close_close_price_adjusted_for_splits close_price closing_price price_close "
                "clspric 4_close official_close schlusskurs "
                "schluss zamkniecie zamknięcie cloture fechamento cierre chiusura px_last trdprc_1 收盘 終値 price "
                "last last_price zuletzt letzter kurs dernier ultimo"
            ),
            "open": "open_price price_open opnpric 1_open px_open erster eroffnung eroffnungskurs eroffn otwarcie",
            "volume": (
                "vol tottrdqty ttl_trd_qnty ttltradgvol total_traded_quantity no_of_shrs 5_volume 6_volume "
                "px_volume stuecke stucke stuck wolumen volumen"
            ),
            "series": "sctysrs",
            "dividend": "dividends dividend_amount 7_dividend_amount div_cash ex_dividend",
            "split": "stock_splits split_coefficient 8_split_coefficient split_factor split_ratio",
        },
        ("date", "instrument", "close"),
    ),
    Schema(
        "instruments",
        {
            "instrument": "instrument_id id symbol",
            "date": "effective_date valid_from",
            "name": "",
            "currency": "ccy",
            "country": "country_code",
            "exchange": "mic",
            **dict.fromkeys(("security_type", "company", "ticker", "isin", "first_trade_date", "domestic"), ""),
        },
        ("instrument",),
    ),
)
SCHEMAS = {schema.name: schema for schema in _SCHEMAS}
"""In the order in which a file's kind is sought in its columns."""

_NO_INSTRUMENTS = "open high low volume adj_close adjusted_close change bid ask hoch tief value weight shares name"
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
