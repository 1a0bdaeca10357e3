"""Which columns the headings of a list choose: the ends and the weight, or the nominations."""

import re

from undecided_mesa.core.errors import shown
from undecided_mesa.readers.numbers import MARKS, are_marks, is_number, is_value
from undecided_mesa.readers.shapes import headings
from undecided_mesa.readers.shapes.ends import flaws, ids_in, kind_of, share_an_id
from undecided_mesa.readers.shapes.headings import REMARK, TIME, TRAIT, WEIGHT, called
from undecided_mesa.readers.shapes.layout import Layout, which_shape
from undecided_mesa.readers.table import TextTable, word

# A 0 under such a heading says nothing of whether there is a tie.
NO_STRENGTH = re.compile(
    r"(?i:(\b|_)(time(stamp)?|date|year|(edge|link|tie)?id|direct\w*)(\b|_))|[a-z](I[dD]|Time|Date)$"
)


def headed_layout(table: TextTable, stated: str | None, directed: bool) -> Layout:
    if pairs := headings.named_ends(table.names):
        # Where an end has both an id and a name, the two ends must use the same.
        sharing = (pair for pair in pairs if len(pairs) > 1 and share_an_id(table, *pair))
        shape, ends = "edges", [*next(sharing, pairs[0])]
    elif len(pairs := headings.two_kinds(table.names)) == 1:
        shape, ends = "two-mode", sorted(pairs[0])
    else:
        shape, ends = _unnamed_ends(table, stated)
        if directed and not stated and shape == "edges":
            ends = _in_direction(table, ends)
    return Layout(stated or shape, ends[0], ends[1:], _weight(table, ends))


def _unnamed_ends(table: TextTable, stated: str | None) -> tuple[str, list[int]]:
    """Take the only two columns that can be ends."""
    names = table.names
    times, others = called(names, TIME), called(names, TIME, WEIGHT, TRAIT, REMARK)
    free = [i for i in range(len(names)) if i not in others or len(names) == 2]
    kinds = {index: kind_of(ids_in(table, index)) for index in free}
    if len(free) > 2:  # The two ends hold the same kind of id.
        free = [i for i in free if kinds[i] and [*kinds.values()].count(kinds[i]) > 1]
    free = free[1:] if stated == "contacts" and not times else free
    is_answer = any(map(_is_answer, names))
    is_timed = times == [0] and len(names) > 2 and not is_answer and not called(names, WEIGHT)
    if len(free) == 2:
        is_plain = all(kinds[i] for i in free) and not _may_be_two_modes(table, free)
        if stated or (is_plain and (is_answer or is_timed or share_an_id(table, *free))):
            return "contacts" if is_timed else "edges", free
    shapes = ["nominations", "two-mode", "edges"] if len(free) == 2 else ["nominations", "two-mode"]
    shapes = [shape for shape in shapes if shape != stated]
    raise which_shape(table, "does not name the ends of a tie", *shapes)


def _is_answer(name: str) -> bool:
    return name.endswith("?") or bool(headings.PLURAL.fullmatch(word(name)))


def _in_direction(table: TextTable, ends: list[int]) -> list[int]:
    """An arc runs to the people in an answer, from i to j, and from user1 to user2."""
    ends = sorted(ends, key=lambda i: (_is_answer(table.names[i]), table.names[i].lower()))
    one, other = (table.names[index] for index in ends)
    stems = {re.sub(r"\d|\b[a-z]$", "", name.lower().replace("_", " ")) for name in (one, other)}
    if _is_answer(one) != _is_answer(other) or len(stems) == 1:
        return ends
    raise table.error(
        f"does not say whether arcs run from {shown(one)} to {shown(other)} or back. Give "
        "`columns`, with the source first."
    )


def _may_be_two_modes(table: TextTable, ends: list[int]) -> bool:
    """Two kinds of thing that are each numbered from 1 share numbers, but no nodes."""
    one, other = (re.sub("id$", "", word(table.names[index])) for index in ends)
    is_alike = one[:3] == other[:3] or one in other or other in one or min(len(one), len(other)) < 3
    sources, targets = (ids_in(table, index) for index in ends)
    has_sign = "loop" in flaws(sources, targets) or len(called([one, other], headings.GROUPS)) == 1
    return has_sign and not is_alike and kind_of(sources + targets) == "numbers"


def _weight(table: TextTable, ends: list[int]) -> int | None:
    """Find the column that says how strong a tie is, or whether there is one."""
    names = table.names
    others = [i for i in range(len(names)) if i not in (*ends, *called(names, TIME, REMARK))]
    weights = [index for index in called(names, WEIGHT) if index in others]
    ticks = [i for i in called(names, headings.TIE) if i in others and are_marks(table.column(i))]
    found = [index for index in weights if word(names[index]) == "weight"] or weights + ticks
    found += [i for i in called(names, headings.SIGN) if found and i in others and i not in found]
    if len(found) > 1:
        both = " and ".join(shown(names[index]) for index in found[:2])
        raise table.error(
            f"says that {both} may both be the weight. Give one third in `columns`. It must have "
            "any minus signs itself."
        )
    for index in [] if found else others:
        if not NO_STRENGTH.search(names[index]):
            _refuse_possible_non_ties(table, index)
    return found[0] if found else None


def _refuse_possible_non_ties(table: TextTable, index: int) -> None:
    """A column of unknown meaning changes who is tied only if it has a 0, a negative or a no."""
    is_ticked = are_marks(table.column(index))
    for line, row in table.body() if is_ticked or all(map(is_value, table.column(index))) else []:
        cell = "".join(row[index : index + 1])
        is_none = is_number(cell) and (cell[0] == "-" or not cell.strip("+0.,"))
        if is_none or (is_ticked and MARKS.get(cell.lower()) == 0):
            raise table.file.error(
                f"if {shown(table.names[index])} is a weight, its value {shown(cell)} is not a "
                "tie. Give `columns`, with that column third or without it.",
                line,
            )
