"""The kernel for all but plain encounters: agent rules, hooks, timelines and continuous time.

Such a run works on a `World`, which holds one run. The start, the schedule, the stopping test and
the measures are those of the other kernels.
"""

from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from undecided_mesa.core.draws import Draws, fill_drawn, fill_with_draw
from undecided_mesa.core.jit import compiled, copy, inlined, internal, on_demand
from undecided_mesa.core.measures import fill_labels
from undecided_mesa.core.outcomes import FAILED
from undecided_mesa.core.poisson import Rates, count_turns, fill_round
from undecided_mesa.core.population import CONVICTION, STILL, Floats, Integers, Population
from undecided_mesa.core.schedule import (
    Schedule,
    fill_actors,
    fill_cumulative_weights,
    fill_schedule,
)
from undecided_mesa.core.start import draw_start, fill_start, fill_zealots
from undecided_mesa.core.stopping import agreement_of, has_ended, is_due_to_try, watch_movement
from undecided_mesa.fast.loops import apply_rule, call_loop
from undecided_mesa.fast.observer import Observer, moment_of, observe_run
from undecided_mesa.fast.ramps import Ramp, follow
from undecided_mesa.fast.single_run import Batch, judge, select_graph
from undecided_mesa.fast.stillness import can_move
from undecided_mesa.runtime.memory import (
    CANCELLED,
    EACH_STEP,
    HEADER,
    LOAD_TIES,
    PACK_TIES,
    SETUP,
    TURNS,
)

_RUNNING, _REWIRED, _KEPT = (HEADER[name] for name in ("running", "rewired", "opinions_are_kept"))
_FIRST, _LENGTH, _TRAIT, _DRAW = range(4)
NOWHERE = -1
_FIRST_TURN, _N_TURNS = HEADER["first_turn"], HEADER["n_turns"]
NO_NUMBER, UNFIT_RATES = -2, -3  # failures, beside those of a rule's own code


class WorldArrays(NamedTuple):
    """A `World` as the kernel gets it."""

    address: int
    header: Integers
    numbers: Floats
    ramp: Ramp
    values: Floats
    anchors: Floats  # of the values, and then of the model's state
    rows: Floats
    opinions: Floats  # [agent, place], with no agents if the conviction is the opinion
    model_state: Floats
    zealots: NDArray[np.int8]
    synchronous: bool
    order: Integers  # of a step's tasks
    packing: int  # PACK_TIES if that has to follow every task, and not only for those who look
    is_poisson: bool
    rates: Rates
    # What a run starts from: by variable, where it is and what fills it.
    sources: Integers
    common_values: Floats
    traits: Floats
    first_model_state: Floats


class PairArrays(NamedTuple):
    """The encounters of a pair rule. Under an agent rule, the address is 0."""

    address: int
    traits: Floats
    numbers: Floats  # which end in the model state that the rule takes
    ramp: Ramp
    model_state_taken: Integers
    coin_purposes: Integers
    starts: Floats  # These two are empty unless the rule takes that trait.
    degrees: Floats
    weights: Floats  # empty unless partners are picked by the weights of a timeline


@internal
def _fill_variables(turns: WorldArrays, draws: Draws, seed: np.uint64, n_agents: int) -> None:
    for variable in range(len(turns.sources)):
        first, length = turns.sources[variable, _FIRST], turns.sources[variable, _LENGTH]
        trait, draw = turns.sources[variable, _TRAIT], turns.sources[variable, _DRAW]
        values = turns.values[first : first + length * n_agents]
        if draw != NOWHERE:
            fill_with_draw(values, draws, draw, seed)
        elif trait == NOWHERE:
            value = turns.common_values[variable]
            for place in range(len(values)):
                values[place] = value
        else:
            for agent in range(n_agents):
                for place in range(agent * length, (agent + 1) * length):
                    values[place] = turns.traits[trait, agent]
    copy(turns.model_state, turns.first_model_state)
    for place in range(len(turns.anchors)):
        turns.anchors[place] = np.inf
    turns.header[_REWIRED] = turns.header[_KEPT] = 0


@internal
def _take_operands(turns: WorldArrays, pairs: PairArrays, now: Population) -> None:
    for agent in range(len(pairs.degrees) if len(now.offsets) else 0):
        pairs.degrees[agent] = now.offsets[agent + 1] - now.offsets[agent]
    if len(pairs.weights):
        fill_cumulative_weights(now, pairs.weights)
    first = len(pairs.numbers) - len(pairs.model_state_taken)
    for place in range(len(pairs.model_state_taken)):
        pairs.numbers[first + place] = turns.model_state[pairs.model_state_taken[place]]


@inlined
def _apply(turns: WorldArrays, pairs: PairArrays, step: int, schedule: Schedule) -> int:
    failed = apply_rule(pairs.address, turns.rows, pairs.traits, pairs.numbers, schedule, step)
    return NO_NUMBER if failed else 0


@on_demand(returns=types.int64)
def _hold_encounters(
    turns: WorldArrays,
    pairs: PairArrays,
    seed: np.uint64,
    step: int,
    now: Population,
    schedule: Schedule,
) -> int:
    _take_operands(turns, pairs, now)
    fill_schedule(schedule, seed, step, now, pairs.coin_purposes)
    return _apply(turns, pairs, step, schedule)


