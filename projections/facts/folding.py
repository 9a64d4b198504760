"""What stands on one date, given that date's events in force, oldest first."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.events.actions import Action
from ledger.events.corrections import ActionMoved
from ledger.events.market import FxRatesRecorded
from ledger.events.reference import UniverseRecorded
from ledger.standing import Standing
from ledger.streams import Fact


class Rate(NamedTuple):
    version: int
    rate: Decimal


class UniverseRow(NamedTuple):
    version: int
    fields: dict[str, str]


def fold_rates(facts: Sequence[Fact[FxRatesRecorded]]) -> dict[str, Rate] | None:
    return {pair: Rate(version, rate) for version, event in facts for pair, rate in event.rates.items()} or None


def fold_actions(facts: Sequence[Fact[Any]], standing: Standing) -> list[Fact[Action]] | None:
    by_key: dict[tuple[str, ...], Fact[Action]] = {}
    for fact in facts:
        event = fact.event
        if type(event) is not ActionMoved:
            by_key[event.key()] = fact
        elif not standing.is_voided(event.by):
            by_key.pop((event.id,), None)
    return list(by_key.values()) or None


def fold_universe(facts: Sequence[Fact[UniverseRecorded]], standing: Standing) -> dict[str, UniverseRow] | None:
    """Files of one date add up field by field, since the fields come from different vendors."""
    rows: dict[str, UniverseRow] = {}
    for version, event in facts:
        voided = standing.voided_names(version)
        for name, fields in event.rows.items():
            if name not in voided:
                rows[name] = UniverseRow(version, rows[name].fields | fields if name in rows else fields)
    return rows or None
