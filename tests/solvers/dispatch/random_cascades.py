"""A small synthetic river with every kind of limit, and its whole tree as one programme."""

from dataclasses import replace

import highspy
import numpy as np

from solvers.dispatch.inflows.uncertainty import Openings, Uncertainty
from solvers.dispatch.month.cascade import Cascade, CascadePenalties, ElectricalLimits, Planes
from solvers.dispatch.month.detail import Detail, StorageLimits
from solvers.dispatch.month.system import NO_PROFILE, Candidates, Lines, Plants, Reservoirs, System

# Two lakes feed a run-of-river plant, which feeds a third lake in the other reservoir.
DOWNSTREAM, RESERVOIR = np.array([2, 2, 3, -1]), np.array([0, 0, 0, 1])
FULL_HM3 = np.array([300.0, 120.0, 0.0, 200.0])
PRODUCTIVITY = np.array([0.9, 0.5, 0.3, 0.6])
MONTHS, OPENINGS = 3, 3


def random_river(seed, blocks=2, plant_months=MONTHS, spill_slope=-0.01, exact=False):
    random = np.random.default_rng(seed)

    def monthly(low, high, mask=1):
        return random.uniform(low, high, (plant_months, 4)) * mask

    below = np.array([[1, 0, 1, 1], [0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1]]) * PRODUCTIVITY
    mw_per_m3s = np.tile((below @ np.eye(2)[RESERVOIR]).T, (plant_months, 1, 1))
    most_m3s = np.array([60.0, 40.0, 110.0, 150.0])
    # Through zero at the full head; then at lower heads, which rise with the volume.
    slope = PRODUCTIVITY[:, None] * [1.05, 0.95, 0.8]
    per_hm3 = (PRODUCTIVITY * most_m3s / FULL_HM3.clip(min=1) * (FULL_HM3 > 0))[:, None] * [
        0,
        0.05,
        0.2,
    ]
    intercept = (PRODUCTIVITY * most_m3s)[:, None] * [0, 0.02, 0.08]
    weight = np.array([[0, 0, 0, 1.0]])
    cascade = Cascade(
        names=("Alta", "Lateral", "Fio", "Foz"),
        reservoir=RESERVOIR,
        downstream=DOWNSTREAM,
        initial_volume_hm3=FULL_HM3 * random.uniform(0.2, 0.7, 4),
        useful_volume_hm3=np.tile(FULL_HM3, (plant_months, 1)),
        min_volume_hm3=monthly(0, 0.15, FULL_HM3),
        max_volume_hm3=monthly(0.8, 1, FULL_HM3),
        evaporation_hm3=monthly(-1, 3),
        evaporation_share=monthly(0, 0.02, FULL_HM3 > 0),
        withdrawal_m3s=monthly(-1, 4),
        max_turbined_m3s=monthly(0.9, 1, most_m3s),
        max_generation_mw=monthly(0.85, 1.1, PRODUCTIVITY * most_m3s),
        min_outflow_m3s=monthly(5, 55, [1, 0, 1, 1]),
        soft_min_turbined_m3s=monthly(5, 15, [0, 1, 0, 0]),
        soft_max_turbined_m3s=monthly(70, 100) + np.array([np.inf, np.inf, 0, np.inf]),
        min_generation_mw=monthly(5, 25, [1, 0, 0, 0])[..., None].repeat(blocks, axis=2),
        planes=Planes(
            *(
                np.tile(each, (plant_months, 1, 1))
                for each in (intercept, per_hm3, slope, 0 * slope + spill_slope)
            )
        ),
        electrical=ElectricalLimits(
            ("Foz and exports",),
            weight,
            np.array([[[0, 0], [0.5, 0]]]),
            np.full((plant_months, 1, blocks), -np.inf),
            random.uniform(60, 90, (plant_months, 1, blocks)),
        ),
        penalties=CascadePenalties(
            *(
                np.full(plant_months, cost)
                for cost in (700.0, 150.0, 3000.0, 20_000.0, 900.0, 1100.0)
            )
        ),
        stored_mw_month_per_hm3=mw_per_m3s / 2.63,
        inflow_mw_per_m3s=mw_per_m3s[[0] * 12],
        river_mw_per_m3s=mw_per_m3s.sum(axis=1),
    )
    full = np.tile(cascade.stored_mw_month_per_hm3[0] @ FULL_HM3, (MONTHS, 1))
    initial = cascade.stored_mw_month_per_hm3[0] @ cascade.initial_volume_hm3
    one, both = np.ones((MONTHS, 3)), np.ones((MONTHS, 2))
    system = System(
        zones=("A", "B"),
        block_hours=random.dirichlet(np.full(blocks, 5), MONTHS) * 744,
        demand_mw=random.uniform(70, 130, (MONTHS, 2, blocks)),
        reservoirs=Reservoirs(("up", "down"), np.arange(2), initial, full, 0 * both, 100 * both),
        plants=Plants(
            ("coal", "gas", "oil"), np.array([0, 1, 0]), np.full(3, NO_PROFILE), 0 * one, 30 * one,
            random.uniform([30, 100, 300], [90, 250, 500], (MONTHS, 3)),
        ),
        lines=Lines(np.arange(2), np.array([1, 0]), 30 * both, both / 10, 0 * both),
        deficit_depth=np.ones((MONTHS, 1)),
        deficit_cost=np.full((MONTHS, 1), 1500.0),
        candidates=Candidates.none(),
        monthly_discount_factor=0.97,
        detail=Detail(storage_limits=StorageLimits(0.2 * full, 400 * both, np.inf * both)),
        cascade=cascade,
        has_exact_turbines=exact,
    )  # fmt: skip

    def openings(series, low, high):
        return Openings(
            random.uniform(low, high, (OPENINGS, series)),
            random.uniform(0.5, 1.5, (OPENINGS, series)),
            random.uniform(0, 0.3, (2, series)),
            np.ones((OPENINGS, 0, blocks)),
        )

    past_m3s = random.uniform(5, 30, (2, 4))
    by_plant = Uncertainty(tuple(openings(4, 0, 25) for _ in range(plant_months)), past_m3s)
    pooled = tuple(openings(2, 5, 50) for _ in range(MONTHS))
    return system, Uncertainty(pooled, past_m3s @ mw_per_m3s[0].T, by_plant)


