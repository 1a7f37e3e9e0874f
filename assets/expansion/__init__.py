"""Tables in and out of the expansion solver."""
