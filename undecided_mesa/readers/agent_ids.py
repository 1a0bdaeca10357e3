"""Which column of an agent table holds the ids."""

import re

import pandas as pd

from undecided_mesa.core.errors import listed, shown
from undecided_mesa.parameters.per_agent import ROW_NUMBER
from undecided_mesa.readers.ids import is_fraction, note_doubtful_ids, plain_id, plain_ids
from undecided_mesa.readers.table import ROW_NUMBERS, TextTable, word

# In order of precedence: Gephi's node table has both an Id and a Label.
ID_NAMES = ("id", "nodeid", "node", "agentid", "agent", "vertex", "name", "label")
_PEOPLE = ("respondent", "participant", "subject", "person", "student", "pupil", "user", "actor")
PERSON_NAMES = (
    *(noun + end for noun in (*_PEOPLE, "ego") for end in ("id", "", "no", "number")),
    *("responseid", "caseid", "respid", "idno", "who"),
)
ENDS_IN_ID = re.compile(r"[\W_](?i:id)$|[a-z]I[dD]$")
DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}($|[ T])")
VALUE_NAME = re.compile(
    r"age|sex|gender|income|year|grade|score|answer|rating|opinion|view|value|degree|threshold"
    r"|sensitivity|conviction|(q|item)\d*|notes?|comments?|remarks?"
)


def names_ids(name: str) -> bool:
    return word(name) in (*ID_NAMES, *PERSON_NAMES) or bool(ENDS_IN_ID.search(name))


def take_ids(table: TextTable, cells: pd.DataFrame, id_column: str | int | None) -> pd.Index:
    """Take the column of ids out of `cells`, or else number the rows."""
    if id_column is None:
        key = _found(table, cells)
    elif str(id_column) in table.names:
        key = table.names.index(str(id_column))
    else:
        key = None if id_column in ("none", "row") else table.place(str(id_column), "id_column")
    if key is None:
        table.file.notes.append("took no column for ids, and numbered the rows from 1")
        name = "row" if id_column == "row" else ROW_NUMBER
        return pd.RangeIndex(1, len(cells) + 1, name=name).astype(str)
    table.file.notes.append(f"took the ids from {shown(table.title(key))}")
    ids = pd.Series(plain_ids(table.file, cells.pop(key).tolist()), cells.index)
    for line, name in ids[ids.duplicated() | (ids == "")].items():
        problem = f"{shown(name)} is also on line {(ids == name).idxmax()}" if name else "is empty"
        raise table.file.error(
            f"the id {problem}. Give each agent its own, or choose another `id_column`, which is "
            "'none' if there are no ids.",
            line,
        )
    note_doubtful_ids(table.file, ids.tolist())
    return pd.Index(ids, name=table.names[key] or "id")


def _found(table: TextTable, cells: pd.DataFrame) -> int | None:
    """Follow the precedence that the manual lists."""

    def column(index: int) -> list[str]:
        return list(map(plain_id, cells[index].tolist()))

    names, words = table.names, list(map(word, table.names))
    if len(names) == 1:
        return None
    if words[0] == "index" and table.top.line == table.sample[0].line:
        return 0  # Netzschleuder has its header in a comment, and its edges use the index.
    named = [i for i, name in enumerate(names) if names_ids(name) and _are_ids(column(i))]
    people = [words[index] for index in named if words[index] in PERSON_NAMES]
    for name in (name for name in ID_NAMES if name in words):
        # The European Social Survey starts each row with the name of the data set.
        count = cells[words.index(name)].nunique()
        names_nobody = count < len(cells) and (people or count == 1 < len(cells) - 1)
        if not (names_nobody and name in ("name", "label")):
            return words.index(name)
    if people:
        return words.index(min(people, key=PERSON_NAMES.index))
    if words[0] in PERSON_NAMES and words[0].endswith("id"):
        return 0  # whose repeats are a fault to report
    if _are_ids(first := column(0)) and not VALUE_NAME.fullmatch(words[0]):
        if words[0] in ROW_NUMBERS or names[0] in ("X", "...1"):
            named += [index for index in range(len(names)) if {*column(index)} == {*first}]
        named = [0, *(index for index in named if column(index) != first)]
    if len(named) > 1:
        raise table.error(
            f"may have its ids in any of {listed(map(table.title, sorted({*named})))}. Set "
            "`id_column` to a name, a position from 1, or 'none'."
        )
    return named[0] if named else None


def _are_ids(cells: list[str]) -> bool:
    if not all(cells) or len(set(cells)) < len(cells) or all(map(DATE.match, cells)):
        return False
    return not any(is_fraction(cell) or re.fullmatch(r"-\d+", cell) for cell in cells)
