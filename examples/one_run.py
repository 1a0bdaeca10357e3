"""Run the model once, and look at what happened."""

from undecided_mesa import UndecidedModel

model = UndecidedModel(p_undecided=0.8, delta=0.55, rng=7)
model.run_model()

print(f"The run ended {model.outcome} after {model.steps} steps.")
print(model.datacollector.get_model_vars_dataframe().head())
