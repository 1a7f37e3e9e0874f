"""Checks of a study's inputs and of each step's results."""
