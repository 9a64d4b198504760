"""What an instrument is on a given day."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from ledger.events.actions import Action
from ledger.events.effects import (
    Relisting,
)
from ledger.events.reference import Description, InstrumentsDescribed, SecurityType
from ledger.standing import Standing
from ledger.streams import Fact
from ledger.values import Date

_LISTING_FIELDS = ("ticker", "isin", "exchange", "currency", "country")
_DESCRIBED = frozenset(Description.model_fields) - {"fields"}


class Instrument(NamedTuple):
    id: str
    currency: str
    company: str
    name: str | None = None
    country: str | None = None
    exchange: str | None = None
    security_type: SecurityType = "common"
    ticker: str | None = None
    isin: str | None = None
    first_trade_date: Date | None = None
    domestic: str | None = None
    fields: Mapping[str, str] = {}
    """The further columns of the instruments file, such as `sector`."""

    def changed(self, given: Mapping[str, Any]) -> "Instrument":
        further = {name: value for name, value in given.items() if name not in _DESCRIBED}
        own = {name: value for name, value in given.items() if name in _DESCRIBED}
        return self._replace(**own, fields={**self.fields, **further})


class Row(NamedTuple):
    """The fields that were given for an instrument on one date, and the latest event among them."""

    version: int
    fields: dict[str, Any]


class Instruments:
    """A dated row or a listing change alters the fields that it gives, and keeps the others.

    Before its first row, an instrument is what that row says. One with no row trades in `currency`.
    """

    def __init__(
        self,
        described: Iterable[Fact[InstrumentsDescribed]],
        listings: Iterable[Fact[Action]],
        standing: Standing,
        currency: str,
    ) -> None:
        self.currency = currency
        self.rows: defaultdict[str, dict[Date, Row]] = defaultdict(dict)
        """The recorded descriptions, by instrument and date."""
        for version, event in described:
            voided = standing.voided_names(version)
            for name, description in event.rows.items():
                if name not in voided:
                    earlier = self.rows[name].get(event.date)
                    given = description.given()
                    self.rows[name][event.date] = Row(version, earlier.fields | given if earlier else given)
        self._listings: defaultdict[str, list[tuple[Date, Relisting]]] = defaultdict(list)
        for _, action in listings:
            if isinstance(listing := action.effect(), Relisting):
                self._listings[action.instrument].append((action.date, listing))
        self._histories: dict[str, tuple[list[Date], list[Instrument]]] = {}

    def get(self, name: str, day: Date) -> Instrument:
        dates, states = self._histories.get(name) or self._history(name)
        return states[bisect_right(dates, day)] if dates else states[0]

    def is_described(self, name: str) -> bool:
        return name in self.rows

    def names(self) -> list[str]:
        return sorted(self.rows.keys() | self._listings.keys())

    def history(self, name: str) -> Iterator[tuple[Date, Instrument]]:
        """Each state of an instrument with the day from which it applies, the first from `Date.min`."""
        dates, states = self._history(name)
        return zip([Date.min, *dates], states, strict=True)

    def currency_changes(self) -> list[tuple[Date, str]]:
        """The days on which an instrument starts to be quoted in another currency."""
        changing = (name for name in self.names() if len(self.rows.get(name, ())) > 1 or name in self._listings)
        return [
            (day, name)
            for name in changing
            for day, before, after in zip(*self._history(name), self._history(name)[1][1:], strict=False)
            if before.currency != after.currency
        ]

    def _history(self, name: str) -> tuple[list[Date], list[Instrument]]:
        history = self._histories.get(name)
        if history is None:
            rows = sorted((day, row.fields) for day, row in self.rows.get(name, {}).items())
            fields: dict[str, Any] = {"currency": self.currency, "company": name} | (rows[0][1] if rows else {})
            changes = rows[1:] + [
                (day, {key: value for key in _LISTING_FIELDS if (value := getattr(listing, key))})
                for day, listing in self._listings.get(name, ())
            ]
            changes.sort(key=lambda change: change[0])
            states = [Instrument(name, fields["currency"], name).changed(fields)]
            for _, change in changes:
                states.append(states[-1].changed(change))
            history = self._histories[name] = [day for day, _ in changes], states
        return history
