"""A few lines of an agent's turn, run compiled and as plain Python."""

import collections
import enum
import math
import statistics
import textwrap
from functools import reduce
from operator import add

import networkx as nx
import numpy as np

from undecided_mesa import InputError, UndecidedModel, agent_rule, rules, vector

CONVICTIONS = [0.35, -2.5, 1.75, 0.0, 2.5, -0.125, 1.0]
OUTSIDE = {
    "math": math,
    "np": np,
    "statistics": statistics,
    "rules": rules,
    "LEVELS": [0, 0.5, 1],
    "LONG": [place / 7 for place in range(300)],
    "TABLE": np.arange(6.0).reshape(2, 3),
    "WHOLES": np.array([3, 1, 2]),
    "RAGGED": [[1, 2], [3]],
    "MODES": {"loud": {"on": True, "verbose": False, "k": 2}, "quiet": {"on": False}},
    "EMPTY": [set() for _ in range(30)],
    "MIXED": [[True, False, True], [1, 2]],
    "ARRAYS": [np.zeros(1), np.zeros(2)],
    "PAYOFF": collections.namedtuple("Payoff", "win lose")(2, -1.5),
    "Side": enum.IntEnum("Side", {"AGAINST": -1, "FOR": 1}),
}


def rule_of(body, **outside):
    """The body sees `me`, `x`, `n` and `xs`, and returns up to 12 numbers. It has no file."""
    head = "x, n, xs = me.conviction, me.index, [o.conviction for o in me.neighbours]\n"
    text = "def numbers(me, q):\n" + textwrap.indent(head + textwrap.dedent(body).strip(), "    ")
    text += "\ndef turn(me, q=3):\n    for k, one in enumerate(numbers(me, q)): me.seen[k] = one"
    exec(text, scope := {"__name__": "typed", **OUTSIDE, **outside})
    return agent_rule(
        scope["turn"],
        state={"seen": vector(12, 0.0), "tags": vector(3, 1)},
        max_conviction=3,
        until=1,
    )


def compiled_and_plain(body):
    """Each is a list of results, or the exception."""
    graph, results = nx.wheel_graph(len(CONVICTIONS)), []
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) for edge in graph.edges}, "weight")
    rule = rule_of(body)
    for compiled in (True, False):
        try:
            model = UndecidedModel(
                rule=rule, compiled=compiled, network=graph, convictions=CONVICTIONS, rng=1
            )
            model.step()
            results.append([[*agent.seen, *agent.tags, agent.conviction] for agent in model.agents])
        except InputError as error:
            results.append(error)
        # From 3.12, Python's sum of floats is compensated. Ours adds from left to right on any.
        rule.rule_function.__globals__["sum"] = lambda items, start=0: reduce(add, items, start)
    return results
