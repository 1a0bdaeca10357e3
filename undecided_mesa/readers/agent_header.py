"""Where a table of agents starts, and which row is its header."""

from collections import Counter

from undecided_mesa.core.errors import shown
from undecided_mesa.readers.agent_ids import ID_NAMES, PERSON_NAMES, names_ids
from undecided_mesa.readers.numbers import is_missing, is_number
from undecided_mesa.readers.surveys import take_survey_header
from undecided_mesa.readers.table import (
    SPACES,
    TITLE_ROWS,
    TextTable,
    filled_width,
    is_dashes,
    word,
)


def take_agents_header(table: TextTable, id_column: str | int | None) -> None:
    wanted = (*(ID_NAMES if id_column is None else [word(str(id_column))]), *PERSON_NAMES)
    if one_column := _is_one_column(table):
        table.split_at("\t")  # which keeps each line whole
    if not _take_comment(table, wanted):
        if one_column:
            table.skip_title(_title_of_one_column(table))
        elif not table.has_row_names():
            table.skip_title()
            table.skip_title(_rows_above_the_header(table, wanted))
        table.take_header()
        is_known = id_column is not None or not table.names[0] or any(map(names_ids, table.names))
        if not is_known and any(map(is_number, table.names)):
            raise table.error(
                "looks like data. Add a header, or if this is one, name the ids with `id_column`, "
                "which is 'none' if there are none."
            )
        take_survey_header(table)
    if is_dashes(table.sample[0].cells) and any(map(names_ids, table.names)):
        table.take_header(table.names)
    for name, count in Counter(filter(None, table.names)).items():
        if count > 1:
            raise table.error(f"has two columns named {shown(name)}. Rename one.")


def _is_one_column(table: TextTable) -> bool:
    """Tell whether the spaces in a file without separators lie within its headings and answers."""
    first, *rows = table.sample
    if table.is_column_of_decimals():
        return not names_ids(first.cells[0])
    if table.separator != SPACES or not any(len(row.cells) == 1 for row in rows):
        return False
    longer = [cell for row in rows if len(row.cells) > 1 for cell in row.cells]
    heads_ids = any(word(cell) in ID_NAMES for cell in (*first.cells, *longer))
    return not longer or not (heads_ids or any(map(is_number, longer)))


def _title_of_one_column(table: TextTable) -> int:
    """Only an empty line, with a word and then numbers below it, tells a title from a header."""
    rows = table.sample[:TITLE_ROWS]
    first = next((index for index, row in enumerate(rows) if is_number(row.cells[0])), 0)
    if first < 2 or rows[first - 1].line == rows[first - 2].line + 1:
        return 0
    heading = rows[first - 1].cells[0]
    return 0 if is_missing(heading) or heading.startswith("#") else first - 1


def _take_comment(table: TextTable, wanted: tuple[str, ...]) -> bool:
    """Take the names in a last comment such as '# index, name', if the first row holds data."""
    names, first = table.commented_names(), table.sample[0].cells
    if not names or not first[0] or any(word(cell) in wanted for cell in first):
        return False
    heads_ids = word(names[0]) in ("", "index", *wanted) or names_ids(names[0])
    has_numbers = [any(map(is_number, row.cells)) for row in table.sample[:2]]
    if has_numbers == [False, True] or not (heads_ids or all(map(is_number, first))):
        return False
    table.file.notes.append("took the header from the last comment")
    table.names = names
    return True


def _rows_above_the_header(table: TextTable, known: tuple[str, ...]) -> int:
    """Count titles and headings of groups. They have gaps, or stand above a heading such as id."""
    for index, (line, cells) in enumerate(table.sample[:-1][:TITLE_ROWS]):
        above, width = table.sample[:index], filled_width(cells)
        if any(word(cell) in known for cell in cells) and not any(map(is_number, cells)):
            has_gaps = all(len(row.cells) < width or not all(row.cells[1:width]) for row in above)
            is_apart = bool(above) and line > above[-1].line + 1
            if not has_gaps and not is_apart and "id" not in map(word, cells):
                return 0
            if filled_width(table.sample[index + 1].cells) <= width:
                return index
        if width > 1 and above and all(filled_width(row.cells) == 1 for row in above):
            return 0 if any(map(is_number, cells)) else index
    return 0
