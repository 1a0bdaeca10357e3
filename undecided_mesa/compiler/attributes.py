"""What an agent and the model have, and reading and writing each in the run's memory.

The model's variables are laid out as those of a single agent would be.
"""

from dataclasses import replace
from functools import reduce

from llvmlite import ir

from undecided_mesa.compiler import layers, turns
from undecided_mesa.compiler.arithmetic import has_no_fraction, whole_of
from undecided_mesa.compiler.emitter import (
    Emitter,
    MissingAttributeError,
    MistakeError,
    Primitive,
    RefusalError,
)
from undecided_mesa.compiler.library.draws import RunDraws
from undecided_mesa.compiler.library.numpy_draws import GeneratorDraws
from undecided_mesa.compiler.registry import members_of
from undecided_mesa.compiler.sequences import at, loaded, view
from undecided_mesa.compiler.values import (
    AGENT,
    DOUBLE,
    INDEX,
    INT,
    LARGEST_INT,
    MODEL,
    OF_CLASS,
    REAL,
    WHOLE,
    Memory,
    Method,
    Value,
    View,
    value_of,
)
from undecided_mesa.compiler.views import from_place, lent
from undecided_mesa.core import validators
from undecided_mesa.core.outcomes import OF_CONVICTIONS
from undecided_mesa.runtime import memory, writes

_DRAWS = {"random": RunDraws, "rng": GeneratorDraws}
_STORED = {
    memory.Floats: Memory(""),
    memory.Integers: Memory("", INT, WHOLE),
    memory.Indices: Memory("", INT, INDEX),
    memory.Bytes: Memory("", INT, ir.IntType(8)),
}
_OF_TIES = members_of(layers.Layer)
_SHARES = OF_CONVICTIONS.camps
# What the model has under another name in `run`. A pair rule's turn among `kinds` asks for some.
_IN_RUN = {
    "steps": "step",
    "n_agents": "n_agents",
    "directed": "directed",
    "_may_have_weights": "has_weights",
    "_is_synchronous": "synchronous",
}


def parameter(code: Emitter, name: str) -> Value:
    if (key := ("parameter", name)) not in code.slots:
        place = WHOLE(code.layout.numbers.index(name))
        code.slots[key] = code.entry.load(
            code.address(code.entry, code.given["numbers"], place, DOUBLE)
        )
    number = code.slots[key]
    if code.rule.may_be_int(name):
        return Value(REAL, (number, has_no_fraction(code, number)))
    value = loaded(code, number, OF_CLASS[code.rule.arguments.type_of(name)])
    limits = code.rule.arguments.validators.get(name)
    if isinstance(limits, validators.Number) and limits.whole and code.task != memory.ENCOUNTER:
        # This changes no value that has been checked. It shows LLVM that a loop over the range of
        # a small count need not look for Ctrl-C.
        low, high = int(max(limits.low, -LARGEST_INT)), int(min(limits.high, LARGEST_INT))
        whole = code.external("llvm.smax.i64", WHOLE, value.parts[0], WHOLE(low))
        whole = code.external("llvm.smin.i64", WHOLE, whole, WHOLE(high))
        code.floats[whole] = number
        return Value(INT, (whole,))
    return value


def _settled(code: Emitter) -> dict[str, object]:
    """Give what is known of a run as the rule compiles, so that a branch on it costs nothing."""
    rule, layout, flags = code.rule, code.layout, code.facts.flags
    tasks = (memory.TURNS, *memory.HOOK_OF)
    sets_sensitivity = any(("writes", task, "sensitivity") in flags for task in tasks)
    return layout._asdict() | {
        "in_turn": code.task == memory.TURNS and not rule.is_model_rule,  # of one agent
        "in_rule": code.task == memory.TURNS,  # and not in a hook
        "in_setup": code.task == memory.SETUP,
        "in_each_step": code.task == memory.EACH_STEP,
        "in_encounter": code.task == memory.ENCOUNTER,
        "opinion": rule.opinion,
        "rewires": "rewires" in flags or layout.n_timelines > 0,  # and so has its own ties
        "has_weights": layout.given_weights or "sets weights" in flags,
        "no_such_layer": writes.no_such_layer(layout.layers),
        "keeps_opinions": "reads opinions" in flags
        and rule.is_agent_rule
        and not layout.synchronous,
        "reads_shares": ("reads shares", code.task) in flags,
        "reads_sensitivity": "reads sensitivity" in flags,
        "with_sensitivity": layout.with_sensitivity or sets_sensitivity,
    }


