"""Reading a table with a cell for each pair: a matrix, a roster or a two-mode table."""

import re
from collections import Counter

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.ids import are_positions, numbered, plain_id, two_sides
from undecided_mesa.readers.numbers import are_marks, is_mark, mark_reader
from undecided_mesa.readers.shapes.layout import Layout
from undecided_mesa.readers.table import TextTable, filled_width, word

# As Google Forms, Qualtrics and SurveyMonkey head the rows of a grid.
ABOUT = re.compile(r"(.*\S) ?\[(.+)\]|(.+)(?: -|:) (.+)", re.DOTALL)
LONGEST_HEADING = 2000


def person_in(heading: str) -> str:
    """Give the person whom a roster's heading, such as 'Know [Ann]', asks about."""
    match = ABOUT.fullmatch(heading) if len(heading) < LONGEST_HEADING else None
    return (match[2] or match[4]).strip() if match else heading


def label_key(label: str) -> str:
    """R turns the column 'Ann Lee' into 'Ann.Lee', and '7' into 'X7'."""
    return re.sub(r"^x(?=\d)", "", word(plain_id(label))) or label


def not_square(table: TextTable, width: int) -> InputError:
    return table.error(
        f"starts {sum(1 for _ in table.body()):,} rows of {width:,} values, but a matrix must be "
        "square. Remove what is not a node, or set `header`. If rows and columns are different "
        "things, set `format` to two-mode. For a list with one tie per row, give the two ends with "
        "`columns`. Save a row of sources above a row of targets as such a list."
    )


def read_grid(table: TextTable, ties: GraphBuilder, grid: Layout) -> None:
    shape, places = grid.shape, grid.targets
    ties.expect(len(places))
    rows, columns = _nodes(table, grid)
    for name in (columns + rows) if shape == "roster" else (rows + columns):
        ties.node(name)
    numbers = table.numbers(places)
    is_ticked = are_marks(cell for index in places for cell in table.column(index))
    read = mark_reader(numbers, ties.signed) if is_ticked else numbers.read
    ties.has_ticks = True
    width = max(len(table.names), filled_width(table.sample[0].cells), max(places) + 1)
    for source, row in zip(rows, table.body(), strict=True):
        cells = table.padded(row, width, least=0 if shape == "roster" else max(places) + 1).cells
        for target, index in zip(columns, places, strict=True):
            if cells[index] in ("0", ""):
                continue
            if source == target and not is_ticked and is_mark(cells[index]):
                continue  # Among numbers, an X only crosses out the diagonal.
            if (weight := read(cells[index], row.line)) != 0:
                ties.add(source, target, weight, mutual=shape == "two-mode")


def _nodes(table: TextTable, grid: Layout) -> tuple[list[str], list[str]]:
    """Name the node of each row and of each column."""
    (shape, label, places, *_), names = grid, table.names
    side = []
    for line, cells in table.body():
        side.append("".join(cells[label or 0 :][:1]))
        if label is not None and not side[-1]:
            raise table.file.error("the row has no label. Name its node, or delete it.", line)
    rows = [] if label is None else side
    columns = (
        ["".join(names[index : index + 1]) for index in places]
        if names or shape == "roster"
        else []
    )
    for name, count in [*Counter(rows).items(), *Counter(columns).items()]:
        if not name or (count > 1 and shape != "roster"):
            problem = f"the label {shown(name)} is repeated" if name else "a label is empty"
            raise table.file.error(f"{problem}. Give each row and column its node's own label.")
    if shape == "roster":
        spelled = {name.casefold(): name for name in sorted(rows)}
        people = [name if name in rows else person_in(name) for name in columns]
        return rows, [one if one in rows else spelled.get(one.casefold(), one) for one in people]
    if shape == "two-mode":
        rows, columns = rows or numbered(len(side)), columns or numbered(len(places))
        return (
            (rows, columns)
            if set(rows).isdisjoint(columns)
            else two_sides(table.file, rows, columns)
        )
    known, spelled = set(rows), {label_key(name): name for name in rows}
    matched = [name if name in known else spelled.get(label_key(name), name) for name in columns]
    is_numbered = are_positions(rows) or are_positions(columns)  # which holds of no labels too
    if not is_numbered and (stray := [name for name in matched if name not in known]):
        raise table.file.error(
            f"the column {shown(stray[0])} has no row of that name. Give rows and columns the same "
            "labels, or if they are different things, set `format` to two-mode.",
            table.top.line,
        )
    if len(side) != len(places):
        raise not_square(table, len(places))
    if rows and set(matched) == known:
        return rows, matched
    labels = rows if rows and are_positions(columns) else columns or numbered(len(side))
    return labels, labels
