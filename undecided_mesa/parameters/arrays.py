"""Checked parameters as the arrays that compiled code reads."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from undecided_mesa.core.draws import Draws, Quantiles, draws_of
from undecided_mesa.core.population import (
    BY_SENSITIVITY,
    BY_SHARE,
    CELL,
    EXACT_STEPS,
    NO_ZEALOTS,
    START_NAMES,
    UNTIL_NAMES,
    Cells,
    Floats,
    Integers,
    Population,
)
from undecided_mesa.core.scales import SPINS
from undecided_mesa.core.streams import coin_purpose
from undecided_mesa.definition.arguments import is_coin
from undecided_mesa.definition.bytecode import coins_that_matter
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.networks.adjacency import LOOP_WEIGHT, Adjacency
from undecided_mesa.networks.sources import timelines_in
from undecided_mesa.parameters import settling
from undecided_mesa.parameters.changes import ZEALOTS, Changes
from undecided_mesa.parameters.checked import Parameters
from undecided_mesa.parameters.consistency import check_has_weights
from undecided_mesa.parameters.declarations import DECLARED, MAX_STEPS
from undecided_mesa.parameters.distributions import Distribution
from undecided_mesa.parameters.ending import draws, ending_of
from undecided_mesa.parameters.per_agent import STARTS, PerAgent
from undecided_mesa.parameters.scales import sets_the_ends
from undecided_mesa.parameters.survey import Scale
from undecided_mesa.rules import SPREAD_FROM_A_SEED
from undecided_mesa.rules.endings import Ending
from undecided_mesa.runtime.operands import COIN_OF_CHANGES, Operands

Columns = Mapping[str, ArrayLike]  # a value for each cell, of the parameters that vary

_GIVEN = [name for name in CELL.names or () if CELL[name].kind == "f" and name in DECLARED]
_EVERYBODY_ACTS = ("random_activation", "synchronous", "sequential")  # in each step


class RunArrays(NamedTuple):
    """All that the compiled engine needs for some cells that share a population."""

    rule: RuleSnapshot
    operands: Operands
    population: Population
    cells: Cells
    numbers: Floats  # [cell, the operands' numbers]
    traits: Floats  # [the operands' traits, agent]
    coin_purposes: Integers
    draws: Draws  # which each run writes into `population` and `traits`
    drawn: dict[str, Quantiles]  # their tables, by name
    scheduler: str
    changes: Changes | None


def arrays_of(
    parameters: Parameters, varied: Columns, count: int, adjacency: Adjacency | None
) -> RunArrays:
    rule, cells = parameters.rule, cells_of(parameters, varied, count)
    tables = {name: one.quantiles for name, one in parameters.distributions.items()}
    room = {name: PerAgent(np.zeros(parameters.n_agents)) for name in tables}
    parameters = parameters.with_values(room)
    by_agent = traits_by_agent(parameters, adjacency)
    differing = set(by_agent)
    zealots = cells["p_positive_zealots"] + cells["p_negative_zealots"]
    changed = parameters.changes.names if parameters.changes else set()
    will_differ = changed & {"sensitivity", *ZEALOTS} or (changed and parameters.changes.are_by_id)
    will_differ = will_differ or parameters.positive_zealots or parameters.negative_zealots
    if will_differ or np.count_nonzero(zealots) or np.count_nonzero(cells["sensitivity"] != 1):
        differing.add("sensitivity")

    def column(name: str) -> float | np.ndarray:
        if name in rule.arguments.model_state:
            return rule.arguments.model_state[name]
        return 0.0 if is_coin(name) else rule.arguments.as_number(_value(parameters, varied, name))

    tossed = _coins_to_toss(rule, column, changed)
    if parameters.scale.kind == SPINS and _may_be_partly_sensitive(parameters, cells):
        tossed = (*tossed, COIN_OF_CHANGES)
    shape = parameters.scale.shape
    operands = Operands.of(rule.arguments, differing, tossed, parameters.directed, shape)
    numbers = np.empty((count, len(operands.numbers)))
    for place, name in enumerate(operands.numbers):
        numbers[:, place] = column(name)
    traits = np.array([by_agent[name] for name in operands.traits])
    return RunArrays(
        rule=rule,
        operands=operands,
        population=population_of(parameters, adjacency, "sensitivity" in operands.variables),
        cells=cells,
        numbers=numbers,
        traits=traits.reshape(-1, parameters.n_agents),
        coin_purposes=np.array([coin_purpose(name) for name in operands.coins], np.int64),
        draws=draws_of(tables, operands.traits),
        drawn=tables,
        scheduler=parameters.scheduler,
        changes=parameters.changes,
    )


def _may_be_partly_sensitive(parameters: Parameters, cells: Cells) -> bool:
    """Tell whether any agent under a pair rule may have a sensitivity between 0 and 1.

    A cell's sensitivity is NaN if it differs by agent, and a hook may set it to anything.
    """
    if parameters.rule.is_agent_rule:  # whose turns draw for themselves
        return False
    return bool(parameters.rule.hooks) or not np.isin(cells["sensitivity"], (0, 1)).all()


def traits_by_agent(parameters: Parameters, adjacency: Adjacency | None) -> dict[str, Floats]:
    """Give those of the rule's traits that differ between agents, and not between cells."""
    values = {name: parameters.get(name) for name in parameters.rule.arguments.traits}
    traits = {name: value.values for name, value in values.items() if isinstance(value, PerAgent)}
    traits.pop("sensitivity", None)  # which zealots make a matter of the cell
    if adjacency and "degree" in values:
        traits["degree"] = np.diff(adjacency.offsets).astype(float)
    if adjacency and LOOP_WEIGHT in values:
        lowest = -np.inf if parameters.signed else 0
        traits[LOOP_WEIGHT] = np.maximum(adjacency.loop_weights, lowest)
    return traits


