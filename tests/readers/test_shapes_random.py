"""Random graphs come back as they were written or are refused, and noise is only refused."""

import contextlib
import random

import networkx as nx
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from undecided_mesa.core.errors import InputError
from undecided_mesa.readers.networks import read_network
from undecided_mesa.readers.shapes.layout import SHAPES


def lists(graph):
    return [[node, *graph[node]] for node in graph]


def padded(rows):
    width = max(map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]


def matrix(yes, no):
    return lambda g: [["", *g], *([a, *(yes if b in g[a] else no for b in g)] for a in g)]


def nominations(graph):
    rows = padded([["ego", "", ""], *lists(graph)])[1:]
    return [["ego", *(f"friend{i}" for i in range(1, len(rows[0])))], *rows]


def multiline(graph):
    return [r for a in graph for r in [[a, str(len(graph[a]))], *([b, "{}"] for b in graph[a])]]


def timed(graph):
    return [[str(100 + 20 * i), *arc] for i, arc in enumerate([*graph.edges] * 2)]


def ids_and_names(graph):
    return [[a, f"Mx {a}", b, f"Mx {b}"] for a, b in graph.edges]


def counted(graph):
    return [[str(len(graph)), str(graph.number_of_edges())], *map(list, graph.edges)]


def counted_both_ways(graph):
    mutual = graph.to_undirected()
    return [
        [str(len(graph)), str(mutual.number_of_edges())],
        *map(list, mutual.to_directed().edges),
    ]


def respelled(spelling, node):
    return format(float(node), spelling) if node.isdecimal() else node


WRITERS = {
    "arrows": lambda g: [[a, "->", b] for a, b in g.edges],
    "weighted arrows": lambda g: [[a, "->", b, "2"] for a, b in g.edges],
    "relation": lambda g: [[a, "follows", b] for a, b in g.edges],
    "ids and names": lambda g: [["id", "name", "friend_id", "friend_name"], *ids_and_names(g)],
    "bare ids and names": ids_and_names,
    "two rows": lambda g: [list(end) for end in zip(*g.edges, strict=True)],
    "counts": counted,
    "counts, both ways": counted_both_ways,
    "pandas floats": lambda g: [["from", "to"], *([a, respelled(".1f", b)] for a, b in g.edges)],
    "savetxt": lambda g: [[respelled(".18e", end) for end in arc] for arc in g.edges],
    "two neighbours": lambda g: [[*row, ""][:3] for row in lists(g) if row[1:]],
    "edges": lambda g: [*map(list, g.edges)],
    "named edges": lambda g: [["source", "target"], *map(list, g.edges)],
    "weights": lambda g: [[a, b, str(1 + i % 3)] for i, (a, b) in enumerate(g.edges)],
    "signs": lambda g: [[a, b, "+" if b in g[a] else "-"] for a in g for b in g if a != b],
    "matrix": matrix("1", "0"),
    "true matrix": matrix("TRUE", "FALSE"),
    "ticked matrix": matrix("x", ""),
    "adjacency": lists,
    "padded adjacency": lambda g: padded(lists(g)),
    "multiline": multiline,
    "nominations": nominations,
    "cells": lambda g: [["source", "target"], *([a, "|".join(g[a])] for a in g)],
    "contacts": timed,
    "named contacts": lambda g: [["t", "i", "j"], *timed(g)],
    "two-mode list": lambda g: [["person", "event"], *([a, f"e{b}"] for a, b in g.edges)],
    "two-mode table": lambda g: [
        ["", *(f"e{b}" for b in g)],
        *matrix("1", "0")(g)[1:],
        ["z"] + ["0"] * len(g),
    ],
}
# With two or three ties, these are in every cell an ordinary list of weighted ties.
NEED_SOME_SIZE = ("relation", "bare ids and names", "two rows", "two neighbours")
NAMES = [str, lambda i: str(i + 1), lambda i: f"n{i}", lambda i: f"Ann {'ABCDEFGHI'[i]}"]


@st.composite
def graphs(draw):
    size = draw(st.integers(3, 9))
    graph = nx.gnm_random_graph(
        size, draw(st.integers(2, 3 * size)), draw(st.integers(0, 9999)), directed=True
    )
    return nx.relabel_nodes(graph, draw(st.sampled_from(NAMES)))


@pytest.mark.slow
@pytest.mark.parametrize("shape", WRITERS)
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(graphs(), st.sampled_from(",;\t "), st.sampled_from(["\n", "\r\n"]), st.booleans())
def test_the_same_graph_or_a_refusal(tmp_path_factory, shape, graph, separator, end, quoted):
    def written(cell):
        return f'"{cell}"' if quoted or (separator == " " and (not cell or " " in cell)) else cell

    if shape == "two neighbours":
        graph = nx.DiGraph((a, b) for a in graph for b in list(graph[a])[:2])
        assume(1 in dict(graph.out_degree).values() and len(lists(graph)) > 4)
    assume(shape not in NEED_SOME_SIZE or (len(graph) > 4 and nx.is_weakly_connected(graph)))
    path = tmp_path_factory.getbasetemp() / "random"
    text = "".join(separator.join(map(written, row)) + end for row in WRITERS[shape](graph))
    path.write_bytes(text.encode())
    try:
        found = read_network(path, quiet=True, directed=True)
    except InputError:
        return
    arcs = {(a, f"e{b}" if "two-mode" in shape else b) for a, b in graph.edges}
    if "two-mode" in shape or "contacts" in shape or "both ways" in shape:
        arcs |= {(b, a) for a, b in arcs}
    assert {(a.removeprefix("Mx "), b.removeprefix("Mx ")) for a, b in found.edges} == arcs, text


CELLS = ["", "0", "1", "2", "3", "20", "-9", "1.5", "a", "b", "x", "+", "TRUE", "NA", "{}", '"']
CELLS += ["a;b", "(0, 1)", "a:", "t", "ego", "alter1", "alter2", "from", "to", "Total", "#", "[]"]


@pytest.mark.slow
def test_noise_gives_only_input_errors(tmp_path):
    rng, path = random.Random(1), tmp_path / "noise"
    for _ in range(3000):
        cells, separator = rng.sample(CELLS, rng.randint(2, 8)), rng.choice(",;\t ")
        widths = rng.choices(range(1, 7), k=rng.randint(1, 2))
        rows = (rng.choices(cells, k=rng.choice(widths)) for _ in range(rng.randint(1, 6)))
        path.write_text("\n".join(map(separator.join, rows)), encoding="utf-8")
        with contextlib.suppress(InputError):
            read_network(
                path,
                quiet=True,
                format=rng.choice([None] * 5 + list(SHAPES)),
                header=rng.choice([None, None, True, False]),
                columns=rng.choice([None] * 5 + [[1, 2], [3, 1, 2]]),
            )
