"""The functions and classes that a rule can use, written in the Python that we compile.

Each use is inlined. A test of a length, a class or a default is settled as the rule compiles, so
one function serves every type. `@stands_for` lists a function. Only `hashing` is ever run by
Python itself.

In a module that sets `ON_MACHINE_WORDS`, whole numbers wrap at 64 bits, `>>` fills with zeros, and
a division is not checked.
"""

import operator

import numpy as np

from undecided_mesa.compiler import scalars, sequences
from undecided_mesa.compiler.library import (  # noqa: F401  (Each lists its own functions.)
    array_functions,
    builtin,
    deques,
    dicts,
    iterators,
    maths,
    ordered,
    reductions,
    sets,
    statistics,
    ufuncs,
)

# What such a module may call beside those. Each also works where it runs as plain Python.
IN_MACHINE_WORDS: dict[object, object] = {
    operator.getitem: sequences.at,
    np.int64: scalars.to_int,
    np.uint64: scalars.to_int,
}
