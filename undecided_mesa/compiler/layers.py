"""An agent's neighbours, groups and layers, in the Python that we compile.

They are views of the rows in `networks/rows.py`. A layer goes by the number of its block, and
what an agent has outside any layer is that of block 0, the union.
"""

from undecided_mesa.compiler import ties
from undecided_mesa.compiler.arithmetic import whole_of
from undecided_mesa.compiler.emitter import Emitter, MistakeError, Primitive
from undecided_mesa.compiler.library.builtin import unrolled
from undecided_mesa.compiler.library.dicts import Dict
from undecided_mesa.compiler.registry import Item, StandIn
from undecided_mesa.compiler.sequences import view
from undecided_mesa.compiler.values import AGENT, Value, View
from undecided_mesa.compiler.views import lent, span
from undecided_mesa.runtime import writes
from undecided_mesa.runtime.failures import require
from undecided_mesa.runtime.memory import TURNS, run

ON_MACHINE_WORDS = True

_agent_at = Primitive(lambda code, index: Value(AGENT, (whole_of(code, index),)))


def everybody() -> Item:
    return lent(view(list, run.n_agents, _agent_at))


def other_than(me: int, place: int) -> Item:
    return _agent_at(place + (place >= me))


def _one(place: int) -> float:
    return 1.0


def _neighbours_in(row: int) -> Item:
    if not run.has_network:
        return view(list, run.n_agents - 1, other_than, row)
    return span(run.pool if run.rewires else run.neighbours, *ties.span_of(row))


def _members(first: int, place: int) -> Item:
    group = run.group_items[first + place]
    return lent(span(run.group_items, run.group_offsets[group], run.group_offsets[group + 1]))


@Primitive
def _to_rewire(code: Emitter, other: Value, weight: Value) -> object:
    """Check and note that a tie is to change, and give the index of its far end."""
    if other.type != AGENT:
        raise MistakeError(f"tie and untie take an agent, and not {other.type}")
    if code.layout.synchronous and code.task == TURNS and not code.rule.is_model_rule:
        raise MistakeError(writes.REWIRES_AT_ONCE)
    if code.layout.weighted:
        raise MistakeError(writes.REWIRES_WEIGHTED)
    if not code.layout.has_network:
        code.fail(writes.NO_NETWORK)
    code.facts.flags.update(["rewires"] if weight.held == 1 else ["rewires", "sets weights"])
    for kind in code.alive():
        if isinstance(kind, View) and kind.name.startswith("run."):
            code.facts.copied.update(kind.sites)
    return other.parts[0]


class Layer(StandIn):
    noun = "a layer"

    _me: int
    _block: int

    def _row(self) -> int:
        return self._block * run.n_agents + self._me

    @property
    def neighbours(self) -> Item:
        return lent(_neighbours_in(self._row()))

    neighbors = neighbours

    @property
    def weights(self) -> Item:
        if not (run.has_network and run.has_weights):
            return lent(view(list, len(_neighbours_in(self._row())), _one))
        weights = run.pool_weights if run.rewires else run.weights
        return lent(span(weights, *ties.span_of(self._row())))

    @property
    def groups(self) -> Item:
        require(run.grouped_blocks >> self._block & 1, writes.NO_GROUPS)
        first = run.group_offsets[self._row()]
        return view(list, run.group_offsets[self._row() + 1] - first, _members, first)

    def tie(self, other: Item, weight: float = 1) -> None:
        ties.tie(self._block, self._me, _to_rewire(other, weight), weight * 1.0)

    def untie(self, other: Item) -> None:
        ties.untie(self._block, self._me, _to_rewire(other, 1))


class _Layers(Dict):
    noun, copy = "the layers", None  # type: ignore[assignment]

    def _missing(self, key: Item) -> Item:
        require(False, run.no_such_layer)


def layers_of(me: int) -> Dict:
    require(len(run.layers) > 0, writes.NO_LAYERS)
    layers: Item = ()
    for block, _ in enumerate(unrolled(run.layers), 1):
        layers += (Layer(me, block),)
    return _Layers(run.layers, (), (), layers)
