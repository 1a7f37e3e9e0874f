"""The `expansion` section."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from warehouse.study.settings.legacy import NamedTreatment
from warehouse.study.settings.section import Section, each_once, sorted_once

Design = Literal["bundled", "firm_energy", "firm_capacity"]
Share = Annotated[float, Field(ge=0, le=1)]
_WITH_TARGET_YEAR = {"months": 60, "scenarios": 200, "cost_scenarios": 1000}


class CapacitySweep(Section):
    candidates: tuple[str, ...] = Field(
        min_length=1, description="Candidates whose firm_capacity_share is varied, all together"
    )
    shares: tuple[Share, ...] = Field(
        tuple(percent / 100 for percent in range(0, 51, 5)),
        min_length=1,
        description="Firm capacity per MW to try",
    )

    _sort_shares = field_validator("shares")(sorted_once)


class ExpansionSettings(Section):
    designs: tuple[Design, ...] = Field(
        ("bundled",), min_length=1, description="Market designs to compare"
    )
    treatment: NamedTreatment = Field("charge_all", description="Treatment of legacy contracts")
    target_year: int | None = Field(
        None,
        ge=1800,
        le=2200,
        description="Plan for this year alone: every simulated year repeats it. Past the horizon, "
        "it has the last year's plants and lines, and its own legacy contracts",
    )
    load_growth: float | None = Field(
        None,
        ge=-0.5,
        le=0.5,
        description="Yearly growth of gross load from the horizon's last year to `target_year`, "
        "such as 0.03. If unset, that of the last year",
    )
    months: int | None = Field(
        None,
        ge=12,
        le=600,
        multiple_of=12,
        description="Months of `target_year` that are simulated, from January; 60 if unset",
    )
    scenarios: int | None = Field(
        None,
        ge=1,
        le=100_000,
        description="Paths of each round. If unset, 200 with `target_year`, else the dispatch's",
    )
    cvar_weight: Share | None = Field(
        None,
        description="Weight on CVaR of the planner, and of the operator of its plans. If unset, "
        "the dispatch's; but 0 under `dispatch.noise: newave`, as on a deck",
    )
    capacity_margin: float = Field(
        1.05, gt=0, le=100, description="Firm capacity required per MW of peak"
    )
    annual_budget: float | None = Field(
        None,
        ge=0,
        le=1e20,
        description="Limit on the annualised fixed cost of each year's new plant",
    )
    capacity_sweep: CapacitySweep | None = Field(
        None, description="Repeats the firm_capacity design over a range of firm capacity shares"
    )
    carry_forward: bool = Field(
        False, description="Each design's plan is existing plant in the study's next year"
    )
    max_rounds: int = Field(
        40, ge=1, le=10_000, description="Limit on feedback rounds of the bundled design"
    )
    max_iterations: int = Field(
        500, ge=1, le=1_000_000, description="Limit on the planner's iterations a round"
    )
    tolerance: float = Field(
        0.001, ge=0, le=1, description="Relative gap at which the planner stops"
    )
    cost_scenarios: int = Field(
        4000,
        ge=1,
        le=100_000,
        description="Least number of paths on which the final plans are costed; 1,000 with "
        "`target_year`",
    )

    _drop_repeats = field_validator("designs")(each_once)

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_a_target_year(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("target_year") is None:
            return given
        return given | {key: n for key, n in _WITH_TARGET_YEAR.items() if given.get(key) is None}

    @model_validator(mode="after")
    def _has_its_target_year(self) -> Self:
        for key in ("load_growth", "months"):
            if self.target_year is None and getattr(self, key) is not None:
                raise ValueError(f"{key} describes a target year. Set target_year, or remove it")
        if self.target_year is not None and self.carry_forward:
            raise ValueError("target_year plans one year, so nothing carries forward. Remove one")
        return self

    @model_validator(mode="after")
    def _sweep_has_its_design(self) -> Self:
        if self.capacity_sweep and "firm_capacity" not in self.designs:
            raise ValueError("capacity_sweep varies the firm_capacity design. Add it to designs")
        return self
