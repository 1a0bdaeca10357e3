"""Each kind of file that says what it is. Ties are written 'a-b' or 'a>b', then '=weight'."""

import math

import pytest

from undecided_mesa.core.errors import InputError
from undecided_mesa.readers.formats import marked_format
from undecided_mesa.readers.networks import read_network
from undecided_mesa.readers.text import TextFile


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "data").write_text(text, encoding="utf-8")
        return read_network(tmp_path / "data", quiet=True, **options)

    return write_and_read


def graphml(body, keys=""):
    return f'<graphml>{keys}<graph edgedefault="undirected">{body}</graph></graphml>'


def gexf(body, options=""):
    return f'<gexf xmlns="http://gexf.net/1.3"><graph {options}>{body}</graph></gexf>'


A, B, C = (f'<node id="{name}"/>' for name in "abc")
AB, BC = '<edge source="a" target="b"/>', '<edge source="b" target="c"/>'
ENDS = '<endpoint node="a"/><endpoint node="b"/>'
GML = 'node [ id 1 label "a" ] node [ id 2 label "b" ] edge [ source 1 target 2 ]'
PAJEK = "*Vertices 3 1\n1 a\n2 b\n3 c\n*Matrix\n"

KINDS = {
    "graphml nested": (
        graphml(f'{A}<node id="t"><graph edgedefault="directed">{B}{C}{BC}</graph></node>{AB}'),
        "a-b b>c",
    ),
    "graphml default for all": (
        graphml(A + B + AB, '<key id="weight"><default>5</default></key>'),
        "a-b=5",
    ),
    "graphml hyperedge of two": (graphml(f"{A}{B}<hyperedge>{ENDS}</hyperedge>"), "a-b"),
    "graphml padded ids": (graphml(f'<node id=" a "/>{B}{AB}'), "a-b"),
    "gexf nested": (
        gexf(f'<nodes><node id="a"><nodes>{B}{C}</nodes><edges>{BC}</edges></node></nodes>'),
        "b-c",
    ),
    "gexf changing weight": (
        gexf(
            f'<nodes>{A}{B}</nodes><edges><edge source="a" target="b" type="mutual"><attvalues>'
            '<attvalue for="weight" value="3" end="1"/><attvalue for="weight" value="2" start="1"/>'
            "</attvalues></edge></edges>",
            'mode="dynamic" defaultedgetype="directed"',
        ),
        "a-b=3",
    ),
    "gexf weight with a title and a default": (
        gexf(
            '<attributes class="edge"><attribute id="weight" title="Weight" type="float">'
            f"<default>4</default></attribute></attributes><nodes>{A}{B}{C}</nodes>"
            f'<edges><edge source="a" target="b" weight="2"/>{BC}</edges>'
        ),
        "a-b=2 b-c=4",
    ),
    "gml bare creator": (f"graph [\nCreator Gephi 0.9\ndirected 1 {GML} ]", "a>b"),
    "gml padded labels": (f"graph [ {GML} ]".replace('"a"', '" a "'), "a-b"),
    "json positions": (
        '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}',
        "b>a",
    ),
    "json ids out of order": (
        '{"nodes": [{"id": 1}, {"id": 0}], "edges": [{"from": 1, "to": 0, "value": 2}]}',
        "1>0=2",
    ),
    "json in a fence": ('```json\n// note\n[{"source": "a", "target": "b"}]\n```\n', "a>b"),
    "json positions spelled otherwise": (
        '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1.0, "target": "0"}]}',
        "b>a",
    ),
    "json cytoscape": (
        '{"directed": false, "elements": {"nodes": [{"data": {"id": "a"}}, {"data": {"id": "b"}}],'
        '"edges": [{"data": {"source": "a", "target": "b", "value": "friend"}}]}}',
        "a-b",
    ),
    "dl two matrices": (
        "DL\nN=2 NM=2\nLEVEL LABELS:\nx\ny\nDATA:\n0 1\n0 0\n0 3 2 0",
        "1>2=3 2>1=2",
    ),
    "dl two modes": ("dl nr=1, nc=2\ndata:\n0 1", "left:1-right:2=1"),
    "dl two labelled modes": ("dl nr=2 nc=2 labels embedded data:\nx y\na 0 1\nb 0 0", "a-y=1"),
    "dl edgelist2": ("dl nr=2 nc=2 format=edgelist2 data:\n1 1", "left:1-right:1"),
    "dl rows in another order": ("dl n=2 labels embedded data:\na b\nb 1 0\na 0 0", "b>a=1"),
    "dl nodelist1b": ("dl n=3 format=nodelist1b data:\n2 2 3\n0\n0", "1>2 1>3"),
    "pajek two modes": (PAJEK + "2 0", "a-b=2"),
    "pajek padded labels": ('*Vertices 2\n1 " a "\n2 "\'=b"\n*Arcs\n1 2', "a>=b"),
    "mtx symmetric": ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1", "1-2"),
    "tgf": ("1 a\n2 b\n3 c\n#\n1 2 likes\n", "a>b"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_kinds(read, kind):
    text, written = KINDS[kind]
    arcs = {}
    for tie in written.split():
        ends, weight = tie.rsplit("=", 1) if tie.rpartition("=")[2].isdecimal() else (tie, None)
        one, other = ends.replace(">", "-").split("-")
        for arc in [(one, other)] if ">" in ends else [(one, other), (other, one)]:
            arcs[arc] = weight and float(weight)
    assert {(a, b): w for a, b, w in read(text, directed=True).edges(data="weight")} == arcs
    assert set(map(frozenset, read(text).edges)) == set(map(frozenset, arcs))


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("short", "1", 1),
        ("bigdecimal", "1.5", 1.5),
        ("listdouble", "[1.0, 2]", [1.0, 2.0]),
        ("listboolean", "[true]", [True]),
        ("char", "x", "x"),
        ("integer", "many", "many"),
    ],
)
def test_gexf_types_and_times(read, kind, text, value):
    body = (
        f'<attributes class="node"><attribute id="0" title="x" type="{kind}"/></attributes><nodes>'
        '<node id="a" start="2020-01-01T00:00:00"><attvalues>'
        f'<attvalue for="0" value="{text}"/></attvalues></node></nodes>'
    )
    node = read(gexf(body, 'timeformat="dateTime"')).nodes["a"]
    assert node == {"x": value, "start": "2020-01-01T00:00:00"}


