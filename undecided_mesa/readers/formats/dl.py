"""UCINET DL: matrices, edge lists and node lists, of one mode or two."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from undecided_mesa.core.errors import InputError, listed, shown
from undecided_mesa.readers.archives import chosen
from undecided_mesa.readers.formats.numbered import Entry, Matrices, Rows, Side
from undecided_mesa.readers.graph_builder import NO_WEIGHT, GraphBuilder
from undecided_mesa.readers.ids import numbered, two_sides
from undecided_mesa.readers.limits import MAX_MEMBERS, MAX_ROWS
from undecided_mesa.readers.numbers import Numbers
from undecided_mesa.readers.text import TextFile, trimmed

PHRASE = re.compile(
    r"(?P<data>data\s*:|data[ \t]*$(?=\s*[-+.\d]))"
    r"|(?:(?P<owner>row|col|matrix|level)(?:umn)?\s+)?labels?"
    r"(?:[\s:=]+(?P<embedded>embedded)\b:?|\s*:|[ \t]*$)"
    r"|(?P<size>n[rcm]?)(?:\s*=\s*|[ \t]+)(?P<number>[0-9]+)\b"
    r"|format[\s=:]+(?P<layout>\w+)"
    r"|diagonal[\s=:]+(?P<diagonal>present|absent)\b"
    r'|"(?P<quoted>[^"\n]*)"|(?P<word>[^\s,]+)',
    re.IGNORECASE | re.MULTILINE,
)
MATRICES = ("fullmatrix", "lowerhalf", "upperhalf")
LISTS = ("edgelist1", "edgelist2", "nodelist1", "nodelist2", "nodelist1b")
SHORT_NAMES = {
    **dict(zip(("fm", "lh", "uh", "el1", "el2", "nl1", "nl2"), MATRICES + LISTS, strict=False)),
    "full": "fullmatrix",
    "edgelist": "edgelist1",
    "nodelist": "nodelist1",
}
ENTRY = np.dtype([("row", np.uint32), ("column", np.uint32), ("value", float)])
CELL = re.compile(r'"([^"]*)"|([^\s,]+)')


@dataclass
class Header:
    """`labels` is by owner: row, col, matrix, or "" for both rows and columns."""

    sizes: dict[str, int] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)
    embedded: set[str] = field(default_factory=set)
    layout: str = "fullmatrix"
    has_diagonal: bool = True


def read_dl(file: TextFile, ties: GraphBuilder) -> None:
    header, data = _header(ties)
    rows, columns = _sides(ties, header)
    read = _matrix_entries if header.layout in MATRICES else _list_entries
    wanted = _wanted_matrices(file, header)
    entries = (entry for matrix, entry in read(header, data, rows, columns) if matrix in wanted)
    found = np.fromiter(islice(entries, MAX_ROWS + 1), ENTRY)
    sources, targets = rows.names(), columns.names()
    same_labels = bool(rows.places) and set(sources) == set(targets)
    if two_modes := rows is not columns and (header.layout.endswith("2") or not same_labels):
        file.notes.append(f"two modes, of {rows.size:,} and {columns.size:,} nodes")
        if not (rows.places and columns.places) or set(sources) & set(targets):
            sources, targets = two_sides(file, sources, targets)
    is_mutual = two_modes or header.layout.endswith("half")
    ends = np.column_stack([found["row"], found["column"] + len(sources)])
    ties.add_many(sources + targets, ends, found["value"], is_mutual)


def _header(ties: GraphBuilder) -> tuple[Header, Rows]:
    """Give what the keywords say, and the rows below them."""
    file, header, labels = ties.file, Header(), None
    phrases = PHRASE.finditer(file.text)
    if (first := next(phrases, None)) is None or first[0].lower() != "dl":
        raise file.error("a UCINET DL file starts with DL. Add it, or check `format`.", 1)
    for phrase in phrases:
        label = phrase["word"] or phrase["quoted"]
        owner = (phrase["owner"] or "").lower().replace("level", "matrix")
        layout = (phrase["layout"] or "").lower()
        if labels is not None and (label is not None or (phrase["size"] and "=" not in phrase[0])):
            labels += phrase[0].split() if label is None else [trimmed(label)]
            ties.expect(len(labels))
            continue
        labels = None
        if phrase["data"]:
            return header, _rows(file, phrase.end())
        if phrase["size"]:
            header.sizes[phrase["size"].lower()] = int(phrase["number"][:20])
        elif layout in (*MATRICES, *LISTS, *SHORT_NAMES):
            header.layout = SHORT_NAMES.get(layout, layout)
        elif phrase["diagonal"]:
            header.has_diagonal = phrase["diagonal"].lower() == "present"
        elif phrase["embedded"]:
            header.embedded |= {owner} if owner else {"row", "col"}
        elif label is None and not layout:
            labels = header.labels.setdefault(owner, [])
        else:
            problem = f"{shown(phrase[0])} is not read. Export a fullmatrix, or add 'data:'."
            raise file.error(problem, file.text.count("\n", 0, phrase.start()) + 1)
    raise file.error("the DL file has no line 'data:'. Add it before the ties.")


def _rows(file: TextFile, start: int) -> Rows:
    first = file.text.count("\n", 0, start) + 1
    for line, text in islice(enumerate(file.lines(), 1), first - 1, None):
        if line == first:
            text = text[start - file.text.rfind("\n", 0, start) - 1 :]
        if cells := [quoted or bare for quoted, bare in CELL.findall(text)]:
            yield line, cells


def _sides(ties: GraphBuilder, header: Header) -> tuple[Side, Side]:
    file, sizes, labels = ties.file, header.sizes, header.labels
    height, width = (sizes.get(name, sizes.get("n", 0)) for name in ("nr", "nc"))
    if not (height and width and 0 < sizes.setdefault("nm", 1) <= MAX_MEMBERS):
        raise file.error(f"DL needs N, or NR and NC, and an NM of at most {MAX_MEMBERS:,}.", 1)
    ties.expect(height if height == width else height + width, line=1)
    if height != width and (header.layout.endswith("half") or "1" in header.layout):
        raise file.error(f"the DL format {header.layout} needs NR and NC equal. Correct it.", 1)
    shared = labels.get("", [])
    of_rows, of_columns = labels.get("row", shared), labels.get("col", shared)
    if len(shared) == height + width:
        of_rows, of_columns = shared[:height], shared[height:]
    is_square = height == width and ("n" in sizes or header.layout != "fullmatrix")
    differ = of_rows and of_columns and of_rows != of_columns
    if is_square and not differ and not header.layout.endswith("2"):
        side = Side(file, height, of_rows or of_columns)
        return side, side
    return Side(file, height, of_rows), Side(file, width, of_columns)


def _wanted_matrices(file: TextFile, header: Header) -> range:
    size, names = header.sizes["nm"], header.labels.get("matrix", [])
    names = names if len(set(names)) == len(names) == size else numbered(size)
    if file.sheet is None:
        if size > 1:
            file.notes.append(f"joined the matrices {listed(names)}, of which `sheet` chooses one")
        return range(size)
    try:
        index = names.index(chosen(file.sheet, names, "matrix"))
    except InputError as error:
        raise file.error(str(error)) from None
    file.notes.append(f"took matrix {index + 1:,} of {size:,}")
    return range(index, index + 1)


def _matrix_entries(
    header: Header, data: Rows, rows: Side, columns: Side
) -> Iterator[tuple[int, Entry]]:
    matrices = Matrices(data, rows, columns)
    for matrix in range(header.sizes["nm"]):
        for entry in matrices.entries(header.layout, header.has_diagonal, header.embedded):
            yield matrix, entry
    matrices.expect_end()


def _list_entries(
    header: Header, data: Rows, rows: Side, columns: Side
) -> Iterator[tuple[int, Entry]]:
    file, numbers, matrix, row = rows.file, Numbers(rows.file), 0, -1
    for line, (first, *targets) in data:
        if first == "!" and not targets:
            matrix, row = matrix + 1, -1
            continue
        if matrix >= header.sizes["nm"]:
            raise file.error("a matrix starts here that is past the header's NM. Raise it.", line)
        if header.layout != "nodelist1b":
            row = rows.place(first, line, "row" in header.embedded)
        # That has a line for each node, which starts with its number of ties.
        elif first != str(len(targets)) or (row := row + 1) == rows.size:
            raise file.error(f"{shown(first)} is not the count of a node's ties. Correct it.", line)
        value = NO_WEIGHT
        if header.layout.startswith("edge") and len(targets) > 1:
            if len(targets) > 2:
                problem = "an edge has over three values. Quote labels, and use a decimal point."
                raise file.error(problem, line)
            value = numbers.read(targets.pop(), line)
        for cell in targets:
            yield matrix, (row, columns.place(cell, line, "col" in header.embedded), value)
