"""One declaration gives a command, a method and a route."""

import inspect
import json
import shutil
from datetime import date
from typing import Annotated

import pytest

from commands import Ledger
from commands.defaults import day_of
from commands.queries import parameters as p
from commands.queries.declaration import QUERIES, OpenLedger, Route, Subcommand, query
from commands.queries.parameters import Parameter
from ledger import Refused
from ledger.advice import Option
from ledger.store.store import Store
from projections.table import Table
from tests.commands.web.conftest import serving
from tests.promises.interface import FIXTURES
from tests.story import closes

Loud = Annotated[bool, Parameter("flag", "Write the name in capitals.")]


@pytest.fixture
def extended(story):
    """A ledger of the indices T and U, with two queries that the product does not have."""
    before = set(QUERIES)

    class Extended(Ledger):
        @query(
            columns="code,weekday",
            command=Subcommand("Ask", ["T --on 2024-01-03"]),
            route=Route("/indices/{index}/weekday"),
        )
        def weekday(door, index: p.Index, on: p.On, *, loud: Loud = False, known_at: p.KnownAt = None):
            """Name the day of the week."""
            facts, name = door.facts(index, known_at), day_of(on).strftime("%A")
            if day_of(on) < facts.base.base_date:
                raise Refused("Give " + Option("on", facts.base.base_date) + ".")
            row = facts.base.code, name.upper() if loud else name, "Try " + Option("loud", True)
            return Table(("code", "weekday", "hint"), [row], warnings=["See " + Option("last") + "."])

        @query(columns="code", command=Subcommand("Ask", [""]), route=Route("/codes"))
        def codes(door, index: p.Indices = None):
            """List some indices, by default all."""
            results = door.fleet([index] if isinstance(index, str) else index).each(door.store(), _code)
            door.settle(results)
            return Table(("code",), [(each.value,) for each in results if each.value])

    story.create().give(prices=closes(jan02="A 10"))
    ledger = Extended(story.db, actor="research")
    ledger.create(story.rulebook(), code="U")
    with serving(story.db) as client:
        yield ledger, client
    for name in set(QUERIES) - before:
        del QUERIES[name]


def _code(store, code):
    return store.stream(code).code


def test_a_new_query_is_reached_through_every_door_in_that_doors_terms(story, extended):
    ledger, client = extended
    row = {"code": "T", "weekday": "WEDNESDAY"}
    printed = story.cli("weekday", "T", "--on", "2024-01-03", "--loud", "--format", "json")
    assert (json.loads(printed.stdout), printed.stderr) == ([row | {"hint": "Try --loud"}], "Warning: See --to.\n")
    frame = ledger.weekday("T", date(2024, 1, 3), loud=True)
    assert frame.to_dict("records") == [row | {"hint": "Try loud=True"}]
    assert (frame.attrs["notes"], frame.attrs["warnings"]) == (["Warning: See `last`."], ["See `last`."])
    answer = client.get("/api/v1/indices/T/weekday?on=2024-01-03&loud=true").json()
    assert (answer["rows"], answer["warnings"]) == ([row | {"hint": "Try loud=true"}], ["See to."])

    assert "Give --on 2024-01-02." in story.refusal("weekday", "T", "--on", "2023-01-03")
    with pytest.raises(Refused) as refusal:
        ledger.weekday("T", "2023-01-03")
    assert (str(refusal.value), type(refusal.value.args[0])) == ('Give on="2024-01-02".', str)
    assert client.get("/api/v1/indices/T/weekday?on=2023-01-03").json() == {"error": "Give on=2024-01-02."}

    route = client.get("/openapi.json").json()["paths"]["/api/v1/indices/{index}/weekday"]
    for text in (story.cli("weekday", "--help").stdout, ledger.weekday.__doc__, json.dumps(route)):
        assert "Name the day of the week." in text and "Write the name in capitals." in text
    assert "Name the day of the week." in story.cli("--help").stdout


@pytest.mark.parametrize(("named", "expected"), [([], ["T", "U"]), (["U"], ["U"]), (["U", "T"], ["U", "T"])])
def test_a_query_may_be_of_several_indices_or_of_all(story, extended, named, expected):
    ledger, client = extended
    rows = [{"code": code} for code in expected]
    assert story.rows("codes", *named) == rows
    assert ledger.codes(named or None).to_dict("records") == rows
    assert client.get("/api/v1/codes", params={"index": named}).json()["rows"] == rows


def test_an_index_that_fails_is_never_left_out_in_silence(story, extended):
    ledger, client = extended
    assert "NONE: Error" in story.refusal("codes", "T", "NONE")
    with pytest.raises(Refused, match="NONE: "):
        ledger.codes(["T", "NONE"])
    assert client.get("/api/v1/codes?index=T&index=NONE").status_code == 422


def test_every_query_begins_with_the_columns_that_it_declares(tmp_path):
    given = {"index": "ACTS", "on": "2024-01-04", "instrument": "A", "kind": "prices", "version": 3}
    # These need a file, a notice or a proposal. The tests of `reconcile` and of the explorer check their columns.
    others = {"reconcile", "notice_levels", "notice_contributions", "proposal_values", "proposal_levels"}
    with Store(shutil.copy(FIXTURES / "format-1.db", tmp_path / "ledger.db")) as store:
        for name, each in QUERIES.items():
            needed = [one.name for one, _ in each.parameters if one.default is one.empty or one.name == "on"]
            if name not in others:
                table = each.answer(OpenLedger(store), {key: given[key] for key in needed if key in given})
                declared = each.columns.split(",") if each.columns else []
                assert (name, list(table.columns[: len(declared)])) == (name, declared)


def test_a_method_shows_its_signature_and_refuses_an_unknown_keyword():
    signature = inspect.signature(Ledger.levels)
    assert list(signature.parameters)[:4] == ["self", "index", "first", "last"]
    assert str(signature.parameters["published"]) == "published: bool = False"
    with pytest.raises(TypeError, match="knownat"):
        Ledger("none.db").levels("T", knownat=3)
