import bz2
import gzip
import io
import random
import subprocess
import sys
import zipfile
from contextlib import suppress

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from undecided_mesa.core.errors import InputError
from undecided_mesa.readers.agents import read_agents
from undecided_mesa.readers.text import read_text

CSV = "id,view\n7,1.234\n8,2\n"
ROWS = [["id", "view"], [7, 1.234], [8.0, 2]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
VIEWS = {"7": 1.234, "8": 2}
ROW = "<table:table-row"
SHEET = "xl/worksheets/sheet2.xml"  # the first is the empty one of a new workbook


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def excel(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def edited(data, part, old, new, **more):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    assert old in members[part]
    return zipped(members | {part: members[part].replace(old, new)} | more)


XLSX = excel(people=ROWS)
ODS = written(lambda stream: FRAME.to_excel(stream, engine="odf", index=False))
STATA = written(lambda stream: FRAME.astype("float32").to_stata(stream, write_index=False))
FORMATTED = '<row r="999999"><c r="XFC999999" s="0"></c><c r="XFD999999" s="0"/></row>'
PADDING = (
    f'{ROW} table:number-rows-repeated="1048000">'
    '<table:table-cell table:style-name="value" table:number-columns-repeated="1024"/>'
    "</table:table-row>"
)
KINDS = {
    "xlsx": XLSX,
    "ods": ODS,
    "stata": STATA,
    "stata 14": written(lambda stream: FRAME.to_stata(stream, write_index=False, version=118)),
    "zip": zipped({"d/": "", "d/a.csv": CSV, "d/README.txt": "Hi", "__MACOSX/d/._a.csv": "x"}),
    "zipped gzip": zipped({"a.csv.gz": gzip.compress(CSV.encode())}),
    "zipped xlsx": zipped({"a.xlsx": XLSX, "readme.html": "Hi"}),
    "hidden sheet": excel(hidden=[["x"]], Readme=[["x"]], people=ROWS),
    "formatted far away": edited(XLSX, SHEET, "</sheetData>", FORMATTED + "</sheetData>"),
    "padded ods": edited(ODS, "content.xml", "</table:table>", PADDING + "</table:table>"),
    "overstated": edited(XLSX, SHEET, 'ref="A1:B3"', 'ref="A1:XFD1048576"'),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def read(path):
    def write_and_read(data, **options):
        path.write_bytes(data)
        return read_agents(path, quiet=True, **options)

    return write_and_read


@pytest.mark.parametrize("kind", KINDS)
def test_every_container_gives_the_same_table(read, kind):
    assert read(KINDS[kind]).view.to_dict() == VIEWS


def test_spss_keeps_values_and_empties_declared_missing_ones(path, monkeypatch):
    labels, missing = {"view": {1.234: "for"}}, {"view": [2]}
    pyreadstat.write_sav(FRAME, str(path), variable_value_labels=labels, missing_ranges=missing)
    assert read_agents(path).view.fillna(0).to_dict() == {"7": 1.234, "8": 0}
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match="pip install pyreadstat"):
        read_agents(path)


def test_lines_are_rows_and_formulas_are_not_run(path):
    path.write_bytes(excel(a=[[], ["#", 'b,"c"'], ["two\nlines", True], [3.0, "=1+1"]]))
    file = read_text(path, None, 10**6)
    assert (file.text, file.separator) == ('\n"#","b,""c"""\ntwo lines,TRUE\n3,\n', ",")
    assert "formula without a result" in file.notes[0]


def test_a_text_with_a_comma_does_not_change_the_other_numbers(read):
    assert read(excel(a=[*ROWS, [9, "1,5"]])).view.tolist() == [1.234, 2, 1.5]
    assert read(excel(a=[*ROWS, [9, "1,500"]])).view.tolist() == ["1.234", "2", "1,500"]


TWO = excel(ties=[["a", "b"]], people=ROWS)


@pytest.mark.parametrize(
    ("data", "sheet"),
    [
        (TWO, "People"),
        (TWO, 3),
        (zipped({"d/a.csv": "x", "d/b.csv": CSV}), "b.csv"),
        (zipped({"a.xlsx": TWO}), "people"),
        (zipped({"a.xlsx": TWO, "b.csv": "x"}), "a.xlsx/people"),
    ],
    ids=range(5),
)
def test_a_choice_is_asked_for_and_works(read, data, sheet):
    with pytest.raises(InputError, match="`sheet`"):
        read(data)
    assert read(data, sheet=sheet).view.to_dict() == VIEWS


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (CSV.encode(), {"sheet": "a"}, "no sheets"),
        (STATA, {"sheet": 1}, "no sheets"),
        (XLSX, {"sheet": "peeple"}, "Did you mean 'people'"),
        (XLSX, {"sheet": 1}, "is empty. Set `sheet` to 'people'"),
        (XLSX, {"encoding": "cp1252"}, "`encoding`.*Leave it out"),
        (XLSX[:-30], {}, "damaged"),
        (bz2.compress(CSV.encode()), {}, "not a text file, unpack it"),
        (edited(XLSX, SHEET, 'r="B3"', 'r="AAA15000"'), {}, "stray cells"),
        (
            edited(ODS, "content.xml", ROW, ROW + ' table:number-rows-repeated="2000000"'),
            {},
            "stray",
        ),
        (b"\xd0\xcf\x11\xe0" + bytes(600), {}, "no workbook that can be read"),
    ],
    ids=range(10),
)
def test_refusals(read, data, options, message):
    with pytest.raises(InputError, match=message):
        read(data, **options)


CAPPED = """
import pathlib, resource, sys, time
from undecided_mesa.core.errors import InputError
from undecided_mesa.readers.text import read_text
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 40_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in pathlib.Path(sys.argv[1]).iterdir():
    start = time.process_time()
    try:
        read_text(path, None, 50_000_000)
    except InputError as error:
        print("the limit" in str(error) and time.process_time() - start < 2, error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_bombs_are_refused_quickly_under_a_cap_on_memory(tmp_path):
    sheet, row = SHEET, ROW
    shared = {"xl/sharedStrings.xml": f"<sst><si><t>{'x' * 10**6}</t></si></sst>"}
    uses = "<row>" + '<c t="s"><v>0</v></c>' * 9999 + "</row></sheetData>"
    bombs = [
        zipped({"a.csv": bytes(60_000_000)}),
        zipped(dict.fromkeys(map(str, range(10_001)), "")),
        edited(XLSX, sheet, "</sheetData>", " " * 60_000_000 + "</sheetData>"),
        edited(XLSX, sheet, 'r="B3"', 'r="XFD1048576"'),
        edited(XLSX, sheet, "</sheetData>", uses, **shared),
        edited(ODS, "content.xml", row, row + ' table:number-rows-repeated="999999999"'),
        edited(ODS, "content.xml", "view</text:p>", '<text:s text:c="2000000000"/></text:p>'),
    ]
    for number, bomb in enumerate(bombs):
        (tmp_path / str(number)).write_bytes(bomb)
    done = subprocess.run([sys.executable, "-c", CAPPED, tmp_path], capture_output=True, text=True)
    assert [line[:4] for line in done.stdout.splitlines()] == ["True"] * len(bombs), done


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_container_gives_only_input_errors(read, kind):
    chance = random.Random(kind)
    for _ in range(40):
        data = bytearray(KINDS[kind])
        for _ in range(3):
            data[chance.randrange(len(data))] = chance.randrange(256)
        with suppress(InputError):
            read(data)
