"""Cutting planes for linear programmes with CVaR terms. Nothing here knows about markets."""
