"""Run `python -m benchmarks` for every table, or name the ones that you want."""

import importlib
import os
import platform
import sys
from importlib.metadata import version

TABLES = [
    "engines",
    "rivals",
    "sizes",
    "networks",
    "files",
    "startup",
    "saving",
    "theory",
    "app",
    "diagram",
]

if __name__ == "__main__":
    wanted = sys.argv[1:] or TABLES
    if unknown := set(wanted) - set(TABLES):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(TABLES)}.")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("mesa", "numba", "numpy"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")
    for name in wanted:
        print(f"\n## {name}\n")
        for index, row in enumerate(importlib.import_module(f"benchmarks.{name}").rows()):
            print("|", " | ".join(row), "|", flush=True)
            if index == 0:
                print("|---" * len(row) + "|")
