"""The engine for users' classes and for rules in plain Python. Each run is a Mesa model."""

import numbers
import pickle
import random
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from undecided_mesa.core.errors import InputError, shown, warn
from undecided_mesa.core.seeds import run_seeds
from undecided_mesa.core.stopping import STATUS
from undecided_mesa.definition.state import kept
from undecided_mesa.experiments.exact_sums import LARGEST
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
from undecided_mesa.experiments.measures import (
    COLUMNS,
    EndedRun,
    Measure,
    read_only,
    unknown_measure,
)
from undecided_mesa.experiments.user_classes import Code
from undecided_mesa.fast.observer import NO_ROW, Observations
from undecided_mesa.mesa_engine.subclasses import NO_DEFAULT, OPTIONS, named_by, passed_on
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.networks.sources import NetworkFunction, Topology
from undecided_mesa.parameters.agent_ids import AgentIds
from undecided_mesa.parameters.changes import for_class
from undecided_mesa.parameters.checked import Parameters
from undecided_mesa.parameters.declarations import RECORDING_OPTIONS
from undecided_mesa.parameters.distributions import Distribution
from undecided_mesa.parameters.opaque import Opaque
from undecided_mesa.parameters.per_agent import NodeAttribute, PerAgent
from undecided_mesa.parameters.scope import Scope, scope_of

if TYPE_CHECKING:
    from undecided_mesa.model import UndecidedModel

