"""What recording over time costs, against the same sweep with nothing recorded, on one core."""

import warnings
from functools import partial

import numpy as np

from benchmarks.timing import side_by_side, spread
from undecided_mesa import sweep

GRID = {"confidence": np.linspace(0.1, 1, 64)}
CASES = {
    "The plain sweep itself, as a check of the method": {},
    "The variance at every step": {"measures": "variance", "every": 1},
    "The variance at every tenth step": {"measures": "variance", "every": 10},
    "Steady averages over the second half": {"burn_in": 100},
    "The same, with the variance": {"measures": "variance", "burn_in": 100},
    "Steady averages over every step": {"burn_in": 0},
    "One change": {"changes": {100: {"rate": 0.4}}},
}


def swept(options, seed, runs=100):
    given = {"rule": "deffuant", "until": 200, "workers": 1, "progress": False}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The runs are not steady")
        result = sweep(GRID, runs=runs, seed=seed, **given, **options)
    return result.series, result.density


def rows():
    yield "64 cells of deffuant, 100 runs of 200 steps", "Cost, against the plain sweep"
    for name, options in CASES.items():
        swept(options, seed=0, runs=1)  # compile
        yield name, spread(side_by_side(partial(swept, {}), partial(swept, options)))
