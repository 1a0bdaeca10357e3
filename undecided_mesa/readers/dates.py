"""Dates and periods as people write them. Libraries parse each date, and we split the periods."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from dateutil import parser

from undecided_mesa.core.errors import shown
from undecided_mesa.core.validators import Choice
from undecided_mesa.readers.text import TextFile

Date = dict[str, Any]  # as many of the FIELDS as a cell gives
Period = tuple[datetime, datetime]
FIELDS = ("year", "month", "day", "hour", "minute", "second", "microsecond")
ORDERS = ("dmy", "mdy", "ymd")
YEARS = range(1800, 2200)
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
SERIAL = re.compile(r"[1-7]\d{4}(\.\d+)?")
DAY = re.compile(r"(0?[1-9]|[12]\d|3[01])(?:st|nd|rd|th|\.)?(?:,? (\d{4}))?")
QUARTER = re.compile(r"(\d{4})?[-/ ]?Q([1-4])[-/ ]?(\d{4})?", re.IGNORECASE)
NUMBERS = re.compile(r"(\d+(?:[-/. 年月Mm]+\d+){0,2})[.月日]?(?:,?[T ](\d+:\d.*))?")
# A single hyphen joins the ends of a period, unless it joins a month to its year or its day.
HYPHENATED_DATE = re.compile(r"\d{4}-(\d\d?|\D+|[QW]\d+)|(\d\d?|Q\d)-\d{4}|\D+-\d+|\d\d?-\D+")
BETWEEN = re.compile(
    r" ?[–—−~&] ?| - ?|- | (?:to|through|and) |(?<=\d\d-\d\d)[-/](?=\d{4}-)|/(?=\d\d? [A-Z][a-z])"
)


class _Calendar(parser.parserinfo):
    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """Polling began in 1935. Python would take 53 for 2053, and dateutil goes by today."""
        if century_specified or year >= 100:
            return year
        return year + (1900 if year >= 35 else 2000)


_CALENDAR = _Calendar()


@lru_cache(maxsize=1000)
def dates_in(cell: str, order: str) -> list[Date]:
    """Give the one date, or the two ends of a period. Raise a ValueError if there is neither."""
    text = re.sub(r"['’](\d\d)\b", lambda year: f" {_year(year[1])['year']}", cell)
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    if text.count("-") == 1 and ":" not in text and not HYPHENATED_DATE.fullmatch(text):
        text = text.replace("-", "–")
    if order == "mdy":  # American pollsters give the month once, as in 1/15-17/2016.
        text = re.sub(r"^(\d\d?/)(\d\d?–)(?=\d\d?/\d{4}|(1[3-9]|[23]\d)/\d\d$)", r"\1\2\1", text)
    ends = BETWEEN.split(text)
    if len(ends) > 2:
        ends = ["-".join(ends)]  # a word processor's dashes in one date
    return [_date(end, order) for end in ends]


def period(start: Date, end: Date) -> Period:
    """Give each end what only the other states, as in 30 Dec – 2 Jan 2016."""
    if ("day" in start) != ("day" in end):
        raise ValueError(start, end)
    new_year = start.get("month", 0) > end.get("month", 12)
    return _moment(start, end, -new_year), _moment(end, start, new_year)


def _moment(date: Date, other: Date, years_later: int) -> datetime:
    """A month or a year counts as its first day."""
    year = date.get("year") or other.get("year", 0) + years_later
    month = date.get("month") or other.get("month")
    if year not in YEARS or ("day" in date and not month):
        raise ValueError(date)
    return datetime(**{"day": 1, **date, "year": year, "month": month or 1})


def allowed_orders(date_order: str | None) -> Sequence[str]:
    return ORDERS if date_order is None else [Choice(ORDERS).check("date_order", date_order)]


def in_fitting_order(
    file: TextFile,
    written: Mapping[int, str],
    read: Callable[[int, str], Period],
    orders: Sequence[str],
    advice: str = "",
) -> list[Period]:
    """Read the dates in each order of day, month and year, and take the one that fits them all.

    `written` has the dates by line. `read` takes a line and an order, and fails on a misfit.
    """
    found: dict[str, list[Period]] = {order: [] for order in orders}
    for order, periods in found.items():
        with suppress(ValueError, OverflowError):
            for line in written:
                periods.append(read(line, order))
    best = max(found, key=lambda order: len(found[order]))
    for line in list(written)[len(found[best]) :]:
        problem = "is not a date with a year"
        if len(orders) == 1:
            problem += f" in the `date_order` {best}"
        elif len({*map(len, found.values())}) > 1:
            problem += f" in the order {best} of those above"
        raise file.error(
            f"{shown(written[line])} {problem}. Write it like 2016-06-23{advice}.", line
        )
    for order, periods in found.items():
        # A year of two digits stands last, unless the rows would be in order with it first.
        ends = [end for _, end in periods]
        is_a_rival = order != "ymd" or ends in (sorted(ends), sorted(ends, reverse=True))
        if not is_a_rival or len(periods) < len(written):
            continue
        for line, one, other in zip(written, found[best], periods, strict=True):
            if one != other:
                end = int(one[0] == other[0])
                raise file.error(
                    f"{shown(written[line])} may be {one[end]:%d %B %Y} or {other[end]:%d %B %Y}. "
                    f"Set `date_order` to {best} for the first, or {order} for the second.",
                    line,
                )
    return found[best]


def _date(text: str, order: str) -> Date:
    text = re.sub(r"^(\d{4,8})\.0$", r"\1", text)  # as pandas writes a column with a gap
    if match := DAY.fullmatch(text):
        return {"day": int(match[1])} | _year(match[2])
    if match := QUARTER.fullmatch(text):
        return {"month": 3 * int(match[2]) - 2} | _year(match[1] or match[3])
    if SERIAL.fullmatch(text):
        return _fields(SPREADSHEET_EPOCH + timedelta(days=float(text)))
    if re.fullmatch(r"\d{8}(T.*)?|\d{4}-?W\d\d", text):
        return _fields(datetime.fromisoformat(text))
    if match := NUMBERS.fullmatch(text):
        date = _in_numbers(re.findall(r"\d{1,4}", match[1]), order)
        return date | in_words(match[2]) if match[2] else date
    if not re.search("[A-Za-z]{3}", text) or len(re.findall(r"(?<![\d:+])\d+(?![\d:])", text)) > 2:
        raise ValueError(text)  # dateutil would guess at it
    if match := re.fullmatch(r"([A-Za-z]{3,9})-(\d\d)", text):  # a month, as spreadsheets show it
        return in_words(match[1]) | _year(match[2])
    return in_words(text)


def _year(digits: str | None) -> Date:
    if not digits:
        return {}
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return {"year": _CALENDAR.convertyear(int(digits), len(digits) == 4)}


def _fields(moment: datetime) -> Date:
    return {field: getattr(moment, field) for field in FIELDS}


def _in_numbers(numbers: list[str], order: str) -> Date:
    """dateutil takes an order for a hint, and tries others where it fails, so strptime is used."""
    if len(numbers[0]) == 4:
        order = "ymd"[: len(numbers)]
    elif len(numbers) < 3:
        order = "my" if len(numbers[-1]) == 4 else order.replace("y", "")
    parts = dict(zip(order, numbers, strict=True))
    # In a leap year, so that 29 February passes until its own year is known.
    day = datetime.strptime(f"2000 {parts.get('m', 1)} {parts.get('d', 1)}", "%Y %m %d")
    given = {field: getattr(day, field) for field in ("month", "day") if field[0] in parts}
    return given | _year(parts.get("y"))


@lru_cache(maxsize=100_000)  # A file of contacts has each second of the day again and again.
def in_words(text: str) -> Date:
    """dateutil fills what is missing from a default, so two defaults show what the text gives."""
    one, other = (
        _fields(parser.parse(text, _CALENDAR, default=default, ignoretz=True))
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 15))
    )
    return dict(one.items() & other.items())
