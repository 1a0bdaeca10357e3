"""Whole columns of a long table. Each different cell is then read only once."""

import io
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from undecided_mesa.core.errors import shown
from undecided_mesa.readers.ids import ids_or_gaps, note_doubtful_ids
from undecided_mesa.readers.numbers import Numbers
from undecided_mesa.readers.table import ANOTHER_HEADER, SPACES, TOTAL, TextTable

# What may start a comment, a quotation, a dictionary or a tuple.
SPECIAL = ("'", "#", "%", "`", "{", "\n(")


def whole_columns(
    table: TextTable, places: Sequence[int], may_differ: bool = False, advice: str = ""
) -> pd.DataFrame:
    """Give these columns by line. With `may_differ`, the rows may have any cells beyond them."""
    width, needed = len(table.names) or table.width, max(places) + 1
    if (plain := _by_pandas(table, width)) is not None:
        return plain[list(places)]
    least = needed if table.separator == SPACES or not table.names else 2
    lines, cells = [], []
    for row in table.body():
        if len(row.cells) != width:
            row = table.padded(row, len(row.cells) if may_differ else width, least, advice)
        if row.cells == table.names:
            table.file.notes.append("skipped repeats of the header")
        elif row.cells[0] in table.names and sorted(row.cells) == sorted(table.names):
            raise table.file.error(f"{shown(', '.join(row.cells))} {ANOTHER_HEADER}", row.line)
        else:
            lines.append(row.line)
            cells += [sys.intern(row.cells[place]) for place in places]
    frame = np.array(cells, object).reshape(-1, len(places))
    return pd.DataFrame(frame, lines, places, dtype=object)


def _by_pandas(table: TextTable, width: int) -> pd.DataFrame | None:
    """Split the rows several times as fast, if each is one full line with nothing special in it."""
    first, is_spaced = table.sample[0].line, table.separator == SPACES
    body = "\n" + table.file.text.split("\n", first - 1)[-1].rstrip("\n")
    if any(mark in body for mark in SPECIAL) or TOTAL.search(body, body.rindex("\n")):
        return None
    others = body.encode().translate(None, b"0123456789\n\t " + table.separator.encode())
    if is_spaced and re.search(r'["\s]', others.decode()):
        return None
    # As a number, 007 would become 7.
    is_numbered = not others and not re.search(r"[^0-9]0[0-9]|[0-9]{10}", body)
    try:
        frame = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=r"\s+" if is_spaced else table.separator,
            header=None,
            dtype=np.int32 if is_numbered else object,
            na_filter=False,
            skipinitialspace=True,
        )
    except ValueError:
        return None
    if frame.shape != (body.count("\n"), width) or (frame[width - 1] == "").any():
        return None
    frame.index += first
    return None if frame[0].isin(table.names).any() else frame


def distinct(cells: pd.DataFrame) -> tuple[NDArray[np.intp], list[str]]:
    """Give each cell's place among the different cells, and those in the order that they come."""
    places, different = pd.factorize(cells.to_numpy().ravel())
    return places.reshape(cells.shape), [str(cell).strip() for cell in different.tolist()]


def converted(cells: pd.Series, read: Callable[[str, int], Any]) -> NDArray[Any]:
    """Call `read` with each different cell and its first line."""
    places, different = distinct(cells.to_frame())
    lines = cells.index[~pd.Series(places[:, 0]).duplicated()]
    return np.array(list(map(read, different, lines)))[places[:, 0]]


def numbers_in(table: TextTable, cells: pd.Series) -> NDArray[Any]:
    """Read a column as integers if it can be, and else as floats with NaN for what is missing."""
    numbers = Numbers(table.file, lambda: distinct(cells.to_frame())[1], table.separator)
    values = converted(cells, numbers.read)
    are_whole = (values % 1 == 0).all() and abs(values).max() < 2**53
    return values.astype(np.int64) if are_whole else values


def refuse_gaps(table: TextTable, lines: pd.Index, what: str) -> None:
    for line in lines:
        raise table.file.error(f"{what} is missing. Fill it in, or delete the row.", line)


def ids_of(table: TextTable, lines: pd.Index, places: np.ndarray, written: list[str]) -> np.ndarray:
    """Give the columns of ids, from what `distinct` gives of their cells."""
    note_doubtful_ids(table.file, ids := ids_or_gaps(table.file, written))
    columns = np.array(ids, object)[places.T]
    refuse_gaps(table, lines[(columns == "").any(axis=0)], "an id")
    return columns
