"""The legacy iteration: outcomes by treatment, how they were reached, and who pays."""

from dataclasses import replace

from warehouse.tables.equilibrium import DELIVERY_YEAR, DEMAND_RESPONSE_RESULTS, DISTRIBUTOR, ROLE
from warehouse.tables.market_inputs import PRODUCT
from warehouse.tables.schema import AGENT, Column, Table, money, mw, price

_STEP = "legacy_iteration"

TREATMENT = Column("treatment", "text", "Treatment of legacy contracts")
MIGRATION = Column("migration_mw", "number", "Net migration to the free market", "MW")
_STATE = (
    MIGRATION.nullable(),
    price("tariff", "Average-cost tariff, without charges; empty if nobody pays it", optional=True),
    price("contract_price", "Price of a flat year, without charges", optional=True),
    price("contract_expected_spot", "Mean spot price of that flat year", optional=True),
    price("charge_regulated", "Charge on regulated load", optional=True),
    price("charge_migrated", "Charge on load that has migrated", optional=True),
    price("charge_free", "Charge on load that was always free", optional=True),
)
_BOOK = (
    Column("released_mw", "number", "Legacy contracts released", "MW", optional=True),
    money("stranded_cost", "Their cost above the contract price, discounted").nullable(),
)
_REASONS = ("price", "supply", "calendar", "everyone_left", "no_choice", "cycle", "not_converged")


def _ending(reason: str) -> tuple[Column, ...]:
    return (
        Column("converged", "boolean", "Whether no consumer wants to move any more"),
        Column("stop_reason", "text", reason, choices=_REASONS),
        Column("iterations", "integer", "Iterations taken"),
        Column("max_regret", "number", "Largest share to gain by trading or moving otherwise"),
    )


LEGACY_OUTCOMES = Table(
    name="legacy_outcomes",
    step=_STEP,
    meaning=(
        "Where migration ends in the partition's year, over all distributors. "
        "An iteration that did not converge has no figures"
    ),
    columns=(
        TREATMENT,
        *_STATE,
        *_BOOK,
        *_ending("What stopped migration; supply or a calendar, if it did so in any year"),
        Column("tipping_point_mw", "number", "Lowest unstable rest point", "MW", optional=True),
    ),
    key=("treatment",),
)

LEGACY_YEARS = Table(
    name="legacy_years",
    step=_STEP,
    meaning=(
        "Where migration ends in each year of the horizon, over all distributors. "
        "An iteration that did not converge has no figures"
    ),
    columns=(
        TREATMENT,
        DELIVERY_YEAR,
        *_STATE,
        *_BOOK,
        mw("eligible_mw", "Load of the eligible consumers who may be free that year", True),
        mw("left_mw", "Load that left for the free market that year", True),
        mw("returned_mw", "Load that returned to a distributor that year", True),
        Column("free_share", "number", "Share of all load in the free market", optional=True),
        price("regulated_bill", "Tariff and charge", optional=True),
        price("migrated_bill", "Contract price and charge, if any load has left", optional=True),
        price("free_bill", "Contract price and charge, for load that was free", optional=True),
        *_ending("What stopped migration in that year"),
        mw("tipping_point_mw", "Lowest unstable rest point; traced in the first year only", True),
    ),
    key=("treatment", "delivery_year"),
)

LEGACY_TARIFFS = Table(
    name="legacy_tariffs",
    step=_STEP,
    meaning="The outcome of each converged treatment, by distributor and year",
    columns=(
        TREATMENT,
        DISTRIBUTOR,
        DELIVERY_YEAR,
        *_STATE,
        *_BOOK,
        Column("load_mw", "number", "Mean load served", "MW"),
    ),
    key=("treatment", "distributor", "delivery_year"),
)

LEGACY_TRACE = Table(
    name="legacy_trace",
    step=_STEP,
    meaning="Every iteration's state in the partition's year; the first is today's",
    columns=(
        TREATMENT,
        Column("iteration", "integer", "Iteration, from 1"),
        Column("step_limit", "number", "Most that a consumer's share could move"),
        *_STATE,
    ),
    key=("treatment", "iteration"),
)

