"""Taking the decisions of an occasion: its selection, then its weights and the composition that carries them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from decimal import Decimal

from ledger.advice import Call
from ledger.events.base import counted
from ledger.events.compositions import CompositionSet, RebalanceMethod, Target
from ledger.events.corporate_action import types_with
from ledger.events.decisions import BASE, SelectionMade, Verdict, WeightsDecided
from ledger.events.effects import (
    ChildShares,
    Takeover,
)
from ledger.rulebook.conditions import SIZE_FIELDS
from ledger.rulebook.days import day_named
from ledger.rulebook.rules import Rules
from ledger.rulebook.weighting import percent
from ledger.values import Date, trimmed
from projections.calculation.actions.followed_count import FollowedCount
from projections.calculation.arithmetic import ZERO, half_up
from projections.calculation.errors import CalculationError
from projections.calculation.market import Market
from projections.calculation.replay import Replay, calculating
from projections.facts.timeline import DAY
from projections.methodology.allocation import DUST
from projections.methodology.candidates import Candidates
from projections.methodology.occasions import Occasion, Occasions, latest_selection
from projections.methodology.screens import Screener, Undecidable
from projections.methodology.selection import Selector, check_entrant, given_list, ineligible, overruled, unavailable
from projections.methodology.setting import Setting
from projections.methodology.turnover import limit_turnover
from projections.methodology.weighting import Weigher, first_weights
from projections.table import abridged, percentage

_STORED_DECIMALS = 24

Decided = tuple[WeightsDecided, CompositionSet | None]


class Decider:
    """Takes the decisions of one occasion. A `replay` is at the close of the decision's day, or None for the base."""

    def __init__(self, occasions: Occasions, occasion: Occasion) -> None:
        self._occasions, self._occasion, self._facts = occasions, occasion, occasions.facts
        self._market = Market(occasions.facts)
        self._judgements = occasions.judged(occasion)
        self.notes: list[str] = []
        """Advice for whoever runs the command. It is worded by a front door, so it is not recorded."""
        self._gone: list[str] = []
        """The names that have places in a fixed count, and have left the market since the selection."""

    def select(self, replay: Replay | None) -> SelectionMade:
        occasion = self._occasion
        rules = self._rules(occasion.start)
        with self._deciding(occasion.start), closing(self._candidates(rules, occasion.start, replay)) as data:
            selector = Selector(data, self._judgements)
            verdicts = selector.verdicts()
        warnings = tuple(selector.warnings)
        return SelectionMade(date=occasion.start, occasion=occasion.key, verdicts=verdicts, warnings=warnings)

    def weigh(self, replay: Replay | None, selection: SelectionMade | None) -> Decided:
        day = self._occasion.weighting
        rules, listed = self._rules(day), given_list(self._judgements)
        with self._deciding(day), closing(self._candidates(rules, day, replay)) as data:
            screener = Screener(data, rules.lists)
            if self._occasion.kind == "review" and replay and not listed:
                return self._review(rules, screener, replay)
            names, verdicts = self._names(rules, screener.data, replay, selection)
            if not names:
                raise Undecidable("no name is left to be weighted", "names")
            screener.data.setting.selected = frozenset(names)
            if listed and listed.weights:
                weigher = Weigher(screener, "given by judgement", _given_weights(listed.weights, names))
            else:
                weigher = Weigher(screener, *first_weights(rules.weighting, screener, names))
                weigher.apply(rules.weighting)
                if rules.weighting.max_turnover and not listed:
                    verdicts |= self._limit_turnover(rules, screener, weigher, verdicts, selection)
                if _is_by_size(rules, screener.data):
                    weigher.warnings += screener.data.outdated_counts(weigher.weights())
            return self._decided(rules, screener.data, weigher, verdicts, self._members(replay), selection=selection)

    def _candidates(self, rules: Rules, day: Date, replay: Replay | None) -> Candidates:
        month, is_first = self._occasion.month.month, self._occasion.key == BASE
        setting = Setting(rules, month, replay, self._members(replay), is_first, self._fast_track(rules))
        return Candidates(self._market, day, setting)

    def _limit_turnover(
        self,
        rules: Rules,
        screener: Screener,
        weigher: Weigher,
        verdicts: Mapping[str, Verdict],
        selection: SelectionMade | None,
    ) -> dict[str, Verdict]:
        """Gives a verdict on each name that keeps some weight. One that must leave, or cannot be held, keeps none."""
        data, earlier = screener.data, selection.verdicts if selection else {}
        barred = {name for name, each in verdicts.items() if not each.selected}
        barred |= {name for name, each in overruled(self._judgements).items() if not each.selected}
        present = {name: w for name, w in data.setting.weights.items() if not (name in barred or data.why_gone(name))}
        chosen = set(weigher.weights())
        limit_turnover(weigher, screener, rules.weighting, present)
        kept = {}
        for name in weigher.weights().keys() - chosen:
            out = weigher.dropped.pop(name, None) or earlier.get(name)
            reason = "the turnover limit keeps part of its weight" + (f", although: {out.reason}" if out else "")
            kept[name] = Verdict(selected=True, rule="turnover limit", reason=reason)
        return kept

    def _rules(self, day: Date) -> Rules:
        return self._facts.rules(day if self._facts.rulebook(day).rules else self._occasion.implementation)

    @contextmanager
    def _deciding(self, day: Date) -> Iterator[None]:
        occasion = self._occasion
        with calculating(max(day, self._facts.base.base_date)):
            try:
                yield
            except Undecidable as stop:
                stop.fault = f"{occasion.label()} cannot be decided: " + stop.problem
                stop.problem = stop.fault + ". " + self._cure(stop.cure, day) + "."
                if occasion.key != BASE and stop.cure != "entry":
                    stop.problem += " " + Call("decide") + " can also postpone or omit it."
                raise

    def _cure(self, kind: str, day: Date) -> str:
        """The judgements or imports that would let the rules decide."""

        def decide(*words: str) -> Call:
            return Call("decide", self._facts.base.code, *words, on=self._occasion.implementation, reason="TEXT")

        own_list = " the basket yourself with " + decide("list", "FILE") + " (columns instrument and weight)"
        if self._occasion.kind == "review":
            return "Give" + own_list
        if kind == "entry":
            return "Import what is missing, or withdraw the entry with " + decide("omit")
        cures = {
            "names": "Import what is missing, add names with " + decide("add", "ID..."),
            "weights": "Change the names with " + decide("add", "ID..."),
            "gone": "Let the rules replace what has left since the selection with " + decide("remove", *self._gone),
            "data": f"Import it, dated {day} or earlier",
            "late": "Import newer data, use the old with " + decide("reuse"),
        }
        # An added name would only push out another, as long as the one that left keeps its place.
        return cures["gone" if self._gone and kind in ("names", "weights") else kind] + ", or give" + own_list

    def _earlier_composition(self, replay: Replay) -> CompositionSet | None:
        """A composition that is already fixed, and that will be implemented before this occasion is."""
        first = max(replay.day, self._facts.base.base_date + DAY)
        coming = self._facts.compositions.between(first, self._occasion.implementation - DAY)
        return next(reversed([each for _, (_, each) in coming if each.fixing_date <= replay.day]), None)

    def _members(self, replay: Replay | None) -> set[str]:
        if replay is None:
            return set()
        earlier = self._earlier_composition(replay)
        return set(earlier.targets if earlier else replay.state.first.holdings)

    def _fast_track(self, rules: Rules) -> tuple[Date, Date] | None:
        if rules.fast_track is None:
            return None
        month, is_session = self._occasion.month, self._facts.calendar().is_session
        previous = next((each.month for each in self._occasions.before(month) if each.selection), None)
        cutoffs = [each and day_named(rules.fast_track.listed_by, each, is_session, {}) for each in (previous, month)]
        return cutoffs[0] or Date.min, cutoffs[1] or Date.min

    def _names(
        self, rules: Rules, data: Candidates, replay: Replay | None, selection: SelectionMade | None
    ) -> tuple[list[str], dict[str, Verdict]]:
        """The names to weigh, the best ranked first, and a verdict on each that came or went since the selection."""
        verdicts: dict[str, Verdict] = {}
        if selection:
            names = selection.selected()
            for _, changes in self._facts.membership_changes.between(selection.date + DAY, data.day):
                for change in (change for _, change in changes if change.leaves in names):
                    for name in change.mentions():
                        verdicts[name] = Verdict(selected=name == change.enters, rule="membership", reason=change.why)
            verdicts |= self._heirs(selection, data.day, self._members(replay))
        else:
            last = latest_selection(self._facts, data.day)
            places = {name: place for place, name in enumerate(last.selected() if last else ())}
            names = sorted(self._members(replay), key=lambda name: (places.get(name, len(places)), name))
            if listed := given_list(self._judgements):
                unlisted = Verdict(selected=False, rule="judgement", reason=f"not on the given list: {listed.why}")
                verdicts = dict.fromkeys(names, unlisted)
            elif replay:
                verdicts = self._leaving_children(rules, data, replay)
            verdicts |= overruled(self._judgements)
            for name in (name for each in self._judgements if each.choice == "ipo" for name in each.instruments):
                check_entrant(rules, data, name)
        names = list(dict.fromkeys([*names, *(name for name, verdict in verdicts.items() if verdict.selected)]))
        # No morning follows the first basket's names from their weighting day to the base date.
        bought = Candidates(self._market, self._occasion.implementation) if self._occasion.key == BASE else data
        verdicts |= {name: verdict for name in names if (verdict := unavailable(bought, name))}
        if selection and rules.selection.places() and not given_list(self._judgements):
            self._gone = [name for name in selection.selected() if bought.why_gone(name)]
        return [name for name in names if name not in verdicts or verdicts[name].selected], verdicts

    def _heirs(self, selection: SelectionMade, day: Date, members: set[str]) -> dict[str, Verdict]:
        """The children and buyers of selected names that have qualified since, as they would once it is fixed."""
        first, chosen = selection.date + DAY, set(selection.selected())
        answers = {e.instrument: e for _, found in self._facts.eligibility.between(first, day) for _, e in found}
        heirs = {name for name, each in answers.items() if each.eligible} & (members - chosen)
        heirs -= overruled(self._judgements).keys()
        deals = self._facts.actions_of(*types_with(Takeover, ChildShares), last=day) if heirs else ()
        return {
            name: Verdict(selected=True, rule="membership", reason=f"it qualified after {deal.label()}")
            for _, deal in deals
            for name in heirs.intersection(deal.mentions())
            if deal.instrument in chosen
        }

    def _leaving_children(self, rules: Rules, data: Candidates, replay: Replay) -> dict[str, Verdict]:
        """The spun-off companies that came in with their parents, and that no rule lets stay."""
        facts, basket = self._facts, replay.state.first
        last = facts.compositions.on(facts.last_date(CompositionSet, facts.compositions, data.day - DAY) or data.day)
        since, chosen = (last.event.fixing_date, last.event.targets) if last else (Date.min, {})
        spin_offs = facts.actions_of(*types_with(ChildShares), last=data.day)
        children = {name for _, action in spin_offs if action.date > since for name in action.mentions()[1:]}
        children &= basket.holdings.keys()
        may_stay, verdicts = facts.rulebook(data.day).actions.keep_eligible_spin_offs, {}
        for name in sorted(children - chosen.keys()):
            child = basket.children.get(name)
            if not may_stay or (child and not child.may_qualify):
                reason = "a spun-off company leaves at the next rebalance"
                verdicts[name] = Verdict(selected=False, rule="spin-off", reason=reason)
            elif child and (verdict := ineligible(rules, data, name, "fast_track")):
                verdicts[name] = verdict
        return verdicts

    def _review(self, rules: Rules, screener: Screener, replay: Replay) -> Decided:
        """Reweights if the largest member is above the trigger, by the closing weights of the first variant."""
        if earlier := self._earlier_composition(replay):
            return self._unchanged(replay, f"no change, as the composition of {earlier.date} comes first")
        weights = screener.data.setting.weights
        screener.data.setting.selected = weights.keys()
        largest = max(weights, key=weights.__getitem__)
        if rules.review is None:
            return self._unchanged(replay, "no change, as the rulebook has no review any more")
        top, trigger = f"{largest} at {percentage(weights[largest])}", percent(rules.review.above)
        if weights[largest] <= rules.review.above + DUST:
            return self._unchanged(replay, f"no change, as the largest name, {top}, is not above {trigger}")
        weigher = Weigher(screener, "at the review's close", weights)
        weigher.review(rules.review, rules.weighting.limit)
        return self._decided(rules, screener.data, weigher, {}, set(weights), f"{top} is above {trigger}")

    def _unchanged(self, replay: Replay, why: str) -> Decided:
        occasion = self._occasion
        day = self._occasions.implementation_day(occasion, replay.state.first.holdings)
        fields = {"occasion": occasion.key, "kind": occasion.kind, "implementation": day}
        return WeightsDecided.model_validate(fields | {"date": occasion.weighting, "outcome": why}), None

    def _decided(
        self,
        rules: Rules,
        data: Candidates,
        weigher: Weigher,
        verdicts: dict[str, Verdict],
        members: set[str],
        cause: str | None = None,
        selection: SelectionMade | None = None,
    ) -> Decided:
        occasion, weights = self._occasion, weigher.weights()
        for name in weights:
            if gap := data.lacks(name, "price"):
                raise Undecidable(f"{name} cannot be bought: {gap}", "data")
        day = self._occasions.implementation_day(occasion, members | weights.keys())
        targets = self._targets(rules, data, weigher)
        if len(weights) < (least := rules.maintenance.minimum_count or 0):
            label = occasion.label().capitalize()
            weigher.warnings.append(f"{label} has fewer names than maintenance.minimum_count, {least}.")
            self.notes.append(f"{label} needs more names. " + self._cure("weights", data.day) + ".")
        moves = {"in": sorted(weights.keys() - members) if members else [], "out": sorted(members - weights.keys())}
        parts = [
            cause,
            counted(len(weights), "name"),
            *(f"{way}: {abridged(who)}" for way, who in moves.items() if who),
        ]
        decision = WeightsDecided(
            date=occasion.weighting,
            occasion=occasion.key,
            kind=occasion.kind,
            implementation=day,
            steps={name: tuple((rule, _stored(w)) for rule, w in steps) for name, steps in weigher.steps.items()},
            verdicts=dict(sorted((verdicts | weigher.dropped).items())),
            outcome="; ".join(filter(None, parts)),
            warnings=tuple(dict.fromkeys(weigher.warnings)),
            values=_new_values(data, weigher.steps, selection),
        )
        method: RebalanceMethod | None = "share_fixing" if occasion.kind == "review" else None
        return decision, CompositionSet(date=day, fixing_date=occasion.weighting, targets=targets, method=method)

    def _targets(self, rules: Rules, data: Candidates, weigher: Weigher) -> dict[str, Target]:
        weights, listed = weigher.weights(), given_list(self._judgements)
        if rules.weighting.cap_factors:
            unsized = [name for name in weights if not data.size(name)]
            if not unsized:
                targets = _shares_and_factors(data, weights)
                # The calculation carries fixed shares through later actions, but for those of the first basket.
                return _carried(data, targets, self._occasion.implementation) if self._occasion.key == BASE else targets
            gap = data.lacks(unsized[0], "free_float_value") or "its free-float value is zero"
            if not (self._occasion.kind == "review" or (listed and listed.weights)):
                raise Undecidable(f"weighting.cap_factors cannot be worked out for {unsized[0]}: {gap}", "data")
            weigher.warnings.append(
                f"In {self._occasion.label()}, {unsized[0]} can have no cap factor: {gap}. "
                "The index holds weights, and not shares outstanding, until the next weighting."
            )
        return {name: Target(weight=_stored(weight)) for name, weight in weights.items()}


