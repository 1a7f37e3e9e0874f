"""Zones joined by lines, cleared one time slice at a time. Arrays have a row per slice."""
