"""Who holds what at which prices, and the cash flows that follow."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.market import Market
from solvers.risk import cvar, risk_adjusted_value


@dataclass(frozen=True, eq=False)
class Allocation:
    """Quantities: `positions_mw` (agents, K), bought positive; `moved_mw` (agents, T), the load
    that each consumer has moved to the other market; `legacy_mw` (contracts, Y), the book in force.
    """

    positions_mw: Floats
    moved_mw: Floats
    legacy_mw: Floats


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
    volumes: dict[tuple[int, int, int], Floats] = {}
    for contract, mw in zip(market.legacy, legacy_mw, strict=True):
        terms = (contract.seller, contract.buyer, contract.zone)
        volumes[terms] = volumes.get(terms, 0.0) + mw
    for (seller, buyer, zone), mw in volumes.items():
        value = market.spot_value(mw @ market.horizon.in_year, zone)
        values[buyer] = values.get(buyer, 0.0) + value
        values[seller] = values.get(seller, 0.0) - value
    return values


def spot_settlements(market: Market, allocation: Allocation) -> Floats:
    """(agents, R, S): each agent's discounted settlement at spot, less its running cost."""
    settled = market.settled_load_mw(allocation.moved_mw)
    flows = np.einsum("ak,rks->ars", allocation.positions_mw, market.product_values, optimize=True)
    for index, agent in enumerate(market.agents):
        flows[index] += market.risk_years @ (agent.spot_revenue - agent.running_cost)
        flows[index] -= market.spot_value(settled[index], agent.zone)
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
    return float(risk_adjusted_values(market, spot_settlements(market, allocation)).sum())


def legacy_payments(market: Market, legacy_mw: Floats) -> Floats:
    """(agents, Y): what each agent pays under the book, discounted; sellers pay less than zero."""
    prices = np.array([contract.price for contract in market.legacy])
    return market.legacy_by_agent(legacy_mw * prices[:, None]) * market.horizon.yearly_hours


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
    return spot_settlements(market, allocation) - (payments @ market.risk_years.T)[:, :, None]


def net_migration_mw(market: Market, moved_mw: Floats) -> Floats:
    """(agents, Y): the load that each consumer has taken to the free market, less any returned."""
    gained = market.free_load_mw(moved_mw) - market.free_load_mw(np.zeros_like(moved_mw))
    return gained @ market.horizon.yearly_mean.T


def share_equally(market: Market, allocation: Allocation) -> Allocation:
    """Give agents that differ only in size the same positions per MW.

    Their optimal choices form one convex set, so the mean of their choices is optimal as well.
    """
    legacy = legacy_spot_value(market, allocation.legacy_mw)
    held = market.legacy_by_agent(allocation.legacy_mw)
    groups: dict[tuple[object, ...], list[tuple[int, float]]] = {}
    for index, agent in enumerate(market.agents):
        # A distributor's load is its consumers', so only those with none can be interchanged.
        if market.serves[index].any():
            continue
        margin = market.risk_years @ (agent.spot_revenue - agent.running_cost)
        income = (margin + legacy.get(index, 0.0)).ravel()
        limits = np.append(market.max_buy_mw[index], market.max_sell_mw[index])
        mw = np.concatenate([agent.load_mw, agent.firm_energy_mw, held[index]])
        mw = np.append(mw, np.nan_to_num(limits, posinf=0))
        size = float(np.abs(mw).sum() + np.abs(income).mean() / market.horizon.hours.sum()) or 1.0
        profile = np.concatenate([mw, income / market.horizon.hours.sum()]) / size
        risk = (agent.cvar_weight, agent.tail_probability, np.isinf(limits).tobytes())
        key = (agent.role, agent.zone, agent.distributor, risk, (profile.round(12) + 0.0).tobytes())
        groups.setdefault(key, []).append((index, size))
    positions, moved = allocation.positions_mw.copy(), allocation.moved_mw.copy()
    for group in groups.values():
        members, sizes = map(list, zip(*group, strict=True))
        for quantity in (positions, moved):
            quantity[members] = np.outer(
                np.divide(sizes, sum(sizes)), quantity[members].sum(axis=0)
            )
    return Allocation(positions, moved, allocation.legacy_mw)
