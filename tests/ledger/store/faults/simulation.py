"""A seeded life of one ledger, in which every answer is held against a replay without caches.

`python -m tests.ledger.store.faults.simulation FIRST_SEED SEEDS` lives many, on PostgreSQL too if the tests have it.
"""

import os
import random
import sys
from collections import Counter
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Engine, event

from commands.use_cases.amend import amend_rulebook
from commands.use_cases.approve import approve_change
from commands.use_cases.create import create_index
from commands.use_cases.import_ import import_readings
from commands.use_cases.restate import restate_levels
from commands.use_cases.run import run_index
from commands.use_cases.verify import verify_ledger
from commands.use_cases.void import void_facts
from ledger.errors import LedgerError, Refused
from ledger.records import Source
from ledger.store.store import Store
from ledger.streams import MemoryStream
from projections.calculation.errors import CalculationError
from projections.calculation.replay import Replay
from projections.corrections.file_facts import FileFacts
from projections.corrections.impact import Impact
from projections.facts.known import Facts
from projections.state_cache import resume, state_cache_of
from projections.views.adjustments import adjustments
from projections.views.composition import composition, pending_composition
from projections.views.levels import levels, published_levels
from tests.ledger.store.databases import own_schema
from tests.ledger.store.faults.invention import Market

DELIVERIES = {
    **{"next_days": 7, "price": 2, "rate": 1, "composition": 4, "action": 5, "moved_action": 3},
    **{"confirmed_dividend": 1, "holiday": 4, "description": 1, "tax_rate": 1},
}
DEEDS = {"void": 6, "approve": 5, "amend": 1, "run": 3, "restate": 2, "step_clock": 1, "delete_caches": 1}
"""How often each kind of step is taken."""


class Crash(BaseException):
    """Ends a command as a kill would: nothing catches it, and its connection is dropped."""


