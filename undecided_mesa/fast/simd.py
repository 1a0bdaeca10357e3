"""Eight floats as one value in Numba, and a way to apply a scalar function to all eight at once.

Left to itself, LLVM vectorises a loop of eight behind overlap checks that cost more than the rule.
Here the operands are private copies and the width is stated, so the loop becomes straight vector
code, which LLVM lowers to whatever the processor has (AVX-512, AVX2, NEON).
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from itertools import product
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, register_model

from undecided_mesa.core.jit import Emitter
from undecided_mesa.core.memory import first_of
from undecided_mesa.core.numba_internals import processor_features

LANES = 8

Type: TypeAlias = types.Type
Typed = tuple[Signature, Emitter] | None  # None where the types do not fit
Values = list[ir.Value]
Counts = tuple[object, object]  # of positive and of negative agents, in each lane

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_I32, _I64 = ir.IntType(32), ir.IntType(64)
_COUNTS = ir.VectorType(_I32, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, numba_type: Type) -> None:
        super().__init__(manager, numba_type, _VECTOR)


class _CountsType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Counts")


@register_model(_CountsType)
class _CountsModel(models.PrimitiveModel):
    def __init__(self, manager: object, numba_type: Type) -> None:
        super().__init__(manager, numba_type, _COUNTS)


_lanes, _camps = _LanesType(), types.UniTuple(_CountsType(), 2)


def _is_flat(memory: Type, dtype: Type = types.float64) -> bool:
    is_contiguous = isinstance(memory, types.Array) and memory.layout == "C"
    return (is_contiguous or isinstance(memory, types.CPointer)) and memory.dtype == dtype


def _eight_at(builder: ir.IRBuilder, first: ir.Value, group: ir.Value, of: ir.Type) -> ir.Value:
    start = builder.gep(first, [builder.mul(group, _I64(LANES))])
    return builder.bitcast(start, ir.VectorType(of, LANES).as_pointer())


def _load_row(builder: ir.IRBuilder, first: ir.Value, group: ir.Value) -> ir.Value:
    return builder.load(_eight_at(builder, first, group, ir.DoubleType()), align=8)


@intrinsic
def row(typing: Context, memory: Type, index: Type) -> Typed:
    """Read the `index`th group of eight floats."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        return _load_row(builder, first_of(context, builder, memory, given[0]), given[1])

    return (_lanes(memory, types.int64), emit) if _is_flat(memory) else None


@intrinsic
def set_row(typing: Context, memory: Type, index: Type, values: Type) -> Typed:
    """Write the `index`th group of eight floats."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> None:
        first = first_of(context, builder, memory, given[0])
        builder.store(given[2], _eight_at(builder, first, given[1], ir.DoubleType()), align=8)

    return (types.void(memory, types.int64, _lanes), emit) if _is_flat(memory) else None


def _from_each_array(count: Type, kind: Type, read: Emitter, *signature: Type) -> Typed:
    """Type a function of (count, memory, size, ...) that reads `count` consecutive arrays."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    result = types.Tuple([kind] * count.literal_value)

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        starts = (builder.mul(given[2], _I64(array)) for array in range(count.literal_value))
        values = [read(builder, builder.gep(given[1], [start]), *given[3:]) for start in starts]
        return context.make_tuple(builder, result, values)

    return result(count, *signature), emit


@intrinsic(prefer_literal=True)
def items(typing: Context, count: Type, memory: Type, size: Type, index: Type) -> Typed:
    """Read the float at `index` in each of `count` arrays of `size` floats."""

    def read(builder: ir.IRBuilder, first: ir.Value, index: ir.Value) -> ir.Value:
        return builder.load(builder.gep(first, [index]))

    return _from_each_array(count, types.float64, read, memory, types.int64, types.int64)


@intrinsic(prefer_literal=True)
def rows(typing: Context, count: Type, memory: Type, size: Type, index: Type) -> Typed:
    """Read the `index`th group of eight in each array."""
    return _from_each_array(count, _lanes, _load_row, memory, types.int64, types.int64)


@intrinsic(prefer_literal=True)
def gathered(
    typing: Context, count: Type, memory: Type, size: Type, indices: Type, group: Type
) -> Typed:
    """Read each array at the `group`th eight of `indices`."""

    def read(builder: ir.IRBuilder, first: ir.Value, places: ir.Value, group: ir.Value) -> ir.Value:
        vector, start = _VECTOR(None), builder.mul(group, _I64(LANES))
        for position in range(LANES):
            index = builder.load(builder.gep(places, [builder.add(start, _I64(position))]))
            value = builder.load(builder.gep(first, [builder.zext(index, _I64)]))
            vector = builder.insert_element(vector, value, _I32(position))
        return vector

    return _from_each_array(count, _lanes, read, memory, types.int64, indices, types.int64)


