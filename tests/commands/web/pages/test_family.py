"""The drawing of a family, and the way of a restatement through it."""

import re

from commands.web.family_tree import HEIGHT, WIDTH, family_tree
from projections.family import Family
from tests.child_story import APPROVAL, EQUAL, child, family, logged
from tests.commands.web.test_pages import link_named, links, words
from tests.story import closes


def boxes(response):
    found = re.findall(r'data-index="(\w+)"[^>]*>(.*?)</div>', response.text, re.DOTALL)
    return {code: " ".join(re.sub(r"<[^>]+>", " ", inside).split()) for code, inside in found}


def stages(response):
    return dict(re.findall(r'data-index="(\w+)".*?data-is="([^"]+)"', response.text, re.DOTALL))


def three_generations(story, above=""):
    """D doubles the child T. The child LATE has not run, and ALONE has no family."""
    doubled = '[[underlying]]\nindex = "T"\n[leveraged]\nfactor = 2'
    family(story, above).create(doubled, code='"D"', formula="leveraged").cli("run", "D")
    child(story, EQUAL, code='"LATE"').create(code='"ALONE"')
    story.cli("import", "P", story.files(prices=closes(jan03="A 105")), "--reason", "a <b>wrong</b> close")
    return story


def test_no_box_covers_another_and_each_stands_right_of_its_sources():
    sources = {"P": [], "Q": [], "A": ["P"], "B": ["P"], "AA": ["A"], "MIX": ["Q", "AA", "B"], "BB": ["B"]}
    tree = family_tree(Family(sources), list(sources))
    for code, (x, y) in tree.corners.items():
        assert all(tree.corners[each][0] + WIDTH < x for each in sources[code])
        assert sum(abs(x - a) < WIDTH and abs(y - b) < HEIGHT for a, b in tree.corners.values()) == 1
        assert x + WIDTH <= tree.width and y + HEIGHT <= tree.height
    assert len(tree.edges) == 7


def test_a_family_is_drawn_on_any_day_and_as_known_at_any_moment(story, serve):
    client = serve(three_generations(story).db)
    drawn = boxes(client.get(link_named(client.get("/indices/T"), "its family")))
    assert drawn.keys() == {"P", "T", "D", "LATE"}
    assert "It follows T." in drawn["D"] and "1155.00 PR, 2024-01-04" in drawn["T"].replace(",155", "155")
    assert "2024-01-03" in boxes(client.get("/families?on=2024-01-03"))["T"]
    moment = story.rows("log", "T")[-1]["recorded_at"]
    assert boxes(client.get("/families", params={"known_at": moment})).keys() == {"P", "T"}
    assert "follows no index" in words(client.get("/families?index=alone"))
    assert client.get("/families?index=NONE").status_code == 404


def test_a_restatement_is_followed_step_by_step_and_back_from_its_end(story, serve):
    client = serve(three_generations(story).db)
    story.cli("run", "P")
    story.cli("restate", "P", "--reason", "the vendor erred")
    notice = client.get(f"/indices/P/notices/{logged(story, 'P', 'notice_issued')[0]['version']}")
    address = link_named(notice, "Follow it through the family")
    assert stages(client.get(address)) == {"P": "restated"} | dict.fromkeys(["T", "D", "LATE"], "not yet taken")
    for code in ("T", "LATE"):
        story.cli("run", code)
    assert stages(client.get(address)) == {
        "P": "restated",
        "T": "not yet restated",
        "D": "not yet taken",
        "LATE": "not moved",
    }
    story.cli("restate", "--all", "--reason", "it follows")
    page = client.get(f"/indices/D/notices/{logged(story, 'D', 'notice_issued')[0]['version']}/cascade")
    assert stages(page) == dict.fromkeys("PTD", "restated") | {"LATE": "not moved"}
    assert "A 105 in place of 110" in words(page) and "<b>" not in page.text
    assert "1 day, -238.1" in boxes(page)["T"].replace("\N{MINUS SIGN}", "-")  # 1025 / 1050 - 1
    assert all(client.get(url).status_code == 200 for url in links(page) if re.search(r"/(notices|log)/\d+$", url))


def test_a_cascade_that_waits_for_one_approval_is_followed_too(story, serve):
    client = serve(three_generations(story, APPROVAL).db)
    story.cli("restate", "P", "T", "D", "--batch", story.rows("proposals", "P")[0]["batch"], "--reason", "an error")
    address = f"/indices/D/notices/{logged(story, 'D', 'notice_issued')[0]['version']}/cascade"
    assert stages(client.get(address)) == dict.fromkeys("PTD", "waiting") | {"LATE": "not yet taken"}
    story.cli("approve", "--batch", story.rows("proposals", "P")[0]["batch"], actor="second")
    assert stages(client.get(address)) == dict.fromkeys("PTD", "restated") | {"LATE": "not yet taken"}
