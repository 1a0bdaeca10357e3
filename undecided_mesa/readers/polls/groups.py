"""Who was asked. Rows for parties, regions or the like are never pooled unasked."""

import re
from collections.abc import Mapping

import pandas as pd

from undecided_mesa.core.errors import listed, shown, suggestion
from undecided_mesa.readers.ids import plain_id
from undecided_mesa.readers.polls.headings import FOOTNOTE, answer_of, role_of
from undecided_mesa.readers.polls.respondents import SAMPLE
from undecided_mesa.readers.polls.table import PollTable, figure
from undecided_mesa.readers.table import word

EVERYBODY = re.compile(
    r"all(adults|respondents|voters|polls)?|(total|full|whole)sample|total|overall|every(one|body)"
    "|national|topline"
)


def _labels(table: PollTable, index: int) -> pd.Series:
    """Give a column's cells as names. Of a sample's size, that is the kind of respondent."""
    cells = table.cells[index].map(lambda cell: FOOTNOTE.sub("", cell).strip())
    if role_of(table.names[index]) != "respondents":
        return cells.map(plain_id)
    return cells.map(lambda c: (match[2] or "") if (match := SAMPLE.fullmatch(c)) else figure(c))


def _key(label: str) -> str:
    return " ".join(plain_id(label).casefold().split()).rstrip(".")


def keep_where(table: PollTable, where: Mapping[str, list[str]]) -> None:
    for name, values in where.items():
        labels = _labels(table, index := table.place(name, "where"))
        keys = labels.map(_key)
        for value in values:
            if _key(value) not in set(keys):
                hint = suggestion(value, labels.unique())
                raise table.file.error(f"`where` asks for {shown(value)} in {shown(name)}. {hint}")
        # A pivot table names each group only in its first row.
        is_named_once = keys.iloc[0] and keys[keys != ""].is_unique and "" not in values
        if is_named_once and role_of(table.names[index]) == "group":
            problem = f"has no {shown(name)}, which may be that of the row above. Fill it in."
            table.refuse(keys == "", table.cells, problem)
        is_other = ~keys.isin(set(map(_key, values)))
        table.skip(is_other, f"whose {shown(table.title(index))} is not {listed(values)}")
        table.used.setdefault("where", []).append(index)


def keep_everybody(table: PollTable, times: pd.Series) -> None:
    """Keep the rows about everybody, or ask where a column splits a poll."""
    # What follows a pollster's name in brackets may be a group.
    pollsters = [table.cells[index].map(figure).map(word) for index in table.called("pollster")]
    others = table.called("respondents", "remark", "note", "subheading", "pollster")
    for index in [*table.called("group"), *table.called(None), *others]:
        name, labels = table.title(index), _labels(table, index)
        keys = labels.map(_key)
        polls = [set(poll) for _, poll in keys.groupby([times, *pollsters])]
        if not _splits(table, index, polls):
            continue
        everybody = [key for key in set(keys) if EVERYBODY.fullmatch(word(key))]
        if len(everybody) != 1 or not all(everybody[0] in poll for poll in polls):
            example = next(filter(None, labels))
            raise table.file.error(
                f"{shown(name)} divides the rows into {listed(labels.unique())}, which may be "
                f"different people or questions. Choose with `where`, as in {name}="
                f"{example}, or to pool them, list it under ignore in `columns`."
            )
        table.skip(keys != everybody[0], f"whose {shown(name)} is not {shown(everybody[0])}")
    _refuse_repeats(table, times)


def _refuse_repeats(table: PollTable, times: pd.Series) -> None:
    """Rows with one poll's id are its questions or its versions, whatever else they hold."""
    pooled = [*table.given.get("ignore", []), *table.used.get("where", [])]
    for index in table.called("remark"):
        if word(table.names[index]) in ("pollid", "surveyid"):
            rows = table.cells[[index, *set(pooled)]].assign(time=times)
            table.refuse(
                rows.duplicated() & (rows[index].map(figure) != ""),
                [index],
                "has several rows, which may be different questions. Choose with `where`, or to "
                f"pool them, list {table.headings([index])} under ignore in `columns`.",
            )


def _splits(table: PollTable, index: int, polls: list[set[str]]) -> bool:
    """`polls` has the column's values in each poll, which is one pollster's rows of one time."""
    role = role_of(table.names[index])
    if role == "group":
        return len(set.union(*polls)) > 1
    split = [keys for keys in polls if len(keys) > 1]
    are_numbers = all(re.fullmatch(r"[-+±]?[\d.,]*", cell) for cell in table.figures(index))
    # Two rows of one day may be two pollsters' polls, unless a column says that they are not.
    is_remark = role == "remark" or (role == "note" and not table.called("pollster"))
    if is_remark or (role is None and are_numbers):
        # These differ anyway. They are groups if the same few come again in poll after poll.
        is_figure = answer_of(table.names[index]) or (role and are_numbers and table.names[index])
        return not is_figure and len(split) > 1 and set.union(*polls) in split
    return bool(split)
