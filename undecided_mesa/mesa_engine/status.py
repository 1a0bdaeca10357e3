"""Where a run of Mesa agents stands: their counts, and the stopping test's verdict on them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from undecided_mesa.agents import UndecidedAgent
from undecided_mesa.core.population import (
    CONVICTION,
    SETTLED,
    STILL,
    Cells,
    Floats,
    Population,
)
from undecided_mesa.core.stopping import (
    STATUS,
    Status,
    Statuses,
    agreement_of,
    is_due_to_try,
    outcome_in,
    still_running,
)
from undecided_mesa.definition.rule import RuleSnapshot


class _Memory(NamedTuple):
    """What the stopping test carries from one step to the next."""

    records: Statuses  # one STATUS record
    positions: Floats  # the convictions, and the anchors from which movement is measured


class OfTheRule(NamedTuple):
    """What the stopping test is told under a rule that reaches the model."""

    values: Floats  # whose movement it watches, in place of the convictions'
    opinions: Floats  # by agent and place, if they are no convictions
    was_stopped: bool


class RunStatus:
    """A step may be judged many times, as users look or edit. Only its last verdict is built on.

    Attributes:
        sides: Each agent's `opinion`.
        opinions: On a network, each agent's opinion as a conviction beyond any threshold. Compiled
            code that reads these goes by the agents' own `opinion`, which a subclass may redefine.
    """

    def __init__(
        self, convictions: Floats, rule: RuleSnapshot, can_move: Callable[[], bool]
    ) -> None:
        self._outcomes, self._can_move = rule.terms.outcomes, can_move
        self._has_convictions = rule.has_convictions
        memory = _Memory(np.zeros(1, STATUS), np.array([convictions, convictions]))
        self._before = self._at_end = self._latest = memory
        self.counts = {"positive": 0, "negative": 0, "undecided": 0}
        self.sides: list[int] = []
        self.opinions = np.empty(0)
        self.of_the_rule: OfTheRule | None = None
        self.running, self.outcome = True, "unfinished"
        self.steps_taken_back = 0  # which the run waited, and which the model no longer counts

    def judge(
        self, agents: Sequence[UndecidedAgent], steps: int, population: Population, cell: Cells
    ) -> None:
        if self._has_convictions or not self.sides:  # If they mean nothing, one count will do.
            self._count(agents, population)
        steps += self.steps_taken_back
        self.running = self._goes_on(agents, steps, population, cell)
        if not self.running and population.until == SETTLED and _thresholds_differ(agents):
            waiting = cell.copy()
            waiting["quiet_lasts"] = False
            self.running = self._goes_on(agents, steps, population, waiting)
        self.outcome = self._outcomes[self.record["outcome"]]

    def _count(self, agents: Sequence[UndecidedAgent], population: Population) -> None:
        self.sides = [agent.opinion for agent in agents]
        positive, negative = self.sides.count(1), self.sides.count(-1)
        undecided = len(agents) - positive - negative
        self.counts = {"positive": positive, "negative": negative, "undecided": undecided}
        if len(population.offsets):
            signs = np.array(self.sides, float)
            self.opinions = np.where(signs == 0, 0.0, np.copysign(np.inf, signs))

    def _goes_on(
        self, agents: Sequence[UndecidedAgent], steps: int, population: Population, cell: Cells
    ) -> bool:
        self._latest = _Memory(self._before.records.copy(), self._before.positions.copy())
        record, positions = self.record, self._latest.positions
        record["positive"], record["negative"] = self.counts["positive"], self.counts["negative"]
        record["steps"] = steps
        if self.of_the_rule:
            positions[CONVICTION], opinions, record["was_stopped"] = self.of_the_rule
            record["agreement"] = agreement_of(opinions)
        elif population.until == STILL:
            positions[CONVICTION] = [agent.conviction for agent in agents]
        state = self.opinions[np.newaxis]
        if population.directed:
            state = np.array([self.opinions, [agent.sensitivity for agent in agents]])
        running = still_running(record, state, positions, population, cell[0])
        if is_due_to_try(record, steps, cell[0]):  # which goes by the movement just watched
            record["can_move"] = self._can_move()
            running = still_running(record, state, positions, population, cell[0])
        return running

    @property
    def record(self) -> Status:
        return self._latest.records[0]

    @property
    def records(self) -> Statuses:
        return self._latest.records

    def end_step(self) -> None:
        self._at_end = self._latest

    def begin_step(self) -> None:
        self._before, self.steps_taken_back = self._at_end, 0

    def count_stillness_from(self, step: int) -> None:
        self.steps_taken_back = 0
        for memory in (self._before, self._at_end):
            memory.records["waits_from"] = step
            memory.records["quiet_checks"] = 0

    @property
    def outcome_if_stopped(self) -> str:
        return self._outcomes[outcome_in(self.record, sum(self.counts.values()))]


def _thresholds_differ(agents: Sequence[UndecidedAgent]) -> bool:
    return len({agent.threshold for agent in agents}) > 1
