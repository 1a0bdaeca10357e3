"""Matrix Market files, through SciPy."""

import io
import re
import warnings

import numpy as np
import scipy.io
import scipy.sparse

from undecided_mesa.core.errors import shown
from undecided_mesa.readers.graph_builder import NO_WEIGHT, GraphBuilder
from undecided_mesa.readers.ids import numbered
from undecided_mesa.readers.text import TextFile

# Network Repository writes one percent sign, where the standard has two.
BANNER = re.compile(
    r"\s*%+ ?MatrixMarket\s+matrix\s+(coordinate|array)\s+(?!complex)\w+[ \t]*(\S*)", re.I
)
DATA_LINE = re.compile(r"^[ \t]*([^%\s].*)", re.MULTILINE)
COMMENTED_SIZES = re.compile(r"^%+[ \t]*(\d{1,12})[ \t]+(\d+)[ \t]+(\d{1,12})[ \t]*$", re.MULTILINE)
# SciPy would read 1,5 as 1.
NOT_A_NUMBER = re.compile(r"[^-+.\deEnNaA\s]")


def read_matrix_market(file: TextFile, ties: GraphBuilder) -> None:
    banner, first = BANNER.match(file.text), DATA_LINE.search(file.text)
    if not banner or not first:
        raise file.error(
            "expected a banner such as '%%MatrixMarket matrix coordinate real general', and then "
            "the sizes. Add them, or set `format` to edges.",
            1,
        )
    layout, symmetry = banner[1].lower(), banner[2].lower() or "general"
    sizes, start = _sizes(file, first)
    line = file.text.count("\n", 0, start) + 1
    counts = [int(cell) for cell in sizes.split() if cell.isdecimal() and len(cell) < 99]
    if len(counts) != (2 if layout == "array" else 3) or counts[0] != counts[1]:
        raise file.error(
            f"{shown(sizes)} is not the rows, columns and entries of a square matrix. If these are "
            "missing or in a comment, write them above this line, or set `format` to edges. If "
            "rows and columns are different things, write an edge list that keeps their ids apart.",
            line,
        )
    ties.expect(counts[0], counts[0] ** 2 if layout == "array" else counts[2], line)
    if stray := NOT_A_NUMBER.search(file.text, start):
        problem = f"{shown(stray[0])} is no part of a number. Write decimals with a point."
        raise file.error(problem, file.text.count("\n", 0, stray.start()) + 1)
    # Banners often misstate whether there are values, so the first entry decides.
    entry = DATA_LINE.search(file.text, start)
    weighted = layout == "array" or bool(entry and len(entry[1].split()) > 2)
    if is_mutual := (layout, symmetry) == ("coordinate", "symmetric"):
        symmetry = "general"  # or SciPy's mirror image would be reported as repeats
    head = f"%%MatrixMarket matrix {layout} {'real' if weighted else 'pattern'} {symmetry}\n"
    text = head + "%\n" * (line - 2) + sizes + file.text[start:] + "\n"
    try:
        # SciPy warns that its return type will change; either type suits coo_array.
        with warnings.catch_warnings(action="ignore"):
            matrix = scipy.sparse.coo_array(scipy.io.mmread(io.BytesIO(text.encode())))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise file.error(f"not valid Matrix Market ({error}). Correct the file.") from None
    ends = np.column_stack([matrix.row, matrix.col])
    for row, column in ends[np.isinf(matrix.data)]:
        raise file.error(f"the entry {row + 1}, {column + 1} is infinite. Correct it.")
    ties.add_many(numbered(counts[0]), ends, matrix.data if weighted else NO_WEIGHT, is_mutual)


def _sizes(file: TextFile, first: re.Match[str]) -> tuple[str, int]:
    """Give the sizes, and where the entries start. A comment may have them, if it counts those."""
    for one, size, other in COMMENTED_SIZES.findall(file.text, 0, first.start()):
        entries = other if one == size else one  # KONECT counts the entries first
        if size in (one, other) and int(entries) == sum(1 for _ in DATA_LINE.finditer(file.text)):
            file.notes.append("took the sizes from a comment")
            return f"{size} {size} {entries}", first.start() - 1
    return first[1], first.end()
