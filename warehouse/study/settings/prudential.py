"""The `prudential` section."""

from pydantic import Field

from warehouse.study.settings.section import Section


class PrudentialSettings(Section):
    equity: float = Field(
        description="Adjusted equity, in whole units of the currency. Leverage is empty unless it "
        "is positive"
    )
    confidence: float = Field(0.95, ge=0.5, lt=1, description="Confidence level of the VaR")
    days: float = Field(1, gt=0, le=366, description="Days for which the position is held")
    stress_weight: float = Field(0, ge=0, description="Weight of the stress loss in the risk")