def _value(parameters: Parameters, varied: Columns, name: str) -> float | np.ndarray:
    """Give a number for all cells, or one for each."""
    if name in varied:
        return np.asarray(varied[name])
    without_a_network = {"degree": parameters.n_agents - 1, LOOP_WEIGHT: 0.0}
    value = without_a_network.get(name, parameters.get(name))
    # The population has the values that differ by agent.
    return np.nan if isinstance(value, PerAgent | Distribution) else value


def _coins_to_toss(
    rule: RuleSnapshot, column: Callable[[str], float | np.ndarray], changed: set[str]
) -> tuple[str, ...]:
    """Tossing is a third of a run's cost, and `coin < chance` needs none at a chance of 0 or 1."""
    if not (rule.function and rule.arguments.coins):
        return rule.arguments.coins
    certain = []
    for name in rule.arguments.numbers:
        chance = column(name)
        low = high = chance
        if isinstance(chance, np.ndarray):
            low, high = chance.min(), chance.max()
        if name not in changed and (low >= 1 or high <= 0):
            certain.append((name, bool(low >= 1)))
    taken = tuple(filter(is_coin, rule.arguments.names))
    others = rule.arguments.coins[len(taken) :]
    return (*coins_that_matter(rule.function.__code__, taken, tuple(certain)), *others)


def population_of(
    parameters: Parameters, adjacency: Adjacency | None = None, with_sensitivity: bool = True
) -> Population:
    def by_agent(value: float | PerAgent | None) -> Floats:
        return value.values if isinstance(value, PerAgent) else np.empty(0)

    scale = Scale.of(parameters.survey_points, parameters.survey_scale)
    if picks_by_weight := parameters.weighted and not parameters.rule.is_agent_rule:
        check_has_weights(adjacency)
    weights = adjacency.cumulative_weights if adjacency and picks_by_weight else np.empty(0)
    is_exact = isinstance(parameters.until, int)
    return Population(
        n_agents=parameters.n_agents,
        random_pairs=parameters.scheduler not in _EVERYBODY_ACTS,
        in_order=parameters.scheduler == "sequential",
        synchronous=parameters.scheduler == "synchronous",
        signed=parameters.signed,
        scale=parameters.scale.kind,
        middle=parameters.scale.middle,
        low=parameters.scale.shape.low,
        start=START_NAMES.index(parameters.start),
        until=EXACT_STEPS if is_exact else UNTIL_NAMES.index(parameters.until),
        offsets=adjacency.offsets if adjacency else np.empty(0, np.int64),
        neighbours=adjacency.neighbours if adjacency else np.empty(0, np.uint32),
        cumulative_weights=weights,
        directed=parameters.directed,
        with_sensitivity=with_sensitivity,
        zealots_at_ends=parameters.opinion_scale is not None,
        setup_places=_zealots_without_a_place(parameters),
        zealots_on_hubs=parameters.zealot_placement == "hubs",
        zealot_sides=parameters.zealot_sides(adjacency.labels if adjacency else parameters.ids),
        undecided_on_hubs=parameters.undecided_placement == "hubs",
        thresholds=by_agent(parameters.threshold),
        sensitivities=by_agent(parameters.sensitivity),
        convictions=by_agent(parameters.convictions),
        opinions=by_agent(parameters.opinions),
        survey=scale.counted_from_one(by_agent(parameters.survey)) if scale else np.empty(0),
        survey_points=scale.points if scale else 0,
    )


