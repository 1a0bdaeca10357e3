"""Fetching from memory what the coming turns will need, in the Python that we compile.

A large population does not fit in the processor's caches, and a turn would wait three times: for
where its ties are, for the ties, and for the neighbours' values. The order of turns is known, so
each of these is asked for some turns before the next. That changes no result.
"""

from llvmlite import ir

from undecided_mesa.compiler import attributes, ties
from undecided_mesa.compiler.emitter import Emitter, Primitive
from undecided_mesa.compiler.library.builtin import unrolled
from undecided_mesa.compiler.registry import Item
from undecided_mesa.compiler.sequences import address_in
from undecided_mesa.compiler.values import POINTER, Value
from undecided_mesa.runtime.memory import run

ON_MACHINE_WORDS = True

_AHEAD = 16  # turns, from each of the three stages to the next
_AT_ONCE = 8  # neighbours, so that the count is the same for most agents and easy to predict
_MOST_NEIGHBOURS = 16  # Of more, a rule either draws a few, or has many on their way at once.
_WORDS_IN_A_LINE = 8  # of the cache
_OF_AN_OPINION = ("conviction", "threshold")
_TO_READ, _KEEP_NEAR, _AS_DATA = (ir.IntType(32)(hint) for hint in (0, 3, 1))


@Primitive
def _fetch(code: Emitter, memory: Value, place: Value) -> None:
    address = code.builder.bitcast(address_in(code, memory, place), POINTER)
    code.external("llvm.prefetch.p0", ir.VoidType(), address, _TO_READ, _KEEP_NEAR, _AS_DATA)


_uses = Primitive(lambda code, name: ("uses", code.task, name.held, True) in code.facts.flags)


@Primitive
def _variables(code: Emitter, of_me: Value) -> object:
    """Give the array and the length of each variable that a turn uses, of `me` or of others."""
    flags = code.facts.flags
    arrays: list[object] = []
    declared = {*code.layout.scalars, *code.rule.arguments.state, "opinion"}
    names = {name for name in declared if ("uses", code.task, name, of_me.held) in flags}
    if attributes.of_the_run(code, "keeps_opinions").held:
        if of_me.held and any(("writes", code.task, name) in flags for name in _OF_AN_OPINION):
            names.update(_OF_AN_OPINION, ["opinion"])
        if "opinion" in names:
            arrays.append((attributes.of_the_run(code, "opinions"), 1))
    elif "opinion" in names:
        names.update(_OF_AN_OPINION)
    arrays += [attributes.extent_of(code, name)[::2] for name in sorted(names - {"opinion"})]
    return tuple(arrays)


def _actor(place: int) -> int:
    if run.synchronous:
        return min(run.first_turn + place, run.n_agents - 1)
    return run.actors[min(place, run.n_turns - 1)]


def _ends() -> Item:
    return run.pool if run.rewires else run.neighbours


def _fetch_values(variables: Item, agent: int) -> None:
    for values, length in unrolled(variables):
        _fetch(values, agent * length)
        if length > 1:
            _fetch(values, agent * length + min(length - 1, _WORDS_IN_A_LINE))


def _fetch_neighbours(variables: Item, first: int, last: int, count: int) -> None:
    """The count is known as the rule compiles, so these calls leave no loop."""
    if count:
        _fetch_values(variables, _ends()[min(first, last)])
        _fetch_neighbours(variables, first + 1, last, count - 1)


def _fetch_ties(agent: int) -> None:
    first, stop = ties.span_of(agent)
    _fetch(_ends(), first)
    _fetch(_ends(), stop)
    if run.has_weights and _uses("weights"):
        _fetch(run.pool_weights if run.rewires else run.weights, first)
        _fetch(run.pool_weights if run.rewires else run.weights, stop)


def fetch_ahead(place: int) -> None:
    reads_ties = run.has_network and _uses("neighbours")
    if not run.synchronous:  # In the agents' own order, the processor sees these coming.
        _fetch_values(_variables(True), _actor(place + _AHEAD))
        if reads_ties:
            _fetch(*ties.start_of_span(_actor(place + 3 * _AHEAD)))
            _fetch_ties(_actor(place + 2 * _AHEAD))
    if reads_ties and len(_variables(False)):
        first, stop = ties.span_of(_actor(place + _AHEAD))
        while 0 < stop - first <= _MOST_NEIGHBOURS:
            _fetch_neighbours(_variables(False), first, stop - 1, _AT_ONCE)
            first += _AT_ONCE
