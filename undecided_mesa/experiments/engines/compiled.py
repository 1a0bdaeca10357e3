"""The engine for any rule, with the standard model and agent."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
import pandas as pd

from undecided_mesa.compiler.messages import with_cause
from undecided_mesa.compiler.verdict import is_known_to_compile, refusals_of
from undecided_mesa.compiler.world import layout_of
from undecided_mesa.core.draws import draw
from undecided_mesa.core.measures import Snapshot, fill_labels, snapshot_of
from undecided_mesa.core.outcomes import FAILED
from undecided_mesa.core.population import Floats, Integers
from undecided_mesa.core.scales import OpinionScale
from undecided_mesa.core.stopping import without_the_wait
from undecided_mesa.definition.snapshot import names_in
from undecided_mesa.experiments.engines.mesa import PLAIN_PYTHON
from undecided_mesa.experiments.experiment import (
    CellNumbers,
    Engine,
    Experiment,
    Flag,
    Observed,
    Seeds,
)
from undecided_mesa.experiments.groups import measured_by_group
from undecided_mesa.experiments.kept_agents import EndedAgents
from undecided_mesa.experiments.measures import EndedRun, read_only
from undecided_mesa.fast.changes import PendingChanges
from undecided_mesa.fast.engine import Runs, cells_per_tile
from undecided_mesa.fast.observer import KEY, Observations
from undecided_mesa.fast.turn_runs import TurnRuns
from undecided_mesa.mesa_engine.starts import at_risk
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.networks.sources import Topology, differs_by_run, is_composed
from undecided_mesa.parameters.arrays import Columns, arrays_of
from undecided_mesa.parameters.changes import Changes
from undecided_mesa.parameters.checked import Parameters
from undecided_mesa.parameters.distributions import Distribution
from undecided_mesa.parameters.per_agent import PerAgent

if TYPE_CHECKING:
    from undecided_mesa.model import UndecidedModel

_MOST_HELD = 1_000_000  # agents, of runs that pause or whose ends are looked at
_MOST_LOGGED = 8_000_000  # bytes, before runs pause to have them added up
_MOST_WORLDS = 8
_USUAL_STEPS = 250  # a guess, for runs whose length is not known
_SHORT_RUN = 2_000_000  # encounters, which Mesa agents repeat in a few seconds


@dataclass(frozen=True)
class CompiledEngine(Engine):
    name = "fast"
    runs_users_classes = False

    def prepare(self, experiment: Experiment) -> Experiment:
        rule, seed = experiment.rule, int(experiment.seeds(0, 0, 1)[0])
        if not _compiles(
            experiment, seed
        ):  # A model then says why, or finds a mistake in the rule.
            return PLAIN_PYTHON.prepare(replace(experiment, engine=PLAIN_PYTHON))
        if not rule.shipped:
            self._try_setup(experiment, seed)
        reported = {name: name for name in rule.arguments.model_state}
        return replace(experiment, reported=reported) if reported else experiment

    def _try_setup(self, experiment: Experiment, seed: int) -> None:
        """If `setup` may overwrite the user's start, build a Mesa model, which checks for that."""
        if not (setup := experiment.rule.hooks.get("setup")):
            return
        for cell in {0, experiment.n_cells - 1}:
            given, parameters = experiment.given_at(cell), experiment.parameters_at(cell)
            sets_the_start = parameters.scale.is_assumed and "conviction" in names_in(setup)
            is_small = parameters.n_agents <= _MOST_HELD
            if is_small and (sets_the_start or at_risk(experiment.scope, given)):
                from undecided_mesa.mesa_engine.internals import release

                model = self.model(seed, given)
                model._run.start.follow_edits()
                release(model)

    def model(self, seed: int, given: dict[str, Any]) -> "UndecidedModel":
        from undecided_mesa.model import UndecidedModel  # Mesa is slow to load, and seldom needed

        return UndecidedModel(rng=seed, **given)

    def described(self) -> dict[str, object]:
        return {"engine": self.name, "agent_class": None}

    def cells_per_task(self, experiment: Experiment, n_agents: int) -> int:
        changes = experiment.axes.get("changes", [experiment.fixed.get("changes")])
        if any(isinstance(one, Changes) and one.are_by_id for one in changes):
            return 1
        if experiment.rule.reaches_the_model:  # Cells share only a graph, and each may hold much.
            return 1 if n_agents > _MOST_HELD // _MOST_WORLDS else _MOST_WORLDS
        # A user's function may take as long over a graph as hundreds of runs do.
        return (4 if experiment.builds_graphs else 1) * cells_per_tile(n_agents)

    def run(
        self, experiment: Experiment, cells: CellNumbers, seeds: Seeds, cancelled: Flag
    ) -> Iterator[Observed]:
        parameters, varied = experiment.parameters_at(cells[0]), experiment.columns_by_cell(cells)
        network, arrays = parameters.network, None
        at_once, keep_agents = _batching(experiment, parameters, varied, len(cells))
        # Cells that differ in more than numbers are in other tasks, which need the same graphs.
        others = experiment.axes.keys() - experiment.by_cell
        is_shared = any(not name.startswith(("network", "n_agents")) for name in others)
        for first in range(0, len(seeds), at_once):
            some = seeds[first : first + at_once]
            if arrays is None or differs_by_run(network):
                graphs = [
                    parameters.ties_for(int(seed), is_shared)
                    for seed in (some if differs_by_run(network) else some[:1])
                ]
                given = parameters.on(graphs[0])
                arrays = arrays_of(given, varied, len(cells), graphs[0])
            kind = (
                partial(TurnRuns, cores=experiment.cores_per_run) if given.needs_a_world else Runs
            )
            runs = kind(some, arrays, [*filter(None, graphs)], keep_agents)
            for observed in _run_batch(experiment, given, cells, runs, graphs[0], cancelled):
                yield observed._replace(first_run=first)
            if cancelled[0]:
                return


