"""What one MW of a project is worth to a risk-averse owner who takes prices as given."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from solvers.arrays import Booleans, Floats, standard_error
from solvers.expansion.candidates import Candidates
from solvers.risk import rank_weights

# Halvings of the interval of forward sales; this many reach the limit of a float.
BISECTIONS = 52


@dataclass(frozen=True)
class Earnings:
    """Discounted cash flows per year, each with shape (risk period, candidate, scenario).

    `spot_margin` is one MW's revenue at the capped settlement price, less its running cost.
    `system_margin` is the same at its own zone's marginal cost: what the planner sees. It has
    no risk periods.
    `contract_gain` is what one MW sold forward gains over spot; None where there is no market.
    `scarce_hours` (risk period,) are the discounted hours in which firm energy is used up.
    """

    spot_margin: Floats
    system_margin: Floats
    contract_gain: Floats | None
    scarce_hours: Floats
    hours_per_year: float
    tail_probability: float


@dataclass(frozen=True)
class Appraisal:
    """Per MW and year, by candidate. `value` is risk-adjusted, and net of the true fixed cost.

    `standard_error` is that of unhedged revenue: a forward sale does not remove sampling error,
    since the contract price comes from the same scenarios. `system_loss` is the mean loss of a
    risk-neutral owner paid uncapped marginal cost, with `system_standard_error` its own error.
    `rated_mwh` turns these amounts into prices: firm energy or, for a plant with none, capacity.
    """

    value: Floats
    forward_share: Floats
    standard_error: Floats
    system_loss: Floats
    system_standard_error: Floats
    rated_mwh: Floats

    @property
    def missing_money(self) -> Floats:
        return np.maximum(-self.value, 0.0)

    @property
    def value_per_mwh(self) -> Floats:
        return self.value / self.rated_mwh

    def loses(self, more_than_per_mwh: float) -> Booleans:
        return self.value_per_mwh < -more_than_per_mwh


def appraise(candidates: Candidates, earnings: Earnings, capacity_price_per_mw: float) -> Appraisal:
    """Value every candidate at its best forward sales. For an unbuilt one, value its first MW."""
    periods, count, scenarios = earnings.spot_margin.shape
    fixed = capacity_price_per_mw * candidates.firm_capacity_share - candidates.annual_cost_per_mw
    value, share = np.zeros(count), np.zeros(count)
    for p in range(count):
        margin, hedge = earnings.spot_margin[:, p], np.zeros((periods, scenarios))
        if earnings.contract_gain is not None:
            hedge = candidates.firm_energy_share[p] * earnings.contract_gain[:, p]
        weights = rank_weights(scenarios, candidates.cvar_weight[p], earnings.tail_probability)
        share[p] = best_forward_share(margin, hedge, weights)
        value[p] = (np.sort(margin + share[p] * hedge) @ weights).sum() + fixed[p]
    firm = candidates.firm_energy_share
    return Appraisal(
        value=value,
        forward_share=share,
        standard_error=sampling_error(earnings.spot_margin.sum(axis=0)),
        system_loss=np.maximum(-earnings.system_margin.mean(axis=1) - fixed, 0.0),
        system_standard_error=sampling_error(earnings.system_margin),
        rated_mwh=np.where(firm > 0, firm, 1.0) * earnings.hours_per_year,
    )


def break_even_premium(candidates: Candidates, earnings: Earnings, needed: Booleans) -> float:
    """The least rise of the contract price in scarce years at which no `needed` project loses.

    They must have firm energy to sell, and there must be such a year.
    """
    assert earnings.contract_gain is not None
    gain, hours = earnings.contract_gain, earnings.scarce_hours[:, None, None]

    def least_value(premium: float) -> float:
        raised = replace(earnings, contract_gain=gain + premium * hours)
        return float(appraise(candidates, raised, 0.0).value_per_mwh[needed].min())

    if least_value(0.0) >= 0:
        return 0.0
    enough = 1.0
    while least_value(enough) < 0:
        enough *= 4
    return float(brentq(least_value, 0.0, enough, xtol=1e-7))


def best_forward_share(margin: Floats, hedge: Floats, weights: Floats) -> float:
    """The least y in [0, 1] that maximises the weighted, sorted margin + y × hedge.

    Each row is a risk period, and their values add up. The sum is concave in y,
    so bisect on the sign of its slope.
    """
    flat = 1e-9 * np.abs(hedge).max()

    def rises(share: float) -> bool:
        worst_first = np.lexsort((hedge, margin + share * hedge))
        return bool((np.take_along_axis(hedge, worst_first, -1) @ weights).sum() > flat)

    if not rises(0.0):
        return 0.0
    low, high = 0.0, 1.0
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if rises(middle) else (low, middle)
    return high


def sampling_error(samples: Floats) -> Floats:
    """The standard error over the last axis. A single scenario is taken as certain."""
    return np.nan_to_num(standard_error(samples))
