"""Changes to a contract market, for the equilibrium's tests and the legacy iteration's."""

from dataclasses import replace

import numpy as np
import pytest

from solvers.equilibrium.market import LegacyContract, Role

_SIZED = ("load_mw", "firm_energy_mw", "mean_output_mw", "max_buy_mw", "max_sell_mw")


@pytest.fixture(scope="session")
def restated():
    """The same market in GW, with agents, contracts and scenarios in another order.

    Also gives each agent's new place.
    """

    def restate(market, seed):
        random = np.random.default_rng(seed)
        order, paths = map(random.permutation, (len(market.agents), len(market.probabilities)))
        place = np.argsort(order).tolist()
        agents = [
            replace(
                agent,
                **{name: getattr(agent, name) / 1000 for name in _SIZED},
                spot_revenue=agent.spot_revenue[:, paths] / 1000,
                running_cost=agent.running_cost[:, paths] / 1000,
                distributor=None if agent.distributor is None else place[agent.distributor],
            )
            for agent in market.agents
        ]
        book = [
            replace(each, seller=place[each.seller], buyer=place[each.buyer], mw=each.mw / 1000)
            for each in reversed(market.legacy)
        ]
        other = replace(
            market,
            agents=tuple(agents[index] for index in order),
            legacy=tuple(book),
            spot_prices=market.spot_prices[:, :, paths],
            probabilities=market.probabilities[paths],
        )
        return other, place

    return restate


@pytest.fixture(scope="session")
def two_way():
    """Adds a trader, limits both ways, contracts between any agents, and perhaps yearly risk."""

    def open_up(market, seed):
        random = np.random.default_rng([seed, 2])
        years, agents = len(market.horizon.years), []
        for agent, size in zip(market.agents, market.sizes_mw, strict=True):
            usual, other = ("max_buy_mw", "max_sell_mw")[:: int(agent.side)]
            least = 0.7 if agent.role == Role.ELIGIBLE else 1.1
            limits = {
                usual: size * random.uniform(least, 1.5),
                other: size * random.uniform(0, 0.3, years),
            }
            agents.append(
                replace(agent, **{k: v for k, v in limits.items() if random.random() < 0.5})
            )
        desk = replace(
            market.agents[market.with_role(Role.DISTRIBUTOR)[0]],
            name="desk",
            role=Role.TRADER,
            max_buy_mw=3000.0,
            max_sell_mw=2000.0,
        )
        parties = [i for i, agent in enumerate(agents) if agent.role != Role.CAPTIVE]
        book = [
            replace(each, zone=int(random.integers(len(market.zones)))) for each in market.legacy
        ]
        for seller in random.choice(parties, 3, replace=False).tolist():
            buyer = int(random.choice([i for i in (*parties, len(agents)) if i != seller]))
            mw = np.full(years, 0.02 * min(market.sizes_mw[parties]))
            book.append(
                LegacyContract(seller, buyer, mw, 180.0, int(random.integers(len(market.zones))))
            )
        period = "year" if random.random() < 0.5 else "horizon"
        return replace(market, agents=(*agents, desk), legacy=tuple(book), risk_period=period)

    return open_up
