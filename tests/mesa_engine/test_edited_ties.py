"""An edit to a model's ties holds from the next step, however it is made."""

import pickle
import random

import networkx as nx
import pytest
from small_models import ended, small

from undecided_mesa import InputError, UndecidedModel

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def by_graph(model):
    model.graph.remove_edge(0, 1)
    model.graph.add_edge(1, 2)


def by_grid(model):
    model.grid.remove_connection(model.grid[0], model.grid[1])
    model.grid.add_connection(model.grid[1], model.grid[2])


def by_cells(model):
    model.grid[0].disconnect(model.grid[1])
    model.grid[1].connect(model.grid[2], 2)


def by_both(model):
    model.grid.add_connection(model.grid[0], model.grid[2])
    model.graph.remove_edge(0, 2)
    by_graph(model)


def one_tie(*tie):
    graph = nx.empty_graph(3)
    graph.add_edge(*tie)
    return graph


@pytest.mark.parametrize("pickled", [False, True])
@pytest.mark.parametrize(
    "rewire", [by_graph, by_grid, by_cells, by_both, lambda m: setattr(m, "graph", one_tie(1, 2))]
)
def test_edits_to_ties_hold_from_the_next_step(rewire, pickled):
    given = {"rng": 1, "convictions": [3, 0, -3], "until": 2}
    model = UndecidedModel(network=one_tie(0, 1), **given)
    rewire(model := pickle.loads(pickle.dumps(model)) if pickled else model)
    assert ended(model) == ended(UndecidedModel(network=one_tie(1, 2), **given))
    assert [sorted(edge) for edge in model.graph.edges] == [[1, 2]]
    assert list(model.population[1].cell.neighborhood.agents) == [model.population[2]]


def test_weights_degrees_and_a_first_graph_follow_too():
    graph = nx.path_graph(3)
    nx.set_edge_attributes(graph, 1.0, "weight")
    given = {"rng": 1, "convictions": [3, 0, -3], "delta": 0.01, "until": 9, "weighted": True}
    unedited = ended(UndecidedModel(network=graph, **given))
    model = UndecidedModel(network=graph, **given)
    model.graph[0][1]["weight"] = graph[0][1]["weight"] = 50.0
    assert ended(model) == ended(UndecidedModel(network=graph, **given)) != unedited

    model = small(
        rule=lambda mine, theirs, my_degree: (my_degree, theirs),
        n_agents=3,
        max_conviction=3,
        until=1,
    )
    model.graph = nx.path_graph(3)
    assert ended(model)[0] == [1, 2, 1]
    model.graph.remove_node(0)
    with pytest.raises(InputError, match="Agents are fixed"):
        model.step()


def test_a_new_graph_may_list_its_nodes_in_another_order():
    given = {"rng": 1, "convictions": [3, 0, -3], "until": 2}
    model = UndecidedModel(network=one_tie(0, 1), **given)
    model.graph = nx.empty_graph([2, 1, 0])
    model.graph.add_edge(1, 2)
    assert ended(model) == ended(UndecidedModel(network=one_tie(1, 2), **given))


@pytest.mark.parametrize("directed", [False, True])
def test_any_mix_of_edits_leaves_the_ties_that_the_graph_has(directed):
    """`tie` and `untie` are noted one by one, and any other edit has the graph read anew."""
    draw = random.Random(1)
    graph = nx.gnm_random_graph(8, 12, seed=1, directed=directed)
    nx.set_edge_attributes(graph, 1.0, "weight")
    model = UndecidedModel(network=graph, directed=directed, weighted=True, until=1000, rng=1)
    for _ in range(150):
        for _ in range(draw.randrange(4)):
            one, other = draw.sample(model.population, 2)
            edit, weight = draw.random(), draw.choice([1, 2.5])
            if edit < 0.45:
                one.tie(other, weight)
            if 0.35 < edit < 0.5 and model.graph.has_edge(one.index, other.index):
                model.graph[one.index][other.index]["weight"] = 7.0
            elif 0.5 < edit < 0.95:
                one.untie(other)
            elif edit > 0.95:
                model.graph.add_edge(one.index, other.index)
        model.step()
        ties = model._run.ties.adjacency
        used = zip(ties.owners, ties.neighbours, ties.weights_or_ones, strict=True)
        assert {*used} == {*model.graph.to_directed().edges(data="weight", default=1)}
