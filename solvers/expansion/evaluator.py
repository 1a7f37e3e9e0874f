"""From a plan to what investors and consumers face: dispatch, spot prices, then contracts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.expansion.investor import Earnings
from solvers.expansion.operation import HydrothermalOperation, Operated
from solvers.expansion.outlook import MarketYear, Outlook, Performance


@dataclass(frozen=True)
class Contracts:
    """The contract markets of all simulated years.

    `prices` is (month, zone): the price of the flat yearly contract that covers that month.
    `payments_per_hour` (month,) spreads what consumers pay in each year evenly over its hours.
    `scarce` (month,) marks the years whose firm energy is used up.
    """

    prices: Floats
    payments_per_hour: Floats
    scarce: Booleans
    years: tuple[MarketYear, ...]


# Given candidates' capacity, its simulation, (scenario, month, zone, block) spot prices, and the
# scarcity premium.
ClearContracts = Callable[[Floats, Operated, Floats, float], Contracts]


@dataclass(frozen=True)
class PlanEvaluator:
    """`to_spot_prices` applies floor and cap to (scenario, month, zone, block) marginal costs.

    `risk_months` (risk period, month) has 1 where the month counts towards that period's CVaR.
    """

    operation: HydrothermalOperation
    to_spot_prices: Callable[[Floats], Floats] = np.asarray
    settlement_zone: int | None = None
    tail_probability: float = 0.05
    clear_contracts: ClearContracts | None = None
    risk_months: Floats | None = None

    def performance(self, capacity_mw: Floats) -> Performance:
        return self.operation.performance(capacity_mw)

    def outlook(self, capacity_mw: Floats, scarcity_premium: float = 0.0) -> Outlook:
        operation, system = self.operation, self.operation.policy.system
        operated = operation.operate(capacity_mw)
        marginal_cost = operated.simulation.marginal_cost
        spot = self.to_spot_prices(marginal_cost)
        settled = self._settled(spot)
        zones, hours = system.candidates.zone, operation.yearly_hours
        demand_mwh = system.demand_mw * hours[:, None]
        spot_bill = float((settled.mean(axis=0) * demand_mwh).sum())

        periods = np.ones((1, len(hours))) if self.risk_months is None else self.risk_months
        scarce_hours = np.zeros(len(periods))
        gain, contract_bill, contract_prices = None, np.nan, np.full(len(zones), np.nan)
        consumer_payments, market_years = spot_bill, tuple[MarketYear, ...]()
        if self.clear_contracts is not None:
            contracts = self.clear_contracts(capacity_mw, operated, spot, scarcity_premium)
            month_hours = hours.sum(axis=1)
            revenue = month_hours[:, None] * contracts.prices[:, zones]
            gain = revenue[:, :, None] - np.einsum("stcb,tb->tcs", settled[:, :, zones], hours)
            gain, scarce_hours = (
                np.tensordot(periods, gain, 1),
                periods @ (month_hours * contracts.scarce),
            )
            contract_prices = revenue.sum(axis=0) / month_hours.sum()
            contract_bill = float((contracts.prices * demand_mwh.sum(axis=2)).sum())
            consumer_payments = float(month_hours @ contracts.payments_per_hour)
            market_years = contracts.years

        spot_margin, system_margin = self._margins(capacity_mw, operated)
        earnings = Earnings(
            spot_margin=np.tensordot(periods, spot_margin, 1),
            system_margin=system_margin.sum(axis=0),
            scarce_hours=scarce_hours,
            contract_gain=gain,
            hours_per_year=operation.hours_per_year,
            tail_probability=self.tail_probability,
        )
        return Outlook(
            earnings=earnings,
            operating_cost=operated.simulation.total_cost.mean() / operation.discounted_years,
            marginal_cost=(marginal_cost.mean(axis=0) * demand_mwh).sum() / demand_mwh.sum(),
            spot_price=spot_bill / demand_mwh.sum(),
            contract_price=contract_bill / demand_mwh.sum(),
            contract_prices=contract_prices,
            consumer_payments=consumer_payments,
            market_years=market_years,
        )

    def _settled(self, spot: Floats) -> Floats:
        if self.settlement_zone is None:
            return spot
        return np.broadcast_to(spot[:, :, [self.settlement_zone]], spot.shape)

    def _margins(self, capacity_mw: Floats, operated: Operated) -> Floats:
        """At spot prices and at marginal cost, (2, month, candidate, scenario)."""

        def margins_in(run: Operated) -> Floats:
            marginal_cost = run.simulation.marginal_cost
            prices = self._settled(self.to_spot_prices(marginal_cost)), marginal_cost
            return np.array([self.operation.margin(run, each) for each in prices])

        margins = margins_in(operated)
        built = np.flatnonzero(capacity_mw)
        # Without storage to smooth them, several kinks meet at the best plan, and no one set of
        # nearby prices need pay every project. Each is then valued at its own last MW.
        if len(built) > 1 and not self.operation.has_storage:
            for p in built.tolist():
                lowered = self.operation.operate(capacity_mw, lowered=p)
                margins[:, :, p] = margins_in(lowered)[:, :, p]
        return margins
