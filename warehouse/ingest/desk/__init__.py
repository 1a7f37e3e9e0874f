"""A trading desk's lists: its book, the deals proposed to it, and quotes."""
