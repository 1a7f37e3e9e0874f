"""All that the portfolio's agent has before it trades: plants, load and signed contracts."""

from functools import cached_property

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.market.roster import given
from assets.portfolio.contracts import Contracts
from assets.portfolio.market import Market
from assets.portfolio.marks import cash_flows
from assets.portfolio.settled_load import SettledLoad
from assets.portfolio.valuation import Valuation
from solvers.arrays import Floats
from solvers.equilibrium.parts import Role
from solvers.errors import ModelInputError
from warehouse.contracts.book_frames import OWNER_TABLES, portfolio_agent, portfolio_settings
from warehouse.study.settings.portfolio import DEFAULT_CVAR_WEIGHT


def agent_of(context: StepContext) -> str:
    owners = [context.table(name, ["agent"])["agent"] for name in OWNER_TABLES]
    owners.append(context.table("dispatch_plants", ["owner"])["owner"])
    return portfolio_agent(
        context.study, context.table("agents"), pd.concat(owners).dropna().unique()
    )


class Owner:
    """`book` has the months of its book, and `market` the prices that it meets.

    At the equilibrium's prices, its choices other than contracts stay as they are there.
    """

    def __init__(
        self, context: StepContext, valuation: Valuation, market: Market, book: pd.DataFrame
    ) -> None:
        self.valuer = valuer = valuation.valuer(market)
        self._market, self.book = market, book
        self.in_equilibrium = in_equilibrium = valuation.prices_from == "equilibrium"
        # Market prices give incentivised energy its spread. The simulation knows only the wire
        # discount, which none but a consumer gains.
        self.counts_discounts = market is valuation.simulated and (
            in_equilibrium or "I5" not in market.curve.energy_types
        )
        self._roster = roster = valuer.roster
        self.name = agent_of(context)
        self.role = roster.role(self.name) if self.name in roster.rows else None
        settings, row = portfolio_settings(context.study), roster.rows.get(self.name, {})
        weights = settings.cvar_weight, given(row.get("cvar_weight")), DEFAULT_CVAR_WEIGHT
        self.cvar_weight = float(next(each for each in weights if each is not None))
        tail = settings.tail_probability or given(row.get("tail_probability"))
        self.tail_probability = float(tail or roster.settings.tail_probability)
        self.legacy = valuation.months_of(self._legacy_rows())
        self.held = valuer.held(book), valuer.held(self.legacy)
        self._load = SettledLoad(context if in_equilibrium else None, valuer, self.name)
        self.load_mw = self._load.mw

    @property
    def earns_discount(self) -> bool:
        migrants_do = self._roster.settings.discounts_migrants(self._roster.horizon.years[-1])
        is_free = self.role == Role.FREE or (self.role == Role.ELIGIBLE and migrants_do)
        return is_free and self.counts_discounts

    def gains(self, months: pd.DataFrame) -> Floats:
        """(T, S), undiscounted: what some contracts' months bring it, before any wire discount."""
        if self.counts_discounts:
            types = months["energy_type"].mask(months["kind"] == "incentivised", "conventional")
            months = months.assign(energy_type=types)
        return cash_flows(months, self._market)

    @cached_property
    def book_cash_flow(self) -> Floats:
        return self.gains(self.book)

    @cached_property
    def cash_flow(self) -> Floats:
        """(T, S), undiscounted."""
        flow = self.valuer.holdings.cash_flow(self.name) + self._load.adjustment
        days = pd.DatetimeIndex(self._roster.simulation.periods).days_in_month.to_numpy()
        # An equilibrium's months need not have the calendar's hours.
        legacy = self.gains(self.legacy) * (self._roster.horizon.hours / (24 * days))[:, None]
        return flow + legacy + self.book_cash_flow + self.discounted_load[1][:, None]

    @cached_property
    def firm_energy_mw(self) -> Floats:
        """(Y,)."""
        return self._roster.yearly(self.name, "firm_energy_mw") * (self.role == Role.GENERATOR)

    @cached_property
    def size_mw(self) -> float:
        """The largest month of its output, firm energy, load, purchases or sales."""
        output = self.valuer.holdings.flows(self.name).mw @ self._roster.simulation.probabilities
        sides = [sum((c.signs == sign) @ c.mw for c in self.held) for sign in (1, -1)]
        return float(max(map(np.max, (output, self.firm_energy_mw, self.load_mw, *sides))))

    @cached_property
    def discounted_load(self) -> tuple[Floats, Floats]:
        """(T,): the MW of load that its incentivised energy covers, and the money that saves."""
        return self.discounts_with()

    def discounts_with(self, *more: Contracts) -> tuple[Floats, Floats]:
        """`discounted_load`, if it held those contracts too."""
        held, (covered, saved) = (*self.held, *more), np.zeros((2, len(self.load_mw)))
        rates = {rate for each in held for rate in self.gains_discount(each) if rate}
        for rate in sorted(rates, reverse=True):
            bought = sum((each.discounts == rate) @ each.energy_mw for each in held)
            mw = np.clip(bought, 0, self.load_mw - covered)
            covered, saved = covered + mw, saved + rate * mw * self._roster.horizon.hours
        return covered, saved

    def gains_discount(self, contracts: Contracts) -> Floats:
        """(N,): the wire discount per MWh that it would get from each."""
        if self.earns_discount and any(
            each.blocks and each.payoff.discount for each in contracts.terms
        ):
            raise ModelInputError(
                f"'{self.name}' has incentivised energy for some load blocks alone, whose discount "
                "the portfolio cannot limit to the load. Leave its `blocks` empty."
            )
        return contracts.discounts * self.earns_discount

    def _legacy_rows(self) -> pd.DataFrame:
        """Its `legacy_contracts`, as rows of a book."""
        roster, years = self._roster, []
        for year in roster.horizon.years:
            rows = roster.tables.legacy_in(year)
            years.append(
                rows[rows[["seller", "buyer"]].eq(self.name).any(axis=1)].assign(start=str(year))
            )
        rows = pd.concat(years, ignore_index=True)
        zones = [
            given(row.zone) or roster.simulation.zones[roster.zone_of(str(row.buyer))]
            for row in rows.itertuples()
        ]
        rows = rows.assign(side=np.where(rows["buyer"] == self.name, "bought", "sold"), zone=zones)
        return rows
