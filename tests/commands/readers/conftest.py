import pytest

from commands.readers.files import read_all
from commands.readers.options import ReadOptions
from commands.wording import for_command_line
from ledger.advice import worded
from ledger.errors import Refused


class Files:
    """Writes an invented file, and reads it."""

    def __init__(self, folder):
        self.folder = folder

    def read(self, content, name="download.csv", **options):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_all([path], ReadOptions(**options))[0]

    def closes(self, content, name="download.csv", **options):
        """`date instrument close` for each close."""
        events = self.read(content, name, **{"kind": "prices"} | options).events
        return [f"{e.date} {n} {q.close.normalize():f}" for e in events for n, q in e.quotes().items()]

    def refusal(self, content, name="download.csv", **options):
        with pytest.raises(Refused) as refused:
            self.read(content, name, **options)
        return worded(refused.value.message, for_command_line)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.fixture(params=["row by row", "in bulk"])
def either_way(request, monkeypatch):
    """Runs a test again with its small files read as large ones are."""
    if request.param == "in bulk":
        monkeypatch.setattr("commands.readers.formats.detection._LARGE", 0)
        monkeypatch.setattr("commands.readers.formats.frames._LARGE_CELLS", 0)
        monkeypatch.setattr("commands.readers.formats.delimited._BLOCK_BYTES", 100)