@on_demand(returns=types.boolean)
def _can_move(
    turns: WorldArrays, pairs: PairArrays, step: int, now: Population, batch: Batch
) -> bool:
    _take_operands(turns, pairs, now)
    variables, n_coins = turns.rows[: len(turns.rows) - len(pairs.traits)], len(pairs.coin_purposes)
    return can_move(
        pairs.address, variables, pairs.traits, pairs.numbers, n_coins, step, now, batch.cancelled
    )


@internal
def _call(turns: WorldArrays, tasks: int, seed: np.uint64, step: int, schedule: Schedule) -> int:
    arguments = (turns.header, turns.numbers, schedule.actors, seed, step, tasks)
    return call_loop(turns.address, arguments)


@on_demand(returns=types.int64)
def _take_rounds(
    turns: WorldArrays,
    pairs: PairArrays,
    seed: np.uint64,
    step: int,
    now: Population,
    schedule: Schedule,
    cancelled: NDArray[np.bool_],
) -> int:
    """Take a step's turns or encounters in continuous time."""
    _take_operands(turns, pairs, now)
    rates, are_pairs = turns.rates, pairs.address != 0
    n_turns = count_turns(rates, now.n_agents, seed, step)
    for first in range(0, n_turns, now.n_agents):
        fill_round(schedule, seed, step, first, n_turns, rates, now, pairs.coin_purposes, are_pairs)
        if are_pairs:
            result = _apply(turns, pairs, step, schedule)
        else:
            turns.header[_FIRST_TURN] = first
            turns.header[_N_TURNS] = min(now.n_agents, n_turns - first)
            result = _call(turns, TURNS | turns.packing, seed, step, schedule)
        if result or cancelled[0]:
            return result or CANCELLED
    return UNFIT_RATES if n_turns < 0 else 0


@compiled
def run_turns(
    batch: Batch,
    cell: int,
    first: Population,
    now: Population,
    draws: Draws,
    turns: WorldArrays,
    pairs: PairArrays,
    schedule: Schedule,
    observer: Observer,
) -> int:
    """Run one cell under each seed. Stop at the first failure, and give its number.

    `first` has the thresholds and ties that a run starts from, and `now` those of the world.
    """
    for run in range(len(batch.seeds)):
        seed, statuses, is_new = batch.seeds[run], batch.statuses[run], not batch.resumes
        status = statuses[cell]
        running = is_new or not has_ended(status, batch.cells[cell])
        while running and (is_new or status.steps != batch.pause):
            if batch.cancelled[0]:
                return 0
            turns.header[_RUNNING], result = 1, 0
            follow(turns.ramp, turns.numbers, 0 if is_new else status.steps + 1)
            follow(pairs.ramp, pairs.numbers, 0 if is_new else status.steps + 1)
            if is_new:
                is_new = False
                select_graph(first, batch.graphs, run)
                if len(draws.purposes):
                    fill_drawn(draws, seed, first, turns.traits)
                start = draw_start(seed, first)
                fill_start(turns.rows[:2], start, first, batch.cells[cell])
                fill_zealots(turns.zealots, start, first, batch.cells[cell])
                _fill_variables(turns, draws, seed, first.n_agents)
                copy(now.thresholds, first.thresholds)
                result = _call(
                    turns, LOAD_TIES | SETUP | EACH_STEP | turns.packing, seed, 0, schedule
                )
            else:
                status.steps = step = status.steps + 1
                for task in turns.order:
                    if task == TURNS and turns.is_poisson:
                        result = _take_rounds(
                            turns, pairs, seed, step, now, schedule, batch.cancelled
                        )
                    elif task == TURNS and pairs.address:
                        result = _hold_encounters(turns, pairs, seed, step, now, schedule)
                    else:
                        if task == TURNS and not turns.synchronous:
                            fill_actors(schedule, seed, step, now)
                        result = _call(turns, task | turns.packing, seed, step, schedule)
                    if result:
                        break
            if result:
                status.outcome = FAILED
                return result
            if status.steps == 0 and len(pairs.starts):
                copy(pairs.starts, turns.rows[CONVICTION])
            status.was_stopped = not turns.header[_RUNNING]
            status.agreement = agreement_of(turns.opinions)
            if now.until == STILL:
                watch_movement(status, turns.values, turns.anchors)
                watch_movement(status, turns.model_state, turns.anchors[len(turns.values) :])
                if is_due_to_try(status, status.steps, batch.cells[cell]):
                    status.can_move = _can_move(turns, pairs, status.steps, now, batch)
            moment = moment_of(observer, run, status.steps)
            running = judge(status, turns.rows, now, batch.cells[cell], moment.is_due)
            if moment.is_due or (observer.is_on and not running):
                if observer.at_end.reads_agents:
                    _call(turns, PACK_TIES, seed, status.steps, schedule)
                    fill_labels(observer.snapshot.labels, turns.opinions)
                convictions = turns.rows[CONVICTION]
                observe_run(observer, convictions, statuses, batch.cells, cell, moment, not running)
    return 0
