"""Pajek files. NetworkX's reader loses lists, later sections and vertices that share a label."""

from collections.abc import Iterator
from itertools import chain, groupby

from undecided_mesa.core.errors import shown
from undecided_mesa.readers.formats.document import REAL, Attributes
from undecided_mesa.readers.formats.numbered import Matrices, Rows, Side
from undecided_mesa.readers.graph_builder import GraphBuilder
from undecided_mesa.readers.ids import numbered
from undecided_mesa.readers.numbers import Numbers, is_value
from undecided_mesa.readers.text import TextFile, trimmed, words_in

LISTS = ("*edges", "*arcs", "*edgeslist", "*arcslist")
OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(file: TextFile, ties: GraphBuilder) -> None:
    ids: list[str] = []
    previous, first_mode = "", 0
    for (line, head), section in groupby(_rows(file), key=lambda row: row[0]):
        name, rows = head[0].lower(), (row for _, row in section if row[0] > line)
        if name in OTHER_OBJECTS:
            file.notes.append(f"ignored the {name[1:]} sections")
        elif name == "*vertices" and previous in OTHER_OBJECTS:
            pass  # A partition or a vector has a *Vertices line of its own.
        elif name == "*vertices" and not ids:
            ids, first_mode = _read_vertices(ties, line, head, rows)
        elif name == "*matrix" and ids:
            _read_matrix(ties, rows, ids, first_mode)
        elif name in LISTS and ids:
            _read_list(ties, rows, ids, name)
        elif name != "*network":
            raise file.error(
                f"{shown(head[0])} is out of place. A Pajek file has one *Vertices, and then its "
                "ties. Save each network to a file of its own, or check `format`.",
                line,
            )
        if head[1:] and head[1].startswith(":"):
            file.notes.append("joined the relations, keeping each tie's largest value")
        previous = name


def _rows(file: TextFile) -> Iterator[tuple[tuple[int, list[str]], tuple[int, list[str]]]]:
    """Yield each row after the one that starts its section."""
    head = None
    for line, text in enumerate(file.lines(), 1):
        if (cells := words_in(text)) and not cells[0].startswith(("%", "#")):
            if head is None or cells[0].startswith("*"):
                head = line, cells
            yield head, (line, cells)


def _read_vertices(
    ties: GraphBuilder, line: int, head: list[str], rows: Rows
) -> tuple[list[str], int]:
    """Give the ids, and how many are of the first of two modes, or else 0."""
    file = ties.file
    size, first_mode, *_ = [int(cell[:20]) for cell in head[1:3] if cell.isdecimal()] + [0, 0]
    if not size:
        raise file.error("*Vertices lacks the number of vertices. Add it.", line)
    ties.expect(size, line=line)
    if first_mode := first_mode * (first_mode < size):
        file.notes.append(f"two modes, of {first_mode:,} and {size - first_mode:,} nodes")
    nodes, ids, labels, attributes = Side(file, size), numbered(size), {}, {}
    for line, (number, *cells) in rows:
        place = nodes.place(number, line)
        if cells:
            labels[place], attributes[place] = trimmed(cells[0]), _attributes(cells[1:])
    names = [labels.get(place) or number for place, number in enumerate(ids)]
    if len(set(names)) < size:
        file.notes.append("named the nodes by number, since their labels repeat")
        names = ids
        for place, label in labels.items():
            attributes[place]["label"] = label
    for place, name in enumerate(names):
        ties.node(name, attributes.get(place))
    return names, first_mode


def _attributes(cells: list[str]) -> Attributes:
    """Read coordinates, then perhaps a shape, then pairs of name and value."""
    found: Attributes = {}
    for axis in "xyz":
        if cells and REAL.fullmatch(cells[0]):
            found[axis] = float(cells.pop(0))
    if len(cells) % 2:
        found["shape"] = cells.pop(0)
    return found | dict(zip(cells[::2], cells[1::2], strict=True))


def _read_list(ties: GraphBuilder, rows: Rows, ids: list[str], name: str) -> None:
    nodes, numbers = Side(ties.file, len(ids)), Numbers(ties.file)
    for line, cells in rows:
        weight = None
        if not name.endswith("list"):
            # Drawing options, such as 'c Blue', and times in brackets may stand for the weight.
            if cells[2:] and (is_value(cells[2]) or not (cells[3:] or cells[2].startswith("["))):
                weight = numbers.read(cells[2], line)
            cells = [*cells, ""][:2]
        source, *targets = (ids[nodes.place(cell, line)] for cell in cells)
        for target in targets:
            ties.add(source, target, weight, mutual=name.startswith("*edges"))


def _read_matrix(ties: GraphBuilder, rows: Rows, ids: list[str], first_mode: int) -> None:
    """With two modes it has the first down and the second across, unless it is the whole square."""
    first = next(iter(rows), (0, []))
    offset = 0 if len(first[1]) == len(ids) else first_mode
    down, across = Side(ties.file, offset or len(ids)), Side(ties.file, len(ids) - offset)
    matrix = Matrices(chain([first], rows), down, across)
    for row, column, value in matrix.entries():
        ties.add(ids[row], ids[offset + column], value, mutual=offset > 0)
    matrix.expect_end()
