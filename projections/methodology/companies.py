"""One line for each company: which share class, which listing, and the receipt or the local share."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from decimal import Decimal

from ledger.events.decisions import Verdict
from ledger.rulebook.rules import Company
from ledger.rulebook.weighting import percent
from projections.calculation.arithmetic import ZERO
from projections.methodology.candidates import Candidates
from projections.methodology.screens import figure, stated

ONE_LINE = "one line a company"


def lines_by_company(data: Candidates, names: Iterable[str]) -> dict[str, list[str]]:
    lines = defaultdict(list)
    for name in names:
        lines[data.text(name, "company") or name].append(name)
    return lines


def siblings(data: Candidates, names: Iterable[str], members: Collection[str]) -> set[str]:
    """Those of the names that are not members, but are lines of a member's company."""
    lines = lines_by_company(data, names)
    return {name for company in lines_by_company(data, members) for name in lines.get(company, ())} - {*members}


def other_lines(
    rule: Company, data: Candidates, names: Iterable[str], members: Collection[str], chosen: Collection[str]
) -> dict[str, Verdict]:
    """The lines that give way to another of their company. Those in `chosen` are a person's choice."""
    verdicts: dict[str, Verdict] = {}
    for lines in lines_by_company(data, names).values():
        if len(lines) > 1:
            reasons = _Lines(rule, data, lines).narrowed(members, chosen)
            verdicts |= {name: Verdict(selected=False, rule=ONE_LINE, reason=why) for name, why in reasons.items()}
    return verdicts


class _Lines:
    def __init__(self, rule: Company, data: Candidates, lines: list[str]) -> None:
        self._rule, self._data, self._left = rule, data, lines
        self._reasons: dict[str, str] = {}

    def narrowed(self, members: Collection[str], chosen: Collection[str]) -> dict[str, str]:
        if picked := [name for name in self._left if name in chosen]:
            return {name: f"{picked[0]} was chosen by judgement" for name in self._left if name not in picked}
        self._one_listing_a_class()
        self._receipt_or_local()
        self._one_class(members)
        return self._reasons

    def _one_listing_a_class(self) -> None:
        field = self._rule.liquidity
        for isin in sorted({self._data.text(name, "isin") or "" for name in self._left} - {""}):
            listings = [name for name in self._left if self._data.text(name, "isin") == isin]
            if len(listings) > 1:
                best = self._best(listings, field)
                for name in set(listings) - {best}:
                    self._drop(name, f"{best} is the more liquid listing: {self._against(best, name, field)}")

    def _receipt_or_local(self) -> None:
        least, field = self._rule.prefer_adr_from, self._rule.liquidity
        receipts = [name for name in self._left if self._data.word(name, "security_type") == "adr"]
        shares = [name for name in self._left if name not in receipts]
        if not (least and receipts and shares):
            return
        receipt, local = self._best(receipts, field), self._best(shares, field)
        is_liquid = self._value(receipt, field) >= least * self._value(local, field)
        why = (
            f"the ADR {receipt} trades {'at least' if is_liquid else 'less than'} {percent(least)} of the local "
            f"line {local}: {self._against(receipt, local, field)}"
        )
        for name in shares if is_liquid else receipts:
            self._drop(name, why)

    def _one_class(self, members: Collection[str]) -> None:
        field, margin = self._rule.by, self._rule.switch_margin
        winner = largest = self._best(self._left, field)
        incumbents = [name for name in self._left if name in members]
        how = "is the larger line"
        if incumbents and margin is not None and largest not in incumbents:
            member = self._best(incumbents, field)
            if self._value(largest, field) >= (1 + margin) * self._value(member, field):
                how = f"is at least {percent(margin)} larger than the member"
            else:
                winner, how = member, f"is the member, and no line is {percent(margin)} larger"
        for name in set(self._left) - {winner}:
            self._drop(name, f"{winner} {how}: {self._against(winner, name, field)}")

    def _value(self, name: str, field: str) -> Decimal:
        return self._data.number(name, field) or ZERO

    def _best(self, names: list[str], field: str) -> str:
        return min(names, key=lambda name: (-self._value(name, field), -self._data.size(name), name))

    def _against(self, one: str, other: str, field: str) -> str:
        own = stated(field, self._value(one, field), self._data.facts.base.currency)
        return f"{own} against {figure(self._value(other, field))}"

    def _drop(self, name: str, why: str) -> None:
        self._left = [each for each in self._left if each != name]
        self._reasons[name] = why
