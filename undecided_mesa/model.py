"""The model as a Mesa model."""

import copy
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import mesa
import networkx
import numpy as np
import pandas as pd

from undecided_mesa.agents import UndecidedAgent
from undecided_mesa.core.errors import InputError, shown
from undecided_mesa.core.seeds import as_seed
from undecided_mesa.core.validators import SWITCH
from undecided_mesa.definition.state import kept
from undecided_mesa.mesa_engine import internals, reporters, subclasses
from undecided_mesa.mesa_engine.assignments import Settings
from undecided_mesa.mesa_engine.attributes import Attributes
from undecided_mesa.mesa_engine.changes import make_changes
from undecided_mesa.mesa_engine.earlier_rows import clock_at, without_drawing
from undecided_mesa.mesa_engine.run import Run
from undecided_mesa.mesa_engine.scenarios import unpack_scenario
from undecided_mesa.mesa_engine.status import RunStatus
from undecided_mesa.parameters.changes import for_class
from undecided_mesa.parameters.keywords import DEFAULT, documenting_parameters, given_among
from undecided_mesa.parameters.scope import scope_of
from undecided_mesa.runtime.memory import NEXT_WINDOW, TURNS
from undecided_mesa.runtime.order import order_of_a_step

MAX_MESA_AGENTS = 2_000_000


