"""Which columns of a table hold what: as it is stated, as we report it, and as we ask for it."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from undecided_mesa.core.errors import InputError, listed, shown
from undecided_mesa.readers.table import TextTable

Columns = str | Sequence[str | int]
SHAPES = {
    "edges": "an edge list",
    "matrix": "an adjacency matrix",
    "adjacency": "an adjacency list",
    "multiline": "a multiline adjacency list",
    "nominations": "nominations",
    "roster": "a roster",
    "contacts": "timed contacts",
    "two-mode": "two-mode data",
}


class Layout(NamedTuple):
    """In a grid, the source is the rows' labels, if they have any."""

    shape: str
    source: int | None
    targets: list[int]
    weight: int | None = None
    is_grid: bool = False


def konect_kind(table: TextTable) -> str | None:
    """KONECT states its layout in the first comment."""
    match = re.match(r"%\s*(sym|asym|bip)\b", "".join(table.comments[:1]))
    return match[1] if match else None


def wanted_columns(
    table: TextTable, columns: Columns | None, roles: str, fewest: int, most: int
) -> list[str]:
    parts = columns.split(",") if isinstance(columns, str) else columns
    wanted = [str(part).strip() for part in parts] if isinstance(parts, Iterable) else []
    if columns is not None and not fewest <= len(wanted) <= most:
        problem = f"`columns` is {shown(columns)}, but must be the names or positions of {roles}."
        raise table.file.error(problem)
    return wanted


def places_of(table: TextTable, wanted: list[str]) -> list[int]:
    places = [table.place(name, "columns") for name in wanted]
    if len(set(places)) < len(places):
        raise table.file.error("`columns` has the same column twice. Name different ones.")
    return places


def which_shape(table: TextTable, doubt: str, *shapes: str) -> InputError:
    """Name the readings that fit, and the options that choose."""
    kinds = SHAPES | {"nominations": "several people in a row", "two-mode": "people and groups"}
    choices = ", or ".join(f"to {shape} for {kinds[shape]}" for shape in shapes)
    return table.error(
        f"{doubt}. Set `format` {choices}. For a tie in each row, you can name its two ends and "
        "any weight in `columns`, such as 1,3."
    )


def describe(table: TextTable, layout: Layout, times: Sequence[int] = ()) -> None:
    """Note which columns were read."""
    notes, is_row = table.file.notes, table.top.line < table.first_line
    notes.append(f"took line {table.top.line} as the header" if is_row else "no header row")
    _, source, targets, weight, is_grid = layout
    if source is not None and is_grid:
        notes.append(f"took column {source + 1} as the rows' labels")
    elif source is not None:
        others = listed(map(table.title, targets))
        notes.append(f"ties join {shown(table.title(source))} and {others}")
    elif not table.names:
        notes.append("numbered the nodes from 1")
    if weight is not None:
        notes.append(f"weights from {shown(table.title(weight))}")
    if times:
        notes.append(f"times from {listed(map(table.title, times))}")
    if ignored := sorted({*range(table.width)} - {source, weight, *targets, *times}):
        notes.append(f"ignored {listed(map(table.title, ignored))}")
