"""Runs on a `World`: laying out what the kernel in `turns.py` gets, and reading what it leaves."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.compiler.encounter import Variant
from undecided_mesa.compiler.world import World, layout_of
from undecided_mesa.core.errors import InputError
from undecided_mesa.core.outcomes import FAILED
from undecided_mesa.core.poisson import rates_of, unfit_rates
from undecided_mesa.core.population import SETTLED, STILL, Floats, Population
from undecided_mesa.core.schedule import (
    blank_schedule,
)
from undecided_mesa.core.schedulers import is_poisson, rate_in
from undecided_mesa.fast.engine import Runs
from undecided_mesa.fast.loops import address_of_loop
from undecided_mesa.fast.observer import Observer
from undecided_mesa.fast.ramps import Ramp, ramp_of
from undecided_mesa.fast.shared_turns import SharedTurns
from undecided_mesa.fast.single_run import Batch
from undecided_mesa.fast.turns import (
    NO_NUMBER,
    NOWHERE,
    UNFIT_RATES,
    PairArrays,
    WorldArrays,
    run_turns,
)
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.networks.joining import at_step
from undecided_mesa.networks.rows import Rows, rows_of
from undecided_mesa.parameters.arrays import RunArrays
from undecided_mesa.runtime.memory import AN_EDIT, CANCELLED, LOAD_TIES, PACK_TIES
from undecided_mesa.runtime.operands import Operands
from undecided_mesa.runtime.order import order_of_a_step


class TurnRuns(Runs):
    """Runs that work on a `World`. To keep their agents, there must be just one seed."""

    def __init__(
        self,
        seeds: NDArray[np.uint64],
        arrays: RunArrays,
        graphs: Sequence[Adjacency],
        keep_agents: bool,
        cores: int = 1,
    ) -> None:
        assert len(seeds) == 1 or not keep_agents
        super().__init__(seeds, arrays, graphs, keep_agents=False)
        self._keeps_agents, self._cores, self._failure = keep_agents, cores, 0
        self._worlds: dict[int, tuple[World, Floats]] = {}  # by cell, each with its anchors

    def _numbers(self, cell: int) -> dict[str, float]:
        return dict(zip(self.arrays.operands.numbers, self.arrays.numbers[cell], strict=True))

    def _ramp(self, names: Sequence[str], numbers: Mapping[str, float]) -> Ramp:
        changing, start = self.arrays.rule.arguments.numbers, [numbers[name] for name in names]
        return ramp_of(self.arrays.changes, changing, names, start)

    def _world(self, cell: int) -> tuple[World, Floats]:
        if cell not in self._worlds:
            if not self._keeps_agents:
                self._worlds.clear()
            arrays, graphs = self.arrays, self._graphs
            layout = layout_of(arrays.rule, arrays.population, *graphs[:1])
            world = World(arrays.rule, layout, arrays.population.n_agents, self._numbers(cell))
            if graphs and graphs[0].is_composed:  # which all of this batch's runs then share
                world.take_groups(graphs[0])
                world.take_timelines(graphs[0])
                rows = rows_of(at_step(graphs[0], 0))
                world.take_network(rows, len(rows.items))
            elif graphs:
                rows = Rows(self._ties["offsets"], self._ties["neighbours"], graphs[0].weights)
                world.take_network(rows, max(len(graph.neighbours) for graph in graphs))
            watched = len(world.values) + len(world.model_state)
            self._worlds[cell] = world, np.empty(watched if arrays.population.until == STILL else 0)
        return self._worlds[cell]

    def _run_kernels(self, batch: Batch, population: Population, observer: Observer) -> None:
        first, count = population._replace(with_sensitivity=True), population.n_agents
        schedule = blank_schedule(count, len(self.arrays.coin_purposes))
        for cell in range(len(batch.cells)):
            world, anchors = self._world(cell)
            world.point_to(cancelled=batch.cancelled)
            world.set_words(opinions_are_kept=0)  # There may have been a change.
            thresholds = world.variables["threshold"]
            offsets, neighbours = world.ties.offsets[: count + 1], world.ties.items
            now = first._replace(offsets=offsets, neighbours=neighbours, thresholds=thresholds)
            pairs = self._pairs(cell, world)
            if len(pairs.weights):
                now = now._replace(cumulative_weights=np.empty(len(pairs.weights) + 1))
            snapshot = observer.snapshot._replace(
                labels=np.empty(len(world.opinions), np.int64),
                first_tie=offsets[:-1],
                end_tie=offsets[1:],
                neighbours=neighbours,
            )
            measured = world.model_state[: len(self.arrays.rule.arguments.model_state)]
            with SharedTurns(world, self._cores) as shared:
                self._failure = run_turns(
                    batch,
                    cell,
                    first,
                    now,
                    self.arrays.draws,
                    self._turns(cell, world, anchors, shared.address),
                    pairs,
                    schedule,
                    observer._replace(
                        thresholds=thresholds, snapshot=snapshot, model_state=measured
                    ),
                )
            if self._failure == CANCELLED or (self.statuses["outcome"][:, cell] == FAILED).any():
                return

    def _turns(self, cell: int, world: World, anchors: Floats, address: int) -> WorldArrays:
        arrays, numbers = self.arrays, self._numbers(cell)
        traits, drawn = arrays.operands.traits, [*arrays.drawn]
        names = [name for name in world.variables if name not in ("conviction", "sensitivity")]
        sources = [
            (
                *world.extents[name],
                traits.index(name) if name in traits else NOWHERE,
                drawn.index(name) if name in drawn else NOWHERE,
            )
            for name in names
        ]
        reads_ties = not arrays.rule.is_agent_rule or arrays.population.until == SETTLED
        rates = world.variables.get(rate_in(arrays.scheduler), np.empty(0))
        return WorldArrays(
            address=address,
            header=world.header,
            numbers=np.array([numbers[name] for name in world.layout.numbers]),
            ramp=self._ramp(world.layout.numbers, numbers),
            values=world.values,
            anchors=anchors,
            rows=world.rows,
            opinions=world.opinions,
            model_state=world.model_state,
            zealots=world.zealots,
            synchronous=world.layout.synchronous,
            order=np.array(order_of_a_step(arrays.rule, world.layout.n_timelines > 0), np.int64),
            packing=PACK_TIES if reads_ties else 0,
            is_poisson=is_poisson(arrays.scheduler),
            rates=rates_of(rates),
            sources=np.array(sources, np.int64),
            common_values=np.array([numbers.get(name, 0.0) for name in names]),
            traits=arrays.traits,
            first_model_state=world.first_model_state,
        )

    def _pairs(self, cell: int, world: World) -> PairArrays:
        rule, given, numbers = self.arrays.rule, self.arrays.operands, self._numbers(cell)
        by_agent, model_state = world.variables, [*rule.arguments.model_state]
        operands = Operands.of(rule.arguments, by_agent, given.coins, given.one_way, given.scale)
        taken = [model_state.index(name) for name in operands.numbers if name in model_state]
        reweighs = world.layout.weighted and world.layout.n_timelines
        return PairArrays(
            address=0 if rule.is_agent_rule else address_of_loop(Variant(rule, operands), False),
            traits=world.rows[len(operands.variables) :],
            numbers=np.array([numbers[name] for name in operands.numbers]),
            ramp=self._ramp(operands.numbers, numbers),
            model_state_taken=np.array(taken, np.int64),
            coin_purposes=self.arrays.coin_purposes,
            starts=world.variables.get("start", np.empty(0)),
            degrees=world.variables.get("degree", np.empty(0)),
            weights=world.ties.weights if reweighs else np.empty(0),
        )

    def failure(self, run: int, cell: int, varied: Mapping[str, object]) -> InputError:
        if self._failure == NO_NUMBER:
            return super().failure(run, cell, varied)
        seed, step = int(self.seeds[run]), int(self.statuses["steps"][run, cell])
        if self._failure == UNFIT_RATES:
            rate = rate_in(self.arrays.scheduler)
            return unfit_rates(rate, self.variables(run, cell)[rate], seed, step)
        return self._worlds[cell][0].failure(self._failure, seed, step, varied)

    def variables(self, run: int, cell: int) -> dict[str, Floats]:
        return self._worlds[cell][0].variables

    def model_state(self, run: int, cell: int) -> dict[str, float]:
        return self._worlds[cell][0].typed_model_state()

    def adjacency(self, run: int, cell: int) -> Adjacency | None:
        adjacency = super().adjacency(run, cell)
        return adjacency and self._worlds[cell][0].rewired(adjacency)

    def zealots(self, run: int, cell: int) -> NDArray[np.int8]:
        return self._worlds[cell][0].zealots

    def take_ties(self, ties: Adjacency) -> None:
        old, anchors = self._worlds.pop(0)
        before = old.rewired(self._graphs[0])
        super().take_ties(ties)
        world, _ = self._world(0)  # a new one, since its code depends on whether ties have weights
        for name in ("values", "model_state", "zealots"):
            getattr(world, name)[:] = getattr(old, name)
        world.set_words(rewired=old.word("rewired") + AN_EDIT * (not ties.has_the_ties_of(before)))
        world.call(LOAD_TIES | PACK_TIES)
        self._worlds[0] = world, anchors
