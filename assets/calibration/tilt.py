"""The scenarios' probabilities in market prices."""

from typing import TYPE_CHECKING

import numpy as np

from assets.common.step import StepContext, StepResult, step
from assets.market.step_support import MARKET_KEYS, MARKET_READS
from warehouse.store.figures import Figure
from warehouse.study.settings.study import Study
from warehouse.wording import number

if TYPE_CHECKING:
    import pandas as pd

    from assets.portfolio.contracts import Contracts

# Below this share of the scenarios, the tilted prices rest on few of them.
_LEAST_EFFECTIVE_SHARE = 0.1


def why_no_tilt(study: Study) -> str | None:
    is_marked = study.has("agents", "book") or study.has("agents", "proposed_deals")
    if not (study.has("quotes") or is_marked):
        return "the study has no `quotes`"
    return None if study.has_spot_prices else "the study has no spot prices"


@step(
    group="calibration",
    reads=(*MARKET_READS, "quotes", "contract_prices"),
    settings=MARKET_KEYS,
    left_out=why_no_tilt,
)
def tilt(context: StepContext) -> StepResult:
    """Reweights the scenarios as little as will price the quotes, and so prices the rest."""
    import pandas as pd

    from solvers.calibration import tilt as solver

    products = _products(context)
    if not len(products):
        return StepResult({}, figures=[Figure("Results", "none without quotes or an equilibrium")])
    simulation, rows = products.valuer.simulation, products.rows
    whole = np.ones((1, len(simulation.periods)))
    payoffs = products.payoffs(whole)[0] / products.discounted_mwh[:, None]
    payoffs += products.discounts[:, None]
    found = solver.tilt(payoffs, simulation.probabilities, *rows[["bid", "ask"]].to_numpy(float).T)
    prices = products.delivery().assign(
        **rows[["product", "bid", "ask"]],
        expected_payoff=payoffs @ simulation.probabilities,
        price=payoffs @ found.probabilities if found.fitted.any() else np.nan,
        lowest_payoff=payoffs.min(axis=1),
        highest_payoff=payoffs.max(axis=1),
        fitted=found.fitted,
        exponent=np.where(found.fitted, found.exponents, np.nan),
    )
    _warn_of_unfitted(context, prices.assign(**rows[["source_file", "source_row"]]))
    if not found.fitted.any():
        context.warn(
            "No quote with both a bid and an ask was fitted, so there are no market prices."
        )
        return StepResult({"tilted_prices": prices}, figures=[Figure("Quotes fitted", 0)])
    own, tilted = map(solver.effective_scenarios, (simulation.probabilities, found.probabilities))
    if tilted < _LEAST_EFFECTIVE_SHARE * own:
        context.warn(
            f"The quotes are far from what the scenarios expect: market prices rest on the "
            f"equivalent of {tilted:,.0f} of the {len(payoffs.T):,} scenarios. Doubt the marks of "
            "whatever is not quoted, and any hedge that bets on the difference."
        )
    weights = {"probability": simulation.probabilities, "tilted_probability": found.probabilities}
    tables = {
        "tilted_prices": prices,
        "tilted_probabilities": pd.DataFrame({"scenario": simulation.scenarios, **weights}),
    }
    where = "at their mids" if found.at_mids else "within their spreads"
    scenarios = [Figure("out of", len(payoffs.T))]
    figures = [
        Figure("Quotes fitted", found.fitted.sum(), remark=where),
        Figure("Effective scenarios", tilted, beside=scenarios, decimals=0),
    ]
    return StepResult(tables, figures=figures)


def _products(context: StepContext) -> "Contracts":
    """The quotes, then the market's other products, or else a flat year in each zone."""
    import pandas as pd

    from assets.portfolio.offers import as_products, read_valuer
    from warehouse.tables.frames import rows_for_year

    valuer, cleared = read_valuer(context), context.table("contract_prices")
    if not context.study.has("quotes"):
        # The price of a product that nobody trades is only the best bid.
        prices = cleared["price"].where(cleared["traded_mw"] > 0)
        return as_products(cleared[["product"]].assign(price=prices), valuer)
    quotes = context.table("quotes")
    names = list(rows_for_year(context.table("products"), ["product"], context.year)["product"])
    names = names or [f"{z}-{y}" for z in valuer.simulation.zones for y in valuer.horizon.years]
    others = pd.DataFrame({"product": [n for n in names if n not in set(quotes["product"])]})
    products = as_products(pd.concat([quotes, others], ignore_index=True), valuer)
    is_named = products.rows["is_listed"] | products.rows["source_row"].notna()
    return products.only(np.flatnonzero(is_named | ~pd.Series(products.keys()).duplicated()))


def _warn_of_unfitted(context: StepContext, prices: "pd.DataFrame") -> None:
    from assets.curve.cautions import about_quote

    for row in prices[~prices["fitted"]].dropna(subset=["bid", "ask"]).itertuples():
        low, high = row.lowest_payoff, row.highest_payoff
        if row.ask <= low or row.bid >= high:
            reason = f"lies outside what it pays in any scenario, {number(low)} to {number(high)}"
            fix = "Check the quote, and the scenarios' date, floor and cap"
        else:
            reason = "cannot be priced together with the others by any weighting of the scenarios"
            fix = "Check the quotes of the products that overlap it"
        marks = f", which put it at {number(row.price)}" if prices["fitted"].any() else ""
        context.warn(about_quote(row, f"{reason}. It is left out of market prices{marks}", fix))
