"""Corporate actions. The columns that each type takes are the fields of its event."""

from collections.abc import Hashable, Iterator, Mapping
from decimal import Decimal
from functools import cache
from typing import Any, Literal, get_args, get_origin

from commands.readers import cells
from commands.readers.file_names import instrument_of_file
from commands.readers.formats.grid import Row
from commands.readers.kinds.common import Distinct, Placed, Statements, check, refuse_misspelt_columns
from commands.readers.numbers import Ratio, ratios, take_apart
from commands.readers.qualifiers import TickerQualifiers
from commands.readers.report import Report
from commands.readers.tables import InputTable, Record
from commands.readers.vocabulary import ACTION_NAMES
from ledger.advice import Option
from ledger.events.actions import ACTION_TYPES, Action, DividendDeclared, SharesSplit
from ledger.values import Date

_FRACTIONS = ("tax_rate", "franking", "free_float")
_CODES = {"currency": cells.currency, "country": cells.country, "exchange": cells.exchange, "isin": cells.isin}
_DESCRIPTIVE = ("exchange", "ticker", "isin", "country")
"""The terms of a listing change, which a feed also writes beside any other action to describe its instrument."""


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


def _currency_of_amounts(table: InputTable, line: int, row: list[str], terms: Record) -> None:
    """`£0.50` on a share that is quoted in pence must not be taken for half a penny."""
    for term in ("amount", "dividend", "price"):
        written = take_apart(row[table.columns[term]]) if terms.get(term) else None
        sign = written.money if written else ""
        code = cells.currency_of_sign(sign) or (written and table.currency_of_heading(table.columns[term]))
        if code and terms.setdefault("currency", code) != code:
            table.report.problem(
                line, f"{term} is written in {code}, but currency is {terms['currency']}. Correct one."
            )
        elif sign and "currency" not in terms:
            table.report.warn(
                f'amounts with "{sign}" are taken in the instrument\'s currency. If that is wrong, fill in currency.'
            )


def _typed_terms(terms: Record, measure: str | None) -> Iterator[tuple[type[Action], Record]]:
    """The actions of one row. With no type, a dividend and a split each follow from the column that they are in."""
    amount, ratio = terms.pop("dividend", None), terms.pop("split", None)
    if is_stated := "type" in terms:
        kinds = [ACTION_TYPES[terms.pop("type")]]
    else:
        if measure == "dividends" and amount is None:
            amount = terms.pop("amount", None)
        kinds = [DividendDeclared] * bool(amount and measure != "splits")
        kinds += [SharesSplit] * bool((ratio or (measure and "shares" in terms)) and measure != "dividends")
    for kind in kinds:
        own = dict(terms)
        takes_ratio = "shares" in kind.model_fields
        if amount is not None and (is_stated or "amount" in kind.model_fields):
            own.setdefault("amount", amount)
        if ratio and (is_stated or takes_ratio) and "shares" not in own:
            if given := ratio if takes_ratio and kind is not SharesSplit else ratio.of_split():
                own |= {"shares": given.shares, "per": given.per or own.get("per", Decimal(1))}
            elif takes_ratio:
                continue
        yield kind, own


def actions_of_columns(day: Date, name: str, values: Mapping[str, Any]) -> Iterator[Action]:
    """The dividend and the split of an instrument that has a column for each."""
    terms = {column: values.get(column) for column in ("dividend", "split")}
    return (kind(date=day, instrument=name, **own) for kind, own in _typed_terms(terms, None))


class DistinctActions:
    """Counts a repeated action once. Payments of one day that the file labels differently are added up."""

    def __init__(self, report: Report, unread_ids: str = "") -> None:
        """`unread_ids` is the heading of a column of identifiers that the layout sets aside."""
        self._report, self._distinct = report, Distinct(report)
        self._cure = Option("columns", {"id": unread_ids}) if unread_ids else "each an id"
        self._found: dict[Hashable, tuple[int, Action]] = {}
        self._labels: dict[Hashable, str] = {}

    def add(self, line: int, action: Action, label: str = "") -> None:
        key, taken = action.id or (action.date, action.key()), self._report.taken
        what = f"the action {action.id}" if action.id else f"{action.label()} (to record two, give " + self._cure + ")"
        first_label, earlier = self._labels.setdefault(key, label), self._found.get(key)
        # A payment with no label may be either of two that have one, so it is compared with the first.
        is_further = earlier and label != first_label and _is_other_payment(label, first_label, earlier[1], action)
        if self._distinct.is_new(
            (key, label) if is_further else key, what, line, {"type": action.type, **vars(action)}
        ):
            check(self._report, line, action, action.label())
            if earlier:
                total = vars(earlier[1])["amount"] + vars(action)["amount"]
                self._report.note("Payments of one type, instrument and ex-date were added up.")
                line, action = earlier[0], action.model_copy(update={"amount": total})
            self._found[key] = line, action
        self._report.taken = taken

    def placed(self, *, counts_rows: bool = True) -> Placed:
        self._report.taken += len({line for line, _ in self._found.values()}) * counts_rows
        return list(self._found.values())


