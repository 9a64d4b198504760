"""A selection: a verdict for every candidate, from the screens to the exclusions."""

from collections import Counter
from collections.abc import Iterable, Sequence

from ledger.events.decisions import JudgementRecorded, Verdict
from ledger.rulebook.conditions import Status
from ledger.rulebook.days import months_later
from ledger.rulebook.rules import Rules
from projections.methodology.candidates import Candidates
from projections.methodology.companies import lines_by_company, other_lines, siblings
from projections.methodology.ranking import choose
from projections.methodology.screens import Screener, Undecidable
from projections.table import abridged

REUSE_MONTHS = 6
"""How old selection data may be and still be used again, by the Equity Index Methodology."""

_LONG_WITHOUT_A_CLOSE = 14
"""In calendar days. It is more than any exchange's holidays."""

_NO_ROW = "it has no universe row"
_JUDGED = {"add": "added", "keep": "kept", "remove": "removed", "ipo": "entered", "list": "listed"}


def overruled(judgements: Iterable[JudgementRecorded]) -> dict[str, Verdict]:
    """The names that a person put in or left out. A later judgement prevails, and a list starts afresh."""
    verdicts: dict[str, Verdict] = {}
    for each in judgements:
        if each.choice == "list":
            verdicts.clear()
        if each.choice in _JUDGED:
            reason = f"{_JUDGED[each.choice]} by judgement: {each.why}"
            verdict = Verdict(selected=each.choice != "remove", rule="judgement", reason=reason)
            verdicts |= dict.fromkeys(each.instruments, verdict)
    return verdicts


def given_list(judgements: Sequence[JudgementRecorded]) -> JudgementRecorded | None:
    return next((each for each in reversed(judgements) if each.choice == "list"), None)


def unavailable(data: Candidates, name: str) -> Verdict | None:
    why = data.why_gone(name)
    return Verdict(selected=False, rule="availability", reason=why) if why else None


def ineligible(rules: Rules, data: Candidates, name: str, status: Status) -> Verdict | None:
    """Why one name does not qualify between selections. Ranks play no part."""
    if why := data.outside_parent(name):
        return Verdict(selected=False, rule="universe", reason=why)
    if data.needs_universe and name not in data.rows:
        return Verdict(selected=False, rule="universe", reason=f"it has no universe row on or before {data.day}")
    return unavailable(data, name) or Screener(data, rules.lists).verdict(rules.screen, name, status)


def check_entrant(rules: Rules, data: Candidates, name: str) -> None:
    """A new listing that a committee lets in must still pass the screens."""
    if verdict := ineligible(rules, data, name, "fast_track" if rules.fast_track else "newcomers"):
        raise Undecidable(f'{name} cannot enter, as it fails the rule "{verdict.rule}": {verdict.reason}', "entry")