def _zealots_without_a_place(parameters: Parameters) -> int:
    """Say which zealots have been given no starting value, so that `setup` may give them one.

    Those made by a share have a side but no state. Those made by a sensitivity of 0 have neither.
    """
    if opinion := parameters.rule.opinion:
        return NO_ZEALOTS if isinstance(parameters.get(opinion), PerAgent) else BY_SHARE
    is_given = any(isinstance(parameters.get(name), PerAgent) for name in STARTS)
    return NO_ZEALOTS if is_given and parameters.stated & {*STARTS} else BY_SENSITIVITY


def cells_of(parameters: Parameters, varied: Columns, count: int = 1) -> Cells:
    """Make `count` cells, taking a column of values for each varied parameter."""

    def column(name: str) -> float | np.ndarray:
        return _value(parameters, varied, name)

    cells, rule = np.zeros(count, CELL), parameters.rule
    for name in _GIVEN:
        cells[name] = column(name)
    has_own_ends = sets_the_ends(parameters.opinion_scale)
    cells["min_conviction"] = parameters.scale.low if has_own_ends else -cells["max_conviction"]
    is_exact = isinstance(parameters.until, int)
    cells["max_steps"] = column("until" if is_exact else "max_steps")
    cells["needs_a_seed"] = rule.shipped and rule.name in SPREAD_FROM_A_SEED
    cells["min_steps"] = parameters.changes.min_steps if parameters.changes else 0

    waits = parameters.settle_steps is not None
    if waits:
        cells["settle_steps"] = column("settle_steps")
    elif parameters.until == "settled":
        cells["settle_steps"] = settling.quiet_steps(rule, column, most=MAX_STEPS)
    else:
        cells["settle_steps"] = settling.USUAL_WAIT
    if parameters.until == "still":
        is_drawn = parameters.scheduler not in _EVERYBODY_ACTS
        cells["tries_encounters"] = not (rule.is_agent_rule or draws(rule))
        if rule.is_agent_rule and is_drawn and not draws(rule):
            # A run is still only if every agent has had a turn in which nothing moved. When actors
            # are drawn, the chance that an agent has no turn in 50 steps is e⁻⁵⁰.
            cells["settle_steps"] = np.maximum(cells["settle_steps"], settling.USUAL_WAIT)
    ending = ending_of(rule) or Ending("still")
    cells["undecided_last"] = ending.undecided_last
    # Our hooks stop a run that its ties leave frozen, but a timeline's next window may thaw it.
    may_thaw = ending_of(rule) and timelines_in(parameters.network)
    cells["hook_ends_any_run"] = ending.hook_ends_any_run and not may_thaw
    # A hook or a turn can move anybody, however quiet the run is.
    cells["quiet_lasts"] = (
        not rule.reaches_the_model
        and not _may_differ(parameters.threshold)
        and settling.quiet_lasts(rule, waits)
    )

    def at_the_end(name: str) -> float | np.ndarray:
        is_changed = parameters.changes and name in parameters.changes.names
        return parameters.changes.course_of(name)[-1] if is_changed else column(name)

    cells["opposition_lasts"] = settling.opposition_lasts(rule, at_the_end)
    return cells


def _may_differ(value: float | PerAgent | Distribution) -> bool:
    if isinstance(value, Distribution):
        return bool(np.ptp(value.quantiles.values))
    return isinstance(value, PerAgent) and bool(np.ptp(value.values))
