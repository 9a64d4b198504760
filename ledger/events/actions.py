"""Corporate actions, one event type each. Each states its turn in the morning and its effect.

`date` is the ex-date. Terms read "`shares` for every `per` held". Amounts and prices are per share, in `currency`,
by default the instrument's own.
"""

from decimal import Decimal
from typing import Literal

from ledger.events.corporate_action import ACTION_TYPES as ACTION_TYPES
from ledger.events.corporate_action import Action as Action
from ledger.events.corporate_action import Departure as Departure
from ledger.events.corporate_action import Reinvestment as Reinvestment
from ledger.events.effects import (
    Cash,
    ChildShares,
    Exit,
    FinalAmount,
    NewShares,
    Offer,
    Relisting,
    Restriction,
    SanctionExit,
    ShareCount,
    Split,
    Takeover,
    TradingStatus,
    TreasuryShares,
    Turn,
)
from ledger.events.reference import TaxKind
from ledger.values import Date, Number

WORTHLESS = Decimal("0.00000001")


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
    turn = Turn.DIVIDEND

    treatment: Literal["estimated"] | None = None

    def effect(self) -> Cash:
        return Cash(self.amount, self.currency, "ordinary", True, self.treatment == "estimated")

    def contradictions(self) -> list[str]:
        if self.amount is None and (self.conduit_income or self.imputation_credit):
            return ["conduit_income and imputation_credit are parts of an amount. Give the estimated amount."]
        return [] if self.amount is None else super().contradictions()


class DividendWithChoice(CashDistribution):
    """An ordinary dividend that the holder takes as `amount` in cash, or as `shares` new ones for every `per`.

    An index takes the company's default, which `treatment` names. Without one it takes the cash, if that is given.
    """

    turn = Turn.DIVIDEND

    shares: Number | None = None
    per: Number = Decimal(1)
    treatment: Literal["cash", "stock"] | None = None

    def effect(self) -> Cash | NewShares:
        if self.shares and (self.treatment == "stock" or self.amount is None):
            return NewShares(self.shares, self.per, self.tax_rate)
        return Cash(self.amount, self.currency, "ordinary", is_taxed=True, is_estimate=False)

    def contradictions(self) -> list[str]:
        if self.treatment == "stock" and self.shares is None:
            return ['treatment "stock" needs the new shares. Fill in shares and per.']
        return [] if self.shares and self.amount is None and self.treatment != "cash" else super().contradictions()


class ScripDividendDeclared(DividendWithChoice):
    topic = "scrip_dividend_declared"
    type = "scrip_dividend"


class OptionalDividendDeclared(DividendWithChoice):
    topic = "optional_dividend_declared"
    type = "optional_dividend"


class SpecialDividendDeclared(CashDistribution):
    topic = "special_dividend_declared"
    type = "special_dividend"
    turn = Turn.SPECIAL_DIVIDEND

    def effect(self) -> Cash:
        return Cash(self.amount, self.currency, "special", is_taxed=True, is_estimate=False)


class CapitalReturned(CashDistribution):
    """A special distribution free of tax. One that is paid in place of the dividend is `ordinary`."""

    topic = "capital_returned"
    type = "return_of_capital"
    turn = Turn.RETURN_OF_CAPITAL

    treatment: Literal["ordinary"] | None = None

    def effect(self) -> Cash:
        is_taxed = self.tax_rate is not None or self.tax_kind is not None
        return Cash(self.amount, self.currency, self.treatment or "special", is_taxed, is_estimate=False)


class DividendConfirmed(Action):
    """The final amount of the dividend that went ex on `date` at an estimate."""

    topic = "dividend_confirmed"
    type = "dividend_confirmation"
    turn = Turn.CONFIRMATION

    amount: Number
    currency: str | None = None
    confirmed_date: Date

    def effect(self) -> FinalAmount:
        return FinalAmount(self.amount, self.currency, self.confirmed_date)

    def contradictions(self) -> list[str]:
        if self.confirmed_date < self.date:
            return [f"confirmed_date {self.confirmed_date} is before the ex-date. Correct the dividend itself."]
        return []


class SharesSplit(RatioAction):
    """`shares` instead of `per`: also a reverse split, a capital reduction or a change of par value."""

    topic = "shares_split"
    type = "split"
    turn = Turn.SPLIT

    def effect(self) -> Split:
        return Split(self.shares, self.per)


class StockDividendDeclared(RatioAction):
    """`shares` new ones in addition to `per`. It is taxed only where it has a `tax_rate`."""

    topic = "stock_dividend_declared"
    type = "stock_dividend"
    turn = Turn.STOCK_DIVIDEND

    tax_rate: Number | None = None

    def effect(self) -> NewShares:
        return NewShares(self.shares, self.per, self.tax_rate)


class TreasuryStockDividendDeclared(RatioAction):
    """`shares` existing ones in addition to `per`, which counts as cash."""

    topic = "treasury_stock_dividend_declared"
    type = "treasury_stock_dividend"
    turn = Turn.TREASURY_STOCK

    treatment: Literal["ordinary", "special"] | None = None
    tax_rate: Number | None = None
    tax_kind: TaxKind | None = None

    def effect(self) -> TreasuryShares:
        return TreasuryShares(self.shares, self.per, self.treatment or "ordinary")


class RightsIssued(RatioAction):
    """The right to buy `shares` for every `per` at `price`."""

    topic = "rights_issued"
    type = "rights"
    turn = Turn.RIGHTS

    price: Number | None = None
    currency: str | None = None
    dividend_disadvantage: Number | None = None

    def effect(self) -> Offer:
        cost = None if self.price is None else self.price + (self.dividend_disadvantage or 0)
        return Offer(self.shares, self.per, cost, self.currency, is_automatic=False)


