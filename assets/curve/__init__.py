"""The market curve, and the scenarios moved to it."""
