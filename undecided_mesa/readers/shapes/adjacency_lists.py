"""A node and then its neighbours: adjacency lists, and the nominations of a survey."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.ids import plain_id, plain_ids
from undecided_mesa.readers.numbers import is_missing_code, is_number
from undecided_mesa.readers.shapes import headings
from undecided_mesa.readers.shapes.cell_lists import list_mark, pieces, weight_in
from undecided_mesa.readers.shapes.headings import EGO, PLURAL, REMARK, TIME, TRAIT, called
from undecided_mesa.readers.shapes.layout import Layout, which_shape
from undecided_mesa.readers.table import SPACES, Row, TextTable, filled_width, is_dashes, word

COLON = re.compile(r"([^:]+?) ?:(?: +(.*))?")
NOBODY = re.compile(r"0|-\d+|9{2,}")


def _has_colons(table: TextTable) -> bool:
    return all(COLON.fullmatch(row.cells[0]) for row in table.sample)


def _lists(table: TextTable, rows: Iterable[Row]) -> Iterator[Row]:
    """Yield rows without their padding, the colon of 'Ann: Bo, Cy', or the word of '1 pp 2 3'."""
    has_colons = _has_colons(table)
    between = "".join(table.column(1))
    nodes = [cell for _, cells in table.sample for cell in (cells[0], *cells[2:]) if cell]
    is_word = between.isalpha() and all(map(is_number, nodes))
    skipped = any(table.column(2)) and (is_word or not any(map(str.isalnum, between)))
    for line, cells in rows:
        if has_colons and (match := COLON.fullmatch(cells[0])):
            mark = "," if table.separator == SPACES else table.separator
            parts = mark.join([match[2] or "", *cells[1:]]).split(mark)
            cells = [match[1], *filter(None, parts)]
        cells = [cells[0], *cells[1 + skipped :]]
        yield Row(line, cells[: filled_width(cells)])


def are_lists(table: TextTable) -> bool:
    """Tell rows of differing lengths, in which every node has one row of its own."""
    if _has_colons(table):
        return True
    widths = {filled_width(row.cells) for row in table.sample}
    # A number in a third column may be a weight that other rows lack.
    if len(widths) == 1 or (widths == {2, 3} and any(map(is_number, table.column(2)))):
        return False
    heads: set[str] = set()
    named: set[str] = set()
    for row in _lists(table, table.rows()):
        cells = list(map(plain_id, row.cells))
        if not cells or cells[0] in heads or len(set(cells)) < len(cells):
            return False
        heads.add(cells[0])
        named.update(cells[1:])
    return bool(named) and named <= heads


def adjacency_layout(table: TextTable, header: bool | None) -> Layout:
    first = table.top.cells
    if header or (header is None and (headings.named_ends(first) or called(first[1:2], PLURAL))):
        table.take_header(first)
    return Layout("adjacency", 0, list(range(1, table.width)))


def nominations_layout(table: TextTable, is_stated: bool) -> Layout:
    names = table.names
    series, egos = headings.nominee_series(names), called(names, EGO)
    apart = called(names, TIME, TRAIT, REMARK)
    people = [index for index in range(table.width) if index not in apart]
    if not series:
        ends = headings.named_ends(names)
        ego, *nominees = (ends[0] if ends else dict.fromkeys([*egos[:1], *people])) or [0]
        return Layout("nominations", ego, nominees)
    others = [index for index in people if index not in series[0]]
    egos = [index for index in others if index in egos] or others
    named = {cell for index in series[0] for cell in table.column(index)}
    # Of an id and a name, the respondent is the one that the nominations use.
    used = [index for index in egos if (named - {""}) & set(table.column(index))]
    egos = used if len(egos) > 1 else egos
    # Under 'id, partner1, partner2' the id may be the pair's, if nobody names it.
    is_pair = len(series[0]) == 2 and "" not in named and not used
    if len(series) > 1 or len(egos) != 1 or (is_pair and word(names[egos[0]]) == "id"):
        raise table.error(
            "heads nominations that can be read in several ways, or has no respondent. Set "
            "`format` to nominations, and list the respondent and then the nominees in `columns`. "
            "Or give `columns` alone, with the two ends of a tie."
        )
    values = {plain_id(cell) for cell in named if not is_missing_code(cell)}
    if not is_stated and values <= {"0", "1"} and len(series[0]) > 2:
        raise which_shape(table, "heads cells of only 0 and 1", "matrix", "nominations")
    respondents = [cell for cell in table.column(egos[0]) if cell]
    if not is_stated and len(set(respondents)) < len(respondents):
        raise table.error(
            "heads several rows for one respondent, who may be different people. Give each their "
            "own id, or to join such rows, set `format` to nominations."
        )
    return Layout("nominations", egos[0], series[0])


def read_neighbours(table: TextTable, ties: GraphBuilder, layout: Layout) -> None:
    rows = [row for row in table.body() if not is_dashes(row.cells)]
    if layout.shape == "adjacency":
        rows, mark = list(_lists(table, rows)), ""
    else:
        places, width = [layout.source or 0, *layout.targets], len(table.names) or table.width
        rows = [Row(row.line, [table.padded(row, width).cells[i] for i in places]) for row in rows]
        named = {cell for row in rows for cell in row.cells[1:]}
        mark = list_mark(table, {row.cells[0] for row in rows}, named, is_expected=True)
    written = list({cell for row in rows for cell in row.cells})
    ids = dict(zip(written, plain_ids(table.file, written), strict=True))
    rows = [Row(line, [ids[cell] for cell in cells]) for line, cells in rows]
    nobody = {"-1"} if layout.shape == "adjacency" else _codes_for_nobody(table, rows)
    heads = {row.cells[0] for row in rows}
    for line, (head, *cells) in rows:
        if not head:
            raise table.file.error("the row does not name its node. Fill it in or delete it.", line)
        ties.node(head)
        for other in (name for cell in cells for name in pieces(cell, mark) if name):
            if (other in nobody or is_missing_code(other)) and other not in heads:
                table.file.notes.append(f"took {shown(other)} for nobody")
            else:
                ties.add(head, other)


def _codes_for_nobody(table: TextTable, rows: list[Row]) -> set[str]:
    """Find codes such as 0 and 99. Nobody has a negative id, or is named twice in a row."""
    egos = {row.cells[0] for row in rows}
    found = [(c, row) for row in rows for c in row.cells if c not in egos and NOBODY.fullmatch(c)]
    codes = {name for name, row in found if name[0] == "-" or row.cells.count(name) > 1}
    for name, row in found:
        if name not in codes:
            raise table.file.error(
                f"{shown(name)} in these nominations may be a person or a code for nobody. Give "
                "that person a row, or empty the cells.",
                row.line,
            )
    return codes


def is_multiline(table: TextTable) -> bool:
    """Tell whether rows of a node and its degree each head that many rows, or stop if in doubt."""
    if any(table.column(2)) or not _is_count(table.sample[0].cells):
        return False
    if any(cell.startswith("{") for cell in table.column(1)):
        return True
    # Among numbered nodes the counts may fit by chance.
    if any(map(is_number, table.column(0))):
        return False
    try:
        for _ in _blocks(table):
            pass
    except InputError:
        return False
    raise which_shape(table, "may be a tie, or a node and its degree", "edges", "multiline")


def _is_count(cells: list[str]) -> bool:
    return filled_width(cells) == 2 and all(cells[:2]) and cells[1].isdecimal() and not cells[1][9:]


def _blocks(table: TextTable) -> Iterator[tuple[str, list[Row]]]:
    """Yield each node of a multiline list, with the rows of its neighbours."""
    rows = table.rows()
    for line, cells in rows:
        below = list(islice(rows, int(cells[1]))) if _is_count(cells) else None
        if below is None or len(below) < int(cells[1]) or not all(row.cells[0] for row in below):
            raise table.file.error(
                f"{shown(' '.join(cells))} is not a node and the number of neighbours below it, "
                "as in a multiline adjacency list. Correct it, or the number above it.",
                line,
            )
        yield cells[0], below


def read_multiline(table: TextTable, ties: GraphBuilder) -> None:
    numbers = table.numbers([1])
    for head, rows in _blocks(table):
        ties.node(head)
        for line, (other, *data) in rows:
            weight = weight_in(table.separator.join(filter(None, data)), "")
            ties.add(head, other, numbers.read(weight, line) if weight else None)
