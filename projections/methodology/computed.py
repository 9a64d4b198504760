"""The values of computed fields and expressions on one day.

An expression reaches facts only through the `Candidates` of that day or of an earlier one, so it cannot look ahead.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, DecimalException
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ledger.rulebook.days import months_later
from ledger.rulebook.fields import Expression
from ledger.rulebook.functions import FUNCTIONS, Constant, Kind
from ledger.values import trimmed
from projections.calculation.arithmetic import ZERO, brief, half_up, trusted
from projections.methodology.candidates import Candidates, comparable
from projections.methodology.cross_sections import STATISTICS, Values, places, statistic
from projections.methodology.dividends import DividendHistory
from projections.methodology.screens import Screener

if TYPE_CHECKING:
    from projections.methodology.history import TradingHistory

_LARGEST_EXPONENT = 60


class Missing(NamedTuple):
    """A value that is not known, and why. Whatever is computed from it is missing for the same reason."""

    reason: str


Result = Constant | Missing

_ARITHMETIC: dict[str, Callable[..., Decimal]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "**": operator.pow},
    **{"negative": operator.neg, "abs": abs, "min": min, "max": max},
    **{"sqrt": Decimal.sqrt, "log": Decimal.ln, "exp": Decimal.exp},
    "floor": lambda x: trusted(x).to_integral_value(ROUND_FLOOR),
    "ceil": lambda x: trusted(x).to_integral_value(ROUND_CEILING),
    "round": lambda x, decimals: half_up(x, int(decimals)),
    "clip": lambda x, low, high: min(max(x, low), high),
}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CHEAP = frozenset({*_ARITHMETIC, *_ORDERS, "constant", "column", "in", "not in", "and", "or", "not", "if"})
"""The forms whose results are not worth keeping."""


class ComputedFields:
    """Works a value out when it is first asked for. A cross-section is worked out once, for all candidates."""

    def __init__(self, data: Candidates) -> None:
        self._data, self._vocabulary = data, data.setting.rules.vocabulary()
        self._results: dict[tuple[Expression, str], Result] = {}
        self._sections: dict[Expression, dict[tuple[Constant, ...], tuple[Decimal | None, Values]]] = {}
        self._asked: defaultdict[str, dict[Expression, Result]] = defaultdict(dict)

    def value(self, name: str, text: str, kind: Kind | None = None) -> Result:
        """The value of a computed field or an expression."""
        expression, asked = self._vocabulary.expression(text, kind), self._asked[name]
        if expression not in asked:
            asked[expression] = _settled(self._of(expression, name))
        return asked[expression]

    def text(self, name: str, text: str) -> str | None:
        value = self.value(name, text)
        return None if isinstance(value, Missing) else _as_text(value)

    def gap(self, name: str, text: str) -> str | None:
        """Why a value is missing, if it is."""
        return value.reason if isinstance(value := self.value(name, text), Missing) else None

    def shown(self, name: str) -> dict[str, str]:
        """Each value that a rule has asked of a candidate, after the fields and functions that went into it."""
        shown, asked = dict[str, str](), self._asked.get(name, {})
        for (expression, result), inputs in zip(asked.items(), _inputs_of(tuple(asked)), strict=True):
            for text, inner in inputs:
                if text != expression.text and (known := self._results.get((inner, name))) is not None:
                    shown[text] = _written(known)
            shown[expression.text] = _written(result)
        return shown

    def grounds(self, name: str, test: str) -> str:
        """The values by which a condition came out as it did."""
        found = {
            text: _written(self._of(inner, name))
            for text, inner, is_column in _inputs(self._vocabulary.expression(test, "truth"), set())
            if is_column or (inner, name) in self._results
        }
        return ", ".join(f"{text} is {value}" for text, value in found.items() if text != test)

    def _of(self, expression: Expression, name: str) -> Any:
        if expression.form == "field":
            key = expression.parts[0], name
            if key not in self._results:
                self._results[key] = _settled(self._of(*key))
            return self._results[key]
        if expression.form in _CHEAP:
            return self._worked_out(expression, name)
        if (key := (expression, name)) not in self._results:
            self._results[key] = _settled(self._worked_out(*key))
        return self._results[key]

    def _worked_out(self, expression: Expression, name: str) -> Any:
        form = expression.form
        if form == "constant":
            return expression.value
        if form == "column":
            return self._column(str(expression.value), expression.kind, name)
        if form in ("and", "or"):
            return self._joined(expression, name)
        if form == "if":
            test = self._of(expression.parts[0], name)
            return test if isinstance(test, Missing) else self._of(expression.parts[1 if test else 2], name)
        if form in _CHEAP:
            values = [self._of(each, name) for each in expression.inner]
            for value in values:
                if isinstance(value, Missing):
                    return value
            return _applied(expression, values)
        return self._FAMILIES[FUNCTIONS[form].family](self, expression, name)

    def _column(self, column: str, kind: Kind, name: str) -> Result:
        data = self._data
        value = (data.number if kind == "number" else data.truth if kind == "truth" else data.text)(name, column)
        return Missing(data.lacks(name, column) or f"{column} is missing") if value is None else value

    def _joined(self, expression: Expression, name: str) -> Result:
        """A missing part matters only if the other parts leave the answer open."""
        decisive = expression.form == "or"
        gap: Missing | None = None
        for part in expression.parts:
            value: Result = self._of(part, name)
            if value is decisive:
                return decisive
            gap = gap or (value if isinstance(value, Missing) else None)
        return gap or not decisive

    def _special(self, expression: Expression, name: str) -> Any:
        data, named = self._data, expression.named
        match expression.form:
            case "known":
                return not isinstance(self._of(named["x"], name), Missing)
            case "coalesce":
                values = (self._of(part, name) for part in expression.parts)
                unknown = Missing(f"no value of {expression.text} is known")
                return next((value for value in values if not isinstance(value, Missing)), unknown)
            case "average":
                known = [value for part in expression.parts if not isinstance(value := self._of(part, name), Missing)]
                return sum(known, ZERO) / len(known) if known else self._of(expression.parts[0], name)
            case "months_ago":
                then = data.on(data.facts.calendar().on_or_before(months_later(data.day, -int(named["months"].value))))
                value = then.computed._of(named["x"], name)
                return Missing(f"{value.reason} on {then.day}") if isinstance(value, Missing) else value
            case "days_listed":
                listed = data.facts.instruments.get(name, data.day).first_trade_date
                is_listed = listed and listed <= data.day
                return Decimal((data.day - listed).days) if listed and is_listed else Missing("it has no listing date")
        raise NotImplementedError(expression.form)

    def _of_the_decision(self, expression: Expression, name: str) -> Result:
        setting = self._data.setting
        match expression.form:
            case "member":
                return name in setting.members
            case "selected":
                return name in setting.selected
            case "first_basket":
                return setting.is_first
            case "month":
                return Decimal(setting.month)
            case "eligible":
                return name in self._eligible
        raise NotImplementedError(expression.form)

    @cached_property
    def _population(self) -> list[str]:
        """The candidates that can be bought, and any other name that is being weighted."""
        data = self._data
        return sorted({*(name for name in data.names if not data.why_gone(name)), *data.setting.selected})

    @cached_property
    def _eligible(self) -> set[str]:
        data, rules = self._data, self._data.setting.rules
        screener, early = Screener.for_selection(data), [each for each in rules.screen if not each.after_selection]
        return {name for name in self._population if not screener.screened(early, name)}

    @cached_property
    def _prices(self) -> "TradingHistory":
        from projections.methodology.history import TradingHistory  # It imports NumPy.

        return TradingHistory(self._data.market, self._data.day, self._data.setting.selected)

    @cached_property
    def _dividends(self) -> DividendHistory:
        return DividendHistory(self._data.market, self._data.day)

    def _past_prices(self, expression: Expression, name: str) -> Result:
        form, given = expression.form, expression.counts
        length = given.get("sessions") or given["returns"]
        if form == "volatility":
            value = self._prices.volatility(name, length, given["every"])
        elif form == "beta":
            against = str(expression.named["against"].value) if "against" in expression.named else None
            value = self._prices.beta(name, length, given["every"], against, self._population)
            if value is None and self._prices.volatility(name, length, given["every"]) is not None:
                return Missing(f"{expression.text} is missing: {against or 'the market'} has no returns that vary")
        elif form.endswith("_return"):
            value = self._prices.change(name, length, given["skip"], with_dividends=form == "total_return")
        else:
            ratio = self._prices.relative_price(name, length, form.removesuffix("_price"))
            value = ratio and ratio * (self._data.number(name, "price") or ZERO)
        return Missing(f"{expression.text} is missing: too little history of closes") if value is None else value

    def _past_dividends(self, expression: Expression, name: str) -> Result:
        history, given = self._dividends, [int(each.value) for each in expression.named.values()]
        match expression.form:
            case "dividends":
                return history.trailing(name, *given)
            case "split_factor":
                return history.split_factor(name, *given)
            case "annual_dividends":
                return history.annual(name, given[0])[-1]
            case "dividend_streak":
                return Decimal(history.streak(name, given[0], bool(given[1])))
            case "dividend_growth":
                totals = history.annual(name, given[0] + 1)
                if not totals[-1]:
                    return Missing(f"{expression.text} is missing: it paid no dividend in the first year")
                return (totals[0] / totals[-1]) ** (Decimal(1) / given[0]) - 1
        raise NotImplementedError(expression.form)

    def _cross_section(self, expression: Expression, name: str) -> Result:
        if expression not in self._sections:
            self._sections[expression] = self._by_group(expression)
        group, named = self._group(expression, name), expression.named
        if isinstance(group, Missing):
            return group
        figure, own = self._sections[expression].get(group) or self._figures(expression, [])
        if (value := own.get(name, figure)) is not None:
            return value
        if expression.form in STATISTICS:
            return Missing(f"{expression.text} is missing: no candidate has a value for it")
        for key in ("where", "x", "by"):
            if key in named and isinstance(value := self._of(named[key], name), Missing):
                return value
            if key == "where" and value is False:
                return Missing(f"{expression.text} is missing: it does not meet {named[key].text}")
        why = "it divides by zero" if name in self._population else "it is no candidate"
        return Missing(f"{expression.text} is missing: {why}")

    def _group(self, expression: Expression, name: str) -> tuple[Constant, ...] | Missing:
        keys = [self._of(key, name) for key in expression.named["per"].parts] if "per" in expression.named else []
        return next((key for key in keys if isinstance(key, Missing)), None) or tuple(map(_comparable, keys))

    def _by_group(self, expression: Expression) -> dict[tuple[Constant, ...], tuple[Decimal | None, Values]]:
        named, groups = expression.named, defaultdict(list)
        for name in self._population:
            if "where" in named and self._of(named["where"], name) is not True:
                continue
            if not isinstance(group := self._group(expression, name), Missing):
                groups[group].append(name)
        return {group: self._figures(expression, names) for group, names in groups.items()}

    def _figures(self, expression: Expression, names: list[str]) -> tuple[Decimal | None, Values]:
        """The group's statistic, or each name's own figure. Only the names that have a value count."""
        form, named = expression.form, expression.named
        values = {name: _settled(self._of(named["x"], name)) if "x" in named else ZERO for name in names}
        by = {name: _settled(self._of(named["by"], name)) for name in names} if "by" in named else values
        known = [name for name in names if not (isinstance(values[name], Missing) or isinstance(by[name], Missing))]
        values, by = ({name: each[name] for name in known} for each in (values, by))
        options = {
            key: Decimal(named[key].value) for key in ("low", "high", "fraction", "lowest_first") if key in named
        }
        if form in STATISTICS:
            return statistic(form, list(values.values()), *options.values()), {}
        order = partial(self._data.ordered, lowest_first=bool(options.get("lowest_first")))
        return None, places(form, values, order, by, options) if values else {}

    _FAMILIES: ClassVar[dict[str, Callable[["ComputedFields", Expression, str], Any]]] = {
        "cross-section": _cross_section,
        "history": _past_prices,
        "dividends": _past_dividends,
        "decision": _of_the_decision,
        "special": _special,
    }


def _inputs(
    expression: Expression, seen: set[Expression], is_own: bool = True
) -> Iterator[tuple[str, Expression, bool]]:
    """What goes into an expression, innermost first, and whether it is a column that is read of the candidate alone.

    A function that is the whole of a field's definition goes by the field's name.
    """
    inner = expression.parts[0] if expression.form == "field" else expression
    if inner in seen:
        return
    seen.add(inner)
    for part in () if inner.form == "months_ago" else (inner,) if inner.form == "field" else inner.inner:
        yield from _inputs(part, seen, is_own and inner.form in _CHEAP)
    yield expression.text, inner, is_own and inner.form == "column"


@lru_cache(maxsize=64)
def _inputs_of(asked: tuple[Expression, ...]) -> list[list[tuple[str, Expression]]]:
    """For each expression, the inputs that no earlier one has. Most candidates are asked the same."""
    seen = set[Expression]()
    return [[(text, inner) for text, inner, _ in _inputs(each, seen)] for each in asked]


def _applied(expression: Expression, values: list[Any]) -> Result:
    form = expression.form
    if form in _ORDERS:
        return bool(_ORDERS[form](*map(trusted, values)))
    if form in ("in", "not in"):
        return (_comparable(values[0]) in map(_comparable, values[1:])) == (form == "in")
    if form == "not":
        return not values[0]
    try:
        number = _ARITHMETIC[form](*values)
    except DecimalException:
        number = Decimal("NaN")
    if number.is_finite() and (not number or number.adjusted() < _LARGEST_EXPONENT):
        return number if number.adjusted() > -_LARGEST_EXPONENT else ZERO
    why = "it divides by zero" if form == "/" and not values[1] else "it is not defined, or is too large"
    return Missing(f"{expression.text} is missing: {why}")


def _settled(value: Any) -> Any:
    """Numbers that differ only by the rounding of the working precision must tie."""
    return trusted(value) if isinstance(value, Decimal) else value


def _comparable(value: Any) -> Any:
    return comparable(value) if isinstance(value, str) else _settled(value)


def _as_text(value: Constant) -> str:
    return trimmed(value) if isinstance(value, Decimal) else str(value).lower() if isinstance(value, bool) else value


def _written(value: Result) -> str:
    return "missing" if isinstance(value, Missing) else brief(value) if isinstance(value, Decimal) else _as_text(value)
