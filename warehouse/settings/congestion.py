"""The `congestion` section."""

from warehouse.settings.section import Section


class CongestionSettings(Section):
    """Present, even empty, when the study asks for these analyses."""
