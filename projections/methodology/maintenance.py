"""The decisions of a morning: whether a child or a buyer qualifies, and who replaces a member that leaves."""

from collections.abc import Iterator
from datetime import timedelta

from ledger.advice import Call
from ledger.events.actions import Departure
from ledger.events.compositions import EligibilityDecided, MembershipChanged
from ledger.events.corporate_action import types_with
from ledger.events.decisions import JudgementRecorded, Verdict
from ledger.events.effects import Takeover
from ledger.rulebook.rules import Rules
from ledger.values import Date
from projections.calculation.arithmetic import ONE
from projections.calculation.basket import Basket
from projections.calculation.errors import CalculationError, EligibilityUndecided
from projections.calculation.journal import Adjustment
from projections.calculation.replay import Replay, calculating
from projections.facts.known import Facts
from projections.facts.timeline import DAY
from projections.methodology.candidates import Candidates
from projections.methodology.companies import ONE_LINE, lines_by_company
from projections.methodology.occasions import latest_selection
from projections.methodology.screens import Screener, Undecidable
from projections.methodology.selection import ineligible
from projections.methodology.setting import Setting

QUALIFIES_FOR = timedelta(days=31)
"""How long a person's judgement on a child or a buyer stays valid for the morning on which it is needed."""


def morning_decisions(replay: Replay) -> Iterator[EligibilityDecided | MembershipChanged]:
    """What the next morning needs. The caller adds each event to the replay's facts before it asks for more."""
    day = replay.next_day()
    if not _may_need_one(replay, day):
        return
    rules = replay.facts.rules(day)
    while True:
        journal: list[Adjustment] = []
        try:
            opened = replay.opening(journal).first
        except EligibilityUndecided as question:
            with calculating(day):
                answer = _eligibility(replay, rules, question.instrument, day)
            yield answer
        else:
            break
    with calculating(day):
        replacements = _replacements(replay, rules, opened, journal)
    yield from replacements


def evening_of(replay: Replay, rules: Rules) -> Candidates:
    setting = Setting(rules, replay.next_day().month, replay, replay.state.first.holdings.keys())
    return Candidates(replay.market, replay.day, setting)


def _may_need_one(replay: Replay, day: Date) -> bool:
    state = replay.state
    if any(child.may_qualify for child in state.first.children.values()):
        return True
    actions = (action for _, facts in replay.facts.actions.between(state.day + DAY, day) for _, action in facts)
    return any(each.due <= day for each in state.postponed) or any(isinstance(each, Departure) for each in actions)


def _eligibility(replay: Replay, rules: Rules, name: str, day: Date) -> EligibilityDecided:
    facts = replay.facts
    dated = facts.timeline(JudgementRecorded).between(day - QUALIFIES_FOR, day)
    for _, judgement in reversed(facts.standing.in_force(fact for _, found in dated for fact in found)):
        if judgement.choice in ("qualify", "disqualify") and name in judgement.instruments:
            why = f"by judgement: {judgement.why}"
            return EligibilityDecided(date=day, instrument=name, eligible=judgement.choice == "qualify", why=why)
    qualify = Call("decide", facts.base.code, "qualify", name, on=day, reason=...)
    cure = "Say so with " + qualify + ", or `disqualify`."
    if not rules.screen:
        raise CalculationError(f"the rulebook asks whether {name} qualifies, and has no screens to tell. " + cure)
    is_child = any(name in basket.children for basket in replay.state.baskets.values())
    data = evening_of(replay, rules)
    try:
        verdict = ineligible(rules, data, name, "fast_track" if is_child else "newcomers")
    except Undecidable as stop:
        raise CalculationError(f"it is not known whether {name} qualifies: " + stop.problem + ". " + cure) from None
    if rules.company and not verdict:
        morning, company = Candidates(replay.market, day), data.text(name, "company") or name
        lines = lines_by_company(data, sorted(replay.state.first.holdings.keys() - {name})).get(company, ())
        if held := [line for line in lines if not morning.why_gone(line)]:
            verdict = Verdict(selected=False, rule=ONE_LINE, reason=f"{held[0]} is a member")
    why = f"{verdict.rule}: {verdict.reason}" if verdict else "it passes every screen"
    return EligibilityDecided(date=day, instrument=name, eligible=verdict is None, why=why)


