"""`read_contacts`: who met whom and when."""

import os
import re
from contextlib import suppress
from datetime import datetime

import numpy as np
import pandas as pd

from undecided_mesa.core.errors import InputError, listed, shown
from undecided_mesa.core.validators import SWITCH
from undecided_mesa.readers import dates
from undecided_mesa.readers.columns import distinct, ids_of, numbers_in, refuse_gaps, whole_columns
from undecided_mesa.readers.limits import MAX_BYTES
from undecided_mesa.readers.numbers import is_missing, is_number
from undecided_mesa.readers.shapes import clocks, headed_lists, headers, headings, layout
from undecided_mesa.readers.shapes.cell_lists import one_target_a_row
from undecided_mesa.readers.shapes.layout import Columns, Layout
from undecided_mesa.readers.table import TextTable
from undecided_mesa.readers.text import counted, read_text

IN_DIGITS = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)(\d{4}|\d{6})?")
ISO = re.compile(
    r"\d{8}(T\d+)?|\d{4}-\d\d-\d\d([ T]\d\d:\d\d[\d:.]*(?P<zone> ?(Z|[+-]\d\d:?\d\d))?)?"
)
OF_A_DATE = re.compile(r"year|yr|quarter|mon(th)?|week|(week)?day(of\w+)?|dow|.*date|datum")
OF_A_CLOCK = re.compile(r"hour|hr|minute|second|ampm")
ONE_OR_SEVERAL = "Give each target a row of its own, or to keep it whole, give `columns`."
LASTING = re.compile(r"duration|length|(end|stop)(time)?")
DAY_AND_CLOCK = re.compile(r"([^:]*?)(?:,?[ T]+(\d\d?:\d\d[\d:.]* ?(?:[AaPp][Mm])?))?")


