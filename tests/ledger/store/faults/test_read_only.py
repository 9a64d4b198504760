"""A ledger that may be read and not written: queries work, and leave nothing behind."""

import ctypes
import os

import pytest

from ledger.errors import StoreError
from ledger.store.store import Store
from tests.ledger.store.databases import LEVELS, MARKET
from tests.ledger.store.processes import Fork
from tests.story import Story


def without_privilege(function):
    """Root may write whatever a file's mode says, so its child gives up its capabilities first."""

    def child():
        if os.geteuid() == 0:
            version_3, this_process, no_capabilities = 0x20080522, 0, (ctypes.c_uint32 * 6)()
            assert ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(version_3, this_process), no_capabilities) == 0
        return function()

    return Fork(child).result()


@pytest.fixture
def archive(tmp_path):
    (folder := tmp_path / "archive").mkdir()
    yield Story(tmp_path, folder / "ledger.db").create().give(**MARKET), folder
    folder.chmod(0o755)


@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o755), (0o444, 0o555), (0o644, 0o555)])
def test_a_read_only_ledger_answers_and_refuses_to_record(archive, file_mode, folder_mode):
    story, folder = archive
    (folder / "ledger.db").chmod(file_mode)
    folder.chmod(folder_mode)
    levels, _, message = without_privilege(
        lambda: (story.levels(), story.cli("verify").stdout, story.refusal("run", "T"))
    )
    assert levels == LEVELS and "read-only" in message
    assert [path.name for path in folder.iterdir()] == ["ledger.db"]

    (folder / "ledger.db").chmod(0o644)
    folder.chmod(0o755)
    assert without_privilege(lambda: story.cli("run", "T").exit_code) == 0
    assert story.levels("--published") == LEVELS


def test_a_reader_without_locks_notices_a_writer(archive):
    story, folder = archive
    folder.chmod(0o555)

    def read_across_a_write():
        with Store(story.db) as store:
            stream = store.stream("T")
            folder.chmod(0o755)
            story.cli("run", "T")
            with pytest.raises(StoreError, match="written to while it was being read"):
                stream.head()
        return True

    assert without_privilege(read_across_a_write)


def test_a_file_that_is_no_ledger_is_left_as_it_is(story):
    story.db = str(notes := story.write("notes.txt", "not a database, and long enough to be looked at"))
    before = notes.read_bytes()
    assert "not a ledger" in story.refusal("create", story.rulebook())
    assert notes.read_bytes() == before
