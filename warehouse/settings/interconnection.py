"""The `interconnection` section."""

from warehouse.settings.section import Section


class InterconnectionSettings(Section):
    """Present, even empty, when the study asks for these analyses."""
