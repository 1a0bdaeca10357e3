"""Other ways to do the job, per encounter on one core. It needs the benchmark extra."""

from importlib.metadata import version

import networkx as nx
from ndlib.models.ModelConfig import Configuration
from ndlib.models.opinions import AlgorithmicBiasModel

from benchmarks.across_runs import encounters_in
from benchmarks.networks import on
from benchmarks.timing import compare, mesa_runs, number, spread, textbook
from undecided_mesa import UndecidedModel, ensemble

GRAPH = nx.watts_strogatz_graph(1000, 6, 0.1, seed=1)


def deffuant(seed, steps=50):
    """With no bias, this is Deffuant's rule: neighbours who are close enough meet halfway."""
    model, configuration = AlgorithmicBiasModel(GRAPH, seed), Configuration()
    configuration.add_model_parameter("epsilon", 0.32)
    configuration.add_model_parameter("gamma", 0)
    model.set_initial_status(configuration)
    model.iteration_bunch(steps + 1, node_status=False)  # the first only reports the start
    return steps * len(GRAPH)


def rows():
    yield "What", "Against", "ns per encounter", "Speed-up"
    ensemble(runs=1), UndecidedModel().step()  # compile
    ndlib = f"NDlib {version('ndlib')}"
    on_graph = mesa_runs(lambda rng: UndecidedModel(rng=rng, network=GRAPH), runs=5)
    for name, against, baseline, contender in [
        (
            "NumPy across 10,000 runs",
            "textbook Mesa",
            textbook,
            lambda seed: encounters_in(10_000, seed),
        ),
        (f"{ndlib} on a small world", "textbook Mesa", textbook, deffuant),
        ("`UndecidedModel` on that graph", ndlib, deffuant, on_graph),
        ("`ensemble` on that graph", ndlib, deffuant, on(GRAPH)),
    ]:
        nanoseconds, ratios = compare(baseline, contender, rounds=3)
        yield name, against, number(nanoseconds), spread(ratios)
