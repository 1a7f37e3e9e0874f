"""What the policy and the dispatch publish.

Tables by month cover the horizon, unless they say otherwise.
"""

from dataclasses import replace

from warehouse.tables.schema import (
    BLOCK,
    HOURS,
    MONTH,
    PER_MWH,
    PERIOD,
    SCENARIO,
    ZONE,
    Column,
    Table,
    money,
    mw,
)
from warehouse.tables.system_inputs import FROM_ZONE, OWNER, RESERVOIR, TO_ZONE

STEP, POLICY_STEP = "dispatch", "policy"
MARGINAL_COST = Column("marginal_cost", "number", "Cost of one more MWh of demand", PER_MWH)
LOWER_BOUND = Column(
    "lower_bound",
    "number",
    "Bound on the least discounted cost of all months solved; risk-adjusted under CVaR",
    "currency",
)
GAP = Column(
    "gap",
    "number",
    "Estimated excess of the policy's cost over the bound, as a share of it; empty if not measured",
    optional=True,
)
SLICE = (PERIOD, BLOCK, SCENARIO, HOURS)
SLICE_KEY = ("period", "block", "scenario")


def _mw_month(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, "MW-month")


_TRAINING = (
    Column("iterations", "integer", "Training iterations"),
    Column("stop_reason", "text", "Why training stopped", choices=("converged", "iteration_limit")),
    GAP,
    Column("gap_high", "number", "Top of the gap's 95 % interval", optional=True),
)
_PRICE_MOVE = Column(
    "price_move",
    "number",
    "Largest `move` in the last doubling of training; empty unless it stops on prices",
    optional=True,
)

POLICY_SUMMARY = Table(
    name="policy_summary",
    step=POLICY_STEP,
    meaning="How the operating policy was trained, from the storage in `reservoirs`",
    columns=(LOWER_BOUND, *_TRAINING, _PRICE_MOVE),
    key=(),
)

DISPATCH_SUMMARY = Table(
    name="dispatch_summary",
    step=STEP,
    meaning="How well the operating policy is trained, and what it costs",
    columns=(
        LOWER_BOUND,
        money("simulated_cost", "Mean discounted cost of the scenarios, over all months solved"),
        money("simulated_cost_low", "Bottom of its 95 % interval; empty with one scenario", True),
        money("simulated_cost_high", "Top of its 95 % interval; empty with one scenario", True),
        *_TRAINING,
        Column("months", "integer", "Months solved, published or not"),
        Column("scenarios", "integer", "Scenarios simulated"),
        _PRICE_MOVE,
    ),
    key=(),
)

DISPATCH_CONVERGENCE = Table(
    name="dispatch_convergence",
    step=POLICY_STEP,
    earlier_step=STEP,
    meaning="The lower bound after each training iteration",
    columns=(
        Column("iteration", "integer", "Iteration, from 1"),
        LOWER_BOUND,
        Column("seconds", "number", "Training time so far", "s"),
        GAP,
    ),
    key=("iteration",),
)

DISPATCH_PRICE_CONVERGENCE = Table(
    name="dispatch_price_convergence",
    step=POLICY_STEP,
    earlier_step=STEP,
    meaning="Under `dispatch.stop: prices`, marginal costs on 200 synthetic scenarios at each "
    "doubling of training",
    columns=(
        Column("iteration", "integer", "Iterations made"),
        ZONE,
        Column("calendar_year", "integer", "Year of the horizon"),
        Column("marginal_cost", "number", "Its mean over hours and scenarios", PER_MWH),
        Column(
            "move",
            "number",
            "Size of its change since the reading before, as a share of itself, or of the zone's "
            "mean over the years if that is larger",
            optional=True,
        ),
    ),
    key=("iteration", "zone", "calendar_year"),
)

DISPATCH_MARGINAL_COSTS = Table(
    name="dispatch_marginal_costs",
    step=STEP,
    meaning="Marginal costs of the zones that have demand or plants, in their own month's money",
    columns=(ZONE, *SLICE, MARGINAL_COST),
    key=("zone", *SLICE_KEY),
)

