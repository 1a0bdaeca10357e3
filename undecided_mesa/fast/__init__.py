"""The compiled engine. It runs the definitions in `core`, and adds only speed."""
