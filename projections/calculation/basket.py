"""The state of an index between two days. It is all that a cached state contains."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from ledger.rulebook.schema import Variant
from ledger.values import Date
from projections.calculation.arithmetic import ONE, ZERO


class Holding(NamedTuple):
    shares: Decimal
    free_float: Decimal
    cap_factor: Decimal
    currency: str

    @property
    def units(self) -> Decimal:
        """What the price is multiplied by."""
        return self.shares * self.free_float * self.cap_factor

    def with_shares(self, shares: Decimal) -> "Holding":
        return Holding(shares, self[1], self[2], self[3])


class Planned(NamedTuple):
    """One name of a pending composition. `amount` is its weight or its shares."""

    amount: Decimal
    free_float: Decimal
    cap_factor: Decimal


class Unsplit(NamedTuple):
    """A child whose pending weight is still in its parent's. `ratio` is its shares for one share of the parent."""

    parent: str
    child: str
    ratio: Decimal
    ex_date: Date


@dataclass
class Pending:
    """A composition that is fixed and not yet wholly implemented."""

    date: Date
    by_shares: bool
    targets: dict[str, Planned]
    steps: int = 1
    steps_taken: int = 0
    unsplit: tuple[Unsplit, ...] = ()


class Child(NamedTuple):
    """A spun-off company that has not traded yet, or that leaves after some trading days."""

    days_traded: int
    leaves_after: int | None
    may_qualify: bool


class Stake(NamedTuple):
    """The `part` of an unpriced child's holding whose value is still in its parent's carried price."""

    child: str
    parent: str
    part: Decimal
    since: Date


class Entitlement(NamedTuple):
    """What a confirmed dividend adds to the index on `due`, in its payer's currency.

    `amount` is the net difference on the shares held at the ex-date. `basis` is that day's divisor or,
    under the standard formula, the level of the evening before.
    """

    due: Date
    ex_date: Date
    instrument: str
    currency: str
    amount: Decimal
    basis: Decimal
    key: tuple[str, ...]
    """That of the confirmation."""


class Claim(NamedTuple):
    """What the actions with these `keys` owe the index until China Connect reopens. Money is in `currency`.

    `units` are shares times their factors, by name. `cash` is to be spread over the basket, and `kept` goes to the cash
    pocket. A price from before the ex-date becomes ex when it is multiplied by `price_factor`.
    """

    instrument: str
    ex_date: Date
    keys: tuple[tuple[str, ...], ...]
    currency: str
    units: dict[str, Decimal]
    cash: Decimal
    kept: Decimal
    price_factor: Decimal


class Omission(NamedTuple):
    """Something recorded that the calculation could not follow. It becomes a finding of this `kind`.

    `problem` and `cure` are whole sentences. They are cached with the basket, so they contain no advice, and no
    version, which a proposal in front of the command would shift.
    """

    kind: str
    instrument: str
    problem: str
    cure: str
    blocks: bool


@dataclass
class Basket:
    """One variant's holdings. The level is `value` / `divisor`."""

    variant: Variant
    holdings: dict[str, Holding]
    value: Decimal
    divisor: Decimal = ONE
    pocket: Decimal = ZERO
    carried: dict[str, Decimal] = field(default_factory=dict)
    """The prices that are not the day's close: missing since an earlier day, or adjusted."""
    pending: list[Pending] = field(default_factory=list)
    children: dict[str, Child] = field(default_factory=dict)
    entitlements: list[Entitlement] = field(default_factory=list)
    stakes: list[Stake] = field(default_factory=list)
    claims: tuple[Claim, ...] = ()
    written_down: tuple[str, ...] = ()
    """The insolvent names that count at a stated price while their notice runs, whatever their closes."""
    omissions: tuple[Omission, ...] = ()
    """Those of the last morning alone."""

    def copy(self) -> "Basket":
        return replace(
            self,
            holdings=dict(self.holdings),
            carried=dict(self.carried),
            pending=[replace(pending, targets=dict(pending.targets)) for pending in self.pending],
            children=dict(self.children),
            entitlements=list(self.entitlements),
            stakes=list(self.stakes),
        )


class Postponed(NamedTuple):
    """An action that takes effect on `due` and not on its ex-date."""

    due: Date
    ex_date: Date
    key: tuple[str, ...]


class DerivedClose(NamedTuple):
    """One variant of a derived index: the level that the next day starts from, and what its formula keeps."""

    level: Decimal
    memory: dict[str, Decimal]


@dataclass
class State:
    """Every variant at the close of `day`, before any rebalance after that close."""

    day: Date
    baskets: dict[Variant, Basket]
    postponed: list[Postponed] = field(default_factory=list)

    derived: dict[Variant, DerivedClose] = field(default_factory=dict)
    """A derived index has these in place of baskets. They are replaced each day, and never changed."""

    @property
    def first(self) -> Basket:
        """The basket of the rulebook's first variant."""
        return next(iter(self.baskets.values()))

    def copy(self) -> "State":
        baskets = {name: basket.copy() for name, basket in self.baskets.items()}
        return replace(self, baskets=baskets, postponed=list(self.postponed))
