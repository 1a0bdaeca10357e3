"""The decorators that say how and when code is compiled, with every Numba option."""

import gc
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache as memoised
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.ccallback import CFunc
from numba.core.typing import Signature
from numpy.typing import NDArray

from undecided_mesa.core import cache, numba_internals
from undecided_mesa.core.numba_internals import DiskCache, Function, Types

F = TypeVar("F", bound=Callable[..., object])
Emitter = Callable[..., object]  # writes an intrinsic's LLVM code

# No fast-math: compiled code must round exactly as Python does.
OPTIONS: dict[str, object] = {"nogil": True, "error_model": "numpy"}
_NOT_FROM_PYTHON = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_MAX_SECONDS_INTERPRETED = 1.5  # for each kernel: about what compiling it takes
_MAX_SIZE_INTERPRETED = 20_000  # agents and ties


class _Wait:
    """Tells the user, once in a process, when compiling has taken long enough to be noticed."""

    patience = 1.5  # seconds, over all compilations
    is_told = False

    @contextmanager
    def compiling(self) -> Iterator[None]:
        timer, began = threading.Timer(self.patience, self._tell), time.monotonic()
        timer.start()
        # The compiler makes millions of objects, and collecting among them adds a tenth.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if was_collecting:
                gc.enable()
            timer.cancel()
            timer.join()
            self.patience -= time.monotonic() - began

    def _tell(self) -> None:
        if not self.is_told:
            self.is_told = True
            # Unless the user has set up logging, a warning's bare text goes to the error stream.
            logging.getLogger("undecided_mesa").warning(
                "Compiling to machine code. It is kept, so the next start will be quicker."
            )


_wait = _Wait()


def compiled(function: F, **options: object) -> F:
    """Compile on the first call from Python, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:
        return cast(F, _interpreted(function))
    options = {**OPTIONS, "no_cfunc_wrapper": True, **options}
    dispatcher = numba.njit(**options)(function)
    dispatcher.disk = DiskCache(function, options)
    numba_internals.attach(dispatcher, dispatcher.disk, _wait.compiling)
    return dispatcher


def compiled_when_busy(function: F) -> F:
    """Run as Python, to the same result, until there has been enough work to pay for compiling.

    Machine code that is on disk is used from the start.
    """
    kernel: Any = compiled(function)
    if numba.config.DISABLE_JIT:
        return kernel
    interpreted = _interpreted(function)
    seconds, is_first, is_due = 0.0, True, False

    def is_on_disk(arguments: tuple[object, ...]) -> bool:
        name = kernel.disk.file_name(tuple(map(kernel.typeof_pyval, arguments)))
        return cache.read(name) is not None

    @wraps(function)
    def call(*arguments: object) -> object:
        nonlocal seconds, is_first, is_due
        is_due = (
            is_due
            or seconds > _MAX_SECONDS_INTERPRETED
            or _size_of(arguments) > _MAX_SIZE_INTERPRETED
            or (is_first and is_on_disk(arguments))
        )
        is_first = False
        if is_due:
            return kernel(*arguments)
        began = time.thread_time()
        result = interpreted(*arguments)
        seconds += time.thread_time() - began
        return result

    vars(call)["kernel"] = kernel
    return cast(F, call)


def _size_of(value: object) -> int:
    if isinstance(value, tuple):
        return max([getattr(value, "n_agents", 0), *map(_size_of, value)])
    return value.size if isinstance(value, np.ndarray) else 0


def _interpreted(function: Function) -> Function:
    @wraps(function)
    def call(*arguments: object, **keywords: object) -> object:
        with np.errstate(all="ignore"):  # The random streams overflow on purpose.
            result = function(*arguments, **keywords)
        return result.item() if isinstance(result, np.generic) else result

    return call


def compiled_for(function: Function, argument_types: Types, **options: object) -> Any:
    """Compile now, or load, and give a callable that does not look up its arguments' types."""
    dispatcher: Any = compiled(function, **options)
    return dispatcher.compile(argument_types)


def c_function(function: Function, signature: Signature, **options: object) -> CFunc:
    """Compile now, or load, a function that kernels call by its `address`."""
    options = {"error_model": OPTIONS["error_model"], **options}
    # `numba.cfunc` would compile before we could give it our cache.
    callback = CFunc(function, (signature.args, signature.return_type), {}, options)
    numba_internals.attach(callback, DiskCache(function, options), _wait.compiling)
    callback.compile()
    return callback


def shared(function: F) -> F:
    """Leave a function plain Python, and let compiled code inline it as well."""
    return _helper(function, forceinline=True)


def internal(function: F) -> F:
    """Compile a function that only other compiled code calls, and that makes no arrays."""
    # Counting references to a population's arrays costs more than the stopping test does, and
    # only the private option `_nrt` turns that off.
    return _helper(function, forceinline=False, _nrt=False)


def inlined(function: F) -> F:
    """Compile an internal function into its callers, since a call copies every word of a tuple."""
    return _helper(function, forceinline=True, _nrt=False)


def allocating(function: F) -> F:
    """Compile an internal function that does make arrays."""
    return _helper(function, forceinline=False, _nrt=True)


def _helper(function: F, **options: object) -> F:
    options = {**OPTIONS, **_NOT_FROM_PYTHON, "nopython": True, **options}
    vars(function)["jit_options"] = options  # for the cache's digest
    numba_internals.link_into_callers(function, options)
    return function


def on_demand(returns: types.Type = types.none, allocates: bool = False) -> Callable[[F], F]:
    """Compile an internal function apart from its callers, when a run first reaches it.

    This is for what many runs never need, or several kernels share. It is never inlined.
    """

    def decorate(function: F) -> F:
        # The digest of a kernel has to cover the name by which it will ask for the address.
        vars(function)["on_demand"] = (returns, allocates, __name__, _address_of.__name__)
        numba_internals.bind_on_first_call(function, returns, _address_of)
        return function

    return decorate


def _address_of(function: Function, argument_types: Types) -> int:
    returns, *_ = vars(function)["on_demand"]
    with numba_internals.COMPILER_LOCK:  # so that threads which ask at once share one dispatcher
        return numba_internals.native_address(_dispatcher_of(function), returns(*argument_types))


@memoised  # for ever, since kernels hold its addresses
def _dispatcher_of(function: Function) -> Function:
    _, allocates, *_ = vars(function)["on_demand"]
    return compiled(function, _nrt=allocates, **_NOT_FROM_PYTHON)


@internal
def copy(target: NDArray[np.float64], source: NDArray[np.float64]) -> None:
    # Numba's slice assignment divides for each element, and takes seconds to compile.
    for place in range(len(source)):
        target[place] = source[place]
