"""From TOML text to the editions of a rulebook, with every error named by its key."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ledger.advice import Call
from ledger.errors import nearest, refusal
from ledger.rulebook.rules import Rules
from ledger.rulebook.schema import FIXED_KEYS, Rulebook, derived_formula
from ledger.values import Date

if TYPE_CHECKING:
    from ledger.rulebook.formulas.base import DerivedFormula

Table = dict[str, Any]
Model = TypeVar("Model", bound=BaseModel)

_TOP_LEVEL_KEYS = (*(Rulebook.model_fields.keys() - {"rules", "derivation"}), *Rules.model_fields, "edition")
_DERIVED_KEYS = (
    *("code", "name", "description", "currency", "base_date", "base_level", "live_date", "calendar", "formula"),
    *("variants", "variant_live_dates", "identifiers", "rounding", "corrections", "checks"),
)
"""What a derived index may have besides its formula's tables. Any other key would be ignored, so it is refused."""
_DEEPEST, _MOST_EDITIONS, _MOST_DIGITS, _LONGEST_LIST = 24, 200, 100, 20_000
_NUMBER = re.compile(r"[-+]?(?=\.?\d)(\d*+)\.?(\d*+)(?:[eE][-+]?0*+(\d*+))?")
_LONG_KEY = re.compile(
    rf"""(?:^|[{{,])[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+\. *+){{{_DEEPEST}}}""", re.MULTILINE
)
"""The TOML reader's time and memory grow with the square of a dotted key's length."""
_TOML_CURES = {
    "[\u201c\u201d\u201e\u2018\u2019]": 'Use straight quotation marks: "text".',
    r"= *-?[\d.]+ *%": "Write 10% as 0.1.",
    r"= *-?\d+(,\d| ?(k|m|bn)\b)": "Write numbers like 1_500_000 or 0.25.",
    r"= *(True|False|TRUE|FALSE)": "Write true and false in lower case.",
    r"= *[A-Za-z]": 'Put text in quotation marks: "text".',
}


class DatedRulebook(NamedTuple):
    effective: Date
    rulebook: Rulebook


def bundled_rulebooks() -> dict[str, str]:
    """The TOML text of each rulebook that ships with the package, by code."""
    folder = files("ledger.rulebook") / "bundled"
    found = (entry for entry in folder.iterdir() if entry.name.endswith(".toml")) if folder.is_dir() else ()
    return {entry.name.removesuffix(".toml").upper(): entry.read_text("utf-8") for entry in found}


def parse_rulebook(text: str, name: str, overrides: Mapping[str, Any] | None = None) -> list[DatedRulebook]:
    """The rulebook as it starts, then each `[[edition]]`, which changes the one before from `effective` on.

    Tables of an edition are merged key by key; any other value, a list too, is replaced whole. Its `remove`
    lists the keys and tables that end.
    """
    table = _loaded(text, name) | dict(overrides or {})
    if problem := next(_excesses(table, "", 0), None):
        raise refusal([f"{name}: {problem}"])
    changes = table.pop("edition", [])
    first = _rulebook(table, name)
    editions = [DatedRulebook(first.base_date, first)]
    if not isinstance(changes, list) or not all(isinstance(change, dict) for change in changes):
        raise refusal([f"{name}: write each edition as an [[edition]] table."])
    if len(changes) > _MOST_EDITIONS:
        raise refusal([f"{name} has over {_MOST_EDITIONS} editions. Record the later ones with " + Call("amend") + "."])
    for number, change in enumerate(changes, 1):
        place, effective = f"{name}, edition {number}", change.pop("effective", None)
        if type(effective) is not Date or (number > 1 and effective <= editions[-1].effective):
            raise refusal([f"{place}: give `effective` as a date, later than that of the edition before."])
        removed = change.pop("remove", [])
        if not isinstance(removed, list) or not all(isinstance(key, str) for key in removed):
            raise refusal([f'{place}: give `remove` as a list of keys, such as ["selection.count"].'])
        if fixed := [key for key in FIXED_KEYS if key in change or key in (each.split(".")[0] for each in removed)]:
            raise refusal([f"{place}: an edition cannot change {', '.join(fixed)}. Create another index."])
        for key in removed:
            table = _without(table, key.split("."), f'{place}: remove names "{key}"')
        table = _merged(table, change)
        editions.append(DatedRulebook(effective, _rulebook(table, place)))
    return editions


