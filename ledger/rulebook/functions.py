"""The functions of the expression language: what each takes and what it gives."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, NamedTuple

Kind = Literal["number", "truth", "text"]
Family = Literal["arithmetic", "history", "dividends", "cross-section", "decision", "special"]
Constant = Decimal | str | bool


class Argument(NamedTuple):
    """A `kind` of None is the kind of the function's result. One with a `span` is a number written out, within it."""

    name: str
    kind: Kind | Literal["groups"] | None = "number"
    is_optional: bool = False
    default: Constant | None = None
    span: tuple[int, int] | None = None
    is_whole: bool = True
    is_constant: bool = False


class Function(NamedTuple):
    """With `repeats`, the one argument is given two or more times. A result of None has the kind of its arguments."""

    family: Family
    arguments: tuple[Argument, ...] = ()
    gives: Kind | None = "number"
    repeats: bool = False

    def usage(self, name: str) -> str:
        shown = [f"{each.name}=..." if each.is_optional else each.name for each in self.arguments]
        return f"{name}({'a, b, ...' if self.repeats else ', '.join(shown)})"


def _whole(name: str, least: int, most: int, default: int | None = None) -> Argument:
    return Argument(name, "number", default is not None, None if default is None else Decimal(default), (least, most))


def _fraction(name: str) -> Argument:
    return Argument(name, span=(0, 1), is_whole=False)


def _flag(name: str) -> Argument:
    return Argument(name, "truth", True, False, is_constant=True)


def _across(*arguments: Argument) -> Function:
    return Function("cross-section", (*arguments, Argument("per", "groups", True), Argument("where", "truth", True)))


_MOST_SESSIONS = 2610
_X, _ANY = Argument("x"), Argument("x", None)
_SESSIONS, _SAMPLE = _whole("sessions", 1, _MOST_SESSIONS), _whole("returns", 2, _MOST_SESSIONS)
_SKIP, _EVERY = _whole("skip", 0, _MOST_SESSIONS, 0), _whole("every", 1, 261, 1)
_ORDER = Argument("by", is_optional=True)

FUNCTIONS: Mapping[str, Function] = {
    **dict.fromkeys(("abs", "sqrt", "log", "exp", "floor", "ceil"), Function("arithmetic", (_X,))),
    **dict.fromkeys(("min", "max"), Function("arithmetic", (_X,), repeats=True)),
    "round": Function("arithmetic", (_X, _whole("decimals", 0, 18, 0))),
    "clip": Function("arithmetic", (_X, Argument("low"), Argument("high"))),
    "average": Function("special", (_X,), repeats=True),
    "coalesce": Function("special", (_ANY,), None, repeats=True),
    "known": Function("special", (_ANY,), "truth"),
    "column": Function("special", (Argument("name", "text", is_constant=True),), None),
    "months_ago": Function("special", (_ANY, _whole("months", 1, 600)), None),
    "days_listed": Function("special"),
    **dict.fromkeys(("price_return", "total_return"), Function("history", (_SESSIONS, _SKIP))),
    "volatility": Function("history", (_SAMPLE, _EVERY)),
    "beta": Function("history", (_SAMPLE, Argument("against", "text", True, is_constant=True), _EVERY)),
    **dict.fromkeys(("average_price", "highest_price", "lowest_price"), Function("history", (_SESSIONS,))),
    "dividends": Function("dividends", (_whole("months", 1, 600), _whole("skip", 0, 600, 0))),
    "split_factor": Function("dividends", (_whole("months", 1, 600),)),
    "annual_dividends": Function("dividends", (_whole("years_back", 1, 100),)),
    "dividend_growth": Function("dividends", (_whole("years", 1, 99),)),
    "dividend_streak": Function("dividends", (_whole("years", 1, 99), _flag("or_equal"))),
    **dict.fromkeys(("sum", "mean", "median", "stdev", "largest", "smallest", "zscore", "share"), _across(_X)),
    **dict.fromkeys(("rank", "percentile"), _across(_X, _flag("lowest_first"))),
    **dict.fromkeys(("cumulative_share", "share_before"), _across(_X, _ORDER, _flag("lowest_first"))),
    "quantile": _across(_X, _fraction("fraction")),
    "winsorize": _across(_X, _fraction("low"), _fraction("high")),
    "count": _across(),
    **dict.fromkeys(("member", "eligible", "selected", "first_basket"), Function("decision", gives="truth")),
    "month": Function("decision"),
}


def contradiction(name: str, given: Mapping[str, Decimal]) -> str | None:
    """What is wrong with the written-out numbers of a call, taken together."""
    length = given.get("sessions") or given.get("months")
    if length and given.get("skip", 0) >= length:
        return f"skip must be below {length}, as the period runs from {length} before the day to skip before it."
    if given.get("returns", 0) * given.get("every", 0) > _MOST_SESSIONS:
        return f"returns x every must be at most {_MOST_SESSIONS:,} sessions."
    if "low" in given and "high" in given and given["low"] > given["high"]:
        return f"the low bound of {name} is above its high bound. Swap them."
    return None
