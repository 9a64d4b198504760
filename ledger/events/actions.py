"""Corporate actions, one event type each. `date` is the ex-date.

Terms read "`shares` for every `per` held". Amounts and prices are per share, in `currency`, by default
the instrument's own.
"""

from decimal import Decimal
from typing import Any, ClassVar, Literal

from ledger.events.base import Event
from ledger.events.reference import TaxKind
from ledger.values import Date, Number

ACTION_TYPES: dict[str, type["Action"]] = {}
"""Event classes by the `type` that an actions file gives them."""

Reinvestment = Literal[
    "proportional",
    "uniform",
    "member",
    "stock_terms",
    "cash_and_stock_proportional",
    "cash_and_stock_reinvest",
]

_ABOVE_ZERO = ("shares", "per")
_NOT_NEGATIVE = ("amount", "price", "dividend_disadvantage", "conduit_income", "imputation_credit")
_FRACTIONS = ("tax_rate", "franking", "free_float")


class Action(Event):
    type: ClassVar[str]

    instrument: str
    id: str | None = None
    sequence: int | None = None
    announcement_date: Date | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "type" in cls.__dict__:
            ACTION_TYPES[cls.type] = cls

    def key(self) -> tuple[str, ...]:
        """What tells the action from the others of its ex-date."""
        return (self.id,) if self.id else (self.instrument, self.type, self.__dict__.get("other") or "")

    def label(self) -> str:
        return f"the {self.type.replace('_', ' ')} of {self.instrument} on {self.date}"

    def mentions(self) -> tuple[str, ...]:
        other = self.__dict__.get("other")
        return (self.instrument, other) if other else (self.instrument,)

    def summary(self) -> str:
        return super().summary().removeprefix("instrument ")

    def problems(self) -> list[str]:
        found = []
        for name, value in self.__dict__.items():
            if value is None:
                continue
            if name in _ABOVE_ZERO and value <= 0:
                found.append(f"{name} {value:f} must be above zero.")
            elif name in _NOT_NEGATIVE and value < 0:
                found.append(f"{name} {value:f} must not be negative.")
            elif name in _FRACTIONS and not 0 <= value <= 1:
                found.append(f"{name} {value:f} is not between 0 and 1. Write 30% as 0.3 or 30%.")
            elif name == "free_float" and not value:
                found.append("free_float must be above zero. To remove a member, record a delisting.")
            elif name == "tax_kind" and value == "company":
                found.append('tax_kind "company" is no withholding tax. Give the imputation_credit instead.')
            elif name == "other" and value == self.instrument:
                found.append(f'other "{value}" is the instrument itself. Name the other company.')
        return found or self.contradictions()

    def contradictions(self) -> list[str]:
        """Terms that are each possible, but not together."""
        return []


class RatioAction(Action):
    shares: Number
    per: Number = Decimal(1)


class CashDistribution(Action):
    """Cash paid on each share. `conduit_income` and `imputation_credit` are amounts per share."""

    amount: Number | None = None
    currency: str | None = None
    tax_rate: Number | None = None
    tax_kind: TaxKind | None = None
    franking: Number | None = None
    conduit_income: Number | None = None
    imputation_credit: Number | None = None

    def contradictions(self) -> list[str]:
        if self.amount is None:
            return ["amount is missing. Give the cash paid on each share."]
        if (self.franking or 0) * self.amount + (self.conduit_income or 0) > self.amount:
            return ["franking and conduit_income cover more than the amount. conduit_income is per share."]
        if self.imputation_credit and (self.franking or self.conduit_income):
            return ["it has both New Zealand and Australian tax terms. Keep those of its country."]
        return []


class DividendDeclared(CashDistribution):
    """An ordinary dividend. With no amount it is estimated, as in Japan and Korea, and confirmed later."""

    topic = "dividend_declared"
    type = "dividend"

    treatment: Literal["estimated"] | None = None

    def contradictions(self) -> list[str]:
        if self.amount is None and (self.conduit_income or self.imputation_credit):
            return ["conduit_income and imputation_credit are parts of an amount. Give the estimated amount."]
        return [] if self.amount is None else super().contradictions()


