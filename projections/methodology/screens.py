"""Whether a candidate meets a condition or a screen, and if not, by which value and threshold."""

import operator
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ledger.events.decisions import Verdict
from ledger.rulebook.conditions import TRADING_FIELD, Condition, Screen, Status, is_built_in
from ledger.rulebook.expressions import one_line
from ledger.values import plain, trimmed
from projections.calculation.arithmetic import brief, half_up
from projections.calculation.errors import CalculationError
from projections.methodology.candidates import Candidates, comparable
from projections.table import abridged

_BOUNDS = (
    ("at_least", operator.ge, "is below"),
    ("above", operator.gt, "is not above"),
    ("at_most", operator.le, "is above"),
    ("below", operator.lt, "is not below"),
)


class Undecidable(CalculationError):
    """The rules cannot decide. `fault` says why, and `cure` is the kind of judgement that would let them."""

    def __init__(self, problem: str, cure: str) -> None:
        super().__init__(problem)
        self.fault, self.cure = problem, cure


class Failure(NamedTuple):
    reason: str
    is_missing: bool = False
    value: str | None = None
    threshold: str | None = None


@lru_cache(maxsize=64)
def _comparables(words: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(comparable, words))


class Screener:
    """`siblings` are the other lines of the members' companies.

    The universe file's own fields describe a company, so a sibling meets those as a member. Size, float and
    liquidity belong to a line, so it meets those as a newcomer.
    """

    def __init__(self, data: Candidates, lists: Mapping[str, tuple[str, ...]], siblings: Collection[str] = ()) -> None:
        self.data, self._lists, self._siblings = data, lists, siblings

    @classmethod
    def for_selection(cls, data: Candidates) -> "Screener":
        from projections.methodology.companies import siblings  # It words its reasons with this module.

        rules, members = data.setting.rules, data.setting.members
        return cls(data, rules.lists, siblings(data, data.rows, members) if rules.company else ())

    def screened(self, screens: Collection[Screen], name: str) -> Verdict | None:
        """A new listing that is a member already, such as a spun-off company, may pass as either."""
        data, window = self.data, self.data.setting.fast_track
        listed = window and data.facts.instruments.get(name, data.day).first_trade_date
        is_member = name in data.setting.members
        if not (window and listed and window[0] < listed <= window[1]):
            return self.verdict(screens, name, "members" if is_member else "newcomers")
        failed = self.verdict(screens, name, "fast_track", is_member)
        return failed and (None if is_member and not self.verdict(screens, name, "members") else failed)

    def verdict(self, screens: Iterable[Screen], name: str, status: Status, is_member: bool = False) -> Verdict | None:
        """The verdict of the first screen that a candidate fails. A member on the fast track has `for_members` too."""
        is_member = is_member or status == "members"
        for screen in screens:
            if ("members" if self._is_company_member(name, screen.fields()) else status) not in screen.applies_to:
                continue
            failure = self.failure(screen.when, name, is_member) if screen.when else None
            if failure and not failure.is_missing:
                continue
            failure = failure or self.failure(screen, name, is_member)
            if failure is None or (failure.is_missing and screen.missing == "pass"):
                continue
            if failure.is_missing and screen.missing == "stop":
                raise Undecidable(f'the screen "{screen.label()}" cannot judge {name}: {failure.reason}', "data")
            reason, _, value, threshold = failure
            return Verdict(selected=False, rule=screen.label(), reason=reason, value=value, threshold=threshold)
        return None

    def failure(self, condition: Condition, name: str, is_member: bool = False) -> Failure | None:
        return self._failure(condition, self.data, name, is_member)

    def _is_company_member(self, name: str, fields: Iterable[str]) -> bool:
        if name not in self._siblings:
            return False
        read = self.data.setting.rules.vocabulary().expression
        return not any((self.data.is_computed(f) and read(f).is_of_the_line()) or is_built_in(f) for f in fields)

    def _failure(self, condition: Condition, data: Candidates, name: str, is_member: bool) -> Failure | None:
        needed, quarters = condition.in_quarters, condition.of_last
        if not (needed and quarters):
            return self._on_the_day(condition, data, name, is_member)
        failures = []
        for back in range(quarters):
            then = data.quarter(back)
            if failure := self._on_the_day(condition, then, name, is_member):
                failures.append(failure._replace(reason=f"{failure.reason} on {then.day}"))
            if back + 1 - len(failures) >= needed:
                return None
        met = f"met in {quarters - len(failures)} of the last {quarters} quarters, and {needed} needed"
        is_missing = sum(not failure.is_missing for failure in failures) <= quarters - needed
        return failures[0]._replace(reason=f"{failures[0].reason} ({met})", is_missing=is_missing)

    def _on_the_day(self, condition: Condition, data: Candidates, name: str, is_member: bool) -> Failure | None:
        if condition.test:
            if (truth := data.computed.value(name, condition.test, "truth")) is True:
                return None
            if truth is not False:
                return Failure(data.computed.gap(name, condition.test) or "", is_missing=True)
            grounds = data.computed.grounds(name, condition.test)
            return Failure(f"{one_line(condition.test)} is false{f': {grounds}' if grounds else ''}")
        if condition.field:
            return self._tested(condition, condition.field, data, name, is_member)
        failures = []
        for part in condition.any_of or condition.all_of:
            failure = self._failure(part, data, name, is_member)
            if failure is None and condition.any_of:
                return None
            if failure and condition.all_of and not failure.is_missing:
                return failure
            failures += [failure] if failure else []
        if condition.all_of:
            return failures[0] if failures else None
        reason = ", and ".join(dict.fromkeys(failure.reason for failure in failures))
        return failures[0]._replace(reason=reason, is_missing=any(failure.is_missing for failure in failures))

    def _tested(self, test: Condition, field: str, data: Candidates, name: str, is_member: bool) -> Failure | None:
        if gap := data.lacks(name, field):
            return Failure(gap, is_missing=True)
        for key, passes, fails in _BOUNDS:
            bound: Decimal | None = getattr(test, key)
            if bound is None:
                continue
            is_own = test.for_members is not None and (is_member or self._is_company_member(name, [field]))
            bound = test.for_members if is_own and test.for_members is not None else bound
            value = data.number(name, field)
            if value is not None and not passes(value, bound):
                what = stated(field, value, data.facts.base.currency, bound)
                reason = f"{what} {fails} {figure(bound, bound)}{' for members' if is_own else ''}"
                return Failure(reason, False, brief(value), plain(bound))
        return self._unmatched(test, field, data, name)

    def _unmatched(self, test: Condition, field: str, data: Candidates, name: str) -> Failure | None:
        listed, words = test.in_list or test.not_in_list, test.words(self._lists)
        if words is None:
            return None
        text = data.text(name, field) or ""
        word = comparable(text)
        if test.equals in ("true", "false"):
            word = "true" if data.truth(name, field) else "false"
        is_barred = test.none_of is not None or test.not_in_list is not None
        if (word in _comparables(words)) != is_barred:
            return None
        wanted = (
            f"in the list {listed}" if listed else abridged(words) if len(words) == 1 else f"one of {abridged(words)}"
        )
        if is_barred:
            return Failure(f"{field} {text} is {wanted if listed else 'excluded'}", False, text, f"not {wanted}")
        return Failure(f"{field} is {text}, not {wanted}", False, text, wanted)


