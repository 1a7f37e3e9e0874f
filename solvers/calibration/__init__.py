"""Fits to quoted prices: of the agents' risk aversion, and of the scenarios' probabilities."""
