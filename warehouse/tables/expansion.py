"""What each market design builds, how it got there, and what it costs.

Money is per year: the discounted total over all simulated months, divided by their length in years.
"""

from warehouse.tables.expansion_inputs import CANDIDATE, PER_KW_YEAR
from warehouse.tables.schema import PER_MWH, PER_YEAR, ZONE, Column, Table, mw

STEP = "expansion_feedback"

DESIGN = Column("design", "text", "Market design")
ROUND = Column("round", "integer", "Feedback round, from 1", minimum=1)
SWEPT_SHARE = Column(
    "firm_capacity_share", "number", "Firm capacity per MW of the swept candidates"
)
NEW_MW = Column("mw", "number", "New capacity", "MW", minimum=0)
INVESTMENT = Column("investment_cost", "number", "Fixed cost of new plant, no premiums", PER_YEAR)
OPERATION = Column("operating_cost", "number", "Expected cost of fuel, lines and deficit", PER_YEAR)
TOTAL = Column("total_cost", "number", "Investment plus expected operation", PER_YEAR)
CONTRACT_PRICE = Column(
    "contract_price", "number", "Mean contract price; empty with no market", PER_MWH, optional=True
)

PROJECT_COLUMNS = (
    CANDIDATE,
    ZONE,
    NEW_MW,
    Column("at_max_mw", "boolean", "Whether it is built up to its `max_mw`", optional=True),
    Column("existing_mw", "number", "Capacity carried from earlier years' plans", "MW", minimum=0),
    Column("firm_energy_mw", "number", "Firm energy of the new capacity", "MW"),
    Column("firm_capacity_mw", "number", "Firm capacity of the new capacity", "MW"),
    Column("annual_cost_per_kw", "number", "Annualised fixed cost", PER_KW_YEAR),
    Column("premium_per_kw", "number", "Premium that the planner adds to that cost", PER_KW_YEAR),
    Column(
        "value_per_mwh",
        "number",
        "Risk-adjusted profit per MWh of firm energy (of capacity, if it has none); "
        "that of the first MW where none is built",
        PER_MWH,
    ),
    Column("standard_error_per_mwh", "number", "Sampling error of its spot revenue", PER_MWH),
    Column(
        "missing_money_per_mwh",
        "number",
        "Loss of a built project, and so its firm-energy bid; otherwise 0",
        PER_MWH,
        minimum=0,
    ),
    Column("missing_money_per_kw", "number", "The same loss per kW", PER_KW_YEAR, minimum=0),
    Column("forward_share", "number", "Share of firm energy that is best sold forward"),
    CONTRACT_PRICE,
)

PRICE_COLUMNS = (
    Column("marginal_cost", "number", "Demand-weighted mean marginal cost", PER_MWH),
    Column("spot_price", "number", "Demand-weighted mean settlement price", PER_MWH),
    CONTRACT_PRICE,
    Column(
        "capacity_price_per_kw",
        "number",
        "Price of firm capacity; 0 under the designs that have no such requirement",
        PER_KW_YEAR,
    ),
    Column(
        "firm_energy_dual", "number", "Dual of the firm-energy requirement in the plan", PER_MWH
    ),
    Column("missing_money", "number", "Risk-adjusted losses of the built projects", PER_YEAR),
)

OUTCOME_COLUMNS = (
    NEW_MW,
    INVESTMENT,
    OPERATION,
    TOTAL,
    Column("carried_cost", "number", "Fixed cost of carried plant; not in the total", PER_YEAR),
    Column("total_cost_standard_error", "number", "Sampling error of the total cost", PER_YEAR),
    Column(
        "planner_cost",
        "number",
        "What the planner minimises: investment plus the bound on operation, risk-adjusted if the "
        "dispatch is risk-averse; or the total cost, where it plans on simulated costs",
        PER_YEAR,
    ),
    Column("dispatch_gap", "number", "Policy's cost above its bound, as a share", optional=True),
    Column(
        "price_move",
        "number",
        "Largest move of a zone's mean price in the last half of training at the plan, as a "
        "share; empty under `dispatch.stop: gap`",
        optional=True,
    ),
    *PRICE_COLUMNS,
    Column("duals_from_relaxation", "boolean", "Whether the duals allow fractions of whole units"),
    Column("capacity_payments", "number", "Paid for the firm capacity of new plant", PER_YEAR),
    Column("firm_energy_pay_as_bid", "number", "Auction cost, each at its own bid", PER_YEAR),
    Column("firm_energy_at_marginal_bid", "number", "Auction cost, all at the highest", PER_YEAR),
    Column("marginal_bid_per_mwh", "number", "Highest firm-energy bid", PER_MWH),
    Column("side_payments", "number", "Capacity payments plus the pay-as-bid auction", PER_YEAR),
    Column(
        "consumer_cost",
        "number",
        "Energy bills, charges and side payments; empty where bundled ends unviable",
        PER_YEAR,
        optional=True,
    ),
    Column("deficit_probability", "number", "Share of simulated years with any deficit"),
    Column("deficit_mw", "number", "Expected mean deficit", "MW"),
    Column("converged", "boolean", "False where a loop hit its limit, or bundled ends unviable"),
)

