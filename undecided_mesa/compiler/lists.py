"""Lists in memory.

A list's header is its address, length and room. Each site keeps one list, whose memory it uses
again, unless the last one that it made may still be read. Those are freed at the end of the turn.
"""

from llvmlite import ir

from undecided_mesa.compiler.arithmetic import whole_of
from undecided_mesa.compiler.emitter import (
    Emitter,
    Lenient,
    MistakeError,
    Primitive,
    RefusalError,
    UnreachableError,
)
from undecided_mesa.compiler.values import (
    BOOL,
    POINTER,
    WHOLE,
    Choice,
    List,
    Made,
    Type,
    Value,
    View,
    general,
    is_unevaluated,
    within,
)
from undecided_mesa.runtime.memory import MAX_LISTED

_HEADER = ir.LiteralStructType([POINTER, WHOLE, WHOLE, POINTER])
_DATA, _LENGTH, _ROOM, _NEXT = range(4)
_TOO_MUCH = f"its lists have grown past {MAX_LISTED:,} numbers, which is the limit"


def _field(code: Emitter, header: ir.Value, field: int) -> ir.Value:
    header = code.builder.bitcast(header, _HEADER.as_pointer())
    return code.builder.gep(header, [ir.IntType(32)(0), ir.IntType(32)(field)], inbounds=True)


def _load(code: Emitter, header: ir.Value, field: int) -> ir.Value:
    return code.within_space(code.builder.load(_field(code, header, field)), "headers")


def _store(code: Emitter, header: ir.Value, field: int, word: ir.Value) -> None:
    code.within_space(code.builder.store(word, _field(code, header, field)), "headers")


def _count_as_listed(code: Emitter, words: ir.Value) -> None:
    builder, listed = code.builder, code.slot("listed", WHOLE(0))
    builder.store(total := builder.add(builder.load(listed), words), listed)
    code.require(builder.icmp_unsigned("<=", total, WHOLE(2 * MAX_LISTED)), _TOO_MUCH)


def _allocated(code: Emitter, old: ir.Value, words: ir.Value) -> ir.Value:
    memory = code.external("realloc", POINTER, old, code.builder.mul(words, WHOLE(8)))
    code.require(code.builder.icmp_unsigned("!=", memory, POINTER(None)), "memory has run out")
    return memory


def new_list(code: Emitter) -> Value:
    site, builder = code.new_site(), code.builder
    code.accesses.append(("make", site))
    if any(isinstance(kind, List) and site in kind.sites for kind in code.alive()):
        code.facts.flags.add(("kept", site))
    if ("kept", site) in code.facts.flags:
        _count_as_listed(code, WHOLE(len(_HEADER)))
        header = _allocated(code, POINTER(None), WHOLE(len(_HEADER)))
        chain = code.slot("kept", POINTER(None))
        for field, word in enumerate([POINTER(None), WHOLE(0), WHOLE(0), builder.load(chain)]):
            _store(code, header, field, word)
        builder.store(header, chain)
    else:
        own = code.slot(("list", site, len(code.slots)), _HEADER(None))
        header = code.entry.bitcast(own, POINTER)
        _store(code, header, _LENGTH, WHOLE(0))
    return Value(List(list, frozenset([site])), (header,))


@Primitive
def free_kept_lists(code: Emitter) -> None:
    if "kept" in code.slots:
        builder, listed = code.builder, code.slots["listed"]
        freed = code.external("free_lists", WHOLE, builder.load(code.slots["kept"]))
        builder.store(builder.sub(builder.load(listed), freed), listed)
        builder.store(POINTER(None), code.slots["kept"])


def free_all_lists(code: Emitter) -> None:
    free_kept_lists.emit(code)
    for key, header in code.slots.items():
        if isinstance(key, tuple) and key[0] == "list":
            code.external("free", ir.VoidType(), _load(code, header, _DATA))


def _item_type(code: Emitter, kind: Type, stored: Type | None = None) -> Type | None:
    """Give the type of a list's items, which all its sites share, or None if it never has any."""
    facts = code.facts
    kinds = [facts.types[site] for site in kind.sites if site in facts.types]
    if stored:
        kinds.append(general(stored))
        for inner in within(stored):
            _check_listable(code, inner)
    if not kinds:
        return None
    item = facts.joined(kinds)
    for site in kind.sites:
        item = facts.widen(site, item)
    for inner in within(item):
        if not isinstance(inner, Choice):
            code.usable(Value(inner))
    return item


def _check_listable(code: Emitter, item: Type) -> None:
    if isinstance(item.held, Made):
        raise RefusalError(f"it keeps {item} in a list. Choose with `if` instead")
    if is_unevaluated(item):
        raise RefusalError("it lists arrays through map. Write a comprehension")
    if isinstance(item, List):
        code.facts.flags.update(("kept", site) for site in item.sites)
    if isinstance(item, View) and item.name not in code.rule.arguments.vectors:
        code.facts.copied.update(item.sites)


