"""Whether a table is a matrix, a roster or a two-mode table, and where its labels stand."""

from itertools import chain, islice

from undecided_mesa.readers.ids import is_fraction, plain_id
from undecided_mesa.readers.numbers import are_marks, is_mark, is_missing, is_number, is_value
from undecided_mesa.readers.shapes.ends import flaws, ids_in
from undecided_mesa.readers.shapes.grids import label_key, not_square, person_in
from undecided_mesa.readers.shapes.headings import REMARK, TIME, TRAIT, WEIGHT, called
from undecided_mesa.readers.shapes.layout import Layout, which_shape
from undecided_mesa.readers.table import TOTAL, TextTable, filled_width, word

EDGE_LIST_WIDTH = 4  # the source, the target, the weight and the time
NO_ROSTER = (
    "does not say which columns are the roster to read. Set `format` to roster, and list the "
    "respondent and then one question's columns in `columns`. Its answers must be numbers or ticks."
)


def _cells(table: TextTable, index: int, start: int) -> list[str]:
    """Give a column's cells from a row of the sample on, without a last row of totals."""
    has_totals = TOTAL.fullmatch(table.sample[-1].cells[0])
    return table.column(index)[start : -1 if has_totals else None]


def _is_text(cells: list[str]) -> bool:
    """Labels may mix words and whole numbers. Among other numbers, a word is a slip."""
    if all(map(is_value, cells)) or are_marks(cells):
        return False
    numbers = list(filter(is_number, cells))
    are_ids = len(set(cells)) == len(cells) and "0" not in cells
    return not numbers or (are_ids and not any(map(is_fraction, numbers)))


def _are_ticks(cells: list[str]) -> bool:
    return are_marks(cells) or all(is_missing(c) or plain_id(c) in ("0", "1") for c in cells)


def _value_columns(table: TextTable, names: list[str], start: int) -> list[int]:
    """Give the columns of numbers or marks, but for those headed as totals, times or the like."""
    apart = {i for i in called(names, TOTAL, TIME, TRAIT, REMARK) if len(names[i]) != 1}
    places = range(max(table.width, filled_width(names)))
    return [i for i in places if i not in apart and not _is_text(_cells(table, i, start))]


def labelled_grid(table: TextTable) -> Layout | None:
    """Find a column whose cells are named by the headings of other columns, which hold values."""
    title = table.title_rows()
    # Headings for groups of columns may stand between a title and the labels.
    has_groups = not any(map(is_number, table.sample[title].cells))
    starts = {1, title + 1, title + 1 + has_groups} & set(range(len(table.sample) - 1))
    for start in [0] if table.names else sorted(starts):
        top, below = table.names or table.sample[start - 1].cells, table.sample[start].cells
        top = [""] * (len(below) == len(top) + 1 and bool(below[-1])) + top  # R omits the corner
        for shape, people in ("matrix", top), ("roster", list(map(person_in, top))):
            if not (found := _labelled(table, start, top, people)):
                continue
            if start:
                table.skip_title(start - 1)
                table.take_header(top)
            label, places = found
            # A column may be about somebody who has no row.
            more = _value_columns(table, top, 0) if shape == "matrix" else _question(table, places)
            return Layout(shape, label, sorted({*places, *more} - {label}), is_grid=True)
    return None


def _labelled(
    table: TextTable, start: int, top: list[str], people: list[str]
) -> tuple[int, list[int]] | None:
    keys = list(map(label_key, people))
    known = set(keys) - {""}
    for label, (corner, first) in enumerate(zip(top, table.sample[start].cells, strict=False)):
        if is_number(corner) or label_key(first) not in known:
            continue
        side = set(map(label_key, _cells(table, label, start)))
        fewest = 3 if label and is_number(first) else 2  # Two numbers may match by chance.
        if len(side) < fewest or keys[label] in side or not side <= known:
            continue
        places = [index for index, key in enumerate(keys) if key in side]
        cells = {cell for index in places for cell in _cells(table, index, start)} - {""}
        if any(is_number(cell) or is_mark(cell) for cell in cells) or not (cells or corner):
            return label, places
    return None


def _question(table: TextTable, places: list[int]) -> list[int]:
    """Give all columns of a roster's one question."""
    questions = [name.replace(person_in(name), "") for name in table.names]
    if len({questions[index] for index in places}) > 1:
        raise table.error(NO_ROSTER)
    return [index for index, one in enumerate(questions) if one == questions[places[0]]]


def _has_header(table: TextTable, texts: list[int], stated: str | None) -> bool:
    """Words above values are headings. So are different numbers, beside a corner or in excess."""
    first = table.top.cells
    top = [cell for index, cell in enumerate(first) if index and index not in texts]
    if not all(map(is_value, top)) and not are_marks(top):
        return True
    if len(set(first)) < len(first) or any(map(is_fraction, first)):
        return False
    if len(top) > 2 and top == table.column(0)[1:] and is_number(first[0]):
        raise table.error("may hold labels or weights. Say which with `header`.")
    is_in_excess = len(table.sample) == len(first) + 1 and (len(first) > 2 or stated != "two-mode")
    return is_in_excess or (len(first) > 2 and not first[0])


