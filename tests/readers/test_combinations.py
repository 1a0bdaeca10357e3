"""Each shape in each container, and what `sheet` chooses."""

import csv
import gzip
import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from undecided_mesa import InputError, read_agents, read_network

ARCS = {("a", "b"), ("a", "c"), ("b", "c")}
BOTH_WAYS = ARCS | {arc[::-1] for arc in ARCS}
SHAPES = {
    "edges": ("source,target\na,b\na,c\nb,c\n", ARCS),
    "matrix": ("who,a,b,c\na,0,1,1\nb,0,0,1\nc,0,0,0\n", ARCS),
    "adjacency": ("a,b,c\nb,c,\nc,,\n", ARCS),
    "nominations": ("id,friend1,friend2\na,b,c\nb,c,\n", ARCS),
    "roster": ("wave,who,a,b,c\n1,a,0,1,1\n1,b,0,0,1\n1,c,0,0,0\n", ARCS),
    "contacts": ("t,i,j\n20,a,b\n40,a,c\n60,b,c\n", BOTH_WAYS),
    "two-mode": ("person,club\na,p\n", {("a", "p"), ("p", "a")}),
}
DL = "dl n=3 nm=2\nmatrix labels:\nlike,fear\ndata:\n0 1 0\n0 0 0\n0 0 0\n0 0 0\n0 0 2\n0 0 0\n"


def cells(text):
    return [[int(c) if c.isdecimal() else c for c in row] for row in csv.reader(io.StringIO(text))]


def write_book(path, **sheets):
    with pd.ExcelWriter(path) as book:
        for name, text in sheets.items():
            pd.DataFrame(cells(text)).to_excel(book, sheet_name=name, header=False, index=False)


def write(path, text):
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(text.encode()))
    elif path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("data/ties.csv", text)
    elif path.suffix == ".dta":
        names, *rows = cells(text)
        pd.DataFrame(rows, columns=names).to_stata(path, write_index=False)
    else:
        write_book(path, ties=text)


@pytest.mark.parametrize("container", ["gz", "zip", "dta", "xlsx", "ods"])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_in_each_container(tmp_path, shape, container):
    text, arcs = SHAPES[shape]
    write(path := tmp_path / f"data.{container}", text)
    assert set(read_network(path, directed=True, quiet=True).edges) == arcs


def test_a_binary_excel_file():
    graph = read_network(Path(__file__).with_name("ties.xls"), quiet=True)  # written by xlwt
    assert list(graph.edges(data="weight")) == [("1", "2", 1.5), ("2", "3", 2)]


def test_a_sheet_of_a_workbook_in_a_folder_of_a_zip(tmp_path):
    write_book(tmp_path / "book.xlsx", people="id,q\na,1\n", ties=SHAPES["edges"][0])
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.write(tmp_path / "book.xlsx", "data/book.xlsx")
    graph = read_network(tmp_path / "data.zip", sheet="book.xlsx/ties", quiet=True)
    assert set(graph.edges) == ARCS


@pytest.mark.parametrize(
    ("text", "sheet", "ties"),
    [
        (DL, None, [("1", "2", 1), ("2", "3", 2)]),
        (DL, "like", [("1", "2", 1)]),
        (DL, 2, [("2", "3", 2)]),
        ("dl n=3 nm=2 format=edgelist1\ndata:\n1 2 5\n!\n2 3\n", "2", [("2", "3", None)]),
    ],
)
def test_sheet_chooses_a_matrix_of_a_dl_file(tmp_path, text, sheet, ties):
    (tmp_path / "data").write_text(text)
    graph = read_network(tmp_path / "data", sheet=sheet, quiet=True)
    assert list(graph.edges(data="weight")) == ties
    assert len(graph) == 3


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_network, DL, "is no matrix.*'like'"),
        (read_network, "dl n=2\ndata:\n0 1\n1 0\n", "is no matrix.*'1'"),
        (read_network, "a,b\nb,c\n", "no sheets"),
        (read_network, "*Vertices 2\n", "no sheets"),
        (read_agents, DL, "no sheets"),
    ],
)
def test_a_sheet_that_is_not_there(tmp_path, read, text, message):
    (tmp_path / "data").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "data", sheet="love")
