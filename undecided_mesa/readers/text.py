"""From a path to text: the one place that decodes and measures a file."""

import codecs
import os
import re
import sys
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import webencodings

from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.readers import archives, data_sets, workbooks
from undecided_mesa.readers.limits import MAX_LINE_LENGTH, MAX_ROWS

HEAD_BYTES = 100_000
ADVICE = (
    "save the file as UTF-8, or set `encoding`, such as cp1252 for Western European Windows or "
    "utf-16-le. If it is not a text file, unpack it or export its data as CSV."
)
# With this apostrophe, our exports keep a spreadsheet from running a cell as a formula.
FORMULA_GUARD = re.compile(r"\A'(?=[=+@-])")


@dataclass
class TextFile:
    """A file's content, with the notes that its readers leave for the user."""

    name: str
    data: bytes = b""
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    # Set where the text was made from a workbook or a data set, whose cells leave no doubt.
    separator: str | None = None
    # Set where no container took `sheet`, which may still choose a matrix of a DL file.
    sheet: str | int | None = None

    def head(self) -> str:
        """Give enough to know a format by, even of XML, whose encoding is left to its parser."""
        return self._decoded(self.data[:HEAD_BYTES], errors="replace")

    @cached_property
    def text(self) -> str:
        text = self._decoded(self.data, errors="strict").rstrip("\x1a")  # DOS ends a file so
        if control := re.search("[\0\x1b\ufeff]", text):
            line = text.count("\n", 0, control.start()) + 1
            raise self.error(f"remove the control character {shown(control[0])}, or {ADVICE}", line)
        if not text or text.isspace():
            raise self.error("the file is empty. Export it again.")
        if text.count("\n") > MAX_ROWS:
            raise self.error(f"the file has over {MAX_ROWS:,} lines, the limit. Use a part of it.")
        # macOS stores an accent apart from its letter, which would make two people of one José.
        return unicodedata.normalize("NFC", text)

    def _decoded(self, data: bytes, errors: str) -> str:
        name = "utf-8" if self.encoding is None else self.encoding
        try:
            encoding = webencodings.Encoding(name, codecs.lookup(name))
            text, _ = webencodings.decode(data, encoding, errors)
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError as error:
            problem = (
                f"the byte {error.object[error.start]:#x} is not {error.encoding}, so {ADVICE}"
            )
            raise self.error(problem, len(error.object[: error.start + 1].splitlines())) from None
        except (LookupError, TypeError, ValueError, AssertionError):  # no codec for text
            raise self.error(
                f"`encoding` is {shown(name)}, but must be a name such as utf-8 or cp1252."
            ) from None

    def refuse_options(self, kind: str, **options: object) -> None:
        for name, value in options.items():
            if value is not None:
                problem = f"`{name}` is {shown(value)}, but does not apply to {kind}. Leave it out."
                raise self.error(problem)

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = f"{self.name}, line {line}" if line else self.name
        return InputError(f"{place}: {' '.join(problem.splitlines())}")

    def lines(self) -> Iterator[str]:
        """Yield a line at a time, since a list of all lines is many times the file's size."""
        for number, line in enumerate(re.finditer(r"(?m)^(?!\Z).*", self.text), 1):
            if len(line[0]) > MAX_LINE_LENGTH:
                problem = f"the line has over {MAX_LINE_LENGTH:,} characters. Write a row per line."
                raise self.error(problem, number)
            yield line[0]

    def report(self, summary: str, quiet: bool) -> str:
        notes = "; ".join(dict.fromkeys(self.notes))
        report = f"{summary} {notes[0].upper()}{notes[1:]}." if notes else summary
        if not quiet:
            print(report, file=sys.stderr)
        return report


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def read_text(
    path: str | os.PathLike[str],
    encoding: str | None,
    max_bytes: int,
    sheet: str | int | None = None,
    beside: Collection[str] = (),
) -> TextFile:
    """`beside` names the files of a zip that are read only if `sheet` asks, or nothing else is."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"`path` is {shown(path)}, but must be the path of a file.")
    file = TextFile(Path(path).name or str(path), encoding=encoding)
    if isinstance(sheet, bool) or not isinstance(sheet, str | int | None):
        raise InputError(f"`sheet` is {shown(sheet)}, but must be a name or a position from 1.")
    try:
        data = archives.file_bytes(Path(os.path.expanduser(path)), max_bytes)
        if archives.is_zip(data) and not workbooks.is_workbook(data):
            data, sheet = archives.member(data, max_bytes, sheet, beside, file.notes)
        if workbooks.is_workbook(data):
            cells: str | None = workbooks.sheet_of(data, max_bytes, sheet, file.notes)
        else:
            cells, file.sheet = data_sets.cells_of(data, max_bytes, file.notes), sheet
    except InputError as error:
        raise file.error(str(error)) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if cells is not None:
        file.refuse_options("a workbook or a data set", encoding=encoding)
        data, file.separator = cells.encode(), ","
    file.data = data
    return file


def words_in(line: str) -> list[str]:
    """Split at spaces, except within quotes."""
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]


def trimmed(written: str) -> str:
    # An escape such as &#769; or \u0301 hides an accent from the step that composes the text.
    return FORMULA_GUARD.sub("", unicodedata.normalize("NFC", written).strip())
