"""What every corporate action has, and what a new type of action must state."""

from decimal import Decimal
from typing import Any, ClassVar, Literal, get_args, get_type_hints

from ledger.events.base import EVENT_TYPES, Event
from ledger.events.effects import Cash, ChildShares, Effect, Exit, Relisting, SanctionExit, ShareCount, Takeover, Turn
from ledger.values import Date

ACTION_TYPES: dict[str, type["Action"]] = {}
"""Event classes by the `type` that an actions file gives them. Read it when it is needed, since it can grow."""

Reinvestment = Literal[
    "proportional",
    "uniform",
    "member",
    "stock_terms",
    "cash_and_stock_proportional",
    "cash_and_stock_reinvest",
]

_ABOVE_ZERO = ("shares", "per")
_NOT_NEGATIVE = ("amount", "price", "dividend_disadvantage", "conduit_income", "imputation_credit")
_FRACTIONS = ("tax_rate", "franking", "free_float")
_NEEDED_TERMS: dict[object, set[str]] = {
    Cash: {"amount"},
    ChildShares: {"other"},
    Takeover: {"other", "amount", "shares", "reinvest"},
    Exit: {"price", "reinvest"},
    SanctionExit: {"price", "reinvest"},
    Relisting: {"reinvest"},
    ShareCount: {"shares"},
}
"""The fields by which an action with such an effect is found, and its terms are checked."""
_SAMPLES: dict[object, object] = {Decimal: Decimal(1), Date: Date(2000, 1, 1), str: "A", int: 1, bool: False}


class Action(Event):
    """A subclass with a `type` or a `topic` is a type of action. One with neither is a family of types."""

    type: ClassVar[str]
    turn: ClassVar[Turn]
    effects: ClassVar[frozenset[object]]
    """The classes that `effect` is annotated to return."""

    instrument: str
    id: str | None = None
    sequence: int | None = None
    announcement_date: Date | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        if vars(cls).keys() & {"type", "topic"} or hasattr(cls, "type"):
            _check_statements(cls)
        super().__init_subclass__(**kwargs)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """The fields are known only now, when the topic is registered already."""
        super().__pydantic_init_subclass__(**kwargs)
        if "type" in vars(cls):
            del EVENT_TYPES[cls.topic]
            _check_sample(cls)
            EVENT_TYPES[cls.topic] = ACTION_TYPES[cls.type] = cls

    def effect(self) -> Effect:
        """What a holder gets."""
        raise NotImplementedError

    def regular_dividend(self) -> Cash | None:
        """The effect, if the action is a dividend of the kind that recurs from year to year."""
        effect = self.effect()
        return effect if self.turn is Turn.DIVIDEND and isinstance(effect, Cash) else None

    def key(self) -> tuple[str, ...]:
        """What distinguishes the action from the others of its ex-date."""
        return (self.id,) if self.id else (self.instrument, self.type, self.__dict__.get("other") or "")

    def label(self) -> str:
        return f"the {self.type.replace('_', ' ')} of {self.instrument} on {self.date}"

    def mentions(self) -> tuple[str, ...]:
        other = self.__dict__.get("other")
        return (self.instrument, other) if other else (self.instrument,)

    def summary(self) -> str:
        return super().summary().removeprefix("instrument ")

    def problems(self) -> list[str]:
        found = []
        for name, value in self.__dict__.items():
            if value is None:
                continue
            if name in _ABOVE_ZERO and value <= 0:
                found.append(f"{name} {value:f} must be above zero.")
            elif name in _NOT_NEGATIVE and value < 0:
                found.append(f"{name} {value:f} must not be negative.")
            elif name in _FRACTIONS and not 0 <= value <= 1:
                found.append(f"{name} {value:f} is not between 0 and 1. Write 30% as 0.3 or 30%.")
            elif name == "free_float" and not value:
                found.append("free_float must be above zero. To remove a member, record a delisting.")
            elif name == "tax_kind" and value == "company":
                found.append('tax_kind "company" is no withholding tax. Give the imputation_credit instead.')
            elif name == "other" and value == self.instrument:
                found.append(f'other "{value}" is the instrument itself. Name the other company.')
        if not (found := found or self.contradictions()):
            _check_effect(self)
        return found

    def contradictions(self) -> list[str]:
        """Terms that are each possible, but not together."""
        return []


class Departure(Action):
    """An action that takes its instrument out of the index.

    `reinvest` says where its weight in a pending composition goes, and `reinvest_in` names the member for it.
    """

    reinvest: Reinvestment | None = None
    reinvest_in: str | None = None

    def contradictions(self) -> list[str]:
        needs_member = self.reinvest in ("member", "cash_and_stock_reinvest")
        if needs_member and self.reinvest_in in (None, self.instrument):
            return [f'reinvest "{self.reinvest}" needs another member. Name it in reinvest_in.']
        if self.reinvest_in and not needs_member:
            return ['reinvest_in needs reinvest to be "member" or "cash_and_stock_reinvest".']
        return []


def types_with(*effects: type) -> list[type[Action]]:
    """The types of action that can have one of these effects, so that a reader need not decode the others."""
    return [kind for kind in ACTION_TYPES.values() if not kind.effects.isdisjoint(effects)]


def _check_statements(kind: type[Action]) -> None:
    """A type may take its turn and effect from a family such as `Removal`, but never from another type."""
    for name in ("type", "topic", "turn", "effect"):
        owner = next((each for each in kind.__mro__ if name in vars(each)), Action)
        if owner is Action or (owner is not kind and "type" in vars(owner)):
            raise TypeError(f"{kind.__name__} does not state its `{name}`.")
    if kind.type in ACTION_TYPES or kind.topic in EVENT_TYPES:
        raise TypeError(f"{kind.__name__} needs a `type` and a `topic` that no other event has.")
    if not isinstance(kind.turn, Turn):
        raise TypeError(f"The `turn` of {kind.__name__} must be a Turn.")
    stated = get_type_hints(kind.effect).get("return")
    kind.effects = frozenset(get_args(stated) or [stated])
    if not kind.effects <= set(get_args(Effect)):
        raise TypeError(f"The `effect` of {kind.__name__} must be annotated with the effects that it can return.")


def _check_sample(kind: type[Action]) -> None:
    """Asks an invented action for its effect, which fails if that leaves a field out."""
    fields = kind.model_fields
    if missing := {term for effect in kind.effects for term in _NEEDED_TERMS.get(effect, ())} - fields.keys():
        raise TypeError(f"The effect of {kind.__name__} needs the fields {', '.join(sorted(missing))}.")
    sample: dict[str, Any] = {
        name: _SAMPLES.get(field.annotation, next(iter(get_args(field.annotation)), None))
        for name, field in fields.items()
        if field.is_required()
    }
    _check_effect(kind.model_construct(**sample))


def _check_effect(action: Action) -> None:
    if type(effect := action.effect()) not in action.effects:
        raise TypeError(f"The `effect` of {type(action).__name__} returns {effect!r}, against its annotation.")
