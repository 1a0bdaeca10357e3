"""The memory of a run as compiled code sees it: a header of numbers and addresses."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.errors import InputError
from undecided_mesa.core.population import Floats, Integers
from undecided_mesa.core.scales import CLIPPED
from undecided_mesa.definition.rule import RuleSnapshot

Bytes = NDArray[np.int8]
Indices = NDArray[np.uint32]

# What a call is to do. They add up, and are done in this order.
LOAD_TIES, SETUP, NEXT_WINDOW, BEFORE_STEP, TURNS, EACH_STEP, PACK_TIES = (1 << n for n in range(7))
ENCOUNTER = 1 << 7  # A pair rule is a function of its own, with no other task.
HOOK_OF = {SETUP: "setup", BEFORE_STEP: "before_step", EACH_STEP: "each_step"}
CANCELLED = -1  # A call gives 0, this, or the number of a failure.
AN_EDIT = 1 << 16  # of ties is movement too. The stopping test sees only `rewired`'s higher bits.
LARGEST_FLOAT = sys.float_info.max  # LLVM compares with this faster than with infinity.
LARGEST_WHOLE = 10**15  # State is held in floats, which are exact for whole numbers up to this.
MAX_STATE = 250_000_000  # numbers, over all of a run's agents
MAX_LISTED = 50_000_000  # numbers, in all the lists that a turn or a hook holds


class Header:
    """Each of these is one word. Python fills them in, and compiled code reads them from `run`."""

    n_agents: int
    values: Floats  # a row for each scalar variable, and then the vectors, agent by agent
    buffer: Floats  # as large, under the synchronous scheduler
    model_state: Floats  # its numbers, and then its vectors
    opinions: Bytes  # kept beside the convictions, if the rule reads them
    opinions_are_kept: int  # 0 after anything but compiled code may have moved an agent
    zealots: Bytes
    cancelled: int  # the address of the flag that abandons the work
    holds_the_gil: int
    running: int
    first_turn: int  # A call takes this many of the step's turns, from this one on.
    n_turns: int
    # The network that the run starts from, as `networks/rows.py` lays it out.
    offsets: Integers
    neighbours: Indices
    weights: Floats
    group_offsets: Integers
    group_items: Indices
    timelines: Integers
    window_starts: Integers
    contact_sources: Indices
    contact_targets: Indices
    contact_weights: Floats
    # A run whose ties change has its own copy, with room after each row's neighbours.
    spans: Integers  # by row, four words: where they begin and end, and where the room ends
    pool: Indices
    pool_weights: Floats
    pool_used: int
    pool_size: int
    n_arcs: int
    max_arcs: int
    rewired: int  # a digest of the ties that have been made and cut
    tie_digest: Floats  # where it is left as a float, for the stopping test to watch
    # That copy without the gaps, for measures and for Python.
    packed_offsets: Integers
    packed_neighbours: Indices
    packed_weights: Floats
    # Working values, which are in the header so that a failure can be described.
    me: int
    stream: int
    positive: int
    negative: int


# What the Python that is compiled with a rule reads: the header, the `Layout`, and the rest of
# `attributes.of_the_run`. It has those attributes only in compiled code.
run: Any = Header()
HEADER = {name: place for place, name in enumerate([*Header.__annotations__, "failed_value"])}


class Layout(NamedTuple):
    """What a rule's machine code depends on, beside the rule."""

    scalars: tuple[str, ...]  # the rows of `values`
    numbers: tuple[str, ...]  # the parameters, in the order in which each call brings them
    synchronous: bool = False
    has_network: bool = False
    directed: bool = False
    signed: bool = False
    given_weights: bool = False
    weighted: bool = False
    with_sensitivity: bool = True  # If not, everybody starts with a sensitivity of 1.
    is_large: bool = False  # for the processor's caches
    layers: tuple[str, ...] = ()  # These five are the `Adjacency`'s.
    adds_weights: bool = True
    n_timelines: int = 0
    grouped_blocks: int = 0
    fixed_blocks: int = 0
    scale: int = CLIPPED  # With the next two, a `Shape`.
    middle: float = 0.0
    low: float = 0.0


def scalars_of(rule: RuleSnapshot) -> tuple[str, ...]:
    """Name the variables that are one number for each agent, in a pair rule's order of operands."""
    traits, state = rule.arguments.traits, rule.arguments.state
    own = (name for name in traits if name not in state or state[name].length is None)
    first = ["conviction", "sensitivity", *(["start"] if "start" in traits else [])]
    return tuple(dict.fromkeys([*first, *own, "threshold"]))


def variables_of(rule: RuleSnapshot, of_model: bool = False) -> dict[str, int | str | None]:
    """Name the variables in the order of memory. A vector has its length, or a parameter's name."""
    scalars = rule.arguments.model_state if of_model else scalars_of(rule)
    declared = rule.arguments.model_objects if of_model else rule.arguments.state
    return dict.fromkeys(scalars) | {
        name: one.length for name, one in declared.items() if one.length
    }


def vector_lengths(
    rule: RuleSnapshot, values: Mapping[str, float], of_model: bool = False
) -> dict[str, int]:
    lengths = variables_of(rule, of_model).items()
    return {name: int(values[one] if isinstance(one, str) else one) for name, one in lengths if one}


def check_size(rule: RuleSnapshot, n_agents: int, values: Mapping[str, float]) -> None:
    lengths = vector_lengths(rule, {**values, "n_agents": n_agents})
    each = len(scalars_of(rule)) + sum(lengths.values())
    if rule.arguments.state and each * n_agents > MAX_STATE:
        raise InputError(
            f"Under the rule {rule.name}, {n_agents:,} agents would hold {each:,} numbers each. "
            f"The limit is {MAX_STATE:,} in all. Lower `n_agents`, or shorten a vector."
        )
