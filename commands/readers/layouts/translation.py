"""A layout's rules for rows, which turn a vendor's row into rows in our own terms."""

import html
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal, InvalidOperation
from functools import cached_property, lru_cache

from commands.readers import limits
from commands.readers.cells import Typed, clean, folded, shown
from commands.readers.headers import Header, place_of
from commands.readers.layouts.patterns import compiled, encodable, fullmatch, groups
from commands.readers.layouts.schema import Layout, RowRule, TextPattern
from commands.readers.report import Report

_REMEMBERED = 4096
_DASHES = str.maketrans("\u2013\u2014\u2212", "---")
_MOST_STATEMENTS = 20
_FREE_TEXT = ("instrument", "ticker", "other", "id", "country", "label", "purpose")

Statement = tuple[TextPattern, dict[str, str]]


class Translation:
    """Constants and the terms of phrases become further columns, which follow the file's own."""

    def __init__(self, layout: Layout, header: Header, report: Report) -> None:
        self.layout, self._header, self._report = layout, header, report
        self._columns = columns = header.columns
        self.added: list[str] = []
        terms = [term for each in layout.phrases for term in (*compiled(each.pattern).groupindex, *each.constants)]
        for ours in (*layout.constants, *terms, *(term for each in layout.phrases for term in each.add)):
            if ours not in columns:
                columns[ours] = len(header.names) + len(self.added)
                self.added.append(ours)
        self.constants = {columns[ours]: _typed(text) for ours, text in layout.constants.items()}
        self.leave_out = [(rule, *found) for rule in layout.leave_out if (found := self._test_of(rule))]
        self.refuse = [(rule, *found) for rule in layout.refuse if (found := self._test_of(rule))]
        self.preferred_at = self._place(layout.prefer.column) if layout.prefer else None
        self._no_value = {text.lower() for text in layout.no_value}
        self._edits = [
            (columns[ours], lru_cache(_REMEMBERED, typed=True)(self._editor(ours)))
            for ours in {**layout.extract, **layout.values}
            if ours in columns
        ]
        self.patterns_at = {columns[ours]: pattern for ours, pattern in layout.extract.items() if ours in columns}
        wide = [at for group in header.wide.values() for at in group.values()]
        self._valued = {*(at for ours, at in columns.items() if ours not in _FREE_TEXT), *wide}
        edited = {*(at for at, _ in self._edits), *(self._valued if self._no_value else ())}
        self._edited = range(len(header.names)) if layout.html_entities else sorted(edited)
        self._statements = lru_cache(_REMEMBERED)(self._read_statements)

    def changes_rows(self) -> bool:
        """Whether any row of plain dates and digits can mean something else under this layout."""
        return bool(
            self.added
            or self.constants
            or self.leave_out
            or self.refuse
            or self._edits
            or self._no_value
            or self.layout.html_entities
            or self.preferred_at is not None
        )

    def _place(self, column: str) -> int | None:
        """A rule names a column by our name or by its heading. Only one of our optional columns may be missing."""
        at = self._columns.get(column, place_of(column, self._header.names))
        if at is None and column not in self._header.schema.names() and column not in self.layout.columns:
            raise self._report.abandon(
                0, f"there is no column {shown(column)}, which a rule of {self.layout.name} names. Correct the layout."
            )
        return at

    def _test_of(self, rule: RowRule) -> tuple[int, Callable[[str], bool]] | None:
        @lru_cache(_REMEMBERED)
        def picks(cell: str) -> bool:
            return bool(fullmatch(rule.matches or rule.unless or "", cell)) == (rule.matches is not None)

        at = self._place(rule.column)
        return None if at is None else (at, picks)

    def _editor(self, ours: str) -> Callable[[str], str]:
        pattern = self.layout.extract.get(ours)
        values = {theirs.casefold(): value for theirs, value in self.layout.values.get(ours, {}).items()}

        def edit(cell: str) -> str:
            if pattern and (match := fullmatch(pattern, cell)):
                cell = type(cell)(match[1] or "")
            return values.get(cell.casefold(), cell)

        return edit

    def why_left_out(self, cells: list[str]) -> str:
        """The layout's reason to leave a row out, or an empty text."""
        for rule, at, picks in self.leave_out:
            if picks(cells[at][: limits.CELL_LENGTH]):
                return rule.because
        if self.preferred_at is not None and (prefer := self.layout.prefer):
            rank = self.ranks.get(folded(cells[self.preferred_at]))
            if rank is None or (rank and rank != self.contested.get(self._key(cells), rank)):
                return prefer.because
        return ""

    @cached_property
    def ranks(self) -> dict[str, int]:
        return {folded(value): i for i, value in enumerate(self.layout.prefer.values if self.layout.prefer else ())}

    @cached_property
    def key_places(self) -> list[int]:
        """The columns that say whose row it is, and of which day."""
        places = (self._columns.get(ours) for ours in ("instrument", "date", "ex_date"))
        return [at for at in places if at is not None and at not in self.constants]

    def _key(self, cells: list[str]) -> tuple[str, ...]:
        return tuple(clean(cells[at]) if at < len(cells) else "" for at in self.key_places)

    @cached_property
    def contested(self) -> dict[tuple[str, ...], int]:
        """The best rank of each instrument and day that has rows of several ranks."""
        header, at = self._header, self.preferred_at or 0
        if header.grid.large and self.key_places and at < len(header.names):
            from commands.readers.layouts.blocks import contested_rows

            return contested_rows(header, self.key_places, at, self.ranks)
        found = defaultdict(set)
        for _, cells in header.grid.rows():
            if at < len(cells) and (rank := self.ranks.get(folded(cells[at]))) is not None:
                found[self._key(cells)].add(rank)
        return {key: min(ranks) for key, ranks in found.items() if len(ranks) > 1}

    def suits_blocks(self, texts: Collection[int], numbers: Collection[int]) -> bool:
        """Whether `BlockRules` can stand in for this, where these columns are read."""
        ruled = [at for _, at, _ in (*self.leave_out, *self.refuse)] + [self.preferred_at or 0]
        return (
            self.constants.keys().isdisjoint((*texts, *numbers))
            and all(self._columns.get(ours) not in numbers for ours in self.layout.values)
            and len(self._edits) == len(dict(self._edits))
            and bool(self.key_places)
            and max(ruled) < len(self._header.names)
        )

    def edited(self, at: int, cell: str) -> str:
        """What a cell of the file stands for."""
        if self.layout.html_entities and "&" in cell:
            cell = html.unescape(cell)
        if at in self._valued and cell.lower() in self._no_value:
            cell = ""
        for place, edit in self._edits:
            cell = edit(cell) if place == at else cell
        return cell

    def rows(self, line: int, cells: list[str], report: Report) -> Iterator[list[str]]:
        """What one row of the file stands for: one row, or with phrases one for each action."""
        for rule, at, picks in self.refuse:
            if picks(cells[at]):
                complaint = f"{rule.column} {shown(cells[at])} cannot be used: {rule.because}"
                if rule.whole_file:
                    raise self._report.abandon(0, complaint)
                report.problem(line, complaint)
                return
        for at in self._edited:
            cells[at] = self.edited(at, cells[at])
        for at, text in self.constants.items():
            cells[at] = text
        if self.layout.phrases and "purpose" in self._columns:
            yield from self._actions(line, cells, report)
        else:
            yield cells

    def _actions(self, line: int, cells: list[str], report: Report) -> Iterator[list[str]]:
        purpose = cells[self._columns["purpose"]]
        statements, rest = self._statements(purpose)
        if rest or not statements:
            part = "" if " ".join(purpose.split()) == rest else f", from {shown(rest)} on"
            report.problem(
                line,
                f"purpose {shown(purpose, 120)} is not understood{part}. "
                "Record its action in a file with the columns ex_date, instrument and type, and remove this row.",
            )
            return
        actions = [(phrase, terms) for phrase, terms in statements if not phrase.leave_out]
        if not actions:
            report.leave_out(line, statements[0][0].leave_out or "")
        for phrase, _ in statements:
            if phrase.warning:
                report.warn(f"{shown(purpose, 120)}: {phrase.warning}", line)
        for number, (phrase, terms) in enumerate(actions):
            row = cells.copy()
            for ours, text in terms.items():
                row[self._columns[ours]] = _typed(text)
            for ours, column in phrase.add.items():
                at = self._place(column)
                try:
                    total = _plain(terms.get(ours, "0")) + _plain("" if at is None else cells[at])
                except ArithmeticError:
                    report.problem(line, f"{column} is no number, and {ours} of {shown(purpose)} needs it. Fill it in.")
                    return
                row[self._columns[ours]] = Typed(total)
            if "label" in self._columns and any(_is_alike(terms, earlier) for _, earlier in actions[:number]):
                row[self._columns["label"]] += f" {number}"  # Two payments in one cell are never one and the same.
            yield row

    def _read_statements(self, purpose: str) -> tuple[list[Statement], str]:
        """The statements of a cell from left to right, and the rest of it from where none fits."""
        text, found = encodable(" ".join(purpose.translate(_DASHES).split())), list[Statement]()
        if self.layout.ambiguous and compiled(self.layout.ambiguous).search(text):
            return found, text
        for _ in range(3 * _MOST_STATEMENTS if len(text) <= limits.PHRASE_LENGTH else 0):
            matches = [(match, each) for each in self.layout.phrases if (match := compiled(each.pattern).match(text))]
            match, phrase = max(matches, key=lambda each: each[0].end(), default=(None, None))
            if phrase and match and match.end():
                found.append((phrase, phrase.constants | groups(match)))
            elif not (match := compiled(self.layout.separator).match(text)) or not match.end():
                break
            text = text[match.end() :].lstrip()
        return found, text


def _is_alike(one: dict[str, str], other: dict[str, str]) -> bool:
    return all(one.get(term) == other.get(term) for term in ("type", "label"))


def _typed(text: str) -> str:
    """A number that a layout gives has a decimal point, whatever mark the file's own columns have."""
    return Typed(text) if text[:1].isdigit() else text


def _plain(text: str) -> Decimal:
    number = Decimal(text.replace(",", "." if text.count(",") == 1 and len(text.partition(",")[2]) < 3 else ""))
    if not number.is_finite():
        raise InvalidOperation
    return number
