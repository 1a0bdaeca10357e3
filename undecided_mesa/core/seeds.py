"""From whatever a user gives as a seed to the one integer that fixes a run."""

import secrets
from typing import Any

import numpy as np
from numpy.typing import NDArray

from undecided_mesa.core.errors import InputError, shown

# Spreadsheets keep 15 digits.
SEED_LIMIT = 10**15
# Shares no factor with the limit, so one experiment never repeats a seed.
_STRIDE = 618_033_988_749_897


def as_seed(value: Any, name: str = "seed") -> int:
    """Accept all that Mesa accepts. An integer stands for itself, and None draws a new seed."""
    if value is None:
        return secrets.randbelow(SEED_LIMIT)
    # Table rows hand seeds over as floats, and Solara's text boxes as text.
    is_whole_float = isinstance(value, float) and value.is_integer()
    if is_whole_float or (isinstance(value, str) and value.strip().isdecimal() and len(value) < 40):
        value = int(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool) and value >= 0:
        return int(value) if value < 2**64 else _drawn_from(value)
    if not isinstance(value, bool | str):
        try:
            return _drawn_from(value)
        except (TypeError, ValueError):
            pass
    raise InputError(f"`{name}` is {shown(value)}, but must be a whole number, 0 or more.")


def _drawn_from(source: Any) -> int:
    return int(np.random.default_rng(source).bit_generator.random_raw()) % SEED_LIMIT


def run_seeds(seed: int, first: int, stop: int) -> NDArray[np.uint64]:
    """Give the seeds of an experiment's runs `first` to `stop - 1`."""
    origin = int(np.random.PCG64(seed).random_raw())
    seeds = ((origin + run * _STRIDE) % SEED_LIMIT for run in range(first, stop))
    return np.fromiter(seeds, np.uint64, stop - first)
