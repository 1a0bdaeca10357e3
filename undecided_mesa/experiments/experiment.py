"""What an experiment is: checked cells of parameters, a number of runs, a seed and an engine."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.outcomes import Terms
from undecided_mesa.core.population import Integers
from undecided_mesa.core.seeds import run_seeds
from undecided_mesa.core.stopping import Statuses
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.experiments.groups import HAS_MEMBERS, SIZE
from undecided_mesa.experiments.kept_agents import EndedAgents, Ids
from undecided_mesa.experiments.measures import Measure
from undecided_mesa.experiments.recording import ALWAYS_AVERAGED, Recording
from undecided_mesa.fast.observer import Observations
from undecided_mesa.networks.sources import (
    Network,
    NetworkFunction,
    Topology,
    differs_by_run,
    given_graph,
    has_a_function,
    is_all_to_all,
    parts_of,
)
from undecided_mesa.networks.topologies import lattice_sides
from undecided_mesa.parameters.axes import axes_by_cell
from undecided_mesa.parameters.checked import Parameters
from undecided_mesa.parameters.named import unnamed
from undecided_mesa.parameters.per_agent import PerAgent
from undecided_mesa.parameters.scope import Scope, scope_of

if TYPE_CHECKING:
    from undecided_mesa.model import UndecidedModel

Flag = NDArray[np.bool_]
CellNumbers = NDArray[np.intp]
Seeds = NDArray[np.uint64]


class Observed(NamedTuple):
    """What an engine has seen of some consecutive runs since it last reported."""

    first_run: int  # the one that the log calls 0
    log: Observations  # with a value for each of `Experiment.measured`, and of its `grouped`
    statuses: Statuses | None = None  # [run, cell], once all these runs have ended
    # By (run, cell), likewise, if the experiment `keeps_agents` or `runs_python`.
    agents: Mapping[tuple[int, int], EndedAgents] = {}


class Engine(ABC):
    name: str
    runs_users_classes: bool

    def scope_for(self, grid: Mapping[str, Any], fixed: Mapping[str, Any]) -> Scope:
        return scope_of(fixed, grid)

    def parameters_at(self, given: dict[str, Any]) -> Parameters:
        """Give the parameters that a run with these keywords would have."""
        return Parameters.of(given)

    @abstractmethod
    def prepare(self, experiment: "Experiment") -> "Experiment":
        """Find out what cannot run, before any worker starts or any file is touched."""

    @abstractmethod
    def described(self) -> dict[str, object]:
        """Give the record's entries about the engine."""

    @abstractmethod
    def cells_per_task(self, experiment: "Experiment", n_agents: int) -> int: ...

    @abstractmethod
    def run(
        self, experiment: "Experiment", cells: CellNumbers, seeds: Seeds, cancelled: Flag
    ) -> Iterator[Observed]:
        """Run some cells under each seed. Setting `cancelled[0]` abandons the work."""

    @abstractmethod
    def model(self, seed: int, given: dict[str, Any]) -> "UndecidedModel":
        """Build one run as Mesa agents."""


