"""What the cells of a column show of whether it holds the times of contacts."""

import re

from undecided_mesa.readers.numbers import is_number
from undecided_mesa.readers.shapes.ends import ids_in, kind_of, never_fall
from undecided_mesa.readers.shapes.layout import konect_kind
from undecided_mesa.readers.table import TextTable

CLOCK = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?:\d\d)([ T:][\d:.+Z -]*)?")
TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
UNIX_TIME = re.compile(r"([3-9]\d{8}|1\d{9}|1\d{12})(\.\d+)?")
BEAT = 20  # The badges of SocioPatterns report once in this many seconds.


def with_clock(table: TextTable, place: int) -> list[int]:
    """A date may have its time of day in the next column, as it does where spaces separate."""
    is_a_day = not any(":" in cell or is_number(cell) for cell in table.column(place))
    is_split = is_a_day and all(map(TIME_OF_DAY.fullmatch, table.column(place + 1)))
    return [place, place + 1] if is_split else [place]


def time_columns(table: TextTable) -> list[int]:
    """Find the columns of a list of contacts that can only hold times."""
    kinds = [kind_of(ids_in(table, index)) for index in range(3)]
    if konect_kind(table):
        return [3] if table.width == 4 else []
    if starts_with_a_clock(table) or (kinds[1:] == ["names"] * 2 and is_number(table.column(0)[0])):
        return with_clock(table, 0)
    return [
        index
        for pattern in (CLOCK, UNIX_TIME)
        for index in range(table.width)
        if all(map(pattern.fullmatch, table.column(index)))
    ]


def starts_with_a_clock(table: TextTable) -> bool:
    """Tell dates, Unix times or a steady beat, before two columns of people."""
    times, people, others = (ids_in(table, index) for index in range(3))
    if any(others) and all(map(CLOCK.fullmatch, times)):
        return True
    if not all(map(str.isdecimal, times)) or len(set(times)) < 3:
        return False
    if kind_of(people) != kind_of(others) or any(map(str.__eq__, people, others)):
        return False
    if all(map(UNIX_TIME.fullmatch, times)):
        return not any(map(UNIX_TIME.fullmatch, people))
    beats, places = ({int(c[-9:]) % BEAT for c in ids if c.isdecimal()} for ids in (times, people))
    return never_fall(times) and len(beats) == 1 and places != beats
