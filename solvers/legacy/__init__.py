"""Migration under average-cost tariffs and legacy contracts (Bastos, 2022, chapters 4 and 5)."""