class SpecialDividendDeclared(CashDistribution):
    topic = "special_dividend_declared"
    type = "special_dividend"


class CapitalReturned(CashDistribution):
    """A special distribution free of tax. One that is paid in place of the dividend is `ordinary`."""

    topic = "capital_returned"
    type = "return_of_capital"

    treatment: Literal["ordinary"] | None = None


class DividendConfirmed(Action):
    """The final amount of the dividend that went ex on `date` at an estimate."""

    topic = "dividend_confirmed"
    type = "dividend_confirmation"

    amount: Number
    currency: str | None = None
    confirmed_date: Date

    def contradictions(self) -> list[str]:
        if self.confirmed_date < self.date:
            return [f"confirmed_date {self.confirmed_date} is before the ex-date. Correct the dividend itself."]
        return []


class SharesSplit(RatioAction):
    """`shares` instead of `per`: also a reverse split, a capital reduction or a change of par value."""

    topic = "shares_split"
    type = "split"


class StockDividendDeclared(RatioAction):
    """`shares` new ones in addition to `per`. It is taxed only where it has a `tax_rate`."""

    topic = "stock_dividend_declared"
    type = "stock_dividend"

    tax_rate: Number | None = None


class TreasuryStockDividendDeclared(RatioAction):
    """`shares` existing ones in addition to `per`, which counts as cash."""

    topic = "treasury_stock_dividend_declared"
    type = "treasury_stock_dividend"

    treatment: Literal["ordinary", "special"] | None = None
    tax_rate: Number | None = None
    tax_kind: TaxKind | None = None


class RightsIssued(RatioAction):
    """The right to buy `shares` for every `per` at `price`."""

    topic = "rights_issued"
    type = "rights"

    price: Number | None = None
    currency: str | None = None
    dividend_disadvantage: Number | None = None


class BonusSharesIssued(RatioAction):
    """A capital increase from the company's own funds: rights at a price of zero."""

    topic = "bonus_shares_issued"
    type = "bonus_issue"

    currency: str | None = None
    dividend_disadvantage: Number | None = None


class SharesBoughtBack(RatioAction):
    """`shares` of every `per` bought back at `price`."""

    topic = "shares_bought_back"
    type = "buyback"

    price: Number
    currency: str | None = None

    def contradictions(self) -> list[str]:
        if self.shares >= self.per:
            return [
                f"buying back {self.shares:f} of every {self.per:f} leaves no share. "
                "Make shares less than per, or record a delisting."
            ]
        return []


class SharesChanged(Action):
    """A new total of `shares`, a new `free_float`, or both. `immediate` skips a rulebook's waiting rule."""

    topic = "shares_changed"
    type = "shares_change"

    shares: Number | None = None
    free_float: Number | None = None
    treatment: Literal["immediate"] | None = None

    def contradictions(self) -> list[str]:
        if self.shares is None and self.free_float is None:
            return ["it changes nothing. Give the new shares, the new free_float, or both."]
        return []


class CompanySpunOff(RatioAction):
    """`shares` of the child `other` for every `per` of the parent. `price` is the child's."""

    topic = "company_spun_off"
    type = "spin_off"

    other: str
    price: Number | None = None
    currency: str | None = None
    treatment: Literal["distribution", "temporary", "none"] | None = None
    taxed: bool = False
    tax_rate: Number | None = None

    def contradictions(self) -> list[str]:
        if self.treatment == "distribution" and not self.price:
            return ["a spin-off treated as a distribution needs the child's price. Fill in price."]
        if self.treatment == "none" and (self.taxed or self.tax_rate):
            return ['a spin-off with treatment "none" is a non-event, and cannot be taxed. Keep one of the two.']
        return []


