"""Mesa's own batch_run: how does the step size change the outcome?"""

import mesa
import pandas as pd

from undecided_mesa import UndecidedModel

if __name__ == "__main__":  # batch_run starts new processes, which import this file
    rows = mesa.batch_run(
        UndecidedModel,
        parameters={"n_agents": 300, "delta": [0.3, 0.55, 0.8], "seed": range(10)},
        number_processes=2,
    )
    runs = pd.DataFrame(rows)
    print(pd.crosstab(runs["delta"], runs["outcome"]))
