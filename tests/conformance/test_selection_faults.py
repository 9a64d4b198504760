"""The reference cases of selection and of share changes under the bundled rulebooks."""

import tomllib

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def run(story, shared):
    """Runs a case, and gives what the run warned of."""

    def run(name, through):
        case = shared / "cases" / "faults" / "selection" / name
        bundled = tomllib.loads((case / "bundled.toml").read_text())
        story.code = bundled["rulebook"]
        story.cli("create", story.code, "--base-date", bundled["base_date"])
        story.cli("import", story.code, case)
        return story.cli("run", story.code, "--waive", "a reference case", "--through", through).stderr

    return run


def selected(story, day):
    return {row["instrument"] for row in story.rows("selection", story.code, "--on", day) if row["selected"] == "true"}


def test_a_spun_off_member_takes_the_fast_track(story, run):
    run("spin-off-fast-track", "2024-09-20")
    assert selected(story, "2024-09-20") & {"KID", "IPO", "EDGE", "LATE"} == {"KID", "IPO", "EDGE"}


def test_a_larger_share_class_replaces_the_member(story, run):
    run("second-share-class", "2024-09-20")
    assert selected(story, "2024-09-20") & {"B07", "R07"} == {"B07"}


def test_thin_and_suspended_names_are_out(story, run):
    run("thin-trading", "2024-08-29")
    assert selected(story, "2024-08-29") == {f"G{number:02}" for number in range(30)}


def test_limits_that_a_departure_breaks_are_a_warning(run):
    warnings = run("limits-after-departure", "2023-11-03")
    assert "omnichannel (10% cap) is at 10.319" in warnings  # 10 / (100 - 65 / 21), but for rounded shares
    assert "non-US (25% cap) is at 25.7985%" in warnings


def test_a_replacement_of_no_weight_is_a_warning(run):
    (warning,) = (line for line in run("worthless-replacement", "2024-04-11").splitlines() if "next to nothing" in line)
    assert "R27 replaces R18" in warning
    assert "indexledger import MVRTH FILE" in warning


def test_a_change_of_shares_erases_nothing_that_came_while_it_waited(story, run):
    run("share-changes", "2024-07-01")
    may, july = story.basket("2024-05-01"), story.basket("2024-07-01")
    assert (may["R12"], may["R15"], july["R10"]) == (355_717_822, 320_000_000, 300_000_000)
    assert story.basket("2024-06-24")["R16"] == 200_000_000
    assert story.basket("2024-04-15")["R18"] - story.basket("2024-04-12")["R18"] == 48_760_202


def test_a_buyer_that_took_its_targets_place_keeps_its_weight(story, run):
    run("buyer-share-change", "2024-05-01")
    assert float(story.basket("2024-05-01", column="weight")["BUY"]) == pytest.approx(0.0234, abs=0.0001)
