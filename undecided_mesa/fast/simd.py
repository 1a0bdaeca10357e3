"""Eight floats as one value in Numba, and a way to apply a scalar function to all eight at once.

Left to itself, LLVM vectorises a loop of eight behind overlap checks that cost more than the rule.
Here the operands are private copies and the width is stated, so the loop becomes straight vector
code, which LLVM lowers to whatever the processor has (AVX-512, AVX2, NEON).
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_I32, _I64 = ir.IntType(32), ir.IntType(64)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = _LanesType()


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [offset])


def _is_flat(array: Any, dtype: Any = types.float64) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == dtype


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    offset = builder.mul(arguments[1], _I64(LANES))
    first = _address(context, builder, signature.args[0], arguments[0], offset)
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def row(typing: Any, array: Any, index: Any) -> Any:
    """Read the `index`th group of eight floats of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=8)

    return (_lanes(array, types.int64), emit) if _is_flat(array) else None


@intrinsic
def set_row(typing: Any, array: Any, index: Any, values: Any) -> Any:
    """Write the `index`th group of eight floats of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=8)

    return (types.void(array, types.int64, _lanes), emit) if _is_flat(array) else None


@intrinsic
def gather(typing: Any, array: Any, indices: Any, group: Any) -> Any:
    """Read `array` at the `group`th eight of `indices`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR(None)
        first = builder.mul(arguments[2], _I64(LANES))
        for position in range(LANES):
            offset = builder.add(first, _I64(position))
            index = builder.load(_address(context, builder, indices, arguments[1], offset))
            address = _address(context, builder, array, arguments[0], builder.zext(index, _I64))
            vector = builder.insert_element(vector, builder.load(address), _I32(position))
        return vector

    fits = _is_flat(array) and _is_flat(indices, types.uint32)
    return (_lanes(array, indices, types.int64), emit) if fits else None


@intrinsic
def all_differ(typing: Any, some: Any, others: Any, group: Any) -> Any:
    """Tell whether the `group`th eight of two index arrays are sixteen different numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def picked(first: Any, second: Any, start: int) -> Any:
            order = [(start + place) % (2 * LANES) for place in range(2 * LANES)]
            return builder.shuffle_vector(first, second, ir.VectorType(_I32, 2 * LANES)(order))

        offset, eight = builder.mul(arguments[2], _I64(LANES)), ir.VectorType(_I32, LANES)
        addresses = (_address(context, builder, some, array, offset) for array in arguments[:2])
        halves = [
            builder.load(builder.bitcast(at, eight.as_pointer()), align=4) for at in addresses
        ]
        ring = picked(halves[0], halves[1], 0)
        # Turning the ring by up to half its length brings every two places together.
        matches = (
            builder.icmp_unsigned("==", ring, picked(ring, ring, 1 + turn)) for turn in range(LANES)
        )
        bits = builder.bitcast(reduce(builder.or_, matches), ir.IntType(2 * LANES))
        return builder.icmp_unsigned("==", bits, bits.type(0))

    fits = _is_flat(some, types.uint32) and others == some
    return (types.boolean(some, others, types.int64), emit) if fits else None


@intrinsic
def lane(typing: Any, values: Any, position: Any) -> Any:
    """Read one of the eight."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(_lanes, types.int64), emit


def _vectorise_hint(module: Any) -> Any:
    hint = module.add_metadata([f"loop {len(module.metadata)}"])
    hint.operands = (
        hint,  # LLVM knows a loop's metadata by its pointing to itself.
        module.add_metadata(["llvm.loop.vectorize.width", _I32(LANES)]),
        module.add_metadata(["llvm.loop.interleave.count", _I32(1)]),
        module.add_metadata(["llvm.loop.unroll.disable"]),
    )
    return hint


@intrinsic
def lanewise(typing: Any, function: Any, operands: Any) -> Any:
    """Apply a function of floats that returns a pair. A plain float stands for all eight lanes."""
    scalar_signature = function.get_call_type(typing, (types.float64,) * len(operands), {})
    pair = types.UniTuple(_lanes, 2)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def at(slot: Any, position: Any) -> Any:
            return builder.gep(builder.bitcast(slot, ir.DoubleType().as_pointer()), [position])

        inputs = [
            cgutils.alloca_once_value(builder, value) if kind == _lanes else value
            for kind, value in zip(
                operands, cgutils.unpack_tuple(builder, arguments[1]), strict=True
            )
        ]
        outputs = [cgutils.alloca_once(builder, _VECTOR) for _ in range(2)]
        before = builder.block
        body, after = builder.append_basic_block("lane"), builder.append_basic_block("lanes.done")
        builder.branch(body)
        builder.position_at_end(body)
        position = builder.phi(_I64)
        position.add_incoming(_I64(0), before)
        scalars = [
            builder.load(at(value, position)) if kind == _lanes else value
            for kind, value in zip(operands, inputs, strict=True)
        ]
        results = context.get_function(function, scalar_signature)(builder, scalars)
        for output, result in zip(outputs, cgutils.unpack_tuple(builder, results), strict=True):
            builder.store(result, at(output, position))
        following = builder.add(position, _I64(1))
        position.add_incoming(following, builder.block)
        repeat = builder.cbranch(builder.icmp_unsigned("<", following, _I64(LANES)), body, after)
        repeat.set_metadata("llvm.loop", _vectorise_hint(builder.module))
        builder.position_at_end(after)
        return context.make_tuple(builder, pair, [builder.load(output) for output in outputs])

    fits = all(kind in (_lanes, types.float64) for kind in operands)
    return (pair(function, operands), emit) if fits else None
