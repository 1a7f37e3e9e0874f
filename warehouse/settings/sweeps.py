"""The `sweeps` section."""

from warehouse.settings.section import Section


class Sweep(Section):
    """One setting, and the values that it takes."""
