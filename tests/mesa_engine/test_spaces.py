"""Mesa's spaces serve as networks, and Mesa draws a model's space."""

import copy
import pickle
from random import Random

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection
from mesa.discrete_space import (
    HexGrid,
    Network,
    OrthogonalMooreGrid,
    OrthogonalVonNeumannGrid,
    VoronoiGrid,
)

from undecided_mesa import InputError, UndecidedModel, ensemble, sweep

RANDOM = Random(0)
NAMED = nx.Graph([("Cy", "Ann"), ("Ann", "Bo"), ("Bo", "Di"), ("Di", "Ann"), ("Di", "Ed")])
NETWORKS = {
    "lattice": {"network": "lattice", "n_agents": 12},
    "names": {"network": NAMED},
    "from 1": {"network": nx.convert_node_labels_to_integers(NAMED, first_label=1)},
    "shuffled": {
        "network": nx.relabel_nodes(NAMED, dict(zip(NAMED, [3, 0, 4, 1, 2], strict=True)))
    },
    "in order": {"network": nx.convert_node_labels_to_integers(NAMED)},
}
each_network = pytest.mark.parametrize("given", NETWORKS.values(), ids=NETWORKS)


def ties_in(space):
    cells = list(space)
    return {(cells.index(one), cells.index(two)) for one in cells for two in one.neighborhood}


def ties_among(model, neighbours_of=lambda agent: agent.neighbours):
    return {(one.index, two.index) for one in model.population for two in neighbours_of(one)}


def on_the_cells(agent):
    return agent.cell.neighborhood.agents


@pytest.mark.parametrize(
    "space",
    [
        OrthogonalMooreGrid((3, 4), random=RANDOM),
        OrthogonalVonNeumannGrid((3, 3, 2), torus=True, random=RANDOM),
        HexGrid((4, 4), random=RANDOM),
        Network(NAMED, random=RANDOM),
        VoronoiGrid(np.random.default_rng(1).random((9, 2)).tolist(), random=RANDOM),
    ],
    ids=lambda space: type(space).__name__,
)
def test_a_space_is_a_network(space):
    given = {"until": 3, "runs": 1, "seed": 1, "keep_convictions": True}
    result = ensemble(network=space, **given)
    (model := result.replay(0)).run_model()
    assert ties_among(model) == ties_among(model, on_the_cells) == ties_in(space)
    size = {"n_agents": model.n_agents}
    for same in (
        sweep({"network": space}, **given),
        ensemble(network=lambda n_agents, rng: space, workers=1, **size, **given),
        ensemble(network=model.grid, **given),
    ):
        assert same.convictions.tolist() == result.convictions.tolist() == [[*model.convictions]]


def test_a_network_space_brings_its_weights_attributes_and_arcs():
    graph = nx.DiGraph([("a", "b", {"weight": 2.0}), ("b", "c", {"weight": 3.0})])
    nx.set_node_attributes(graph, {"a": 1, "b": 2, "c": 3}, "at")
    model = UndecidedModel(network=Network(graph, random=RANDOM), directed=True, convictions="at")
    assert [agent.weights for agent in model.population] == [[2], [3], []]
    assert model.convictions.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("degree", "grid"), [(4, OrthogonalVonNeumannGrid), (8, OrthogonalMooreGrid)]
)
@pytest.mark.parametrize("sides", [(3, 3), (4, 5)])
def test_the_lattice_is_mesas_torus(degree, grid, sides):
    model = UndecidedModel(network=f"lattice:degree={degree}", n_agents=sides[0] * sides[1])
    assert ties_among(model) == ties_in(grid(sides, torus=True, random=RANDOM))
    assert [agent.cell.coordinate for agent in model.population] == list(model.ids)
    with pytest.raises(InputError, match="a degree of 4, or of 8"):
        UndecidedModel(network="lattice", network_degree=6)


@each_network
@pytest.mark.parametrize("copied", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_graph_and_space_follow_each_other(given, copied):
    model = UndecidedModel(until=5, rng=1, **given)
    ids, expected = model.ids, ties_among(model)
    model.graph.remove_edge(ids[0], ids[1])
    model.step()
    model = copied(model)
    grid = model.grid
    assert [grid[node] for node in ids] == [agent.cell for agent in model.population]
    grid.remove_connection(grid[ids[1]], grid[ids[2]])
    grid.add_connection(grid[ids[0]], grid[ids[2]])
    grid[ids[4]].connect(grid[ids[2]])
    model.step()
    expected -= {(0, 1), (1, 0), (1, 2), (2, 1)}
    expected |= {(0, 2), (2, 0), (2, 4), (4, 2)}
    assert ties_among(model) == ties_among(model, on_the_cells) == expected
    at = {agent.cell.coordinate: agent.index for agent in model.population}
    assert {(at[one], at[other]) for one, other in grid.G.to_directed().edges} == expected


def test_the_graph_of_numbered_cells_cannot_be_edited_in_vain():
    with pytest.raises(nx.NetworkXError, match="Frozen"):
        UndecidedModel(network=NAMED).grid.G.add_edge(0, 4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
@each_network
@pytest.mark.parametrize("way", ["SpaceRenderer", "draw_space"])
def test_mesa_draws_each_agent_on_its_node(given, way):
    from mesa.visualization import SpaceRenderer
    from mesa.visualization.components import AgentPortrayalStyle
    from mesa.visualization.mpl_space_drawing import draw_space

    def portrayal(agent):
        return AgentPortrayalStyle(color=f"#{agent.index:02x}00ff")

    model = UndecidedModel(rng=1, **given)
    if way == "draw_space":
        axes = draw_space(model.grid, portrayal, ax=plt.subplots()[1])
    else:
        renderer = SpaceRenderer(model)
        if hasattr(renderer, "setup_agents"):
            axes = renderer.setup_agents(portrayal).render().canvas
        else:
            axes = renderer.render(portrayal).canvas
    plt.close("all")
    dots = [one for one in axes.collections if isinstance(one, PathCollection)]
    [dots] = [one for one in dots if (one.get_facecolor()[:, 1:3] == (0, 1)).all()]
    places = [tuple(place) for place in dots.get_offsets()[dots.get_facecolor()[:, 0].argsort()]]
    if given["network"] == "lattice":
        assert places == list(model.ids)
    else:
        [lines] = [one for one in axes.collections if isinstance(one, LineCollection)]
        drawn = {tuple(places.index(tuple(end)) for end in line) for line in lines.get_segments()}
        assert drawn | {tie[::-1] for tie in drawn} == ties_among(model)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("options", [{}, {"signed": True}, {"directed": True}])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_agent_reads_the_ties_that_the_next_step_will_use(kind, options):
    start = nx.DiGraph([(node, (node + 1) % 6, {"weight": 1.0}) for node in range(6)])
    model = UndecidedModel(rule="degroot", network=start, **{"directed": False} | options)
    rng, model.graph = np.random.default_rng(1), nx.empty_graph(6, kind)
    for one, other in rng.integers(6, size=(25, 2)).tolist():
        model.graph.add_edge(one, other, weight=rng.choice([-2, -1, 0, 1, 2, np.nan]))
    read = [
        (two.index, w)
        for one in model.population
        for two, w in zip(one.neighbours, one.weights, strict=True)
    ]
    model._run.ties.follow()
    used = model._run.ties.adjacency
    assert read == list(zip(used.neighbours.tolist(), used.weights.tolist(), strict=True)) != []
