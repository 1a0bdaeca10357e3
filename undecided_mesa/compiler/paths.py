"""The paths through a function: where they fork, and how variables are joined where they meet."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from types import FunctionType
from typing import NamedTuple

from llvmlite import ir

from undecided_mesa.compiler.emitter import Emitter, Facts, Refusal, UnreachableError
from undecided_mesa.compiler.flow import Flow
from undecided_mesa.compiler.values import (
    NONE,
    UNBOUND,
    WHOLE,
    Cell,
    List,
    Site,
    Type,
    Value,
    Variable,
    within,
)
from undecided_mesa.definition.rule import RuleSnapshot
from undecided_mesa.definition.snapshot import is_a_copy
from undecided_mesa.runtime.failures import Place
from undecided_mesa.runtime.memory import ENCOUNTER, Layout

RESULT = "<result>"


class Edge(NamedTuple):
    """A path that has yet to be joined to where it leads."""

    block: ir.Block
    variables: dict[Variable, Value]
    depth: int  # of its frame's stack


@dataclass(eq=False)
class Frame:
    """One inlined call."""

    number: int
    function: FunctionType
    flow: Flow
    caller: "Frame | None"
    place: Place  # the user's line that it serves
    on_yield: Callable[[Value], None] | None
    at: int = 0
    depth: int = 0
    keywords: tuple[str, ...] = ()  # of the call that comes next
    edges: defaultdict[int, list[Edge]] = field(default_factory=lambda: defaultdict(list))
    loop_heads: dict[int, tuple[Hashable, Edge, set[Variable]]] = field(default_factory=dict)
    for_loops: list[tuple[range, int]] = field(default_factory=list)  # with the frames before each

    @cached_property
    def is_users(self) -> bool:
        return is_a_copy(self.function.__globals__)

    @cached_property
    def wraps(self) -> bool:
        """Whether its module is marked as one whose whole numbers are unchecked machine words."""
        return not self.is_users and "ON_MACHINE_WORDS" in self.function.__globals__


class Paths(Emitter):
    def __init__(self, rule: RuleSnapshot, layout: Layout, facts: Facts) -> None:
        super().__init__(rule, layout, facts)
        self.refusals: list[Refusal] = []
        self.frames: list[Frame] = []  # every one so far
        self.frame: Frame = None  # type: ignore[assignment]
        self.cells: set[Variable] = set()  # the variables that inner functions have been handed
        self._path: Hashable = 0
        self._sites_here = self._steps_taken = 0

    def new_site(self) -> Site:
        self._sites_here += 1
        return self.facts.number_of((self._path, self._sites_here))

    def _resume(self, frame: Frame) -> None:
        self.frame, self.place, self.wraps = frame, frame.place, frame.wraps

    def push(self, value: Value) -> None:
        self.variables[self.frame.number, self.frame.depth] = value
        self.frame.depth += 1

    def pop(self) -> Value:
        self.frame.depth -= 1
        return self.variables.pop((self.frame.number, self.frame.depth))

    def forget_the_dead(self, at: int | None = None) -> None:
        if not (frame := self.frame):
            return
        live = frame.flow.live[frame.at if at is None else at]
        own = (key for key in self.variables if key[0] == frame.number and isinstance(key[1], str))
        self._forget([key for key in own if key[1] not in live])

    def _forget(self, keys: list[Variable]) -> None:
        """Drop some variables, but for those that an inner function may still read."""
        dropped = {key: self.variables.pop(key) for key in keys}
        to_visit = [] if self.cells.isdisjoint(keys) else [*self.variables.values()]
        while to_visit:
            for kind in within(to_visit.pop().type):
                if isinstance(cell := kind.held, Cell) and cell.variable in dropped:
                    self.variables[cell.variable] = value = dropped.pop(cell.variable)
                    to_visit.append(value)

    def alive(self) -> list[Type]:
        self.forget_the_dead()
        found = [kind for value in self.variables.values() for kind in within(value.type)]
        seen: set[Site] = set()
        for kind in found:  # which grows by what the lists hold
            for site in kind.sites - seen if isinstance(kind, List) else ():
                seen.add(site)
                found += within(self.facts.types.get(site, NONE.type))
        return found

    def end_path(self) -> None:
        if self.is_reached:
            self.builder.unreachable()
        self.is_reached = False

    def _leave(self) -> Edge:
        self.is_reached = False
        return Edge(self.builder.block, self.variables, self.frame.depth)

    def _arrive(self, frame: Frame, at: int) -> None:
        if self.is_reached:
            self.forget_the_dead()
            frame.edges[at].append(self._leave())
        edges = frame.edges.pop(at)
        frame.depth = edges[0].depth
        self.merge(edges)
        if at not in frame.flow.while_loops:
            return
        key, entry = self._path, self._leave()
        assigned = [one[1] for one in self.facts.types if isinstance(one, tuple) and one[0] == key]
        changing = {
            variable: self.facts.widen((key, variable), entry.variables.get(variable, UNBOUND).type)
            for variable in assigned
        }
        self._join([entry], changing)
        frame.loop_heads[at] = key, Edge(self.builder.block, dict(self.variables), 0), {*changing}
        if frame.is_users:
            self.poll(WHOLE(1))

    def merge(self, edges: list[Edge]) -> None:
        """Go on from where some paths meet."""
        if not edges:
            raise UnreachableError
        differing = {}
        for variable in {variable: None for edge in edges for variable in edge.variables}:
            values = [edge.variables.get(variable, UNBOUND) for edge in edges]
            if not all(value is values[0] or value.is_same(values[0]) for value in values):
                differing[variable] = self.facts.joined(value.type for value in values)
        self._join(edges, differing)

    def _join(self, edges: list[Edge], differing: dict[Variable, Type]) -> None:
        block = self.function.append_basic_block()
        self.builder.position_at_end(block)
        joint = {
            variable: Value(kind, tuple(self.builder.phi(part) for part in kind.parts))
            for variable, kind in differing.items()
        }
        for edge in edges:
            self._connect(edge, block, joint)
        self.builder.position_at_end(block)
        self.variables, self.is_reached = edges[0].variables | joint, True

    def _connect(self, edge: Edge, block: ir.Block, joint: dict[Variable, Value]) -> None:
        self.builder.position_at_end(edge.block)
        for variable, target in joint.items():
            value = self.converted(edge.variables.get(variable, UNBOUND), target.type)
            for phi, word in zip(target.parts, value.parts, strict=True):
                phi.add_incoming(word, edge.block)
        self.builder.branch(block)

    def jump(self, target: int) -> None:
        """End this path with a jump. The target -1 is the function's end."""
        frame = self.frame
        left = [frames for places, frames in frame.for_loops if target not in places]
        finished = {one.number for one in self.frames[min(left) :]} if left else set()
        if target < 0:
            finished.add(frame.number)
        self._forget([key for key in self.variables if key[0] in finished])
        if target >= 0:
            self.forget_the_dead(target)
        if target > frame.at or target not in frame.flow.while_loops:
            frame.edges[target].append(self._leave())
            return
        key, head, changing = frame.loop_heads[target]
        is_as_assumed = True
        for variable in head.variables | self.variables:
            before, now = (one.get(variable, UNBOUND) for one in (head.variables, self.variables))
            if variable in changing or not before.is_same(now):
                kind = self.facts.widen((key, variable), self.facts.joined([before.type, now.type]))
                is_as_assumed &= variable in changing and kind == before.type
        if is_as_assumed:
            edge = self._leave()
            self._connect(edge, head.block, {one: head.variables[one] for one in changing})
            if self.task != ENCOUNTER:
                edge.block.terminator.set_metadata("llvm.loop", self._unrolled_only_whole())
        self.end_path()

    def _unrolled_only_whole(self) -> ir.MDValue:
        """Unrolling a loop over a few neighbours would only add branches to mispredict."""
        hint = self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
        loop = ir.MDValue(self.module, [], name=str(len(self.module.metadata)))
        loop.operands = (loop, hint)  # LLVM wants a loop's node to name itself first
        return loop

    def branch(self, condition: Value, target: int, popping: bool = False) -> None:
        """Jump if a condition is true. With `popping`, the path that goes on drops a value."""
        if condition.parts:
            taken, passed = (self.function.append_basic_block() for _ in range(2))
            fork = self.builder.cbranch(condition.parts[0], taken, passed)
            if self.frame.is_users:  # whose tests are of agents, so that a choice beats a guess
                fork.set_metadata("unpredictable", self.module.add_metadata([]))
            variables = dict(self.variables)
            self.builder.position_at_end(taken)
            self.jump(target)
            self.builder.position_at_end(passed)
            self.variables, self.is_reached = variables, True
        elif condition.held:
            self.jump(target)
        if popping and self.is_reached:
            self.pop()

    def give_back(self, value: Value) -> None:
        self.variables[-1, RESULT] = value
        self.jump(-1)
