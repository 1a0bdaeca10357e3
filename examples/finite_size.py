"""How far is a run of N agents from the master equation? Writes finite-size.png."""

import matplotlib.pyplot as plt
import numpy as np

from undecided_mesa import ensemble, theory

SIZES = np.array([200, 2000, 20_000, 200_000])
SEEDS = range(8)

figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
for marker, (p_undecided, delta, p_positive, steps) in zip(
    "os^", [(0.4, 0.1, 0.55, 60), (0.6, 0.2, 0.5, 30), (0.8, 0.55, 0.6, 20)], strict=True
):
    point = {"p_undecided": p_undecided, "delta": delta, "p_positive": p_positive}
    exact = theory.master_equation(steps, **point).shares
    one_run = {"runs": 1, "scheduler": "random_pairs", "max_steps": steps, "trajectory": True}
    errors = [
        np.mean(
            [
                (ensemble(seed=seed, n_agents=size, **one_run, **point).trajectory - exact)
                .abs()
                .max()
                .max()
                for seed in SEEDS
            ]
        )
        for size in SIZES
    ]
    print(point, np.round(errors, 4))
    label = f"$P_0$ = {p_undecided}, Δ = {delta}, $P_+$ = {p_positive}"
    axes.loglog(SIZES, errors, color="black", marker=marker, linewidth=1, label=label)

axes.loglog(SIZES, SIZES**-0.5, color="grey", linestyle=":", label=r"$1/\sqrt{N}$")
axes.set(xlabel="Agents, $N$", ylabel="A run's largest error in a share (mean of 8)")
axes.legend(frameon=False)
figure.savefig("finite-size.png", dpi=130)
