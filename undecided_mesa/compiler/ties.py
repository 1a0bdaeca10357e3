"""A run's own copy of its network, in the Python that we compile.

A rule that rewires and a timeline both edit it. It has the rows of `networks/rows.py`.
Each row's neighbours stay sorted, so a run never depends on the order in which ties were made.
A row that runs out of room moves to the end of the pool, and a full pool is packed anew.
Room comes in blocks that are searched and shifted whole, which leaves no branch to mispredict.
"""

from llvmlite import ir

from undecided_mesa.compiler.emitter import Emitter, Primitive
from undecided_mesa.compiler.registry import Item
from undecided_mesa.compiler.scalars import bits_of
from undecided_mesa.compiler.sequences import address_in, stored_as
from undecided_mesa.compiler.values import INDEX, WHOLE, Value
from undecided_mesa.core.streams import word
from undecided_mesa.runtime.failures import require
from undecided_mesa.runtime.memory import run
from undecided_mesa.runtime.writes import block_to_rewire, check_start_is_kept, check_tie

ON_MACHINE_WORDS = True

BLOCK = 16
_FIRST, _STOP, _ROOM, _WORDS = 0, 1, 2, 4
_LAYER, _WINDOW, _ARC, _N_WINDOWS, _TIMELINE_WORDS = range(5)
_TOO_MANY = "it has added more ties than the limit allows. Untie some"
_NOBODY = 2**31 - 1  # fills the room after an agent's neighbours


def _block_at(code: Emitter, pool: Value, place: Value) -> ir.Value:
    first = address_in(code, pool, place)
    return code.builder.bitcast(first, ir.VectorType(first.type.pointee, BLOCK).as_pointer())


