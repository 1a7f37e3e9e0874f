"""Projects that may be built."""

from warehouse.schema import INPUT_YEAR, PER_MWH, ZONE, Column, InputTable

CANDIDATES = InputTable(
    name="candidates",
    meaning="Projects that the expansion may build",
    columns=(
        Column("candidate", "text", "Candidate project"),
        INPUT_YEAR,
        ZONE,
        Column(
            "annual_cost_per_kw",
            "number",
            "Annualised investment and fixed cost",
            "currency/kW-year",
            minimum=0,
        ),
        Column("cost", "number", "Running cost", PER_MWH, minimum=0),
        Column("max_mw", "number", "Most that can be built", "MW", minimum=0),
        Column("firm_energy_share", "number", "Firm energy per MW", minimum=0, maximum=1),
        Column("firm_capacity_share", "number", "Firm capacity per MW", minimum=0, maximum=1),
        Column("cvar_weight", "number", "Weight of CVaR against the mean", minimum=0, maximum=1),
        Column("profile", "text", "Output profile; dispatchable when empty", optional=True),
    ),
    key=("candidate", "year"),
)
