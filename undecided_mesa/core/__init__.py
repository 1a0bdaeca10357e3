"""The model, defined once for every engine. Nothing here imports Mesa, pandas or Matplotlib."""
