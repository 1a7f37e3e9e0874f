import numpy as np
import pytest
from scipy.optimize import linprog

from solvers.expansion.candidates import annualised_cost
from solvers.expansion.investor import Earnings, appraise


def textbook_value(margin, hedge, weight, tail):
    """Rockafellar and Uryasev's programme over (forward share, value at risk, shortfalls)."""
    count = len(margin)
    gain = np.r_[(1 - weight) * hedge.mean(), weight, np.full(count, -weight / tail / count)]
    rows = np.c_[-hedge, np.ones(count), -np.eye(count)]
    best = linprog(-gain, rows, margin, bounds=[(0, 1), (None, None), *[(0, None)] * count])
    return (1 - weight) * margin.mean() - best.fun


@pytest.mark.parametrize("seed", range(10))
def test_forward_sales_reach_the_textbook_optimum(hydro, seed):
    random = np.random.default_rng(seed)
    spot = random.lognormal(4.8, 0.6, 37)
    margin = 8760 * spot * random.uniform(0.1, 0.6, (3, 1)) * random.uniform(0.7, 1.3, (3, 37))
    gain = np.tile(8760 * (spot.mean() + random.uniform(-20, 10) - spot), (3, 1))
    candidates = hydro.candidates(cvar_weight=random.random(3))
    appraisal = appraise(
        candidates, Earnings(margin[None], margin, gain[None], np.zeros(1), 8760, 0.1), 2e5
    )
    for p in range(3):
        hedge = candidates.firm_energy_share[p] * gain[p]
        fixed = 2e5 * candidates.firm_capacity_share[p] - candidates.annual_cost_per_mw[p]
        best = textbook_value(margin[p], hedge, candidates.cvar_weight[p], 0.1)
        assert appraisal.value[p] == pytest.approx(best + fixed, abs=1e-2)
    assert appraisal.standard_error == pytest.approx(margin.std(axis=1, ddof=1) / 37**0.5)


def test_at_a_fair_price_only_the_risk_averse_sell_forward(hydro):
    spot = np.array([50.0, 100, 150, 300])
    candidates = hydro.candidates(cvar_weight=(0, 0.5, 0.5), firm_energy_share=(0.5, 0.5, 1))
    margin, gain = np.tile(0.5 * spot, (3, 1)), np.tile(spot.mean() - spot, (3, 1))
    appraisal = appraise(
        candidates, Earnings(margin[None], margin, gain[None], np.zeros(1), 1, 0.25), 0
    )
    assert appraisal.forward_share == pytest.approx([0, 1, 0.5])


def test_a_good_year_offsets_a_bad_one_only_within_one_risk_period(hydro):
    candidates = hydro.candidates(cvar_weight=0.5, annual_cost_per_mw=0)
    years = np.tile([[[100.0, 300.0]], [[300.0, 100.0]]], (1, 3, 1))
    values = [
        appraise(
            candidates, Earnings(each, years.sum(axis=0), None, np.zeros(len(each)), 1, 0.5), 0
        ).value
        for each in (years.sum(axis=0, keepdims=True), years)
    ]
    assert np.array(values)[:, 0] == pytest.approx([400, 2 * (200 + 100) / 2])


def test_annualised_cost_repays_the_capex():
    payment = annualised_cost(4330, 20, 0.08, 85) - 85
    assert sum(payment / 1.08**year for year in range(1, 21)) == pytest.approx(4330)
    assert annualised_cost(1000, 25, 0, 5) == 45