def with_cascade(system, **changes):
    return replace(system, cascade=replace(system.cascade, **changes))


class WholeTree:
    """Written from the model's equations, and sharing no code with the statement.

    `opening_share` is the weight of the opening volume in the planes.
    """

    def __init__(self, system, uncertainty, opening_share=0.5):
        self.system, self.uncertainty, self.opening_share = system, uncertainty, opening_share
        self.highs = highspy.Highs()
        self.highs.silent()

    def least_cost(self):
        start = self.system.cascade.initial_volume_hm3.tolist()
        self.highs.minimize(self._from(0, start, self.uncertainty.by_plant.past_inflow_mw))
        assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.highs.getObjectiveValue()

    def _new(self, most=np.inf, least=0.0):
        return self.highs.addVariable(least, most)

    def _short(self, amount):
        slack = self._new()
        self.highs.addConstr(slack >= amount)
        return slack

    def _from(self, month, stored, past):
        if month == MONTHS:
            return 0
        cascade, cost = self.system.cascade, 0
        is_by_plant = month < cascade.months
        openings = (self.uncertainty.by_plant if is_by_plant else self.uncertainty).openings[month]
        for base, scale in zip(openings.base_mw, openings.scale, strict=True):
            inflow = base + scale * (openings.lag_weight * past).sum(axis=0)
            later = np.vstack([inflow, past[:-1]])
            flows = [[self._new(30) for _ in self.system.block_hours[month]] for _ in range(2)]
            if is_by_plant:
                closing, hydro, own = self._plants(month, stored, inflow, flows)
                weights = cascade.stored_mw_month_per_hm3[month].tolist()
                energy = [sum(w * v for w, v in zip(row, closing, strict=True)) for row in weights]
                if month + 1 == cascade.months:
                    closing, later = energy, later @ cascade.inflow_mw_per_m3s[month].T
            else:
                closing, hydro, own = self._reservoirs(month, stored, inflow)
                energy = closing
            least = self.system.storage_limits.min_mw_month[month].tolist()
            own += sum(730 * 400 * self._short(least[r] - energy[r]) for r in range(2))
            own += self._grid(month, hydro, flows)
            cost += (own + 0.97 * self._from(month + 1, closing, later)) * (1 / OPENINGS)
        return cost

    def _plants(self, month, opening, inflow, flows):
        c, hours, cost = self.system.cascade, self.system.block_hours[month].tolist(), 0
        closing = [
            self._new(c.max_volume_hm3[month, p], c.min_volume_hm3[month, p]) for p in range(4)
        ]
        released_hm3, mw = [0] * 4, [[], [], [], []]
        for p, b in np.ndindex(4, len(hours)):
            at = month, p
            turbined, spilled = self._new(c.max_turbined_m3s[at]), self._new()
            mw[p].append(self._new(c.max_generation_mw[at]))
            head_hm3 = self.opening_share * opening[p] + (1 - self.opening_share) * closing[p]
            lent = self._new()
            for a, by_hm3, by_turbined, by_spilled in np.stack(list(vars(c.planes).values()), -1)[
                at
            ].tolist():
                height = a + by_hm3 * head_hm3 + by_turbined * turbined + by_spilled * spilled
                self.highs.addConstr(mw[p][b] - lent <= height)
            released_hm3[p] += 2.63 * hours[b] / 730 * (turbined + spilled)
            cost += hours[b] * (
                700 * self._short(c.min_outflow_m3s.item(at) - turbined - spilled)
                + 150 * self._short(c.soft_min_turbined_m3s.item(at) - turbined)
                + 150 * self._short(turbined - min(c.soft_max_turbined_m3s.item(at), 1e4))
                + 900 * self._short(c.min_generation_mw.item(*at, b) - mw[p][b])
                + self.system.penalties.invented_water * lent
            )
        for b, block_hours in enumerate(hours):
            over = mw[3][b] + 0.5 * flows[1][b] - c.electrical.max_mw.item(month, 0, b)
            cost += 1100 * block_hours * self._short(over)
        for p in range(4):
            at = month, p
            unmet, invented = self._new(max(c.withdrawal_m3s[at], 0)), self._new()
            net_m3s = unmet + invented + float(inflow[p] - c.withdrawal_m3s[at])
            arrived = sum(released_hm3[up] for up in range(4) if DOWNSTREAM[up] == p)
            mean_hm3 = (opening[p] + closing[p]) * 0.5
            lost = c.evaporation_hm3.item(at) + c.evaporation_share.item(at) * mean_hm3
            gained = 2.63 * sum(hours) / 730 * net_m3s + arrived - released_hm3[p] - lost
            self.highs.addConstr(closing[p] == opening[p] + gained)
            cost += sum(hours) * (3000 * unmet + 20_000 * invented)
        return closing, [[sum(each[:3]) for each in zip(*mw, strict=True)], mw[3]], cost

    def _reservoirs(self, month, opening, inflow):
        share = (self.system.block_hours[month] / 730).tolist()
        closing = [self._new(most) for most in self.system.reservoirs.max_storage_mw_month[month]]
        hydro = [[self._new(100) for _ in share] for _ in range(2)]
        for r in range(2):
            used = sum(each * mw for each, mw in zip(share, hydro[r], strict=True))
            self.highs.addConstr(closing[r] + used <= opening[r] + sum(share) * float(inflow[r]))
        return closing, hydro, 0

    def _grid(self, month, hydro, flows):
        system, cost = self.system, 0
        for b, hours in enumerate(system.block_hours[month].tolist()):
            coal, gas, oil = thermal = [self._new(30) for _ in range(3)]
            cost += hours * sum(
                c * mw for c, mw in zip(system.plants.cost[month].tolist(), thermal, strict=True)
            )
            for z, fuel in enumerate([coal + oil, gas]):
                demand = system.demand_mw.item(month, z, b)
                deficit, surplus = self._new(demand), self._new()
                net = flows[1 - z][b] - flows[z][b] + deficit - surplus
                self.highs.addConstr(hydro[z][b] + fuel + net == demand)
                cost += hours * (1500 * deficit + 0.01 * surplus + 0.1 * flows[z][b])
        return cost
