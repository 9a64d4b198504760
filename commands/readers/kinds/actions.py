"""Corporate actions. The columns that each type takes are the fields of its event."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import Any, Literal, get_args, get_origin

from commands.readers import cells
from commands.readers.kinds.common import Distinct, Placed, check, refuse_misspelt_columns
from commands.readers.numbers import take_apart
from commands.readers.tables import InputTable, Record
from commands.readers.vocabulary import ACTION_NAMES
from ledger.advice import Option
from ledger.events.actions import ACTION_TYPES, Action
from ledger.values import Date

_FRACTIONS = ("tax_rate", "franking", "free_float")
_CODES = {"currency": cells.currency, "country": cells.country, "exchange": cells.exchange, "isin": cells.isin}
_SIGNS = {"€": "EUR", "£": "GBP", "US$": "USD", "R$": "BRL", "HK$": "HKD", "A$": "AUD", "C$": "CAD", "₹": "INR"}


def _leaves(annotation: Any) -> Iterator[Any]:
    """The types, or for a `Literal` the words, that a field can hold."""
    if get_origin(annotation) is Literal or not get_args(annotation):
        yield from get_args(annotation) or [annotation]
    else:
        for part in get_args(annotation):
            yield from _leaves(part)


def _whole(cell: str) -> int | None:
    digits = cell.removesuffix(".0")
    if digits.removeprefix("-").isdecimal() and len(digits) < 10:
        return int(digits)
    if cell.lower() not in cells.NO_VALUE:
        raise cells.Unreadable("is not a whole number. Number the actions of a day 1, 2, 3.")
    return None


def _parser(table: InputTable, term: str) -> cells.Parser:
    fields = (action.model_fields[term] for action in ACTION_TYPES.values() if term in action.model_fields)
    leaves = dict.fromkeys(leaf for field in fields for leaf in _leaves(field.annotation))
    if Decimal in leaves:
        return table.number(term, fraction=term in _FRACTIONS, count=term == "shares")
    if Date in leaves:
        return table.date(term)
    if bool in leaves or int in leaves:
        return cells.boolean if bool in leaves else _whole
    if str in leaves:
        return _CODES.get(term, cells.optional_identifier)
    return cells.keyword(leaf for leaf in leaves if isinstance(leaf, str))


@cache
def _terms_of(action: type[Action]) -> tuple[dict[str, list[str]], list[str]]:
    """The terms that a type takes, each with its words if it has a fixed choice, and those that it needs."""
    fields = action.model_fields
    words = {term: [leaf for leaf in _leaves(fields[term].annotation) if isinstance(leaf, str)] for term in fields}
    return words, [term for term in fields if fields[term].is_required()]


def _faults(action: type[Action], terms: Record) -> Iterator[str]:
    taken, needed = _terms_of(action)
    for term, value in list(terms.items()):
        words = taken.get(term)
        if words is None:
            if not (term == "currency" or (term == "per" and value == 1) or not value):
                yield f"the type {action.type} takes no {term}. Leave {term} empty, or correct the type."
            del terms[term]
        elif words and value not in words:
            yield f'{term} "{value}" does not go with the type {action.type}. Use one of: {", ".join(words)}.'
    for term in needed:
        if term not in terms:
            yield f"{term} is missing, and the type {action.type} needs it. Fill it in."


def _currency_from_sign(table: InputTable, line: int, row: list[str], terms: Record) -> None:
    """`£0.50` on a share that is quoted in pence must not be taken for half a penny."""
    for term in ("amount", "price"):
        written = take_apart(row[table.columns[term]]) if term in terms else None
        sign = written.money if written else ""
        code = _SIGNS.get(sign) or (cells.currency(sign) if len(sign) == 3 and sign.isalpha() else None)
        if code and terms.setdefault("currency", code) != code:
            table.report.problem(
                line, f"{term} is written in {code}, but currency is {terms['currency']}. Correct one."
            )
        elif sign and "currency" not in terms:
            table.report.warn(
                f'amounts with "{sign}" are taken in the instrument\'s currency. If that is wrong, fill in currency.'
            )


def read_actions(table: InputTable) -> Placed:
    refuse_misspelt_columns(table)
    parsers = {term: _parser(table, term) for term in table.columns if term not in ("ex_date", "type")}
    parsers |= {
        "ex_date": table.date("ex_date"),
        "instrument": cells.identifier,
        "type": cells.keyword(ACTION_TYPES, ACTION_NAMES),
    }
    if unused := table.unused():
        table.report.warn(
            f"no action has a term {cells.listed(unused.values())}, so that was not read. To read it, give "
            + Option("columns")
            + "."
        )
    distinct, found = Distinct(table.report), Placed()
    for line, row, terms in table.cells_and_records(parsers, ["ex_date", "instrument", "type"]):
        kind = ACTION_TYPES[terms.pop("type")]
        terms["date"] = terms.pop("ex_date")
        _currency_from_sign(table, line, row, terms)
        faults = list(_faults(kind, terms))
        for fault in faults:
            table.report.problem(line, f"{terms['instrument']} on {terms['date']}: {fault}")
        if faults:
            continue
        action = kind(**terms)
        if (cash := action.regular_dividend()) and cash.amount is None and not cash.is_estimate:
            table.report.warn(
                f"{action.label()} has no amount, so it counts as an estimate. Fill in amount if it is known.", line
            )
        key = action.id or (action.date, action.key())
        what = f"the action {action.id}" if action.id else f"{action.label()} (to record two, give each an id)"
        if distinct.is_new(key, what, line, {"type": action.type, **action.__dict__}):
            check(table.report, line, action, action.label())
            found.append((line, action))
    return found
