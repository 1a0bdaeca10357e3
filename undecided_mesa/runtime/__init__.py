"""What a rule means, whether it is compiled or not: a step's order, writes, draws and failures.

The compiler inlines these functions and plain Python calls them, so each is written once.
"""