def read_contacts(
    path: str | os.PathLike[str],
    *,
    header: bool | None = None,
    columns: Columns | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Read timed contacts, for `timeline`.

    Args:
        path: A table with a row for each contact, such as a file of SocioPatterns. It may be text
            or a workbook, and gzipped or in a zip.
        header: Whether the table starts with a row of names. By default the content decides.
        columns: The time, the source, the target and, if wanted, the weight: names, or positions
            from 1.
        date_order: dmy, mdy or ymd, for dates such as 01/02/2024 that fit several.
        sheet: A workbook's sheet or a zip's file, by name or by position from 1.
        encoding: For a file that is not UTF-8 and has no byte-order mark.
        quiet: Do not print the report to standard error.

    Returns:
        The columns time, source and target, and weight if the file has one. Ids are text, and
        times are numbers or dates. `attrs["report"]` says what was read.

    Raises:
        InputError: If the file is faulty, too large or ambiguous. The message gives the fix.

    Example:
        ward = timeline(read_contacts("ward.csv"), step="1h")
    """
    table = TextTable(read_text(path, encoding, MAX_BYTES, sheet))
    wanted = layout.wanted_columns(table, columns, "the time, the ends and any weight", 3, 4)
    headers.take_any_header(table, header, wanted, 3)
    times, (source, target, *weight) = _places(table, wanted)
    layout.describe(table, Layout("contacts", source, [target], *weight), times)  # type: ignore[arg-type]
    rows = whole_columns(table, [*times, source, target, *weight])
    try:
        rows, ends, cells = one_target_a_row(table, rows, source, target, ONE_OR_SEVERAL)
    except InputError:
        if not wanted:
            raise
        ends, cells = distinct(rows[[source, target]])
    when = rows[times[0]] if len(times) == 1 else rows[times[0]] + " " + rows[times[1]]
    contacts = pd.DataFrame({"time": _times(table, when, date_order)})
    contacts["source"], contacts["target"] = ids_of(table, rows.index, ends, cells)
    for code in (cell for cell in cells if not wanted and re.fullmatch(r"-\d", cell)):
        raise table.file.error(
            f"{code} may stand for nobody. Delete such rows, or to keep them, give `columns`.",
            rows.index[(ends == cells.index(code)).any(axis=1)][0],
        )
    if weight:
        contacts["weight"] = _numbers(table, rows[weight[0]])
    n_agents = len({*contacts["source"], *contacts["target"]})
    report = table.file.report(
        f"Read {table.file.name} as timed contacts: {counted(len(contacts), 'contact')} among "
        f"{counted(n_agents, 'agent')}, from {contacts['time'].min()} to {contacts['time'].max()}.",
        SWITCH.check("quiet", quiet),
    )
    contacts.attrs = {"name": table.file.name, "report": report}
    return contacts


def _places(table: TextTable, wanted: list[str]) -> tuple[list[int], list[int]]:
    """Find the one or two columns of the time, and those of the ends and any weight."""
    if wanted:
        time, *others = layout.places_of(table, wanted)
        return [i for i in clocks.with_clock(table, time) if i not in others], others
    for place in headings.called(table.names, LASTING):
        raise table.error(
            f"has a column {shown(table.names[place])}, but a contact counts in just one window. "
            "Give a row for each window that it lasts. Or name the time and the two ends in "
            "`columns`, and then this column if it is to be the weight."
        )
    times = headings.called(table.names, headings.TIME) or clocks.time_columns(table)
    if times:
        _refuse_parts(table, times)
    others = [index for index in range(table.width) if index not in times]
    if times and times == clocks.with_clock(table, times[0]) and len(others) > 1:
        is_headed = headings.named_ends(table.names) or headings.called(
            table.names, headings.WEIGHT
        )
        if table.names and (is_headed or len(others) > 2):
            with suppress(InputError):  # whose advice is about the options of read_network
                found = headed_lists.headed_layout(table, "contacts", directed=False)
                others = [i for i in (found.source, *found.targets, found.weight) if i is not None]
                if set(times).isdisjoint(others):
                    return times, others
        elif times[0] == 0 or len(others) == 2 or layout.konect_kind(table):
            return times, others[: 3 if layout.konect_kind(table) else 2]
    raise table.error(
        "does not say which columns are the time, the source and the target. Give them, and then "
        "any weight, with `columns`, such as 1,2,3."
    )


def _refuse_parts(table: TextTable, times: list[int]) -> None:
    """Beside a whole date a column such as month says nothing new, and so with a clock."""
    used, first = clocks.with_clock(table, times[0]), table.column(times[0])[0]
    is_unix = clocks.UNIX_TIME.fullmatch(first)
    has_date = is_unix or IN_DIGITS.fullmatch(first) or re.search(r"\d[-/.]\d+[-/.]\d", first)
    has_clock = is_unix or ":" in first or len(used) > 1
    lacking = [OF_A_DATE] * (not has_date) + [OF_A_CLOCK] * (not has_clock)
    parts = sorted({*times, *headings.called(table.names, *lacking)})
    if table.names and parts != used:
        raise table.error(
            f"may have parts of the time in {listed(map(table.title, parts))}. Join them in one "
            "column, as in 2024-03-01 08:30. Or if one holds all of it, give that and then the two "
            "ends in `columns`."
        )


def _numbers(table: TextTable, cells: pd.Series) -> np.ndarray:
    values = numbers_in(table, cells)
    refuse_gaps(table, cells.index[np.isnan(values)], "a number")
    return values


def _times(table: TextTable, cells: pd.Series, date_order: str | None) -> object:
    cells = cells.astype(str).str.strip()
    firsts = cells.drop_duplicates()
    refuse_gaps(table, firsts.index[firsts.map(is_missing)], "the time")
    if all(map(IN_DIGITS.fullmatch, firsts)):
        cells = (cells.str[:8] + "T" + cells.str[8:]).str.rstrip("T")
        firsts = cells.drop_duplicates()
    elif is_number(firsts.iloc[0]):
        table.file.refuse_options("a table with no dates", date_order=date_order)
        return _numbers(table, cells)
    orders = dates.allowed_orders(date_order)
    zones = {(match := ISO.fullmatch(cell)) and bool(match["zone"]) for cell in firsts}
    if zones in ({True}, {False}):
        moments = pd.to_datetime(firsts, format="ISO8601", utc=True in zones, errors="coerce")
    elif firsts.str.fullmatch(r"\d+:\d\d:\d\d(\.\d+)?").all():
        moments = pd.to_timedelta(firsts, errors="coerce")
    else:
        written = firsts.to_dict()
        periods = dates.in_fitting_order(
            table.file, written, lambda line, order: _moment(written[line], order), orders
        )
        moments = pd.Series([start for start, _ in periods], firsts.index)
    for line, cell in firsts[moments.isna()].items():
        problem = "is no date like the others. Write it like 2024-03-01 08:30:00"
        raise table.file.error(f"{shown(cell)} {problem}.", line)
    return cells.map(moments.set_axis(firsts)).array


def _moment(cell: str, order: str) -> dates.Period:
    """A month or a period is no moment, and a time zone would be lost."""
    if not (match := DAY_AND_CLOCK.fullmatch(cell)):
        raise ValueError(cell)
    [date] = dates.dates_in(match[1], order)
    if not date.keys() >= {"year", "month", "day"}:
        raise ValueError(cell)
    moment = datetime(**date | dates.in_words(match[2] or "0:00"))
    return moment, moment
