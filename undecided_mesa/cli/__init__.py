"""The `undecided` command. Commands import their libraries when called, to keep `--help` quick."""
