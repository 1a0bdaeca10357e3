"""A pair rule compiled by itself, beside the same rule called in Python."""

import math
import warnings

import numpy as np

from undecided_mesa.compiler.messages import FROM_PYTHON, not_compiled
from undecided_mesa.compiler.program import encounter_of
from undecided_mesa.definition.inspection import take_snapshot
from undecided_mesa.runtime.memory import ENCOUNTER, HEADER


def compiled(function):
    """Give the machine code that the engines inline, with NaN for a failure."""
    rule = take_snapshot(function)
    program = encounter_of(rule)
    if program.refusals:
        raise not_compiled(rule, program.refusals, program.later_refusals)

    def call(*arguments):
        numbers, header = np.array(arguments, float), np.zeros(len(HEADER))
        addresses = header.ctypes.data, numbers.ctypes.data
        has_failed = FROM_PYTHON(program.address)(*addresses, 0, 0, 0, ENCOUNTER)
        return (math.nan, math.nan) if has_failed else tuple(numbers[:2].tolist())

    return call


def by_hand(function, *arguments):
    """Give what Python gives, with NaN for an exception or for what is no real number."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            pair = function(*arguments)
            if not any(isinstance(one, complex) for one in pair):
                return tuple(map(float, pair))
        except Exception:
            pass
    return math.nan, math.nan
