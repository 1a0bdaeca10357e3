"""What the cells of a column show of whether it holds the ends of ties."""

from collections.abc import Sequence
from itertools import groupby

from undecided_mesa.readers.ids import is_fraction, plain_id
from undecided_mesa.readers.numbers import are_marks, is_missing_code, is_number
from undecided_mesa.readers.table import TextTable


def ids_in(table: TextTable, index: int) -> list[str]:
    return ["" if is_missing_code(cell) else plain_id(cell) for cell in table.column(index)]


def kind_of(ids: list[str]) -> str | None:
    """Tell numbers from names. Fractions, marks, dictionaries and the like are no ids."""
    cells = set(ids) - {""}
    if any(is_fraction(cell) or cell[0] == "{" for cell in cells) or are_marks(cells - {"x", "y"}):
        return None
    if not any(map(str.isalnum, "".join(cells))):
        return None
    return "numbers" if all(map(is_number, cells)) else "names"


def share_an_id(table: TextTable, one: int, other: int) -> bool:
    sources, targets = set(), set()
    for _, cells in table.body():
        source, target = (plain_id("".join(cells[i : i + 1])) for i in (one, other))
        sources.add(source)
        targets.add(target)
        if (source and source in targets) or (target and target in sources):
            return True
    return False


def never_fall(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and cells == sorted(cells, key=lambda c: (len(c), c))


def flaws(sources: Sequence[str], targets: Sequence[str]) -> set[str]:
    """Name what two columns have that an ordinary list of ties has not."""
    numbers = {int(cell[:18]) for cell in (*sources, *targets) if cell.isdecimal()}
    found = {
        "loop": any(one == other != "" for one, other in zip(sources, targets, strict=True)),
        "repeat": len({*zip(sources, targets, strict=True)}) < len(sources),
        "no shared id": {*sources}.isdisjoint(targets),
        "gaps": not numbers or len(numbers) <= max(numbers) - min(numbers),
        "no runs of a source": not len([*groupby(sources)]) == len({*sources}) < len(sources),
    }
    return {flaw for flaw, holds in found.items() if holds}


def may_be_an_end(table: TextTable, index: int) -> bool:
    """Tell whether a further column fits as well as an end, or as a further neighbour."""
    sources, targets, cells = (ids_in(table, place) for place in (0, 1, index))
    kind, kinds = kind_of(cells), (kind_of(sources), kind_of(targets))
    usual, are_nodes = flaws(sources, targets), bool({*sources, *targets} & {*cells} - {""})
    are_joined = kinds[0] == kinds[1] and share_an_id(table, 0, 1)
    # In an adjacency list no source repeats. A time meets an id, or comes again with the same one.
    is_like_a_time = never_fall(sources) and usual & {"loop", "repeat"}
    is_plain = are_joined and len(set(sources)) < len(sources) and not is_like_a_time
    if kind != "numbers":
        is_like_a_list = not are_joined or not (is_plain or all(cells))
        return bool(kind) and (are_nodes or (kind in kinds and is_like_a_list))
    if index == 2 and _may_follow_a_weight(sources, targets, cells):
        return True
    if is_plain or (set(cells) <= {"1", "0", "-1", ""} and (all(cells) or "-1" in cells)):
        return False
    # Where no end repeats, the only rival is an adjacency list, in which nobody names itself.
    is_chain = are_joined and "loop" not in usual and len(set(targets)) == len(targets)
    partners = [0, 1] if is_chain else [int(kinds[1] == kind)]
    has_sign = are_nodes or (kind in kinds and (not all(cells) or kinds[0] != kinds[1]))
    rows = (cells for _, cells in table.rows() if index < len(cells) and cells[index])
    return has_sign and not any(
        plain_id(row[end]) == plain_id(row[index]) for row in rows for end in partners
    )


def _may_follow_a_weight(first: list[str], second: list[str], third: list[str]) -> bool:
    """Tell whether the third column makes a better list with one of the first two."""
    if not all(map(str.isdecimal, first + second + third)):
        return False
    usual = flaws(first, second)
    is_small = max(map(float, third)) <= max(map(float, first + second))
    for rival in flaws(first, third), flaws(second, third):
        is_better = rival < usual or usual & {"loop", "repeat"}
        # Large weights make a faultless list with any column, so they need a further sign.
        has_order = "gaps" not in rival or "no runs of a source" in usual - rival
        if is_better and rival <= {"gaps", "no runs of a source"} and (has_order or is_small):
            return True
    return False
