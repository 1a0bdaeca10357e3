"""What each way of shaping a run costs, against the same run without it, in processor time."""

import gc

import networkx as nx
import numpy as np
import pandas as pd

import undecided_mesa as um
from benchmarks.timing import in_turn, spread, timed
from undecided_mesa.networks.adjacency import adjacency_of

STEPS = 50
SPINS = {"opinion_scale": "spins", "scheduler": "random_sequential"}
SIZES = {100: 200, 20_000: 2}  # agents, and runs of an ensemble
MODEL_SIZES = (100, 3000)


@um.agent_rule(**SPINS)
def copying(me, noise=0.1):
    if me.random.random() < noise:
        me.conviction = me.random.choice((-1, 1))
    elif me.neighbours:
        me.conviction = me.random.choice(me.neighbours).conviction


@um.agent_rule(**SPINS)
def opposing(me):
    if me.neighbours:
        me.conviction = -me.random.choice(me.neighbours).conviction


def features_for(graph):
    """Give each feature's keywords. All have the graph's ties, in one form or another."""
    edges, count = np.array(graph.edges), len(graph)
    contacts = pd.DataFrame(np.tile(edges, (5, 1)), columns=["source", "target"])
    contacts["time"] = np.repeat(np.arange(5), len(edges))
    halves = [nx.empty_graph(count), nx.empty_graph(count)]
    for half, some in zip(halves, (edges[::2], edges[1::2]), strict=True):
        half.add_edges_from(some.tolist())
    return {
        "A change at every step": {"changes": {at: {"noise": at / 500} for at in range(1, STEPS)}},
        "Zealots by id": {"positive_zealots": [0, 1], "negative_zealots": [2]},
        "A change of zealots": {"changes": {STEPS // 2: {"positive_zealots": [0, 1]}}},
        "Two kinds": {
            "rule": um.kinds(follower=copying, contrarian=opposing),
            "kind": {"follower": 0.9, "contrarian": 0.1},
        },
        "Continuous time": {"scheduler": "poisson"},
        "Two layers": {"network": um.layers(one=halves[0], other=halves[1])},
        "Groups of two": {"network": um.groups(edges.tolist())},
        "A timeline, whose ties are all new in each step": {
            "network": um.timeline(contacts, step=1, repeat=True)
        },
    }


def in_an_ensemble(count, given):
    return lambda seed: um.ensemble(runs=SIZES[count], seed=seed, workers=1, **given)


def in_a_model(_, given):
    return lambda seed: um.UndecidedModel(rng=seed, **given).run_model()


def seconds_of(work):
    def seconds(seed):
        gc.collect()  # so that no run pays for the last one's agents
        return timed(lambda: work(seed))[0]

    return seconds


def costs(count, work_for):
    graph = nx.random_regular_graph(8, count, seed=1)
    plain = {"rule": copying, "network": adjacency_of(graph), "until": STEPS}
    for name, given in features_for(graph).items():
        timings = [seconds_of(work_for(count, one)) for one in (plain, plain | given)]
        in_turn(*timings, rounds=1)  # compile
        without, with_it = in_turn(*timings, rounds=3)
        yield name, spread(with_it / without)


def rows():
    # Small models interpret their kernels for a while, unless a large one has had them compiled.
    for scheduler in ("random_sequential", "poisson"):
        um.UndecidedModel(rule=copying, n_agents=25_000, scheduler=scheduler, rng=0).step()
    ways = [("Ensemble", SIZES, in_an_ensemble), ("Mesa model", MODEL_SIZES, in_a_model)]
    columns = {
        f"{way}, {count:,} agents": dict(costs(count, work_for))
        for way, counts, work_for in ways
        for count in counts
    }
    yield "Feature", *columns
    for name in next(iter(columns.values())):
        yield name, *(column[name] for column in columns.values())
