"""What an id looks like, and how programs respell it: 2 as 2.0, and a long number rounded."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from undecided_mesa.core.errors import shown
from undecided_mesa.readers.numbers import is_missing_code, is_number
from undecided_mesa.readers.text import TextFile

COUNTING = re.compile("0|[1-9][0-9]*")
WITH_POINT = re.compile(r"(-?(?:0|[1-9]\d*))(?:\.0*|,00?)")
WITH_EXPONENT = re.compile(r"-?\d(?:[.,](\d{1,30}))?[eE]\+(\d\d?)")
# Spreadsheets write shorter numbers in full, so these have lost nothing. R writes 1e+05.
FEWEST_ROUNDED_DIGITS = 12


def is_rounded(cell: str) -> bool:
    match = WITH_EXPONENT.fullmatch(cell)
    if not match or (digits := int(match[2]) + 1) < FEWEST_ROUNDED_DIGITS:
        return False
    return len(match[1] or "") + 1 < digits or float(cell.replace(",", ".")) > 2**53


def plain_id(cell: str) -> str:
    """Write a whole number without its point or exponent, and leave anything else."""
    digits = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)  # full-width ones
    if cell.isdecimal():
        return digits
    if match := WITH_POINT.fullmatch(digits):
        return match[1]
    if WITH_EXPONENT.fullmatch(cell) and not is_rounded(cell):
        number = Decimal(cell.replace(",", "."))
        return str(int(number)) if number == int(number) else cell
    return cell


def is_whole(cell: str) -> bool:
    return plain_id(cell).removeprefix("-").isdecimal()


def is_fraction(cell: str) -> bool:
    return is_number(cell) and not is_whole(cell.removeprefix("+")) and not is_rounded(cell)


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def are_positions(labels: Sequence[str]) -> bool:
    """Tell the 0, 1, 2 or V1, V2, V3 with which programs head what has no name."""
    numbers = [plain_id(re.sub(r"^([VX]|Column ?)(?=\d)", "", label)) for label in labels]
    return any(numbers == [str(i + first) for i in range(len(labels))] for first in (0, 1))


def plain_ids(file: TextFile, cells: list[str]) -> list[str]:
    """Take 2.0 for 2. Beside an id such as 2.1, it is a name as written."""
    ids = list(map(plain_id, cells))
    if ids == cells or any(map(is_fraction, cells)):
        return cells
    file.notes.append("took ids such as 2.0 for whole numbers")
    return ids


def ids_or_gaps(file: TextFile, cells: list[str]) -> list[str]:
    """Among numbered nodes NA is missing, and so becomes "". Among names it is one more."""
    ids = plain_ids(file, cells)
    if not all(COUNTING.fullmatch(name) or is_missing_code(name) for name in ids):
        return ids
    return [name if name.isdecimal() else "" for name in ids]


def two_sides(file: TextFile, left: list[str], right: list[str]) -> tuple[list[str], list[str]]:
    """Keep apart the people and the groups of two-mode data, which are often numbered alike."""
    file.notes.append("named the nodes of the two sides left:ID and right:ID")
    return [name and f"left:{name}" for name in left], [name and f"right:{name}" for name in right]


def note_near_twins(file: TextFile, names: Iterable[str]) -> None:
    """Report two names that differ only in case, width or a full stop, which may be a slip."""
    spellings: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (other := spellings.setdefault(plain, name)) != name:
            file.notes.append(f"kept {shown(other)} and {shown(name)} apart, as they are written")
            return


def note_doubtful_ids(file: TextFile, ids: Collection[str]) -> None:
    names = [name for name in ids if name and not name.isdecimal()]
    note_near_twins(file, names)
    if odd := next((name for name in names if name[0] == "#" or is_missing_code(name)), None):
        file.notes.append(f"took {shown(odd)} for a name")
    if rounded := next((name for name in names if "+" in name and is_rounded(name)), None):
        raise file.error(
            f"ids such as {shown(rounded)} were rounded, as a spreadsheet does to long numbers, so "
            "different people may now share one. Go back to the first export, and open its ids as "
            "text. If they do all differ, delete the + from them."
        )
