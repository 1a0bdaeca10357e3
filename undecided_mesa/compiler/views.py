"""Parts of the run's memory, and handing a rule a view of one."""

from dataclasses import replace

from llvmlite import ir

from undecided_mesa.compiler.arithmetic import whole_of
from undecided_mesa.compiler.emitter import Emitter, Primitive, RefusalError
from undecided_mesa.compiler.lists import fixed_as
from undecided_mesa.compiler.sequences import address_in, at, view
from undecided_mesa.compiler.values import AGENT, BIT, INDEX, POINTER, WHOLE, Memory, Value, View


def from_place(code: Emitter, memory: Value, first: Value) -> Value:
    start = code.builder.bitcast(address_in(code, memory, first), POINTER)
    return Value(memory.type, (start, memory.parts[1]))


@Primitive
def copy_floats(code: Emitter, target: Value, source: Value, first: Value, count: Value) -> None:
    """Copy from a place in some memory to the start of another."""
    start, size = address_in(code, source, first), code.builder.mul(whole_of(code, count), WHOLE(8))
    end = code.builder.bitcast(target.parts[0], start.type)
    code.external("llvm.memcpy.p0.p0.i64", ir.VoidType(), end, start, size, BIT(0))


@Primitive
def span(code: Emitter, memory: Value, first: Value, stop: Value) -> Value:
    """Give a part of some memory as a list, of agents if it holds their indices."""
    if isinstance(memory.type, Memory) and memory.type.stored == INDEX:
        memory = Value(replace(memory.type, item=AGENT), memory.parts)
    length = code.builder.sub(whole_of(code, stop), whole_of(code, first), flags=["nsw"])
    return code.call(view, list, length, at, from_place(code, memory, first))


@Primitive
def lent(code: Emitter, items: Value) -> Value:
    """Copy a view if it must outlast a change, or shares a variable with a list."""
    kind, site = items.type, code.new_site()
    assert isinstance(kind, View)
    if site not in code.facts.copied:
        return Value(replace(kind, sites=frozenset([site])), items.parts)
    if ("changes in place", kind.name) in code.facts.flags:
        raise RefusalError(
            f"a variable holds {kind.name} or else a list, and the rule changes {kind.name} in "
            f"place. Hold a copy, as in list(me.{kind.name})"
        )
    return code.call(fixed_as, code.call(list, items), list)
