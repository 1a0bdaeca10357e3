"""What each of Python's operators does, by the types of its operands."""

import operator
from collections.abc import Callable
from dataclasses import fields
from types import FunctionType, ModuleType, SimpleNamespace

import numpy as np

from undecided_mesa.compiler import arithmetic, attributes, layers, lists, sequences
from undecided_mesa.compiler.arithmetic import is_number
from undecided_mesa.compiler.constants import READS_AN_ENUM, constant
from undecided_mesa.compiler.emitter import Emitter, MistakeError, Primitive, RefusalError
from undecided_mesa.compiler.library import arrays, builtin, list_methods, maths, powers
from undecided_mesa.compiler.registry import FUNCTIONS, Item, stands_for
from undecided_mesa.compiler.rewordings import why_not_called
from undecided_mesa.compiler.scalars import absolute, number_of
from undecided_mesa.compiler.sequences import at, has_places, place_in
from undecided_mesa.compiler.values import (
    AGENT,
    BOOL,
    MODEL,
    TEXT,
    Choice,
    Generator,
    Kind,
    Known,
    Maybe,
    Memory,
    Method,
    Tuple,
    Value,
    View,
    general,
    items_of,
    tuple_of,
    value_of,
)
from undecided_mesa.definition.snapshot import is_settings
from undecided_mesa.runtime import memory

_UNARY = {"-": operator.neg, "+": operator.pos, "~": operator.invert}


def _special(code: Emitter, name: str, owner: Value, *values: Value) -> Value | None:
    """Call a special method of a `StandIn`, if this is one that has it."""
    method = getattr(getattr(owner.type, "stand_in", None), f"__{name}__", None)
    return code.call(method, owner, *values) if isinstance(method, FunctionType) else None


def _has_an_array(*values: Value) -> bool:
    return any(value.type.python is np.ndarray for value in values)


def truth(code: Emitter, value: Value) -> Value:
    kind = code.usable(value).type
    if isinstance(kind, Maybe):
        return code.call(_is_there_and_true, value)
    if isinstance(kind, Known):
        if not isinstance(kind.held, int | float | str | None):
            raise RefusalError(f"it tests {kind}, which does not compile. Test `is not None`")
        return value_of(bool(kind.held))
    if kind == AGENT:
        return value_of(True)
    if kind == TEXT:
        return compared(code, "!=", value, value_of(""))
    if kind.python:
        return _special(code, "bool", value) or truth(code, code.call(len, value))
    return value_of(arithmetic.is_nonzero(code, value))


_present = Primitive(lambda code, value: value)  # Its arguments have been checked for None.


def _is_there_and_true(value: object) -> bool:
    return value is not None and bool(_present(value))


def _are_equal_or_none(one: object, other: object) -> bool:
    if one is None or other is None:
        return one is None and other is None
    return _present(one) == _present(other)


def negated(code: Emitter, value: Value) -> Value:
    value = truth(code, value)
    return value_of(code.builder.not_(value.parts[0]) if value.parts else not value.held)


def identical(code: Emitter, left: Value, right: Value) -> Value:
    left, right = code.usable(left), code.usable(right)
    if isinstance(left.type, Known) and not isinstance(right.type, Known):
        left, right = right, left
    if right.held is None and isinstance(left.type, Maybe):
        return negated(code, items_of(left)[0])
    is_text = left.type == TEXT and isinstance(right.held, str)
    if isinstance(right.type, Known) and not (is_number(right) or is_text):
        return value_of(left.type == right.type)
    kinds = {general(one.type.present) for one in (left, right)}
    if kinds not in ({AGENT}, {BOOL}):
        raise RefusalError("`is` compiles only for agents, None, True and False. Write ==")
    return compared(code, "==", left, right)