@dataclass(frozen=True, eq=False)
class Experiment:
    """An ensemble has no axes. A grid's cells are numbered with the last axis fastest."""

    axes: dict[str, tuple[Any, ...]]
    fixed: dict[str, Any]
    runs: int
    seed: int
    scope: Scope
    sizes: Integers  # each cell's number of agents
    engine: Engine
    points: NDArray[np.intp] | None = None  # [axis, cell], if cells are not a grid
    keep_runs: bool = False
    keep_convictions: bool = False
    recording: Recording = field(default_factory=Recording)
    measures: tuple[Measure, ...] = ()
    shows: str | None = None  # the column that is the rule's own result
    reported: dict[str, str] = field(default_factory=dict)  # the model's reporters, by column
    digests: dict[str, str] = field(default_factory=dict)  # of the user's code, beside the rule
    # If set, each block of so many cells has seeds of its own, as a fit's points need.
    cells_per_seed: int = 0
    first_parameters: Parameters | None = None  # those of cell 0, if planning has worked them out
    cores_per_run: int = 1  # more where this machine has cores to spare. It changes no result.

    @property
    def rule(self) -> RuleSnapshot:
        return self.scope.rule

    @property
    def terms(self) -> Terms:
        return self.rule.terms

    @cached_property
    def measured(self) -> tuple[str, ...]:
        """The columns that are measured, beyond the counts."""
        return (*(measure.name for measure in self.measures), *self.reported)

    @property
    def over_time(self) -> tuple[str, ...]:
        """Those of them that are measured during a run, and not only at its end.

        The measure that the rule shows may be costly. So unless the user has named it, it is taken
        over time only if it is the only measure.
        """
        if not self.recording.measures_over_time:
            return ()
        if len(self.measures) == 1 and (self.recording.every or not self.terms.camps):
            return self.measured
        return (*(one.name for one in self.measures if not one.is_implied), *self.reported)

    @property
    def in_series(self) -> tuple[str, ...]:
        return self.over_time if self.recording.every else ()

    @cached_property
    def averaged(self) -> tuple[str, ...]:
        """What each run averages over the steps after `burn_in`."""
        if self.recording.burn_in is None:
            return ()
        of_shares = ALWAYS_AVERAGED if self.terms.camps else ()
        return tuple(dict.fromkeys([*of_shares, *self.over_time]))

    @property
    def has_fluctuations(self) -> bool:
        """Whether `cells` has the susceptibility and Binder's cumulant."""
        return bool(self.averaged and self.terms.camps)

    @property
    def with_means(self) -> tuple[str, ...]:
        """The columns of `runs`, beyond the counts, of which `cells` has the mean."""
        return (*self.measured, *(f"steady_{name}" for name in self.averaged))

    @cached_property
    def by_run(self) -> tuple[str, ...]:
        """The columns of `runs`, beyond the counts."""
        return (*self.with_means, *(f"drift_{name}" for name in self.averaged))

    @property
    def summed(self) -> tuple[str, ...]:
        """All that is added up over runs, beyond the counts."""
        pairs = ("order + m2", "m4 + m2") if self.has_fluctuations else ()
        steady = (f"steady_{name}" for name in self.grouped if self.recording.burn_in is not None)
        return (*self.by_run, *pairs, *self.grouped, *steady)

    @cached_property
    def of_each_group(self) -> tuple[str, ...]:
        return (HAS_MEMBERS, SIZE, *self.terms.camps, *(one.name for one in self.measures))

    @cached_property
    def grouped(self) -> tuple[str, ...]:
        """What `by` adds to each row of a log, after the `measured`. No table has these names."""
        groups = range(len(self.recording.by.groups) if self.recording.by else 0)
        return tuple(f"{name} in group {place}" for place in groups for name in self.of_each_group)

    @property
    def n_in_series(self) -> int:
        return len(self.in_series) + len(self.grouped if self.recording.every else ())

    @property
    def measures_in_python(self) -> bool:
        return bool(self.grouped) or any(measure.function for measure in self.measures)

    @property
    def kept_state(self) -> tuple[str, ...]:
        return tuple(self.rule.arguments.state) if self.recording.keep_state else ()

    @property
    def keeps_agents(self) -> bool:
        return self.keep_convictions or self.recording.keep_state

    @property
    def trajectory(self) -> bool | str:
        return self.recording.trajectory

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values())) if self.points is None else self.points.shape[1:]

    @cached_property
    def n_cells(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def largest_size(self) -> int:
        return int(self.sizes.max())

    def seed_blocks(self, cells: CellNumbers) -> CellNumbers:
        return cells // self.cells_per_seed if self.cells_per_seed else np.zeros_like(cells)

    def seeds(self, cell: int, first: int, stop: int) -> NDArray[np.uint64]:
        """Give the seeds of a cell's runs `first` to `stop - 1`."""
        skipped = int(cell) // self.cells_per_seed * self.runs if self.cells_per_seed else 0
        return run_seeds(self.seed, skipped + first, skipped + stop)

    def seeds_by_block(self) -> Integers:
        """Give all seeds, by [block, run]."""
        n_blocks = int(self.seed_blocks(np.array([self.n_cells - 1]))[0]) + 1
        return run_seeds(self.seed, 0, n_blocks * self.runs).astype(np.int64).reshape(n_blocks, -1)

    def positions(self, name: str, cells: CellNumbers | None = None) -> CellNumbers:
        """Give the position along one axis of some cells, or of all."""
        axis = list(self.axes).index(name)
        cells = np.arange(self.n_cells) if cells is None else cells
        if self.points is not None:
            return self.points[axis, cells]
        return cells // math.prod(self.shape[axis + 1 :]) % self.shape[axis]

    def varied_at(self, cell: int) -> dict[str, Any]:
        cells = np.array([cell])
        return {name: values[self.positions(name, cells)[0]] for name, values in self.axes.items()}

    def given_at(self, cell: int) -> dict[str, Any]:
        """Give the keywords that make one cell's model."""
        return self.fixed | {name: unnamed(one) for name, one in self.varied_at(cell).items()}

    def parameters_at(self, cell: int) -> Parameters:
        if cell == 0 and self.first_parameters:
            return self.first_parameters
        return self.engine.parameters_at(self.given_at(cell))

    def ids_at(self, cell: int) -> Ids | None:
        """Give a cell's ids, unless only a run of the user's function or class could tell."""
        given = self.given_at(cell)
        network = given.get("network", self.networks[0])
        if graph := given_graph(network):
            return graph.labels
        first, size = parts_of(network)[0], int(self.sizes[cell])  # Layers take the first's ids.
        if isinstance(first, NetworkFunction) or self.scope.keywords is not None:
            return None
        if isinstance(first, Topology) and first.family == "lattice":
            return tuple(np.ndindex(lattice_sides(size)))
        if not is_all_to_all(network):
            return range(size)
        known = (value.labels for value in given.values() if isinstance(value, PerAgent))
        return next(filter(None, known), range(size))

    def labels(self, name: str) -> tuple[Any, ...]:
        """Give an axis's values as tables show them."""
        values = self.axes[name]
        is_text = not all(isinstance(value, int | float) for value in values)
        return tuple(map(str, values)) if is_text else values

    @cached_property
    def _label_arrays(self) -> dict[str, np.ndarray]:
        return {name: np.array(self.labels(name)) for name in self.axes}

    def column(self, name: str, cells: CellNumbers | None = None) -> np.ndarray:
        """Give one varied parameter's value in some cells, or in all."""
        return self._label_arrays[name][self.positions(name, cells)]

    def columns_by_cell(self, cells: CellNumbers | None = None) -> dict[str, np.ndarray]:
        """Give the columns of the axes along which cells can share a population."""
        return {name: self.column(name, cells) for name in self.by_cell}

    @cached_property
    def by_cell(self) -> list[str]:
        """The axes along which cells can share a population."""
        return axes_by_cell(self.scope, self.axes, self.fixed) if self.axes else []

    @cached_property
    def networks(self) -> tuple[Network | None, ...]:
        default = self.scope.check("network", self.scope.defaults["network"])
        return self.axes.get("network", (self.fixed.get("network", default),))

    def is_ever(self, switch: str) -> bool:
        return any(self.axes.get(switch, [self.fixed.get(switch, self.scope.defaults[switch])]))

    @property
    def builds_graphs(self) -> bool:
        """Whether some runs each have a graph of their own."""
        return any(map(differs_by_run, self.networks))

    @cached_property
    def runs_python(self) -> bool:
        """Whether runs spend their time in Python, where threads do not help."""
        is_built = any(map(has_a_function, self.networks))
        return self.engine.runs_users_classes or is_built or self.measures_in_python
