"""The contract market, with migration and the legacy book held fixed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from solvers.arrays import Floats
from solvers.equilibrium.allocation import Allocation, Prices, net_migration_mw
from solvers.equilibrium.cutting.program import InfeasibleError, RiskProgram
from solvers.equilibrium.cutting.solver import CutSolver
from solvers.equilibrium.formulation import Formulation
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import LegacyContract, Role
from solvers.equilibrium.solve import at_lowest_prices, maximise_welfare
from solvers.errors import ModelInputError
from solvers.legacy.slopes import Slopes, slopes_at
from solvers.legacy.treatments import Treatment, released_mw
from solvers.payoffs import FORWARD, Kind, Payoff


@dataclass(frozen=True, eq=False)
class Cleared:
    """The market when each consumer has moved `shares` (agents, Y) of its load."""

    shares: Floats
    allocation: Allocation
    prices: Prices
    slopes: Slopes

    def at_prices(self, contract_prices: Floats) -> "Cleared":
        return replace(self, prices=replace(self.prices, contracts=contract_prices))


class ContractMarket:
    """Clears one market at many states of migration, for any treatment, on the same cuts."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.formulation = Formulation(market, given_shares=True)
        self._solver = CutSolver()
        self._tie_breaks = _tie_breaks(self.formulation)
        self._last_tie_break = self.formulation.last_tie_break() * (self._tie_breaks[0] > 0)
        self._settled: dict[bytes, Allocation] = {}
        self._known: dict[bytes, Cleared] = {}

        shape = (len(market.horizon.years), len(market.products))
        self.flat_blocks = np.zeros((len(market.agents), *shape))
        for index in market.with_role(Role.DISTRIBUTOR):
            self.flat_blocks[index] = _own_flat_blocks(market, index)
        self._book_blocks = np.zeros((len(market.legacy), *shape))
        # Distributors' contracts of other kinds, that no products add up to.
        self.unmatched: list[LegacyContract] = []
        by_zone = {zone: _flat_blocks(market, zone) for zone in {c.zone for c in market.legacy}}
        for index, contract in enumerate(market.legacy):
            blocks = by_zone[contract.zone]
            self._book_blocks[index] = np.where(
                blocks.any(axis=1, keepdims=True), blocks, self.flat_blocks[contract.buyer]
            )
            if contract.payoff.kind != Kind.FORWARD or np.any(contract.shape != 1):
                same = _blocks_of(market, contract.zone, contract.payoff, contract.shape)
                matched = same.any(axis=1)
                self._book_blocks[index, matched] = same[matched]
                if market.regulated_book[:, index].any() and contract.mw[~matched].any():
                    self.unmatched.append(contract)

    def clear(self, shares: Floats, treatment: Treatment) -> Cleared:
        """Only the distributors' positions, on which tariffs depend, are freed of ties."""
        formulation, moved = self.formulation, self.moved_mw(shares)
        book = self.book_mw(moved, treatment)
        key = self._key(shares, book)
        if key not in self._known:
            program = formulation.program(moved, book)
            optimum = maximise_welfare(formulation, program, self._solver)
            allocation = formulation.allocation(self._settle_distributors(), book)
            lowest = at_lowest_prices(formulation, program, optimum)
            duals = lowest.row_duals + formulation.scarcity_duals(allocation)
            slopes = slopes_at(formulation, program, replace(lowest, row_duals=duals))
            self._known[key] = Cleared(shares, allocation, formulation.prices(duals), slopes)
        return self._known[key]

    def without_ties(self, cleared: Cleared) -> Cleared:
        """The same state, with everybody else's ties broken as in the equilibrium."""
        moved, book = cleared.allocation.moved_mw, cleared.allocation.legacy_mw
        key = self._key(cleared.shares, book)
        if key not in self._settled:
            program = self.formulation.program(moved, book)
            try:
                x = self._settle_everybody(program, slack=0.0)
            except InfeasibleError:  # The distributors' positions are exact only to rounding.
                x = self._settle_everybody(program, slack=1e-7)
            self._settled[key] = self.formulation.allocation(x, book)
        return replace(cleared, allocation=self._settled[key])

    def _key(self, shares: Floats, book_mw: Floats) -> bytes:
        return state_key(shares) + state_key(book_mw / self.market.scaling.mw / 100)

    def _settle_everybody(self, program: RiskProgram, slack: float) -> Floats:
        formulation, solver = self.formulation, self._solver
        maximise_welfare(formulation, program, solver)
        x, (_, first, *later) = self._settle_distributors(), formulation.tie_breaks()
        solver.break_tie_beside(x, np.flatnonzero(self._tie_breaks[0]), first, slack)
        for cost in later:
            x = solver.break_tie(cost)
        return solver.break_last_tie(x, formulation.last_tie_break())

    def _settle_distributors(self) -> Floats:
        for cost in self._tie_breaks:
            x = self._solver.break_tie(cost)
        return self._solver.break_last_tie(x, self._last_tie_break)

    def moved_mw(self, shares: Floats) -> Floats:
        return shares @ self.market.horizon.in_year * self.market.loads_mw

    def book_mw(self, moved_mw: Floats, treatment: Treatment) -> Floats:
        """(contracts, Y): what the treatment leaves in force."""
        migration = self.market.serves @ net_migration_mw(self.market, moved_mw)
        return self.market.legacy_mw - released_mw(self.market, treatment, migration)

    def flat_prices(self, contract_prices: Floats) -> Floats:
        """(agents, Y): the price of a flat year in each distributor's zone."""
        cost = self.flat_blocks @ (contract_prices * self.market.product_mwh)
        return cost / self.market.horizon.yearly_hours

    def resale_prices(self, contract_prices: Floats) -> Floats:
        """(contracts, Y): the price of a year of each legacy contract's payoff, where it delivers.

        Without such products it takes a flat year's risk premium there, or in the buyer's zone.
        """
        market = self.market
        premiums = (contract_prices - market.expected_spot) * market.product_mwh
        return (market.legacy_spot_per_mw + self._book_blocks @ premiums) / market.legacy_mwh_per_mw


