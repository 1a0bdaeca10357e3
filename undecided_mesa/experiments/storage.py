"""A result's folder. docs/saved-results.md describes what is in it."""

import io
import json
import os
import tempfile
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.experiments.record import FORMAT_VERSION, study_of
from undecided_mesa.experiments.study import Study
from undecided_mesa.experiments.tally import SUMS, Tally

RECORD, DATA = "record.json", "data.npz"
_OUR_FILES = (
    *(f"{name}.csv" for name in ("cells", "runs", "summary", "trajectory")),
    *(f"{name}.{ending}" for name in ("phases", "shares") for ending in ("png", "svg", "pdf")),
    DATA,
    RECORD,
)


def as_path(folder: Any) -> Path:
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"A folder is needed, such as 'results', and not {shown(folder)}.")
    return Path(folder).expanduser()


def prepare(folder: Any, overwrite: bool, ours: tuple[str, ...] = _OUR_FILES) -> Path:
    """Make sure that results can go into a folder, so that no work is done in vain."""
    path = as_path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        reason = "it is a file" if os.path.isfile(path) else error.strerror
        raise InputError(f"Cannot write to the folder {path}: {reason}. Choose another.") from None
    earlier = [name for name in ours if (path / name).exists()]
    if earlier and not overwrite:
        raise InputError(
            f"{path} already holds results ({earlier[0]}). "
            "Choose another folder, or replace them with `overwrite`."
        )
    return path


def clear(path: Path) -> None:
    for name in _OUR_FILES:
        (path / name).unlink(missing_ok=True)


def write_file(path: Path, content: bytes) -> None:
    """Replace a file in one move, so that it is never found half written."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_file(path, table.to_csv(index=False, lineterminator="\n").encode())


def write_data(path: Path, record: dict[str, Any], tally: Tally) -> None:
    arrays = io.BytesIO()
    np.savez(arrays, **vars(tally))
    write_file(path / RECORD, json.dumps(record, indent=2).encode() + b"\n")
    write_file(path / DATA, arrays.getvalue())


def read(folder: Any) -> tuple[Study, Tally, dict[str, Any]]:
    path = as_path(folder)
    if path.name in _OUR_FILES and path.is_file():
        path = path.parent
    for name in (RECORD, DATA):
        if not (path / name).is_file():
            raise InputError(f"{path} has no {name}. Name a folder that results were saved to.")
    record, study = _read_record(path / RECORD)
    try:
        with np.load(path / DATA, allow_pickle=False) as arrays:
            tally = Tally(*(arrays[item.name] for item in fields(Tally)))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path / DATA} is damaged. Restore it, or run the study again.") from None
    if tally.sums.shape != (study.n_cells, len(SUMS)) or tally.done.max() > study.runs:
        raise InputError(
            f"{path / DATA} does not match {RECORD}. Restore the one that was changed."
        )
    return study, tally, record


def _read_record(file: Path) -> tuple[dict[str, Any], Study]:
    try:
        record = json.loads(file.read_bytes())
        if (found := record["format_version"]) <= FORMAT_VERSION:
            return record, study_of(record)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{file} is not a usable record: {fault}. Restore the original.") from None
    raise InputError(f"{file} has format {found}, which is newer than this release. Upgrade it.")
