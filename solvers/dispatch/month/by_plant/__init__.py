"""The months that run plant by plant."""
