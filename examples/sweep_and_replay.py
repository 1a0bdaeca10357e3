"""Sweep on the fast path, find the longest run, and replay it as Mesa agents."""

from undecided_mesa import UndecidedModel, sweep

grid = sweep({"delta": "0.52:0.6:0.02"}, runs=100, seed=1, keep_runs=True)
print(grid.cells[["delta", "phase", "share_consensus", "mean_steps"]])

longest = grid.runs.loc[grid.runs["steps"].idxmax()]
model = UndecidedModel(rng=longest.seed, delta=longest.delta)
model.run_model()

assert (model.steps, model.outcome) == (longest.steps, longest.outcome)
print(f"Seed {longest.seed} took {model.steps} steps to end {model.outcome}, on both engines.")
