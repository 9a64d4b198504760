import threading
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from commands.web.server import Server
from tests.story import Story, closes

# A name, a reason and an actor that would do harm if they were ever taken for markup, a formula or a header.
ODD = "<img src=x onerror=alert(1)>/é"
ODD_REASON = '=1+1 </script><script>alert("x")</script>'
ODD_ACTOR = "<b>eve</b>"


@contextmanager
def serving(db, token=None, names=(), verify=True, **options):
    """A client of a real server on a free port of loopback."""
    with Server(str(db), "127.0.0.1", 0, token, names, **options) as server:
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            with httpx.Client(base_url=server.url, trust_env=False, timeout=60, verify=verify) as client:
                yield client
        finally:
            server.stop()
            thread.join()


@pytest.fixture
def serve():
    with ExitStack() as servers:
        yield lambda *args, **options: servers.enter_context(serving(*args, **options))


def eventful(story):
    """An invented index of 5 A and 10 B a point, with all that an explorer has to show.

    It is published at 1000, 1050, 1150, 1200 and 1250, and B gives way to ODD at the last of these closes. The closes
    of 3 January are corrected one by one, and that day is restated at 1075. A correction of 4 January is not restated,
    another waits for approval, and the closes of 9 January, with a split of A, are not published.
    """
    story.create("[corrections]\napproval = true", variants="PR GTR", live_date="2024-01-04")
    story.give(
        instruments=f"instrument,name,country\nA,Aspen,US\nB,Beech,DE\n{ODD},{ODD},US",
        prices=closes(jan02="A 100, B 50", jan03="A 110, B 50", jan04="A 110, B 60", jan05="A 120, B 60")
        + f"\n2024-01-08,A,120\n2024-01-08,B,65\n2024-01-08,{ODD},10",
        compositions="date,instrument,weight\n2024-01-02,A,0.5\n2024-01-02,B,0.5\n"
        f"2024-01-08,A,0.5\n2024-01-08,{ODD},0.5",
    ).cli("run", "T", "--waive", "an invented market")
    story.published = story.version()

    def approved():
        proposal = story.rows("proposals", "T")[-1]["version"]
        story.cli("approve", "T", proposal, actor="compliance")

    story.give(prices=closes(jan03="A 113"), reason="a late trade", actor="ann")
    approved()
    story.give(prices=closes(jan03="B 51"), reason=ODD_REASON, actor=ODD_ACTOR)
    approved()
    story.cli("restate", "T", "--reason", "two wrong closes", actor="ann")
    approved()
    story.notice = int(story.rows("log", "T", "--type", "notice_issued")[0]["version"])
    story.give(prices=closes(jan04="A 111"), reason="found later")
    approved()
    story.give(prices=closes(jan05="A 121"), reason="not yet agreed")
    return story.give(
        prices=f"date,instrument,close\n2024-01-09,A,63\n2024-01-09,{ODD},1000",
        actions=f"ex_date,instrument,type,shares\n2024-01-09,A,split,2\n2024-01-09,{ODD},split,2",
    )


@pytest.fixture(scope="session")
def busy(tmp_path_factory):
    """The eventful ledger and its `client`. No test may change it."""
    story = eventful(Story(tmp_path_factory.mktemp("eventful")))
    with serving(story.db) as story.client:
        yield story


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's ledger and its `client`. No test may change it."""
    folder = tmp_path_factory.mktemp("demo")
    story = Story(folder, folder / "demo" / "indexledger.db")
    story.cli("demo", folder / "demo")
    story.code = "DEMO"
    with serving(story.db) as story.client:
        yield story
