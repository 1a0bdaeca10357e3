"""When each poll was taken: which columns say so, and what their cells mean together."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd
from dateutil import parser

from undecided_mesa.core.errors import listed, shown
from undecided_mesa.readers import dates
from undecided_mesa.readers.dates import ORDERS, Date, Period
from undecided_mesa.readers.ids import plain_id
from undecided_mesa.readers.numbers import is_number
from undecided_mesa.readers.polls.headings import TIMES, answer_of, phrase
from undecided_mesa.readers.polls.table import PollTable, figure

EDGES = ("start", "end")
# The parts of a date that may have a column, and what each gives.
PARTS = {"day": "day", "week": "day", "month": "month", "quarter": "month", "year": "year"}
TIME_ROLES = ("step", "date", *EDGES, *PARTS)
MONTH_NAMES = {str(n): names[0] for n, names in enumerate(parser.parserinfo.MONTHS, 1)}
MONTH = rf"({'|'.join(MONTH_NAMES.values())})\w*\.?"
FINER_PART = re.compile(rf"(?i)[HQSW]?([0-4]?\d|5[0-3])|spring|summer|autumn|fall|winter|{MONTH}")
MONTH_OR_YEAR = re.compile(rf"(?i)0?[1-9]|1[0-2]|{MONTH}|(19|20)\d\d")
YEAR_AND_NUMBER = re.compile(r"((?:19|20)\d\d)([-./ ]?)(\d\d?)")
# As 201101 and 20110131, which are no counts of days or steps.
DIGITS_OF_A_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?(\.0)?")


def read_times(table: PollTable, date_order: str | None) -> pd.Series:
    """Give each poll's time, under the name step, day or date."""
    roles = _roles(table)
    role, index = next(iter(roles.items()))
    is_count = role == "step" or (roles.keys() == {"day"} and is_number(table.figures(index)[0]))
    if is_count and role not in table.given:
        if all(map(DIGITS_OF_A_DATE.fullmatch, table.figures(index))):
            roles, is_count = {"date": index}, False
        elif role == "day" and all(map(FINER_PART.fullmatch, table.figures(index))):
            _refuse_parts(table, MONTH_OR_YEAR)
    if is_count:
        table.used[role] = [index]
        table.file.refuse_options("a table with no dates", date_order=date_order)
        values = table.numbers([index])[index]
        table.refuse(~(values >= 0), [index], f"must have a {role} of 0 or more.")
        return values.rename(role)
    for role, index in roles.items():
        _respell(table, role, index)
    places = list(roles.values())
    rows = table.cells[places].set_axis(list(roles), axis=1).to_dict("index")
    periods = dates.in_fitting_order(
        table.file,
        {line: ", ".join(row.values()) for line, row in rows.items()},
        lambda line, order: _period(table, roles, rows[line], order),
        dates.allowed_orders(date_order),
        f", or if {table.headings(places)} is not the date, name the time in `columns`",
    )
    starts, ends = np.array(periods, "datetime64[s]").T
    table.refuse(starts > ends, places, "ends before it starts. Write both ends with their years.")
    _check_years(table, roles, periods)
    return pd.Series(starts + (ends - starts) // 2, table.cells.index, name="date")


def _respell(table: PollTable, role: str, index: int) -> None:
    """A year and a number are a month, unless the heading or the other cells say otherwise."""
    cells = list(map(plain_id, table.figures(index)))
    parts = [match.groups() for match in map(YEAR_AND_NUMBER.fullmatch, cells) if match]
    numbers = {int(number) for _, _, number in parts} if len(parts) == len(cells) else set()
    marks = {mark for _, mark, _ in parts}
    if role == "year" and all(map(_is_years, cells)):
        table.cells[index] = [re.sub("[-/]", "–'", cell) for cell in cells]
    elif role == "year" and "." in marks:
        problem = "may have a month or a fraction after its year. Write it like 2016-06-23."
        table.refuse(["." in cell for cell in cells], [index], problem)
    elif role == "quarter" and numbers and numbers <= {1, 2, 3, 4}:
        table.cells[index] = [f"{year} Q{int(number)}" for year, _, number in parts]
    elif role == "week" and numbers:
        table.cells[index] = [f"{year}-W{number:0>2}" for year, _, number in parts]
    elif numbers and marks == {"."} and any(number[0] == "0" for _, _, number in parts):
        # Beside 2019.09, 2019.1 is an October that was stored as a number.
        table.cells[index] = [f"{year}-{number:0<2}" for year, _, number in parts]
    elif role != "month" and len(numbers) > 1 and all(map(_is_years, cells)):
        raise table.file.error(
            f"{shown(cells[0])} may be two years or a month. In `columns`, name "
            f"{table.headings([index])} as the year or as the month."
        )


def _check_years(table: PollTable, roles: dict[str, int], periods: list[Period]) -> None:
    """Mar-14 reads as March 2014, and Excel gives 14 Apr this year, whatever the row says."""
    if "year" in roles and "year" not in table.used:
        years = map(plain_id, table.figures(roles["year"]))
        # The year of an election or a survey may be the one before or after its poll's.
        is_wrong = [
            bool(re.fullmatch(r"\d{4}", year)) and abs(int(year) - end.year) > 1
            for year, (_, end) in zip(years, periods, strict=True)
        ]
        table.refuse(
            is_wrong,
            roles.values(),
            "has a date that reads as of another year. Correct it, like 2016-06-23, or list the "
            "column of years under ignore in `columns`.",
        )


def _is_years(cell: str) -> bool:
    """Tell 2005 and 2005-06, which under another heading would be June."""
    match = re.fullmatch(r"\d\d(\d\d)(?:[-/](\d\d))?", cell)
    return match is not None and match[2] in (None, f"{(int(match[1]) + 1) % 100:02}")


def _roles(table: PollTable) -> dict[str, int]:
    """Give the columns of the time, and then those that may give what its dates lack."""
    roles = {role: places[0] for role, places in table.given.items() if role in TIME_ROLES}
    if len(roles) > 1 and ("step" in roles or ("date" in roles and roles.keys() & EDGES)):
        raise table.file.error(f"`columns` sets {' and '.join(roles)}. Keep one.")
    if roles.keys() == {"day"}:
        return roles
    roles = roles or _known_time(table)
    parts = [part for part in PARTS if part not in roles and "step" not in roles]
    return roles | _columns(table, parts)


def _columns(table: PollTable, roles: Iterable[str]) -> dict[str, int]:
    return {role: index for role in roles for index in table.the_one(role, table.called(role))}


def _known_time(table: PollTable) -> dict[str, int]:
    """Follow the precedence that the manual lists, and ask where it leaves two columns."""
    if steps := _columns(table, ["step"]):
        return steps
    edges = _columns(table, [role for role in TIMES if role.startswith(EDGES)])
    if any(role.startswith("end") for role in edges):
        return edges
    if fieldwork := table.the_one("the date", table.called("fieldwork")):
        return {"date": fieldwork[0]}
    rivals = [{"date": index} for index in table.called("date")] + ([edges] if edges else [])
    parts = _columns(table, PARTS)
    if not rivals and parts.keys() - {"year"}:
        rivals.append(parts)
    rivals += [{"step": index} for index in table.called("tick")]
    unknown = [*table.called(None), *(i for i in table.called("remark") if not table.names[i])]
    rivals += [{"date": index} for index in unknown if _holds_dates(table, index)]
    rivals = rivals or [{"date": index} for index in table.called("published")]
    table.the_one("the date", [min(rival.values()) for rival in rivals])
    if not rivals and not parts:
        raise table.file.error(
            f"none of the columns {listed(table.names)} is called step, day or date. Rename one, "
            "or name it in `columns`."
        )
    found = rivals[0] if rivals else parts
    if found is parts and "day" not in parts:
        _refuse_parts(table, FINER_PART)
    return found


def _refuse_parts(table: PollTable, part: re.Pattern[str]) -> None:
    for index in table.called(None):
        # Beside a month or a day, a wave's number only counts the polls.
        is_count = phrase(table.names[index]) in ("wave", "round") and table.called("month", "day")
        is_part = all(map(part.fullmatch, table.figures(index))) and not is_count
        if is_part and not answer_of(table.names[index]):
            raise table.file.error(
                f"{shown(table.names[index])} may be a part of the date. In `columns`, name it "
                "as the year, quarter, month, week or day, or list it under ignore. If it holds "
                "groups, choose one with `where`."
            )


def _holds_dates(table: PollTable, index: int) -> bool:
    """A number or a word, such as May, is no sign of a date unless its heading is one too."""
    cells, heading = list(filter(None, table.figures(index))), phrase(table.names[index])
    is_named = bool(re.search(r"\b(dates?|period|month)\b", heading))
    is_named = is_named or all(map(DIGITS_OF_A_DATE.fullmatch, cells))
    if is_named or not any(is_number(cell) or cell.isalpha() for cell in cells):
        for order in ORDERS:
            with suppress(ValueError, OverflowError):
                return all(
                    any("month" in end for end in dates.dates_in(cell, order)) for cell in cells
                )
    return False


def _period(table: PollTable, roles: dict[str, int], row: dict[str, str], order: str) -> Period:
    """Put each end together from its own columns, and then from those that both share."""
    row = {role: plain_id(figure(cell)) for role, cell in row.items()}

    def read(role: str, edge: str) -> Date:
        # A week is spelled with its year.
        for used in roles.keys() & ({role, "year"} if role.endswith("week") else {role}):
            table.used[used] = [roles[used]]
        return dates.dates_in(_spelled(row, role), order)[0 if edge == "start" else -1]

    # Where a row gives only one end of its poll, that serves for both.
    edges = [edge for edge in EDGES if any(r.startswith(edge) and row[r] for r in row)] or EDGES
    ends: dict[str, Date] = {edge: {} for edge in edges}
    for edge in edges:
        for role in edge, "date", *(f"{edge} {part}" for part in PARTS), *PARTS:
            field = PARTS.get(role.split()[-1])
            if role in row and role != "year" and field not in ends[edge]:
                ends[edge] = read(role, edge) | ends[edge]
    if "year" in row and not any("year" in date for date in ends.values()):
        ends = {edge: read("year", edge) | date for edge, date in ends.items()}
    return dates.period(ends[edges[0]], ends[edges[-1]])


def _spelled(row: dict[str, str], role: str) -> str:
    """Write a small number so that it says which part of a date it is."""
    cell, part = row[role], role.split()[-1]
    if not re.fullmatch(r"\d\d?", cell):
        return cell
    spellings = {
        "year": f"'{cell}",
        "quarter": f"Q{cell}",
        "month": MONTH_NAMES.get(cell.lstrip("0"), ""),
        # Beside a month, it may count the weeks of the month or of the year.
        "week": "" if "month" in row else f"{row.get('year')}-W{cell:0>2}",
    }
    return spellings.get(part, cell)