class Simulation:
    def __init__(self, seed, folder, db=None):
        self.seed, self.folder, self.db = seed, Path(folder), db or Path(folder) / "ledger.db"
        self.chance = random.Random(seed)
        self.market = Market(self.chance)
        self.now = datetime(2100, 1, 1, tzinfo=UTC)
        self.records, self.ends, self.answers, self.diary = [], [], [], []
        self.reached = Counter()
        """How often each kind of step had an effect, to show that the simulation does not idle."""

    def live(self, steps):
        try:
            create_index(self.db, self._rulebook(), "ops")
            with Store(self.db, write=True, clock=lambda: self.now) as self.store:
                self.stream = self.store.stream("T")
                self._import(self.market.beginning())
                self._catch_up()
                for _ in range(steps):
                    self._step()
            findings = [finding for each in verify_ledger(self.db) for finding in each.findings]
            assert not findings, findings
        except Exception as error:
            error.add_note("\n".join([*self.diary[-12:], f"Repeat it with: make soak SEED={self.seed} SEEDS=1"]))
            raise
        return self.reached

    def _step(self):
        kinds = DELIVERIES | DEEDS
        (kind,) = self.chance.choices(list(kinds), list(kinds.values()))
        self.now += timedelta(minutes=1)
        if kind in DELIVERIES:
            delivery = getattr(self.market, kind)()
            self._carry_out(kind, lambda: self._import(delivery))
        else:
            self._carry_out(kind, getattr(self, f"_{kind}")())
        if not self._check_checkpoints(self.ends[-1]):
            # The index cannot be calculated now. Withdrawing the cause keeps the simulation going.
            self._carry_out(
                "mend", lambda: void_facts(self.store, "T", self.ends[-1], "ops", "wrong", whole_command=True)
            )
            self._carry_out("approve", self._approve())
        self._check_an_answer()

    def _carry_out(self, kind, command):
        before = len(self.records)
        with suppress(Refused, CalculationError):
            if self.chance.random() < 0.15 and self._crashes(command):
                self.reached["crash"] += 1
                self._catch_up()
            command()
        self._catch_up()
        self.reached[kind] += len(self.records) > before or kind in ("step_clock", "delete_caches")
        self.diary += [f"{each.version} {each.topic} {each.event.date}" for each in self.records[before:]]

    def _crashes(self, command):
        """Stops a command at one of its writes or commits, if it gets that far."""
        left = [self.chance.randint(1, 7)]

        def count_down(_connection, _cursor=None, statement="COMMIT", *_):
            left[0] -= statement.startswith(("INSERT", "DELETE", "COMMIT"))
            if left[0] == 0:
                left[0] = -1
                raise Crash

        with ExitStack() as stack:
            for moment in ("before_cursor_execute", "commit"):
                event.listen(Engine, moment, count_down)
                stack.callback(event.remove, Engine, moment, count_down)
            with suppress(Crash):
                command()
        return left[0] < 0

    def _catch_up(self):
        if new := list(self.stream.records(len(self.records) + 1)):
            assert new[-1].stamp.command_end == new[-1].version, "half a command was recorded"
            assert not self.records or new[0].stamp.recorded_at > self.records[-1].stamp.recorded_at
            self.records += new
            self.ends += sorted({record.stamp.command_end for record in new})

    def _import(self, delivery):
        readings = [
            FileFacts(Source(name=kind, sha256=sha256(repr(events).encode()).hexdigest()), kind, events, {}, 1, [], [])
            for kind, events in delivery.items()
        ]
        import_readings(self.store, "T", readings, "ops", "a correction")

    def _rulebook(self):
        (path := self.folder / "rulebook.toml").write_text(self.market.rulebook())
        return path

    def _void(self):
        later = [each for each in self.records[self.ends[0] + 7 :] if each.event.voidable][-12:] or self.records[-1:]
        record = self.chance.choice(
            [each for each in later if "action" in each.topic or self.chance.random() < 0.5] or later
        )
        how = self.chance.choice(
            [{}, {}, {"whole_command": True}, {"instrument": min(record.event.mentions(), default="A")}]
        )
        if record.version <= self.ends[0] + 7:
            return lambda: None
        return lambda: void_facts(self.store, "T", record.version, "ops", "wrong", **how)

    def _approve(self):
        waiting = Facts.at(self.stream).standing.open_proposals
        chosen = self.chance.sample(waiting, min(len(waiting), 2))
        return lambda: [approve_change(self.store, "T", version, "compliance") for version, _ in chosen]

    def _amend(self):
        rulebook, day = self._rulebook(), self.market.day()
        return lambda: amend_rulebook(self.store, "T", rulebook, day, "ops", "a consultation")

    def _run(self):
        return lambda: run_index(self.store, "T", "ops", waive="the data is invented")

    def _restate(self):
        def restate():
            if (
                restate_levels(self.store, "T", "ops", "corrections").proposal is None
                and not self.market.wants_approval
            ):
                facts = Facts.at(self.stream)
                plain = levels(self._plain(facts.version), last=facts.published_through())
                assert [row[:3] for row in published_levels(facts).rows] == [row[:3] for row in plain.rows]

        return restate

    def _step_clock(self):
        self.now += timedelta(days=self.chance.choice([-400, -1, 30]))
        return lambda: None

    def _delete_caches(self):
        return self.stream.cache.clear

    def _plain(self, version):
        """The facts of a ledger that ends at a version, held in memory: it has no cache, and no later event."""
        return Facts(MemoryStream("T", self.records[:version]), version)

    def _check_checkpoints(self, version):
        """Whatever checkpoint is taken to be right for a version is so. False if that cannot be calculated."""
        facts, plain = Facts(self.stream, version), self._plain(version)
        states, last = {}, plain.last_day()
        with suppress(CalculationError):
            replay = Replay(plain, plain=True)
            for day in replay.days(last or replay.day):
                states[day] = replay.state.copy()
        checkpoints = state_cache_of(facts)
        keys = checkpoints.keys()
        days = sorted({day for day, _ in keys if last and day <= last})
        for day in {*days[-1:], *self.chance.sample(days, min(len(days), 2))}:
            if state := checkpoints.latest(facts, day):
                assert state == states.get(state.day), f"the checkpoint of {state.day} is wrong at version {version}"
                self.reached["checkpoint of another version"] += (state.day, version) not in keys
        if last in states:
            assert resume(facts, last, checkpoints).advance_to(last).state == states[last]
        return last in states

    def _check_an_answer(self):
        """A random query at a random known-at point, and one that was asked before."""
        version = self.chance.choice([self.ends[-1], self.chance.choice(self.ends[-8:]), self.chance.choice(self.ends)])
        stamp = self.records[version - 1].stamp
        known_at = self.chance.choice([version, stamp.command, stamp.recorded_at])
        first, last = sorted([self.market.day(0), self.market.day(0)])
        at = self.chance.choice(["close", "open"])
        ask = self.chance.choice(
            [
                lambda facts: levels(facts, first, last, None, state_cache_of(facts)),
                lambda facts: levels(facts, first, None, None, state_cache_of(facts)),
                lambda facts: composition(facts, last, at, None, state_cache_of(facts)),
                lambda facts: pending_composition(facts, last, at, None, state_cache_of(facts)),
                lambda facts: adjustments(facts, first, last, None, None, state_cache_of(facts)),
                lambda facts: Impact(facts, use_cache=state_cache_of(facts) is not None).levels(),
            ]
        )
        self.answers.append((ask, known_at, _answer(ask, self._plain(version))))
        for ask, known_at, expected in (self.answers[-1], self.chance.choice(self.answers)):
            assert _answer(ask, Facts.at(self.stream, known_at)) == expected, f"an answer differs at {known_at}"
        self.reached["answer"] += bool(self.answers[-1][2]) and not isinstance(self.answers[-1][2], str)


def _answer(ask, facts):
    try:
        return ask(facts).rows
    except LedgerError as error:
        return type(error).__name__


def soak(first, count, steps=120):
    reached, server = Counter(), os.environ.get("INDEXLEDGER_TEST_POSTGRES")
    for seed in range(first, first + count):
        with TemporaryDirectory() as folder, ExitStack() as stack:
            db = stack.enter_context(own_schema(server)) if server and seed % 4 == 0 else None
            reached += Simulation(seed, folder, db).live(steps)
        print(f"Seed {seed}: {steps} steps, and every answer was right.", flush=True)
    print(", ".join(f"{kind} {times:,}" for kind, times in reached.most_common()))


if __name__ == "__main__":
    soak(*map(int, sys.argv[1:]))