def fault_of(error: CalculationError) -> str:
    """Why a decision cannot be taken, without the judgements that would let it be."""
    return error.fault + "." if isinstance(error, Undecidable) else error.problem


def _is_by_size(rules: Rules, data: Candidates) -> bool:
    by = rules.weighting.by
    columns = rules.vocabulary().expression(by).columns if rules.weighting.field() and data.is_computed(by) else (by,)
    return any(column in SIZE_FIELDS for column in columns)


def _new_values(data: Candidates, names: Iterable[str], selection: SelectionMade | None) -> dict[str, dict[str, str]]:
    """The computed values of the weighting, but for those that its selection has recorded already."""
    found = {}
    for name in names:
        known = selection.verdicts[name].values if selection and name in selection.verdicts else {}
        if new := {text: value for text, value in data.computed.shown(name).items() if known.get(text) != value}:
            found[name] = new
    return found


def _stored(number: Decimal) -> Decimal:
    return Decimal(trimmed(half_up(number, _STORED_DECIMALS)))


def _given_weights(given: Mapping[str, Decimal], names: list[str]) -> dict[str, Decimal]:
    if unweighted := [name for name in names if name not in given]:
        raise Undecidable(f"the given list has weights, and none for {abridged(unweighted)}", "weights")
    total = sum((given[name] for name in names), ZERO)
    return {name: given[name] / total for name in sorted(names)}


def _shares_and_factors(data: Candidates, weights: Mapping[str, Decimal]) -> dict[str, Target]:
    """cap factor = weight / uncapped weight, scaled so that the largest is 1."""
    ratios = {name: weight / data.size(name) for name, weight in weights.items()}
    largest, targets = max(ratios.values()), {}
    for name, ratio in ratios.items():
        shares = data.number(name, "shares_outstanding") or ZERO
        targets[name] = Target(
            shares=_stored(shares), free_float=data.free_float(name), cap_factor=_stored(ratio / largest)
        )
    return targets


def _carried(data: Candidates, targets: dict[str, Target], day: Date) -> dict[str, Target]:
    """Shares that are fixed on the candidates' day, as they are on a later one."""
    fixed = CompositionSet(date=day, fixing_date=data.day, targets=targets)
    shares = {name: FollowedCount(data.market, fixed, name, day).shares or ZERO for name in targets}
    return {name: target.model_copy(update={"shares": _stored(shares[name])}) for name, target in targets.items()}
