import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from undecided_mesa import InputError, ensemble, load, sweep


@pytest.fixture
def small():
    return sweep({"delta": [0.07, 0.5]}, runs=3, seed=1, n_agents=20, keep_convictions=True)


def test_a_sweep_comes_back_whole(small, tmp_path):
    loaded = load(small.save(tmp_path))
    assert_frame_equal(loaded.cells, small.cells, check_exact=True)
    assert_frame_equal(loaded.runs, small.runs, check_exact=True)
    assert_frame_equal(pd.read_csv(tmp_path / "cells.csv"), small.cells)
    np.testing.assert_array_equal(loaded.convictions, small.convictions)
    assert loaded.record == small.record
    assert loaded.replay(1, delta=0.5).seed == small.runs.seed[1]


def test_an_ensemble_comes_back_whole(tmp_path):
    result = ensemble(runs=5, seed=1, n_agents=20, trajectory=True)
    loaded = load(result.save(tmp_path))
    for table in ("runs", "summary", "trajectory", "trajectory_sd"):
        assert_frame_equal(getattr(loaded, table), getattr(result, table), check_exact=True)


def test_the_record_says_what_was_run(small, tmp_path):
    record = json.loads((small.save(tmp_path) / "record.json").read_text())
    assert (record["format_version"], record["seed"], record["runs"]) == (1, 1, 3)
    assert record["grid"] == {"delta": [0.07, 0.5]}
    assert record["parameters"]["asymmetry"] == 2
    assert record["versions"]["numpy"] == np.__version__


def test_results_are_replaced_only_when_asked_and_other_files_never(small, tmp_path):
    (small.save(tmp_path) / "notes.txt").write_text("mine")
    other = ensemble(runs=2, seed=1, n_agents=20)
    with pytest.raises(InputError, match="already holds results"):
        other.save(tmp_path)
    other.save(tmp_path, overwrite=True)
    assert not (tmp_path / "cells.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("record.json", b"{", "not a usable record"),
        ("record.json", b"[]", "not a usable record"),
        ("record.json", b'{"format_version": 1}', "lacks 'grid'"),
        ("record.json", b'{"format_version": 99}', "newer than this release"),
        ("data.npz", b"", "damaged"),
        ("data.npz", b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_damaged_folder_is_named(small, tmp_path, name, content, message):
    (small.save(tmp_path) / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load(tmp_path)
