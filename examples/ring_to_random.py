"""How does the consensus region change from a ring, through small worlds, to a random graph?

Draws ring_to_random.png. Give a number of runs for a sharper picture; the docs use 100.
"""

import sys

from undecided_mesa import sweep

runs = int(sys.argv[1]) if len(sys.argv) > 1 else 2
networks = [
    "ring:degree=20",
    *(f"small-world:degree=20,rewire={rewire}" for rewire in (0.03, 0.1, 0.3)),
    "random:degree=20",
    "all-to-all",
]
grid = {"network": networks, "p_undecided": "0.5:0.98:0.02", "delta": "0.2:0.7:0.02"}
result = sweep(grid, runs=runs, seed=1, max_steps=2000)

cells = result.cells
print((cells["phase"] == "consensus").groupby(cells["network"], sort=False).mean().round(3))
result.plot().savefig("ring_to_random.png", dpi=110)
