"""The two loops over a step's encounters. They are all that is compiled anew for a rule.

The kernels call them by address, so that one compilation of the kernels serves every rule.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.core.typing import Context, Signature
from numba.extending import intrinsic
from numpy.typing import NDArray

from undecided_mesa.compiler.encounter import Variant, inlined_encounter, quietly
from undecided_mesa.core.jit import c_function, shared
from undecided_mesa.core.memory import IN_CACHE, eight, first_of, prefetch
from undecided_mesa.core.population import Floats, Integers
from undecided_mesa.core.scales import SPINS, SURE_SPINS, Shape
from undecided_mesa.core.schedule import Schedule
from undecided_mesa.fast import simd
from undecided_mesa.fast.simd import LANES, gathered, items, lane, lanewise, rows
from undecided_mesa.runtime.encounter import placeholder

Indices = NDArray[np.uint32]

_FLOATS, _INDICES = types.CPointer(types.float64), types.CPointer(types.uint32)
_LOOP = types.int64(
    _FLOATS, _FLOATS, _FLOATS, _INDICES, _INDICES, _FLOATS, types.int64, types.int64
)

_AHEAD, _FAR_AHEAD = 12, 32  # encounters

ENCOUNTER = placeholder
N_VARIABLES = N_TRAITS = N_COINS = N_PARAMETERS = 0


class Loops(NamedTuple):
    """A rule as the kernels get it."""

    single_run: int  # the loops' addresses
    in_lanes: int
    traits: Floats  # [trait, agent]
    coin_purposes: Integers


def _step_in_lanes(
    block: Floats,
    traits: Floats,
    parameters: Floats,
    actors: Indices,
    partners: Indices,
    coins: Floats,
    count: int,
    step: int,
) -> int:
    """Take a step in eight runs. Return a bit for each lane in which the rule gave NaN."""
    common = rows(N_PARAMETERS, parameters, LANES, 0) + (float(step),)  # noqa: RUF005
    simd.align_stack()
    taint = simd.zeros()
    for turn in range(count):
        me, them, soon = actors[turn], partners[turn], min(turn + _AHEAD, count - 1)
        prefetch(block, actors[soon] * LANES)
        prefetch(block, partners[soon] * LANES)
        if me != them:
            mine, theirs = lanewise(
                ENCOUNTER,
                rows(N_VARIABLES, block, count * LANES, me)
                + items(N_TRAITS, traits, count, me)
                + rows(N_VARIABLES, block, count * LANES, them)
                + items(N_TRAITS, traits, count, them)
                + items(N_COINS, coins, count, turn)
                + common,
            )
            simd.set_row(block, me, mine)
            simd.set_row(block, them, theirs)
            taint = simd.multiply_add(mine, theirs, taint)
    return simd.nan_lanes(taint)


def _step_single_run(
    agents: Floats,
    traits: Floats,
    parameters: Floats,
    actors: Indices,
    partners: Indices,
    coins: Floats,
    count: int,
    step: int,
) -> int:
    """Work out eight consecutive encounters at once, as if none affected another.

    Now and then an agent is in two of the eight. Each is then checked, and one whose agents have
    just moved is done again by itself, so the result is that of one after another.
    """
    common = items(N_PARAMETERS, parameters, 1, 0) + (float(step),)  # noqa: RUF005
    simd.align_stack()
    taint, failed = simd.zeros(), False
    whole_groups = count // LANES
    prefetching_groups = whole_groups - _FAR_AHEAD // LANES if count > IN_CACHE else 0
    # Each group is checked during the one before, so that a wrongly predicted branch shows early.
    next_all_differ = whole_groups > 0 and simd.all_differ(actors, partners, 0)
    mine = theirs = my_next = their_next = simd.zeros()
    for group in range((count + LANES - 1) // LANES):
        first = group * LANES
        is_whole = group < whole_groups
        if group < prefetching_groups:
            for soon in range(first + _FAR_AHEAD, first + _FAR_AHEAD + LANES):
                prefetch(agents, actors[soon])
                prefetch(agents, partners[soon])
        if is_whole:
            all_differ = next_all_differ
            next_all_differ = simd.all_differ(actors, partners, min(group + 1, whole_groups - 1))
            my_state = gathered(N_VARIABLES, agents, count, actors, group)
            their_state = gathered(N_VARIABLES, agents, count, partners, group)
            my_next, their_next = lanewise(
                ENCOUNTER,
                my_state
                + gathered(N_TRAITS, traits, count, actors, group)
                + their_state
                + gathered(N_TRAITS, traits, count, partners, group)
                + rows(N_COINS, coins, count, group)
                + common,
            )
            if all_differ:
                my_places, their_places = eight(actors, group), eight(partners, group)
                for position in range(LANES):
                    agents[my_places[position]] = lane(my_next, position)
                    agents[their_places[position]] = lane(their_next, position)
                taint = simd.multiply_add(my_next, their_next, taint)
                continue
            mine, theirs = my_state[0], their_state[0]
        for position in range(LANES):
            turn = first + position
            if turn >= count or actors[turn] == partners[turn]:
                continue
            me, them = actors[turn], partners[turn]
            my_new, their_new = lane(my_next, position), lane(their_next, position)
            if not (
                is_whole
                & _same(agents[me], lane(mine, position))
                & _same(agents[them], lane(theirs, position))
            ):
                my_new, their_new = ENCOUNTER(
                    items(N_VARIABLES, agents, count, me)
                    + items(N_TRAITS, traits, count, me)
                    + items(N_VARIABLES, agents, count, them)
                    + items(N_TRAITS, traits, count, them)
                    + items(N_COINS, coins, count, turn)
                    + common
                )
            agents[me], agents[them] = my_new, their_new
            failed |= (my_new != my_new) | (their_new != their_new)
    return simd.nan_lanes(taint) | failed


@shared
def _same(one: float, other: float) -> bool:
    # By their bits, since a rule can tell -0.0 from 0.0.
    return np.float64(one).view(np.int64) == np.float64(other).view(np.int64)


@cache  # for ever, since a kernel may still hold its address
def compiled_loop(variant: Variant, in_lanes: bool) -> CFunc:
    operands = variant.operands
    template = variant.specialised(
        _step_in_lanes if in_lanes else _step_single_run,
        ENCOUNTER=inlined_encounter(variant),
        N_VARIABLES=len(operands.variables),
        N_TRAITS=len(operands.traits),
        N_COINS=len(operands.coins),
        N_PARAMETERS=len(operands.numbers),
    )
    with quietly():
        return c_function(template, _LOOP)


def address_of_loop(variant: Variant, in_lanes: bool) -> int:
    rule, operands = variant.rule, variant.operands
    if (
        operands.scale.kind == SPINS
        and rule.shipped
        and rule.defaults.get("opinion_scale") == "spins"
    ):
        # The published rules of spins are known to give only spins, so we skip the check, which
        # would add a third to their time.
        variant = Variant(rule, replace(operands, scale=Shape(SURE_SPINS)))
    return compiled_loop(variant, in_lanes).address or 0


@intrinsic
def call_loop(typing: Context, address: types.Type, arguments: types.Type) -> simd.Typed:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, given: simd.Values
    ) -> ir.Value:
        values = [
            first_of(context, builder, kind, value)
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, given[1]), strict=True)
        ]
        loop = ir.FunctionType(ir.IntType(64), [value.type for value in values])
        return builder.call(builder.inttoptr(given[0], loop.as_pointer()), values)

    is_flat = all(getattr(kind, "layout", "C") == "C" for kind in arguments)
    return (types.int64(address, arguments), emit) if is_flat else None


@shared
def apply_rule(
    address: int, agents: Floats, traits: Floats, numbers: Floats, schedule: Schedule, step: int
) -> int:
    """Hold one step's encounters, by either loop. Anything but 0 means that the rule gave NaN."""
    actors, partners, coins = schedule
    return call_loop(address, (agents, traits, numbers, actors, partners, coins, len(actors), step))