def compared(code: Emitter, symbol: str, left: Value, right: Value) -> Value:
    comparison = arithmetic.COMPARISONS[symbol]
    if _has_an_array(left, right):
        return code.call(arrays.elementwise, comparison, *map(code.present, (left, right)))
    if symbol in ("==", "!=") and not (is_number(left) and is_number(right)):
        is_equal = _equal(code, code.usable(left), code.usable(right))
        return is_equal if symbol == "==" else negated(code, is_equal)
    left, right = code.present(left), code.present(right)
    if left.type == right.type == AGENT:
        code.fail("it orders agents. Give min, max or sorted a key, such as key=lambda o: o.index")
    if left.type.python and right.type.python:
        first, second = (left, right) if "<" in symbol else (right, left)
        return _special(code, "le" if "=" in symbol else "lt", first, second) or code.call(
            list_methods.precedes, first, second, "=" in symbol
        )
    return arithmetic.compared(code, symbol, left, right)


def _equal(code: Emitter, left: Value, right: Value) -> Value:
    kinds = general(left.type), general(right.type)
    if any(isinstance(kind, Maybe) for kind in kinds):
        return code.call(_are_equal_or_none, left, right)
    if kinds == (AGENT, AGENT):
        return value_of(code.builder.icmp_signed("==", *left.parts, *right.parts))
    if kinds == (TEXT, TEXT) and (left.parts or right.parts):
        return compared(code, "==", code.call(number_of, left), code.call(number_of, right))
    if all(kind.python for kind in kinds):
        return _special(code, "eq", left, right) or code.call(list_methods.equal, left, right)
    for kind in kinds:
        if not (kind.held is None or kind.held is ... or callable(kind.held)):
            raise RefusalError(f"it compares {kind}, which does not compile. Use numbers or text")
    return value_of(left.type == right.type)


def contained(code: Emitter, wanted: Value, items: Value) -> Value:
    wanted, items = code.usable(wanted), code.present(items)
    function = items.type.items[1].held if isinstance(items.type, View) else None
    if function is layers.other_than and wanted.type == AGENT:
        return compared(code, "!=", wanted, Value(AGENT, items.parts[1:]))
    return _special(code, "contains", items, wanted) or code.call(builtin.contains, items, wanted)


def combined(code: Emitter, symbol: str, left: Value, right: Value) -> Value:
    """Apply a binary operator, which ends in = if it is in place."""
    left, right = code.present(left), code.present(right)
    in_place, symbol = symbol.endswith("="), symbol.removesuffix("=")
    if symbol == "@" and _has_an_array(left, right) and not in_place:
        return code.call(np.dot, left, right)
    if symbol == "@":
        raise RefusalError("@ compiles only between arrays")
    function = arithmetic.OPERATORS[symbol][0]
    name = function.__name__.strip("_")
    if _has_an_array(left, right):
        apply = arrays.in_place if in_place and _has_an_array(left) else arrays.elementwise
        return code.call(apply, function, left, right)
    if in_place and (result := _special(code, f"i{name}", left, right)):
        return result
    if left.type.python or right.type.python:
        return _special(code, name, left, right) or _on_lists(code, symbol, left, right, in_place)
    if symbol == "+" and isinstance(left.held, str) and isinstance(right.held, str):
        return value_of(left.held + right.held)
    if symbol == "**":
        return code.call(powers.pow_, left, right)
    is_fraction = max(arithmetic.type_of(code, one).kind for one in (left, right)) > Kind.INT
    if symbol in ("//", "%") and is_fraction:
        return items_of(code.call(maths.divmod_, left, right))[symbol == "%"]
    return arithmetic.combined(code, symbol, left, right)


