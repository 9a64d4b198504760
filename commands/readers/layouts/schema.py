"""The keys of a layout file. `docs/layouts.md` describes each of them."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from commands.readers import dates, limits
from commands.readers.cells import Unreadable, currency_pair, field_name
from commands.readers.layouts.patterns import compiled
from commands.readers.options import OPEN_KINDS
from commands.readers.vocabulary import SCHEMAS
from ledger.errors import Refused, nearest
from ledger.values import Value

_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
_FEW = Field(max_length=limits.LAYOUT_RULES)
Reason = Annotated[str, Field(min_length=1)]
Text = Annotated[str, BeforeValidator(lambda value: str(value).lower() if type(value) is bool else _text(value))]


def _text(value: Any) -> Any:
    """A number or date in TOML stands for its text."""
    return value if isinstance(value, list | dict) else str(value)


class FileSignature(Value):
    """What identifies a file. All that is given must be true."""

    headings: list[str] = Field(default_factory=list)
    without: list[str] = Field(default_factory=list)
    header: str | None = None
    header_rows: int = 1
    file_name: str | None = None
    values: Annotated[dict[str, str], _FEW] = Field(default_factory=dict)

    def strength(self) -> int:
        return len(self.headings) + len(self.values) + bool(self.header) + bool(self.file_name) + self.header_rows - 1


class RowRule(Value):
    """Picks out the rows whose `column` matches one pattern, or fails to match the other."""

    column: str
    matches: str | None = None
    unless: str | None = None
    because: Reason
    whole_file: bool = False


class Preference(Value):
    """Of the rows of one instrument and day, the one whose `column` has the earliest of `values` is taken."""

    column: str
    values: list[str]
    because: Reason


class TextPattern(Value):
    """One statement in a cell of free text. The pattern's named groups and `constants` are the action's terms."""

    pattern: str
    constants: dict[str, Text] = Field(default_factory=dict)
    add: dict[str, str] = Field(default_factory=dict)
    leave_out: Reason | None = None
    warning: str | None = None


class SeriesRule(Value):
    """What the columns with a matching heading contain, in a file that has one series a column."""

    heading: str
    kind: Literal["fx", "interest"] = "fx"
    base: str | None = None
    quote: str | None = None
    leave_out: Reason | None = None
    refuse: Reason | None = None


class JsonPaths(Value):
    rows: Annotated[list[str], _ONE_OR_MORE, _FEW] = Field(default_factory=list)
    fields: Annotated[dict[str, str], _FEW] = Field(default_factory=dict)
    may_be_empty: bool = False


class Layout(Value):
    """`name` and `sha256` come from the layout's file, and are no keys of it."""

    name: str
    sha256: str
    title: str = ""
    kind: Annotated[str, AfterValidator(str.lower)]
    based_on: str | None = None
    recognise: Annotated[list[FileSignature], _ONE_OR_MORE, _FEW] = Field(default_factory=list)
    document: JsonPaths | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_format: str | None = None
    timezone: str | None = None
    adjusted: Literal["none", "splits", "splits and dividends"] | None = None
    holdings: bool = False
    trailing_count: bool = False
    trailing_cells: bool = False
    html_entities: bool = False
    inverse_splits: bool = False
    ends_at: str | None = None
    code_in_file_name: str | None = None
    actions_layout: str | None = None
    note: str | None = None
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    ignore: list[str] = Field(default_factory=list)
    constants: dict[str, Text] = Field(default_factory=dict)
    no_value: list[Text] = Field(default_factory=list)
    extract: Annotated[dict[str, str], _FEW] = Field(default_factory=dict)
    values: dict[str, dict[str, Text]] = Field(default_factory=dict)
    leave_out: Annotated[list[RowRule], _FEW] = Field(default_factory=list)
    refuse: Annotated[list[RowRule], _FEW] = Field(default_factory=list)
    prefer: Preference | None = None
    separator: str = r"[\s/,;+&]+|and|plus"
    phrases: Annotated[list[TextPattern], _FEW] = Field(default_factory=list)
    ambiguous: str | None = None
    pairs: dict[str, str] = Field(default_factory=dict)
    series: Annotated[list[SeriesRule], _FEW] = Field(default_factory=list)

    def required_headings(self) -> list[str]:
        """A column that is given as a list may be missing. One that is given as a single heading may not."""
        return [theirs for theirs in self.columns.values() if isinstance(theirs, str)]

    def has_series(self) -> bool:
        return bool(self.pairs or self.series)

    def kinds(self) -> tuple[str, ...]:
        """A central bank's files contain exchange rates or interest rates."""
        return (self.kind, "interest") if self.has_series() else (self.kind,)

    def places_columns(self) -> bool:
        """Whether the layout finds the header itself. Any other adds to what the usual headings say."""
        return bool(self.required_headings()) or self.has_series()

    def problems(self) -> Iterator[str]:
        """What is wrong beyond the types of the keys, each with its cure."""
        if self.kind not in SCHEMAS:
            yield f'kind "{self.kind}" is not known.{nearest(self.kind, SCHEMAS)} Use one of: {", ".join(SCHEMAS)}.'
            return
        yield from self._pattern_problems()
        for key, check in (("date_format", dates.given_format), ("timezone", dates.time_zone)):
            try:
                if value := getattr(self, key):
                    check(value)
            except Refused:
                example = "day-first or %d/%m/%Y" if key == "date_format" else "America/New_York"
                yield f'{key} "{value}" is not understood. Give one such as {example}.'
        for key in ("columns", "constants", "extract", "values"):
            yield from self._unknown_columns(key, getattr(self, key))
        for ours in sorted(self.columns.keys() & self.constants.keys()):
            yield f'"{ours}" is in both columns and constants. Keep one.'
        for key in ("leave_out", "refuse"):
            if any((rule.matches is None) == (rule.unless is None) for rule in getattr(self, key)):
                yield f"each rule under {key} needs either matches or unless. Give one of the two."
        if bool(self.phrases) != ("purpose" in self.columns):
            yield "phrases and a column named purpose go together. Give both, or neither."
        if self.has_series() and self.kind != "fx":
            yield 'pairs and series describe exchange rates. Write kind = "fx", or remove them.'
        for code, pair in self.pairs.items():
            try:
                currency_pair(pair)
            except Unreadable as error:
                yield f'pairs.{code} "{pair}" ' + error.message

    def _unknown_columns(self, key: str, names: Any) -> Iterator[str]:
        known = SCHEMAS[self.kind].names()
        for name in names:
            if name not in known and not (self.kind in OPEN_KINDS and name and name == field_name(name)):
                yield f'{key} names "{name}", which is no column of {self.kind}.{nearest(name, known)} Correct it.'

    def _pattern_problems(self) -> Iterator[str]:
        patterns = [
            *(("recognise", each) for s in self.recognise for each in (s.header, s.file_name, *s.values.values())),
            *(("extract", each) for each in self.extract.values()),
            *(("leave_out", rule.matches or rule.unless) for rule in self.leave_out),
            *(("refuse", rule.matches or rule.unless) for rule in self.refuse),
            ("ambiguous", self.ambiguous),
            *(("phrases", phrase.pattern) for phrase in self.phrases),
            *(("series", rule.heading) for rule in self.series),
            ("separator", self.separator),
            ("ends_at", self.ends_at),
        ]
        size = 0
        for key, pattern in patterns:
            try:
                regex = compiled(pattern or "")
            except ValueError as error:
                yield f"{key}: '{(pattern or '')[:80]}' {error}"
                return
            if (size := size + regex.programsize) > limits.ALL_PATTERNS_SIZE:
                yield "its patterns are too large in all. Use fewer, or repeat their parts fewer times."
                return
            if key == "extract" and regex.groups != 1:
                yield f"extract: '{pattern}' must have exactly one group. Put brackets around the part to keep."
        for phrase in self.phrases:
            terms = [*compiled(phrase.pattern).groupindex, *phrase.constants, *phrase.add]
            yield from self._unknown_columns("a phrase", terms)
            if "type" not in terms and not phrase.leave_out:
                yield f"the phrase '{phrase.pattern[:80]}' needs a type among its constants, or leave_out. Give one."
        for rule in self.series:
            sides = {*compiled(rule.heading).groupindex, *(side for side in ("base", "quote") if getattr(rule, side))}
            if rule.kind == "fx" and not (rule.leave_out or rule.refuse) and not sides >= {"base", "quote"}:
                yield f"the series '{rule.heading[:80]}' needs a base and a quote. Give each as a key or a named group."
