"""The `[fields]` table, and the check that gives each part of an expression its kind and each name its meaning."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, lru_cache

from ledger.errors import nearest
from ledger.rulebook.conditions import CODES, LISTING_FIELDS, is_built_in, is_built_in_number
from ledger.rulebook.expressions import (
    DEEPEST,
    ExpressionError,
    Term,
    is_expression,
    one_line,
    parse_expression,
    too_deep,
)
from ledger.rulebook.functions import FUNCTIONS, Argument, Constant, Kind, contradiction

MOST_FIELDS = 200
OF_THE_DECISION = frozenset({"member", "eligible", "selected", "first_basket", "month", "present_weight"})
"""What depends on the decision that is being taken, and not on the facts alone."""

_KINDS = {"number": "a number", "truth": "a condition", "text": "text"}
_CONVERSIONS = {
    ("truth", "number"): " Write: 1 if condition else 0.",
    ("number", "truth"): " Compare it with a number, as in x > 0.",
    ("text", "truth"): " Compare it with a word, as in x == 'word'.",
}


@dataclass(frozen=True, eq=False)
class Expression:
    """A checked term. Its `form` is constant, column, field, list, an operator, or the name of a function."""

    form: str
    kind: Kind
    text: str
    value: Constant = ""
    parts: tuple["Expression", ...] = ()
    named: Mapping[str, "Expression"] = field(default_factory=dict)
    """The arguments of a function, but for those that repeat, which are its `parts`."""

    @cached_property
    def inner(self) -> tuple["Expression", ...]:
        return (*self.parts, *self.named.values())

    @cached_property
    def counts(self) -> dict[str, int]:
        """The arguments that are numbers written out, for a function that takes only whole ones."""
        return {key: int(each.value) for key, each in self.named.items() if isinstance(each.value, Decimal)}

    @cached_property
    def depth(self) -> int:
        return 1 + max((each.depth for each in self.inner), default=0)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The fields that it reads in the end, which are not computed themselves."""
        own = [str(self.value)] if self.form == "column" else []
        return tuple(dict.fromkeys([*own, *(column for each in self.inner for column in each.columns)]))

    @cached_property
    def uses(self) -> frozenset[str]:
        """Every form within it, and `present_weight` if it reads that."""
        own = "present_weight" if (self.form, self.value) == ("column", "present_weight") else self.form
        return frozenset({own}).union(*(each.uses for each in self.inner))

    def is_of_the_line(self) -> bool:
        """Whether it reads what differs between the lines of one company: a built-in field, or history."""
        is_historic = any(FUNCTIONS[form].family in ("history", "dividends") for form in self.uses & FUNCTIONS.keys())
        return is_historic or any(map(is_built_in, self.columns))


class BrokenField(ExpressionError):
    """An expression uses a computed field that is wrong itself, and that has a message of its own."""

    def __init__(self, name: str, cause: ExpressionError) -> None:
        ValueError.__init__(self, str(cause))
        self.name = name


class Vocabulary:
    """The computed fields, lists and declared columns of one edition of the rules."""

    def __init__(self, fields: Mapping[str, str], lists: Mapping[str, tuple[str, ...]], own: tuple[str, ...]) -> None:
        self.fields, self.lists, self.own = fields, lists, own
        self._checked: dict[tuple[str, Kind | None], Expression] = {}

    def is_computed(self, text: str) -> bool:
        """Whether it is a computed field or an expression. Text that cannot be read is a column, as it always was."""
        if text in self.fields:
            return True
        try:
            return is_expression(text) and bool(parse_expression(text))
        except ExpressionError:
            return False

    def expression(
        self, text: str, wanted: Kind | None = None, within: tuple[str, ...] = (), at: int = 0
    ) -> Expression:
        """The checked form of a field's name or an expression. `within` are the fields whose definitions lead here."""
        if (key := (text, wanted)) not in self._checked:
            term = Term("name", text, 0, text) if text in self.fields else parse_expression(text)
            checked = _Check(self, one_line(text), within).of(term, wanted, at)
            if checked.depth > DEEPEST:
                raise too_deep(one_line(text))
            # Values are kept by expression, so the same text of the same kind must be one object.
            self._checked[key] = self._checked.setdefault((text, checked.kind), checked)
        return self._checked[key]

    def problems(self) -> Iterator[str]:
        if len(self.fields) > MOST_FIELDS:
            yield f"[fields] has more than {MOST_FIELDS} fields. Remove those that no rule uses."
            return
        for name in self.fields:
            if not (name.isidentifier() and name == name.lower()) or name in ("true", "false"):
                yield f'fields.{name}: a name has lower-case letters, digits and underscores, such as "value_score".'
            elif is_built_in(name) or name in self.own or name in ("equal", "rank"):
                yield f'fields.{name}: "{name}" has a meaning already. Choose another name.'
            else:
                try:
                    self.expression(name)
                except BrokenField as error:
                    yield f"fields.{error.name}: {error}"
                except ExpressionError as error:
                    yield f"fields.{name}: {error}"


