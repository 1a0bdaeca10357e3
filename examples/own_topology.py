"""Add a topology of your own: people who know only those who live nearby."""

import math

import networkx as nx

from undecided_mesa import UndecidedModel, draw_network, export_agents, sweep


def neighbourhoods(n_agents, rng):
    """Draw all randomness from `rng`, so that a run's seed fixes its graph."""
    radius = math.sqrt(12 / (math.pi * n_agents))  # about 12 neighbours each
    return nx.random_geometric_graph(n_agents, radius, seed=rng)


result = sweep({"network": [neighbourhoods, "random:degree=12"]}, n_agents=300, runs=30, seed=1)
print(result.cells[["network", "phase", "mean_steps"]])

model = UndecidedModel(network=neighbourhoods, n_agents=300, rng=1)
model.run_model()
draw_network(model).savefig("neighbourhoods.png")
export_agents(model, "neighbourhoods.gexf", overwrite=True)
