"""Seeded synthetic markets of any size, for tests and benchmarks."""

import calendar
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import Agent, Horizon, LegacyContract, Product, Role

_SYSTEM_LOAD_MW = 70_000.0


def synthetic_market(
    agents: int = 24,
    scenarios: int = 200,
    products: int = 1,
    *,
    zones: int = 1,
    years: int = 1,
    distributors: int = 1,
    legacy_share: float = 0.0,
    seed: int = 0,
) -> Market:
    """A hydro-heavy market with migration and both constraints on, and 8 % spare firm energy.

    A third of the agents generate. Every agent has its own size, shape and CVaR weight. Products
    are each zone's years, then its quarters, then its months, until there are enough.
    `legacy_share` of the regulated load is under dear legacy contracts.
    """
    random = np.random.default_rng(seed)
    months = [(2030 + month // 12, month % 12 + 1) for month in range(12 * years)]
    hours = np.array([24.0 * calendar.monthrange(*month)[1] for month in months])
    horizon = Horizon(np.array([year for year, _ in months]), hours, discount_rate=0.08)
    drought = _persistent_noise(random, (len(months), scenarios))
    local = [_persistent_noise(random, drought.shape) for _ in range(zones)]
    spot = np.clip(95 * np.exp(0.8 * drought + 0.25 * np.array(local)), 39.68, 559.75)

    generators = max(agents // 3, 1)
    consumers = agents - generators - distributors
    firm = _split(random, 1.08 * _SYSTEM_LOAD_MW, generators)
    loads = _split(random, _SYSTEM_LOAD_MW, consumers, first=distributors)
    no_load, no_firm, no_cash = np.zeros(len(months)), np.zeros(years), np.zeros((years, scenarios))
    members = []
    for index, mw in enumerate(firm):
        noise = _persistent_noise(random, drought.shape)
        output = mw * (_season(random, years)[:, None] - random.uniform(0, 0.15) * drought)
        output = np.maximum(output + 0.08 * mw * noise, 0)
        revenue = horizon.in_year * horizon.discounted_hours @ (output * spot[index % zones])
        members.append(
            Agent(
                name=f"generator_{index}",
                role=Role.GENERATOR,
                zone=index % zones,
                cvar_weight=random.uniform(0.1, 0.5),
                tail_probability=0.05,
                load_mw=no_load,
                firm_energy_mw=np.full(years, mw),
                mean_output_mw=horizon.yearly_mean @ output.mean(axis=1),
                spot_revenue=revenue,
                running_cost=no_cash,
            )
        )
    members += [
        Agent(
            name=f"distributor_{index}",
            role=Role.DISTRIBUTOR,
            zone=index % zones,
            cvar_weight=random.uniform(0.1, 0.5),
            tail_probability=0.05,
            load_mw=no_load,
            firm_energy_mw=no_firm,
            spot_revenue=no_cash,
            running_cost=no_cash,
        )
        for index in range(distributors)
    ]
    for index, mw in enumerate(loads):
        owner, turn = index % distributors, index // distributors
        role = Role.CAPTIVE if turn == 0 else (Role.FREE, Role.ELIGIBLE)[turn % 2]
        members.append(
            Agent(
                name=f"{role}_{index}",
                role=role,
                zone=owner % zones,
                cvar_weight=random.uniform(0.1, 0.5),
                tail_probability=0.05,
                load_mw=mw * _season(random, years),
                firm_energy_mw=no_firm,
                spot_revenue=no_cash,
                running_cost=no_cash,
                distributor=generators + owner,
            )
        )

    legacy = []
    for buyer in range(generators, generators + distributors) if legacy_share else ():
        served = [a for a in members if a.distributor == buyer and a.role != Role.FREE]
        book = legacy_share * sum(float(agent.load_mw.mean()) for agent in served)
        legacy += [
            LegacyContract(
                seller,
                buyer,
                np.full(years, book * share),
                random.uniform(120, 330),
                members[buyer].zone,
            )
            for seller, share in enumerate(firm / firm.sum())
        ]
    return Market(
        horizon=horizon,
        zones=tuple(f"zone_{zone}" for zone in range(zones)),
        spot_prices=spot,
        probabilities=np.full(scenarios, 1 / scenarios),
        agents=tuple(members),
        products=_products(products, zones, len(months)),
        legacy=tuple(legacy),
        contracting_obligation=True,
        firm_energy_limit=True,
    )


def _persistent_noise(random: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    noise = random.standard_normal(shape)
    for month in range(1, len(noise)):
        noise[month] = 0.9 * noise[month - 1] + np.sqrt(1 - 0.9**2) * noise[month]
    return noise


def _season(random: np.random.Generator, years: int) -> Floats:
    angle = 2 * np.pi * (np.arange(12 * years) / 12 + random.uniform())
    return 1 + random.uniform(0.02, 0.15) * np.cos(angle)


def _split(random: np.random.Generator, total: float, count: int, first: int = 0) -> Floats:
    """Random sizes that add up to `total`; the `first` few together get about 40 %."""
    sizes = random.uniform(0.3, 1.7, count)
    if 0 < first < count:
        sizes[:first] *= (count - first) / first / 1.5
    return total * sizes / sizes.sum()


def _products(count: int, zones: int, months: int) -> tuple[Product, ...]:
    month = np.arange(months)
    listed = [
        Product(
            f"zone_{zone} months {start + 1}-{start + length}",
            zone,
            ((month >= start) & (month < start + length)).astype(float),
        )
        for length in (12, 3, 1)
        for start in range(0, months, length)
        for zone in range(zones)
    ]
    return tuple(listed[:count])


def tight_market(seed: int) -> Market:
    """Up to three years, two zones and two distributors, with 2 to 20 % spare firm energy.

    The legacy book covers 60 to 100 % of regulated load, and runs off from year to year.
    """
    random = np.random.default_rng([seed, 1])
    years, zones, distributors = random.integers(1, (4, 3, 3)).tolist()
    market = synthetic_market(
        7 + 3 * distributors,
        30,
        years * zones,
        zones=zones,
        years=years,
        distributors=distributors,
        legacy_share=random.uniform(0.6, 1),
        seed=seed,
    )
    load = market.loads_mw.sum(axis=0) @ market.horizon.yearly_mean.T
    scale = load * (1 + random.uniform(0.02, 0.2)) / market.firm_energy_mw.sum(axis=0)
    run_off = (1 - random.uniform(0, 0.1)) ** np.arange(years)
    return replace(
        market,
        agents=tuple(
            replace(agent, firm_energy_mw=agent.firm_energy_mw * scale, tail_probability=0.1)
            for agent in market.agents
        ),
        legacy=tuple(replace(each, mw=each.mw * run_off) for each in market.legacy),
    )
