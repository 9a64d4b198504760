"""What a corporate action gives a holder, and its turn in the morning.

Each action states its effect in these terms, and the rest of the product reads the effect and never the type of the
action. Shares read "`shares` for every `per` held". Money is per share, in `currency`, which is None for the
instrument's own. No field has a default, so an action cannot leave one unsaid.
"""

from decimal import Decimal
from enum import IntEnum, auto
from typing import Literal, NamedTuple

from ledger.values import Date

CashKind = Literal["ordinary", "special"]


class Turn(IntEnum):
    """The order in which the actions of one morning are applied."""

    MERGER = auto()
    REMOVAL = auto()
    SPIN_OFF = auto()
    SHARE_DISTRIBUTION = auto()
    CONFIRMATION = auto()
    DIVIDEND = auto()
    SPECIAL_DIVIDEND = auto()
    RETURN_OF_CAPITAL = auto()
    TREASURY_STOCK = auto()
    RIGHTS = auto()
    BONUS_ISSUE = auto()
    BUYBACK = auto()
    STOCK_DIVIDEND = auto()
    SPLIT = auto()
    SHARE_COUNT = auto()
    STATUS = auto()


class Cash(NamedTuple):
    """The holder is paid `amount` before tax. An amount of None is not known yet."""

    amount: Decimal | None
    currency: str | None
    kind: CashKind
    is_taxed: bool
    is_estimate: bool


class FinalAmount(NamedTuple):
    """After `confirmed_date`, the holder is paid the difference between `amount` and its estimate."""

    amount: Decimal
    currency: str | None
    confirmed_date: Date


class TreasuryShares(NamedTuple):
    """The holder gets existing shares, which count as cash of p T / (1 + T)."""

    shares: Decimal
    per: Decimal
    kind: CashKind


class Split(NamedTuple):
    """The holder has `shares` instead of `per`."""

    shares: Decimal
    per: Decimal


class NewShares(NamedTuple):
    """The holder gets `shares` in addition to `per`, at no cost. They are taxed only at a stated rate."""

    shares: Decimal
    per: Decimal
    tax_rate: Decimal | None


class Offer(NamedTuple):
    """The holder buys `shares` at `price` if the share is worth more, or sells negative `shares` if it is worth less.

    An offer with no price lapses. The shares of an automatic one arrive without a trade.
    """

    shares: Decimal
    per: Decimal
    price: Decimal | None
    currency: str | None
    is_automatic: bool


class ChildShares(NamedTuple):
    """The holder gets shares of the company `name`, whose stated price is `price`.

    An index keeps them, unless `treatment` takes them as cash, keeps them for one day, or ignores them.
    """

    name: str
    shares: Decimal
    per: Decimal
    price: Decimal | None
    currency: str | None
    treatment: Literal["distribution", "temporary", "none"] | None
    is_taxed: bool


class Takeover(NamedTuple):
    """The holder gives up the share for `cash`, for shares of `buyer`, or for both. `free_float` is the buyer's."""

    buyer: str | None
    shares: Decimal | None
    per: Decimal
    cash: Decimal | None
    currency: str | None
    free_float: Decimal | None


class Exit(NamedTuple):
    """The share leaves the market. The holder gets `price`, or the last price where that is None.

    A `barred` share still exists, but the holder may not keep it. An `insolvent` one is worth `price` at once.
    """

    price: Decimal | None
    currency: str | None
    cause: Literal["ended", "insolvent", "barred"]


class SanctionExit(Exit):
    """The share still trades, but a sanction makes the holder sell it without notice, and bars buying it again."""


class Relisting(NamedTuple):
    """The holder keeps the share under a new listing. Where `leaves` is None, the rulebook says if an index does."""

    ticker: str | None
    isin: str | None
    exchange: str | None
    currency: str | None
    country: str | None
    leaves: bool | None


class ShareCount(NamedTuple):
    """The holder gets nothing. The company has a new total of `shares`, a new `free_float`, or both."""

    shares: Decimal | None
    free_float: Decimal | None
    is_immediate: bool


class TradingStatus(NamedTuple):
    """The holder gets nothing. Trading in the share stops or starts again."""

    is_suspended: bool


class Restriction(NamedTuple):
    """The holder keeps the share, and a sanction limits trades in it. A `treatment` of None lifts the sanction."""

    treatment: Literal["freeze", "ineligible"] | None


Repricing = Cash | TreasuryShares | Split | NewShares | Offer
"""The effects that change the price of a share, and involve no other company."""

Effect = (
    Repricing
    | FinalAmount
    | ChildShares
    | Takeover
    | Exit
    | SanctionExit
    | Relisting
    | ShareCount
    | TradingStatus
    | Restriction
)


def free_ratio(effect: Effect) -> Split | None:
    """How many shares a holder has for every `per`, where that changes without a payment or a choice."""
    if isinstance(effect, Split):
        return effect
    if isinstance(effect, NewShares) or (isinstance(effect, Offer) and effect.is_automatic):
        return Split(effect.per + effect.shares, effect.per)
    return None


def needs_trade(effect: Effect) -> bool:
    """Whether an index has to buy or sell in the market to follow the effect."""
    return isinstance(effect, (Cash, TreasuryShares)) or (isinstance(effect, Offer) and not effect.is_automatic)


def is_for_good(effect: Effect) -> bool:
    """Whether the share ceases to exist, so that nobody can buy it afterwards."""
    return isinstance(effect, Takeover) or (isinstance(effect, Exit) and effect.cause != "barred")


def paying_buyer(effect: Effect) -> str | None:
    """The company that pays for a takeover with its own shares, if there is one."""
    return effect.buyer if isinstance(effect, Takeover) and effect.shares else None