_ROWS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class MesaEngine(Engine):
    code: Code
    recorded: dict[str, Any] | None = None  # what a loaded result knows of its model class

    name = "mesa"
    runs_users_classes = True

    def described(self) -> dict[str, object]:
        return {"engine": self.name, "agent_class": None, **self.code.names}

    def cells_per_task(self, experiment: Experiment, n_agents: int) -> int:
        return 1

    @cached_property
    def _named(self) -> dict[str, Any]:
        from undecided_mesa.model import UndecidedModel

        return named_by(self.code.values.get("model_class", UndecidedModel), UndecidedModel)

    def scope_for(self, grid: Mapping[str, Any], fixed: Mapping[str, Any]) -> Scope:
        if "model_class" not in self.code.names:
            return scope_of(fixed, grid)
        if self.recorded:
            return Scope(scope_of(fixed).rule, dict.fromkeys(self.recorded["keywords"], NO_DEFAULT))
        keywords = {name: one for name, one in self._named.items() if name not in OPTIONS}
        if name := min(keywords.keys() & RECORDING_OPTIONS, default=None):
            raise InputError(
                f"`model_class` {self.code.names['model_class']} has a keyword {name!r}, which an "
                f"experiment takes for itself. Rename it, for instance to {name}_value."
            )
        # The class may choose the rule, and with that, which other parameters there are.
        scope = Scope(scope_of(fixed).rule, keywords)
        first = {name: _first(name, grid[name], scope) for name in grid.keys() & keywords}
        own = {name: fixed[name] for name in fixed.keys() & {*keywords, "rule"}}
        chosen = passed_on(self.code.values["model_class"], self._keywords(0, first | own))
        return Scope(scope.rule if "rule" in fixed else scope_of(chosen).rule, keywords)

    def parameters_at(self, given: dict[str, Any]) -> Parameters:
        if not (model_class := self.code.values.get("model_class")):
            return Parameters.of(given)
        passed = passed_on(model_class, keywords := self._keywords(1, given))
        for name, value in (keywords | {"rng": 1}).items():
            is_kept = passed.get(name) is value or (name == "rng" and passed[name] == 1)
            if not is_kept and (name == "rng" or name not in self._named):
                raise InputError(
                    f"`model_class` {model_class.__name__} does not pass `{name}` on as it is "
                    "given. Have it hand **parameters, and any seed, to super().__init__."
                )
        scope = scope_of(passed)
        if passed.get("changes") is not None:
            passed = for_class(passed, self._named.keys() - scope.declared.keys() - {*OPTIONS})
        return Parameters.of({name: one for name, one in passed.items() if name not in OPTIONS})

    def _keywords(self, seed: int, given: dict[str, Any]) -> dict[str, Any]:
        keywords = {key: one for key, one in self.code.values.items() if key != "model_class"}
        keywords["seed" if "seed" in self._named and "rng" not in self._named else "rng"] = seed
        return keywords | {
            name: _as_users_write_it(name, value) if name in self._named else value
            for name, value in given.items()
        }

    def model(self, seed: int, given: dict[str, Any]) -> "UndecidedModel":
        from undecided_mesa.model import UndecidedModel

        if key := min(self.code.names.keys() - self.code.values.keys(), default=None):
            raise InputError(
                f"These runs used the {key.replace('_', ' ')} {self.code.names[key]}, which is not "
                f"saved. Pass it again, as in replay(run, {key}=...)."
            )
        model_class = self.code.values.get("model_class", UndecidedModel)
        return model_class(**self._keywords(int(seed), given))

    def prepare(self, experiment: Experiment) -> Experiment:
        """Take one step of one run, which gives each warning once and shows the reporters."""
        from undecided_mesa.mesa_engine.internals import release

        for key, name in [*self.code.names.items()][:1]:
            warn(
                f"{name} is a custom {key.replace('_', ' ').replace('reporters', 'reporter')}, so "
                "these runs use the Mesa engine, which is hundreds of times slower than the "
                "compiled one."
            )
        unseeded = _unseeded_states()
        model = self.model(run_seeds(experiment.seed, 0, 1)[0], experiment.given_at(0))
        if self.code.names and model.running:  # A rule alone may be costly, and adds no reporter.
            model.step()
        release(model)
        if not type(model).run_model.__module__.startswith("undecided_mesa."):
            raise InputError(
                f"{type(model).__name__}.run_model is never called, since an experiment steps the "
                "model itself. Move its work to __init__ or step, or give it another name."
            )
        if unseeded != _unseeded_states():
            warn(
                "The model draws from Python's or NumPy's global random numbers, so no seed can "
                "replay its runs. Draw from self.random or self.rng."
            )
        reporters = _reporters_of(model)
        measures = tuple(one for one in experiment.measures if not _is_a_reporter(one, reporters))
        prepared = replace(experiment, measures=measures)
        reported = self._numeric_reporters(model, prepared)
        for measure in experiment.measures:
            if measure not in measures and measure.name not in reported and not measure.is_implied:
                raise unknown_measure(measure.name, reported)
        prepared = replace(prepared, reported=reported)
        return (
            prepared
            if prepared.shows in (*COLUMNS, *prepared.measured)
            else replace(prepared, shows=None)
        )

    def _numeric_reporters(self, model: "UndecidedModel", experiment: Experiment) -> dict[str, str]:
        """Name the column of each reporter that gives a number, or None for a number to come."""
        collector, columns = model.datacollector, {}
        for name, values in _reporters_of(model).items():
            is_taken = name in (
                *COLUMNS,
                *experiment.axes,
                *experiment.by_run,
                *experiment.averaged,
            )
            if not isinstance(values[-1], numbers.Real | np.bool_ | None):
                if name in self.code.values.get("model_reporters", ()):
                    raise InputError(
                        f"`model_reporters` has {name!r}, which gives {shown(values[-1])}. An "
                        "experiment keeps only numbers. Replay a run to collect anything else."
                    )
            elif not (is_taken and collector.model_reporters[name] == name):
                columns[f"{name}_reported" if is_taken else str(name)] = name
        return columns

    def run(
        self, experiment: Experiment, cells: CellNumbers, seeds: Seeds, cancelled: Flag
    ) -> Iterator[Observed]:
        from undecided_mesa.mesa_engine.internals import release
        from undecided_mesa.mesa_engine.subclasses import without_repeated_warnings

        [cell], recording = cells, experiment.recording
        for run, seed in enumerate(seeds):
            with without_repeated_warnings():
                model = self.model(seed, experiment.given_at(cell))
            if model.n_agents != experiment.sizes[cell]:
                raise InputError("The number of agents differs between runs. Make it a parameter.")
            if model._run.turns:
                model._run.turns.cancelled = cancelled
            rows: list[Observations] = []
            for step, _ in enumerate(model._statuses()):
                if cancelled[0]:
                    return
                if len(rows) > _ROWS_AT_ONCE:
                    yield Observed(run, Observations.joined(rows))
                    rows = []
                if is_due := len(recording.steps_to_observe(step, step, 1)):
                    rows.append(_observed(model, experiment, cell, step, is_last=False))
            release(model)
            if is_due and recording.measures_over_time:
                rows[-1].keys["is_last"], rows[-1].keys["row"] = True, NO_ROW
            else:
                rows = rows[:-1] if is_due else rows
                rows.append(_observed(model, experiment, cell, step, is_last=True))
            statuses = np.zeros((1, 1), STATUS)
            for camp in ("positive", "negative"):
                statuses[camp] = rows[-1].keys[camp]
            statuses["steps"] = model._run.steps_to_the_end
            statuses["outcome"] = experiment.terms.code_of(model.outcome)
            opinions = _values_of(model, "opinion") if experiment.keep_convictions else None
            state = {name: _values_of(model, name) for name in experiment.kept_state}
            agents = EndedAgents(model.ids, model.convictions, opinions, state)
            yield Observed(run, Observations.joined(rows), statuses, {(0, 0): agents})


PLAIN_PYTHON = MesaEngine(Code({}, {}))


def _values_of(model: "UndecidedModel", name: str) -> np.ndarray:
    values = (getattr(agent, name) for agent in model.population)
    if name in model.parameters.rule.arguments.objects:
        return np.fromiter(map(kept, values), object)
    variable = model.parameters.rule.arguments.state.get(name)
    return np.array(variable.numbered(list(values)) if variable else list(values))


