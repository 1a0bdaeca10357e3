"""Whole commands in new processes, against `python -c "import mesa"`."""

import os
import subprocess
import sys
import tempfile

from benchmarks.timing import compare, number, spread


def command(*arguments, cold=False):
    def work(seed):
        with tempfile.TemporaryDirectory() as folder:
            cache = {"NUMBA_CACHE_DIR": folder} if cold else {}
            line = [sys.executable, *arguments]
            subprocess.run(
                line, cwd=folder, env=os.environ | cache, capture_output=True, check=True
            )
        return 1

    return work


def rows():
    yield "Command", "Seconds", "Against `import mesa`"
    for line, cold in [
        ("--help", False),
        ("run --runs 10", False),
        ("run --runs 10", True),
        ("sweep --runs 10 --delta 0.5,0.6", False),
        ("sweep --runs 10 --delta 0.5,0.6", True),
    ]:
        work = command("-m", "undecided_mesa", *line.split(), cold=cold)
        if not cold:
            work(0)
        nanoseconds, ratios = compare(command("-c", "import mesa"), work, 1 if cold else 7)
        name = f"`undecided {line}`{', compiling first' if cold else ''}"
        yield name, number(nanoseconds / 1e9), spread([1 / ratio for ratio in ratios])