LEGACY_CYCLES = Table(
    name="legacy_cycles",
    step=_STEP,
    meaning="The range within which a treatment that does not come to rest keeps moving",
    columns=(
        TREATMENT,
        DISTRIBUTOR,
        DELIVERY_YEAR,
        Column("migration_low_mw", "number", "Least net migration", "MW"),
        Column("migration_high_mw", "number", "Most net migration", "MW"),
        price("tariff_low", "Lowest tariff, without charges", optional=True),
        price("tariff_high", "Highest tariff, without charges", optional=True),
        price("contract_price_low", "Lowest price of a flat year"),
        price("contract_price_high", "Highest price of a flat year"),
    ),
    key=("treatment", "distributor", "delivery_year"),
)

LEGACY_MIGRATION = Table(
    name="legacy_migration",
    step=_STEP,
    meaning="The load that each consumer has moved at the outcome",
    columns=(
        TREATMENT,
        AGENT,
        DELIVERY_YEAR,
        Column("moved_share", "number", "Share of its load in the other market"),
        MIGRATION,
    ),
    key=("treatment", "agent", "delivery_year"),
)

LEGACY_POSITIONS = Table(
    name="legacy_positions",
    step=_STEP,
    meaning="The new contracts that each agent holds at the outcome, and their prices",
    columns=(
        TREATMENT,
        AGENT,
        PRODUCT,
        Column("mw", "number", "Bought if positive, sold if negative", "MW"),
        price("price", "Price of the product"),
    ),
    key=("treatment", "agent", "product"),
)

LEGACY_COSTS = Table(
    name="legacy_costs",
    step=_STEP,
    meaning="What each agent pays over the horizon at the outcome, discounted; income is negative",
    columns=(
        TREATMENT,
        AGENT,
        ROLE,
        money("tariff_cost", "Tariffs"),
        money("charge_cost", "Charges for stranded costs"),
        money("contract_cost", "New contracts"),
        money("legacy_cost", "Legacy contracts still in force"),
        money("compensation_cost", "Stranded costs passed on to the sellers"),
        money("spot_cost", "Expected spot settlement and running cost"),
        replace(
            money("switching_cost", "Paid to outsiders for changing markets"), in_older_files=0
        ),
        money("total_cost", "Sum of the above"),
        money("cost_change", "Total cost less today's, before anybody migrates"),
        money("risk_adjusted_cost", "Total cost plus what the agent would pay to shed its risk"),
    ),
    key=("treatment", "agent"),
)

LEGACY_GAP_CURVE = Table(
    name="legacy_gap_curve",
    step=_STEP,
    meaning="The bills of the next consumer to leave, against migration in the partition's year",
    columns=(
        TREATMENT,
        DISTRIBUTOR,
        Column("point", "integer", "Position along the curve, from 1"),
        MIGRATION,
        price("regulated_bill", "Tariff and charge"),
        price("free_bill", "Risk-adjusted cost in the free market, with charge and switching"),
        price("gap", "Regulated less free bill; load leaves while it is positive"),
    ),
    key=("treatment", "distributor", "point"),
)

LEGACY_DEMAND_RESPONSE = Table(
    name="legacy_demand_response",
    step=_STEP,
    meaning="The rooftops adopted, and other load given up or self-supplied, at the rest point",
    columns=(TREATMENT, *DEMAND_RESPONSE_RESULTS.columns),
    key=("treatment", *DEMAND_RESPONSE_RESULTS.key),
)

LEGACY_REST_POINTS = Table(
    name="legacy_rest_points",
    step=_STEP,
    meaning="Where migration can stop on the gap curve. An unstable point is a tipping point",
    columns=(
        TREATMENT,
        DISTRIBUTOR,
        Column("point", "integer", "Order along the curve, from 1"),
        MIGRATION,
        Column("stable", "boolean", "Whether migration returns to it after a nudge"),
        Column(
            "kind",
            "text",
            "Why migration stops there",
            choices=("nobody_leaves", "equal_bills", "supply_limit", "calendar", "everyone_leaves"),
        ),
    ),
    key=("treatment", "distributor", "point"),
)
