"""Hydrothermal dispatch by stochastic dual dynamic programming (Pereira and Pinto 1991).

Describe a `system.System` and its `uncertainty.Uncertainty`, make a `policy.Policy`, improve it
with `training.train`, and run it with `simulation.simulate`.
"""
