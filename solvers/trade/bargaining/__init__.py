"""What a trade opportunity is worth, how haggling splits it, and which standing rules last."""
