"""A market curve from quotes, and scenarios moved to it."""