def common_value(data: Candidates, names: Iterable[str], field: str, rule: str) -> Decimal | None:
    """The one value of a field for a group. It is None if no name has one."""
    values = {value: name for name in names if (value := data.number(name, field)) is not None}
    if len(values) > 1:
        (low, one), *_, (high, other) = sorted(values.items())
        raise Undecidable(
            f"{rule} needs one value for a group, and {one_line(field)} is {brief(low)} for {one} but "
            f"{brief(high)} for {other}. Amend the rulebook to use a figure of the group, such as sum(x, per=...)",
            "weights",
        )
    return next(iter(values), None)


_MONEY = {
    "price": "price",
    "market_value": "market value",
    "free_float_value": "free-float value",
    "adtv_since_listing": "daily traded value since listing",
}


def field_name(field: str) -> str:
    match = TRADING_FIELD.fullmatch(field)
    if match and match[1] == "adtv":
        return f"{match[2]}-month daily traded value"
    return f"least monthly shares traded in {match[2]} months" if match else _MONEY.get(field) or one_line(field)


def stated(field: str, value: Decimal, currency: str, apart_from: Decimal | None = None) -> str:
    """A field and its value as a reason states them, such as "market value 212m USD"."""
    is_money = field in _MONEY or (field.startswith("adtv") and TRADING_FIELD.fullmatch(field))
    return f"{field_name(field)} {figure(value, apart_from)}{f' {currency}' if is_money else ''}"


def figure(number: Decimal, apart_from: Decimal | None = None) -> str:
    """A number in short form, with enough digits to show on which side of the threshold `apart_from` it lies."""
    power, unit = (9, "bn") if abs(number) >= 10**9 else (6, "m") if abs(number) >= 10**6 else (0, "")
    for decimals in range(2 if abs(number) >= 100 else 6, 20):
        short = half_up(number.scaleb(-power), decimals)
        if apart_from is None or short.scaleb(power).compare(apart_from) == number.compare(apart_from):
            break
    return trimmed(short) + unit
