"""The agents, ties and model state of one run, in the memory that its compiled rule works on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from undecided_mesa.compiler.messages import FROM_PYTHON, not_compiled
from undecided_mesa.compiler.program import Program, program_of
from undecided_mesa.compiler.ties import BLOCK
from undecided_mesa.core.errors import InputError
from undecided_mesa.core.memory import IN_CACHE
from undecided_mesa.core.population import Floats, Population
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.definition.state import MAX_ARGUMENTS
from undecided_mesa.networks.adjacency import Adjacency
from undecided_mesa.networks.rows import Rows, groups_of, timelines_of, with_rows
from undecided_mesa.runtime import memory
from undecided_mesa.runtime.failures import failed, with_value
from undecided_mesa.runtime.memory import HEADER, Indices, Layout, scalars_of, vector_lengths

MAX_NEW_TIES, MAX_NEW_TIES_PER_AGENT = 1_000_000, 20  # The larger holds.

_NEVER_CANCELLED = np.zeros(1, bool)
_NO_NUMBERS = np.zeros(4 * MAX_ARGUMENTS)  # which a call reads, whatever its tasks
NO_ACTORS = np.empty(0, np.uint32)


def layout_of(
    rule: RuleSnapshot, population: Population, adjacency: Adjacency | None = None
) -> Layout:
    layout = Layout(
        scalars=scalars_of(rule),
        numbers=tuple(dict.fromkeys(["max_conviction", *rule.arguments.numbers])),
        synchronous=population.synchronous,
        has_network=adjacency is not None,
        directed=population.directed,
        signed=population.signed,
        weighted=len(population.cumulative_weights) > 0,
        with_sensitivity=population.with_sensitivity,
        is_large=population.n_agents > IN_CACHE,
        scale=population.scale,
        middle=population.middle,
        low=population.low,
    )
    if adjacency is None:
        return layout
    return layout._replace(
        given_weights=adjacency.has_weights,
        layers=tuple(adjacency.layers),
        adds_weights=adjacency.adds_weights,
        n_timelines=len(adjacency.timelines),
        grouped_blocks=adjacency.grouped_blocks,
        fixed_blocks=adjacency.fixed_blocks,
    )


class World:
    """Attributes:
    values: All that `until="still"` watches: the agents' variables, and a digest of the ties.
    rows: The scalar variables, by [variable, agent].
    variables: Each variable by name, by agent, and for a vector by [agent, place].
    model_state: The model's numbers and vectors, which begin as `first_model_state`.
    of_the_model: Each of those by name, as the variable of one agent would be.
    extents: Where each begins in `values`, and how many numbers an agent has of it.
    opinions: By [agent, place], with no agents if the conviction is the opinion.
    ties: The rows of ties when they were last packed.
    """

    def __init__(
        self,
        rule: RuleSnapshot,
        layout: Layout,
        n_agents: int,
        numbers: Mapping[str, float],
        is_plain: bool = False,
    ) -> None:
        self.rule, self.layout = rule, layout
        self.program = Program() if is_plain else program_of(rule, layout)
        if self.program.refusals:
            raise not_compiled(rule, self.program.refusals, self.program.later_refusals)
        numbers = {**numbers, "n_agents": n_agents}
        self.header = np.zeros(len(HEADER), np.int64)
        self._held: dict[str, np.ndarray] = {}
        lengths = dict.fromkeys(layout.scalars, 1) | vector_lengths(rule, numbers)
        self.values = np.zeros(sum(lengths.values()) * n_agents + 1)
        self.rows = self.values[: len(layout.scalars) * n_agents].reshape(-1, n_agents)
        self.variables: dict[str, Floats] = {}
        self.extents: dict[str, tuple[int, int]] = {}
        self.opinions, first = np.empty((0, 0)), 0
        for name, length in lengths.items():
            table = self.values[first : first + length * n_agents].reshape(n_agents, length)
            self.variables[name] = table.reshape(-1) if name in layout.scalars else table
            self.extents[name], first = (first, length), first + table.size
            if name == rule.opinion:
                self.opinions = table
        self._lay_out_model_state(vector_lengths(rule, numbers, of_model=True))
        self.buffer = np.empty(len(self.values) if layout.synchronous else 0)
        self.zealots = np.zeros(n_agents, np.int8)
        self.set_words(n_agents=n_agents, n_turns=n_agents)
        self._most_in_windows = 0  # arcs that timelines bring at one step
        self.point_to(
            values=self.values,
            tie_digest=self.values[-1:],
            buffer=self.buffer,
            model_state=self.model_state,
            opinions=np.empty(n_agents, np.int8),
            zealots=self.zealots,
            cancelled=_NEVER_CANCELLED,
        )
        self.take_network(Rows(np.empty(0, np.int64), np.empty(0, np.uint32), np.empty(0)))

    def _lay_out_model_state(self, lengths: Mapping[str, int]) -> None:
        arguments = self.rule.arguments
        starts = {name: np.array([start], float) for name, start in arguments.model_state.items()}
        for name, length in lengths.items():
            starts[name] = np.full((1, length), arguments.model_objects[name].value, float)
        self.first_model_state = np.concatenate([[], *(one.ravel() for one in starts.values())])
        self.model_state = self.first_model_state.copy()
        self.of_the_model: dict[str, Floats] = {}
        first = 0
        for name, start in starts.items():
            self.of_the_model[name] = self.model_state[first : first + start.size].reshape(
                start.shape
            )
            first += start.size

    def word(self, name: str) -> int:
        return int(self.header[HEADER[name]])

    def set_words(self, **words: int) -> None:
        for name, word in words.items():
            self.header[HEADER[name]] = word

    def point_to(self, **arrays: np.ndarray) -> None:
        self._held |= arrays
        self.set_words(**{name: array.ctypes.data for name, array in arrays.items()})

    def typed_model_state(self) -> dict[str, Any]:
        type_of = self.rule.arguments.type_of
        return {
            name: now[0].astype(type_of(name)).tolist() for name, now in self.of_the_model.items()
        }

    def take_groups(self, ties: Adjacency) -> None:
        if ties.grouped_blocks:
            offsets, items, _ = groups_of(ties)
            self.point_to(group_offsets=offsets, group_items=items)

    def take_timelines(self, ties: Adjacency) -> None:
        """Have `NEXT_WINDOW` go through these. Call it before `take_network`."""
        if timelines := ties.timelines.values():
            self.point_to(**timelines_of(ties)._asdict())
            self._most_in_windows = sum(int(np.diff(one.starts).max()) for one in timelines)

    def take_network(self, ties: Rows, n_arcs: int = 0) -> None:
        """Have `LOAD_TIES` start from these. `n_arcs` is the size from which new ties count."""
        self.point_to(offsets=ties.offsets, neighbours=ties.items, weights=ties.weights)
        self.ties = ties
        if not (self.program.rewires and len(ties.offsets)):
            return
        count, n_rows = self.word("n_agents"), len(ties.offsets) - 1
        copies = 2 if self.layout.layers else 1  # since the union has each arc of a layer too
        new = max(MAX_NEW_TIES, MAX_NEW_TIES_PER_AGENT * count) * (1 if self.layout.directed else 2)
        limit = n_arcs + copies * (new + self._most_in_windows)
        # One more tie, and a whole window, may come after the limit was last checked.
        most = min(n_rows * (count - 1), limit + copies * (2 + self._most_in_windows))
        # Memory that is never touched costs nothing, so this can be room for the worst case.
        size, has_weights = 3 * (most + BLOCK * n_rows), self.program.has_weights
        self.ties = Rows(
            np.zeros(n_rows + 1, np.int64), np.empty(most, np.uint32), np.empty(most * has_weights)
        )
        self.set_words(pool_size=size, max_arcs=limit)
        self.point_to(
            spans=np.empty((n_rows, 4), np.int64),
            pool=np.empty(size, np.uint32),
            pool_weights=np.empty(size if has_weights else 0),
            packed_offsets=self.ties.offsets,
            packed_neighbours=self.ties.items,
            packed_weights=self.ties.weights,
        )

    def rewired(self, adjacency: Adjacency) -> Adjacency:
        """Give the network that the run started from, with the ties that it has now."""
        if not self.program.rewires:
            return adjacency
        self.call(memory.PACK_TIES)
        return with_rows(adjacency, self.ties)

    def call(
        self,
        tasks: int,
        numbers: Floats = _NO_NUMBERS,
        seed: int = 0,
        step: int = 0,
        actors: Indices = NO_ACTORS,
    ) -> None:
        """Do some of `memory`'s tasks from Python. The kernel calls the same code."""
        if not self.program.text:
            self.values[-1] = self.word("rewired")
            return
        self.set_words(holds_the_gil=1, opinions_are_kept=0)
        if tasks & memory.TURNS and not self.layout.synchronous:
            self.set_words(n_turns=len(actors))
        addresses = (array.ctypes.data for array in (self.header, numbers, actors))
        result = FROM_PYTHON(self.program.address)(*addresses, seed, step, tasks)
        self.set_words(holds_the_gil=0)
        if result == memory.CANCELLED:
            raise KeyboardInterrupt
        if result:
            raise self.failure(result, seed, step, {})

    def failure(self, number: int, seed: int, step: int, cell: Mapping[str, object]) -> InputError:
        reason, place = self.program.failures[number - 1]
        value = self.header.view(float)[HEADER["failed_value"]]
        turn = f"the turn of agent {self.word('me')}" if self.word("me") >= 0 else "a hook"
        return failed(self.rule, place, with_value(reason, value), turn, seed, step, cell)