DISPATCH_GENERATION = Table(
    name="dispatch_generation",
    step=STEP,
    meaning="Generation of each plant and reservoir, by load block",
    columns=(
        Column("plant", "text", "Plant or reservoir"),
        Column("kind", "text", "Kind of plant", choices=("hydro", "thermal", "renewable")),
        ZONE,
        *SLICE,
        mw("mw", "Generation"),
        mw("available_mw", "Most it could give; what a renewable leaves unused is curtailed"),
    ),
    key=("plant", "kind", *SLICE_KEY),
)

DISPATCH_PLANTS = Table(
    name="dispatch_plants",
    step=STEP,
    meaning="The limits and cost that applied to each plant and reservoir in each month",
    columns=(
        *DISPATCH_GENERATION.columns[:3],
        OWNER,
        PERIOD,
        mw("min_mw", "Least generation"),
        mw("max_mw", "Capacity; 0 when out of service"),
        Column("cost", "number", "Running cost; 0 for hydro", PER_MWH),
    ),
    key=("plant", "kind", "period"),
)

DISPATCH_OWNER_GENERATION = Table(
    name="dispatch_owner_generation",
    step=STEP,
    meaning="Generation of each owner's plants in each zone",
    columns=(
        Column("owner", "text", "Agent that owns the plants"),
        ZONE,
        PERIOD,
        SCENARIO,
        mw("mw", "Mean generation over the month"),
        money("running_cost", "Running cost of the month"),
    ),
    key=("owner", "zone", "period", "scenario"),
)

DISPATCH_RESERVOIRS = Table(
    name="dispatch_reservoirs",
    step=STEP,
    meaning="Each reservoir's water balance and the value of its water",
    columns=(
        RESERVOIR,
        ZONE,
        PERIOD,
        SCENARIO,
        replace(HOURS, meaning="Duration in the water balance: 730 under `dispatch.equal_months`"),
        mw("inflow_mw", "Mean inflow, after `inflow_scale`"),
        mw("generation_mw", "Mean generation"),
        _mw_month("storage_mw_month", "Storage at the end of the month"),
        _mw_month("spill_mw_month", "Energy spilled"),
        Column("water_value", "number", "Saving from one more MWh in store", PER_MWH),
        _mw_month("invented_water_mw_month", "Slack: water added to meet a negative inflow"),
        mw("shortfall_mw", "Slack: mean generation missing from the minimum"),
        _mw_month(
            "other_water_mw_month",
            "What storage and turbines get beyond `inflow_mw`: heads and others' releases, "
            "less evaporation, diversion and losses",
        ).nullable(),
        mw("mean_inflow_mw", "Mean inflow of that calendar month in the record", optional=True),
        _mw_month("max_storage_mw_month", "Storage when full").nullable(),
    ),
    key=("reservoir", "period", "scenario"),
)

DISPATCH_FLOWS = Table(
    name="dispatch_flows",
    step=STEP,
    meaning="Flows on each line, by load block",
    columns=(
        FROM_ZONE,
        TO_ZONE,
        *SLICE,
        mw("sent_mw", "Power leaving the sending zone"),
        mw("received_mw", "Power arriving, after losses"),
        mw("max_mw", "Limit on the power sent"),
    ),
    key=("from_zone", "to_zone", *SLICE_KEY),
)

DISPATCH_BALANCE = Table(
    name="dispatch_balance",
    step=STEP,
    meaning="Each zone's energy balance by load block, transit nodes included",
    columns=(
        ZONE,
        *SLICE,
        mw("demand_mw", "Demand, less the output of small plants"),
        mw("hydro_mw", "Hydro generation"),
        mw("thermal_mw", "Thermal generation"),
        mw("renewable_mw", "Renewable generation, after curtailment"),
        mw("curtailed_mw", "Renewable output left unused"),
        mw("import_mw", "Power received, after losses"),
        mw("export_mw", "Power sent"),
        mw("deficit_mw", "Demand not served"),
        mw("surplus_mw", "Slack: must-run generation that nobody can use"),
        MARGINAL_COST,
    ),
    key=("zone", *SLICE_KEY),
)