class Selector:
    """Makes one selection, in the setting of `data`."""

    def __init__(self, data: Candidates, judgements: Sequence[JudgementRecorded] = ()) -> None:
        rules = data.setting.rules
        self._rules, self._data, self._members, self._judgements = rules, data, data.setting.members, judgements
        self._screener = Screener.for_selection(data)
        self._needed = [("selection", field) for field in rules.selection.fields()]
        self._needed += [
            ("weighting", field)
            for field in ("price", *rules.weighting.fields())
            if not (data.is_computed(field) and "selected" in rules.vocabulary().expression(field).uses)
        ]
        self.warnings: list[str] = []

    def verdicts(self) -> dict[str, Verdict]:
        rules, data = self._rules, self._data
        judged = {name: unavailable(data, name) or each for name, each in overruled(self._judgements).items()}
        names = data.names
        if listed := given_list(self._judgements):
            unlisted = Verdict(selected=False, rule="judgement", reason=f"not on the given list: {listed.why}")
            verdicts = dict.fromkeys([*names, *self._members], unlisted) | judged
        else:
            self._check_delivery()
            verdicts = {
                name: Verdict(selected=False, rule="universe", reason=data.outside_parent(name) or _NO_ROW)
                for name in {*self._members, *(data.parent_weights or ())}.difference(names)
            } | self._by_rule(sorted(names), judged)
        self._check_count(verdicts, 1 if listed else rules.selection.minimum)
        for name in sorted(name for name, verdict in verdicts.items() if verdict.selected):
            if (age := data.number(name, "days_since_close") or 0) > _LONG_WITHOUT_A_CLOSE:
                self.warnings.append(
                    f"On {data.day}, {name} is selected although it has had no close for {age} days, so it may be "
                    "impossible to buy. Remove it by a judgement, or add a screen on days_since_close."
                )
        for name, verdict in verdicts.items():
            if values := data.computed.shown(name):
                verdicts[name] = verdict.model_copy(update={"values": values})
        return dict(sorted(verdicts.items()))

    def _by_rule(self, names: list[str], judged: dict[str, Verdict]) -> dict[str, Verdict]:
        rules, data, screener = self._rules, self._data, self._screener
        early = [screen for screen in rules.screen if not screen.after_selection]
        late = [screen for screen in rules.screen if screen.after_selection]
        assured = {name for name, verdict in judged.items() if verdict.selected}
        verdicts = {}
        for name in (name for name in names if name not in judged):
            verdict = unavailable(data, name) or screener.screened(early, name)
            if verdict := verdict or self._lacking(name):
                verdicts[name] = verdict
        eligible = [name for name in names if name not in verdicts and name not in judged]
        incumbents = set(self._members)
        if rules.company:
            classes = [each.instruments for each in self._judgements if each.choice == "share-class"]
            by_company = lines_by_company(data, (name for names in classes for name in names))
            chosen = assured | {lines[-1] for lines in by_company.values()}
            self.warnings += [
                f"The share class {name} was chosen by judgement, and is not eligible: {verdicts[name].reason}."
                for name in sorted(chosen & verdicts.keys())
            ]
            verdicts |= other_lines(rules.company, data, [*eligible, *sorted(assured)], self._members, chosen)
            eligible = [name for name in eligible if name not in verdicts]
            # A line that replaces a member takes over its place in the buffer.
            incumbents |= siblings(data, eligible, self._members)
        for name, verdict in choose(rules.selection, screener, eligible, incumbents, assured).items():
            excluded = screener.screened(late, name) if verdict.selected else None
            verdicts[name] = excluded.model_copy(update={"rank": verdict.rank}) if excluded else verdict
        return verdicts | judged

    def _lacking(self, name: str) -> Verdict | None:
        for rule, field in self._needed:
            if gap := self._data.lacks(name, field):
                return Verdict(selected=False, rule=rule, reason=f"{gap}, and the {rule} needs it")
        return None

    def _check_delivery(self) -> None:
        day, most = self._data.day, self._rules.universe.max_age_days
        if not self._data.needs_universe:
            return
        newest = max((date for date, _ in self._data.rows.values()), default=None)
        if newest is None:
            needs = [f'"{rule}" needs {field}' for rule, field in dict.fromkeys(self._rules.universe_fields())]
            whom = f", and the rule {abridged(needs, 3)}" if needs else ""
            raise Undecidable(f"no universe data is dated on or before {day}{whom}", "data")
        is_recent = newest >= months_later(day, -REUSE_MONTHS)
        may_reuse = is_recent and any(each.choice == "reuse" for each in self._judgements)
        if most is not None and (day - newest).days > most and not may_reuse:
            raise Undecidable(
                f"its universe data is late: the newest is of {newest}, and universe.max_age_days is {most}",
                "late" if is_recent else "data",
            )
        if not is_recent:
            self.warnings.append(f"The selection of {day} rests on universe data of {newest}, the newest there is.")

    def _check_count(self, verdicts: dict[str, Verdict], minimum: int) -> None:
        count = sum(verdict.selected for verdict in verdicts.values())
        if count >= minimum:
            return
        out = {name: verdict for name, verdict in sorted(verdicts.items(), reverse=True) if not verdict.selected}
        examples = {verdict.rule: f"{name}: {verdict.reason}" for name, verdict in out.items()}
        commonest = Counter(verdict.rule for verdict in out.values()).most_common(3)
        causes = "; ".join(f'"{rule}" leaves out {number} ({examples[rule]})' for rule, number in commonest)
        problem = f"{count} of {len(verdicts)} candidates qualify, and selection.minimum is {minimum}"
        raise Undecidable(f"{problem}. The rule {causes}" if causes else problem, "names")
