"""What a fixed graph of 1000 nodes costs per encounter, against all-to-all mixing."""

import networkx as nx

from benchmarks.timing import compare, encounters_of, spread
from undecided_mesa import ensemble


def on(network):
    return lambda seed: encounters_of(
        ensemble(runs=4000, seed=seed, workers=1, network=network, progress=False)
    )


def rows():
    yield "Network", "Cost per encounter, against all-to-all"
    ensemble(runs=1)  # compile
    for name, graph in [
        ("Small world, degree 6", nx.watts_strogatz_graph(1000, 6, 0.1, seed=1)),
        ("Random, degree 20", nx.gnm_random_graph(1000, 10_000, seed=1)),
        ("Scale-free, degree 6", nx.barabasi_albert_graph(1000, 3, seed=1)),
    ]:
        yield name, spread([1 / ratio for ratio in compare(on(None), on(graph))[1]])
