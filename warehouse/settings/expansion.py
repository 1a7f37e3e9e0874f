"""The `expansion` section."""

from typing import Literal

from pydantic import Field

from warehouse.settings.legacy import Treatment
from warehouse.settings.section import Section

Design = Literal["bundled", "firm_energy", "firm_capacity"]


class ExpansionSettings(Section):
    designs: tuple[Design, ...] = Field(
        ("bundled",), min_length=1, description="Market designs to compare"
    )
    treatment: Treatment = Field("charge_all", description="Treatment of legacy contracts")
    capacity_margin: float = Field(1.05, gt=0, description="Firm capacity required per MW of peak")