def of_the_run(code: Emitter, name: str) -> Value:
    """Give an attribute of `memory.run`."""
    if name in (settled := _settled(code)):
        return value_of(settled[name])
    if name in ("seed", "step"):
        return value_of(code.given[name])
    if name == "max_conviction":
        return parameter(code, name)
    if name in ("conviction", "threshold", "sensitivity"):
        return extent_of(code, name)[0]
    if name == "actors":
        return Value(Memory(name, INT, INDEX), (code.given[name], WHOLE(0)))
    word, declared = _header_word(code, name), memory.Header.__annotations__[name]
    if declared is int:
        return value_of(word)
    return Value(replace(_STORED[declared], name=f"run.{name}"), (word, WHOLE(0)))


def set_of_the_run(code: Emitter, name: str, value: Value) -> None:
    code.accesses.append(("write", name))
    code.builder.store(whole_of(code, value), code.header_slot(name))


def _header_word(code: Emitter, name: str) -> ir.Value:
    return code.builder.load(code.header_slot(name))


def _length_of(code: Emitter, length: int | str) -> ir.Value:
    if length == "n_agents":
        return _header_word(code, length)
    return parameter(code, length).parts[0] if isinstance(length, str) else WHOLE(length)


def _variables(code: Emitter, of_model: bool) -> dict[str, int | str | None]:
    declared = memory.variables_of(code.rule, of_model)
    return {  # The engines keep those two for a pair rule's traits.
        name: one for name, one in declared.items() if of_model or name not in ("start", "degree")
    }


def extent_of(code: Emitter, name: str) -> tuple[Value, ir.Value, object]:
    """Give a variable's memory, its place in `values`, and how many numbers each agent has."""
    builder, of_model = code.builder, name in _variables(code, True)
    lengths = memory.variables_of(code.rule, of_model)
    earlier = [*lengths.values()][: [*lengths].index(name)]
    of_vectors = (_length_of(code, length) for length in earlier if length)
    first = reduce(builder.add, of_vectors, WHOLE(earlier.count(None)))
    if not of_model:
        first = builder.mul(first, _header_word(code, "n_agents"))
    start = _header_word(code, "model_state" if of_model else "values")
    values = from_place(code, Value(Memory(name), (start, WHOLE(0))), value_of(first))
    return values, first, _length_of(code, length) if (length := lengths[name]) else 1


@Primitive
def for_each_written(code: Emitter, function: Value) -> None:
    for name in _variables(code, False):
        if ("writes", code.task, name) in code.facts.flags:
            code.call(function, *extent_of(code, name))


def _note_use(code: Emitter, name: str, agent: ir.Value) -> None:
    """Note for `fetching` what is used, and whether of the agent whose turn it is."""
    if code.layout.is_large:  # Otherwise this would only cost another pass.
        code.facts.flags.add(("uses", code.task, name, any(agent is me for me in code.me)))


def _class_of(code: Emitter, name: str) -> type:
    is_ours = name in ("conviction", "threshold", "sensitivity")
    return float if is_ours else code.rule.arguments.type_of(name)


def _memory_of(code: Emitter, owner: Value, name: str) -> Value:
    """Give the memory of a variable's numbers, or else a view of its owner's vector."""
    if name in code.rule.arguments.objects:
        raise RefusalError(code.rule.arguments.why_an_object(name))
    [index], (values, _, length) = owner.parts or [WHOLE(0)], extent_of(code, name)
    own = Value(Memory(name, OF_CLASS[_class_of(code, name)]), (values.parts[0], index))
    if name not in code.rule.arguments.vectors:
        return own
    first = value_of(code.builder.mul(index, length))
    return code.call(view, list, length, at, from_place(code, own, first))


def _names_of(code: Emitter, name: str) -> tuple[str, ...]:
    """Give the texts that a variable stands for, as an agent's kind does."""
    return getattr(code.rule.arguments.state.get(name), "names", ())


def _is_a_variable(code: Emitter, owner: Value, name: str) -> bool:
    return name in _variables(code, owner.type != AGENT) or name in code.rule.arguments.objects


def read(code: Emitter, owner: Value, name: str) -> Value:
    """Give an attribute of an agent or of the model."""
    if owner.type == AGENT:
        _note_use(code, "neighbours" if name == "neighbors" else name, owner.parts[0])
    if not _is_a_variable(code, owner, name):
        if name in _DRAWS:
            return code.call(_DRAWS[name])
        return _of_agent(code, owner.parts[0], name) if owner.parts else _of_model(code, name)
    held = _memory_of(code, owner, name)
    if isinstance(held.type, View):
        return code.call(lent, held)
    if name == "sensitivity":
        code.facts.flags.add("reads sensitivity")
    value, names = code.call(at, held, held.parts[1]), _names_of(code, name)
    return code.call(at, names, value) if names else value


