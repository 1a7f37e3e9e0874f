"""Fits to quoted prices."""