def _on_lists(code: Emitter, symbol: str, left: Value, right: Value, in_place: bool) -> Value:
    classes = {one.type.python for one in (left, right)}
    changes_left = in_place and left.type.python is list
    if symbol == "+" and changes_left:
        code.call(list_methods.extend, left, right)
        return left
    if symbol == "+" and None not in classes:
        if classes == {tuple} and isinstance(left.type, Tuple) and isinstance(right.type, Tuple):
            return tuple_of(items_of(left) + items_of(right))
        return code.call(list_methods.concatenated, left, right)
    if symbol == "*" and classes in ({list, None}, {tuple, None}) and not changes_left:
        operands = (right, left) if is_number(left) else (left, right)
        return code.call(list_methods.repeated, *operands)
    raise RefusalError(
        f"it applies {symbol} to {left.type} and {right.type}. For arithmetic on each number, put "
        "np.array(...) around a list"
    )


def signed(code: Emitter, symbol: str, value: Value) -> Value:
    """Apply -, + or ~."""
    value = code.present(value)
    if _has_an_array(value):
        return code.call(arrays.elementwise, _UNARY[symbol], value)
    return arithmetic.signed(code, symbol, value)


@stands_for(abs)
@Primitive
def _absolute(code: Emitter, value: Value) -> Value:
    return code.call(np.abs if _has_an_array(value) else absolute, value)


def item(code: Emitter, items: Value, index: Value) -> Value:
    items = code.present(items)
    kind = items.type
    if result := _special(code, "getitem", items, code.usable(index)):
        return result
    if isinstance(kind, Memory):
        return code.call(at, items, index)
    if not has_places(kind):
        raise RefusalError(f"it takes an item of {kind}, which does not compile")
    index = code.present(index)
    if index.type.python is slice:
        ends = [one.held for one in items_of(index)]
        if isinstance(kind, Tuple) and kind.python is tuple and ... not in ends:
            return tuple_of(items_of(items)[slice(*ends)])
        return code.call(list_methods.sliced, items, index)
    place, count = index.held, len(kind.items) if isinstance(kind, Tuple) else 0
    if isinstance(place, int) and -count <= place < count:
        return items_of(items)[place]
    return code.call(at, items, code.call(place_in, items, index))


def set_item(code: Emitter, value: Value, items: Value, index: Value) -> None:
    items = code.present(items)
    kind = items.type
    if _special(code, "setitem", items, code.usable(index), code.usable(value)):
        return
    index = code.present(index)
    if index.type.python is slice:
        code.call(list_methods.set_slice, items, index, value)
    elif isinstance(kind, Memory):
        word = sequences.stored_as(code, value, kind.stored)
        store = code.builder.store(word, sequences.address_in(code, items, index))
        code.within_space(store, kind.name)
    elif isinstance(kind, View) and kind.name in code.rule.arguments.vectors:
        attributes.set_in_vector(code, items, code.call(place_in, items, index), value)
    else:
        lists.changeable(code, items)
        code.call(lists.put, items, code.call(place_in, items, index), value)


def delete_item(code: Emitter, items: Value, index: Value) -> Value:
    items = code.present(items)
    if index.type.python is slice and items.type.python is list:
        return code.call(list_methods.delete_slice, items, index)
    return _special(code, "delitem", items, index) or code.call(list_methods.pop, items, index)


def for_the_chosen(
    code: Emitter, choice: Value, use: Callable[..., Value], /, *values: object, **named: object
) -> Value:
    """Emit `use(code, option, ...)` for each option, on the path where it is the chosen one."""
    assert isinstance(choice.type, Choice)

    def emit(code: Emitter, option: Value, given: Value, keywords: Value) -> Value:
        by_name = dict(zip(named, items_of(keywords), strict=True))
        return use(code, option, *items_of(given), **by_name)

    options = sorted((code.facts.number_of(one), one.held) for one in choice.type.options)
    arguments = values, tuple(named.values())
    return code.call(_branches, choice.parts[0], tuple(options), Primitive(emit), arguments)


def _branches(chosen: int, options: Item, use: Item, arguments: Item) -> Item:
    number, option = options[0]
    if len(options) == 1 or chosen == number:
        return use(option, *arguments)
    return _branches(chosen, options[1:], use, arguments)


