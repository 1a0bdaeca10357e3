"""Reading any sequence: a tuple, a list, a view, or a `StandIn` that has `_at`."""

from llvmlite import ir

from undecided_mesa.compiler.arithmetic import compared, float_of, whole_of
from undecided_mesa.compiler.emitter import (
    Emitter,
    Lenient,
    Primitive,
    RefusalError,
    UnreachableError,
)
from undecided_mesa.compiler.lists import item_in_list, length_of_list
from undecided_mesa.compiler.registry import stands_for
from undecided_mesa.compiler.scalars import name_of_kind, question
from undecided_mesa.compiler.values import (
    BIT,
    DOUBLE,
    WHOLE,
    Choice,
    List,
    Memory,
    Record,
    Tuple,
    Type,
    Value,
    View,
    items_of,
    made_of,
    value_of,
    within,
)


def has_places(kind: Type) -> bool:
    if isinstance(kind := kind.present, Record):
        return hasattr(kind.stand_in, "_at")
    return kind.python not in (None, slice)


def _sites_in(kind: Type) -> set[int]:
    return {site for inner in within(kind) for site in inner.sites}


is_sequence = question(has_places)
class_of = question(lambda kind: kind.python)  # which is None for what is no container
has_fixed_length = question(lambda kind: isinstance(kind, Tuple))
is_a_view = question(lambda kind: isinstance(kind, View))
may_share_items = question(lambda one, other: bool(_sites_in(one) & _sites_in(other)))
as_tuple = Primitive(lambda code, items: tuple(items_of(items)))  # what has a fixed length


@Lenient
def view(code: Emitter, python: Value, length: Value, function: Value, *sources: Value) -> Value:
    """Give a sequence of some class, whose items are `function(*sources, place)`."""
    return made_of(View(python.held), [whole_of(code, length), function, *sources])


@Primitive
def offset(code: Emitter, first: Value, stride: Value, place: Value) -> ir.Value:
    """Give first + stride * place, which is within a range or memory and so cannot overflow."""
    product = code.builder.mul(whole_of(code, place), whole_of(code, stride), flags=["nsw"])
    return code.builder.add(whole_of(code, first), product, flags=["nsw"])


@stands_for(range)
@Primitive
def _range(code: Emitter, *given: Value) -> Value:
    if not 1 <= len(given) <= 3:
        raise RefusalError("range takes one, two or three numbers")
    builder, words = code.builder, [whole_of(code, value) for value in given]
    start, stop, step = (
        (WHOLE(0), words[0], WHOLE(1)) if len(words) == 1 else (*words, WHOLE(1))[:3]
    )
    length = builder.sub(stop, start)
    if len(given) == 3:
        code.require(builder.icmp_signed("!=", step, WHOLE(0)), "a range has a step of 0")
        toward = builder.select(builder.icmp_signed("<", step, WHOLE(0)), WHOLE(-1), WHOLE(1))
        length = builder.sdiv(builder.add(length, builder.sub(step, toward)), step)
    length = code.external("llvm.smax.i64", WHOLE, length, WHOLE(0))
    return code.call(view, range, length, offset, start, step)


@stands_for(len)
@Primitive
def _length(code: Emitter, value: Value) -> object:
    kind = value.type
    if isinstance(kind, Tuple):
        return len(kind.items)
    if isinstance(kind, Record) and hasattr(kind.stand_in, "__len__"):
        return code.call(kind.stand_in.__len__, value)
    if not has_places(kind):
        raise RefusalError(f"it takes the length of {kind}. For a generator, write list(...)")
    return length_of_list(code, value) if isinstance(kind, List) else value.parts[0]


@Primitive
def place_in(code: Emitter, items: Value, index: Value) -> ir.Value:
    """Check an index, which may count from the end."""
    builder, word = code.builder, whole_of(code, index)
    length = whole_of(code, code.call(len, items))
    from_the_end = builder.icmp_signed("<", word, WHOLE(0))
    place = builder.select(from_the_end, builder.add(word, length), word)
    code.require(builder.icmp_unsigned("<", place, length), "the index {} is out of range", word)
    return place


@Primitive
def at(code: Emitter, items: Value, index: Value) -> Value:
    """Read at an index that is in range."""
    kind, place = items.type, whole_of(code, index)
    if isinstance(kind, Memory):
        word = code.builder.load(address_in(code, items, index))
        return loaded(code, code.within_space(word, kind.name), kind.item)
    if not has_places(kind):
        raise RefusalError(
            f"it takes an item of {kind}, which has no order. Put list(...) around it"
        )
    if isinstance(kind, Tuple):
        return _one_of(code, items_of(items), place)
    if isinstance(kind, Record):
        return code.call(kind.stand_in._at, items, place)
    if isinstance(kind, View):
        return code.call(*items_of(items)[1:], place)
    return item_in_list(code, items, place)


def address_in(code: Emitter, memory: Value, index: Value) -> ir.Value:
    assert isinstance(memory.type, Memory)
    return code.address(code.builder, memory.parts[0], whole_of(code, index), memory.type.stored)


def stored_as(code: Emitter, value: Value, stored: ir.Type) -> ir.Value:
    if stored == DOUBLE:
        return float_of(code, value)
    return code.builder.trunc(whole_of(code, value), stored)


def loaded(code: Emitter, word: ir.Value, item: Type) -> Value:
    """Give a word from memory its type. State is held as floats, whatever its type."""
    wanted = item.parts[0]
    if word.type == wanted:
        return Value(item, (word,))
    if word.type != DOUBLE:
        widen = code.builder.sext if word.type.width == 8 else code.builder.zext  # an opinion
        return Value(item, (widen(word, wanted),))
    if wanted == BIT:
        return Value(item, (code.builder.fcmp_ordered("!=", word, DOUBLE(0)),))
    code.floats[whole := code.builder.fptosi(word, WHOLE)] = word
    return Value(item, (whole,))


def _one_of(code: Emitter, items: list[Value], index: ir.Value) -> Value:
    if not items:
        raise UnreachableError
    if isinstance(index, ir.Constant):
        return items[index.constant] if index.constant < len(items) else items[0]
    kind = code.facts.joined(one.type for one in items)
    if not isinstance(kind, Choice):
        code.usable(Value(kind))
    first, *rest = (code.converted(item, kind).parts for item in items)
    for place, parts in enumerate(rest, 1):
        [is_this] = compared(code, "==", value_of(index), value_of(place)).parts
        first = tuple(
            code.builder.select(is_this, *pair) for pair in zip(parts, first, strict=True)
        )
    return Value(kind, first)


@Lenient
def kind_of_items(code: Emitter, items: Value) -> str | None:
    """Give `kind_of` an item, by writing code to read one where no path leads."""
    block, variables = code.builder.block, dict(code.variables)
    code.builder.position_at_end(code.function.append_basic_block())
    try:
        kind = name_of_kind(code.call(at, items, code.builder.add(WHOLE(0), WHOLE(0))).type)
    except UnreachableError:
        kind = "float"  # as NumPy has it for an empty list
    if not code.builder.block.is_terminated:
        code.builder.unreachable()
    code.builder.position_at_end(block)
    code.variables, code.is_reached = variables, True
    return kind