EXPANSION_PLAN = Table(
    name="expansion_plan",
    step=STEP,
    meaning="Each design's final plan, and what each project is worth to its investor",
    columns=(DESIGN, *PROJECT_COLUMNS),
    key=("design", "candidate"),
)

EXPANSION_OUTCOMES = Table(
    name="expansion_outcomes",
    step=STEP,
    meaning="The designs compared: final plans costed under one policy, on one sample",
    columns=(
        DESIGN,
        *OUTCOME_COLUMNS,
        Column(
            "extra_cost",
            "number",
            "Total and carried cost above the cheapest design's; empty if not converged",
            PER_YEAR,
            optional=True,
        ),
        Column(
            "extra_cost_standard_error",
            "number",
            "Sampling error of that excess",
            PER_YEAR,
            optional=True,
        ),
        Column("rounds", "integer", "Feedback rounds played"),
        Column(
            "stop_reason",
            "text",
            "Why the feedback ended",
            choices=(
                "least_cost",
                "first_plan_viable",
                "free_entry",
                "scarcity_price",
                "held_by_constraint",
                "round_limit",
            ),
        ),
        Column("held_by", "text", "Limit that keeps an unviable project built", optional=True),
        Column("target_year", "integer", "Year that every simulated year repeats", optional=True),
    ),
    key=("design",),
)

EXPANSION_BALANCE = Table(
    name="expansion_balance",
    step=STEP,
    meaning="Firm energy in the tightest year and firm capacity in the tightest month, by design",
    columns=(
        DESIGN,
        mw("existing_firm_energy_mw", "With carried plant; empty with no market", optional=True),
        mw(
            "required_firm_energy_mw",
            "Load and legacy surplus to be backed; empty unless both regulations are on",
            optional=True,
        ),
        mw("new_firm_energy_mw", "Of the design's plan"),
        mw("existing_firm_capacity_mw", "With carried plant"),
        mw("required_firm_capacity_mw", "The margin on net peak load; binds firm_capacity alone"),
        mw("new_firm_capacity_mw", "Of the design's plan"),
    ),
    key=("design",),
)

EXPANSION_ROUNDS = Table(
    name="expansion_rounds",
    step=STEP,
    meaning="Every round of feedback, costed on the dispatch's own scenarios",
    columns=(
        DESIGN,
        ROUND,
        Column(
            "phase",
            "text",
            "What the round was for",
            choices=("least_cost", "premium", "narrowing", "scarcity"),
        ),
        Column("viable", "boolean", "Whether every built project covers its cost"),
        Column("first_viable", "boolean", "Whether this is the plan that ended the premiums' rise"),
        Column("final", "boolean", "Whether this is the design's final plan"),
        NEW_MW,
        INVESTMENT,
        OPERATION,
        TOTAL,
        *PRICE_COLUMNS,
        Column("iterations", "integer", "Training iterations of the round"),
        Column("converged", "boolean", "Whether the planner met its tolerance"),
        Column("seconds", "number", "Time that the round took", "s"),
    ),
    key=("design", "round"),
)

EXPANSION_ROUND_PLANS = Table(
    name="expansion_round_plans",
    step=STEP,
    meaning="The plan, premiums and project values of every round",
    columns=(DESIGN, ROUND, *PROJECT_COLUMNS),
    key=("design", "round", "candidate"),
)

EXPANSION_ROUND_MARKETS = Table(
    name="expansion_round_markets",
    step=STEP,
    meaning="The contract market and legacy outcome of every round, in each simulated year",
    columns=(
        DESIGN,
        ROUND,
        Column("market_year", "integer", "Simulated year, counted on from any target year"),
        CONTRACT_PRICE,
        Column(
            "scarcity_premium",
            "number",
            "Part of that price above the lowest that clears, which pays for needed entry",
            PER_MWH,
            optional=True,
        ),
        Column("migration_mw", "number", "Net migration to the free market", "MW"),
        Column("tariff", "number", "Regulated tariff, without charges", PER_MWH, optional=True),
        Column("charge_regulated", "number", "Charge on regulated load", PER_MWH, optional=True),
        Column("charge_migrated", "number", "Charge on migrated load", PER_MWH, optional=True),
        Column("charge_free", "number", "Charge on originally free load", PER_MWH, optional=True),
        Column("converged", "boolean", "Whether the legacy iteration settled"),
    ),
    key=("design", "round", "market_year"),
)

EXPANSION_SWEEP_OUTCOMES = Table(
    name="expansion_sweep_outcomes",
    step=STEP,
    meaning="The firm_capacity design at each share of expansion.capacity_sweep",
    columns=(SWEPT_SHARE, *OUTCOME_COLUMNS),
    key=("firm_capacity_share",),
)

EXPANSION_SWEEP_PLANS = Table(
    name="expansion_sweep_plans",
    step=STEP,
    meaning="The plan at each share of expansion.capacity_sweep",
    columns=(SWEPT_SHARE, *PROJECT_COLUMNS),
    key=("firm_capacity_share", "candidate"),
)
