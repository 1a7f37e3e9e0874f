"""The forward-contract equilibrium between risk-averse agents (Bastos, 2022, chapters 2 and 3)."""
