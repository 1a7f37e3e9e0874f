"""Seeded calendars on seeded markets, against the rules as they are written."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic.markets import synthetic_market
from solvers.equilibrium.opening import Calendar
from solvers.equilibrium.parts import Role
from solvers.equilibrium.solve import solve_equilibrium
from solvers.legacy.costs import agent_costs, money_imbalance
from solvers.legacy.gap import GapCurves
from solvers.legacy.iteration import LegacyModel
from solvers.legacy.treatments import TREATMENTS

YEARS = 4


def opening_market(seed):
    random = np.random.default_rng([seed, 2])
    market = synthetic_market(8, 20, YEARS, years=YEARS, legacy_share=0.8, seed=seed)
    level = random.uniform(0.6, 2, YEARS) @ market.horizon.in_year
    # Some consumers have no load in the second year.
    gap = 1 - market.horizon.in_year[1]
    agents = tuple(
        replace(
            agent,
            load_mw=agent.load_mw * (gap if index in market.movers and seed % 5 == 4 else 1),
            calendar=Calendar(
                int(random.choice([0, 2031, 2032])) * (agent.role == Role.ELIGIBLE),
                (random.choice([0, 1, 2, 3]),),
                (random.choice([1, 1, 0.3, 0.45]),),
                (random.choice([0, 0, 0.5, 15]),),
            ),
        )
        for index, agent in enumerate(market.agents)
    )
    return replace(
        market,
        agents=agents,
        spot_prices=market.spot_prices * level[:, None],
        risk_period=("horizon", "year")[seed % 2],
    )


def assert_within_rules(market, moved_mw):
    free_mw = market.free_load_mw(moved_mw) @ market.horizon.yearly_mean.T
    for index, load_mw in zip(market.movers, market.movable_mw, strict=True):
        rules, before = market.agents[index].calendar, market.agents[index].role == Role.FREE
        left = np.append(float(before), np.zeros(YEARS - 1))
        for year in np.flatnonzero(load_mw):
            free = free_mw[index, year] / load_mw[year]
            assert free - before <= rules.most_leaving_share[0] + 1e-8
            left[year] += max(free - before, 0)
            assert free >= left[max(year + 1 - rules.notice_years[0], 0) : year + 1].sum() - 1e-8
            assert free <= 1e-8 or 2030 + year >= rules.eligible_from
            before = free


def seeds(quick, slow):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.slow) for seed in slow)]


@pytest.mark.parametrize("seed", seeds([1], range(2, 12)))
def test_both_methods_find_one_equilibrium_within_the_rules(seed):
    market = opening_market(seed)
    cuts, textbook = solve_equilibrium(market), solve_equilibrium(market, "textbook")
    assert cuts.certificate.holds
    assert textbook.certificate.holds
    assert cuts.welfare == pytest.approx(textbook.welfare, abs=1e-8 * market.scaling.money)
    assert cuts.prices.contracts == pytest.approx(textbook.prices.contracts, abs=1e-5)
    assert cuts.prices.tariffs == pytest.approx(textbook.prices.tariffs, abs=1e-3)
    assert cuts.allocation.moved_mw == pytest.approx(textbook.allocation.moved_mw, abs=0.05)
    assert_within_rules(market, cuts.allocation.moved_mw)


@pytest.mark.parametrize("seed", seeds([1], range(2, 12)))
def test_every_step_keeps_the_rules_and_the_outcome_is_certified(seed):
    market = opening_market(seed)
    model = LegacyModel(market)
    for name in ("release", "retain", "charge_free_descending"):
        outcome = model.iterate(name)
        assert outcome.converged
        assert model.certify(outcome).holds
        for state in (outcome.state, *(state for state, _ in outcome.trace)):
            assert_within_rules(market, state.cleared.allocation.moved_mw)
        assert money_imbalance(market, agent_costs(market, outcome.state, TREATMENTS[name])) < 1e-10
        assert not any(curve.fault for curve in GapCurves(model).of(outcome))