def _excesses(value: object, key: str, depth: int) -> Iterator[str]:
    """What is too deep, too long or too large for any rule to need, and would be slow or fatal to validate."""
    if depth > _DEEPEST:
        yield f"{key[:60]}... is nested more than {_DEEPEST} deep. Write it with fewer levels."
    elif isinstance(value, dict | list) and len(value) > _LONGEST_LIST:
        yield f"{key or 'it'} has more than {_LONGEST_LIST:,} entries. Give such data in a universe file."
    elif isinstance(value, dict):
        for part, inner in value.items():
            yield from _excesses(inner, f"{key}.{part[:60]}".lstrip("."), depth + 1)
    elif isinstance(value, list):
        for place, inner in enumerate(value, 1):
            yield from _excesses(inner, f"{key}[{place}]", depth + 1)
    elif _is_out_of_range(value, key):
        yield f"{key} is out of range. Write a number of at most {_MOST_DIGITS} digits."


def _is_out_of_range(value: object, key: str) -> bool:
    if isinstance(value, int):
        return bool(abs(value) >= 10**_MOST_DIGITS)
    # A key that takes a number also takes it in quotation marks. A CUSIP such as 12345E108 is none.
    number = _NUMBER.fullmatch(str(value).replace("_", "").strip())
    if number is None or {"identifiers", "lists", "one_of", "none_of", "equals"} & set(re.split(r"[.\[]", key)):
        return False
    return len(number[1] + number[2]) > _MOST_DIGITS or len(number[3] or "") > 2


def _loaded(text: str, name: str) -> Table:
    if long := _LONG_KEY.search(text):
        line_number = text.count("\n", 0, long.start()) + 1
        raise refusal([f"{name}, line {line_number}: the key has over {_DEEPEST} parts. Write it with fewer levels."])
    try:
        # Text that was copied from a document often has no-break spaces.
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "), parse_float=_decimal)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        cure = next((cure for sign, cure in _TOML_CURES.items() if re.search(sign, line)), "")
        shown = [f"  {line[:200]}"] if line else []
        raise refusal([f"{name} is not valid TOML: {error}.", *shown], cure=cure) from error


def _decimal(text: str) -> Decimal:
    if len(text.lower().partition("e")[2].lstrip("+-0")) > 2:
        raise ValueError(f"the number {text} is out of range")
    return Decimal(text)


def _without(table: object, path: list[str], place: str) -> Table:
    if not isinstance(table, dict) or path[0] not in table:
        raise refusal([f"{place}, which the edition before does not have. Leave it out."])
    rest = {key: value for key, value in table.items() if key != path[0]}
    return rest | {path[0]: _without(table[path[0]], path[1:], place)} if path[1:] else rest


def _merged(table: Table, change: Table) -> Table:
    merged = dict(table)
    for key, value in change.items():
        both_tables = isinstance(value, dict) and isinstance(table.get(key), dict)
        merged[key] = _merged(table[key], value) if both_tables else value
    return merged


