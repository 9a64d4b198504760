"""What a person's judgement comes to. One that concerns a decision already taken supersedes that decision."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from ledger.advice import Call, Option
from ledger.errors import nearest, refusal
from ledger.events.compositions import WEIGHT_TOLERANCE, EligibilityDecided
from ledger.events.decisions import BASE, JudgementRecorded, WeightsDecided
from ledger.rulebook.days import months_later
from ledger.values import Date
from projections.calculation.basket import Basket
from projections.calculation.market import Market
from projections.calculation.replay import calculating
from projections.draft import Draft
from projections.methodology.agenda import replay_on, report_decisions
from projections.methodology.candidates import Candidates
from projections.methodology.horizon import horizon
from projections.methodology.maintenance import QUALIFIES_FOR, succession
from projections.methodology.occasions import LONGEST_ROLL, Occasion, Occasions, entry_on
from projections.methodology.screens import Undecidable
from projections.methodology.selection import REUSE_MONTHS, check_entrant
from projections.methodology.supersession import retake, withdraw
from projections.procedures.calendars import record_calendars
from projections.procedures.editions import draft_termination
from projections.procedures.validation import try_calculation

_TERMINATION_NOTICE = timedelta(days=30)


_SELECTING = ("first basket", "reconstitution")


_WEIGHING = (*_SELECTING, "rebalance")


class Judgement(NamedTuple):
    """`on` is a day of the scheduled decision that it concerns, or the day on which it takes effect."""

    choice: str
    on: Date
    instruments: Sequence[str] = ()
    weights: Mapping[str, Decimal] | None = None
    to: Date | None = None
    immediately: bool = False


def draft_judgement(draft: Draft, judgement: Judgement, *, dry_run: bool = False) -> None:
    """Adds the judgement, and takes again any recorded decision that it concerns. The draft's reason says why."""
    _check_shape(judgement)
    draft.outcome.dry_run = dry_run
    _CHOICES[judgement.choice][0](_Judge(draft, judgement))
    report_decisions(draft)
    facts = draft.facts
    moved = facts.first_day_moved(facts.recorded_version, facts.version)
    if moved < Date.max:
        try_calculation(draft)
    if (published := facts.published_through()) and moved <= published:
        draft.outcome.notes.append(
            "Published levels stand. " + Call("impact", facts.base.code) + " shows whether this changes any."
        )


def _check_shape(judgement: Judgement) -> None:
    choice, names = judgement.choice, judgement.instruments
    if choice not in _CHOICES:
        raise refusal([f'There is no judgement "{choice}".{nearest(choice, _CHOICES)} Use {", ".join(_CHOICES)}.'])
    wanted = _CHOICES[choice][1]
    if (not names) if wanted is None else len(names) != wanted:
        what = {0: "no instrument", 1: "one instrument", 2: "the name that leaves and the one that enters"}
        raise refusal([f"`{choice}` takes {what[wanted] if wanted is not None else 'one or more instruments'}."])
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise refusal([f"{twice[0]} is named twice. Name it once."])
    if (choice == "postpone") != (judgement.to is not None):
        raise refusal(["`postpone` and " + Option("to") + " go together. Give both or neither."])
    if judgement.immediately and choice != "remove":
        raise refusal([Option("immediately", True) + " goes with `remove` alone. Leave it out."])
    if weights := judgement.weights:
        if choice != "list" or weights.keys() != set(names) or min(weights.values()) <= 0:
            raise refusal(["Weights go with `list`. Give one above zero for every name, or none at all."])
        if abs(sum(weights.values(), Decimal(-1))) > WEIGHT_TOLERANCE:
            raise refusal([f"The weights sum to {sum(weights.values()):f}, not 1. List the whole basket."])


