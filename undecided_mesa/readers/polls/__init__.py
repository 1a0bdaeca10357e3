"""`read_polls`: a table with a row for each poll."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from undecided_mesa.core.errors import InputError, shown, suggestion
from undecided_mesa.readers.polls.groups import keep_everybody, keep_where
from undecided_mesa.readers.polls.respondents import read_respondents
from undecided_mesa.readers.polls.shares import read_shares, refuse_single_answers
from undecided_mesa.readers.polls.sides import SHARES, find_sides, side_names
from undecided_mesa.readers.polls.table import MAX_POLL_ROWS, MAX_POLLS, PollTable
from undecided_mesa.readers.polls.times import TIME_ROLES, read_times
from undecided_mesa.readers.table import TextTable, word
from undecided_mesa.readers.text import TextFile, counted, read_text

MAX_POLL_BYTES = 10_000_000
ROLES = (*SHARES, "respondents", *TIME_ROLES, "ignore")


def read_polls(
    polls: str | os.PathLike[str] | pd.DataFrame,
    *,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Read polls for `fit`, from a file or a table that has a row for each.

    Rows may come in any order, several on a day, as shares or percentages. Graded answers add up
    by side. Where all three shares are given and add up to between 85% and 105%, they are scaled
    to 100%. What was read is kept in `table.attrs["report"]`, and the file's own words for the
    sides in `table.attrs["sides"]`.

    Args:
        polls: Delimited text, a workbook, a Stata or SPSS data set, or a DataFrame.
        columns: Your heading for any of "positive", "negative", "undecided" and "respondents", and
            for the time: "step", "day", "date", the fieldwork's "start" and "end", or a date's
            "year", "quarter", "month", "week" and "day". A side may have a list of headings, which
            are added up. "ignore" lists columns to pass over. Usual names are found without it.
        where: Keep only the rows with this value, or one of these values, under each heading, as
            in `{"party": "all"}`.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2016.
        sheet: A workbook's sheet or a zip's file, by name or by position from 1.
        encoding: For a file that is not UTF-8 and has no byte-order mark.
        quiet: Do not print the report to standard error.

    Returns:
        A table in order of time, with `step`, `day` or `date`, and those that were found of
        `positive`, `negative`, `undecided` (as shares) and `respondents`.

    Raises:
        InputError: If the polls are faulty or ambiguous. The message gives the line and the fix.

    Example:
        polls = read_polls("polls.csv", columns={"positive": "remain", "negative": "leave"})
    """
    source = PollTable(_text_table(polls, sheet, encoding), _checked_columns(columns))
    keep_where(source, _as_lists("where", where, "{'party': 'all'}"))
    find_sides(source)
    times = read_times(source, date_order)
    keep_everybody(source, times)
    source.refuse_over(MAX_POLLS)
    respondents = read_respondents(source)
    shares = read_shares(source, respondents)
    refuse_single_answers(source, shares, times)
    if respondents is not None:
        shares["respondents"] = respondents
    table = _finished(source, times, shares, quiet)
    earlier = polls.attrs.get("sides", {}) if isinstance(polls, pd.DataFrame) else {}
    kept = {side: name for side, name in earlier.items() if side not in source.given}
    table.attrs["sides"] = kept | side_names(source)
    return table


def read_series(
    series: Any,
    measure: str,
    *,
    date_order: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Read the column of one measure beside the time, which is found as in a table of polls."""
    source = PollTable(_text_table(series, sheet, encoding), {})
    source.used[measure] = [place := source.place(measure, "of")]
    source.skip((not cell for cell in source.figures(place)), f"with no {measure}")
    source.refuse_over(MAX_POLLS)
    times = read_times(source, date_order)
    return _finished(source, times, source.numbers([place]).set_axis([measure], axis=1), quiet)


def _finished(
    source: PollTable, times: pd.Series, values: pd.DataFrame, quiet: bool
) -> pd.DataFrame:
    table = pd.concat([times, values], axis=1, join="inner")
    # Sorting by every column keeps the order of the file's rows out of a fit.
    table = table.sort_values([*table], ignore_index=True)
    used = [
        role
        if [word(source.names[index]) for index in places] == [word(role)]
        else f"{' + '.join(shown(source.title(index)) for index in places)} as {role}"
        for role, places in source.used.items()
        if role not in ("ignore", "where")
    ]
    ignored = [index for index in source.unused() if source.names[index]]
    if ignored := [*source.given.get("ignore", []), *ignored]:
        source.file.notes.append(f"ignored {source.headings(ignored)}")
    summary = f"Read {source.file.name}: {counted(len(table), 'poll')}, with {', '.join(used)}."
    table.attrs["report"] = source.file.report(summary, quiet)
    return table


class _Frame(TextFile):
    """A DataFrame as text, so that it is read just as a file is."""

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(
            f"Row {line - 1} of the polls: {problem}" if line else f"`polls`: {problem}"
        )


def _text_table(frame: Any, sheet: str | int | None, encoding: str | None) -> TextTable:
    if isinstance(frame, str | os.PathLike):
        return TextTable(read_text(frame, encoding, MAX_POLL_BYTES, sheet))
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"`polls` is {shown(frame)}, but must be a DataFrame or a file's path.")
    if sheet is not None or encoding is not None:
        raise InputError("`sheet` and `encoding` are for a file, and not a table. Drop them.")
    labels = frame.index.get_level_values(0)
    is_grouped = labels.inferred_type == "string" and labels.has_duplicates
    if is_grouped and labels.name is None and "group" not in frame:  # as pd.concat gives
        frame = frame.assign(group=labels)
    if any(frame.index.names):
        frame = frame.reset_index(
            [name for name in frame.index.names if name and name not in frame]
        )
    elif isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and "date" not in frame:
        frame = frame.reset_index(names="date")
    if frame.empty:
        raise InputError("`polls` is an empty table. Give it a row for each poll.")
    text = frame[: MAX_POLL_ROWS + 1].to_csv(index=False, lineterminator="\n", quoting=1)
    return TextTable(_Frame("the table", text.encode(), separator=","))


def _as_lists(option: str, given: Any, example: str) -> dict[str, list[str]]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"`{option}` is {shown(given)}, but must be like {example}.")
    return {
        str(key): [
            str(one) for one in (value if isinstance(value, list | tuple | set) else [value])
        ]
        for key, value in (given or {}).items()
    }


def _checked_columns(given: Any) -> dict[str, list[str]]:
    columns = _as_lists("columns", given, "{'positive': 'yes'}")
    for role, names in columns.items():
        if role not in ROLES:
            raise InputError(f"`columns` cannot set {shown(role)}. {suggestion(role, ROLES)}")
        if not names or (len(names) > 1 and role not in (*SHARES, "ignore")):
            raise InputError(f"`columns` has {shown(names)} for {role}. Name one column.")
    return columns
