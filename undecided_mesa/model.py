"""The model as a Mesa model."""

from operator import attrgetter
from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from undecided_mesa import mesa_versions
from undecided_mesa.agents import UndecidedAgent, check_agent_class
from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.kinds import SWITCH
from undecided_mesa.core.outcomes import OUTCOMES
from undecided_mesa.core.parameters import Parameters, check_names
from undecided_mesa.core.schedule import schedule_of
from undecided_mesa.core.seeds import as_seed
from undecided_mesa.core.setting import cells_of, world_of
from undecided_mesa.core.start import starting_convictions
from undecided_mesa.core.stopping import STATUS, still_running

MAX_MESA_AGENTS = 2_000_000


class UndecidedModel(mesa.Model):
    """A population whose members meet in pairs until no opinion can change.

    Args:
        rng: The seed. `seed=` is the same. With none, one is drawn and kept as `model.seed`.
        agent_class: A subclass of `UndecidedAgent` to populate the model with.
        collect_agents: Also record each agent's conviction and opinion at every step.
        **parameters: `n_agents`, `p_undecided`, `delta` and the rest of docs/reference.md.

    Example:
        model = UndecidedModel(p_undecided=0.8, delta=0.55, rng=7)
        model.run_model()
        model.outcome, model.steps, model.datacollector.get_model_vars_dataframe()
    """

    def __init__(
        self,
        *,
        rng: Any = None,
        agent_class: type[UndecidedAgent] = UndecidedAgent,
        collect_agents: bool = False,
        **parameters: Any,
    ) -> None:
        check_names(parameters, also=["rng", "seed", "agent_class", "collect_agents"])
        seed = _one_seed(rng, parameters.pop("seed", None))
        self.parameters = given = Parameters.of(parameters)
        check_mesa_size(given.n_agents)
        check_agent_class(agent_class)
        watched = (
            ["conviction", "opinion"] if SWITCH.check("collect_agents", collect_agents) else []
        )
        super().__init__(rng=seed)
        self.seed = seed

        # Agents read these at each encounter, so they may be changed between steps.
        self.delta = given.delta
        self.asymmetry = given.asymmetry
        self.p_repel = given.p_repel
        self.max_conviction = given.max_conviction
        self.threshold = given.threshold
        self.coin = 0.0  # the current encounter's draw: opponents repel if it is below p_repel

        self._world, self._cell = world_of(given), cells_of(given, {})
        self._status = np.zeros(1, STATUS)
        start = starting_convictions(np.uint64(seed), self._world, self._cell[0])
        self.population = [agent_class(self, conviction) for conviction in start.tolist()]

        self.datacollector = mesa.DataCollector(
            model_reporters={
                name: name for name in ("positive", "negative", "undecided", "outcome")
            },
            # Mesa wraps a plain attribute name in a closure, which would not pickle.
            agent_reporters={name: attrgetter(name) for name in watched},
        )
        self._take_stock()

    def step(self) -> None:
        """Hold N encounters, each of which sees the results of those before it."""
        population = self.population
        schedule = schedule_of(np.uint64(self.seed), self.steps, self._world)
        for actor, partner, coin in zip(*(column.tolist() for column in schedule), strict=True):
            self.coin = coin
            population[actor].meet(population[partner])
        self._take_stock()

    def _take_stock(self) -> None:
        """Count the opinions, apply the stopping test, and record the step."""
        if len(self.agents) != self.n_agents:
            raise InputError("Agents were added or removed, but a run's population is fixed.")
        opinions = [agent.opinion for agent in self.population]
        self.positive = opinions.count(1) / self.n_agents
        self.negative = opinions.count(-1) / self.n_agents
        self.undecided = opinions.count(0) / self.n_agents

        status, cell = self._status[0], self._cell[0]
        status["positive"], status["negative"] = opinions.count(1), opinions.count(-1)
        status["steps"], cell["p_repel"] = self.steps, self.p_repel
        self.running = still_running(status, self._world, cell)
        self.outcome = OUTCOMES[status["outcome"]]
        self.datacollector.collect(self)

    @property
    def n_agents(self) -> int:
        return self._world.n_agents

    @property
    def convictions(self) -> NDArray[np.float64]:
        """Each agent's conviction, in the order of `population`."""
        return np.array([agent.conviction for agent in self.population], dtype=float)


def _one_seed(rng: Any, seed: Any) -> int:
    if rng is not None and seed is not None:
        raise InputError(f"`rng` is {shown(rng)} and `seed` is {shown(seed)}. Give only one.")
    return as_seed(seed) if rng is None else as_seed(rng, "rng")


def check_mesa_size(n_agents: int) -> None:
    if n_agents > MAX_MESA_AGENTS:
        raise InputError(
            f"`n_agents` is {n_agents:,}, but the Mesa engine takes at most {MAX_MESA_AGENTS:,}. "
            "Use ensemble or sweep with the standard agent."
        )


mesa_versions.report_final_state_in_batches(UndecidedModel)