def _item_addresses(code: Emitter, header: ir.Value, item: Type, index: ir.Value) -> list[ir.Value]:
    builder, data = code.builder, _load(code, header, _DATA)
    first = builder.mul(index, WHOLE(len(item.parts)), flags=["nsw"])
    words = (
        code.address(builder, data, builder.add(first, WHOLE(place), flags=["nsw"]), WHOLE)
        for place in range(len(item.parts))
    )
    return [
        builder.bitcast(word, part.as_pointer())
        for word, part in zip(words, item.parts, strict=True)
    ]


def changeable(code: Emitter, value: Value) -> List:
    kind = code.usable(value).type
    if isinstance(kind, List) and not kind.is_fixed:
        code.accesses += [("write", site) for site in kind.sites]
        return kind
    if isinstance(kind, View) and (kind.sites or kind.python is range):
        raise MistakeError(
            f"it changes {kind} that is not its own (the length of a vector is fixed, and only tie "
            "and untie change neighbours and weights). Change a copy, made with list(...)"
        )
    raise RefusalError(
        "it changes what is not its own, such as a global, of which each run gets a fresh copy. "
        "Keep it in `model_state`, or change a copy"
    )


@Lenient
def put(code: Emitter, items: Value, index: Value, value: Value) -> None:
    """Store at an index that is in range."""
    item = _item_type(code, changeable(code, items), value.type)
    assert item
    addresses = _item_addresses(code, items.parts[0], item, whole_of(code, index))
    for address, word in zip(addresses, code.converted(value, item).parts, strict=True):
        code.within_space(code.builder.store(word, address), "lists")


def _make_room(code: Emitter, header: ir.Value, item: Type | None, length: ir.Value) -> None:
    builder, room = code.builder, _load(code, header, _ROOM)
    needed = builder.mul(length, WHOLE(max(1, len(item.parts) if item else 1)), flags=["nsw"])
    with builder.if_then(builder.icmp_unsigned(">", needed, room), likely=False):
        more = code.external("llvm.umax.i64", WHOLE, needed, WHOLE(64))
        _count_as_listed(code, more)
        larger = builder.add(room, more)
        _store(code, header, _DATA, _allocated(code, _load(code, header, _DATA), larger))
        _store(code, header, _ROOM, larger)


@Primitive
def with_length(code: Emitter, length: Value) -> Value:
    """Make a list whose items are all to be given by `put`."""
    items, count = new_list(code), whole_of(code, length)
    code.require(code.builder.icmp_unsigned("<=", count, WHOLE(MAX_LISTED)), _TOO_MUCH)
    _make_room(code, items.parts[0], _item_type(code, changeable(code, items)), count)
    _store(code, items.parts[0], _LENGTH, count)
    return items


def length_of_list(code: Emitter, items: Value) -> ir.Value:
    code.accesses += [("read", site) for site in items.type.sites]
    return _load(code, items.parts[0], _LENGTH)


def item_in_list(code: Emitter, items: Value, index: ir.Value) -> Value:
    code.accesses += [("read", site) for site in items.type.sites]
    if not (item := _item_type(code, items.type)):
        raise UnreachableError
    addresses = _item_addresses(code, items.parts[0], item, index)
    return Value(
        item, tuple(code.within_space(code.builder.load(one), "lists") for one in addresses)
    )


@Lenient
def append_if(code: Emitter, items: Value, value: Value, condition: Value) -> None:
    """Store the item in any case, and count it only if it is wanted. That needs no branch."""
    item = _item_type(code, changeable(code, items), value.type)
    builder, [header] = code.builder, items.parts
    length = _load(code, header, _LENGTH)
    _make_room(code, header, item, builder.add(length, WHOLE(1), flags=["nsw"]))
    code.call(put, items, length, value)
    more = builder.zext(code.converted(condition, BOOL).parts[0], WHOLE)
    _store(code, header, _LENGTH, builder.add(length, more, flags=["nsw"]))


@Lenient
def append(code: Emitter, items: Value, value: Value) -> None:
    if is_unevaluated(value.type):
        value = code.call(value.type.stand_in._evaluated, value)  # type: ignore[attr-defined]
    code.call(append_if, code.present(items), value, True)


def is_temporary(code: Emitter, value: Value) -> bool:
    """Tell whether a value is a list that no variable leads to, so that it need not be copied."""
    if not isinstance(value.type, List) or value.type.is_fixed:
        return False
    return all(value.type.sites.isdisjoint(kind.sites) for kind in code.alive())


@Primitive
def shorten(code: Emitter, items: Value, length: Value) -> None:
    changeable(code, items)
    _store(code, items.parts[0], _LENGTH, whole_of(code, length))


@Primitive
def fixed_as(code: Emitter, items: Value, python: Value) -> Value:
    """Close a new list to changes, as what stands for a tuple or a view must be."""
    return Value(List(python.held, items.type.sites, is_fixed=True), items.parts)
