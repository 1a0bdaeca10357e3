"""`layers` and `groups` of a Mesa agent. `compiler/layers.py` is the compiled counterpart."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from undecided_mesa.agents import FixedList, UndecidedAgent
from undecided_mesa.mesa_engine.composed_network import ComposedNetwork
from undecided_mesa.runtime import writes
from undecided_mesa.runtime.failures import FailureError

if TYPE_CHECKING:
    from undecided_mesa.mesa_engine.run import Run


def _is_in_a_rule(run: "Run") -> bool:
    return bool(vars(run.model).get("_acting"))


def _lacking(run: "Run", reason: str) -> Exception:
    """Outside a rule the attribute is just missing, which `hasattr` can then tell."""
    return (FailureError if _is_in_a_rule(run) else AttributeError)(reason)


def groups_of(run: "Run", me: UndecidedAgent, block: int = 0) -> list[list[UndecidedAgent]]:
    network = run.ties.network
    if (
        not isinstance(network, ComposedNetwork)
        or not network.adjacency.grouped_blocks >> block & 1
    ):
        raise _lacking(run, writes.NO_GROUPS)
    groups = network.groups_in(block, me._number)
    return FixedList(FixedList(map(run.agents.__getitem__, group)) for group in groups)


class Layer:
    """One agent's ties in one layer."""

    def __init__(
        self, run: "Run", network: ComposedNetwork, me: UndecidedAgent, block: int
    ) -> None:
        self._run, self._network, self._me, self._block = run, network, me, block

    @property
    def neighbours(self) -> list[UndecidedAgent]:
        others = self._network.ties_in(self._block, self._me._number)
        return FixedList(map(self._run.agents.__getitem__, others))

    neighbors = neighbours

    @property
    def weights(self) -> list[float]:
        return FixedList(self._network.ties_in(self._block, self._me._number).values())

    @property
    def groups(self) -> list[list[UndecidedAgent]]:
        return groups_of(self._run, self._me, self._block)

    def tie(self, other: UndecidedAgent, weight: float = 1) -> None:
        self._rewire(other, weight)

    def untie(self, other: UndecidedAgent) -> None:
        self._rewire(other, None)

    def _rewire(self, other: Any, weight: float | None) -> None:
        rewirer = self._run.plain if _is_in_a_rule(self._run) else self._run.ties
        rewirer.rewire(self._me, other, weight, self._block)


class LayersOfAgent(Mapping[str, Layer]):
    def __init__(self, run: "Run", me: UndecidedAgent) -> None:
        network = run.ties.network
        if not isinstance(network, ComposedNetwork) or not network.adjacency.layers:
            raise _lacking(run, writes.NO_LAYERS)
        self._run, self._network, self._me = run, network, me
        self._names = tuple(network.adjacency.layers)

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __getitem__(self, name: str) -> Layer:
        if name not in self._names:
            raise KeyError(writes.no_such_layer(self._names))
        return Layer(self._run, self._network, self._me, self._names.index(name) + 1)
