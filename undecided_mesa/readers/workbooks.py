"""One sheet of an Excel or OpenDocument workbook, which is measured before it is read."""

import json
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

from undecided_mesa.core.errors import InputError, listed, shown
from undecided_mesa.readers import archives
from undecided_mesa.readers.archives import Sheet, and_not, chosen, too_large
from undecided_mesa.readers.limits import MAX_CELLS, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_MEMORY

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
NOTES = re.compile(r"read[ _-]?me|notes?|about|info|codebook|instructions|licen[cs]e", re.I)
PARTS = ({"xl/workbook.xml"}, {"xl/workbook.bin"}, {"content.xml", "META-INF/manifest.xml"})
FILLED_CELL = re.compile(rb' r="(?P<column>[A-Z]+)(?P<row>\d+)"[^<>]{0,99}(?<!/)>\s*<(?!/)')
SHARED_TEXT = re.compile(rb"(?s)<((?:\w+:)?si)\b.*?(?=<\1\b|\Z)")
SHARED_CELL = re.compile(rb' t="s"[^<>]{0,99}>\s*<(?:\w+:)?v>(\d+)')
NO_VALUE = re.compile(rb' t="e"|</f>\s*(<v ?/>|<v></v>|</c>)')
ROW_OR_CELL = re.compile(rb"(?s)<table:(?:covered-)?table-(row|cell)\b([^<>]*)(.*?)(?=<table:|\Z)")


def is_workbook(data: bytes) -> bool:
    if not archives.is_zip(data):
        return data.startswith(OLD_EXCEL)
    with archives.opened(data) as archive:
        return any(parts <= set(archive.namelist()) for parts in PARTS)


def sheet_of(data: bytes, max_bytes: int, sheet: Sheet, notes: list[str]) -> str:
    """Give the sheet as comma-separated text, with a line for each row."""
    max_bytes = min(max_bytes, MAX_WORKBOOK_BYTES)
    if archives.is_zip(data):
        with archives.opened(data) as archive:
            _measure(archive, max_bytes, notes)
    texts, hidden = _sheets(data, max_bytes)
    filled = [name for name, text in texts.items() if text]
    candidates = [name for name in filled if name not in hidden] or filled
    candidates = [name for name in candidates if not NOTES.fullmatch(name)] or candidates
    if not candidates:
        raise InputError("the workbook is empty. Export it again.")
    if sheet is None and len(candidates) > 1:
        raise InputError(f"the workbook has the sheets {listed(candidates)}. Name one in `sheet`.")
    name = candidates[0] if sheet is None else chosen(sheet, list(texts), "sheet")
    if name not in filled:
        raise InputError(f"the sheet {shown(name)} is empty. Set `sheet` to {listed(filled)}.")
    others = [other for other in filled if other != name]
    notes.append(f"took the sheet {shown(name)}{and_not(others)}")
    return texts[name]


def _sheets(data: bytes, max_bytes: int) -> tuple[dict[str, str], list[str]]:
    """Read in a process of its own, since calamine aborts the one whose memory it exhausts."""
    script = Path(__file__).with_name("cell_text.py")
    limits = map(str, (max_bytes, MAX_CELLS, MAX_WORKBOOK_MEMORY))
    done = subprocess.run([sys.executable, "-P", script, *limits], input=data, capture_output=True)
    if done.returncode:
        raise InputError(
            "this is no workbook that can be read: it is damaged, too large, or has a password. "
            "Save the sheet as CSV."
        )
    answer = json.loads(done.stdout)
    if "over" in answer:
        raise too_large(max_bytes) if answer["over"] == "bytes" else too_many_cells()
    return answer["texts"], answer["hidden"]


def too_many_cells() -> InputError:
    return InputError(
        f"the file spans over {MAX_CELLS:,} cells, the limit. Delete stray cells far from the "
        "table, or save the table as CSV."
    )


def _measure(archive: zipfile.ZipFile, max_bytes: int, notes: list[str]) -> None:
    """Refuse what is small in the file and huge in memory, such as a cell a million rows down.

    The size that a sheet declares is of no help: programs overstate it. What is spelt so oddly
    that these patterns miss it still meets the cap on the process that reads.
    """
    if sum(info.file_size for info in archive.infolist()) > max_bytes:
        raise too_large(max_bytes)
    is_excel = "content.xml" not in archive.namelist()
    sizes = list(_excel_sizes(archive, notes) if is_excel else _open_document_sizes(archive))
    if sum(cells for cells, _ in sizes) > MAX_CELLS:
        raise too_many_cells()
    if sum(characters for _, characters in sizes) > max_bytes:
        raise too_large(max_bytes)


def _excel_sizes(archive: zipfile.ZipFile, notes: list[str]) -> Iterator[tuple[int, int]]:
    """Give the cells that each sheet spans, and the length of the shared texts that it uses."""

    def parts(path: str) -> Iterator[bytes]:
        return (archive.read(one) for one in archive.namelist() if re.fullmatch(path, one.lower()))

    shared = SHARED_TEXT.finditer(b"".join(parts("xl/sharedstrings.xml")))
    lengths = {place: _length(text[0]) for place, text in enumerate(shared)}
    for xml in parts(r"xl/worksheets/[^/]*\.xml"):
        height, last = 0, b""
        for cell in FILLED_CELL.finditer(xml):
            height, last = max(height, int(cell["row"])), max(last, cell["column"].rjust(3, b"@"))
        width = sum((letter - ord("@")) * 26**place for place, letter in enumerate(last[::-1]))
        yield height * width, sum(lengths.get(int(use[1]), 0) for use in SHARED_CELL.finditer(xml))
        if unknown := sum(1 for _ in NO_VALUE.finditer(xml)):
            notes.append(f"each error or formula without a result counts as empty: {unknown:,}")


def _open_document_sizes(archive: zipfile.ZipFile) -> Iterator[tuple[int, int]]:
    """Give the cells that each sheet spans, and the length of its text with all repeats."""
    for sheet in re.split(rb"<table:table[ >]", archive.read("content.xml")):
        row = rows = column = height = width = characters = 0
        for kind, attributes, content in (part.groups() for part in ROW_OR_CELL.finditer(sheet)):
            repeats = max(map(int, re.findall(rb'-repeated="(\d+)', attributes)), default=1)
            if kind == b"row":
                row, rows, column = row + repeats, repeats, 0
                continue
            column += repeats
            # Empty cells are repeated to the edge of every ordinary sheet, and take no room.
            if re.search(rb":(value|value-type|formula)=", attributes):
                height, width = row, max(width, column)
                characters += _length(content) * rows * repeats
        yield height * width, characters


def _length(xml: bytes) -> int:
    """OpenDocument writes a run of spaces as their count."""
    return len(re.sub(rb"<[^<>]*>", b"", xml)) + sum(map(int, re.findall(rb'text:c="(\d+)', xml)))
