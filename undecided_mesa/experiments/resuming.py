"""Saving a study as it runs, and carrying on from what a folder holds."""

import hashlib
import itertools
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from undecided_mesa.experiments import storage
from undecided_mesa.experiments.jobs import run_task
from undecided_mesa.experiments.record import difference, record_of
from undecided_mesa.experiments.study import Study
from undecided_mesa.experiments.tally import Tally
from undecided_mesa.writers.files import FolderTakenError, prepare_folder

_SHORTEST_INTERVAL = 2.0  # seconds
_WORK_PER_SAVING = 100
_PROBE_STEPS = 5


def probe(study: Study) -> str | None:
    """Fingerprint code that a record can only name, by the first steps of some runs."""
    if not (study.agent_class or study.builds_graphs):
        return None
    cells = {0, study.n_cells - 1}
    if "network" in study.axes:
        cells.update(np.unique(study.positions("network"), return_index=True)[1].tolist())
    digest = hashlib.sha256()
    for cell in sorted(cells):
        given = study.given_at(cell) | {"max_steps": _PROBE_STEPS}
        short = replace(study, axes={}, fixed=given, keep_convictions=True, trajectory=False)
        piece, _ = run_task(short, np.zeros(1, np.intp), 0, 1)
        assert piece is not None
        digest.update(piece.convictions.tobytes())
    return digest.hexdigest()[:16]


def take_up(path: Path, study: Study, any_seed: bool) -> tuple[Study, Tally, dict[str, Any]]:
    """Give the study, tally and record to go on with, and leave the folder ready for them."""
    saved = storage.bare_record(path / storage.RECORD) if (path / storage.RECORD).exists() else None
    if saved and any_seed and isinstance(saved.get("seed"), int):
        study = replace(study, seed=saved["seed"])
    record = record_of(study) | {"probe": probe(study)}
    if saved is None:
        prepare_folder(path, False, storage.OUR_FILES)
    elif reason := difference(saved, json.loads(json.dumps(record))):
        raise FolderTakenError(
            f"{path} holds a different experiment: {reason}. "
            "Choose another place, or replace it with `overwrite`."
        )
    if saved and (path / storage.DATA).exists():
        tally = _earlier_runs(path, study, saved)
    else:
        prepare_folder(path, False, storage.EXPORTS)
        tally = Tally.empty(study)
    if saved and saved.get("runs") == study.runs and tally.done.min() == study.runs:
        return study, tally, saved
    if saved:
        _set_aside(path, study, int(tally.done.min()))
    storage.write_record(path, record, study)
    storage.write_tally(path, tally, record)
    return study, tally, record


def _set_aside(path: Path, study: Study, runs: int) -> None:
    """Rename the tables and pictures that more runs are about to outdate."""
    for file in (path / name for name in storage.exports_of(study)):
        names = (f"{file.stem}-{runs}-runs{'-again' * count}" for count in itertools.count())
        if file.exists():
            file.rename(next(new for new in map(file.with_stem, names) if not new.exists()))


def _earlier_runs(path: Path, study: Study, saved: dict[str, Any]) -> Tally:
    if saved.get("runs") == study.runs:
        return storage.read_tally(path, study, saved)
    _, earlier, _ = storage.read(path)
    if (most := earlier.done.max()) > study.runs:
        raise FolderTakenError(
            f"{path} holds up to {most:,} runs a cell, but `runs` is {study.runs:,}. "
            "Ask for at least as many, or choose another place."
        )
    return Tally.restored(study, earlier.arrays())


@contextmanager
def saving_as_it_goes(
    path: Path | None, tally: Tally, record: Any
) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the count of runs done. However the work ends, save it."""
    saved, due = int(tally.done.sum()), time.monotonic() + _SHORTEST_INTERVAL

    def save(count: int, now: bool = False) -> None:
        nonlocal saved, due
        if path and count > saved and (now or time.monotonic() > due):
            began = time.monotonic()
            storage.write_tally(path, tally, record)
            ended = time.monotonic()
            saved, due = count, ended + max(_SHORTEST_INTERVAL, _WORK_PER_SAVING * (ended - began))

    try:
        yield save
    finally:
        save(int(tally.done.sum()), now=True)
