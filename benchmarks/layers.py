"""A rule on two layers against the same rule on their union, and plain networks against 0.3."""

import time

import networkx as nx

from benchmarks import released
from benchmarks.timing import in_turn, number, ratios_of
from undecided_mesa import agent_rule, ensemble, layers

N_AGENTS, STEPS, ROUNDS = 1000, 100, 9
ONLINE = nx.barabasi_albert_graph(N_AGENTS, 3, seed=1)
OFFLINE = nx.watts_strogatz_graph(N_AGENTS, 6, 0.1, seed=1)
BOTH = layers(online=ONLINE, offline=OFFLINE)
UNION = nx.Graph()
UNION.add_nodes_from(ONLINE)
UNION.add_weighted_edges_from(BOTH.to_graph().edges(data="weight"))
AVERAGING = {"opinion_scale": (0, 1), "scheduler": "synchronous"}
ON_A_GRAPH = "ensemble(network=GRAPH, until=100, runs=300, seed={}, **ONE, "
PLAIN = {
    "The paper's rule on a small world": ON_A_GRAPH + ")",
    "`q_voter` on it": ON_A_GRAPH + "rule='q_voter')",
    "`adaptive_voter`, which rewires it": ON_A_GRAPH + "rule='adaptive_voter')",
}


@agent_rule(**AVERAGING)
def averages(me):
    total = weight = 0.0
    for other, strength in zip(me.neighbours, me.weights, strict=True):
        total, weight = total + strength * other.conviction, weight + strength
    me.conviction = total / weight


@agent_rule(**AVERAGING)
def averages_by_layer(me):
    online, offline = me.layers["online"].neighbours, me.layers["offline"].neighbours
    total = sum(other.conviction for other in online) + sum(other.conviction for other in offline)
    me.conviction = total / (len(online) + len(offline))


@agent_rule(opinion_scale="spins")
def copies(me):
    me.conviction = me.random.choice(me.neighbours).conviction


@agent_rule(opinion_scale="spins")
def copies_after_a_draw(me, chance=1.0):
    if me.random.random() < chance:
        me.conviction = me.random.choice(me.neighbours).conviction


@agent_rule(opinion_scale="spins")
def copies_by_layer(me):
    layer = me.layers["online" if me.random.random() < 0.5 else "offline"]
    me.conviction = me.random.choice(layer.neighbours).conviction


def per_turn(rule, network, runs=200):
    def timing(seed):
        began = time.process_time()
        ensemble(
            rule=rule, network=network, until=STEPS, runs=runs, seed=seed, workers=1, progress=False
        )
        return (time.process_time() - began) / (runs * STEPS * N_AGENTS) * 1e9

    timing(0)  # compile
    return timing


def rows():
    yield "On two layers", "ns per turn", "Cost, over that on the union", "By the fastest rounds"
    for name, on_layers, on_the_union in [
        ("The pair rule `voter`", "voter", "voter"),
        ("`q_voter`", "q_voter", "q_voter"),
        ("A weighted mean of `me.neighbours`", averages, averages),
        ("The same mean, layer by layer", averages_by_layer, averages),
        ("Drawing a layer and then a neighbour, against one draw", copies_by_layer, copies),
        ("The same, against a rule that also draws twice", copies_by_layer, copies_after_a_draw),
    ]:
        ours, plain = in_turn(
            per_turn(on_layers, BOTH), per_turn(on_the_union, UNION), rounds=ROUNDS
        )
        yield name, number(ours.min()), *ratios_of(ours, plain)
    yield "**On a plain network**", "**Seconds**", "**Speed-up over 0.3**", ""
    with released.released_source("61882f9") as folder:
        for row in released.side_by_side(folder, {}, PLAIN):
            yield *row, ""
