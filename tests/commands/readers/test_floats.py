"""The quick way to read columns of floats, against reading their text row by row."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from commands.readers.files import read_all
from commands.readers.formats import frames
from commands.readers.kinds.floats import scaled_floats
from commands.readers.options import ReadOptions
from ledger.errors import Refused


def read(frame, monkeypatch, large_from, **options):
    monkeypatch.setattr(frames, "_LARGE_CELLS", large_from)
    try:
        (reading,) = read_all([frame], ReadOptions(kind="prices"), **options)
    except Refused as refused:
        return str(refused)
    return reading.events, [line for line in reading.report if "Taken" in line]


@pytest.mark.parametrize("seed", range(24))
def test_a_large_frame_means_what_a_small_one_does(monkeypatch, seed):
    chance, days = np.random.default_rng(seed), pd.bdate_range("2024-01-01", periods=130)
    closes = (10.0 ** (seed % 6 * 2) * chance.uniform(1, 99, (130, 2))).round(seed % 5 * 3)
    closes[chance.random(closes.shape) < seed % 2 / 10] = np.nan
    if seed % 3 == 0:
        closes[120, 1] = (0.1 + 0.2, 1e-7, 0, -0.0, -1, np.inf, 1e15, 123.456789)[seed // 3]
    frame = pd.DataFrame(closes, days, ["A", "B"])
    if seed % 4 == 0:
        frame = frame.melt(None, None, "instrument", "close", ignore_index=False).assign(volume=np.arange(260.0))
    monkeypatch.setattr(frames, "_BATCH_CELLS", 300)
    assert read(frame, monkeypatch, 0, is_trial=seed % 2) == read(frame, monkeypatch, 10**9)


def test_short_floats_are_scaled_and_any_other_is_left_to_its_text():
    integers, scales = scaled_floats([pa.array([9.0, 0.1, None]).slice(1), pa.array([12.345])])
    assert (integers.tolist(), scales.tolist()) == ([100, -1, 12345], [3, 3, 3])
    assert scaled_floats([pa.array([9.0, None, 0.5]).slice(1)]).integers.tolist() == [-1, 5]
    assert not any(scaled_floats([pa.array([1.5, odd])]) for odd in (0.1 + 0.2, -1.0, np.nan, 1e15))


def test_the_digest_of_a_frame_is_that_of_its_text_so_that_an_earlier_import_is_recognised():
    frame = pd.DataFrame({"A": [0.1, None, 2.0]}, pd.bdate_range("2024-01-01", periods=3))
    assert frames.frame_grid(frame)[1] == frames.frame_grid(frame.assign(A=["0.1", "", "2"]))[1]
