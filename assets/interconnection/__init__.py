"""The work of the interconnection and integration steps."""
