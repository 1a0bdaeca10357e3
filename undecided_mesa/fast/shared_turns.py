"""One synchronous run on several cores, each of which takes a part of every step's turns.

A turn's draws go by its place and not by the turns before it, so the result is that of one core.
"""

import ctypes
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from undecided_mesa.compiler.world import World
from undecided_mesa.runtime.memory import CANCELLED, HEADER, TURNS

FEWEST_TURNS = 50_000  # for a core in a step, below which handing them out would eat the gain

_ADDRESS, _WORD = ctypes.c_void_p, ctypes.c_int64
# A rule's function, of the kind that lets go of the GIL.
_RUN = ctypes.CFUNCTYPE(_WORD, _ADDRESS, _ADDRESS, _ADDRESS, ctypes.c_uint64, _WORD, _WORD)
_OF_A_PART = [HEADER[name] for name in ("first_turn", "n_turns", "values")]
_OF_A_FAILURE = [HEADER[name] for name in ("me", "failed_value")]


class SharedTurns:
    """Within a `with` block, a kernel calls `address` in the place of the rule's own function.

    A turn sees its own writes in place, until they are put aside in the world's buffer. So each
    core reads its own copy of the values, and all fill the one buffer.
    """

    def __init__(self, world: World, cores: int) -> None:
        count, program = world.word("n_agents"), world.program
        are_independent = world.layout.synchronous and program.written_in_turns is not None
        n_parts = max(1, min(cores, count // FEWEST_TURNS)) if are_independent else 1
        self._world, self.address = world, program.address
        self._borders = [count * part // n_parts for part in range(n_parts + 1)]
        self._copies = [np.empty_like(world.values) for _ in range(n_parts if n_parts > 1 else 0)]
        self._has_copied = False
        self._error: BaseException | None = None

    def __enter__(self) -> "SharedTurns":
        if self._copies:
            self._threads = ThreadPoolExecutor(len(self._copies) - 1, "undecided-turns")
            self._run, self._callback = _RUN(self.address), _RUN(self._call)
            self.address = ctypes.cast(self._callback, _ADDRESS).value or 0
        return self

    def __exit__(self, *_: object) -> None:
        if self._copies:
            self._threads.shutdown()
            del self._callback  # which refers to this object, and would keep the copies alive
        if self._error:
            raise self._error

    def _call(
        self, header: int, numbers: int, actors: int, seed: int, step: int, tasks: int
    ) -> int:
        if not tasks & TURNS:
            self._has_copied &= step > 0  # A new run starts from new values.
            return self._run(header, numbers, actors, seed, step, tasks)
        try:
            return self._take_turns((numbers, actors, seed, step, TURNS)) or self._run(
                header, numbers, actors, seed, step, tasks & ~TURNS
            )
        except BaseException as error:  # It cannot pass through the kernel.
            self._error = error
            return CANCELLED

    def _take_turns(self, arguments: tuple[int, ...]) -> int:
        world, parts = self._world, range(1, len(self._copies))
        others = self._threads.map(lambda part: self._take(part, arguments), parts)
        for result, header in [self._take(0, arguments), *others]:
            if result:  # The earliest failure is the one at which a single core would stop.
                world.header[_OF_A_FAILURE] = header[_OF_A_FAILURE]
                return result
        self._has_copied = True
        for name in world.program.written_in_turns or ():
            world.values[self._extent(name)] = world.buffer[self._extent(name)]
        return 0

    def _take(self, part: int, arguments: tuple[int, ...]) -> tuple[int, np.ndarray]:
        world, values = self._world, self._copies[part]
        changed = map(self._extent, world.program.written) if self._has_copied else [slice(None)]
        for extent in changed:
            values[extent] = world.values[extent]
        header, (first, stop) = world.header.copy(), self._borders[part : part + 2]
        header[_OF_A_PART] = first, stop - first, values.ctypes.data
        return self._run(header.ctypes.data, *arguments), header

    def _extent(self, name: str) -> slice:
        first, _ = self._world.extents[name]
        return slice(first, first + self._world.variables[name].size)
