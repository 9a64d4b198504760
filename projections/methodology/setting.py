"""What a rule can know of the decision that is being taken, beside the facts of its day."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from ledger.rulebook.rules import Rules
from ledger.values import Date
from projections.calculation.arithmetic import ZERO
from projections.calculation.replay import Replay


@dataclass
class Setting:
    """`month` is that of the scheduled implementation, and `replay` stands at the close of the decision's day."""

    rules: Rules
    month: int
    replay: Replay | None = None
    members: Collection[str] = frozenset()
    is_first: bool = False
    fast_track: tuple[Date, Date] | None = None
    """A name first traded after one of these days, and by the other, takes the fast track."""
    selected: Collection[str] = frozenset()
    """The names that are being weighted. It is empty until the selection is made."""

    @cached_property
    def weights(self) -> Mapping[str, Decimal]:
        """The closing weights of the first variant, without any cash."""
        positions = self.replay.positions(self.replay.state.first) if self.replay else ()
        total = sum((each.value for each in positions), ZERO)
        return {each.instrument: each.value / total for each in positions if each.value}

    def applies(self, months: Collection[int] | None) -> bool:
        return not months or self.month in months
