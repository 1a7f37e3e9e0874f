"""Who holds what at which prices, and the cash flows that follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.discounts import discounted_mw, discounts_of, given_up_mw
from solvers.equilibrium.market import Market
from solvers.payoffs import Kind
from solvers.risk import cvar, risk_adjusted_value


@dataclass(frozen=True, eq=False)
class Allocation:
    """Quantities: `positions_mw` (agents, K), bought positive; `moved_mw` (agents, T), the load
    that each consumer has moved to the other market; `legacy_mw` (contracts, Y), the book in force.
    `steps_mw` has, by agent index, the MW of each load step that it chooses.
    """

    positions_mw: Floats
    moved_mw: Floats
    legacy_mw: Floats
    steps_mw: Mapping[int, Floats] = field(default_factory=dict)

    def steps_of(self, market: Market, index: int) -> Floats:
        return self.steps_mw.get(index, np.zeros(len(market.chosen_steps(index))))


@dataclass(frozen=True, eq=False)
class Prices:
    """Duals, all per MWh.

    `contracts` is (K,). `tariffs` is (agents, T), with zeros except for distributors.
    `firm_energy` and `obligation` are (agents, Y): the welfare that relaxing each would add.
    """

    contracts: Floats
    tariffs: Floats
    firm_energy: Floats
    obligation: Floats


def legacy_spot_value(market: Market, legacy_mw: Floats) -> dict[int, Floats]:
    """What the book is worth at spot (R, S) to each agent that is party to it."""
    values: dict[int, Floats] = {}
    for kind in market.legacy_kinds:
        contract = market.legacy[kind[0]]
        mw = market.delivered_mw(contract, legacy_mw[kind].sum(axis=0))
        value = market.contract_value(contract, mw)
        values[contract.buyer] = values.get(contract.buyer, 0.0) + value
        values[contract.seller] = values.get(contract.seller, 0.0) - value
    return values


def consumer_gains(market: Market, allocation: Allocation) -> Floats:
    """(agents, Y, S): what each earns by its chosen load steps and wire discounts, discounted."""
    horizon, settled = market.horizon, market.settled_load_mw(allocation.moved_mw)
    gains = np.zeros((len(market.agents), len(horizon.years), len(market.probabilities)))
    for index, positions in enumerate(allocation.positions_mw):
        steps_mw, discounts = allocation.steps_of(market, index), discounts_of(market, index)
        for mw, values in zip(steps_mw, market.step_values(index), strict=True):
            gains[index] += mw * horizon.in_year @ values
        load = settled[index] - steps_mw @ given_up_mw(market, index)
        for each, covered in zip(discounts, discounted_mw(discounts, positions, load), strict=True):
            gains[index] += each.per_mwh * horizon.yearly_energy(covered)[:, None]
    return gains


def spot_settlements(market: Market, allocation: Allocation) -> Floats:
    """(agents, R, S): each agent's discounted settlement at spot, less its running cost."""
    settled = market.settled_load_mw(allocation.moved_mw)
    flows = np.einsum("ak,rks->ars", allocation.positions_mw, market.product_values, optimize=True)
    gains = consumer_gains(market, allocation)
    for index, agent in enumerate(market.agents):
        flows[index] += market.risk_years @ (agent.spot_revenue - agent.running_cost + gains[index])
        flows[index] -= market.load_cost(index, settled[index])
    for index, value in legacy_spot_value(market, allocation.legacy_mw).items():
        flows[index] += value
    return flows


def risk_adjusted_values(market: Market, flows: Floats) -> Floats:
    """(agents,): each agent's own measure of its `flows` (agents, R, S)."""
    return np.array(
        [
            sum(
                risk_adjusted_value(
                    period, market.probabilities, each.cvar_weight, each.tail_probability
                )
                for period in own
            )
            for each, own in zip(market.agents, flows, strict=True)
        ]
    )


def cvars(market: Market, flows: Floats) -> Floats:
    """(agents,): the mean of each agent's worst `flows` (agents, R, S), added over risk periods."""
    return np.array(
        [
            sum(cvar(period, market.probabilities, agent.tail_probability) for period in own)
            for agent, own in zip(market.agents, flows, strict=True)
        ]
    )


def welfare(market: Market, allocation: Allocation) -> float:
    values = risk_adjusted_values(market, spot_settlements(market, allocation))
    return float(values.sum() - switching_costs(market, allocation.moved_mw).sum())


