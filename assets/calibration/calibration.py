"""Risk aversion fitted to quoted prices."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from assets.common.step import StepContext, StepResult, step
from assets.market.step_support import MARKET_KEYS, MARKET_READS, why_no_market
from data_checks.results import market as checks
from solvers.errors import ModelInputError
from warehouse.store.figures import Figure
from warehouse.study.settings.study import Study
from warehouse.study.settings.sweeps import CVAR_WEIGHT
from warehouse.tables.schema import PER_MWH

if TYPE_CHECKING:
    import pandas as pd

    from assets.portfolio.contracts import Contracts
    from solvers.equilibrium.market import Market

Parameters = tuple[tuple[str, ...], ...]


def why_no_calibration(study: Study) -> str | None:
    return why_no_market(study) if study.calibration else "the study has no `calibration`"


@step(
    group="calibration",
    reads=(*MARKET_READS, "quotes"),
    after=("contract_equilibrium",),
    settings=(*MARKET_KEYS, "calibration"),
    checks=(checks.equilibrium_certified,),
    left_out=why_no_calibration,
)
def calibration(context: StepContext) -> StepResult:
    """Finds the agents' weights of CVaR at which the equilibrium comes nearest to the quotes."""

    import pandas as pd

    from assets.calibration.calibration_tables import calibration_tables, cautions
    from assets.market.build import build_market
    from assets.portfolio.offers import as_products, read_valuer
    from solvers.calibration.risk_aversion import calibrate

    settings, valuer, trials = context.study.calibration, read_valuer(context), itertools.count(1)
    assert settings is not None
    market = build_market(valuer.roster.tables, valuer.simulation, context.study.market)
    products = as_products(pd.DataFrame({"product": [p.name for p in market.products]}), valuer)
    quotes = _matched(context, as_products(context.table("quotes"), valuer), products)
    found = calibrate(
        market,
        _groups(market, settings.parameters),
        list(quotes["position"]),
        quotes["bid"].to_numpy(),
        quotes["ask"].to_numpy(),
        settings.grid_points,
        lambda: context.progress(next(trials), None, "trials"),
    )
    tables = calibration_tables(found, [", ".join(group) for group in settings.parameters], quotes)
    for message in cautions(tables, quotes):
        context.warn(message)
    figures = []
    for row in tables["calibration_results"].itertuples():
        ends = {"fits as well from": row.value_low, "up to": row.value_high}
        is_loose = row.value_high > row.value_low + 1e-3
        span = [Figure(*end, decimals=3) for end in ends.items() if is_loose]
        figures.append(Figure(str(row.parameter), row.value, beside=span, decimals=4))
    figures.append(Figure("Misfit", tables["calibration_summary"]["misfit"].item(), PER_MWH))
    return StepResult(
        tables, [checks.equilibrium_certified(found.equilibrium.certificate)], figures
    )


def _matched(context: StepContext, quotes: "Contracts", products: "Contracts") -> "pd.DataFrame":
    """The priced quotes that are products of the market, by their terms, with its `position`."""
    from assets.curve.cautions import about_quote
    from warehouse.contracts.quote_frames import CONVENTIONAL, placed_quotes

    names = list(products.rows["product"])
    positions = dict(zip(products.keys(), range(len(names)), strict=True))
    found = [
        names.index(row.product) if row.is_listed else positions.get(key, -1)
        for row, key in zip(quotes.rows.itertuples(), quotes.keys(), strict=True)
    ]
    rows = placed_quotes(quotes.rows, None, context.study.periods(context.year)[0])
    # The market's products have a fixed price in one zone, and no type but by their kind.
    is_plain = (rows["price_type"] == "fixed") & rows["swap_zone"].isna()
    is_plain &= (rows["energy_type"] == CONVENTIONAL) | (rows["kind"] == "incentivised")
    rows = rows.assign(position=np.where(is_plain, found, -1))
    rows = rows[rows["has_price"] & ~rows["is_expired"]]
    if (rows["position"] < 0).all():
        raise ModelInputError(
            f"No live quote is of a product that the market trades, such as '{names[0]}', so "
            "there is nothing to fit. Quote one, or list the quoted products in 'products'."
        )
    for row in rows[rows["position"] < 0].itertuples():
        message = "is of no product that the market trades, and is left out of the calibration"
        context.warn(about_quote(row, message, "Add it to 'products'"))
    return rows[rows["position"] >= 0].reset_index(drop=True)


def _groups(market: "Market", parameters: Parameters) -> list[list[int]]:
    """The agents of each parameter. An agent's own weight overrides its role's."""

    named = {
        found.groups(): number
        for number, group in enumerate(parameters)
        for found in filter(None, map(CVAR_WEIGHT.fullmatch, group))
    }
    owners = [named.get(("agent", a.name), named.get(("role", a.role))) for a in market.agents]
    for number, group in enumerate(parameters):
        if number not in owners:
            raise ModelInputError(
                f"Every agent of {group[0]} has a parameter of its own. Remove that one."
            )
    return [[i for i, own in enumerate(owners) if own == n] for n in range(len(parameters))]
