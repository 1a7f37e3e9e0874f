"""The `trade` section."""

from warehouse.settings.section import Section


class TradeSettings(Section):
    """Present, even empty, when the study asks for these analyses."""
