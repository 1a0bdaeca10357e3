"""A result's folder. docs/saved-results.md describes what is in it."""

import json
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from undecided_mesa.core.errors import InputError
from undecided_mesa.experiments.record import FORMAT_VERSION, record_of, study_of
from undecided_mesa.experiments.study import Study
from undecided_mesa.experiments.tally import SUMS, Tally
from undecided_mesa.writers.files import as_path, prepare_folder, replacing, write_file

RECORD, DATA, INPUTS = "record.json", "data.npz", "inputs.npz"
_OUR_FILES = (
    *(f"{name}.csv" for name in ("cells", "runs", "summary", "trajectory")),
    *(f"{name}.{ending}" for name in ("phases", "shares") for ending in ("png", "svg", "pdf")),
    "agents.csv",
    "agents.gexf",
    *(f"network.{ending}" for ending in ("png", "svg", "pdf")),
    DATA,
    INPUTS,
    RECORD,
)


def prepare(folder: Any, overwrite: bool) -> Path:
    return prepare_folder(folder, overwrite, _OUR_FILES)


def clear(path: Path) -> None:
    for name in _OUR_FILES:
        (path / name).unlink(missing_ok=True)


def _write_arrays(file: Path, arrays: dict[str, Any]) -> None:
    with replacing(file) as stream:
        np.savez(stream, **arrays)


def _read_arrays(file: Path) -> dict[str, Any]:
    try:
        with np.load(file, allow_pickle=False) as arrays:
            return dict(arrays)
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{file} is damaged. Restore it, or run the study again.") from None


def write_data(path: Path, record: dict[str, Any], study: Study, tally: Tally) -> None:
    inputs: dict[str, Any] = {}
    record_of(study, inputs)
    if inputs:
        _write_arrays(path / INPUTS, inputs)
    write_file(path / RECORD, json.dumps(record, indent=2).encode() + b"\n")
    _write_arrays(path / DATA, vars(tally))


def read(folder: Any) -> tuple[Study, Tally, dict[str, Any]]:
    path = as_path(folder)
    if path.name in _OUR_FILES and path.is_file():
        path = path.parent
    for name in (RECORD, DATA):
        if not (path / name).is_file():
            raise InputError(f"{path} has no {name}. Name a folder that results were saved to.")
    record, study = _read_record(path / RECORD)
    arrays = _read_arrays(path / DATA)
    tally = Tally(*(arrays.get(item.name, np.empty(0)) for item in fields(Tally)))
    if tally.sums.shape != (study.n_cells, len(SUMS)) or tally.done.max() > study.runs:
        raise InputError(
            f"{path / DATA} does not match {RECORD}. Restore the one that was changed."
        )
    return study, tally, record


def _read_record(file: Path) -> tuple[dict[str, Any], Study]:
    inputs = _read_arrays(file.with_name(INPUTS)) if file.with_name(INPUTS).exists() else {}
    try:
        record = json.loads(file.read_bytes())
        if (found := record["format_version"]) <= FORMAT_VERSION:
            return record, study_of(record, inputs)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{file} is not a usable record: {fault}. Restore the original.") from None
    raise InputError(f"{file} has format {found}, which is newer than this release. Upgrade it.")