@intrinsic
def all_differ(typing: Context, some: Type, others: Type, group: Type) -> Typed:
    """Tell whether the `group`th eight of two lists of indices surely are all different.

    Only their low sixteen bits are compared, which fit one register.
    """

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        def reordered(first: ir.Value, second: ir.Value, order: Iterable[int]) -> ir.Value:
            mask = ir.VectorType(_I32, 2 * LANES)(list(order))
            return builder.shuffle_vector(first, second, mask)

        def rotated(rings: ir.Value, by: int) -> ir.Value:
            places = (place // LANES * LANES + (place + by) % LANES for place in range(2 * LANES))
            return reordered(rings, rings, places)

        low, high = (
            builder.load(_eight_at(builder, at, given[2], _I32), align=4) for at in given[:2]
        )
        low = builder.and_(low, low.type([0xFFFF] * LANES))
        high = builder.shl(high, high.type([16] * LANES))
        both = builder.bitcast(builder.or_(low, high), ir.VectorType(ir.IntType(16), 2 * LANES))
        swapped = reordered(both, both, [*range(LANES, 2 * LANES), *range(LANES)])
        # Rotating each eight by up to half its length brings every two places together.
        rotations = [rotated(both, by) for by in range(1, LANES // 2 + 1)]
        pairs = [(both, swapped), *product((both, swapped), rotations)]
        matches = (builder.icmp_unsigned("==", *pair) for pair in pairs)
        bits = builder.bitcast(reduce(builder.or_, matches), ir.IntType(2 * LANES))
        return builder.icmp_unsigned("==", bits, bits.type(0))

    fits = some == others == types.CPointer(types.uint32)
    return (types.boolean(some, others, types.int64), emit) if fits else None


@intrinsic
def lane(typing: Context, values: Type, position: Type) -> Typed:
    """Read one of the eight."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        return builder.extract_element(*given)

    return types.float64(_lanes, types.int64), emit


@intrinsic
def align_stack(typing: Context) -> Typed:
    """Align the calling function's stack, where LLVM keeps the vectors that lack a register.

    Otherwise they may straddle two cache lines or pages, which makes storing them slow.
    """

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> None:
        builder.function.attributes.alignstack = 8 * LANES
        builder.function.attributes.add("noinline")  # or the alignment would be lost

    return types.void(), emit


@intrinsic
def zeros(typing: Context) -> Typed:
    return _lanes(), lambda *_: _VECTOR([0.0] * LANES)


@intrinsic
def multiply_add(typing: Context, a: Type, b: Type, c: Type) -> Typed:
    """Give a * b + c by whichever way is fastest, which may round otherwise."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        result = builder.fmul(given[0], given[1], flags=["contract"])
        return builder.fadd(result, given[2], flags=["contract"])

    return _lanes(_lanes, _lanes, _lanes), emit


@intrinsic
def nan_lanes(typing: Context, values: Type) -> Typed:
    """Give a bit for each lane that holds NaN."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        is_nan = builder.fcmp_unordered("uno", given[0], given[0])
        return builder.zext(builder.bitcast(is_nan, ir.IntType(LANES)), _I64)

    return types.int64(_lanes), emit


def _native_width(context: BaseContext) -> int:
    """Wider than the processor's registers, LLVM would pack and unpack each comparison's result."""
    features = processor_features(context)
    return min(LANES, 8 if "+avx512f" in features else 4 if "+avx" in features else 2)


@contextmanager
def _vector_loop(builder: ir.IRBuilder, first: int, width: int) -> Iterator[ir.Value]:
    """Yield the position in a loop that is to become one pass of vector instructions."""
    before, module = builder.block, builder.module
    body, after = builder.append_basic_block("lane"), builder.append_basic_block("lanes.done")
    builder.branch(body)
    builder.position_at_end(body)
    position = builder.phi(_I64)
    position.add_incoming(_I64(first), before)
    yield position
    following = builder.add(position, _I64(1))
    position.add_incoming(following, builder.block)
    goes_on = builder.icmp_unsigned("<", following, _I64(first + width))
    hint = module.add_metadata([f"loop {len(module.metadata)}"])
    hint.operands = (
        hint,  # LLVM knows a loop's metadata by its pointing to itself.
        module.add_metadata(["llvm.loop.vectorize.width", _I32(width)]),
        module.add_metadata(["llvm.loop.interleave.count", _I32(1)]),
        module.add_metadata(["llvm.loop.unroll.disable"]),
    )
    builder.cbranch(goes_on, body, after).set_metadata("llvm.loop", hint)
    builder.position_at_end(after)


@intrinsic
def lanewise(typing: Context, function: Type, operands: Type) -> Typed:
    """Apply a function from a tuple of floats to a pair. A plain float stands for all eight."""
    scalars_type = types.UniTuple(types.float64, len(operands))
    scalar_signature = function.get_call_type(typing, (scalars_type,), {})
    pair = types.UniTuple(_lanes, 2)

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        def at(slot: ir.Value, position: ir.Value) -> ir.Value:
            return builder.gep(builder.bitcast(slot, ir.DoubleType().as_pointer()), [position])

        inputs = [
            cgutils.alloca_once_value(builder, value) if kind == _lanes else value
            for kind, value in zip(operands, cgutils.unpack_tuple(builder, given[1]), strict=True)
        ]
        outputs = [cgutils.alloca_once(builder, _VECTOR) for _ in range(2)]
        width = _native_width(context)
        for first in range(0, LANES, width):
            with _vector_loop(builder, first, width) as position:
                scalars = [
                    builder.load(at(value, position)) if kind == _lanes else value
                    for kind, value in zip(operands, inputs, strict=True)
                ]
                packed = context.make_tuple(builder, scalars_type, scalars)
                results = context.get_function(function, scalar_signature)(builder, [packed])
                for place, output in enumerate(outputs):
                    builder.store(builder.extract_value(results, place), at(output, position))
        return context.make_tuple(builder, pair, [builder.load(output) for output in outputs])

    fits = all(kind in (_lanes, types.float64) for kind in operands)
    return (pair(function, operands), emit) if fits else None


@intrinsic
def nobody(typing: Context) -> Typed:
    """Give each lane's counts of positive and negative agents, before any is counted."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        return context.make_tuple(builder, _camps, [_COUNTS([0] * LANES)] * 2)

    return _camps(), emit


def _order_of_counts(context: BaseContext) -> list[int]:
    """This is the order in which one instruction of AVX packs two registers. It undoes itself."""
    return [0, 1, 4, 5, 2, 3, 6, 7] if _native_width(context) == 4 else [*range(LANES)]


def _high_halves(
    builder: ir.IRBuilder, values: ir.Value, limits: ir.Value, order: list[int]
) -> list[ir.Value]:
    """Give 32-bit floats that compare as the values do with the limits and their negatives.

    A float's bits grow with its size. Adding what the limit's low half lacks to be full carries
    into the high half just if a value's low half is the greater.
    """
    words, halves = ir.VectorType(_I64, LANES), ir.VectorType(ir.FloatType(), 2 * LANES)
    lack = builder.and_(builder.not_(builder.bitcast(limits, words)), words([2**32 - 1] * LANES))
    raised = builder.add(builder.bitcast(values, words), lack)
    high = _COUNTS([2 * position + 1 for position in order])
    both = (builder.bitcast(one, halves) for one in (raised, limits))
    return [builder.shuffle_vector(one, one, high) for one in both]


@intrinsic
def counted(typing: Context, counts: Type, convictions: Type, threshold: Type) -> Typed:
    """Add one agent in each lane to the counts, by `opinion_of`. A plain float stands for eight."""

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        so_far, values, limits = given
        if threshold != _lanes:
            first = builder.insert_element(_VECTOR(None), limits, _I32(0))
            limits = builder.shuffle_vector(first, first, _COUNTS([0] * LANES))
        if _native_width(context) < LANES:  # where halves take half as many comparisons
            values, limits = _high_halves(builder, values, limits, _order_of_counts(context))
        camps = (
            builder.fcmp_ordered(">", values, limits),
            builder.fcmp_ordered("<", values, builder.fneg(limits)),
        )
        sums = [
            builder.add(count, builder.zext(is_in, _COUNTS))
            for count, is_in in zip(cgutils.unpack_tuple(builder, so_far), camps, strict=True)
        ]
        return context.make_tuple(builder, _camps, sums)

    fits = threshold in (_lanes, types.float64)
    return (_camps(_camps, _lanes, threshold), emit) if fits else None


@intrinsic
def counts_in(typing: Context, counts: Type, position: Type) -> Typed:
    """Read one lane's counts."""
    pair = types.UniTuple(types.int64, 2)

    def emit(context: BaseContext, builder: ir.IRBuilder, _: Signature, given: Values) -> ir.Value:
        order = _COUNTS(_order_of_counts(context))
        camps = cgutils.unpack_tuple(builder, given[0])
        in_order = (builder.shuffle_vector(camp, camp, order) for camp in camps)
        found = [builder.zext(builder.extract_element(camp, given[1]), _I64) for camp in in_order]
        return context.make_tuple(builder, pair, found)

    return pair(_camps, types.int64), emit
