"""The trade analyses between their tables and their solvers."""
