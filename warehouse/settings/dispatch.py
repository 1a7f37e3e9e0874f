"""The `dispatch` section."""

from typing import Literal

from pydantic import Field

from warehouse.settings.section import Section


class DispatchSettings(Section):
    inflow_model: Literal["par", "resample"] = Field("par", description="How inflows are drawn")
    months: int | None = Field(
        None, ge=1, description="Months solved; the horizon plus 36 if unset"
    )
    hours_per_month: float | None = Field(
        None, gt=0, description="Hours in every month; the calendar's if unset"
    )
    monthly_discount_factor: float = Field(
        0.9906, gt=0, le=1, description="Value now of a cost next month"
    )
    spill_cost: float = Field(0, ge=0, description="Cost of spilled energy, per MWh")
    scenarios: int = Field(200, ge=1, description="Paths simulated")
    seed: int = Field(0, ge=0, description="Seed of every random draw")
    threads: int | None = Field(None, ge=1, exclude=True, description="Threads; all cores if unset")
    max_iterations: int = Field(200, ge=1, description="Limit on training iterations")
    tolerance: float = Field(0.001, ge=0, description="Relative gap at which training stops")
