"""Gzip and zip, measured before they are unpacked, and never unpacked to the disk.

Workbooks and data sets share its errors, which leave the file's name to `read_text`.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from undecided_mesa.core.errors import InputError, listed, shown, suggestion
from undecided_mesa.readers.limits import MAX_MEMBERS

Sheet = str | int | None

CHUNK = 1 << 20
SYSTEM_FILE = re.compile(r"(^|/)(__MACOSX/|\.[^/.]|~\$|Thumbs\.db$|desktop\.ini$)")
DOCUMENT = re.compile(
    r"(^|/)(read_?-?me|licen[cs]e|copying|citation|codebook|changelog)([._ -][^/]*)?$"
    r"|\.(md|rst|html?|pdf|docx?|rtf|bib|png|jpe?g|svg|py|r|do|sps|ipynb)$",
    re.IGNORECASE,
)


def too_large(max_bytes: int) -> InputError:
    return InputError(f"the file holds over {max_bytes:,} bytes, the limit. Use a part of it.")


def damaged(kind: str) -> InputError:
    return InputError(f"the {kind} is damaged or cut short. Fetch it again.")


def chosen(sheet: str | int, names: Sequence[str], noun: str) -> str:
    """Find a sheet or a member by its name, or else by its position from 1."""
    text = str(sheet)
    if text in names:
        return text
    alike = [name for name in names if name.strip().casefold() == text.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(names):
        return names[int(text) - 1]
    raise InputError(f"`sheet` is {shown(sheet)}, which is no {noun}. {suggestion(text, names)}")


def and_not(others: Sequence[str]) -> str:
    return f", and not {listed(others)}" if others else ""


def file_bytes(path: Path, max_bytes: int) -> bytes:
    if path.stat().st_size > max_bytes:
        raise too_large(max_bytes)
    data = io.BytesIO()
    with path.open("rb") as stream:
        while chunk := stream.read(CHUNK):  # A pipe does not tell its size.
            data.write(chunk)
            if data.tell() > max_bytes:
                raise too_large(max_bytes)
    return _gunzipped(data.getvalue(), max_bytes)


def _gunzipped(data: bytes, max_bytes: int) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        source = gzip.GzipFile(fileobj=io.BytesIO(data))
        # Measure first and keep nothing, since gzip's own size field can be wrong.
        if source.seek(max_bytes + 1) > max_bytes:
            raise too_large(max_bytes)
        source.seek(0)
        return source.read()
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise damaged("gzip file") from None


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@contextmanager
def opened(data: bytes) -> Iterator[zipfile.ZipFile]:
    # Counted in the bytes, since listing a million members takes long and fills the memory.
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise InputError(f"the zip holds over {MAX_MEMBERS:,} files, the limit. Unpack the data.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for info in archive.infolist():
                # Python unpacks the other methods without a bound on each piece.
                if info.flag_bits & 1 or info.compress_type not in (0, zipfile.ZIP_DEFLATED):
                    raise InputError(
                        "the zip has a password or an unusual compression. Unpack it first."
                    )
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, EOFError, zlib.error, ValueError, RuntimeError, OverflowError):
        raise damaged("zip archive or workbook") from None


def member(
    data: bytes, max_bytes: int, sheet: Sheet, beside: Collection[str], notes: list[str]
) -> tuple[bytes, Sheet]:
    """Give the archive's file of data, and what is left of `sheet` for a workbook in it."""
    with opened(data) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/")]
        names = [name for name in names if not SYSTEM_FILE.search(name)]
        name, sheet = _choice(names, sheet, beside)
        if names.count(name) > 1:
            raise InputError(f"the zip holds two files named {shown(name)}. Unpack one of them.")
        if (size := archive.getinfo(name).file_size) > max_bytes:
            raise too_large(max_bytes)
        with archive.open(name) as stream:
            data = stream.read(size + 1)  # Without a bound, all is unpacked, whatever its size.
    others = [other for other in names if other != name]
    notes.append(f"took {shown(name)} from the zip{and_not(others)}")
    return _gunzipped(data, max_bytes), sheet


def _choice(names: list[str], sheet: Sheet, beside: Collection[str]) -> tuple[str, Sheet]:
    candidates = [name for name in names if not DOCUMENT.search(name)]
    if not names:
        raise InputError("the zip holds no files. Fetch it again.")
    if all(name.endswith(".npy") for name in names):
        raise InputError(
            "this is an archive of NumPy arrays. Export a sparse matrix with scipy.io.mmwrite("
            "'ties.mtx', scipy.sparse.load_npz(path)), and any other array with np.savetxt."
        )
    if sheet is None:
        words = {name: re.findall("[a-z]+", name.rpartition("/")[2].lower()) for name in candidates}
        wanted = [name for name in candidates if set(words[name]).isdisjoint(beside)]
        if len(wanted or candidates) == 1:
            return (wanted or candidates)[0], None
        raise InputError(
            f"the zip holds {listed(candidates or names)}. Name the file to read with `sheet`."
        )
    text = str(sheet)
    # A file may be named without its folders, and a sheet of it may follow a slash.
    for spellings in names, [name.rpartition("/")[2] for name in names]:
        found = [i for i, one in enumerate(spellings) if f"{text}/".startswith(f"{one}/")]
        if len(found) == 1:
            return names[found[0]], text[len(spellings[found[0]]) + 1 :] or None
    if len(candidates) == 1 and re.search(r"\.(xls[xmb]?|ods)$", candidates[0], re.IGNORECASE):
        return candidates[0], sheet
    return chosen(sheet, candidates or names, "file of the zip"), None