class _Judge:
    """Carries out one judgement. It has a method for each choice."""

    def __init__(self, draft: Draft, judgement: Judgement) -> None:
        self.draft, self.judgement, self.day = draft, judgement, judgement.on
        self.code, self.names = draft.facts.base.code, tuple(judgement.instruments)
        if not 1800 < self.day.year < 2200:
            raise refusal([f"{self.day} must lie between the years 1800 and 2200."])
        record_calendars(draft)
        self.occasions = Occasions(draft.facts)
        self.data = Candidates(Market(draft.facts), self.day)
        self._check_names()

    def choose_names(self) -> None:
        """Adds or keeps names, picks a share class, or gives the whole list."""
        choice = self.judgement.choice
        kinds = {"share-class": _SELECTING, "list": (*_WEIGHING, "review")}.get(choice, _WEIGHING)
        occasion = self._occasion(kinds)
        if choice == "share-class" and not self.draft.facts.rules(occasion.start).company:
            raise refusal(
                [f"{self.code} has no [company] table, so it takes every share class. Use `add` or `remove`."]
            )
        for name in self.names if choice != "remove" else ():
            if why := self.data.why_gone(name):
                raise refusal([f"{name} cannot be selected: {why}."])
        self._record(occasion)

    def remove(self) -> None:
        """Removes names from a scheduled decision if `on` is one of its days, and otherwise on that morning."""
        occasion = None if self.judgement.immediately else self._occasion_on(_WEIGHING)
        if occasion and (occasion.key == BASE or self.day in (*occasion[2:6], self.occasions.expected_day(occasion))):
            return self._record(occasion)
        for name in self.names:
            self._change_membership(name, None, f"{name} is removed by judgement: {self.draft.reason}")
        return None

    def name_successor(self) -> None:
        leaves, enters = self.names
        if not self.draft.facts.rules(self.day).maintenance.successors:
            raise refusal([f"On {self.day} the rulebook of {self.code} allows no successor (maintenance.successors)."])
        if why := self.data.why_gone(enters):
            raise refusal([f"{enters} cannot enter: {why}."])
        self._change_membership(leaves, enters, f"{enters} succeeds {leaves} by judgement: {self.draft.reason}")

    def enter(self) -> None:
        """A new listing comes in at the close of `on`, and the whole index is weighted afresh."""
        facts, day, rules = self.draft.facts, self._session(), self.draft.facts.rules(self.day)
        if not (facts.rulebook(day).rules and rules.maintenance.ipo_entries):
            raise refusal([f"On {day} the rulebook of {self.code} allows no entry (maintenance.ipo_entries)."])
        if under_way := self._occasion_on((*_WEIGHING, "review")):
            decided = self.occasions.recorded(WeightsDecided, under_way)
            if not (self.occasions.omission(under_way) or (decided and not decided.event.steps)):
                raise refusal([f"On {day}, {under_way.label()} is under way. Take a day after it."])
        if basket := self._evening_before(day):
            for name in basket.holdings.keys() & self.names:
                raise refusal([f"{name} is a member already. Name a new listing."])
        if day <= (facts.last_day() or Date.min):
            try:
                with calculating(day):
                    for name in self.names:
                        check_entrant(rules, self.data, name)
            except Undecidable as stop:
                raise refusal([stop.problem + "."]) from None
        self._record(entry_on(day))

    def qualify(self) -> None:
        """Says whether a spun-off company stays, or whether a buyer from outside takes its target's place."""
        draft, (name,), eligible = self.draft, self.names, self.judgement.choice == "qualify"
        self._add_judgement(None)
        dated = draft.facts.eligibility.between(self.day, self.day + QUALIFIES_FOR)
        decided = [fact for _, facts in dated for fact in facts if fact.event.instrument == name]
        if not decided:
            until = self.day + QUALIFIES_FOR
            draft.outcome.summary.append(
                Call("run") + f" follows this if the question arises from {self.day} to {until}."
            )
        elif decided[-1].event.eligible != eligible:
            version, old = decided[-1]
            why = f"by judgement: {draft.reason}"
            draft.add(EligibilityDecided(date=old.date, instrument=name, eligible=eligible, why=why), None, (version,))

    def reuse(self) -> None:
        occasion = self._occasion(_SELECTING)
        oldest = months_later(occasion.start, -REUSE_MONTHS)
        if next(self.draft.facts.universe.back_from(occasion.start, oldest), None) is None:
            raise refusal(
                [f"There is no universe data from {oldest} to {occasion.start}, and none older may be reused."]
            )
        self._record(occasion)

    def postpone(self) -> None:
        """Moves a decision by up to a month, if the next selection or weighting is further away than that."""
        occasion = self._occasion(("reconstitution", "rebalance", "review"))
        planned, to = (self.occasions.as_planned(occasion.month) or occasion).implementation, self.judgement.to
        latest, following = months_later(planned, 1), self._following(occasion)
        if to is None or not planned < to <= latest or not self.draft.facts.calendar().is_session(to):
            raise refusal([Option("to") + f" must be a calculation day after {planned}, and no later than {latest}."])
        if following and following.implementation <= latest:
            raise refusal([f"It cannot be postponed, as {following.label()} is within a month. Omit it instead."])
        if to == occasion.implementation and not self.occasions.omission(occasion):
            return
        if (self.draft.facts.published_through() or Date.min) > min(to, self.occasions.expected_day(occasion)):
            raise refusal([f"Levels are published beyond {occasion.label()}, so it is too late to postpone it."])
        withdraw(self.draft, occasion)
        self._add_judgement(occasion)
        moved = Occasions(self.draft.facts).of_month(occasion.month) or occasion
        self.draft.outcome.summary.append(f"It is now decided on {moved.start}, and implemented on {to}.")
        retake(self.draft, moved)

    def omit(self) -> None:
        occasion = self._occasion(("reconstitution", "rebalance", "review", "entry"))
        following, ended = self._following(occasion), self.draft.facts.terminated_on or Date.max
        next_month = following.month if following else ended.replace(day=1)
        if occasion.kind in _WEIGHING and next_month > months_later(occasion.month, 6):
            problem = f"{occasion.label().capitalize()} cannot be omitted, as no other follows within six months."
            raise refusal([problem], cure="Use `postpone`, `reuse` or `list`.")
        self._omit(occasion)

    def redo(self) -> None:
        occasion = self._occasion((*_WEIGHING, "review", "entry"))
        before, was_omitted = len(self.draft.entries), self.occasions.omission(occasion)
        self._record(occasion)
        if len(self.draft.entries) <= before + 1 and not was_omitted:
            self.draft.cut(before)
            self.draft.outcome.summary[:] = [f"No recorded decision of {occasion.label()} would be different now."]

    def terminate(self) -> None:
        """Ends the index with 30 days of notice, and omits any open decision that would stop the next day."""
        facts = self.draft.facts
        today = facts.published_through() or facts.base.base_date
        if self.day < (earliest := today + _TERMINATION_NOTICE):
            problem = f"A termination needs 30 days of notice from the last published day: {earliest} or later."
            raise refusal([problem], cure="The command " + Call("terminate") + " ends an index without notice.")
        for occasion in self.occasions.between(today, facts.calendar().offset(today, 1)):
            if occasion.kind in _WEIGHING and not self.occasions.is_settled(occasion):
                self._omit(occasion)
        draft_termination(self.draft, self.day)

    def _omit(self, occasion: Occasion) -> None:
        if not self.occasions.omission(occasion):
            withdraw(self.draft, occasion)
            why = self.draft.reason or ""
            self.draft.add(JudgementRecorded(date=self.day, choice="omit", occasion=occasion.key, why=why))
            self.draft.outcome.summary.append(f"{occasion.label().capitalize()} is omitted.")

    def _check_names(self) -> None:
        facts = self.draft.facts
        ever = Candidates(self.data.market, max(self.day, facts.last_day() or self.day) + LONGEST_ROLL)
        for name in self.names:
            if not (facts.instruments.is_described(name) or name in ever.rows or name in ever.last_traded):
                hint = nearest(name, {*facts.instruments.names(), *ever.rows, *ever.last_traded})
                raise refusal([f'{self.code} knows no instrument "{name}".{hint or " Import its data first."}'])

    def _occasion_on(self, kinds: Sequence[str]) -> Occasion | None:
        if self.day <= self.draft.facts.base.base_date:
            first = self.occasions.first_basket()
            return first if first and first.kind in kinds and self.day >= first.start else None
        near = self.occasions.between(self.day - LONGEST_ROLL, self.day)
        return next((o for o in near if o.kind in kinds and self.day <= self.occasions.expected_day(o)), None)

    def _occasion(self, kinds: Sequence[str]) -> Occasion:
        if occasion := self._occasion_on(kinds):
            return occasion
        facts = self.draft.facts
        first = self.occasions.first_basket() if self.day <= facts.base.base_date else None
        coming = [*filter(None, [first]), *self.occasions.between(self.day, months_later(self.day, 13))]
        following = next((each for each in coming if each.kind in kinds), None)
        cure = "Import a composition instead."
        if following:
            cure = "For the next, give " + Option("on", following.implementation) + "."
        what = " or ".join(kind for kind in kinds if kind not in ("first basket", "entry"))
        raise refusal([f"{self.code} has no {what} under way on {self.day}."], cure=cure)

    def _following(self, occasion: Occasion) -> Occasion | None:
        coming = self.occasions.between(occasion.implementation + timedelta(days=1), months_later(occasion.month, 8))
        return next((each for each in coming if each.kind in _WEIGHING and not self.occasions.omission(each)), None)

    def _session(self) -> Date:
        facts = self.draft.facts
        if self.day <= facts.base.base_date or not facts.calendar().is_session(self.day):
            following = facts.calendar().offset(max(self.day, facts.base.base_date), 1)
            raise refusal([f"{self.day} is no calculation day after the base date. The next is {following}."])
        return self.day

    def _record(self, occasion: Occasion) -> None:
        if not self.occasions.recorded(WeightsDecided, occasion) and (imported := self.occasions.imported(occasion)):
            raise refusal(
                [f"The composition imported at version {imported.version} stands for {occasion.label()}."],
                cure="Import a corrected one, or void it so that the rules apply.",
            )
        self._add_judgement(occasion)
        if not retake(self.draft, occasion) and self.draft.entries:
            self.draft.outcome.summary.append(Call("run") + f" follows this when it decides {occasion.label()}.")

    def _add_judgement(self, occasion: Occasion | None) -> None:
        """Adds the event, unless the latest judgement on its occasion is the same."""
        choice, _, _, weights, to, _ = self.judgement
        fields = {"choice": choice, "instruments": self.names, "weights": weights or {}, "postponed_to": to}
        event = JudgementRecorded.model_validate(
            fields | {"date": self.day, "occasion": occasion and occasion.key, "why": self.draft.reason}
        )
        if [each for each in self.occasions.judgements if each.occasion == event.occasion][-1:] != [event]:
            self.draft.add(event)

    def _evening_before(self, day: Date) -> Basket | None:
        """The first variant's basket at the close before a day, or None if that cannot be calculated yet."""
        facts = self.draft.facts
        evening = facts.calendar().offset(day, -1)
        if not (facts.last_day() and facts.published_through()) or evening > horizon(facts).day:
            return None
        return replay_on(facts, evening).with_fixings(facts.base.variants[0])

    def _change_membership(self, leaves: str, enters: str | None, why: str) -> None:
        draft, day = self.draft, self._session()
        earlier = [fact for fact in draft.facts.membership_changes.on(day) or () if fact.event.leaves == leaves]
        if earlier and earlier[-1].event.enters == enters:
            return
        if basket := self._evening_before(day):
            due = [pending.targets for pending in basket.pending if pending.date < day]
            members = (due[-1] if due else basket.holdings).keys()
            if leaves not in members and (enters or not any(leaves in each.targets for each in basket.pending)):
                raise refusal(
                    [f"{leaves} is no member on the morning of {day}. " + Call("composition") + " lists the members."]
                )
            if enters and (enters in members or self.data.last_traded.get(enters) is None):
                raise refusal([f"{enters} is a member already, or has no close by {day}. Name another."])
        evening = Candidates(Market(draft.facts), draft.facts.calendar().offset(day, -1))
        change = succession(draft.facts, evening, day, leaves, enters, why)
        draft.add(change, supersedes=tuple(fact.version for fact in earlier[-1:]))


_CHOICES: dict[str, tuple[Callable[[_Judge], None], int | None]] = {
    "add": (_Judge.choose_names, None),
    "keep": (_Judge.choose_names, None),
    "remove": (_Judge.remove, None),
    "share-class": (_Judge.choose_names, 1),
    "list": (_Judge.choose_names, None),
    "successor": (_Judge.name_successor, 2),
    "ipo": (_Judge.enter, None),
    "qualify": (_Judge.qualify, 1),
    "disqualify": (_Judge.qualify, 1),
    "reuse": (_Judge.reuse, 0),
    "postpone": (_Judge.postpone, 0),
    "omit": (_Judge.omit, 0),
    "redo": (_Judge.redo, 0),
    "terminate": (_Judge.terminate, 0),
}
"""For each choice, the method that carries it out and the number of instruments, where None is one or more."""