def attribute(code: Emitter, name: str, owner: Value) -> Value:
    if isinstance(owner.type, Choice):
        return for_the_chosen(code, owner, lambda code, option: attribute(code, name, option))
    owner = code.present(owner)
    kind, held = owner.type, owner.held
    if kind in (AGENT, MODEL.type):
        return attributes.read(code, owner, name)
    if held is memory.run:
        return attributes.of_the_run(code, name)
    stand_in = getattr(kind, "stand_in", None)
    if name in (names := getattr(stand_in or kind.python, "_fields", ())):
        return items_of(owner)[names.index(name)]
    if stand_in and hasattr(stand_in, name):
        return attributes.member_of(code, owner, name)
    if kind.python in (list, tuple) and hasattr(kind.python, name) and name in list_methods.METHODS:
        return value_of(Method(list_methods.METHODS[name], owner))
    is_field = is_settings(held) and name in [one.name for one in fields(held)]
    if is_field or (isinstance(held, ModuleType | SimpleNamespace | type) and hasattr(held, name)):
        return constant(code, getattr(held, name))
    if is_number(owner) and READS_AN_ENUM in code.facts.flags:
        raise RefusalError(f"it uses `{name}` of a number or an enum. For .value, write int(...)")
    if is_number(owner) and not any(hasattr(one, name) for one in (np.float64, int)):
        raise MistakeError(f"a number has no attribute {name!r}")
    raise RefusalError(f"it uses `{name}` of {kind}, which does not compile")


@stands_for(getattr)
@Primitive
def _named_attribute(code: Emitter, owner: Value, name: Value) -> Value:
    # A snapshot copies only the attributes of a global that the rule spells out.
    is_whole = owner.type in (AGENT, MODEL.type) or isinstance(owner.type, Tuple)
    if not (is_whole and isinstance(name.held, str) and name.held.isidentifier()):
        raise RefusalError(why_not_called(getattr))
    return attribute(code, name.held, owner)


def set_attribute(code: Emitter, name: str, value: Value, owner: Value) -> None:
    owner = code.present(owner)
    if owner.type in (AGENT, MODEL.type):
        attributes.assign(code, owner, name, value)
    elif owner.held is memory.run:
        attributes.set_of_the_run(code, name, value)
    else:
        raise RefusalError(f"it sets {name} on {owner.type}. Keep it in `state` or `model_state`")


def iterator(code: Emitter, value: Value) -> Value:
    value = code.present(value)
    if isinstance(value.held, Generator):
        return value
    if result := _special(code, "iter", value):
        return result
    if not has_places(value.type):
        raise RefusalError(f"it loops over {value.type}, which does not compile")
    return code.call(builtin.numbers_in if value.type.python is range else builtin.items_in, value)


def unpacked(code: Emitter, value: Value, before: int, after: int | None) -> Value:
    """Give a tuple of so many items. With `after`, a list of the rest stands between the two."""
    value = code.present(value)
    if after is None and isinstance(value.type, Tuple) and len(value.type.items) == before:
        return value
    items = code.call(builtin.unpacked, value, before + (after or 0), after is None)
    found = [code.call(at, items, place) for place in range(before)]
    if after is not None:
        between = tuple_of([before, -after or None, None], slice)
        found.append(code.call(list, item(code, items, between)))
        found += [item(code, items, value_of(place)) for place in range(-after, 0)]
    return tuple_of(found)


def _by_symbol(apply: Callable[..., Value], symbol: str) -> Primitive:
    return Primitive(lambda code, *operands: apply(code, symbol, *operands))


# These serve the module `operator`, and our arrays, which apply one to each item.
FUNCTIONS.update({one: _by_symbol(combined, by) for by, (one, *_) in arithmetic.OPERATORS.items()})
FUNCTIONS.update({one: _by_symbol(compared, by) for by, one in arithmetic.COMPARISONS.items()})
FUNCTIONS.update({one: _by_symbol(signed, by) for by, one in _UNARY.items()})
