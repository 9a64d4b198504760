"""`import --members-only` leaves out what an index cannot need, and nothing that it can."""

from ledger.store.store import Store
from tests.ledger.store.databases import MARKET
from tests.story import closes

EVERYONE = "A 100, B 50, COMING 10, KID 5, GRANDKID 1, BUYER 50, CANDIDATE 7, HOME 3, STRANGER 9, ITSKID 2"
VENDOR = {
    "prices": closes(jan02=EVERYONE, jan03=EVERYONE, jan04=EVERYONE),
    "instruments": "instrument,domestic,name\nA,HOME,a\nSTRANGER,,s",
    "actions": """
        ex_date,instrument,type,shares,other
        2024-01-04,KID,spin_off,1,GRANDKID
        2024-01-03,A,spin_off,1,KID
        2024-01-04,B,merger,1,BUYER
        2024-01-03,STRANGER,spin_off,1,ITSKID
    """,
}


def names(story, kind):
    return {row["instrument"] for row in story.rows("facts", story.code, kind)}


def test_coming_members_candidates_children_and_buyers_are_kept(story):
    own = {
        "compositions": MARKET["compositions"] + "\n2024-06-03,COMING,1",
        "universe": "date,instrument,shares_outstanding\n2024-01-02,CANDIDATE,1000",
    }
    rules = '[actions]\noutside_buyer = "replace"'
    story.create(rules).create(rules, code='"WHOLE"').cli("import", "WHOLE", story.files(**own, **VENDOR))
    story.cli("import", "T", story.files(**own, **VENDOR), "--members-only")
    assert names(story, "prices") == {"A", "B", "COMING", "KID", "GRANDKID", "BUYER", "CANDIDATE", "HOME"}
    assert (names(story, "actions"), names(story, "instruments")) == ({"A", "B", "KID"}, {"A"})
    assert story.rows("levels", "T") == story.rows("levels", "WHOLE")
    with Store(story.db) as store:
        sources = {record.stamp.source for record in store.stream("T").records(2)}
    assert {each.name for each in sources if "members_only" in each.reading} == {f"{kind}.csv" for kind in VENDOR}


def test_the_same_file_again_adds_the_rows_of_a_new_member(story):
    prices = story.create().give(compositions=MARKET["compositions"]).files(prices=VENDOR["prices"])
    story.cli("import", "--all", prices, "--members-only")
    assert "Nothing new" in story.cli("import", "--all", prices, "--members-only").stdout
    story.give(compositions="date,instrument,weight\n2024-01-03,STRANGER,1")
    story.cli("import", "--all", prices, "--members-only")
    assert names(story, "prices") == {"A", "B", "STRANGER"}


def test_a_member_is_known_by_its_ticker_too(story):
    story.create().give(compositions=MARKET["compositions"], instruments="instrument,ticker\nA,AAA\nC,CCC")
    story.cli("import", "T", story.files(prices=closes(jan02="AAA 100, B 50, CCC 1")), "--members-only")
    assert names(story, "prices") == {"A", "B"}


def test_an_index_with_no_members_yet_is_refused(story):
    message = story.create().refusal("import", "T", story.files(prices=VENDOR["prices"]), "--members-only")
    assert "no members or candidates yet" in message
