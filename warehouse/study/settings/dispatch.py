"""The `dispatch` section."""

from typing import Annotated, Literal

from pydantic import Field

from warehouse.study import limits
from warehouse.study.settings.section import Section

MONTHS_PAST_HORIZON = 36
Weight = Annotated[float, Field(ge=0, le=1)]
TailShare = Annotated[float, Field(gt=0, le=1)]


class DispatchSettings(Section):
    inflow_model: Literal["par", "resample"] = Field(
        "par",
        description="`par` is a periodic autoregression; `resample` draws each month from the "
        "record independently, which understates droughts",
    )
    noise: Literal["multiplicative", "additive", "newave"] = Field(
        "multiplicative",
        description="Under `par`: `multiplicative` noise is smaller in dry spells, as in nature; "
        "`additive` noise is not, and gives a drier tail; `newave` is the official model's, with "
        "its orders and correlations, under which the bound is no proof",
    )
    annual_term: bool | dict[int, bool] = Field(
        False,
        description="Under `par`, also regress on the mean of the last twelve months: true or "
        "false, or one for each of `years`",
    )
    max_order: int = Field(6, ge=1, le=6, description="Most past months in the autoregression")
    openings: int | None = Field(
        None,
        ge=2,
        le=1000,
        description="Inflow outcomes a month under `par`; if unset 40, or three per reservoir",
    )
    months: int | None = Field(
        None, ge=1, le=600, description="Months solved; the horizon plus 36 if unset"
    )
    plant_months: int | None = Field(
        None,
        ge=0,
        le=600,
        description="First months in which the plants of `cascade` run one by one, before they are "
        "pooled into reservoirs; 0 pools every month. If unset, all months, or what a deck asks",
    )
    production: Literal["segments", "exact"] = Field(
        "segments",
        description="In the months that run plant by plant, `exact` keeps every production plane "
        "and every plant's blocks, and is many times slower than `segments`",
    )
    hours_per_month: float | None = Field(
        None, gt=0, le=8784, description="Hours in every month; the calendar's if unset"
    )
    equal_months: bool = Field(
        False,
        description="Balance water and add up costs as if every month had 730 hours, as NEWAVE "
        "does. Unlike under `hours_per_month`, prices and output keep their calendar hours",
    )
    monthly_discount_factor: float = Field(
        0.9906, gt=0, le=1, description="Value now of a cost next month"
    )
    spill_cost: float = Field(
        0, ge=0, le=limits.PRICE, description="Cost of spilled energy, per MWh"
    )
    worst_violation_month: int | None = Field(
        None,
        ge=1,
        le=12,
        description="Month in which only the worst violation of minimum storage since the last "
        "such month is charged; every month's is charged if unset",
    )
    cvar_weight: Weight | dict[int, Weight] = Field(
        0.0,
        description="The operator's weight on CVaR against the mean, each month: a number from 0 "
        "to 1, or one for each of `years`",
    )
    tail_probability: TailShare | dict[int, TailShare] = Field(
        0.05,
        description="Share of each month's dearest outcomes that CVaR averages: a number up to 1, "
        "or one for each of `years`",
    )
    simulation: Literal["synthetic", "historical"] = Field(
        "synthetic",
        description="`historical` simulates one scenario from each complete year of the record",
    )
    scenarios: int = Field(200, ge=1, le=limits.SCENARIOS, description="Synthetic paths simulated")
    seed: int = Field(0, ge=0, le=limits.SEED, description="Seed of every random draw")
    threads: int | None = Field(
        None, ge=1, le=4096, exclude=True, description="Threads; all cores if unset"
    )
    paths_per_iteration: int = Field(
        16, ge=1, le=10_000, description="Forward paths of each training iteration"
    )
    sampling: Literal["risk_adjusted", "even"] = Field(
        "risk_adjusted",
        description="Under CVaR, `risk_adjusted` leans half the forward paths to dry openings, to "
        "reach the optimum; `even` draws them all as nature does, like NEWAVE",
    )
    max_iterations: int = Field(
        1000, ge=1, le=1_000_000, description="Limit on training iterations"
    )
    stop: Literal["gap", "prices", "bound"] = Field(
        "gap",
        description="What ends training before `max_iterations`: a `gap` within `tolerance`, "
        "`prices` that have settled to within `price_tolerance`, or a `bound` that is steady. "
        "Under `bound`, reaching the limit is no failure",
    )
    min_iterations: int = Field(
        1,
        ge=1,
        le=1_000_000,
        description="Under `stop: bound`, the fewest iterations. A lower `max_iterations` fails "
        "the check `converged`",
    )
    bound_tolerance: float = Field(
        0.001,
        ge=0,
        le=1,
        description="The bound is steady once each of the last `steady_iterations` has moved it by "
        "at most this share",
    )
    steady_iterations: int = Field(6, ge=1, le=1000, description="See `bound_tolerance`")
    price_tolerance: float = Field(
        0.1,
        ge=0,
        le=1,
        description="Prices have settled once doubling the training moves no zone's yearly mean "
        "by more than this share of itself, or of the zone's mean over the years if larger; "
        "0 trains to `max_iterations`, and judges the end by the default",
    )
    tolerance: float = Field(
        0.05,
        ge=0,
        le=1000,
        description="Training stops once the policy's cost is within this share of the lower "
        "bound, with 95 % confidence; 0 trains to `max_iterations`, and judges the end by the "
        "default",
    )

    def risk_aversion(self, year: int) -> tuple[float, float]:
        """The weight and the tail probability, for all months of the partition of `year`."""
        weight, tail = (
            given[year] if isinstance(given, dict) else given
            for given in (self.cvar_weight, self.tail_probability)
        )
        return weight, tail

    def has_annual_term(self, year: int) -> bool:
        return self.annual_term[year] if isinstance(self.annual_term, dict) else self.annual_term

    def for_planning(self, cvar_weight: float | None = None) -> "DispatchSettings":
        """A planner needs valid cuts, and retrains at many plans.

        In place of NEWAVE's procedure it takes as many paths in small passes. It always runs on
        equivalent reservoirs.
        """
        changes: dict[str, object] = {"equal_months": False, "plant_months": 0}
        if self.noise == "newave":
            # A deck's CVaR is a rule for holding water: nested month upon month, it would have the
            # planner build for a drought without end. And only under multiplicative noise are
            # plans costed on the openings that they were chosen on.
            changes |= {"noise": "multiplicative", "cvar_weight": 0.0}
        if cvar_weight is not None:
            changes["cvar_weight"] = cvar_weight
        if self.stop == "bound":
            usual = DispatchSettings()
            paths = self.max_iterations * self.paths_per_iteration
            changes |= {
                "stop": "prices",
                "sampling": usual.sampling,
                "paths_per_iteration": usual.paths_per_iteration,
                "max_iterations": max(paths // usual.paths_per_iteration, 1),
            }
        return self.model_copy(update=changes)

    def months_by_plant(self, months_solved: int) -> int:
        """For a study that has a cascade."""
        return min(months_solved if self.plant_months is None else self.plant_months, months_solved)

    def months_solved(self, horizon_years: int, start_month: int = 1) -> int:
        return self.months or 12 * horizon_years - (start_month - 1) + MONTHS_PAST_HORIZON


POLICY_KEYS = tuple(
    f"dispatch.{key}"
    for key in DispatchSettings.model_fields
    if key not in ("simulation", "scenarios")
)
