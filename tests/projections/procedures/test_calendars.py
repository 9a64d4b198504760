"""Calendars that end, are extended, and differ from a newer library. The library here is invented."""

from datetime import date

import pytest

from commands import Ledger
from ledger.events.reference import CalendarRecorded
from projections.procedures import calendars

ONE_NAME = "date,instrument,weight\n2024-12-23,A,1"
HOLIDAYS = "date,exchange,status\n2025-01-01,XSHG,closed\n2025-10-01,XSHG,closed"
DECEMBER = [f"2024-12-{day}" for day in (23, 24, 25, 26, 27, 30, 31)]


@pytest.fixture
def install(monkeypatch):
    def install(release, through, *closed):
        def calendar_event(exchange, first, last):
            last, origin = min(last, date.fromisoformat(through)), f"exchange_calendars {release}, {exchange}"
            days = tuple(day for day in map(date.fromisoformat, closed) if first <= day <= last)
            event = CalendarRecorded(date=first, through=last, exchange=exchange, closed=days, origin=origin)
            return event if first <= last else None

        monkeypatch.setattr(calendars, "calendar_event", calendar_event)
        monkeypatch.setattr(calendars, "is_known", lambda exchange: True)
        monkeypatch.setattr(calendars, "_library", lambda: f"exchange_calendars {release}")

    install(1, "2024-12-31")
    return install


def prices(*days):
    return "\n".join(["date,instrument,close", *(f"{day},A,{100 + int(day[-2:]) % 7}" for day in days)])


def shanghai(story, tables="", calendar='"XSHG"', **kinds):
    story.create(tables, calendar=calendar, base_date="2024-12-23")
    return story.give(compositions=ONE_NAME, prices=prices(*DECEMBER), **kinds)


def known_through(story):
    return story.rows("calendars", "T")[0]["known_through"]


def test_the_end_is_announced_and_a_years_holidays_move_it(story, install):
    warning = "The calendar of XSHG ends on 2024-12-31"
    assert warning in shanghai(story).result.stderr
    assert warning in story.cli("run", "T").stderr and warning in story.cli("calendars", "T").stderr
    story.give(prices=prices("2025-01-02"))
    assert "is known through 2024-12-31, and 2025-01-01 is needed" in story.refusal("run", "T")
    assert "through 2025-12-31" in story.give(holidays=HOLIDAYS).result.stderr
    version = story.version()
    assert "calendar" not in story.cli("run", "T").stderr
    assert list(story.levels("--published"))[-2:] == ["2024-12-31", "2025-01-02"]
    story.cli("void", "T", version, "--command", "--reason", "the list of another exchange")
    assert known_through(story) == "2024-12-31"


@pytest.mark.parametrize(
    ("days", "through"), [("01-01", "2024-12-31"), ("10-01 10-02", "2024-12-31"), ("01-01 02-03", "2025-02-03")]
)
def test_a_part_of_the_holidays_does_not_stand_for_the_year(story, install, days, through):
    rows = "".join(f"\n2025-{day},XSHG,closed" for day in days.split())
    assert known_through(shanghai(story, holidays="date,exchange,status" + rows)) == through


def test_holidays_are_laid_over_a_year_that_the_library_knows(story, install):
    shanghai(story)
    install(2, "2025-12-31", "2025-01-02")
    story.give(holidays=HOLIDAYS, prices=prices("2025-01-03")).cli("run", "T")
    assert list(story.levels())[-2:] == ["2024-12-31", "2025-01-03"]


def test_no_decision_is_taken_on_unknown_days(story, install):
    rules = '[schedule.reconstitution]\nimplementation = "3rd session"\nselection = "5 sessions before implementation"'
    assert "cannot be decided" in shanghai(story, rules).refusal("run", "T")
    story.give(holidays=HOLIDAYS).cli("run", "T")
    story.give(holidays="date,exchange,status\n2025-01-02,XSHG,closed")
    january = story.rows("schedule", "T", "--from", "2025-01-01", "--to", "2025-01-10")[0]
    assert (january["selection"], january["implementation"]) == ("2024-12-27", "2025-01-06")


def test_the_end_of_a_members_calendar_blocks_publication(story, install):
    shanghai(story, calendar='"weekdays"', instruments="instrument,exchange\nA,XSHG").give(prices=prices("2025-01-02"))
    assert "2025-01-01 unknown_session" in story.cli("run", "T", status=1).stderr
    story.give(holidays=HOLIDAYS).cli("run", "T")


def test_a_newer_library_is_reported_and_applies_only_once_it_is_adopted(story, install):
    install(1, "2025-12-31", "2025-01-02")
    shanghai(story).cli("run", "T")
    install(2, "2025-12-31", "2024-12-25", "2025-01-01")
    assert "2025-01-01 is closed, not open, 2025-01-02 is open, not closed" in story.cli("run", "T").stderr
    assert [row["date"] for row in story.rows("calendars", "T")] == ["2024-12-25", "2025-01-01", "2025-01-02"]
    before = story.give(prices=prices("2025-01-02")).version()
    assert "no calendar XNYS" in story.refusal("adopt", "T", "XNYS", "--reason", "announced")
    story.cli("adopt", "T", "--reason", "announced")
    assert list(story.levels()) == [*DECEMBER, "2025-01-02"]
    assert list(story.levels("--known-at", before)) == [*DECEMBER, "2025-01-01"]
    assert "differs" not in story.cli("run", "T").stderr
    assert "Published days" in Ledger(story.db).adopt("T", reason="announced", first="2024-12-24").warnings[0]
    assert "2024-12-25" not in story.levels() and "2024-12-25" in story.levels("--published")
    story.cli("verify", "T")


def test_an_adoption_waits_for_approval(story, install):
    shanghai(story, "[corrections]\napproval = true")
    install(2, "2024-12-31", "2024-12-25")
    proposal = Ledger(story.db, actor="ops").adopt("T", reason="announced").proposal
    assert "2024-12-25" in story.levels()
    story.cli("approve", "T", proposal, actor="second")
    assert "2024-12-25" not in story.levels()


def test_a_mistyped_year_records_no_calendar(story, install):
    install(1, "2099-12-31")
    assert "If its year is mistyped" in shanghai(story).give(prices=prices("2062-12-22")).result.stderr
    assert known_through(story) == "2025-12-31"