def test_an_undeclared_key_is_kept_and_reported(read):
    graph = read(graphml('<node id="a"><data key="k">1</data></node>'))
    assert graph.nodes["a"] == {"k": "1"}
    assert "undeclared key 'k'" in graph.graph["report"]


def test_gml_numbers_that_are_not_finite(read):
    node = read("graph [ node [ id 1 x NaN y -Inf ] ]").nodes["1"]
    assert math.isnan(node["x"])
    assert node["y"] == -math.inf


REFUSED = [
    ("graph { a -- b }", "DOT"),
    ('/* c */ // d\nstrict DiGraph "x y"\n{\ngraph [rankdir=LR]\na -> b }', "Graphviz"),
    (graphml(f'{A}{B}{C}\n<hyperedge>{ENDS}<endpoint node="c"/></hyperedge>'), "line 2: a hyper"),
    (graphml("<locator/>"), "locator"),
    (graphml(A + '<node id="a "/>'), "two nodes have the id 'a'"),
    (graphml(f"{A}\n\n{AB}"), "line 3: an edge ends at 'b'"),
    (graphml("<x>" * 999), "tags nest"),
    ('<!DOCTYPE g SYSTEM "g.dtd">' + graphml(A + "&e;"), "entities"),
    ("graph [ " + "x [ " * 999, "brackets nest"),
    ("[" * 99_999, "JSON"),
    ('{"nodes": [{"id": "1"}, {"id": "0"}], "links": [{"source": 0, "target": 1}]}', "position"),
    ('{"nodes": ["a"], "links": [{"source": "a", "target": "b"}]}', "ends at 'b'"),
    ("# note\ndl n=2 data:\n0 1 1 0", "starts with DL"),
    ("dl n=2 data:\n0 1 1", "fewer values"),
    ("dl n=2 data:\n0 1 1 0\n1", "line 3.*more values"),
    ("dl n=2 format=blockmatrix data:\n", "blockmatrix"),
    ("dl n=2 format=edgelist1 data:\n1 3", "line 2: '3'"),
    ("dl n=99999999999 data:\n", "limit"),
    (PAJEK + "1", "1 by 2"),
    ("*Vertices 2\n*Matrix\n0 1", "2 by 2"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[row[1] for row in REFUSED])
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_file_that_may_be_tgf_asks_for_its_format(read):
    text = "1 2\n2 3\n3 4\n#\n1 3\n"
    with pytest.raises(InputError, match=r"line 4.*`format`"):
        read(text)
    assert (read(text, format="tgf").size(), read(text, format="edges").size()) == (1, 4)


@pytest.mark.parametrize("text", ["graph b {}\nb c {}\n", "1 2\n#\n2 3\n"])
def test_edge_lists_that_resemble_a_format(read, text):
    assert read(text).size() == 2


def test_a_list_of_numbers_and_words_with_an_empty_comment_is_not_tgf():
    assert marked_format(TextFile("data", b"1 a\n2 b\n#\n3 c\n")) is None


def test_a_node_keeps_yeds_label_position_and_shape(read):
    drawing = (
        '<y:ShapeNode xmlns:y="http://www.yworks.com/xml/graphml"><y:Geometry x="1" y="2"/>'
        '<y:NodeLabel>Ann</y:NodeLabel><y:Shape type="ellipse"/></y:ShapeNode>'
    )
    nodes = f'<node id="a"><data key="d">{drawing}</data></node><node id="b"/>'
    graph = read(graphml(f'{nodes}<edge source="a" target="b"/>', '<key id="d" for="node"/>'))
    assert graph.nodes["a"] == {"label": "Ann", "x": "1", "y": "2", "shape_type": "ellipse"}
