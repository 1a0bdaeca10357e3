import math
import platform
import re
import subprocess
import sys

import numpy as np
import pytest

from undecided_mesa import rules, sweep
from undecided_mesa.compiler.encounter import Variant
from undecided_mesa.core import cache
from undecided_mesa.fast import loops
from undecided_mesa.parameters.arrays import arrays_of
from undecided_mesa.parameters.checked import Parameters


def smooth(mine, theirs):
    if mine < theirs:
        return mine + math.tanh(theirs - mine) ** 1.5, theirs
    return mine - math.exp(theirs - mine), theirs


@pytest.mark.parametrize("rule", [rules.undecided, smooth])
def test_the_sweep_loop_is_vector_code(rule, monkeypatch):
    # Code that was loaded from the cache cannot be inspected.
    monkeypatch.setattr(cache, "read", lambda name: None)
    arrays = arrays_of(Parameters.of({"rule": rule}), {}, 1, None)
    loop = loops.compiled_loop.__wrapped__(Variant(arrays.rule, arrays.operands), True)
    assembly = re.split(r"func_end0|cfi_endproc", loop._library.get_asm_str())[0]
    on_arm = platform.machine().lower() in ("arm64", "aarch64")
    packed, scalar = (r"fsub.*\.2d", r"fsub\s+d\d") if on_arm else ("subpd", "subsd")
    assert re.search(packed, assembly)
    assert not re.search(scalar, assembly)


@pytest.mark.slow
@pytest.mark.parametrize("measures", ["order", "variance"])
def test_lanes_tell_convictions_from_the_threshold_to_the_last_bit(measures):
    thresholds = np.array([1, 0.3, 0.5, 2.7, 1e-9, 1 + 2**-52, 1 - 2**-53, 1 + 2**-20, 1 + 2**-21])
    steps = [0, 1, -1, 2**31, -(2**31), 2**32 - 1, 2**32, -(2**32)]
    sizes = (thresholds.view(np.int64)[:, None] + steps).view(float).ravel()
    convictions = np.concatenate([sizes, -sizes, [0.0, -0.0, 3.0]])
    given = {"convictions": convictions, "sensitivity": 0, "runs": 1, "until": 1, "every": 1}
    series = sweep({"threshold": thresholds}, measures=measures, **given).series
    for row in series.itertuples():  # The stopping test counts the last step, and not the first.
        assert row.mean_positive == np.mean(convictions > row.threshold)
        assert row.mean_negative == np.mean(convictions < -row.threshold)


def peak_megabytes(code):
    report = "print(next(l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l))"
    script = f"from undecided_mesa import *\n{code}\n{report}"
    return int(subprocess.check_output([sys.executable, "-c", script])) / 1024


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_does_not_grow_with_runs():
    grid = {"p_undecided": "0.01:0.99:0.01", "delta": "0.01:1:0.01"}
    few, many = (
        peak_megabytes(f"sweep({grid}, runs={n}, n_agents=4, max_steps=4)") for n in (2, 800)
    )
    assert many < few + 100 < 1000


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_million_agents_run_in_little_memory():
    code = "assert ensemble(runs=1, seed=1, n_agents=10**6).runs.outcome[0] != 'unfinished'"
    assert peak_megabytes(code) < 600
