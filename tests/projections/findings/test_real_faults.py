"""Findings on real vendor data: the faults are found, and clean years pass."""

import pytest

from tests.conformance.test_cases import load
from tests.projections.findings.markets import found, published

pytestmark = pytest.mark.slow


def days_of(story, path, kind):
    story.create(base_date="2021-01-04").cli("import", "T", path, "--kind", "prices", "--instrument", "X")
    return [day for day, finding, _ in found(story) if finding == kind]


@pytest.mark.parametrize(
    ("name", "kind", "days"),
    [
        ("AET-L-1d-100x-error", "hundredfold", ["2022-05-09", "2022-05-20"]),
        ("AET-L-1d-100x-error-fixed", "hundredfold", []),
        ("SSW-JO-1d-100x-error", "hundredfold", ["2023-06-01"]),
        ("SSW-JO-1d-100x-error-fixed", "hundredfold", []),
        ("4063-T-1d-bad-stock-split", "jump", ["2023-03-29"]),
        ("4063-T-1d-bad-stock-split-fixed", "jump", []),
    ],
)
def test_real_faults_are_named_and_their_repairs_are_not(story, shared, name, kind, days):
    assert days_of(story, shared / "data" / "faulty" / f"{name}.csv", kind) == days


@pytest.mark.parametrize(("name", "day"), [("CNE-L", "2023-05-09"), ("SPM-MI", "2022-06-20")])
def test_wrongly_applied_splits_show_as_jumps_among_real_ones(story, shared, name, day):
    assert day in days_of(story, shared / "data" / "faulty" / f"{name}-1d-bad-stock-split.csv", "jump")


@pytest.mark.parametrize(("name", "days"), [("dow-2014-2018", 1070), ("dow-2021-2024", 929)])
def test_no_day_of_the_dow_is_held(story, shared, name, days):
    load(story, shared / "cases" / "real" / name)
    story.cli("run", story.code)
    assert len(published(story)) == days