def switching_costs(market: Market, moved_mw: Floats) -> Floats:
    """(agents, Y): what each consumer pays outsiders to change markets, discounted."""
    costs = np.zeros_like(market.firm_energy_mw)
    for index, moves in market.linked_moves.items():
        moved = market.horizon.yearly_mean @ moved_mw[index] / market.scaling.mw
        shares = np.divide(moved, moves.size, out=0 * moved, where=moves.size > 0)
        costs[index] = moves.switching_costs(shares)
    return costs


def legacy_payments(market: Market, legacy_mw: Floats) -> Floats:
    """(agents, Y): what each agent pays under the book, discounted; sellers pay less than zero."""
    prices = market.legacy_prices[:, None]
    return market.legacy_sides @ (legacy_mw * prices * market.legacy_mwh_per_mw)


def contract_payments(market: Market, allocation: Allocation, contract_prices: Floats) -> Floats:
    """(agents, Y): what each agent pays for its new contracts; sellers pay less than zero."""
    return (allocation.positions_mw * contract_prices) @ market.horizon.yearly_energy(market.shapes)


def cash_flows(market: Market, allocation: Allocation, prices: Prices) -> Floats:
    """(agents, R, S): spot settlements, and the payments for contracts and at marginal tariffs."""
    regulated = market.loads_mw - market.free_load_mw(allocation.moved_mw)
    bills = market.horizon.yearly_energy(regulated * (market.serves.T @ prices.tariffs))
    payments = bills - market.serves @ bills
    payments += contract_payments(market, allocation, prices.contracts)
    payments += legacy_payments(market, allocation.legacy_mw)
    payments += switching_costs(market, allocation.moved_mw)
    return spot_settlements(market, allocation) - (payments @ market.risk_years.T)[:, :, None]


def net_migration_mw(market: Market, moved_mw: Floats) -> Floats:
    """(agents, Y): the load that each consumer has taken to the free market, less any returned."""
    gained = market.free_load_mw(moved_mw) - market.free_load_mw(np.zeros_like(moved_mw))
    return gained @ market.horizon.yearly_mean.T


def share_equally(market: Market, allocation: Allocation) -> Allocation:
    """Give agents that differ only in size the same positions per MW.

    Their optimal choices form one convex set, so the mean of their choices is optimal as well.
    """
    # Other kinds of contract have limits that differ by agent, or do not grow with its size.
    if any(p.payoff.kind != Kind.FORWARD or p.max_mw < np.inf for p in market.products):
        return allocation
    legacy = legacy_spot_value(market, allocation.legacy_mw)
    held = market.legacy_by_agent(allocation.legacy_mw)
    groups: dict[tuple[object, ...], list[tuple[int, float]]] = {}
    for index, agent in enumerate(market.agents):
        # A distributor's load is its consumers', so only those with none can be interchanged.
        if market.serves[index].any() or agent.steps or discounts_of(market, index):
            continue
        margin = market.risk_years @ (agent.spot_revenue - agent.running_cost)
        income = (margin + legacy.get(index, 0.0)).ravel()
        limits = np.append(market.max_buy_mw[index], market.max_sell_mw[index])
        mw = np.concatenate([agent.load_mw, agent.firm_energy_mw, held[index]])
        mw = np.append(mw, np.nan_to_num(limits, posinf=0))
        size = float(np.abs(mw).sum() + np.abs(income).mean() / market.horizon.hours.sum()) or 1.0
        profile = np.concatenate([mw, income / market.horizon.hours.sum()]) / size
        risk = (
            agent.cvar_weight,
            agent.tail_probability,
            np.isinf(limits).tobytes(),
            agent.calendar,
        )
        key = (agent.role, agent.zone, agent.distributor, risk, (profile.round(12) + 0.0).tobytes())
        groups.setdefault(key, []).append((index, size))
    positions, moved = allocation.positions_mw.copy(), allocation.moved_mw.copy()
    for group in groups.values():
        members, sizes = map(list, zip(*group, strict=True))
        for quantity in (positions, moved):
            quantity[members] = np.outer(
                np.divide(sizes, sum(sizes)), quantity[members].sum(axis=0)
            )
    return replace(allocation, positions_mw=positions, moved_mw=moved)
