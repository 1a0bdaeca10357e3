"""`read_agents`: a table with a row for each agent."""

import os

import pandas as pd
from numpy.typing import ArrayLike

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.validators import Number
from undecided_mesa.readers.agent_header import take_agents_header
from undecided_mesa.readers.agent_ids import take_ids
from undecided_mesa.readers.columns import numbers_in, whole_columns
from undecided_mesa.readers.ids import note_near_twins
from undecided_mesa.readers.limits import MAX_AGENT_TABLE_BYTES, MAX_NODES
from undecided_mesa.readers.numbers import is_number
from undecided_mesa.readers.table import TITLE_ROWS, TextTable, filled_width
from undecided_mesa.readers.text import counted, read_text

# What a download holds beside its table of agents.
TIE_FILES = ("edges", "edgelist", "links", "ties", "gprops")


def read_agents(
    path: str | os.PathLike[str],
    *,
    id_column: str | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    quiet: bool = False,
    max_bytes: int = MAX_AGENT_TABLE_BYTES,
) -> pd.DataFrame:
    """Read a table that has a header and a row for each agent.

    The file is delimited text, an Excel or OpenDocument workbook, or a Stata or SPSS data set.
    A column of nothing but numbers and missing values becomes numbers, and any other stays text.
    What was read is kept in `table.attrs["report"]`.

    Args:
        path: The file, which may be gzipped or in a zip.
        id_column: The column of ids, by name or by position from 1. By default one named id, node,
            agent, vertex, name or label, or else one named like respondent, or else the first
            if it can hold ids. 'none' says that there are no ids, and 'row' that the rows'
            numbers from 1 are the ids.
        sheet: A workbook's sheet or a zip's file, by name or by position from 1.
        encoding: For a file that is not UTF-8 and has no byte-order mark.
        quiet: Do not print the report to standard error.
        max_bytes: A lower limit on the unpacked size.

    Returns:
        The table, indexed by the ids as text. Without ids, the index is named "row number".

    Raises:
        InputError: If the file is faulty, too large or ambiguous. The message gives the fix.

    Example:
        survey = read_agents("survey.csv", id_column="respondent")
    """
    max_bytes = Number(1, MAX_AGENT_TABLE_BYTES, whole=True).check("max_bytes", max_bytes)
    file = read_text(path, encoding, max_bytes, sheet, beside=TIE_FILES)
    if file.text.count("\n") > MAX_NODES + TITLE_ROWS:
        raise file.error(f"the table has over {MAX_NODES:,} rows, the limit. Use a part of it.")
    table = TextTable(file)
    take_agents_header(table, id_column)
    table.names = table.names[: filled_width(table.names)]
    cells = whole_columns(table, range(len(table.names))).astype(str).map(str.strip)
    if len(table.names) == 1 or id_column == "row":
        cells = _with_blanks(table, cells)
    ids, columns = take_ids(table, cells, id_column), {}
    for index, column in cells.items():
        if table.names[index]:
            columns[table.names[index]] = _values(table, column)
        elif any(column):
            file.notes.append(f"ignored column {index + 1}, which has no name")
    agents = pd.DataFrame(columns, index=ids)
    size = f"{counted(len(ids), 'agent')} and {counted(len(columns), 'column')}"
    agents.attrs["report"] = file.report(f"Read {file.name}: {size}.", quiet)
    return agents


def _with_blanks(table: TextTable, cells: pd.DataFrame) -> pd.DataFrame:
    """An empty line is somebody who gave no answers, and to drop it would move the others up."""
    lines = enumerate(table.file.text.split("\n")[: cells.index[-1]], 1)
    blanks = [n for n, line in lines if n > table.top.line and not line.strip('",; \t')]
    is_double_spaced = len(cells) > 1 and (cells.index - 1).isin(blanks).all()
    if is_double_spaced or not blanks:
        return cells
    table.file.notes.append(f"took {counted(len(blanks), 'empty line')} as missing answers")
    return cells.reindex(cells.index.union(blanks), fill_value="")


def _values(table: TextTable, cells: pd.Series) -> ArrayLike:
    """A faulty number is no error, since the user may have no need of its column."""
    try:
        return numbers_in(table, cells)
    except InputError as error:
        note_near_twins(table.file, different := cells.unique())
        if any(map(is_number, different)):
            reason = str(error).removeprefix(table.file.name).strip(", .")
            table.file.notes.append(f"kept {shown(table.title(cells.name))} as text ({reason})")
        return cells.tolist()
