"""The `market` section."""

from pydantic import Field

from warehouse.settings.section import Section


class MarketSettings(Section):
    price_floor: float | dict[int, float] | None = Field(
        None, description="Lowest spot price: a number, or one per year"
    )
    price_cap: float | dict[int, float] | None = Field(
        None, description="Highest spot price: a number, or one per year"
    )
    discount_rate: float = Field(0, ge=0, description="Yearly rate that discounts cash flows")
    tail_probability: float = Field(0.05, gt=0, le=1, description="Mass of the CVaR tail")
    contracting_obligation: bool = Field(False, description="Consumers must contract all load")
    firm_energy_limit: bool = Field(False, description="Generators sell at most their firm energy")
    settlement_zone: str | None = Field(
        None, description="Zone whose price settles everybody; each agent's own if unset"
    )
