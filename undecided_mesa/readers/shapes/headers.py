"""Whether a list of ties has a header, and in which row."""

from collections.abc import Callable
from itertools import product

from undecided_mesa.core.validators import SWITCH
from undecided_mesa.readers.ids import are_positions
from undecided_mesa.readers.numbers import are_marks, is_missing, is_number
from undecided_mesa.readers.shapes import headings
from undecided_mesa.readers.shapes.clocks import CLOCK
from undecided_mesa.readers.surveys import QUALTRICS, take_survey_header
from undecided_mesa.readers.table import TITLE_ROWS, TextTable, word

HEADER_OR_TIE = "may be a header or a tie. Say which with `header`, or name the ends in `columns`."


def take_survey(table: TextTable, wanted: list[str]) -> None:
    """Name the columns of a survey tool's export by their codes, or else by their questions."""
    codes = table.top.cells
    is_export = any(word(name) in ("responseid", "respondentid") for name in codes)
    if is_export or any(QUALTRICS.match(row.cells[0]) for row in table.sample[1:3]):
        table.take_header()
        are_wanted = {*map(str.casefold, wanted)} & {*map(str.casefold, codes)}
        are_known = not wanted and (headings.named_ends(codes) or headings.nominee_series(codes))
        if (questions := take_survey_header(table)) and not (are_wanted or are_known):
            table.names = questions


def take_known_header(table: TextTable, header: bool | None, wanted: list[str]) -> bool:
    """Find a row of known headings. A heading does not come again below, as a node's name does."""
    given = {name.casefold() for name in wanted if not name.isdecimal()}
    signs: list[Callable[[list[str]], object]] = [
        lambda cells: given and given <= set(map(str.casefold, cells)),
        headings.heads_nominations,
        headings.named_ends,
        headings.heads_a_list,
    ]
    ties_start = table.find_row(lambda cells: cells[1:] and all(map(is_number, cells[:2])))
    top = table.sample[: TITLE_ROWS if ties_start is None else ties_start + 1]
    for is_header, (index, (_, cells)) in product([] if table.names else signs, enumerate(top)):
        below = (row.cells for row in table.sample[index + 1 :] if row.cells != cells)
        names = {cell for cell in cells if not is_number(cell)} - {""}
        if is_header(cells) and (headings.named_ends(cells) or all(map(names.isdisjoint, below))):
            table.skip_title(index)
            # Above nodes such as node3, the usual headings node1 and node2 may be nodes too.
            stems = {c.rstrip("0123456789") for row in table.sample[:2] for c in row.cells[:2]}
            if len(stems) == 1 and not (header or given):
                raise table.error(HEADER_OR_TIE)
            take_header(table, wanted)
            return True
    if not table.names and not header and headings.heads_a_list(table.commented_names()):
        table.names = table.commented_names()
    if not table.names and given:
        table.skip_title()
        take_header(table, wanted)
    return bool(table.names)


def take_other_header(table: TextTable, header: bool | None, wanted: list[str], width: int) -> None:
    """Take a header whose words we do not know, and check that there are enough columns."""
    if not table.names and (header or (header is None and _has_header(table))):
        take_header(table, wanted)
    if (len(table.names) or table.width) < width:
        raise table.error(
            "is too short: a tie needs two columns, and timed contacts three columns. Separate "
            "them with commas, semicolons, tabs or spaces."
        )


def take_header(table: TextTable, wanted: list[str]) -> None:
    # A column without a heading may be the weights, unless it numbers the rows.
    table.take_header(None if are_positions(table.column(0)[1:]) else table.top.cells)
    table.names = table.names[: table.width]
    if are_positions(table.names) and all(map(str.isdecimal, wanted)):
        table.names = []  # Such headings say nothing of their columns.


def _has_header(table: TextTable) -> bool:
    """Decide on a first row whose words we do not know."""
    first, *rows = (row.cells for row in table.sample)
    if not first[0] and all(cells[0] for cells in rows):
        return len(first) > 2
    if not rows or CLOCK.fullmatch(first[0]) or first[-1].startswith("{"):
        return False
    columns = [[c for c in table.column(i)[1:] if not is_missing(c)] for i in range(len(first))]
    ends, ends_below = set(first[:2]), [cell for cells in columns[:2] for cell in cells]
    if any(map(is_number, first)):  # but pandas heads named nodes with 0, 1
        return are_positions(first) and not any(map(is_number, ends_below))
    for name, cells in zip(first, columns, strict=True):
        if cells and not is_missing(name) and all(map(is_number, cells)):
            return all(map(ends.isdisjoint, rows))
    comes_again = any(ends & {*cells} for line, cells in table.body() if line > table.top.line)
    if comes_again or any(are_marks(table.column(index)) for index in range(2, len(first))):
        return False
    known = headings.PLURAL, headings.WEIGHT, headings.TIE, headings.EGO, headings.PEOPLE
    is_lower = all(map(str.islower, ends)) and not any(map(str.islower, ends_below))
    if headings.called(first, *known) or are_positions(first) or is_lower:
        return True
    raise table.error(HEADER_OR_TIE)


def take_any_header(table: TextTable, header: bool | None, wanted: list[str], width: int) -> None:
    header = None if header is None else SWITCH.check("header", header)
    if header is not False and not take_known_header(table, header, wanted):
        table.skip_title()
    take_other_header(table, header, wanted, width)