@lru_cache(maxsize=32)
def vocabulary_of(
    fields: tuple[tuple[str, str], ...], lists: tuple[tuple[str, tuple[str, ...]], ...], own: tuple[str, ...]
) -> Vocabulary:
    """Rules are decoded for each decision, and their expressions need checking only once."""
    return Vocabulary(dict(fields), dict(lists), own)


class _Check:
    """A column of the user's own has no kind until it is used, so it takes the kind that its place wants."""

    def __init__(self, vocabulary: Vocabulary, text: str, within: tuple[str, ...]) -> None:
        self._vocabulary, self._text, self._within = vocabulary, text, within
        self._done: dict[tuple[Term, Kind | None], Expression] = {}

    def of(self, term: Term, wanted: Kind | None, depth: int) -> Expression:
        if depth > DEEPEST:
            raise too_deep(self._text)
        if (checked := self._done.get((term, wanted))) is None:
            checked = self._done[term, wanted] = self._checked(term, wanted, depth + 1)
        if wanted and checked.kind != wanted:
            problem = f"{term.text} is {_KINDS[checked.kind]}, where {_KINDS[wanted]} is needed."
            raise self._error(term, problem + _CONVERSIONS.get((checked.kind, wanted), ""))
        return checked

    def _error(self, term: Term, problem: str) -> ExpressionError:
        return ExpressionError(problem, self._text, term.position)

    def _checked(self, term: Term, wanted: Kind | None, depth: int) -> Expression:
        def made(kind: Kind, of: Kind) -> Expression:
            return Expression(term.form, kind, term.text, parts=tuple(self.of(p, of, depth) for p in term.parts))

        match term.form:
            case "number" | "text" | "truth" as kind:
                return Expression("constant", kind, term.text, term.value)
            case "name":
                return self._name(term, wanted, depth)
            case "call":
                return self._call(term, wanted, depth)
            case "+" | "-" | "*" | "/" | "**" | "negative":
                return made("number", "number")
            case "<" | "<=" | ">" | ">=":
                return made("truth", "number")
            case "and" | "or" | "not":
                return made("truth", "truth")
            case "==" | "!=":
                return self._match(term, self._alike(term.parts, None, depth))
            case "in" | "not in":
                return self._match(term, self._alike((term.parts[0], *self._items(term.parts[1])), None, depth))
            case "if":
                test, choices = self.of(term.parts[0], "truth", depth), self._alike(term.parts[1:], wanted, depth)
                return Expression("if", choices[0].kind, term.text, parts=(test, *choices))
        raise self._error(term, "a list can only follow in, not in, or per=. Write numbers like 1_500_000 or 0.25.")

    def _alike(self, terms: tuple[Term, ...], wanted: Kind | None, depth: int) -> tuple[Expression, ...]:
        """Terms of one kind. A column is text when nothing says otherwise, so any other kind prevails."""
        if wanted:
            return tuple(self.of(term, wanted, depth) for term in terms)
        found = [self.of(term, None, depth) for term in terms]
        kind: Kind = next((each.kind for each in found if each.kind != "text"), "text")
        return tuple(e if e.kind == kind else self.of(t, kind, depth) for t, e in zip(terms, found, strict=True))

    def _items(self, term: Term) -> tuple[Term, ...]:
        lists = self._vocabulary.lists
        if term.form == "list":
            return term.parts
        if term.form != "name" or term.value not in lists:
            cure = nearest(term.text, lists) or " Write ['a', 'b'], or the name of one of the [lists]."
            raise self._error(term, f"{term.text} is no list.{cure}")
        return tuple(Term("text", repr(word), term.position, word) for word in lists[term.text])

    def _match(self, term: Term, parts: tuple[Expression, ...]) -> Expression:
        for column in (str(each.value) for each in parts if each.form == "column" and each.kind == "text"):
            pattern, cure = CODES.get(column, (None, ""))
            for word in (str(each.value) for each in parts if each.form == "constant"):
                if pattern and not pattern.fullmatch(word):
                    raise self._error(term, f'"{word}" is no {column}. Give {cure}.')
        return Expression("in" if term.form in ("==", "in") else "not in", "truth", term.text, parts=parts)

    def _name(self, term: Term, wanted: Kind | None, depth: int) -> Expression:
        name, vocabulary = str(term.value), self._vocabulary
        if name in self._within:
            circle = " uses ".join((*self._within[self._within.index(name) :], name))
            raise self._error(term, f"a field cannot depend on itself, and {circle}. Give it another name.")
        if name in vocabulary.fields:
            definition, within = vocabulary.fields[name], (*self._within, name)
            try:
                inner = vocabulary.expression(definition, None, within, depth)
            except ExpressionError as error:
                raise error if isinstance(error, BrokenField) else BrokenField(name, error) from None
            if wanted and inner.kind != wanted and inner.kind == "text":
                try:
                    inner = vocabulary.expression(definition, wanted, within, depth)
                except ExpressionError:
                    wanted = None  # The message belongs to the place that uses the field.
            return Expression("field", inner.kind, name, name, (inner,))
        if name in FUNCTIONS and name not in vocabulary.own:
            problem = f"{name} is a function. Write {FUNCTIONS[name].usage(name)}, or column('{name}') for a column."
            raise self._error(term, problem)
        return _column(name, wanted)

    def _call(self, term: Term, wanted: Kind | None, depth: int) -> Expression:
        name = str(term.value)
        if (function := FUNCTIONS.get(name)) is None:
            cure = nearest(name, FUNCTIONS) or f" The functions are {', '.join(sorted(FUNCTIONS))}."
            raise self._error(term, f'there is no function "{name}".{cure}')
        usage, names = f"Write {function.usage(name)}.", [each.name for each in function.arguments]
        if function.repeats:
            if len(term.parts) < 2 or term.options:
                across = {"min": "smallest", "max": "largest", "average": "mean"}.get(name)
                usage += f" Across the candidates, use {across}(x)." if across else ""
                raise self._error(term, f"{name} takes two or more values of one candidate. {usage}")
            parts = self._alike(term.parts, function.gives or wanted, depth)
            return Expression(name, parts[0].kind, term.text, parts=parts)
        given = dict(zip(names, term.parts, strict=False))
        if len(term.parts) > len([each for each in names if each not in ("per", "where")]):
            raise self._error(term, f"{name} is given too many values without a name. {usage}")
        for option, value in term.options.items():
            if option not in names or option in given:
                raise self._error(value, f'{name} takes no {"second " * (option in given)}"{option}". {usage}')
        given |= term.options
        named = {}
        for argument in function.arguments:
            if argument.name in given:
                passed = None if function.gives else wanted
                named[argument.name] = self._argument(argument, given[argument.name], passed, depth)
            elif argument.default is not None:
                kind: Kind = "truth" if argument.kind == "truth" else "number"
                named[argument.name] = Expression("constant", kind, "", argument.default)
            elif not argument.is_optional:
                raise self._error(term, f'{name} needs "{argument.name}". {usage}')
        numbers = {key: each.value for key, each in named.items() if isinstance(each.value, Decimal)}
        if problem := contradiction(name, numbers):
            raise self._error(term, problem)
        if name == "column":
            return _column(str(named["name"].value), wanted)
        if name == "months_ago" and (barred := sorted(named["x"].uses & {*OF_THE_DECISION, name})):
            raise self._error(term, f"months_ago cannot look back at {barred[0]}. Use that outside it.")
        return Expression(name, function.gives or named["x"].kind, term.text, named=named)

    def _argument(self, argument: Argument, term: Term, wanted: Kind | None, depth: int) -> Expression:
        if argument.kind == "groups":
            keys = tuple(self.of(each, None, depth) for each in (term.parts if term.form == "list" else (term,)))
            if quoted := next((each for each in keys if each.form == "constant"), None):
                raise self._error(term, f"per needs a field, and {quoted.text} is a constant. Write per=sector.")
            return Expression("list", "text", term.text, parts=keys)
        checked = self.of(term, argument.kind or wanted, depth)
        if argument.span:
            number, (least, most) = checked.value, argument.span
            if not (isinstance(number, Decimal) and least <= number <= most) or (argument.is_whole and number % 1):
                what = f"a {'whole ' * argument.is_whole}number from {least} to {most:,}"
                raise self._error(term, f"{argument.name} must be {what}, written out.")
        elif argument.is_constant and checked.form != "constant":
            example = "true or false" if argument.kind == "truth" else "text in quotation marks"
            raise self._error(term, f"{argument.name} must be {example}.")
        return checked


def _column(name: str, wanted: Kind | None) -> Expression:
    kind: Kind = wanted or "text"
    if is_built_in(name):
        kind = "number" if is_built_in_number(name) else "text" if name in LISTING_FIELDS else "truth"
    return Expression("column", kind, name, name)