class BonusSharesIssued(RatioAction):
    """A capital increase from the company's own funds: rights at a price of zero."""

    topic = "bonus_shares_issued"
    type = "bonus_issue"
    turn = Turn.BONUS_ISSUE

    currency: str | None = None
    dividend_disadvantage: Number | None = None

    def effect(self) -> Offer:
        return Offer(self.shares, self.per, self.dividend_disadvantage or Decimal(0), self.currency, is_automatic=True)


class SharesBoughtBack(RatioAction):
    """`shares` of every `per` bought back at `price`."""

    topic = "shares_bought_back"
    type = "buyback"
    turn = Turn.BUYBACK

    price: Number
    currency: str | None = None

    def effect(self) -> Offer:
        return Offer(self.shares.copy_negate(), self.per, self.price, self.currency, is_automatic=False)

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
    turn = Turn.SHARE_COUNT

    shares: Number | None = None
    free_float: Number | None = None
    treatment: Literal["immediate"] | None = None

    def effect(self) -> ShareCount:
        return ShareCount(self.shares, self.free_float, self.treatment == "immediate")

    def contradictions(self) -> list[str]:
        if self.shares is None and self.free_float is None:
            return ["it changes nothing. Give the new shares, the new free_float, or both."]
        return []


class CompanySpunOff(RatioAction):
    """`shares` of the child `other` for every `per` of the parent. `price` is the child's."""

    topic = "company_spun_off"
    type = "spin_off"
    turn = Turn.SPIN_OFF

    other: str
    price: Number | None = None
    currency: str | None = None
    treatment: Literal["distribution", "temporary", "none"] | None = None
    taxed: bool = False
    tax_rate: Number | None = None

    def effect(self) -> ChildShares:
        is_taxed = self.taxed or bool(self.tax_rate)
        return ChildShares(self.other, self.shares, self.per, self.price, self.currency, self.treatment, is_taxed)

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
    turn = Turn.SHARE_DISTRIBUTION
    effect = CompanySpunOff.effect


class CompanyMerged(Departure):
    """Bought by `other` for `amount` in cash, `shares` for every `per`, or both.

    `free_float` is the buyer's afterwards, where the deal changes it.
    """

    topic = "company_merged"
    type = "merger"
    turn = Turn.MERGER

    other: str | None = None
    amount: Number | None = None
    currency: str | None = None
    shares: Number | None = None
    per: Number = Decimal(1)
    free_float: Number | None = None

    def effect(self) -> Takeover:
        return Takeover(self.other, self.shares, self.per, self.amount, self.currency, self.free_float)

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

    turn = Turn.REMOVAL

    price: Number | None = None
    currency: str | None = None
    treatment: Literal["worthless"] | None = None

    def effect(self) -> Exit:
        return Exit(WORTHLESS if self.treatment else self.price, self.currency, "ended")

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

    def effect(self) -> Exit:
        return super().effect()._replace(cause="insolvent")


class CompanyLiquidated(Removal):
    """A liquidation, which the methodology treats as an insolvency."""

    topic = "company_liquidated"
    type = "liquidation"

    def effect(self) -> Exit:
        return super().effect()._replace(cause="insolvent")


class ConnectEligibilityLost(Removal):
    """Struck from the list of shares that can be bought and sold through China Connect."""

    topic = "connect_eligibility_lost"
    type = "connect_removal"

    def effect(self) -> Exit:
        return super().effect()._replace(cause="barred")


class ListingChanged(Departure):
    """A new ticker, ISIN, exchange or domicile. The position stays unless the listing moves abroad."""

    topic = "listing_changed"
    type = "listing_change"
    turn = Turn.REMOVAL

    ticker: str | None = None
    isin: str | None = None
    exchange: str | None = None
    currency: str | None = None
    country: str | None = None
    treatment: Literal["keep", "remove"] | None = None

    def effect(self) -> Relisting:
        leaves = self.treatment == "remove" if self.treatment else None
        return Relisting(self.ticker, self.isin, self.exchange, self.currency, self.country, leaves)

    def contradictions(self) -> list[str]:
        if not (self.ticker or self.isin or self.exchange or self.currency or self.country or self.treatment):
            return ["it changes nothing. Give the new ticker, isin, exchange, currency or country."]
        return super().contradictions()


class TradingSuspended(Action):
    topic = "trading_suspended"
    type = "suspension"
    turn = Turn.STATUS

    def effect(self) -> TradingStatus:
        return TradingStatus(is_suspended=True)


class TradingResumed(Action):
    topic = "trading_resumed"
    type = "resumption"
    turn = Turn.STATUS

    def effect(self) -> TradingStatus:
        return TradingStatus(is_suspended=False)


class SanctionImposed(Departure):
    """`freeze` fixes the shares, and `delete` removes them, at `price` if it is given. Each bars a new entry."""

    topic = "sanction_imposed"
    type = "sanction"
    turn = Turn.REMOVAL

    treatment: Literal["freeze", "delete", "ineligible"]
    price: Number | None = None
    currency: str | None = None

    def effect(self) -> SanctionExit | Restriction:
        if self.treatment == "delete":
            return SanctionExit(self.price, self.currency, "barred")
        return Restriction(self.treatment)

    def contradictions(self) -> list[str]:
        if self.price is not None and self.treatment != "delete":
            return ['only treatment "delete" takes a price. Leave price empty.']
        return super().contradictions()


class SanctionLifted(Action):
    topic = "sanction_lifted"
    type = "sanction_lifted"
    turn = Turn.STATUS

    def effect(self) -> Restriction:
        return Restriction(None)
