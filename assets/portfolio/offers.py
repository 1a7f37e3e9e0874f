"""Quotes, or the products of a study's equilibrium, on its simulated prices."""

import pandas as pd

from assets.common.step import StepContext
from assets.market.holdings import Holdings
from assets.market.step_support import read_market
from assets.portfolio.contracts import Contracts, Valuer
from warehouse.contracts.book_frames import defined_quotes
from warehouse.tables.frames import empty_frame
from warehouse.tables.portfolio_inputs import QUOTES


def read_valuer(context: StepContext) -> Valuer:
    return Valuer(Holdings(*read_market(context), context.study.market))


def as_products(quotes: pd.DataFrame, valuer: Valuer) -> Contracts:
    """The frame may have as little as the products' names."""
    rows = quotes.reindex(columns=empty_frame(QUOTES).columns)
    products, zones = valuer.roster.tables.table("products"), valuer.simulation.zones
    return valuer.units(defined_quotes(rows, products, zones, valuer.horizon.years[0]))
