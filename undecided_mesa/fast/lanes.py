"""The kernel for many cells under one seed's schedule, eight to a block.

A block is laid out as [agent, lane], so an encounter is two cache lines and one pass of the rule.
Blocks take a few steps in turn. Between turns, runs still going move up into the lanes of those
that have ended, and the very last one goes to the kernel for single runs.
"""

from typing import NamedTuple

import numpy as np

from undecided_mesa.core.draws import Draws, fill_drawn
from undecided_mesa.core.jit import compiled, copy, inlined, internal, on_demand, shared
from undecided_mesa.core.outcomes import FAILED
from undecided_mesa.core.population import (
    ANCHOR,
    CONVICTION,
    STILL,
    Cells,
    Floats,
    Integers,
    Population,
)
from undecided_mesa.core.schedule import blank_schedule, fill_schedule
from undecided_mesa.core.start import draw_start, fill_start
from undecided_mesa.core.stopping import (
    Statuses,
    goes_on,
    has_ended,
    has_moved,
    is_due_to_try,
    sample_may_tell,
    surely_goes_on,
)
from undecided_mesa.fast.loops import Loops, apply_rule
from undecided_mesa.fast.observer import VACANT, Observer, count_agents, moment_of, observe_block
from undecided_mesa.fast.ramps import follow
from undecided_mesa.fast.simd import LANES, counts_in, lane, lanewise, nobody, row, set_row, zeros
from undecided_mesa.fast.single_run import (
    Batch,
    continue_run,
    next_look,
    select_graph,
    try_encounters,
)
from undecided_mesa.runtime.operands import THRESHOLD

STEPS_PER_TURN = 4


class Tile(NamedTuple):
    agents: Floats  # [block, state variable, agent, lane]
    parameters: Floats  # [block, parameter, lane]
    occupants: Integers  # [block, lane]: the cell in each lane
    occupancy: Integers  # [block]


