"""What the rules can know of each instrument at one close. Nothing dated later is read."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import timedelta
from decimal import Decimal, InvalidOperation
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING
from unicodedata import normalize

from ledger.advice import Option
from ledger.events.actions import Action
from ledger.events.corporate_action import types_with
from ledger.events.effects import Exit, Takeover
from ledger.rulebook.conditions import (
    CODES,
    DEFAULTS,
    LISTING_FIELDS,
    SINCE_LISTING_FIELDS,
    TRADING_FIELD,
    WEIGHT_FIELDS,
    is_built_in,
)
from ledger.rulebook.days import month_end, months_later
from ledger.rulebook.variants import GROSS_RETURN
from ledger.values import Date
from projections.calculation.actions.counts import Counts
from projections.calculation.actions.repricing import Terms
from projections.calculation.arithmetic import ONE, ZERO, half_up
from projections.calculation.errors import CalculationError
from projections.calculation.last_prices import last_price
from projections.calculation.market import Market
from projections.facts.folding import UniverseRow
from projections.facts.parent_index import parent_members
from projections.facts.timeline import DAY
from projections.methodology.last_closes import last_close_days
from projections.methodology.liquidity import Span, traded_by_one
from projections.methodology.setting import Setting

if TYPE_CHECKING:
    from projections.methodology.computed import ComputedFields

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_SESSIONS_A_MONTH = 22
_NEW_FOR = timedelta(days=45)
"""How far back a new company with no `first_trade_date` is looked for."""


def comparable(word: str) -> str:
    """A vendor's "Online Retail" is a rulebook's "online_retail"."""
    return normalize("NFC", word).casefold().replace(" ", "_").replace("-", "_")


class Candidates:
    """Fields by instrument, each None where it is not known."""

    def __init__(self, market: Market, day: Date, setting: Setting | None = None) -> None:
        self.market, self.facts, self.day = market, market.facts, day
        self._setting = setting
        self._spans: dict[tuple[Date, Date, bool], Span] = {}
        self._earlier: dict[Date, Candidates] = {}
        self._quarters: dict[int, Candidates] = {}
        self._numbers: dict[tuple[str, str], Decimal | None] = {}
        self._is_computed: dict[str, bool] = {}

    @cached_property
    def setting(self) -> Setting:
        """Between decisions, it is the rules in force and nothing more."""
        return self._setting or Setting(self.facts.rules(self.day), self.day.month)

    @cached_property
    def computed(self) -> "ComputedFields":
        from projections.methodology.computed import ComputedFields  # It reads its columns from this class.

        return ComputedFields(self)

    @cached_property
    def needs_universe(self) -> bool:
        """A column that the instruments file gives, and the universe file does not, needs no universe."""
        rules, instruments = self.setting.rules, self.facts.instruments
        if not rules.needs_universe():
            return False
        described = {field for name in instruments.names() for field in self._described(name)}
        return rules.needs_universe(described and described - self._columns)

    @cached_property
    def names(self) -> Collection[str]:
        """The candidates."""
        if self.parent_weights is not None:
            return self.parent_weights.keys() & self.rows.keys() if self.needs_universe else self.parent_weights.keys()
        return self.rows.keys() if self.needs_universe else self.last_traded.keys()

    @cached_property
    def parent_weights(self) -> Mapping[str, Decimal] | None:
        """The members of the parent index with their weights, or None where the rulebook names no parent."""
        if not self.facts.base.parent_index:
            return None
        members = parent_members(self.facts, self.day)
        return members.by_name() if members else {}

    def outside_parent(self, name: str) -> str | None:
        if self.parent_weights is None or name in self.parent_weights:
            return None
        return f"it is no member of {self.facts.base.parent_index} on {self.day}"

    @cached_property
    def rows(self) -> dict[str, tuple[Date, UniverseRow]]:
        """The universe row that is in force for each instrument, and its date."""
        rows: dict[str, tuple[Date, UniverseRow]] = {}
        for day, dated in self.facts.universe.back_from(self.day):
            rows |= {name: (day, dated[name]) for name in dated.keys() - rows.keys()}
        return rows

    @cached_property
    def last_traded(self) -> Mapping[str, Date]:
        """Every instrument that has a close, and the day of its last."""
        return last_close_days(self.facts, self.day)

    def quarter(self, back: int) -> "Candidates":
        """As of the last session of the month 3 x `back` months ago."""
        if back and back not in self._quarters:
            end = self.facts.calendar().on_or_before(month_end(months_later(self.day, -3 * back)))
            self._quarters[back] = self.on(end)
        return self._quarters[back] if back else self

    def on(self, day: Date) -> "Candidates":
        """As of an earlier day, for the same decision."""
        assert day <= self.day
        if day not in self._earlier:
            self._earlier[day] = Candidates(self.market, day, self.setting)
            self._earlier[day]._spans = self._spans
        return self._earlier[day]

    def close(self) -> None:
        """Frees the computed values at once. They refer back to this object, and their tables of closes are large."""
        self.__dict__.pop("computed", None)
        for earlier in self._earlier.values():
            earlier.close()

    def is_computed(self, field: str) -> bool:
        if field not in self._is_computed:
            self._is_computed[field] = not is_built_in(field) and self.setting.rules.vocabulary().is_computed(field)
        return self._is_computed[field]

    def why_gone(self, name: str) -> str | None:
        """Why a name cannot be bought at all. One that has left is back only with newer data and a newer close."""
        if name in self._sanctions:
            return "it is under sanctions"
        why = self._why_ended(name)
        return why or (self.outside_parent(name) if self.facts.rulebook(self.day).follows("deletions") else None)

    def _why_ended(self, name: str) -> str | None:
        ending = self._endings.get(name)
        if ending is None:
            return None
        listed = self.facts.instruments.get(name, self.day).first_trade_date or Date.min
        described = self.rows[name][0] if name in self.rows else Date.min
        is_back = (ending.date < listed <= self.day or ending.date < described) and self._closed_on(name) == self.day
        if is_back and ending.date < self.day:
            return None
        return f"it left the market through its {ending.type.replace('_', ' ')} of {ending.date}"

    def text(self, name: str, field: str) -> str | None:
        if self.is_computed(field):
            return self.computed.text(name, field)
        given = self.rows[name][1].fields.get(field) if name in self.rows else None
        if field in LISTING_FIELDS or field == "isin":
            return self._listing(name, field, given)
        return given or self._described(name).get(field) or DEFAULTS.get(field)

    def word(self, name: str, field: str) -> str:
        return comparable(self.text(name, field) or "")

    def truth(self, name: str, field: str) -> bool | None:
        if self.is_computed(field):
            return truth if isinstance(truth := self.computed.value(name, field, "truth"), bool) else None
        if (text := self.text(name, field)) is None:
            return None
        if (word := comparable(text).removesuffix(".0")) not in _TRUTHS:
            raise self.unreadable(name, field, "true or false")
        return _TRUTHS[word]

    def number(self, name: str, field: str) -> Decimal | None:
        key = (name, field)
        if key not in self._numbers:
            self._numbers[key] = self._number(name, field)
        return self._numbers[key]

    def lacks(self, name: str, field: str) -> str | None:
        """What is missing, where a field is not known: the field itself, or what it is derived from."""
        if self.is_computed(field):
            return self.computed.gap(name, field)
        if field in ("market_value", "free_float_value"):
            return self.lacks(name, "shares_outstanding") or self.lacks(name, "price")
        if field in ("price", "days_since_close"):
            return None if self.number(name, field) is not None else f"it has no price on or before {self.day}"
        if field in SINCE_LISTING_FIELDS or TRADING_FIELD.fullmatch(field):
            known = self.number(name, field) is not None
            return None if known else f"{field} is missing: too little history of closes with volumes"
        if field in ("shares_outstanding", *WEIGHT_FIELDS) and self.number(name, field) is not None:
            return None
        return None if self.text(name, field) is not None else f"{field} is missing"

    def size(self, name: str) -> Decimal:
        """The free-float value that breaks ties."""
        return self.number(name, "free_float_value") or ZERO

    def ordered(self, values: Mapping[str, Decimal], *, lowest_first: bool = False) -> list[str]:
        """The names by their values. A tie is broken by the larger free-float value, then by identifier."""
        order = sorted(values, key=values.__getitem__, reverse=not lowest_first)
        ties = (list(names) for _, names in groupby(order, values.__getitem__))
        return [
            name
            for tied in ties
            for name in (sorted(tied, key=lambda name: (-self.size(name), name)) if len(tied) > 1 else tied)
        ]

    def parent_weight(self, name: str) -> Decimal | None:
        """A name's weight in the parent index. Where the rulebook names none, its universe row gives it."""
        if self.parent_weights is not None:
            return self.parent_weights.get(name, ZERO)
        return self._given(name, "parent_weight")

    def free_float(self, name: str) -> Decimal:
        """As the index would hold it."""
        return half_up(self.number(name, "free_float") or ZERO, self.facts.rulebook(self.day).rounding.free_float)

    def outdated_counts(self, names: Iterable[str]) -> Iterator[str]:
        """A warning for each action that a share count could not be carried through."""
        for name in names:
            self.number(name, "shares_outstanding")
            for action in dict.fromkeys(each.label() for each in self._counts.uncarried.get(name, ())):
                yield (
                    f"On {self.day}, {name} is weighted by its share count from before {action}, "
                    "whose new shares are not known. Import a newer universe row."
                )

    def unreadable(self, name: str, field: str, kind: str) -> CalculationError:
        if name not in self.rows or field not in self.rows[name][1].fields:
            return CalculationError(
                f'{field} "{self.text(name, field)}" of {name} in the instruments file is not {kind}. '
                "Import the right value, with " + Option("reason") + "."
            )
        day, row = self.rows[name]
        return CalculationError(
            f'{field} "{row.fields[field]}" of {name} in the universe of {day} is not {kind}. '
            "Import the right value, with " + Option("reason") + ".",
            version=row.version,
        )

    def _listing(self, name: str, field: str, given: str | None) -> str | None:
        """What the instruments file says, else the universe row, else the default."""
        instruments = self.facts.instruments
        if field == "exchange_country":
            own = self.facts.exchange_country((self.text(name, "exchange") or "").upper())
        else:
            own = getattr(instruments.get(name, self.day), field)
        is_default = field in ("security_type", "company") and not any(
            field in row.fields for row in instruments.rows.get(name, {}).values()
        )
        if not given or (own and not is_default):
            return own
        if field in CODES and not CODES[field][0].fullmatch(given):
            raise self.unreadable(name, field, CODES[field][1])
        return given

    def _number(self, name: str, field: str) -> Decimal | None:
        if self.is_computed(field):
            return number if isinstance(number := self.computed.value(name, field, "number"), Decimal) else None
        if field == "price":
            return self._price(name)
        if field == "parent_weight":
            return self.parent_weight(name)
        if field == "present_weight" and field not in self._columns:
            return self.setting.weights.get(name, ZERO)
        if field == "days_since_close":
            closed = self._closed_on(name)
            return Decimal((self.day - closed).days) if closed else None
        if field in ("market_value", "free_float_value"):
            shares = self.number(name, "shares_outstanding")
            price = None if shares is None else self.number(name, "price")
            if shares is None or price is None:
                return None
            return shares * price * (self.free_float(name) if field == "free_float_value" else ONE)
        if field in ("shares_outstanding", "free_float"):
            return self._carried(name, field)
        given = self._given(name, field)
        if given is None and field in SINCE_LISTING_FIELDS:
            return self._since_listing(name, field)
        if given is None and (match := TRADING_FIELD.fullmatch(field)):
            return (self._traded_value if match[1] == "adtv" else self._monthly_shares)(name, int(match[2]))
        return given

    def _described(self, name: str) -> Mapping[str, str]:
        """The further columns of the instruments file. They do not apply before the date of their first row."""
        instruments = self.facts.instruments
        is_dated_later = min(instruments.rows.get(name) or [Date.min]) > self.day
        return {} if is_dated_later else instruments.get(name, self.day).fields

    @cached_property
    def _columns(self) -> set[str]:
        """The columns of the universe rows in force."""
        return {field for _, row in self.rows.values() for field in row.fields}

    def _given(self, name: str, field: str) -> Decimal | None:
        text = self.text(name, field)
        if text is None:
            return None
        try:
            if (number := Decimal(text)).is_finite():
                return number
        except InvalidOperation:
            pass
        raise self.unreadable(name, field, "a number")

    def _carried(self, name: str, field: str) -> Decimal | None:
        """A row's share count or free float, after the actions since its date."""
        carry = self._counts.free_float if field == "free_float" else self._counts.carried
        return carry(name, self._given(name, field), self.rows[name][0] if name in self.rows else None, self.day)

    def _closed_on(self, name: str) -> Date | None:
        return self.day if name in self.market.prices(self.day).roster.positions else self.last_traded.get(name)

    def _price(self, name: str) -> Decimal | None:
        market, day = self.market, self.day
        price = market.prices(day).close(name)
        if price is None and name in self.last_traded:
            price = last_price(name, Terms(market, self.facts.rulebook(day), GROSS_RETURN, day), self.last_traded[name])
        return None if price is None else price * market.rates.rate(market.currency(name, day), day)

    def _span(self, first: Date, last: Date, valued: bool = False) -> Span:
        if (key := (first, last, valued)) not in self._spans:
            self._spans[key] = Span(self.market, *key)
        return self._spans[key]

    def _traded_value(self, name: str, months: int) -> Decimal | None:
        """The mean of close x volume over the sessions, from the day after the same date `months` earlier."""
        traded = self._span(months_later(self.day, -months) + DAY, self.day, valued=True).of(name)
        return traded.value / traded.days if traded.days else None

    def _monthly_shares(self, name: str, months: int) -> Decimal | None:
        """The least of the last whole calendar months' totals. The name must be listed by the end of the first."""
        spans = [self._span(*self._whole_months[back]) for back in range(months)]
        return min(span.shares(name) for span in spans) if spans[-1].days(name) else None

    @cached_property
    def _whole_months(self) -> list[tuple[Date, Date]]:
        is_over = self.facts.calendar().offset(self.day, 1).month != self.day.month
        starts = [months_later(self.day.replace(day=1), -back - (not is_over)) for back in range(24)]
        return [(start, min(month_end(start), self.day)) for start in starts]

    def _since_listing(self, name: str, field: str) -> Decimal | None:
        listed = self.facts.instruments.get(name, self.day).first_trade_date or self.day - _NEW_FOR
        traded = traded_by_one(self.market, name, listed, self.day)
        if not traded.days:
            return None
        return (traded.value if field == "adtv_since_listing" else traded.shares * _SESSIONS_A_MONTH) / traded.days

    @cached_property
    def _counts(self) -> Counts:
        return Counts(self.market)

    @cached_property
    def _endings(self) -> dict[str, Action]:
        """By instrument, the last action through which it left the market."""
        actions = (action for _, action in self.facts.actions_of(*types_with(Takeover, Exit), last=self.day))
        return {action.instrument: action for action in actions if type(action.effect()) in (Takeover, Exit)}

    @cached_property
    def _sanctions(self) -> dict[str, str]:
        return self.market.sanctions(self.day)
