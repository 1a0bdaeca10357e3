"""One run of Mesa agents: their settings, their encounters and the stopping test, kept in step."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property, partial
from itertools import repeat
from typing import Any

import mesa
import numpy as np

from undecided_mesa.agents import UndecidedAgent
from undecided_mesa.compiler.world import NO_ACTORS, World, layout_of
from undecided_mesa.core import streams
from undecided_mesa.core.errors import InputError
from undecided_mesa.core.measures import Snapshot, measures_at, snapshot_of
from undecided_mesa.core.poisson import poisson_schedule
from undecided_mesa.core.population import CONVICTION, NEVER, SENSITIVITY, STILL
from undecided_mesa.core.scales import OpinionScale
from undecided_mesa.core.schedule import Schedule, schedule_of
from undecided_mesa.core.schedulers import is_poisson, rate_in
from undecided_mesa.core.start import starting_agents, starting_zealots
from undecided_mesa.core.stopping import without_the_wait
from undecided_mesa.definition.state import kept
from undecided_mesa.mesa_engine import watching
from undecided_mesa.mesa_engine.assignments import Settings
from undecided_mesa.mesa_engine.changes import change_agents
from undecided_mesa.mesa_engine.compiling import needs_python
from undecided_mesa.mesa_engine.plain.code import Code
from undecided_mesa.mesa_engine.plain.rule import PlainRule
from undecided_mesa.mesa_engine.populating import add_agents, start_model_state
from undecided_mesa.mesa_engine.rule_calls import Encounters, Turns
from undecided_mesa.mesa_engine.run_ties import RunTies
from undecided_mesa.mesa_engine.starts import Start
from undecided_mesa.mesa_engine.status import RunStatus
from undecided_mesa.mesa_engine.stillness import can_move
from undecided_mesa.mesa_engine.subclasses import (
    Mix,
    overriding,
    own_code,
    unused_step,
)
from undecided_mesa.mesa_engine.zealots import Zealots
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.parameters.arrays import cells_of, population_of
from undecided_mesa.parameters.changes import Changes, check_more_zealots
from undecided_mesa.parameters.checked import Parameters
from undecided_mesa.parameters.ending import ending_of
from undecided_mesa.parameters.settling import opposition_lasts
from undecided_mesa.runtime.memory import TURNS, Indices


class Run:
    def __init__(
        self, model: mesa.Model, settings: Settings, mix: Mix, seed: int, has_own_step: bool
    ) -> None:
        given = settings.current
        self.own_code = own_code(mix, type(model).__name__ if has_own_step else None)
        self._unused_step = None if has_own_step else unused_step(mix)
        self.model, self.settings, self.mix = model, settings, mix
        self.encounters = Encounters(given.rule, given.directed, given.scale.shape)
        self.encounters.run = self
        self.code: Code | None = None  # what runs as plain Python, if anything
        self.start_is_open = "start" in self.encounters.traits
        self.reseed(seed)
        self.agents: list[UndecidedAgent] = []
        # An agent takes its other traits from here, so a subclass has them in its own __init__.
        self.traits_of_next: tuple[tuple[str, float], ...] = ()
        self.lost_an_agent = False
        adjacency = given.ties_for(seed)
        self.ids = settings.ids = tuple(adjacency.labels) if adjacency else given.ids
        self.ties = RunTies(self, adjacency)
        self._drawn = given.drawn(seed)
        self.take_settings()
        first = self._population
        if adjacency:  # A timeline's hubs go by all its windows.
            first = first._replace(offsets=adjacency.offsets, neighbours=adjacency.neighbours)
        self._start = starting_agents(np.uint64(seed), first, self._cell[0])
        marks = starting_zealots(np.uint64(seed), first, self._cell[0])
        self.zealots, self.middle = Zealots(marks, self.agents), given.scale.middle
        self.start = Start(self, self._start[CONVICTION])
        self.status = RunStatus(self._start[CONVICTION], given.rule, self.can_move)
        self.turns = Turns(given.rule, model) if given.rule.reaches_the_model else None
        if given.rule.is_agent_rule:
            for method in ("meet", "opinion", "neighbours", "neighbors", "weights"):
                if names := overriding(mix, method):
                    raise InputError(
                        f"{names[0]} has its own {method}, which the agent rule {given.rule} would "
                        "never use. Move that code into the rule, rename it, or use a pair rule."
                    )

    @cached_property
    def plain(self) -> PlainRule:
        """This serves a rule that is called by hand, too."""
        return PlainRule(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "plain"}

    @property
    def scale(self) -> OpinionScale:
        """The scale now, since `max_conviction` may have been assigned."""
        given, high = self.settings.current, self.model.max_conviction
        assigned = {} if high == given.max_conviction else {"max_conviction": high}
        return given.with_values(assigned).scale

    def reseed(self, seed: int) -> None:
        self.seed = self.settings.seed = seed
        self.encounters.spare_coins = np.random.default_rng([seed, 2])

    def parameters(self) -> Parameters:
        """Give the parameters with this run's draws, and the attributes of its graph."""
        return self.settings.current.on(self.ties.adjacency).with_values(self._drawn)

    def take_settings(self) -> None:
        given = self.settings.current.on(self.ties.adjacency)
        self.cannot_run_to_its_end = self._unused_step or given.missing_end(self.own_code)
        self.take_population(given.with_values(self._drawn), self.ties.adjacency)
        self._cell = cells_of(given, {})
        if overriding(self.mix, "meet"):
            self._cell["tries_encounters"] = False
            if given.settle_steps is not None:
                self._cell["quiet_lasts"] = False  # which only the paper's encounters make sure

    def take_population(self, given: Parameters, adjacency: Adjacency | None) -> None:
        self._population = population_of(given, adjacency)
        if given.missing_end(self.own_code):  # It can still be stepped by hand.
            self._population = self._population._replace(until=NEVER)

    def follow_assignment(self, name: str, value: Any) -> None:
        """A value such as a `noise` may rule out the test that the run was to end by."""
        ending, settings = ending_of(self.settings.rule), self.settings
        if ending and name in ending.holds_up_to and "until" not in settings.current.stated:
            settings.change(name, value, self.ties.adjacency)
            self.take_settings()

    def populate(self, given_rule: object) -> None:
        """Make the agents, and set them up. `given_rule` is the keyword `rule` as it was given."""
        given, model = self.parameters(), self.model
        add_agents(self, given, self._start)
        self._as_built = list(self.agents)
        self.ties.place_agents()
        self.zealots.note_pauses(among=self._start[SENSITIVITY] == 0)
        layout = layout_of(given.rule, self._population, self.ties.adjacency)
        if needs_python(given.rule, given.compiled, layout, model):
            self.code = Code.of(given.rule, given_rule)
        if self.turns:
            self.turns.is_plain = self.code is not None
            start_model_state(self)
            self.start.set_up()
            unseen = np.full(len(watching.watched(self, self.world())), np.inf)
            self.status = RunStatus(unseen, given.rule, self.can_move)

    def world(self) -> World:
        assert self.turns
        self.ties.follow()
        world = self.turns.world_of(self.agents, self._population, self.ties.adjacency)
        world.zealots[:] = self.zealots.marks()
        return world

    def call_rule(self, task: int, actors: Indices = NO_ACTORS) -> None:
        """Take an agent rule's turns, or call a hook."""
        assert self.turns
        if self.code:
            self.ties.follow()
            self.zealots.marks()
            self.plain.running = not self.turns.was_stopped
            self.plain.do(task, actors.tolist(), self.turns.cancelled.data)
            self.turns.was_stopped = not self.plain.running
            return
        rewired = self.turns.do(task, self.world(), self.agents, self.seed, actors)
        if rewired:
            self.ties.take(rewired)

    def renew_vectors(self) -> None:
        """Give agents new lists, so that an edit in place cannot reach a collected row."""
        arguments = self.settings.rule.arguments
        for name in arguments.state.keys() & {*arguments.vectors, *arguments.objects}:
            for agent in self.agents:
                setattr(agent, name, kept(getattr(agent, name)))

    def fix_starts(self) -> None:
        """Keep each conviction as the trait `start`, unless the user has set that."""
        if self.start_is_open:
            for agent in self.agents:
                if "start" not in vars(agent):
                    agent.start = agent.conviction
            self.start_is_open = False

    def check_agents(self) -> None:
        is_same = self.agents == self._as_built or (
            not self.ties.network
            and sorted(map(id, self.agents)) == sorted(map(id, self._as_built))
        )
        if self.lost_an_agent or len(self.model.agents) != len(self._as_built) or not is_same:
            raise InputError(
                "Agents were added, removed or moved, but a run's population is fixed. To replace "
                "an agent, give it a new conviction. To silence one, remove its ties."
            )

    def replace_changes(self, new: Changes | None) -> None:
        """Go on as a run would that had these changes from its start."""
        old, step = self.settings.current.changes, self.model.steps
        new = replace(
            new or Changes(), of_the_class=old.of_the_class if old is not None else frozenset()
        )
        past = {entry for entry in (old.entries if old else ()) if entry[0] < step}
        if not past >= {entry for entry in new.entries if entry[0] < step}:
            raise InputError(
                f"`changes` has a new one before step {step:,}, where this run is now."
            )
        self.settings.change("changes", new, self.ties.adjacency)
        self.take_settings()
        if new.min_steps > step:
            self.status.count_stillness_from(step)

    def add_zealots(self, name: str, share: float) -> None:
        check_more_zealots(name, share, self.settings.zealots)
        change_agents(self, self.model.steps, {name: share})

    def _schedule(self) -> Schedule:
        scheduler, purposes = self.settings.current.scheduler, self.encounters.coin_purposes
        if not is_poisson(scheduler):
            return schedule_of(np.uint64(self.seed), self.model.steps, self._population, purposes)
        rate = rate_in(scheduler)
        rates = np.array([getattr(agent, rate) for agent in self.agents] if rate else [], float)
        return poisson_schedule(
            self.seed, self.model.steps, self._population, purposes, rate, rates
        )

    def hold_encounters(self) -> None:
        model, agents, encounters = self.model, self.agents, self.encounters
        self.ties.follow()
        self.fix_starts()
        encounters.take_parameters(model, model.steps)
        actors, partners, coins = self._schedule()
        if self.settings.rule.is_agent_rule:
            self.call_rule(TURNS, actors)
            return
        others = coins[1:].T.tolist() if len(coins) > 1 else repeat(None)
        turns = zip(actors.tolist(), partners.tolist(), coins[0].tolist(), others, strict=False)
        holds_partner = self._population.directed and bool(overriding(self.mix, "meet"))
        attributes = vars(model)  # since the model checks each assignment
        encounters.apply, encounters.coin_is_given = encounters.as_scheduled, False
        try:
            with self.plain.seeded(streams.TURNS) if self.code else nullcontext():
                for actor, partner, coin, other_coins in turns:
                    attributes["coin"] = coin
                    if partner != actor:  # An agent with no neighbour does nothing.
                        if other_coins:
                            encounters.take_coins(other_coins)
                        if holds_partner:
                            _meet_one_way(agents[actor], agents[partner])
                        else:
                            agents[actor].meet(agents[partner])
        finally:
            encounters.apply, encounters.coin_is_given = encounters.out_of_turn, False

    def measures(self, names: Sequence[str]) -> list[float]:
        """Give the shares or the built-in measures of these names, as the agents are now."""
        return measures_at(names, self.snapshot(), self.scale.reach)

    def snapshot(self) -> Snapshot:
        self.ties.follow()
        status, ties = self.status, (self._population.offsets, self._population.neighbours)
        if self.model._is_counted and status.of_the_rule:  # The stopping test has just read them.
            sides, labels = status.sides, watching.labels_of(status.of_the_rule.opinions)
        else:
            sides, labels = [agent.opinion for agent in self.agents], watching.labels(self)
        return snapshot_of(self.model.convictions, sides, *ties, labels)

    def can_move(self) -> bool:
        self.encounters.take_parameters(self.model, self.model.steps + 1)
        answer = can_move(self.agents, self.encounters, self._population)
        self.encounters.take_parameters(self.model, self.model.steps)
        return answer

    @property
    def steps_to_the_end(self) -> int:
        """The steps taken, less any in which a run that has ended only waited to be still."""
        if self.status.outcome == "unfinished":
            return self.model.steps
        return int(without_the_wait(self.status.records, self._population.until)["steps"][0])

    def judge(self) -> RunStatus:
        self.ties.follow()
        value_of = partial(getattr, self.model)
        self._cell["opposition_lasts"] = opposition_lasts(self.settings.rule, value_of)
        if self.turns:
            self.status.of_the_rule = watching.of_the_rule(self, self._population.until == STILL)
        self.status.judge(self.agents, self.model.steps, self._population, self._cell)
        return self.status


def _meet_one_way(actor: UndecidedAgent, partner: UndecidedAgent) -> None:
    conviction = partner.conviction
    actor.meet(partner)
    partner.conviction = conviction
