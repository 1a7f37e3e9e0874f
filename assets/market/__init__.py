"""Frames to the contract market's arrays and back. Pure functions: no warehouse, no Dagster."""