def state_key(shares: Floats) -> bytes:
    """Equal for states that differ only by rounding."""
    return (shares.round(11) + 0.0).tobytes()


def _tie_breaks(formulation: Formulation) -> list[Floats]:
    """Indifferent distributors buy least, and year by year, so that each tariff has its own
    year's price. Then they buy the fewest MW."""
    market, distributors = formulation.market, formulation.distributors
    costs = [formulation.traded_volume(distributors)]
    if (spans_years := (market.horizon.in_year @ market.shapes.T > 0).sum(axis=0) > 1).any():
        costs.append(formulation.trade_cost(distributors, spans_years * market.shapes.sum(axis=1)))
    if len({shape.tobytes() for shape in market.shapes}) > len(market.horizon.years):
        costs.append(formulation.trade_cost(distributors, np.ones(len(market.products))))
    return costs


def _flat_blocks(market: Market, zone: int) -> Floats:
    return _blocks_of(market, zone, FORWARD, 1.0)


def _blocks_of(market: Market, zone: int, payoff: Payoff, shape: Floats | float) -> Floats:
    """(Y, K): the units of each product that add up to each year of that shape, if any do."""
    local = np.array([(p.zone, p.payoff.key) == (zone, payoff.key) for p in market.products])
    shapes = market.shapes * local[:, None]
    blocks = np.zeros((len(market.horizon.years), len(shapes)))
    for year, flat in enumerate(market.horizon.in_year * shape):
        exact = np.flatnonzero((shapes == flat).all(axis=1))
        if len(exact) and flat.any():
            blocks[year, exact[0]] = 1
            continue
        units, error = nnls(shapes.T, flat)
        blocks[year] = units if error <= 1e-9 else 0
    return blocks


def _own_flat_blocks(market: Market, distributor: int) -> Floats:
    agent = market.agents[distributor]
    blocks = _flat_blocks(market, agent.zone)
    for year in np.flatnonzero(~blocks.any(axis=1)):
        raise ModelInputError(
            f"The legacy contracts of '{agent.name}' are valued at the price of flat delivery in "
            f"{market.zones[agent.zone]} over {market.horizon.years[year]}, but no products add "
            "up to that. Add such a product."
        )
    return blocks