@documenting_parameters
class UndecidedModel(Attributes):
    """A population whose members meet in pairs. Subclass it as you would any Mesa model.

    Args:
        rng: The seed. `seed=` is the same. With none, one is drawn and kept as `model.seed`.
        agent_class: A subclass of `UndecidedAgent`, or several by share: `{A: 0.7, B: 0.3}`.
        collect_agents: Also record each agent's conviction and opinion at every step.
        model_reporters: More columns for `datacollector`, as Mesa's `DataCollector` takes them.
        agent_reporters: The same for each agent.
        {parameters}
        **kwargs: The rule's own parameters.

    Attributes:
        seed: The seed that replays this run.
        steps: How many steps it has taken, under every version of Mesa.
        parameters: The checked parameters that the model was built with.
        datacollector: The three shares and the outcome at each step, any model state, and any
            reporters of yours. Under `opinion=`, the rule's measure stands in for the shares.
        coin: The current encounter's uniform draw from [0, 1).

    Example:
        model = UndecidedModel(p_undecided=0.8, delta=0.55, rng=7)
        model.run_model()
        model.outcome, model.steps, model.datacollector.get_model_vars_dataframe()
    """

    def __init__(
        self,
        *,
        rng: Any = None,
        agent_class: type[UndecidedAgent] | Mapping[type[UndecidedAgent], float] = UndecidedAgent,
        collect_agents: bool = False,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        rule: Callable[..., tuple[float, float]] | str = DEFAULT,
        compiled: bool | None = DEFAULT,
        n_agents: int = DEFAULT,
        p_undecided: float = DEFAULT,
        p_positive: float = DEFAULT,
        delta: float = DEFAULT,
        asymmetry: float = DEFAULT,
        threshold: Any = DEFAULT,
        opinion_scale: tuple[float, float] | str | None = DEFAULT,
        max_conviction: float = DEFAULT,
        p_repel: float = DEFAULT,
        scheduler: str = DEFAULT,
        start: str = DEFAULT,
        until: str | int = DEFAULT,
        max_steps: int = DEFAULT,
        settle_steps: int | None = DEFAULT,
        changes: Mapping[int, Mapping[str, Any]] | str | None = DEFAULT,
        network: Any = DEFAULT,
        network_degree: float | None = DEFAULT,
        network_rewire: float | None = DEFAULT,
        network_mixing: float | None = DEFAULT,
        network_groups: int | None = DEFAULT,
        network_group_size: int | None = DEFAULT,
        directed: bool = DEFAULT,
        weighted: bool = DEFAULT,
        signed: bool = DEFAULT,
        sensitivity: Any = DEFAULT,
        p_positive_zealots: float = DEFAULT,
        p_negative_zealots: float = DEFAULT,
        positive_zealots: Any = DEFAULT,
        negative_zealots: Any = DEFAULT,
        zealot_placement: str = DEFAULT,
        undecided_placement: str = DEFAULT,
        convictions: Any = DEFAULT,
        opinions: Any = DEFAULT,
        survey: Any = DEFAULT,
        survey_points: int | None = DEFAULT,
        survey_scale: tuple[int, int] | str | None = DEFAULT,
        opinion_codes: Mapping[str, float] | str | None = DEFAULT,
        missing_codes: Sequence[str | float] | str | float | None = DEFAULT,
        missing_as: str | float | None = DEFAULT,
        agent_table: Any = DEFAULT,
        # Mesa 3.3's SolaraViz recognises further keywords only if they are called `kwargs`. `seed`
        # arrives among them. If the signature named it, Mesa 3.5's batch_run would assume that we
        # take no `rng`.
        **kwargs: Any,
    ) -> None:
        given = given_among(locals()) | kwargs
        unpack_scenario(given)
        seed = _one_seed(rng, given.pop("seed", None))
        code = {"agent_class": agent_class, "model_reporters": model_reporters}
        subclasses.stop_if_probed(given | code | {"rng": seed})
        scope = scope_of(given)
        named = subclasses.named_by(type(self), UndecidedModel)
        scope.check_names(given, also=[*subclasses.OPTIONS, *named.keys() - given.keys()])
        if given.get("changes") is not None:
            given = for_class(given, named.keys() - scope.declared.keys() - {*subclasses.OPTIONS})
        settings, mix = Settings(scope, given), subclasses.mix_of(agent_class)
        check_mesa_size(settings.current.n_agents)
        collect_agents = SWITCH.check("collect_agents", collect_agents)
        collector = reporters.collector_for(
            model_reporters, agent_reporters, collect_agents, scope.rule
        )

        # Mesa has no hook after a subclass's own `step`, where we judge and record. But it calls
        # whatever it finds as `step` now, however time is advanced.
        self.__dict__["step"] = self._whole_step
        super().__init__(rng=seed)
        self.random.seed(seed)  # Mesa 4 would take another seed than Mesa 3 does.
        self._mesa_counts_steps, self.steps = "steps" in vars(self), 0
        self.seed, self.parameters, self.datacollector = seed, settings.current, collector
        self._asked_for = {name: collector.model_reporters[name] for name in model_reporters or ()}
        self.coin = 0.0  # the current encounter's draw
        self._has_own_step = type(self).step is not UndecidedModel.step
        self._run = Run(self, settings, mix, seed, self._has_own_step)
        self._publish(given, list(named))
        self._run.populate(given.get("rule"))
        self._run.encounters.take_parameters(self, 0)

        subclasses.refuse_unused_defaults(mix, settings.traits)
        self._rows_before, self._has_begun = 0, False
        self._judge_and_collect(is_final=type(self) is UndecidedModel)

    def __init_subclass__(cls, **options: object) -> None:
        """Wrap a subclass's `__init__`, since step 0 is the state that it leaves.

        A metaclass could do without the wrapper, but would clash with users' own, such as ABC's.
        """
        super().__init_subclass__(**options)
        build = cls.__init__

        @functools.wraps(build)
        def build_and_record(self: UndecidedModel, *values: Any, **named: Any) -> None:
            build(self, *values, **named)
            if type(self) is cls and "_run" in vars(self):
                self._judge_and_collect(is_final=True)

        cls.__init__ = build_and_record  # type: ignore[method-assign]

    def step(self) -> None:
        """Hold N encounters or turns, each of which sees the results of those before it."""
        self._run.hold_encounters()
        if self._has_own_step:
            self._judge_and_collect(is_final=False)

    def _whole_step(self, *values: Any, **named: Any) -> None:
        with self._run.ties.stepping():
            self._step_and_record(*values, **named)

    def _step_and_record(self, *values: Any, **named: Any) -> None:
        """Do the subclass's `step` or ours, and then judge and record what it has left."""
        run = self._run
        if not self._mesa_counts_steps:
            self.steps += 1
        run.check_agents()
        if not self._has_begun:
            with clock_at(self, 0):
                self._begin()
            self._has_begun, run.zealots.can_be_declared = True, False
        run.fix_starts()
        make_changes(run, self.steps - 1)
        if self._has_own_step or list(run.mix) != [UndecidedAgent]:
            run.judge()  # for the user's code to read, after any edits between steps
        run.status.begin_step()
        if run.turns:
            run.turns.was_stopped = False
        run.encounters.take_parameters(self, self.steps)
        self._assigned = {"running": False} if self._assigned.get("running") is False else {}
        collector = self.datacollector
        self._rows_before = reporters.rows_in(collector)
        on_a_timeline = bool(run.ties.adjacency and run.ties.adjacency.timelines)
        for place, task in enumerate(order_of_a_step(run.settings.rule, on_a_timeline)):
            if task == NEXT_WINDOW:
                run.ties.take_next_window()
            elif task == TURNS:
                if place and (self._has_own_step or list(run.mix) != [UndecidedAgent]):
                    run.judge()
                with self._counted():
                    type(self).step(self, *values, **named)
                run.check_agents()
            else:
                run.call_rule(task)
        if self.datacollector is not collector:
            self._rows_before = 0
        self._judge_and_collect(is_final=True)

    def _begin(self) -> None:
        """Make step 0 the state with which the run begins, whatever a script has edited."""
        self._run.start.follow_edits()
        self._run.judge().end_step()
        self._collect_again(rows=1)

    def _collect_again(self, rows: int) -> None:
        """Record the model as it is now, in place of the last so many rows."""
        internals.forget_agents_after(self.datacollector, self.steps)
        with without_drawing(self):
            self._collect_after(max(0, reporters.rows_in(self.datacollector) - rows))

    def _collect_after(self, rows: int) -> None:
        # Mesa's `time` runs ahead of `steps` once a wait has been taken back.
        with self._counted(), clock_at(self, self.steps):
            reporters.collect_after(self, rows)
        if self.datacollector.agent_reporters:
            self._run.renew_vectors()

    @contextmanager
    def _counted(self) -> Iterator[None]:
        before, self._is_counted = self._is_counted, True
        try:
            yield
        finally:
            self._is_counted = before

    def _judge_and_collect(self, is_final: bool) -> None:
        """Count, judge and record. Users' reporters wait for the final state of the step."""
        self._run.check_agents()
        if is_final and self.steps == 0 and "each_step" in self._run.settings.rule.hooks:
            self._run.start.call_each_step()
        status = self._run.judge()
        if is_final or reporters.is_standard(self.datacollector):
            self._collect_after(self._rows_before)
        if not is_final:
            return
        status.end_step()
        self._is_built = True

    def run_model(self) -> None:
        """Step until the run stops.

        Under `until="still"`, `steps` and the collector then end at the step at which the last
        state was reached, without the wait that followed.
        """
        for _ in self._statuses():
            pass
        if not self._has_begun:  # It has ended at its start.
            self._begin()
        elif wait := self.steps - self._run.steps_to_the_end:
            self.steps -= wait
            self._run.status.steps_taken_back += wait
            self._collect_again(rows=wait + 1)

    def _statuses(self) -> Iterator[RunStatus]:
        """Run to the end, and yield where it stands now and after each step."""
        running = self.running
        yield self._run.status
        while running:
            self.step()
            with self._counted():  # as it has just been
                running = self.running
            yield self._run.status

    def __copy__(self) -> "UndecidedModel":
        return copy.deepcopy(self)  # A shallow copy would step the original.

    def reset_rng(self, rng: Any = None) -> None:
        """Branch off: draw the encounters from now on, and `random` and `rng`, from a new seed.

        Args:
            rng: The seed. With none it is the last one, but under Mesa 3.3 a new one, as in any
                model there.
        """
        keeps_seed = rng is None and not mesa.__version__.startswith("3.3.")
        self._run.reseed(self._run.seed if keeps_seed else as_seed(rng, "rng"))
        self.__dict__["rng"] = np.random.default_rng(self._run.seed)  # An assignment would warn.
        self.random.seed(self._run.seed)

    def reset_randomizer(self, seed: Any = None) -> None:
        """Do as `reset_rng` does.

        Args:
            seed: The seed. With none, it is the last one.
        """
        self.reset_rng(self._run.seed if seed is None else seed)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Mesa calls this to remove an agent, after which the model refuses to step.

        Args:
            agent: The agent to remove.
        """
        super().deregister_agent(agent)
        self._run.lost_an_agent |= agent in self._run.agents

    def to_dataframe(self) -> pd.DataFrame:
        """Describe the agents as they are now.

        Returns:
            A row for each, by its id: its conviction, opinion, threshold and sensitivity, and any
            trait or state of the rule's own. A vector is a list. Under a rule that uses no
            convictions, the first three are left out.
        """
        columns = {
            name: [kept(getattr(agent, name)) for agent in self.population]
            for name in self._run.settings.current.agent_columns
        }
        return pd.DataFrame(columns, index=pd.Index(self.ids, name="id", tupleize_cols=False))

    def to_graph(self) -> networkx.Graph:
        """Describe the network as it is now.

        Returns:
            A copy, whose nodes carry the columns of `to_dataframe`. On `layers`, an edge has its
            weight in each of its layers, under the layer's name.
        """
        if self.graph is None:
            raise InputError("This model has no `network`. Its agents make a table, but no graph.")
        self._run.ties.follow()
        graph = self.graph.copy()
        if self._run.ties.adjacency:
            self._run.ties.adjacency.mark_layers(graph)
        graph.add_nodes_from(zip(self.ids, self.to_dataframe().to_dict("records"), strict=True))
        return graph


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


internals.patch_batch_run(UndecidedModel)
