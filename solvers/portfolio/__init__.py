"""One agent's best trades at given prices."""
