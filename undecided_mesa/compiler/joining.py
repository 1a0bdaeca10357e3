"""What a variable holds where two paths meet."""

from dataclasses import replace
from types import SimpleNamespace

from undecided_mesa.compiler.values import (
    NONE,
    UNBOUND,
    Choice,
    Kind,
    Known,
    List,
    Maybe,
    Number,
    Origin,
    Record,
    Site,
    Tuple,
    Type,
    Unusable,
    View,
    general,
)
from undecided_mesa.definition.snapshot import is_settings

_ONLY_CALLED = "it chooses among functions or settings, and does more than call or read the one"


def joined(one: Type, other: Type, to_copy: set[Site]) -> Type:
    """Give the type that can hold both. Views that must become lists are added to `to_copy`."""
    if one == other:
        return one
    if (ones := _options_in(one)) and (others := _options_in(other)):
        return Choice(_ONLY_CALLED, ones | others)
    for either in (one, other):
        if isinstance(either, Unusable):
            return Unusable(either.reason)
    for absent in (UNBOUND.type, NONE.type):
        present = [_without(kind, absent) for kind in (one, other) if kind != absent]
        if present != [one, other]:
            inner = joined(present[0], present[-1], to_copy)
            return Unusable(inner.reason) if isinstance(inner, Unusable) else Maybe(inner, absent)
    if isinstance(one, Tuple | Record) and isinstance(other, Tuple | Record):
        if replace(one, items=other.items) == other:
            return _joined_by_item(one, other, to_copy)
    elif isinstance(one, List | View) and isinstance(other, List | View):
        return _joined_sequences(one, other, to_copy)
    one, other = general(one), general(other)
    if one == other:
        return one
    if isinstance(one, Number) and isinstance(other, Number):
        kind = one.kind if one.kind == other.kind else min(max(one.kind, other.kind), Kind.REAL)
        origin = one.origin if one.origin == other.origin else Origin.EITHER
        return Number(kind, origin, kind != Kind.BOOL and (one.is_like_bool or other.is_like_bool))
    if {str(one), str(other)} in ({"a number", "an array"}, {"a float", "an array"}):
        return Unusable("it is a number on one path and an array on another. Start from np.zeros")
    return Unusable(
        f"it is {one} on one path and {other} on another. Give each a variable of its own"
    )


def _options_in(kind: Type) -> frozenset[Known]:
    if isinstance(kind, Choice):
        return kind.options
    held = kind.held
    is_function = callable(held) and not isinstance(getattr(held, "__self__", None), type)
    is_option = is_function or isinstance(held, SimpleNamespace) or is_settings(held)
    return frozenset([Known(held)] if is_option else [])


def _joined_by_item(one: Tuple | Record, other: Type, to_copy: set[Site]) -> Type:
    if len(one.items) != len(other.items):
        return Unusable("it holds tuples of several lengths. Use a list")
    items = tuple(joined(*pair, to_copy) for pair in zip(one.items, other.items, strict=True))
    if isinstance(one, Record) and any(isinstance(item, Unusable) for item in items):
        return Unusable(f"it is {one} of one sort or another. Put a copy in each path")
    return replace(one, items=items)


def _without(kind: Type, absent: Type) -> Type:
    return kind.inner if isinstance(kind, Maybe) and kind.otherwise == absent else kind


def _joined_sequences(one: List | View, other: List | View, to_copy: set[Site]) -> Type:
    python, sites = one.python if one.python == other.python else object, one.sites | other.sites
    if isinstance(one, List) and isinstance(other, List):
        return List(python, sites, one.is_fixed or other.is_fixed)
    if one.items == other.items:
        return View(python, one.items, sites)
    views = [kind for kind in (one, other) if isinstance(kind, View)]
    if not all(view.sites for view in views):
        return Unusable("it is one sort of sequence or another. Put list(...) around each")
    to_copy.update(site for view in views for site in view.sites)
    return other if isinstance(other, List) else one  # until the next pass has made the copies
