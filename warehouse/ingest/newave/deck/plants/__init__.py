"""The tables of the months that a deck runs plant by plant."""