def _replacements(replay: Replay, rules: Rules, opened: Basket, journal: list[Adjustment]) -> list[MembershipChanged]:
    """A replacement for each departure that takes the index below its minimum. Spun-off children do not count."""
    facts, before, day = replay.facts, replay.state.first, replay.next_day()
    minimum = rules.maintenance.minimum_count or 0
    short = minimum - len(opened.holdings.keys() - opened.children.keys())
    if short <= 0:
        return []
    settled = {
        change.leaves for _, found in facts.membership_changes.between(replay.day + DAY, day) for _, change in found
    }
    steps = [step for step in journal if step.variant == before.variant and step.applied]
    takeovers = dict(facts.actions_of(*types_with(Takeover), last=day))
    buyers = {a.instrument: deal.buyer for a in takeovers.values() if isinstance(deal := a.effect(), Takeover)}
    newcomers = {step.instrument for step in steps if step.version in takeovers and step.before.shares is None}
    leavers = [
        name
        for step in steps
        if (name := step.instrument) and step.before.shares is not None and step.after.shares is None
        if name not in settled and name not in before.children
        if not (name in buyers and buyers[name] in newcomers & opened.holdings.keys())
    ]
    data = evening_of(replay, rules)
    reserves, changes = reserves_of(replay, rules, data, [*opened.holdings, *leavers]), []
    for leaver in leavers[-short:]:
        heir, rank = next(reserves, (None, 0))
        if heir is None:
            raise no_reserve(facts, leaver, day, minimum)
        is_within = buyers.get(leaver) in before.holdings
        why = f"{heir}, rank {rank} of the last selection, replaces {leaver} to keep {minimum} members"
        change = succession(facts, data, day, leaver, heir, why)
        uncapped = {"shares": change.shares_outstanding, "shares_outstanding": None}
        changes.append(change.model_copy(update=uncapped) if is_within else change)
    return changes


def no_reserve(facts: Facts, leaver: str, day: Date, minimum: int) -> CalculationError:
    replace = Call("decide", facts.base.code, "successor", leaver, "ID", on=day, reason=...)
    remove = Call("decide", facts.base.code, "remove", leaver, immediately=True, on=day, reason=...)
    return CalculationError(
        f"{leaver} leaves, which takes the index below maintenance.minimum_count of {minimum}, and the last "
        "selection has no name left to replace it. Name one with " + replace + ", or go on without with " + remove + "."
    )


def succession(
    facts: Facts, data: Candidates, day: Date, leaves: str | None, enters: str | None, why: str
) -> MembershipChanged:
    """Where an index holds the real share counts under cap factors, the successor comes with its own."""
    change = MembershipChanged(date=day, leaves=leaves, enters=enters, why=why)
    if not (enters and facts.rulebook(day).rules and facts.rules(day).weighting.cap_factors):
        return change
    terms = {
        "shares_outstanding": data.number(enters, "shares_outstanding"),
        "free_float": data.free_float(enters) or ONE,
    }
    return change.model_copy(update=terms)


def reserves_of(replay: Replay, rules: Rules, data: Candidates, taken: list[str]) -> Iterator[tuple[str, int]]:
    """The ranked names of the last selection that could enter in the morning, the best first."""
    selection = latest_selection(replay.facts, replay.day)
    ranks = {name: each.rank for name, each in selection.verdicts.items() if each.rank} if selection else {}
    companies = set(lines_by_company(data, taken)) if rules.company else set()
    morning, screener = Candidates(replay.market, replay.next_day()), Screener(data, rules.lists)
    exclusions = [screen for screen in rules.screen if screen.after_selection]
    removed = replay.facts.membership_changes.between(selection.date + DAY if selection else replay.day, replay.day)
    barred = {*taken, *(change.leaves for _, found in removed for _, change in found)}
    # Where a late fact reopens a morning, the entries that were decided after it stay in force.
    barred |= {
        change.enters for _, found in replay.facts.membership_changes.between(morning.day) for _, change in found
    }
    for name in sorted(ranks.keys() - barred, key=ranks.__getitem__):
        is_other_line = not companies.isdisjoint(lines_by_company(data, [name]))
        if not (is_other_line or morning.why_gone(name) or screener.verdict(exclusions, name, "newcomers")):
            yield name, ranks[name]
