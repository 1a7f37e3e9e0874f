"""All that the agent holds from M+0 to M+6, at the curve and at the stress prices."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.curve.quoted import read_quotes
from assets.portfolio.book_cautions import about_rows, named_rows
from assets.portfolio.market import Market
from assets.portfolio.marks import marked
from assets.portfolio.owner import Owner
from assets.portfolio.valuation import Valuation
from assets.risk.own_energy import simulated_energy
from assets.risk.prudential_tables import contract_types
from assets.risk.shocks import curve_to_shock, market_on
from solvers.arrays import Floats
from solvers.errors import ModelInputError
from warehouse.contracts.quote_frames import base_zone
from warehouse.study.settings.prudential import PrudentialSettings
from warehouse.tables.risk_inputs import MONTHS_MONITORED
from warehouse.wording import listed


class MonitoredMonths:
    """`contracts` are the marked months of the book and of legacy contracts, not discounted."""

    def __init__(self, context: StepContext, settings: PrudentialSettings) -> None:
        self._context, self._settings, self._book = context, settings, context.table("book")
        self._valuation = valuation = Valuation(context)
        self._market, self._curve = valuation.market, curve_to_shock(valuation)
        self._parameters = context.table("prudential_parameters").sort_values("months_ahead")
        held = self._near(valuation.months_of(self._book)).assign(is_legacy=False)
        # The input checks refuse plants, load and legacy contracts without scenarios.
        energy = held[:0]
        if self._market.scenarios:
            owner = Owner(context, valuation, self._market, held)
            energy, legacy = simulated_energy(owner), owner.legacy.assign(is_legacy=True)
            held = pd.concat([held, self._near(legacy)], ignore_index=True)
        is_cut_short = len(context.study.periods(context.year)) < MONTHS_MONITORED
        if is_cut_short and (len(energy) or held["is_legacy"].any()):
            raise ModelInputError(
                "`prudential` needs the agent's output, load and legacy contracts up to M+6, and "
                f"the horizon ends in {context.year}-12. Set horizon_years to 2."
            )
        self._energy, self.contracts = self._near(energy), _undiscounted(held, self._market)

    def table(self) -> pd.DataFrame:
        """As `prudential_months`."""
        fixed = self.contracts[contract_types(self.contracts) == "fixed"]
        exposure = self._by_month(fixed, fixed["mwh"] * fixed["market_price"])
        exposure += self._energy_worth(self._market)
        quantile, days = NormalDist().inv_cdf(self._settings.confidence), self._settings.days
        deviation = self._parameters["volatility"].to_numpy(float) * np.sqrt(days)
        result = self._result(self._market)
        stressed = [self._result(self._stressed(name)) for name in ("stress_low", "stress_high")]
        first = self._market.first_month
        return pd.DataFrame(
            {
                "months_ahead": range(MONTHS_MONITORED),
                "period": pd.date_range(first, periods=MONTHS_MONITORED, freq="MS"),
                "exposure": exposure,
                "value_at_risk": quantile * deviation * np.abs(exposure),
                "stress_loss": np.maximum(result - np.min(stressed, axis=0), 0),
                "result": result,
            }
        )

    def cautions(self) -> Iterator[str]:
        rows = self.contracts[self.contracts["mwh"] != 0]
        is_bent = rows[["price_floor", "price_cap"]].notna().any(axis=1)
        bent = rows[is_bent | (contract_types(rows) == "derivative")]
        what = "The VaR leaves out options, floors and caps, and so the risk of"
        fix = "The stress loss does count them: give it a prudential.stress_weight"
        if self._settings.stress_weight:
            fix = "The stress loss does count them"
        if len(own := bent[~bent["is_legacy"]]):
            yield about_rows(own, self._book, f"{what} {named_rows(own, self._book)}", fix)
        if bent["is_legacy"].any():
            yield f"{what} some of the legacy contracts. {fix}."
        unpriced = rows[rows["mark"].isna()]
        if len(unpriced) or np.isnan(self._energy_worth(self._market)).any():
            parties = listed(sorted(unpriced["counterparty"].dropna().unique())[:10] or ["none"])
            yield (
                "Some energy from M+0 to M+6 has no price, so its months and the leverage are "
                f"empty. Counterparties left unranked for that reason: {parties}. Add its quote."
            )

    def _near(self, months: pd.DataFrame) -> pd.DataFrame:
        months = months.assign(months_ahead=self._market.months_ahead(months))
        return months[months["months_ahead"].between(0, MONTHS_MONITORED - 1)]

    def _by_month(self, rows: pd.DataFrame, values: pd.Series) -> Floats:
        return np.bincount(rows["months_ahead"], values, MONTHS_MONITORED).astype(float)

    def _energy_worth(self, market: Market) -> Floats:
        rows = self._energy
        prices = market.curve.at(rows["zone"], rows["energy_type"], rows["period"]).price
        return self._by_month(rows, rows["mwh"] * prices)

    def _result(self, market: Market) -> Floats:
        marks = _undiscounted(self.contracts, market)["mark"]
        return self._by_month(self.contracts, marks) + self._energy_worth(market)

    def _stressed(self, column: str) -> Market:
        """Every zone moves by what takes the base zone to the prices of that column."""
        curve, study = self._curve, self._context.study
        quotes = read_quotes(self._context, self._market.scenarios)
        base = curve.zones.index(str(base_zone(quotes, study.curve.base_zone)))
        count = min(MONTHS_MONITORED, len(curve.periods))
        prices = curve.conventional.copy()
        prices[:, :count] += self._parameters[column].to_numpy(float)[:count] - prices[base, :count]
        cause = f"{self._parameters['source_file'].iloc[0]}: {column}"
        return market_on(replace(curve, conventional=prices), self._valuation, study.market, cause)


def _undiscounted(months: pd.DataFrame, market: Market) -> pd.DataFrame:
    return marked(months, replace(market, discount_rate=0.0))