def _reporters_of(model: "UndecidedModel") -> dict[str, list[Any]]:
    """Give the collector's columns, but for the rule's result, which is a measure already."""
    from undecided_mesa.mesa_engine.reporters import is_a_measure

    collector = model.datacollector
    return {
        name: values
        for name, values in collector.model_vars.items()
        if not is_a_measure(collector.model_reporters.get(name))
    }


def _is_a_reporter(measure: Measure, reporters: Collection[str]) -> bool:
    if measure.function or not measure.built_in:
        return not measure.function
    is_both = measure.name == measure.built_in and measure.name in reporters
    if is_both and not measure.is_implied:
        raise InputError(
            f"`measures` has {measure.name!r}, which is a measure of ours and also one of the "
            "model's reporters. Rename the reporter. It gets a column without being asked for."
        )
    return is_both


def _observed(
    model: "UndecidedModel", experiment: Experiment, cell: int, step: int, is_last: bool
) -> Observations:
    """Give the model as it is now, as one row of the log that the compiled engine would keep."""
    recording, counts = experiment.recording, model._run.status.counts
    row = Observations.blank(
        1, len(experiment.measured) + len(experiment.grouped), recording.n_bins
    )
    in_series = NO_ROW if is_last else recording.rows_at(np.array(step))
    row.keys[0] = (0, 0, step, in_series, is_last, counts["positive"], counts["negative"])
    if recording.bins:
        row.histograms[0], _ = np.histogram(model.convictions, recording.bins)
    if is_last or recording.measures_over_time:
        values = _measured(model, experiment, cell)
        if experiment.grouped:
            values += [*measured_by_group(ended_run_of(model), experiment, cell, is_last=True)]
        row.values[0] = values
    return row


def ended_run_of(model: "UndecidedModel") -> EndedRun:
    """Give what a user's measure gets, as if the run ended here."""
    rule = model.parameters.rule
    return EndedRun(
        convictions=read_only(model.convictions),
        seed=model.seed,
        steps=model._run.steps_to_the_end,
        outcome=model.outcome,
        _opinions=partial(_values_of, model, rule.opinion or "opinion"),
        _agents=model.to_dataframe,
        _graph=lambda: model.graph,
        _ids=model.ids,
        _ties=model._run.ties.adjacency,
        _values=lambda name: [getattr(agent, name) for agent in model.population],
        _snapshot=model._run.snapshot,
        _reach=model._run.scale.reach,
        model_state={
            name: kept(getattr(model, name))
            for name in (*rule.arguments.model_state, *rule.arguments.model_objects)
        },
    )


def _measured(model: "UndecidedModel", experiment: Experiment, cell: int) -> list[float]:
    measures, rows = experiment.measures, model.datacollector.model_vars
    last = [_number_or_nan(rows.get(name, [None])[-1]) for name in experiment.reported.values()]
    if not measures:
        return last
    run = ended_run_of(model)
    built_in = iter(model._run.measures([one.built_in for one in measures if one.built_in]))
    varied = partial(experiment.varied_at, cell)
    return [next(built_in) if one.built_in else one.of(run, varied) for one in measures] + last


def _first(name: str, values: Any, scope: Scope) -> object:
    if isinstance(values, str):
        values = scope.declared[name].validator.parse(name, values)
    is_several = isinstance(values, Iterable) and not hasattr(values, "is_multigraph")
    values = values.values() if isinstance(values, Mapping) else values
    return next(iter(values), None) if is_several else values


def _as_users_write_it(name: str, value: Any) -> object:
    """Turn a checked value back into the form that users write, since their class may read it."""
    if isinstance(value, Opaque):
        if not value.held:
            raise InputError(f"`{name}` was {value}, which is not saved. Pass it to replay again.")
        return value.held[0]
    if isinstance(value, Adjacency) and not value.is_composed:
        return (value.signed.one_way if value.arcs else value.signed).to_graph()
    if isinstance(value, AgentIds):
        return list(value)
    if isinstance(value, NodeAttribute):
        return value.column
    if isinstance(value, PerAgent):
        return dict(zip(value.labels, value.values, strict=True)) if value.labels else value.values
    if isinstance(value, NetworkFunction):
        return value.function or value
    is_text = isinstance(value, Topology) or (isinstance(value, Distribution) and not value.table)
    return str(value) if is_text else value


def _number_or_nan(value: object) -> float:
    is_number = isinstance(value, numbers.Real | np.bool_) and abs(float(value)) < LARGEST
    return float(value) if is_number else np.nan  # type: ignore[arg-type]


def _unseeded_states() -> tuple[object, ...]:
    return random.getstate(), pickle.dumps(np.random.get_state())
