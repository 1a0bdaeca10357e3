"""Rules in plain Python, against textbook Mesa models: 1000 agents, 30 steps, whole calls."""

import time

import mesa
import numpy as np

from benchmarks import five_models, turns
from benchmarks.textbook import TextbookModel
from benchmarks.timing import in_turn, number, ratios_of
from undecided_mesa import UndecidedModel, agent_rule

STEPS = 30


@agent_rule(opinion_scale=(-1, 1), scheduler="synchronous")
def averages(me):
    me.conviction = sum(other.conviction for other in me.neighbours) / len(me.neighbours)


@agent_rule(opinion_scale=(-1, 1))
def noisy_mean(me):
    mean = np.mean([other.conviction for other in me.neighbours])
    me.conviction = mean + me.random.gauss(0, 0.1)


@agent_rule(opinion_scale=(-1, 1))
def pushed(me):
    me.conviction += 0.3 * me.random.choice(me.neighbours).opinion


# Each of these makes more work of a write. The textbook model neither delays nor clips one.
WRITES = {
    "A mean, under `synchronous`": averages,
    "A mean by NumPy, with noise": noisy_mean,
    "Pushes, most of which are clipped": pushed,
}


class LeanAgent(mesa.Agent):
    def step(self):
        self.model.turn(self, *self.model.arguments)


class LeanModel(mesa.Model):
    """The fastest that Mesa agents can be: they keep lists of neighbours, and have no space."""

    def __init__(self, turn, arguments, rng):
        super().__init__(rng=rng)
        self.turn, self.arguments = turn, arguments
        agents = [LeanAgent(self) for _ in turns.GRAPH]
        for node, agent in enumerate(agents):
            agent.conviction = self.random.uniform(-1, 1)
            agent.neighbours = [agents[other] for other in turns.GRAPH[node]]

    def step(self):
        self.agents.shuffle_do("step")


def contests():
    def ours(**given):
        return lambda seed: UndecidedModel(rng=seed, until=STEPS, compiled=False, **given)

    def theirs(model_class, rule, arguments):
        return lambda seed: model_class(rule.rule_function, arguments, seed)

    yield "The paper's rule", ours(), lambda seed: TextbookModel(rng=seed)
    for title, (name, arguments) in turns.MODELS.items():
        rule = getattr(five_models, f"{name}_listed")
        plain = ours(rule=rule, network=turns.GRAPH)
        yield title, plain, theirs(turns.TextbookModel, rule, arguments[: 1 + (name != "axelrod")])
        if name == "near":
            yield f"{title}, against lean Mesa agents", plain, theirs(LeanModel, rule, arguments)
    for title, rule in WRITES.items():
        yield title, ours(rule=rule, network=turns.GRAPH), theirs(turns.TextbookModel, rule, ())


def cost_of(make):
    def cost(seed):
        began = time.process_time()
        model = make(seed)
        for _ in range(STEPS):
            model.step()
        return (time.process_time() - began) / (STEPS * turns.AGENTS) * 1e9

    return cost


def rows():
    yield "Model", "ns per turn", "Its cost against textbook Mesa", "At best"
    # Small models interpret their start for a while, unless a large one has had it compiled.
    UndecidedModel(n_agents=25_000, rng=0).step()
    for title, *makers in contests():
        in_turn(*map(cost_of, makers), rounds=2)
        plain, textbook = in_turn(*map(cost_of, makers), rounds=7)
        yield title, number(np.median(plain)), *ratios_of(plain, textbook)
