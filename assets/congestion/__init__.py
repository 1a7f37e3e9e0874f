"""The congestion step's work."""
