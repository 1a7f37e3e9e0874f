"""Whether firm energy, within the agents' limits, can back the contracts that buyers must hold."""

import numpy as np

from solvers.arrays import Booleans, Floats
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import BUYERS, SELLERS
from solvers.errors import ModelInputError

# Typed data are rounded, so firm energy this close to the need, as a share of it, equals it.
ROUNDING = 1e-5


class ShortSupplyError(ModelInputError):
    """Generators have less firm energy in all than buyers are obliged to contract."""


def least_holdings_mw(market: Market, settled_mw: Floats, legacy_mw: Floats) -> Floats:
    """(agents, Y): the least that each can hold, net and legacy included, at that load (agents, T).

    Holdings add up to zero, so the market clears only where these add up to no more.
    """
    load = settled_mw @ market.horizon.yearly_mean.T * market.contracting_obligation
    load = np.maximum(load - market.most_relief_mw, np.minimum(load, 0))
    floor = np.where(market.has_floor[:, None], load - market.firm_energy_mw, -np.inf)
    return np.maximum(floor, market.legacy_by_agent(legacy_mw) - market.max_sell_mw)


def supply_and_need_mw(
    market: Market, moved_mw: Floats | None, legacy_mw: Floats
) -> tuple[Floats, Floats]:
    """What sellers can back, and load plus the surplus that buyers cannot sell on: both (Y,).

    With `moved_mw` None, each buyer is taken to settle all the load that it could.
    """
    if moved_mw is None:
        settled = market.serves @ market.loads_mw + market.loads_mw
    else:
        settled = market.settled_load_mw(moved_mw)
    least, mean = least_holdings_mw(market, settled, legacy_mw), market.horizon.yearly_mean.T
    idle = (least - settled @ mean)[market.with_role(*BUYERS)].sum(axis=0)
    return -least[market.with_role(*SELLERS)].sum(axis=0), market.loads_mw.sum(axis=0) @ mean + idle


def supply_is_used_up(market: Market, moved_mw: Floats, legacy_mw: Floats) -> Booleans:
    """(Y,): where nobody could sell one more MW, so that any higher price clears as well."""
    supply, need = supply_and_need_mw(market, moved_mw, legacy_mw)
    return (supply - need <= ROUNDING * need) & market.contracting_obligation


def sellable_mw(market: Market, moved_mw: Floats | None, legacy_mw: Floats) -> Floats:
    """(agents, Y): each seller's firm energy and legacy purchases, less its legacy sales.

    Raises `ModelInputError` where that cannot cover those sales, or the obligation.
    """
    sellers = np.array([[agent.role in SELLERS] for agent in market.agents])
    firm, sold = market.firm_energy_mw, -market.legacy_by_agent(legacy_mw) * sellers
    for agent, year in np.argwhere(sold > (firm + market.max_buy_mw) * (1 + ROUNDING) + 1e-9):
        raise ModelInputError(
            f"In {market.horizon.years[year]}, '{market.agents[agent].name}' has sold "
            f"{sold[agent, year]:,.1f} MW in legacy contracts but has {firm[agent, year]:,.1f} MW "
            f"of firm energy, and may buy {market.max_buy_mw[agent, year]:,.1f} MW. Raise its "
            "firm_energy_mw or max_buy_mw, or cut its legacy contracts."
        )
    spare = np.maximum(firm - sold, -market.max_buy_mw)
    if not market.contracting_obligation:
        return spare
    supply, need = supply_and_need_mw(market, moved_mw, legacy_mw)
    missing = need - supply
    for year in np.flatnonzero(missing > ROUNDING * need).tolist():
        raise ShortSupplyError(_shortage(market, year, supply[year], need[year]))
    if moved_mw is not None and moved_mw.any():
        # Only the data are rounded. Supply that migration has all but used up is still there.
        supply_today, need_today = supply_and_need_mw(market, 0 * moved_mw, market.legacy_mw)
        excess = supply_today - need_today
        missing = np.maximum(missing, np.where(excess <= ROUNDING * need, -excess, 0))
    unlimited = spare < market.max_sell_mw
    for year in np.flatnonzero((missing != 0) & (np.abs(missing) <= ROUNDING * need)):
        shares = (firm if missing[year] > 0 else np.maximum(spare, 0))[:, year] * unlimited[:, year]
        if shares.sum() > 0:
            spare[:, year] += missing[year] * shares / shares.sum()
    return np.maximum(spare, -market.max_buy_mw)


def _shortage(market: Market, year: int, supply_mw: float, need_mw: float) -> str:
    load = market.loads_mw.sum(axis=0) @ market.horizon.yearly_mean[year]
    idle, limited = need_mw - load, market.firm_energy_mw[:, year].sum() > supply_mw + 0.05
    # Load that consumers may give up leaves less than none idle.
    load += min(idle, 0) * market.most_relief_mw.any()
    surplus = f" and {idle:,.1f} MW of legacy contracts beyond the load their buyers serve"
    return (
        f"In {market.horizon.years[year]}, firm energy is {need_mw - supply_mw:,.1f} MW short: "
        f"generators have {supply_mw:,.1f} MW{' within max_sell_mw' * int(limited)} to back "
        f"{load:,.1f} MW of load that must be contracted{surplus if idle > 0.05 else ''}. Raise "
        f"firm_energy_mw{' or max_sell_mw' * int(limited)}, or turn off "
        "market.contracting_obligation or market.firm_energy_limit."
    )
