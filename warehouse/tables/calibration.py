"""The agents' risk aversion, fitted to quoted prices."""

from dataclasses import replace

from warehouse.tables.curve import QUOTE
from warehouse.tables.equilibrium import CONTRACT_POSITIONS, CONTRACT_PRICES
from warehouse.tables.market_inputs import PRODUCT
from warehouse.tables.schema import Column, Table, money, price

_CLEARING = tuple(CONTRACT_PRICES.column(name) for name in ("price", "price_low", "price_high"))
_PARAMETER = Column("parameter", "text", "The weight of CVaR, as the study names it")

CALIBRATION_RESULTS = Table(
    name="calibration_results",
    step="calibration",
    meaning="The weights of CVaR at which the equilibrium comes nearest to the quotes",
    columns=(
        _PARAMETER,
        Column("value", "number", "The best fit; the middle, where a range fits as well"),
        Column("value_low", "number", "Lowest value found to fit as well"),
        Column("value_high", "number", "Highest such value"),
    ),
    key=("parameter",),
)

CALIBRATION_RESIDUALS = Table(
    name="calibration_residuals",
    step="calibration",
    meaning="Each quote against the calibrated equilibrium",
    columns=(
        PRODUCT,
        *QUOTE,
        *_CLEARING,
        price("residual", "How far the clearing prices lie above the ask, or below the bid"),
        price("reachable_low", "Lowest clearing price at any weights tried"),
        price("reachable_high", "Highest; empty if there is no limit", optional=True),
        Column("reachable", "boolean", "Whether the quote meets that range"),
    ),
    key=("product",),
)

CALIBRATION_TRIALS = Table(
    name="calibration_trials",
    step="calibration",
    meaning="Every set of weights that the calibration tried, and the prices that it gave",
    columns=(
        Column("trial", "integer", "Its place in the search"),
        _PARAMETER,
        Column("value", "number", "Value tried"),
        price("misfit", "Root of the mean squared residual, weighted by energy"),
        PRODUCT,
        *(column.nullable() for column in _CLEARING[1:]),
    ),
    key=("trial", "parameter", "product"),
)

CALIBRATION_SUMMARY = Table(
    name="calibration_summary",
    step="calibration",
    meaning="How well the calibrated equilibrium fits, and its proof",
    columns=(
        CALIBRATION_TRIALS.column("misfit"),
        Column("trials", "integer", "Sets of weights tried"),
        money("welfare", "Sum of the agents' risk-adjusted spot settlements"),
        Column("max_regret", "number", "Largest share that an agent could gain by deviating"),
    ),
    key=(),
)

CALIBRATED_PRICES = Table(
    name="calibrated_prices",
    step="calibration",
    meaning="The price of every product, quoted or not, in the calibrated equilibrium",
    columns=(
        PRODUCT,
        *_CLEARING,
        *map(CONTRACT_PRICES.column, ("expected_spot", "risk_premium", "traded_mw")),
    ),
    key=("product",),
)

CALIBRATED_POSITIONS = replace(
    CONTRACT_POSITIONS,
    name="calibrated_positions",
    step="calibration",
    meaning="The new contracts that each agent holds in the calibrated equilibrium",
)