class OtherSharesDistributed(CompanySpunOff):
    """Shares of a company that exists already, handed out as in a spin-off."""

    topic = "other_shares_distributed"
    type = "share_distribution"


class Departure(Action):
    """An action that takes its instrument out of the index.

    `reinvest` says where its weight in a pending composition goes, and `reinvest_in` names the member for it.
    """

    reinvest: Reinvestment | None = None
    reinvest_in: str | None = None

    def contradictions(self) -> list[str]:
        needs_member = self.reinvest in ("member", "cash_and_stock_reinvest")
        if needs_member and self.reinvest_in in (None, self.instrument):
            return [f'reinvest "{self.reinvest}" needs another member. Name it in reinvest_in.']
        if self.reinvest_in and not needs_member:
            return ['reinvest_in needs reinvest to be "member" or "cash_and_stock_reinvest".']
        return []


class CompanyMerged(Departure):
    """Bought by `other` for `amount` in cash, `shares` for every `per`, or both.

    `free_float` is the buyer's afterwards, where the deal changes it.
    """

    topic = "company_merged"
    type = "merger"

    other: str | None = None
    amount: Number | None = None
    currency: str | None = None
    shares: Number | None = None
    per: Number = Decimal(1)
    free_float: Number | None = None

    def contradictions(self) -> list[str]:
        if not self.amount and self.shares is None:
            return ["the merger has no terms. Give the cash amount, the buyer's shares, or both."]
        if self.shares is not None and not self.other:
            return ["the merger pays in shares but names no buyer. Fill in other."]
        if self.free_float is not None and self.shares is None:
            return ["free_float is the buyer's after the deal, and needs terms in shares. Use a shares_change."]
        return super().contradictions()


class Removal(Departure):
    """The instrument leaves at `price`, else at its last price. `worthless` stands for 0.00000001."""

    price: Number | None = None
    currency: str | None = None
    treatment: Literal["worthless"] | None = None

    def contradictions(self) -> list[str]:
        if self.treatment and self.price is not None:
            return ['it has both a price and treatment "worthless". Keep one.']
        return super().contradictions()


class InstrumentDelisted(Removal):
    topic = "instrument_delisted"
    type = "delisting"


class CompanyNationalised(Removal):
    topic = "company_nationalised"
    type = "nationalisation"


class CompanyDeclaredInsolvent(Removal):
    topic = "company_declared_insolvent"
    type = "insolvency"


class ConnectEligibilityLost(Removal):
    """Struck from the list of shares that can be bought and sold through China Connect."""

    topic = "connect_eligibility_lost"
    type = "connect_removal"


class ListingChanged(Departure):
    """A new ticker, ISIN, exchange or domicile. The position stays unless the listing moves abroad."""

    topic = "listing_changed"
    type = "listing_change"

    ticker: str | None = None
    isin: str | None = None
    exchange: str | None = None
    currency: str | None = None
    country: str | None = None
    treatment: Literal["keep", "remove"] | None = None

    def contradictions(self) -> list[str]:
        if not (self.ticker or self.isin or self.exchange or self.currency or self.country or self.treatment):
            return ["it changes nothing. Give the new ticker, isin, exchange, currency or country."]
        return super().contradictions()


class TradingSuspended(Action):
    topic = "trading_suspended"
    type = "suspension"


class TradingResumed(Action):
    topic = "trading_resumed"
    type = "resumption"


class SanctionImposed(Departure):
    """`freeze` holds the shares, `delete` removes them (at `price`, if given); each bars a new entry."""

    topic = "sanction_imposed"
    type = "sanction"

    treatment: Literal["freeze", "delete", "ineligible"]
    price: Number | None = None
    currency: str | None = None

    def contradictions(self) -> list[str]:
        if self.price is not None and self.treatment != "delete":
            return ['only treatment "delete" takes a price. Leave price empty.']
        return super().contradictions()


class SanctionLifted(Action):
    topic = "sanction_lifted"
    type = "sanction_lifted"
