"""One run at a time: ensembles, and the last cell of a sweep still going."""

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.jit import compiled, internal
from undecided_mesa.core.rule import encounter, opinion_of
from undecided_mesa.core.schedule import Schedule, blank_schedule, fill_schedule
from undecided_mesa.core.setting import Cell, World
from undecided_mesa.core.start import draw_lots, fill_start
from undecided_mesa.core.stopping import Status, still_running
from undecided_mesa.fast.simd import LANES, gather, lane, lanewise, row

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@internal
def play_step(convictions: Floats, schedule: Schedule, cell: Cell) -> None:
    """Work out eight consecutive encounters at once, as if none affected another.

    Now and then an agent is in two of the eight. Its conviction has then changed by the time of
    the second, which is done again by itself, so the result is that of one after another.
    """
    actors, partners, coins = schedule
    numbers = (cell.p_repel, cell.delta, cell.asymmetry, cell.max_conviction, cell.threshold)
    groups = len(actors) // LANES
    for group in range(groups):
        mine, theirs = gather(convictions, actors, group), gather(convictions, partners, group)
        my_next, their_next = lanewise(encounter, (mine, theirs, row(coins, group), *numbers))
        for position in range(LANES):
            turn = np.uint64(group * LANES + position)
            me, them = actors[turn], partners[turn]
            x, y = convictions[me], convictions[them]
            if (x == lane(mine, position)) & (y == lane(theirs, position)):
                x, y = lane(my_next, position), lane(their_next, position)
            else:
                x, y = encounter(x, y, coins[turn], *numbers)
            convictions[me], convictions[them] = x, y
    for last in range(groups * LANES, len(actors)):
        me, them = actors[last], partners[last]
        x, y = encounter(convictions[me], convictions[them], coins[last], *numbers)
        convictions[me], convictions[them] = x, y


@internal
def count_camps(status: Status, convictions: Floats, cell: Cell) -> None:
    positive = negative = 0
    for agent in range(len(convictions)):
        opinion = opinion_of(convictions[agent], cell.threshold)
        positive += opinion > 0
        negative += opinion < 0
    status.positive, status.negative = positive, negative


@internal
def advance(
    status: Status,
    convictions: Floats,
    schedule: Schedule,
    seed: np.uint64,
    world: World,
    cell: Cell,
) -> bool:
    """Take one step, and tell whether the run goes on."""
    status.steps += 1
    fill_schedule(schedule, seed, status.steps, world, cell.p_repel < 1)
    play_step(convictions, schedule, cell)
    count_camps(status, convictions, cell)
    return still_running(status, world, cell)


@internal
def _noted(history: Integers, row_index: int, status: Status) -> Integers:
    if row_index == len(history):
        longer = np.empty((2 * len(history), 2), np.int64)
        for earlier in range(row_index):
            longer[earlier, 0], longer[earlier, 1] = history[earlier, 0], history[earlier, 1]
        history = longer
    history[row_index, 0], history[row_index, 1] = status.positive, status.negative
    return history


@compiled
def run_alone(
    seeds: NDArray[np.uint64],
    world: World,
    cell: Cell,
    statuses: NDArray[Status],
    finals: Floats,
    keep_history: bool,
    cancelled: NDArray[np.bool_],
) -> Integers:
    """Run each seed to its end. Return the camps' sizes by step, run after run, if asked."""
    schedule = blank_schedule(world.n_agents)
    spare = np.empty(world.n_agents)
    history, noted = np.empty((64, 2), np.int64), 0
    for run in range(len(seeds)):
        seed, status = seeds[run], statuses[run]
        convictions = finals[run] if len(finals) else spare
        fill_start(convictions, draw_lots(seed, world), world, cell)
        count_camps(status, convictions, cell)
        running = still_running(status, world, cell)
        while not cancelled[0]:
            if keep_history:
                history = _noted(history, noted, status)
                noted += 1
            if not running:
                break
            running = advance(status, convictions, schedule, seed, world, cell)
        if cancelled[0]:
            break
    return history[:noted]
