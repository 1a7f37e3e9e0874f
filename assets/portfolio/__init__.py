"""One agent's book: its value, its risk and its best hedge."""