def other_grid(table: TextTable, stated: str | None, header: bool | None) -> Layout | None:
    """Find a table of values whose rows and columns do not have the same labels."""
    first = table.top.cells
    remarks = [index for index in called(first, REMARK, TRAIT) if word(first[index])]
    texts = [i for i in range(table.width) if i not in remarks and _is_text(_cells(table, i, 1))]
    has_weight = any(len(first[index]) > 1 for index in called(first, WEIGHT))  # W may be a node
    if len(texts) > 1 or len(table.sample) < 2 or (has_weight and not stated):
        return None
    header = _has_header(table, texts, stated) if header is None else header
    names = [""] * table.has_row_names() + first if header else []
    places = _value_columns(table, names, header)
    # Rows are counted only as far as shows whether the table is square.
    height = sum(1 for _ in islice(table.body(), header, table.width + 3))
    side = _cells(table, texts[0] if texts else 0, header)
    is_extra = len(places) == height + 1
    are_labels = is_extra or 0 not in places or (stated == "two-mode" and not _are_ticks(side))
    label = texts[0] if texts else 0 if are_labels and len(set(side)) == len(side) else None
    places = [index for index in places if index != label]
    if len(places) < 2 or (texts and len(set(side)) < len(side)):
        return None
    grid = Layout(stated or "matrix", label, places, is_grid=True)
    shape = stated if stated == "matrix" else _shape(table, grid, names, height)
    if shape and header:
        table.take_header(names)
    if shape == "matrix" and not stated and height != len(places) and (label is None or not names):
        raise not_square(table, len(places))
    return grid._replace(shape=shape) if shape else None


def _shape(table: TextTable, grid: Layout, names: list[str], height: int) -> str | None:
    """Say which kind of grid the values are, unless they are a list of ties."""
    start, label, places = bool(names), grid.source, grid.targets
    side = _cells(table, label or 0, start)
    is_ticked = _are_ticks([cell for index in places for cell in _cells(table, index, start)])
    is_wide = len(places) + (label is not None) > EDGE_LIST_WIDTH
    has_corner = names[:1] == [""] and not all(map(is_number, side))
    if grid.shape == "two-mode":
        # A list has no series of headings such as e1, e2.
        is_series = len({name.rstrip("0123456789") for name in names[-len(places) :]}) == 1
        return "two-mode" if is_ticked or is_wide or has_corner or is_series else None
    if not (names or is_ticked) and len({filled_width(row.cells) for row in table.sample}) > 1:
        return None  # It may be an adjacency list, whose rows are padded.
    if len(places) == height:
        is_named = names[:1] == [""] or not all(map(is_value, table.top.cells))
        is_plain = is_wide or has_corner or (is_ticked and (height > 2 or (start and is_named)))
        return "matrix" if is_plain or _is_small_matrix(table, grid, names, is_named) else None
    if names and label is not None and (is_ticked or (has_corner and len(places) > 3)):
        is_apart = set(map(label_key, side)).isdisjoint(map(label_key, names))
        return "two-mode" if is_apart else "matrix"
    is_cut = (is_ticked and len(places) > 2) or (is_wide and all(map(is_value, names)))
    return "matrix" if is_cut else None  # which is refused, as it is not square


def _is_small_matrix(table: TextTable, grid: Layout, names: list[str], is_named: bool) -> bool:
    """A square of up to four columns may as well be a list of ties, with weights and times."""
    every = [tuple(map(plain_id, _cells(table, i, bool(names)))) for i in range(table.width)]
    columns = [every[index] for index in grid.targets]
    rows = list(zip(*columns, strict=True))
    ids = [cells for cells in every if not any(is_fraction(c) or c[:1] == "-" for c in cells)]
    has_no_diagonal = all(row[i] == "0" or is_missing(row[i]) for i, row in enumerate(rows))
    is_large, is_symmetric = len(rows) > 2, rows == columns
    # The ends of three or more ties are not all 0 or 1.
    lacks_ends = len(ids) < 2 or (is_large and _are_ticks([*filter(is_number, chain(*ids))]))
    if are_marks(chain(*rows)):
        return True
    if not (is_large or is_named) and (names or grid.source is not None):
        if ids[:2] == every[:2] and not _may_be_two_nodes(table, rows, has_no_diagonal):
            return False
    elif lacks_ends or ids[:2] != every[:2]:
        if (lacks_ends or has_no_diagonal) and (is_named or grid.source is None):
            return True
    elif has_no_diagonal and is_large and (is_symmetric or is_named):
        return True
    elif rows == [("0", "1"), ("1", "0")]:
        return False  # Both readings give the same graph.
    elif not has_no_diagonal:
        sums = {sum(int(cell[:18]) for cell in row if cell.isdecimal()) for row in rows}
        is_odd = flaws(*every[:2]) & {"loop", "repeat"}
        is_whole = is_large and (is_named or not names)
        if not (is_whole and (is_symmetric or is_odd or len(sums) == 1)):
            return False
    raise which_shape(table, "may start a matrix or a list of ties", "matrix", "edges")


def _may_be_two_nodes(table: TextTable, rows: list[tuple[str, ...]], has_no_diagonal: bool) -> bool:
    """With numbers for labels they look like any short list, so that must be an odd one."""
    pairs = map(sorted, zip(ids_in(table, 0), ids_in(table, 1), strict=True))
    found = flaws(*zip(*pairs, strict=True))
    if found & {"loop", "repeat"} or "0" in ids_in(table, 2):
        return has_no_diagonal or _are_ticks([*chain(*rows)])
    return has_no_diagonal and "gaps" in found