def _filled_with(code: Emitter, value: Value, stored: ir.Type) -> ir.Value:
    builder, blank = code.builder, ir.VectorType(stored, BLOCK)(None)
    first = builder.insert_element(blank, stored_as(code, value, stored), INDEX(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(INDEX, BLOCK)(None))


@Primitive
def _count_below(code: Emitter, pool: Value, place: Value, other: Value) -> ir.Value:
    builder, bits = code.builder, ir.IntType(BLOCK)
    block = builder.load(_block_at(code, pool, place), align=4)
    are_below = builder.icmp_signed("<", block, _filled_with(code, other, INDEX))
    return builder.zext(builder.ctpop(builder.bitcast(are_below, bits)), WHOLE)


@Primitive
def _shift(
    code: Emitter, pool: Value, place: Value, gap: Value, beside: Value, new: Value | None = None
) -> None:
    """In one block, close the gap at a position, or open it for something `new`.

    `beside` is the item that may enter from the next block, or from the one before.
    """
    builder, address = code.builder, _block_at(code, pool, place)
    positions = ir.VectorType(INDEX, BLOCK)
    block, at = builder.load(address, align=4), _filled_with(code, gap, INDEX)
    order = [BLOCK, *range(BLOCK - 1)] if new else [*range(1, BLOCK + 1)]
    entering = _filled_with(code, beside, block.type.element)
    shifted = builder.shuffle_vector(block, entering, positions(order))
    if new:
        is_gap = builder.icmp_signed("==", positions([*range(BLOCK)]), at)
        shifted = builder.select(is_gap, _filled_with(code, new, block.type.element), shifted)
    stays = builder.icmp_signed("<", positions([*range(BLOCK)]), at)
    # If LLVM saw that this address was just read, it would use a masked store, which is slow.
    unseen = builder.asm(
        ir.FunctionType(address.type, [address.type]), "", "=r,0", [address], False
    )
    builder.store(builder.select(stays, block, shifted), unseen, align=4)


def _n_rows() -> int:
    return run.n_agents * (1 + len(run.layers))


def span_of(row: int) -> tuple[int, int]:
    if run.rewires:
        return run.spans[_WORDS * row + _FIRST], run.spans[_WORDS * row + _STOP]
    return run.offsets[row], run.offsets[row + 1]


def start_of_span(row: int) -> tuple[Item, int]:
    """Give the array and the place at which `span_of` begins to read."""
    return (run.spans, _WORDS * row) if run.rewires else (run.offsets, row)


def _room_for(count: int) -> int:
    return (3 * count // 2 // BLOCK + 1) * BLOCK


def _place_at_the_end(row: int, ends: Item, weights: Item, first: int, stop: int) -> None:
    start, room, place = run.pool_used, _room_for(stop - first), 0
    while place < room:
        is_tie = place < stop - first
        run.pool[start + place] = ends[first + place] if is_tie else _NOBODY
        if run.has_weights:
            run.pool_weights[start + place] = (
                weights[first + place] if weights is not None and is_tie else 1.0
            )
        place += 1
    run.spans[_WORDS * row + _FIRST] = start
    run.spans[_WORDS * row + _STOP] = start + stop - first
    run.spans[_WORDS * row + _ROOM] = run.pool_used = start + room


def _spread(offsets: Item, ends: Item, weights: Item) -> None:
    run.pool_used = 0
    for row in range(_n_rows()):
        first, stop = offsets[row], offsets[row + 1]
        _place_at_the_end(row, ends, weights, first, stop)
    run.n_arcs = offsets[_n_rows()] - offsets[0]


def load() -> None:
    if run.rewires:
        _spread(run.offsets, run.neighbours, run.weights if run.given_weights else None)


def pack() -> None:
    if run.rewires:
        count = run.packed_offsets[0] = 0
        for row in range(_n_rows()):
            place, stop = span_of(row)
            while place < stop:
                run.packed_neighbours[count] = run.pool[place]
                if run.has_weights:
                    run.packed_weights[count] = run.pool_weights[place]
                place, count = place + 1, count + 1
            run.packed_offsets[row + 1] = count


def _is_full(row: int) -> bool:
    return run.spans[_WORDS * row + _STOP] == run.spans[_WORDS * row + _ROOM]


def _make_room(row: int) -> None:
    first, stop = span_of(row)
    if run.pool_used + _room_for(stop - first) <= run.pool_size:
        _place_at_the_end(row, run.pool, run.pool_weights, first, stop)
    else:
        pack()
        _spread(run.packed_offsets, run.packed_neighbours, run.packed_weights)


def _place_of(row: int, other: int) -> int:
    """Find where a neighbour is, or would be."""
    first, stop = span_of(row)
    place = first + _count_below(run.pool, first, other)
    while place == first + BLOCK < stop:
        first += BLOCK
        place += _count_below(run.pool, first, other)
    return place


def _is_at(place: int, row: int, other: int) -> bool:
    return place < run.spans[_WORDS * row + _STOP] and run.pool[place] == other


def _note(first_row: int, agent: int, other: int, weight: float) -> None:
    """Noting a tie twice cancels, so a tie that is cut and made again is no change."""
    pair = agent << 32 | other if run.directed or agent < other else other << 32 | agent
    pair += first_row << 32
    run.rewired ^= word(pair * 0x2545F4914F6CDD1D + bits_of(weight), 0)  # type: ignore[arg-type]


def leave_digest() -> None:
    run.tie_digest[0] = run.rewired >> 16


def _weight_at(place: int) -> float:
    return run.pool_weights[place] if run.has_weights else 1.0


def _insert(row: int, other: int, weight: float) -> None:
    (first, stop), gap = span_of(row), _place_of(row, other)
    run.spans[_WORDS * row + _STOP] = stop + 1
    run.n_arcs += 1
    block = first + ((stop - first) & -BLOCK)
    while block + BLOCK > gap:
        before = max(first, block - 1)
        _shift(run.pool, block, gap - block, run.pool[before], other)
        if run.has_weights:
            _shift(run.pool_weights, block, gap - block, run.pool_weights[before], weight)
        block -= BLOCK


def _remove(row: int, gap: int) -> None:
    first, stop = span_of(row)
    run.spans[_WORDS * row + _STOP] = stop - 1
    run.n_arcs -= 1
    block = first + ((gap - first) & -BLOCK)
    while block < stop:
        is_last = block + BLOCK >= stop
        _shift(run.pool, block, gap - block, _NOBODY if is_last else run.pool[block + BLOCK])
        if run.has_weights:
            following = 1.0 if is_last else run.pool_weights[block + BLOCK]
            _shift(run.pool_weights, block, gap - block, following)
        block += BLOCK


def _set_arc(row: int, other: int, weight: float) -> None:
    """A weight of 0 removes it."""
    place = _place_of(row, other)
    if not _is_at(place, row, other):
        if weight != 0:
            while _is_full(row):
                _make_room(row)
            _insert(row, other, weight)
    elif weight == 0:
        _remove(row, place)
    elif run.has_weights:
        run.pool_weights[place] = weight


def _add_up_layers(agent: int, other: int) -> None:
    """Have an arc of the union follow its layers, as `networks.joining.with_layers` would."""
    total = 0.0
    for layer in range(len(run.layers)):
        row = (layer + 1) * run.n_agents + agent
        place = _place_of(row, other)
        if _is_at(place, row, other):
            total += _weight_at(place)
    _set_arc(agent, other, total if run.adds_weights else 1.0 * ((total > 0) - (total < 0)))


def _follow_in_union(agent: int, other: int) -> None:
    if run.layers:
        for way in range(1 if run.directed else 2):
            _add_up_layers(other if way else agent, agent if way else other)


def tie(block: int, agent: int, other: int, weight: float) -> None:
    check_tie(run, agent != other, weight)
    first = block_to_rewire(block, len(run.layers), run.fixed_blocks) * run.n_agents
    mine, theirs = first + agent, first + other
    place = _place_of(mine, other)
    check_start_is_kept(run, not _is_at(place, mine, other) or _weight_at(place) != weight)
    _note(first, agent, other, weight)
    if _is_at(place, mine, other):
        _note(first, agent, other, _weight_at(place))
        if run.has_weights:
            run.pool_weights[place] = weight
            if not run.directed:
                run.pool_weights[_place_of(theirs, agent)] = weight
    else:
        require(run.n_arcs < run.max_arcs, _TOO_MANY)
        while _is_full(mine) or (not run.directed and _is_full(theirs)):
            _make_room(mine if _is_full(mine) else theirs)
        _insert(mine, other, weight)
        if not run.directed:
            _insert(theirs, agent, weight)
    _follow_in_union(agent, other)


def untie(block: int, agent: int, other: int) -> None:
    first = block_to_rewire(block, len(run.layers), run.fixed_blocks) * run.n_agents
    place = _place_of(first + agent, other)
    if _is_at(place, first + agent, other):
        check_start_is_kept(run, True)
        _note(first, agent, other, _weight_at(place))
        _remove(first + agent, place)
        if not run.directed:
            _remove(first + other, _place_of(first + other, agent))
        _follow_in_union(agent, other)


def next_window() -> None:
    """Cut the last window's ties and make this one's, which takes no longer than they are many.

    A timeline's rows hold nothing else, and its arcs are sorted, so none has to be searched for.
    """
    if run.n_timelines:
        for timeline in range(run.n_timelines if run.step > 1 else 0):
            at = _TIMELINE_WORDS * timeline
            first_row = run.timelines[at + _LAYER] * run.n_agents
            for arc in _arcs_at(at, run.step - 1):
                _drop_last(first_row + run.contact_sources[arc])
            for arc in _arcs_at(at, run.step):
                weight = run.contact_weights[arc] if run.given_weights else 1.0
                _append(first_row + run.contact_sources[arc], run.contact_targets[arc], weight)
            if run.layers:
                for step in range(run.step - 1, run.step + 1):
                    for arc in _arcs_at(at, step):
                        _add_up_layers(run.contact_sources[arc], run.contact_targets[arc])


def _arcs_at(at: int, step: int) -> range:
    first = run.timelines[at + _ARC]
    window = run.timelines[at + _WINDOW] + (step - 1) % run.timelines[at + _N_WINDOWS]
    return range(first + run.window_starts[window], first + run.window_starts[window + 1])


def _drop_last(row: int) -> None:
    first, stop = span_of(row)
    if first < stop:
        run.pool[stop - 1] = _NOBODY
        run.spans[_WORDS * row + _STOP] = stop - 1
        run.n_arcs -= 1


def _append(row: int, other: int, weight: float) -> None:
    while _is_full(row):
        _make_room(row)
    _, stop = span_of(row)
    run.pool[stop] = other
    if run.has_weights:
        run.pool_weights[stop] = weight
    run.spans[_WORDS * row + _STOP] = stop + 1
    run.n_arcs += 1