DISPATCH_SLACKS = Table(
    name="dispatch_slacks",
    step=STEP,
    meaning="Where and when a penalised slack was used; no rows if none was",
    columns=(
        Column(
            "slack",
            "text",
            "The slack",
            choices=(
                "surplus",
                "unserved",
                "hydro_shortfall",
                "invented_water",
                "min_storage",
                "unmet_outflow",
                "unmet_diversion",
                "turbine_limit",
                "electrical_limit",
            ),
        ),
        Column(
            "location",
            "text",
            "Zone, reservoir, hydro plant or electrical limit",
        ),
        PERIOD,
        Column("probability", "number", "Share of the scenarios that use it"),
        Column(
            "mean_mwh",
            "number",
            "Its use, averaged over all scenarios; for `min_storage`, the violation charged for",
            "MWh",
        ),
        Column("penalty", "number", "What it costs the dispatch", PER_MWH),
    ),
    key=("slack", "location", "period"),
)

DISPATCH_COSTS = Table(
    name="dispatch_costs",
    step=STEP,
    meaning="Operating cost of every month solved, within the horizon or past it",
    columns=(
        PERIOD,
        SCENARIO,
        money("cost", "Plant, line, deficit, spill and slack costs of the month"),
        money("discounted_cost", "That, in the money of the first month"),
    ),
    key=("period", "scenario"),
)

DISPATCH_CUTS = Table(
    name="dispatch_cuts",
    step=POLICY_STEP,
    earlier_step=STEP,
    meaning="The policy: after each month solved, future cost is at least each cut's sum of "
    "terms. Earlier months may be in `dispatch_plant_cuts`",
    columns=(
        PERIOD,
        Column("cut", "integer", "Cut, from 1"),
        Column(
            "term",
            "text",
            "Kind of term",
            choices=("intercept", "storage", "worst_violation", "inflow"),
        ),
        RESERVOIR.nullable(),
        Column("lag", "integer", "Months from the inflow to `period`", optional=True),
        Column(
            "coefficient",
            "number",
            "The intercept, or the slope per MW-month or per MW of inflow; next month's money",
            "currency",
        ),
    ),
    key=("period", "cut", "term", "reservoir", "lag"),
)

POLICY_TABLES = (POLICY_SUMMARY.name, DISPATCH_CUTS.name, "dispatch_plant_cuts")

DISPATCH_INFLOW_STATISTICS = Table(
    name="dispatch_inflow_statistics",
    step=STEP,
    meaning="The inflow record beside 200 records of its length drawn from the inflow model",
    columns=(
        Column(
            "statistic",
            "text",
            "The statistic; a drought is a run of months below their historical means",
            choices=(
                "mean_mw",
                "deviation_mw",
                "lag_1_correlation",
                "cross_correlation",
                "mean_drought_months",
                "longest_drought_months",
                "largest_drought_mw_month",
                "negative_inflow_share",
            ),
        ),
        Column("reservoir", "text", "Reservoir; empty for the sum of all", optional=True),
        Column("other_reservoir", "text", "The second of a cross correlation", optional=True),
        MONTH.nullable(),
        Column("historical", "number", "In the record"),
        Column("simulated", "number", "In the model"),
        Column("simulated_low", "number", "Lowest among the model's records"),
        Column("simulated_high", "number", "Highest among the model's records"),
        Column("within_range", "boolean", "Whether the record lies between those two"),
    ),
    key=("statistic", "reservoir", "other_reservoir", "month"),
)

DISPATCH_INFLOW_MODEL = Table(
    name="dispatch_inflow_model",
    step=STEP,
    meaning="The fitted autoregression: a month's expected inflow, from the months before it",
    columns=(
        RESERVOIR,
        MONTH,
        Column("lag", "integer", "Months back, up to the order chosen; 12 with the annual term"),
        Column("coefficient", "number", "MW expected per MW of that month above its mean"),
    ),
    key=("reservoir", "month", "lag"),
)