def _rulebook(table: Table, place: str) -> Rulebook:
    if formula := derived_formula(table.get("formula")):
        return _derived_rulebook(table, formula, place)
    problems: list[str] = []
    if "underlying" in table:
        _validated(Rulebook, {key: table[key] for key in _DERIVED_KEYS if key in table}, problems)
        cure = '[[underlying]] needs the formula of a derived index, such as formula = "currency".'
        raise refusal([f"{place}: {problem}" for problem in problems or [cure]])
    problems = [f'unknown key "{key}".{nearest(key, _TOP_LEVEL_KEYS)}' for key in table if key not in _TOP_LEVEL_KEYS]
    own = {key: value for key, value in table.items() if key in Rulebook.model_fields and key in _TOP_LEVEL_KEYS}
    deciding = {key: value for key, value in table.items() if key in Rules.model_fields}
    rulebook = _validated(Rulebook, own, problems)
    rules = _validated(Rules, deciding, problems)
    if rulebook and rules and not problems:
        problems = [*rulebook.problems(), *rules.problems(rulebook)]
    if problems or not (rulebook and rules):
        raise refusal([f"{place}: {problem}" for problem in problems])
    return rulebook.model_copy(update={"rules": rules.model_dump(mode="json") if deciding else {}})


def _derived_rulebook(table: Table, formula: "type[DerivedFormula]", place: str) -> Rulebook:
    tables = [key for key in formula.model_fields if key != "chain"]
    known = (*_DERIVED_KEYS, *tables)
    problems = [
        f'the formula "{formula.name}" has no key "{key}".{nearest(key, known) or " Leave it out."}'
        for key in table
        if key not in known
    ]
    own = {key: table[key] for key in _DERIVED_KEYS if key in table}
    terms = {key: table[key] for key in tables if key in table}
    if isinstance(rounding := own.get("rounding"), dict):
        own["rounding"] = {key: value for key, value in rounding.items() if key in ("level", "fx")}
        terms["chain"] = rounding.get("chain", False)
        problems += [
            f'a derived index has no key "rounding.{key}". The keys here are level, fx, chain.'
            for key in rounding
            if key not in ("level", "fx", "chain")
        ]
    rulebook, derived = _validated(Rulebook, own, problems), _validated(formula, terms, problems)
    if rulebook and derived and not problems:
        rulebook = rulebook.model_copy(update={"derivation": derived.model_dump(mode="json")})
        problems = list(rulebook.problems())
    if problems or not rulebook:
        raise refusal([f"{place}: {problem}" for problem in problems])
    return rulebook


def _validated(model: type[Model], table: Table, problems: list[str]) -> Model | None:
    try:
        return model.model_validate(table)
    except ValidationError as error:
        problems.extend(_explained(model, detail) for detail in error.errors())
        return None


def _explained(model: type[BaseModel], detail: ErrorDetails) -> str:
    location = [part for part in detail["loc"] if part != "[key]"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if detail["type"] == "extra_forbidden":
        known = _keys_at(model, [part for part in location[:-1] if isinstance(part, str)])
        cure = nearest(str(location[-1]), known) or f" The keys here are {', '.join(known)}."
        return f'unknown key "{key}".{cure}'
    if detail["type"] == "missing":
        return f'the key "{key}" is missing. Add it.'
    value = detail["input"]
    shown = "" if isinstance(value, dict | list) else f' = "{value}"' if isinstance(value, str) else f" = {value}"
    demand = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if detail["type"] in ("tuple_type", "model_type"):
        demand = "it should be a list in [brackets]" if detail["type"] == "tuple_type" else "it should be a table"
    if detail["type"] == "int_type" and isinstance(value, str):
        demand = "it should be a whole number, with no quotation marks"
    if detail["type"] == "decimal_parsing":
        demand = "it should be a plain number, such as 0.1 for 10% or 300_000_000"
    if detail["type"] == "tuple_type" and isinstance(value, dict):
        demand = f"it should be a list of tables. Head each with [[{key}]]"
    choices = str(detail.get("ctx", {}).get("expected", "")).split("'")[1::2]
    return f"{key}{shown}: {demand.rstrip('.')}.{nearest(str(value), choices)}"


def _keys_at(model: type[BaseModel], path: list[str]) -> list[str]:
    models = [model]
    for part in path:
        fields = [m.model_fields[part] for m in models if part in m.model_fields]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return list(dict.fromkeys(field.alias or name for m in models for name, field in m.model_fields.items()))


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