def _compiles(experiment: Experiment, seed: int) -> bool:
    rule, first = experiment.rule, experiment.parameters_at(0)
    if first.compiled is False or numba.config.DISABLE_JIT:
        return False
    if is_known_to_compile(rule):
        return True
    layout = None
    if rule.reaches_the_model:
        adjacency = first.ties_for(seed)
        arrays = arrays_of(first.on(adjacency), {}, 1, adjacency)
        layout = layout_of(rule, arrays.population, adjacency)
    return not refusals_of(rule, layout)[0]


def _rows_to_log(experiment: Experiment) -> int:
    size = KEY.itemsize + 8 * (
        len(experiment.measured) + len(experiment.grouped) + experiment.recording.n_bins
    )
    return _MOST_LOGGED // size


def _runs_that_fit_the_log(experiment: Experiment, n_cells: int, n_steps: int) -> int:
    rows = _rows_to_log(experiment) // n_cells
    return rows // (len(experiment.recording.steps_to_observe(0, n_steps, rows)) + 1)


def _batching(
    experiment: Experiment, parameters: Parameters, varied: Columns, n_cells: int
) -> tuple[int, bool]:
    """Say how many runs to do at once, and whether to keep their agents, as a pause needs.

    They are enough to spread the cost of a call from Python, and few enough to stay in the cache.
    """
    network, recording, limits = parameters.network, experiment.recording, [experiment.runs]
    has_functions, has_one_world = experiment.measures_in_python, parameters.needs_a_world
    is_kept = experiment.keeps_agents or experiment.runs_python
    changes = parameters.changes or Changes()
    keep_agents = is_kept or bool(changes.beyond(parameters.rule.arguments.numbers))
    if changes.are_by_id:  # which may leave each run with traits and ties of its own
        limits.append(1)
    if differs_by_run(network):
        is_plain = isinstance(network, Topology) and not is_composed(network)
        if has_functions or parameters.reads_the_graph or not is_plain:
            limits.append(1)
        else:
            limits.append(int(200_000 // (parameters.n_agents * (network.settings["degree"] + 2))))
    if recording.over_time or recording.bins:
        length = "until" if isinstance(parameters.until, int) else "max_steps"
        most_steps = int(np.asarray(varied.get(length, parameters.get(length))).max())
        without_a_pause = _runs_that_fit_the_log(experiment, n_cells, most_steps)
        if length == "until" or has_one_world:
            limits.append(without_a_pause)
        else:  # so few that they seldom need one
            limits.append(_runs_that_fit_the_log(experiment, n_cells, _USUAL_STEPS))
        keep_agents |= recording.over_time and max(1, min(limits)) > without_a_pause
    if keep_agents:
        limits.append(1 if has_one_world else _MOST_HELD // (n_cells * parameters.n_agents))
    return max(1, min(limits)), keep_agents


def _run_batch(
    experiment: Experiment,
    given: Parameters,
    cells: CellNumbers,
    runs: Runs,
    adjacency: Adjacency | None,
    cancelled: Flag,
) -> Iterator[Observed]:
    """Take runs from pause to pause: for a change, for users' measures, or with a full log."""
    recording = experiment.recording
    if experiment.measured or experiment.grouped or recording.over_time or recording.bins:
        built_in = [measure.built_in for measure in experiment.measures]
        n_over_time = sum(one.name in experiment.over_time for one in experiment.measures)
        runs.observe(built_in, recording.bins, n_over_time, bins_rows=bool(recording.every))
    step, last = -1, int(runs.arrays.cells["max_steps"].max())
    varied = experiment.columns_by_cell(cells) if given.changes else {}
    changes = PendingChanges(runs, given, varied, adjacency)
    while n_running := runs.n_running:
        stop = changes.next_step(otherwise=last)
        most = max(1, _rows_to_log(experiment) // n_running)
        if experiment.measures_in_python and recording.measures_over_time:
            most = 1
        steps = recording.steps_to_observe(step + 1, stop, most)
        step = int(steps[-1]) if len(steps) == most else stop
        log = runs.advance(step, steps, recording.rows_at(steps), cancelled)
        if cancelled[0]:
            return
        if np.count_nonzero(has_failed := runs.statuses["outcome"] == FAILED):
            run, cell = np.argwhere(has_failed)[0]
            failure = runs.failure(run, cell, experiment.varied_at(cells[cell]))
            is_short = runs.statuses["steps"][run, cell] * given.n_agents <= _SHORT_RUN
            if is_short and not given.rule.reaches_the_model:
                seed = int(runs.seeds[run])
                model = experiment.engine.model(seed, experiment.given_at(cells[cell]))
                failure = with_cause(failure, model.run_model)
            raise failure
        if experiment.measures_in_python:
            room = np.zeros((len(log.keys), len(experiment.grouped)))
            log = log._replace(values=np.hstack([log.values, room]))
            _add_own_measures(log, experiment, cells, runs, given)
        if len(log.keys):
            yield Observed(0, log)
        changes.make(step)
        given = changes.now
    ids, agents = adjacency.labels if adjacency else given.ids, {}
    is_wanted = experiment.keeps_agents or experiment.runs_python
    for run, cell in np.ndindex(runs.statuses.shape) if is_wanted else ():
        state = runs.variables(run, cell)
        opinions = _sides(runs, run, cell, given, state) if experiment.keep_convictions else None
        kept = {name: state[name] for name in experiment.kept_state}
        agents[run, cell] = EndedAgents(ids, state["conviction"], opinions, kept)
    yield Observed(0, log.rows(slice(0)), runs.reported, agents)


def _add_own_measures(
    log: Observations,
    experiment: Experiment,
    cells: CellNumbers,
    runs: Runs,
    given: Parameters,
) -> None:
    """Fill in the columns of users' functions and of groups, while the runs stand at these rows."""
    for row in np.lexsort([log.keys["cell"], log.keys["run"]]):
        run, cell, is_last = (log.keys[name][row] for name in ("run", "cell", "is_last"))
        if is_last or experiment.recording.measures_over_time:
            ended = ended_run(runs, run, cell, given)
            varied = partial(experiment.varied_at, int(cells[cell]))
            for column, measure in enumerate(experiment.measures):
                if measure.function:
                    log.values[row, column] = measure.of(ended, varied)
            if experiment.grouped:
                by_group = measured_by_group(ended, experiment, int(cells[cell]), bool(is_last))
                log.values[row, len(experiment.measured) :] = by_group


COMPILED = CompiledEngine()


def _trait(
    name: str, runs: Runs, run: int, cell: int, parameters: Parameters, state: Mapping[str, Floats]
) -> Floats | float:
    """Give each agent's value, or one for all. `state` has the run's variables."""
    if name in state:
        return state[name]
    given = parameters.get(name)
    if isinstance(given, Distribution):
        return draw(given.quantiles, int(runs.seeds[run]), name, parameters.n_agents)
    if isinstance(given, PerAgent):
        return given.values
    return runs.arrays.numbers[cell, runs.arrays.operands.numbers.index(name)]


def _sides(
    runs: Runs, run: int, cell: int, parameters: Parameters, state: Mapping[str, Floats]
) -> Integers:
    offsets = state["conviction"] - runs.arrays.population.middle
    threshold = _trait("threshold", runs, run, cell, parameters, state)
    return (np.sign(offsets) * (np.abs(offsets) > threshold)).astype(int)


def ended_run(runs: Runs, run: int, cell: int, parameters: Parameters) -> EndedRun:
    arrays, status, adjacency = runs.arrays, runs.statuses[run, cell], runs.adjacency(run, cell)
    state = {name: values.copy() for name, values in runs.variables(run, cell).items()}
    convictions, rule = state["conviction"], parameters.rule
    declared = rule.arguments.state

    sides = partial(_sides, runs, run, cell, parameters, state)

    def typed(name: str) -> np.ndarray:
        return state[name].astype(type(declared[name].value))

    def opinions() -> np.ndarray:
        return typed(rule.opinion) if rule.opinion else sides()

    def column(name: str) -> object:
        if name == "opinion":
            return sides()
        if name == "sensitivity":
            return state.get(name, 1.0)
        if name in declared:
            return declared[name].named(typed(name).tolist())
        return _trait(name, runs, run, cell, parameters, state)

    def agents() -> pd.DataFrame:
        columns = {name: column(name) for name in parameters.agent_columns}
        return pd.DataFrame(columns, index=pd.Index(ids, name="id", tupleize_cols=False))

    def snapshot() -> Snapshot:
        ties = adjacency or arrays.population
        labels = np.empty(parameters.n_agents if rule.opinion else 0, np.int64)
        if rule.opinion:
            fill_labels(labels, state[rule.opinion].reshape(len(labels), -1))
        return snapshot_of(convictions, sides(), ties.offsets, ties.neighbours, labels)

    ids, numbers = adjacency.labels if adjacency else parameters.ids, arrays.cells[cell]
    graph = adjacency.to_graph if adjacency else lambda: None
    return EndedRun(
        convictions=read_only(convictions),
        seed=int(runs.seeds[run]),
        steps=int(without_the_wait(runs.statuses[run], arrays.population.until)["steps"][cell]),
        outcome=rule.terms.outcomes[status["outcome"]],
        _opinions=opinions,
        _agents=agents,
        _graph=graph,
        _ids=ids,
        _ties=adjacency,
        _values=lambda name: np.broadcast_to(np.asarray(column(name)), len(ids)).tolist(),
        _snapshot=snapshot,
        _reach=OpinionScale(
            parameters.scale.kind, numbers.min_conviction, numbers.max_conviction
        ).reach,
        model_state=runs.model_state(run, cell),
    )
