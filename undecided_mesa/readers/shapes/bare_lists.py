"""Rows of one tie each that have no header.

By convention the first two columns are the ends, and the third is the weight. The rest of this
file finds the structures that show another reading, and asks where two readings fit.
"""

import re
from itertools import islice

from undecided_mesa.readers.ids import is_fraction, plain_id
from undecided_mesa.readers.numbers import are_marks, is_number
from undecided_mesa.readers.shapes import clocks, ends
from undecided_mesa.readers.shapes.ends import ids_in, kind_of
from undecided_mesa.readers.shapes.layout import Layout, konect_kind, which_shape
from undecided_mesa.readers.table import TextTable

ARROW = re.compile(r"<?[-–—=]+>|[-–—=]+|→")


def bare_layout(table: TextTable, stated: str | None, may_count: bool) -> Layout:
    shape, first = stated or "edges", table.sample[0].cells
    third = list(filter(None, table.column(2)))
    if konect_kind(table):
        return Layout(shape, 0, [1], 2 if third else None)
    if may_count:
        _refuse_counts(table)
    is_timed = not stated and clocks.starts_with_a_clock(table)
    # Evenly spaced numbers may be ids after all, unless the next two columns hold the same people.
    is_contacts = is_timed and (clocks.CLOCK.fullmatch(first[0]) or ends.share_an_id(table, 1, 2))
    if is_contacts or stated == "contacts":
        source = len(clocks.with_clock(table, 0)) if len(first) > 3 else 1
        return Layout("contacts", source, [source + 1])
    if connector(table):
        return Layout(shape, 0, [2])
    if doubt := None if stated else "the first may be a time" if is_timed else _doubt(table):
        raise which_shape(table, f"may be a tie, but {doubt}", "edges", "contacts", "adjacency")
    # NetworkX writes a dictionary for each edge, with or without a weight in it.
    has_dictionaries = "".join(third).startswith("{") and "'weight':" in table.file.text
    is_weighted = has_dictionaries or any(map(is_number, third)) or are_marks(third)
    is_weighted = is_weighted and not all(map(clocks.UNIX_TIME.fullmatch, third))
    # Contacts are listed as they happen, and a pair comes again with another time.
    rows = {tuple(row.cells[:3]) for row in table.sample}
    comes_again = len({row[:2] for row in rows}) < len(rows)
    if is_weighted and comes_again and ends.never_fall(third) and len({*third}) > 2:
        raise table.error(
            "may have a weight or a time in its third column, which never falls. Set `columns` to "
            "1,2,3 for a weight, or to 1,2 for a time."
        )
    return Layout(shape, 0, [1], 2 if is_weighted else None)


def connector(table: TextTable) -> str:
    """Give what stands between the ends of every row, as in 1 -> 2 or 1,follows,2."""
    between, outer = table.column(1)[0], table.column(0) + table.column(2)
    is_word = between.isalpha() and all(map(str.isdecimal, outer)) and ends.share_an_id(table, 0, 2)
    if not (is_word or ARROW.fullmatch(between)) or table.width != 3 or table.names:
        return ""
    return between if all(row.cells[1:2] == [between] for row in table.rows()) else ""


def _doubt(table: TextTable) -> str | None:
    """Say what speaks against the convention, if another reading fits the same cells."""
    sources, targets = ids_in(table, 0), ids_in(table, 1)
    nodes, widths = {*sources, *targets} - {""}, {len(row.cells) for row in table.sample}
    are_no_ids = max(widths) > 2 and any(targets) and not (kind_of(sources) and kind_of(targets))
    if are_no_ids or any(map(is_fraction, nodes)):
        return "its first two columns hold fractions or marks, which are no ids"
    if len(widths) > 1:
        return "the rows differ in length, perhaps for a name with a space and no quotes"
    has_loop = "loop" in ends.flaws(sources, targets)
    if len(sources) == 2 < table.width and (has_loop or nodes >= {*ids_in(table, 3)}):
        return "it may be a row of sources above a row of targets"
    for index in range(2, table.width):
        if ends.may_be_an_end(table, index):
            return f"column {index + 1} may hold nodes too"
    return None


def _refuse_counts(table: TextTable) -> None:
    """A first line may count the nodes and the ties below it, each listed once or both ways."""
    (_, first), *rest = table.sample
    counts = [plain_id(cell) for cell in first]
    if counts[2:] in ([""], ["0"]):  # beside a column of weights
        del counts[2]
    if len(counts) == 3 and counts[0] == counts[1]:  # as Matrix Market has rows and columns
        del counts[0]
    if len(counts) != 2 or len(rest) < 2 or not all(c.isdecimal() and len(c) < 12 for c in counts):
        return
    ids = {plain_id(cell) for _, cells in rest for cell in cells[:2]}
    highest = max((float(cell) for cell in ids if cell.isdecimal()), default=0)
    one, other = map(int, counts)
    may_be_nodes = one == len(ids) or (
        one > len(ids) and (one >= highest or ids.isdisjoint(counts))
    )
    sizes = {other} if may_be_nodes else set()
    sizes |= {one} if other == len(ids) else set()
    most = 2 * max(sizes, default=0)
    ties = [frozenset(row.cells[:2]) for row in islice(table.rows(), 1, most + 2)]
    if len(ties) <= most and sizes & {len(ties), len(set(ties)), 2 * len(set(ties))}:
        raise table.error(
            "may be a tie, or the numbers of nodes and ties. Delete the line, or if it is a tie, "
            "turn `header` off."
        )