def _of_agent(code: Emitter, index: ir.Value, name: str) -> Value:
    if name == "opinion":
        code.facts.flags.add("reads opinions")
        opinion = code.converted(code.call(turns.opinion_at, index), INT)
        code.small.update(opinion.parts)
        return opinion
    if name in _OF_TIES:
        return member_of(code, code.call(layers.Layer, index, 0), name)
    if name == "layers":
        return code.call(layers.layers_of, index)
    if name not in ("index", "model"):
        names = [
            *_variables(code, False),
            "opinion",
            "index",
            *_OF_TIES,
            "layers",
            *_DRAWS,
            "model",
        ]
        raise MissingAttributeError(writes.no_attribute(False, name, names), False, name)
    return MODEL if name == "model" else value_of(index)


def _of_model(code: Emitter, name: str) -> Value:
    if name in (parameters := ("max_conviction", *code.rule.arguments.numbers)):
        return parameter(code, name)
    if name in _SHARES:
        code.facts.flags.add(("reads shares", code.task))
        return code.call(turns.share_of, name)
    if name in ("agents", "population"):
        return code.call(layers.everybody)
    if name == "running":
        return code.call(bool, of_the_run(code, name))
    if name not in _IN_RUN:
        names = ["agents", "steps", *_DRAWS, "running", "n_agents", *_SHARES, *parameters]
        reason = writes.no_attribute(True, name, [*_variables(code, True), *names])
        raise MissingAttributeError(reason, True, name)
    return of_the_run(code, _IN_RUN[name])


def member_of(code: Emitter, record: Value, name: str) -> Value:
    """Give a property or a method of a `StandIn`."""
    member = getattr(getattr(record.type, "stand_in"), name)  # noqa: B009
    is_property = isinstance(member, property)
    return code.call(member.fget, record) if is_property else value_of(Method(member, record))


def assign(code: Emitter, owner: Value, name: str, value: Value) -> None:
    """Set an attribute of an agent or of the model."""
    if owner.type != AGENT and name == "running":
        code.facts.flags.add(("changes the model", code.task))
        set_of_the_run(code, name, code.call(bool, value))
        return
    if not _is_a_variable(code, owner, name):
        read(code, owner, name)
        raise MistakeError(writes.only_read(owner.type != AGENT, name))
    held = _memory_of(code, owner, name)
    if isinstance(held.type, View):
        _assign_vector(code, name, held, value)
    else:
        if names := _names_of(code, name):
            value = code.call(turns.place_of_kind, names, value)
        _write(code, name, held.parts, held.parts[1], value)


def _write(code: Emitter, name: str, own: tuple[ir.Value, ...], place: object, new: Value) -> None:
    """`own` has the parts of the `Memory` to write to."""
    if (new := code.present(new)).type == AGENT:
        raise MistakeError(f"{name} holds numbers. To remember an agent, store its index")
    declared, values, agent = _class_of(code, name), Value(Memory(name), own), own[1]
    if name in _variables(code, True):
        code.facts.flags.add(("changes the model", code.task))
        code.call(turns.write_to_model, name, declared, values, place, new)
        return
    code.facts.flags.add(("writes", code.task, name))
    _note_use(code, name, agent)
    if name in ("conviction", code.rule.opinion):
        _note_use(code, "sensitivity", agent)
    code.call(turns.write, name, declared, values, place, agent, new)


def set_in_vector(code: Emitter, vector: Value, place: Value, value: Value) -> None:
    assert isinstance(vector.type, View)
    if vector.type.sites:  # and so it is the rule that writes, and not `write_vector`
        code.facts.flags.add(("changes in place", vector.type.name))
    _write(code, vector.type.name, vector.parts[1:], place, value)


def _assign_vector(code: Emitter, name: str, vector: Value, value: Value) -> None:
    """In Python, a variable that holds the old vector keeps it, so here it must hold a copy."""
    for kind in code.alive():
        if isinstance(kind, View) and kind.name == name:
            code.facts.copied.update(kind.sites)
            code.facts.flags.add(("copied", name))
    if {("copied", name), ("changes in place", name)} <= code.facts.flags:
        raise RefusalError(
            f"it assigns to {name} while it still holds somebody's {name}, and it also changes one "
            f"in place. Hold a copy, as in old = list(me.{name})"
        )
    code.call(turns.write_vector, vector, value)
