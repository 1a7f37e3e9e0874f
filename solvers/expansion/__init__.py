"""Expansion planning with investor feedback (Bastos 2022, chapters 6 and 7).

`planner` finds the least-cost plan, `investor` says what each project is worth to its owner,
and `feedback` runs the two against each other under a market design. Money is per year.
"""