def blank_tile(parameters: Floats, n_variables: int, n_agents: int) -> Tile:
    blocks = -(-len(parameters) // LANES)
    size = blocks * n_variables * n_agents * LANES
    # A row that straddled two cache lines would cost twice.
    memory = np.zeros(size + LANES)
    skip = -memory.ctypes.data % 64 // 8
    return Tile(
        memory[skip : skip + size].reshape(blocks, n_variables, n_agents, LANES),
        # The rule runs in vacant lanes too, and might never end on values that it does not expect.
        np.tile(parameters[0][:, None], (blocks, 1, LANES)),
        np.full((blocks, LANES), VACANT, np.int64),
        np.zeros(blocks, np.int64),
    )


@shared
def _watched(operands: tuple[float, ...]) -> tuple[float, float]:
    moved, conviction, anchor = operands
    return (1.0 if has_moved(conviction, anchor) else moved), (conviction if moved else anchor)


@on_demand()
def _watch_block(tile: Tile, index: int, step: int, statuses: Statuses) -> None:
    """Do what `watch_movement` does, in eight lanes."""
    convictions, anchors = tile.agents[index, CONVICTION], tile.agents[index, ANCHOR]
    moved, looked, count = zeros(), 0, len(convictions)
    while looked < count:
        first, looked = looked, min(count, 2 * looked + 8)
        for agent in range(first, looked):
            moved, _ = lanewise(_watched, (moved, row(convictions, agent), row(anchors, agent)))
        movers = 0
        for position in range(LANES):
            cell = tile.occupants[index, position]
            if cell != VACANT and lane(moved, position):
                statuses[cell].last_moved = step
                movers += 1
        if movers == tile.occupancy[index]:
            break
    for agent in range(count):
        _, anchor = lanewise(_watched, (moved, row(convictions, agent), row(anchors, agent)))
        set_row(anchors, agent, anchor)


@on_demand()
def _try_block(
    tile: Tile, index: int, step: int, batch: Batch, run: int, population: Population, loops: Loops
) -> None:
    for position in range(LANES):
        cell = tile.occupants[index, position]
        if cell != VACANT and is_due_to_try(batch.statuses[run, cell], step, batch.cells[cell]):
            status, own = batch.statuses[run, cell], tile.agents[index, :, :, position]
            copy(batch.numbers, tile.parameters[index, :, position])
            try_encounters(status, step, own, batch.numbers, population, loops, batch)


@internal
def _vacate_failed(tile: Tile, index: int, step: int, failed: int, statuses: Statuses) -> None:
    for position in range(LANES):
        cell = tile.occupants[index, position]
        if cell != VACANT and failed >> position & 1:
            statuses[cell].steps, statuses[cell].outcome = step, FAILED
            tile.occupants[index, position] = VACANT
            tile.occupancy[index] -= 1


@internal
def _judge_block(
    tile: Tile,
    index: int,
    step: int,
    population: Population,
    cells: Cells,
    statuses: Statuses,
) -> int:
    """Put each run of a block to the stopping test. Return a bit for each lane whose run ends."""
    convictions, thresholds = tile.agents[index, CONVICTION], population.thresholds
    counts, common = nobody(), row(tile.parameters[index], THRESHOLD)
    counted, count_all, unjudged = 0, False, tile.occupancy[index]
    judged = ended = 0  # a bit a lane
    while unjudged and counted < population.n_agents:
        first, counted = counted, next_look(counted, population)
        counts = count_agents(
            counts, convictions, first, counted, thresholds, common, population.middle
        )
        for position in range(LANES):
            cell = tile.occupants[index, position]
            if cell == VACANT or judged >> position & 1:
                continue
            status, own = statuses[cell], tile.agents[index, :, :, position]
            status.steps = step
            status.positive, status.negative = counts_in(counts, position)
            if counted < population.n_agents:
                if count_all or not sample_may_tell(status, counted, population):
                    continue
                if not surely_goes_on(status, own, population, cells[cell]):
                    count_all = True
                    continue
            elif not goes_on(status, own, population, cells[cell]):
                ended |= 1 << position
            judged |= 1 << position
            unjudged -= 1
    return ended


@inlined
def _observe_and_vacate(
    tile: Tile, index: int, step: int, ended: int, batch: Batch, run: int, observer: Observer
) -> None:
    moment = moment_of(observer, run, step)
    if moment.is_due or (ended and observer.is_on):
        convictions, occupants = tile.agents[index, CONVICTION], tile.occupants[index]
        common, statuses = tile.parameters[index, THRESHOLD], batch.statuses[run]
        observe_block(
            observer, convictions, common, occupants, statuses, batch.cells, moment, ended
        )
    if not ended:
        return
    for position in range(LANES):
        if ended >> position & 1:
            if len(batch.agents):
                _unpack(tile, index, position, batch.agents[run, tile.occupants[index, position]])
            tile.occupants[index, position] = VACANT
            tile.occupancy[index] -= 1


@internal
def _pack(tile: Tile, slot: int, cell: int, parameters: Floats, agents: Floats) -> None:
    index, position = slot // LANES, slot % LANES
    for variable in range(len(agents)):
        copy(tile.agents[index, variable, :, position], agents[variable])
    copy(tile.parameters[index, :, position], parameters)
    tile.occupants[index, position] = cell
    tile.occupancy[index] += 1


@internal
def _unpack(tile: Tile, index: int, position: int, agents: Floats) -> None:
    for variable in range(len(agents)):
        copy(agents[variable], tile.agents[index, variable, :, position])


@internal
def _repack(tile: Tile, parameters: Floats) -> int:
    """Empty the sparsest blocks into the others while that frees one. Return the runs left."""
    occupancy, occupants = tile.occupancy, tile.occupants
    while True:
        live = blocks = sparsest = 0
        for index in range(len(occupancy)):
            if occupancy[index]:
                if blocks == 0 or occupancy[index] < occupancy[sparsest]:
                    sparsest = index
                live += occupancy[index]
                blocks += 1
        if live == 0 or live > (blocks - 1) * LANES:
            return live
        occupancy[sparsest] = 0
        slot = 0
        for position in range(LANES):
            cell = occupants[sparsest, position]
            if cell == VACANT:
                continue
            while not occupancy[slot // LANES] or occupants[slot // LANES, slot % LANES] != VACANT:
                slot += 1
            _pack(tile, slot, cell, parameters[cell], tile.agents[sparsest, :, :, position])
            occupants[sparsest, position] = VACANT


@compiled
def run_in_lanes(
    batch: Batch,
    first: int,
    stop: int,
    population: Population,
    draws: Draws,
    loops: Loops,
    tile: Tile,
    observer: Observer,
) -> None:
    """Run the cells from `first` to `stop - 1` under each seed."""
    coins, count, cells = loops.coin_purposes, population.n_agents, batch.cells
    schedules = [blank_schedule(count, len(coins)) for _ in range(STEPS_PER_TURN)]
    scratch = np.empty((tile.agents.shape[1], count))

    for run in range(len(batch.seeds)):
        seed, statuses, step = batch.seeds[run], batch.statuses[run], 0
        select_graph(population, batch.graphs, run)
        if len(draws.purposes):
            fill_drawn(draws, seed, population, loops.traits)
        if batch.resumes:
            slot = 0
            for cell in range(first, stop):
                if not has_ended(statuses[cell], cells[cell]):
                    _pack(tile, slot, cell, batch.parameters[cell], batch.agents[run, cell])
                    slot, step = slot + 1, statuses[cell].steps
        else:
            start = draw_start(seed, population)
            for cell in range(first, stop):
                slot = cell - first
                fill_start(scratch, start, population, cells[cell])
                _pack(tile, slot, cell, batch.parameters[cell], scratch)
                if slot % LANES == LANES - 1 or cell == stop - 1:
                    index = slot // LANES
                    ended = _judge_block(tile, index, step, population, cells, statuses)
                    _observe_and_vacate(tile, index, step, ended, batch, run, observer)

        while step < batch.pause and _repack(tile, batch.parameters) > 1:
            length, drawn = min(STEPS_PER_TURN, batch.pause - step), 0
            for index in range(len(tile.occupancy)):
                for ahead in range(length):
                    if batch.cancelled[0]:
                        return
                    if not tile.occupancy[index]:
                        break
                    now, schedule = step + ahead + 1, schedules[ahead]
                    if ahead == drawn:
                        fill_schedule(schedule, seed, now, population, coins)
                        drawn += 1
                    block, own = tile.agents[index], tile.parameters[index]
                    for position in range(LANES if len(batch.ramp.steps) else 0):
                        follow(batch.ramp, own[:, position], now)
                    failed = apply_rule(loops.in_lanes, block, loops.traits, own, schedule, now)
                    if failed:
                        _vacate_failed(tile, index, now, failed, statuses)
                    if population.until == STILL:
                        _watch_block(tile, index, now, statuses)
                        _try_block(tile, index, now, batch, run, population, loops)
                    ended = _judge_block(tile, index, now, population, cells, statuses)
                    _observe_and_vacate(tile, index, now, ended, batch, run, observer)
            step += length

        # What is left is the last run, or else all those that have reached the pause.
        for slot in range(tile.occupants.size):
            index, position = slot // LANES, slot % LANES
            cell = tile.occupants[index, position]
            if cell != VACANT:
                agents = batch.agents[run, cell] if len(batch.agents) else scratch
                _unpack(tile, index, position, agents)
                tile.occupants[index, position], tile.occupancy[index] = VACANT, 0
                continue_run(
                    batch, run, cell, agents, False, population, loops, schedules[0], observer
                )
