"""A step's turns, and what a write to an agent does, in the Python that we compile."""

from collections.abc import Callable, Iterator

from undecided_mesa.compiler.emitter import mistake
from undecided_mesa.compiler.library.draws import RunDraws
from undecided_mesa.compiler.lists import free_kept_lists
from undecided_mesa.compiler.registry import Item
from undecided_mesa.compiler.scalars import bits_of, kind_of
from undecided_mesa.compiler.sequences import is_a_view, is_sequence
from undecided_mesa.compiler.views import copy_floats
from undecided_mesa.core import streams
from undecided_mesa.core.opinions import opinion_of
from undecided_mesa.runtime import writes
from undecided_mesa.runtime.draws import TURN_STRIDE
from undecided_mesa.runtime.failures import require
from undecided_mesa.runtime.memory import run

ON_MACHINE_WORDS = True


def _up_to(count: int) -> Iterator[int]:
    """Count as `range` does, but without looking for Ctrl-C, since these loops soon end."""
    place = 0
    while place < count:
        yield place
        place += 1


def _begin(purpose: int) -> None:
    run.stream = streams.stream_of(run.seed, purpose, run.step)  # type: ignore[arg-type, assignment]
    run.me = -1
    if run.keeps_opinions and not run.opinions_are_kept:
        run.opinions_are_kept = 1
        for agent in _up_to(run.n_agents):
            run.opinions[agent] = _opinion_now(agent)
    if run.reads_shares and (run.synchronous or not (run.in_turn and run.first_turn)):
        balance = decided = 0
        for agent in _up_to(run.n_agents):
            opinion = opinion_at(agent)
            balance, decided = balance + opinion, decided + (opinion & 1)
        run.positive, run.negative = (decided + balance) >> 1, (decided - balance) >> 1


def call_hook(hook: Callable[[], None], purpose: int) -> None:
    _begin(purpose)
    hook()
    free_kept_lists()


def begin_encounter(coin: float) -> None:
    """A pair rule that draws for itself has a coin more, which starts its stream."""
    run.stream = streams.word(bits_of(coin), 0)  # type: ignore[assignment]


def take_turns(
    turn: Callable[[], None],
    for_each_written: Callable[[Item], None],
    fetch_ahead: Callable[[int], None],
) -> None:
    """Under `synchronous`, what a turn writes is put aside after it, until the step ends."""
    _begin(streams.TURNS)
    stream = run.stream
    stream += run.first_turn * TURN_STRIDE
    for place in _up_to(run.n_turns):
        if run.is_large:
            fetch_ahead(place)
        run.me = run.first_turn + place if run.synchronous else run.actors[place]
        run.stream, stream = stream, stream + TURN_STRIDE
        if run.synchronous:
            for_each_written(_copy_to_buffer)
        turn()
        free_kept_lists()
        if run.synchronous:
            for_each_written(_put_aside)
    if run.synchronous and run.n_turns == run.n_agents:  # Otherwise other cores have the rest.
        for_each_written(_copy_from_buffer)


def _copy_to_buffer(values: Item, first: int, length: int) -> None:
    for part in _up_to(length):
        place = run.me * length + part
        run.buffer[first + place] = values[place]


def _copy_from_buffer(values: Item, first: int, length: int) -> None:
    copy_floats(values, run.buffer, first, run.n_agents * length)


def _put_aside(values: Item, first: int, length: int) -> None:
    for part in _up_to(length):
        place = run.me * length + part
        values[place], run.buffer[first + place] = run.buffer[first + place], values[place]


def opinion_at(agent: int) -> int:
    return run.opinions[agent] if run.keeps_opinions else _opinion_now(agent)


def _opinion_now(agent: int) -> int:
    return opinion_of(run.conviction[agent] - run.middle, run.threshold[agent])


def _count(agent: int, change: int) -> None:
    opinion = opinion_at(agent)
    run.positive += change * (opinion > 0)
    run.negative += change * (opinion < 0)


def share_of(name: str) -> float:
    undecided = run.n_agents - run.positive - run.negative
    count = (
        run.positive if name == "positive" else run.negative if name == "negative" else undecided
    )
    return count / run.n_agents


def write(name: str, kind: type, values: Item, place: int, agent: int, given: Item) -> None:
    """Store what a rule assigns to one of an agent's variables."""
    require(not (run.in_turn and run.synchronous) or agent == run.me, writes.NOT_ONLY_ME)
    sensitivity = run.sensitivity[agent] if run.with_sensitivity else 1.0
    value = writes.stored(run, RunDraws(), name, kind, values[place], given, agent, sensitivity)
    moves_opinion = name in ("conviction", "threshold")
    recounts = moves_opinion and run.reads_shares and not run.in_turn
    if recounts:
        _count(agent, -1)
    values[place] = value
    if moves_opinion and run.keeps_opinions:
        run.opinions[agent] = _opinion_now(agent)
    if recounts:
        _count(agent, 1)


def write_to_model(name: str, kind: type, values: Item, place: int, given: Item) -> None:
    values[place] = writes.stored_in_model(name, kind, given)


def place_of_kind(names: tuple[str, ...], given: Item) -> int:
    if kind_of(given) != "text":
        mistake(writes.NO_SUCH_KIND)
    require(given in names, writes.NO_SUCH_KIND)
    return names.index(given)


def write_vector(vector: Item, given: Item) -> None:
    is_apart = is_sequence(given) and not is_a_view(given)
    values = given if is_apart else list(given)  # which may be read from the vector itself
    writes.check_length(vector, values)
    for place, value in enumerate(values):
        vector[place] = value
