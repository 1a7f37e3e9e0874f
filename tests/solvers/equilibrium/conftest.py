from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic.markets import synthetic_market
from solvers.equilibrium.bootstrap import reweight
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Agent, Horizon, Product, Role


@pytest.fixture
def pair():
    """A plant and a 100 MW consumer, at a spot price of 100 or 200; the tail is the worse one.

    Per MWh, the plant values a long position at 130 and a short one at 170; the consumer at 140
    and 160.
    """

    def build(generation_mw=100.0, firm_mw=100.0, **switches):
        horizon = Horizon(np.full(12, 2030), np.full(12, 730.0))
        spot, nothing = np.array([100.0, 200.0]), np.zeros((1, 2))
        revenue = generation_mw * 8760 * spot[None]
        agents = (
            Agent(
                name="plant",
                role=Role.GENERATOR,
                zone=0,
                cvar_weight=0.4,
                tail_probability=0.5,
                load_mw=np.zeros(12),
                firm_energy_mw=np.array([firm_mw]),
                spot_revenue=revenue,
                running_cost=nothing,
            ),
            Agent(
                name="mill",
                role=Role.FREE,
                zone=0,
                cvar_weight=0.2,
                tail_probability=0.5,
                load_mw=np.full(12, 100.0),
                firm_energy_mw=np.zeros(1),
                spot_revenue=nothing,
                running_cost=nothing,
            ),
        )
        year = Product("year", 0, np.ones(12))
        prices = np.tile(spot, (1, 12, 1))
        return Market(
            horizon=horizon,
            zones=("SE",),
            spot_prices=prices,
            probabilities=np.full(2, 0.5),
            agents=agents,
            products=(year,),
            **switches,
        )

    return build


@pytest.fixture(scope="session")
def varied_market():
    """Seeded markets that mix every feature, and the degenerate cases that users do have."""

    def build(seed, scenarios=30, spare=False):
        random = np.random.default_rng(seed)
        zones, years, distributors = (int(n) for n in random.choice([1, 1, 2], 3))
        market = synthetic_market(
            8,
            scenarios,
            zones * years + int(random.choice([0, 2, 4])),
            zones=zones,
            years=years,
            distributors=distributors,
            legacy_share=random.choice([0, 0.5]),
            seed=seed,
        )
        flat, exact_supply, obligation, limit, migration, weighted = random.random(6) < 0.6
        agents = [
            replace(
                agent,
                cvar_weight=random.choice([0, 1, 0.2, 0.2, agent.cvar_weight]),
                tail_probability=random.choice([0.1, 0.1, 0.13, 1]),
                load_mw=np.full_like(agent.load_mw, agent.load_mw.mean())
                if flat
                else agent.load_mw,
            )
            for agent in market.agents
        ]
        if exact_supply and not spare:
            load = sum(agent.load_mw for agent in agents) @ market.horizon.yearly_mean.T
            scale = load / sum(agent.firm_energy_mw for agent in agents)
            agents = [replace(a, firm_energy_mw=a.firm_energy_mw * scale) for a in agents]
        market = replace(
            market,
            agents=tuple(agents),
            contracting_obligation=obligation,
            firm_energy_limit=limit,
            migration=migration,
        )
        return reweight(market, random.random(scenarios) + 0.05) if weighted else market

    return build
