"""A study's book, deals and quotes as months, and the markets in which they are valued."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.curve.prices import Curve
from assets.curve.quoted import read_quotes
from assets.curve.scenarios import moved_to, read_costs
from assets.market.holdings import Holdings
from assets.market.price_scenarios import PriceScenarios
from assets.market.step_support import read_market
from assets.market.terms import Payoffs
from assets.portfolio.adjustments import fitted_to_quotes
from assets.portfolio.contracts import Contracts, Valuer
from assets.portfolio.market import Market
from solvers.arrays import Floats
from solvers.payoffs import SpotGrid
from warehouse.contracts.book_frames import named_zones, portfolio_settings
from warehouse.contracts.book_months import book_months
from warehouse.contracts.quote_frames import default_zone
from warehouse.tables.contract_terms import listed
from warehouse.tables.curve import FITTED
from warehouse.tables.frames import empty_frame
from warehouse.tables.portfolio_inputs import BOOK, CONTRACT_LISTS

_ONE_UNIT: dict[str, Any] = {"side": "bought", "mw": 1.0, "price": 0.0}


class Valuation:
    """`market` has the curve and the moved scenarios, and `simulated` the scenarios as they came.

    Without scenarios, `simulated` is None.
    """

    def __init__(self, context: StepContext) -> None:
        self._context, study = context, context.study
        self._indices, self.settings = context.table("indices"), portfolio_settings(study)
        curve = Curve.from_table(context.table("market_curve"))
        market = Market(study.periods(context.year)[0], study.market.discount_rate, curve)
        self.prices_from = "equilibrium" if len(context.table("contract_prices")) else "none"
        if study.has("quotes"):
            self.prices_from = "quotes"
        self.simulated: Market | None = None
        if study.has_spot_prices:
            self._tables, simulation = read_market(context)
            if self.prices_from != "equilibrium" or self.settings.probabilities == "tilted":
                simulation = _on_calendar_hours(simulation)
            market = replace(market, payoffs=Payoffs(self._holdings(simulation)))
            self.simulated = market.on_own_mean(simulation)
            market = replace(market, scenarios=simulation)
        self.market = market
        self.market = self.fitted(self.on_curve(curve))

    def on_curve(self, curve: Curve) -> Market:
        """The market at another curve, with the scenarios moved anew and the same adjustments."""
        scenarios = self.simulated.scenarios if self.simulated else None
        if scenarios and curve.zones:
            scenarios = moved_to(
                curve, scenarios, self._costs, self._context.study.market
            ).simulation
        return replace(self.market, curve=curve, scenarios=scenarios)

    def fitted(self, market: Market) -> Market:
        """With the adjustments that put the fitted quotes at their prices."""
        rows = self._fitted_quotes[~self._fitted_quotes["is_forward"]]
        if rows.empty:
            return replace(market, adjustments=None)
        late = rows[rows["after"] > np.datetime64(market.first_month, "M") + market.horizon_months]
        parts = [(late, self.months_of(late.assign(**_ONE_UNIT)))]
        if market.scenarios:
            products = self.products(market)
            parts.append((products.rows, self.product_months(products)))
        months = [
            own.assign(**quotes[["quote", "quoted"]].iloc[own["number"] - 1].to_dict("list"))
            for quotes, own in parts
        ]
        return fitted_to_quotes(market, pd.concat(months, ignore_index=True))

    def valuer(self, market: Market) -> Valuer:
        assert market.scenarios is not None
        return Valuer(self._holdings(market.scenarios))

    def products(self, market: Market) -> Contracts:
        """The fitted quotes that the scenarios cover, each with the price `quoted` by the curve."""
        valuer, rows = self.valuer(market), self._fitted_quotes
        zones = valuer.simulation.zones
        is_simulated = rows["zone"].isin(zones) & (
            rows["swap_zone"].isna() | rows["swap_zone"].isin(zones)
        )
        return valuer.units(rows[is_simulated])

    def product_months(self, products: Contracts) -> pd.DataFrame:
        """Of one unit of each, bought at no price."""
        periods = products.valuer.simulation.periods
        term = {"start": f"{periods[0]:%Y-%m}", "end": f"{periods[-1]:%Y-%m}"}
        months = self.months_of(products.rows.assign(**_ONE_UNIT, **term))
        mwh = products.mwh[months["number"].to_numpy() - 1, self.market.months_ahead(months)]
        return months.assign(mwh=np.sign(months["mw"]) * mwh)[mwh > 0]

    def months_of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Of rows with some of the book's columns."""
        typed = empty_frame(BOOK).dtypes.drop(["source_file", "source_row"])
        rows = rows.reindex(columns=typed.index).astype(typed)
        if usual := default_zone(self._zones, self._context.study.market.settlement_zone):
            rows["zone"] = rows["zone"].fillna(usual)
        indexation = self.settings.index_lag_months, self.settings.index_growth or 0.0
        return book_months(
            rows, self._indices, self.market.first_month, *indexation, self._block_shares
        )

    def _holdings(self, scenarios: PriceScenarios) -> Holdings:
        return Holdings(self._tables, scenarios, self._context.study.market)

    @cached_property
    def _fitted_quotes(self) -> pd.DataFrame:
        fitted = self._context.table("curve_quotes", where={"status": FITTED})
        rows = read_quotes(self._context, self.market.scenarios)
        rows = rows.iloc[fitted["number"].to_numpy(int) - 1]
        return rows.assign(quote=np.arange(len(rows)), quoted=fitted["price"].to_numpy(float))

    @cached_property
    def _zones(self) -> set[str]:
        if self.market.scenarios:
            return set(self.market.scenarios.zones)
        return named_zones(map(self._context.table, CONTRACT_LISTS)) | {*self.market.curve.zones}

    @cached_property
    def _costs(self) -> SpotGrid:
        assert self.simulated is not None
        assert self.simulated.scenarios is not None
        simulation = self.simulated.scenarios
        return replace(read_costs(self._context, simulation), hours=simulation.grid.hours)

    def _block_shares(self, blocks: str, months: np.ndarray) -> Floats:
        """Outside the horizon, blocks have their mean share of its hours."""
        assert self.market.scenarios is not None
        grid = self.market.scenarios.grid
        own, whole = grid.delivery_hours(listed(blocks)), grid.hours.sum(axis=1)
        ahead = (months - np.datetime64(self.market.first_month, "M")).astype(int)
        shares = np.append(own / whole, own.sum() / whole.sum())
        return np.asarray(shares[np.where((ahead >= 0) & (ahead < len(own)), ahead, -1)])


def _on_calendar_hours(simulation: PriceScenarios) -> PriceScenarios:
    """Contracts deliver in every hour of the calendar, so the plants that back them must too."""
    hours = 24.0 * pd.DatetimeIndex(simulation.periods).days_in_month.to_numpy()
    stretch = (hours / simulation.hours)[:, None]
    output = {
        name: [
            each
            if each.running_cost is None
            else replace(each, running_cost=stretch * each.running_cost)
            for each in own
        ]
        for name, own in simulation.output.items()
    }
    return replace(
        simulation,
        hours=hours,
        output=output,
        read_grid=lambda _: replace(simulation.grid, hours=stretch * simulation.grid.hours),
    )
