"""Reading and running a large edge list from the command line: does the time grow linearly?"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import number, timed

SIZES = 1_250_000, 5_000_000
EDGES_PER_NODE = 10


def write_edge_list(path, edges):
    ends = np.random.default_rng(1).integers(edges // EDGES_PER_NODE, size=(edges, 2))
    np.savetxt(path, ends, fmt="%d")


def peak_bytes_of_run(network, out):
    options = ["--network", network, "--runs", "1", "--seed", "1", "--out", out]
    command = [sys.executable, "-m", "undecided_mesa", "run", *map(str, options)]
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
        # Unlike getrusage, wait4 gives the peak of this child alone.
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read())
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def rows():
    yield "Edges", "Seconds", "µs per edge", "Time per edge, against the smaller", "Peak memory"
    with tempfile.TemporaryDirectory() as folder:

        def measure(edges):
            network, out = Path(folder, f"{edges}.txt"), Path(folder, f"out-{edges}")
            write_edge_list(network, edges)
            return timed(lambda: peak_bytes_of_run(network, out))

        measure(1000)  # compile
        costs = []
        for edges in SIZES:
            seconds, peak = measure(edges)
            costs.append(seconds / edges * 1e6)
            ratio, memory = f"{costs[-1] / costs[0]:.2f}×", f"{peak / 1e9:.2f} GB"
            yield f"{edges:,}", number(seconds), number(costs[-1]), ratio, memory