def _is_other_payment(label: str, first_label: str, one: Action, other: Action) -> bool:
    amounts = vars(one).get("amount"), vars(other).get("amount")
    is_labelled = bool(label and first_label) or label[-1:].isdigit()
    return is_labelled and all(amounts) and {**vars(one), "amount": None} == {**vars(other), "amount": None}


def _parsers(table: InputTable) -> dict[str, cells.Parser]:
    special: dict[str, cells.Parser] = {
        "ex_date": table.date("ex_date"),
        "instrument": cells.identifier,
        "type": cells.keyword(ACTION_TYPES, ACTION_NAMES),
        "dividend": table.number("dividend"),
        "split": ratios(table.number("split")),
        "label": cells.words,
    }
    terms = [term for term in table.columns if term not in (*special, *table.header.schema.qualifiers, *_DESCRIPTIVE)]
    return special | {term: _parser(table, term) for term in terms}


def read_actions(table: InputTable) -> Statements:
    report, columns = table.report, table.columns
    refuse_misspelt_columns(table, tuple(set(table.header.schema.columns) - {"dividend", "split"}))
    if "instrument" not in columns:
        table.constants["instrument"] = instrument_of_file(table)
    if (
        "type" not in columns
        and table.options.measure
        and not columns.keys() & {"dividend", "split", "amount", "shares"}
    ):
        wanted = table.options.measure.removesuffix("s")
        raise report.abandon(
            table.line, f'there is no column "{wanted}". Name it with ' + Option("columns", {wanted: "NAME"}) + "."
        )
    if (unused := table.unused()) and "type" in columns and not table.layout:
        report.warn(
            f"no action has a term {cells.listed(unused.values())}, so that was not read. To read it, give "
            + Option("columns")
            + "."
        )
    required = ["ex_date", "instrument", *(["type"] if "type" in columns else [])]
    rows, parsers = [], _parsers(table)
    # Where one column has both amounts and ratios, the type says which a cell is.
    is_shared = "type" in columns and columns.get("dividend", -1) == columns.get("split")
    by_type = {ours: parsers.pop(ours) for ours in ("dividend", "split") if is_shared}
    for line, row, record in table.cells_and_records(parsers, required):
        if by_type:
            ours = "dividend" if "amount" in ACTION_TYPES[record["type"]].model_fields else "split"
            record[ours] = table.read(line, ours, row[columns[ours]], by_type[ours])
            if isinstance(record[ours], cells.Unreadable):
                continue
        if table.layout and table.layout.inverse_splits and (given := record.get("split")):
            record["split"] = (given := given.of_split()) and Ratio(given.per, given.shares)
        record["date"], label = record.pop("ex_date"), record.pop("label", "").lower()
        _currency_of_amounts(table, line, row, record)
        # A price history leaves these cells empty on most days, but a list of actions has a row only for an action.
        if not unused and all(record.get(ours) is None for ours in ("type", "dividend", "split", "amount", "shares")):
            report.warn("a row with neither an amount nor a ratio was left out. Fill it in if it is an action.", line)
        typed = list(_typed_terms(record, table.options.measure))
        if table.layout:
            typed = [
                each for each in typed if each[0] is not SharesSplit or each[1].get("shares") != each[1].get("per", 1)
            ]
        rows += [(line, row, label, kind, terms) for kind, terms in typed]
        if not typed:
            report.leave_out(line, "with no action")
    qualifiers = TickerQualifiers(table, ["exchange"], table.constants.get("instrument"), _rows_naming_exchanges(rows))
    ignored = [table.names[at] for at in table.header.ignored]
    actions = DistinctActions(report, next((name for name in ignored if name.lower() == "id"), ""))
    for line, row, label, kind, terms in rows:
        if "exchange" not in kind.model_fields:
            terms["instrument"] = qualifiers.name(terms["instrument"], line, row)
        if action := _action(table, line, row, kind, terms):
            actions.add(line, action, label)
    return Statements(actions.placed(), qualifiers.names)


def _rows_naming_exchanges(rows: list[tuple[int, list[str], str, type[Action], Record]]) -> list[Row]:
    """A listing change gives the new exchange. Beside any other action, an exchange says whose ticker it is."""
    return [(line, row) for line, row, _, kind, _ in rows if "exchange" not in kind.model_fields]


def _action(table: InputTable, line: int, row: list[str], kind: type[Action], terms: Record) -> Action | None:
    for term in _DESCRIPTIVE:
        if term in kind.model_fields and term in table.columns and (cell := row[table.columns[term]]):
            value = table.read(line, term, cell, _CODES.get(term, cells.optional_identifier))
            if isinstance(value, cells.Unreadable):
                return None
            terms |= {term: value} if value else {}
    faults = list(_faults(kind, terms))
    for fault in faults:
        table.report.problem(line, f"{terms['instrument']} on {terms['date']}: {fault}")
    if faults:
        return None
    action = kind(**terms)
    if (cash := action.regular_dividend()) and cash.amount is None and not cash.is_estimate:
        table.report.warn(
            f"{action.label()} has no amount, so it counts as an estimate. Fill in amount if it is known.", line
        )
    return action
