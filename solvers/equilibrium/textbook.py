"""The equilibrium as the literature states it: one row per agent and scenario, in Pyomo.

It is the readable reference, written from the market itself and not from `Formulation`. The
cutting planes are tested against it.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.repn import generate_standard_repn

from solvers.arrays import Floats
from solvers.equilibrium.allocation import Allocation
from solvers.equilibrium.cutting.least_squares import least_squares_point
from solvers.equilibrium.cutting.program import Optimum
from solvers.equilibrium.formulation import Formulation
from solvers.equilibrium.market import BUYERS, SELLERS, Market, Role
from solvers.equilibrium.supply import sellable_mw
from solvers.pyomo_highs import PyomoSolution, solve_model

_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_ZERO_DUAL = 1e-8


class TextbookModel:
    """Maximise Σ (1 − w) E[X] + w CVaR[X] over each agent's spot settlement X in each risk period.

    `gift_mw` (K,) is extra supply of each product, for testing prices by finite differences.
    """

    def __init__(self, market: Market, gift_mw: Floats | None = None) -> None:
        self.market = market
        self.model = model = pyo.ConcreteModel("the contract market")
        self._load = market.loads_mw / market.scaling.mw
        self._legacy = market.legacy_by_agent(market.legacy_mw) / market.scaling.mw
        self._sellers, self._buyers = market.with_role(*SELLERS), market.with_role(*BUYERS)
        self._parties = sorted(self._sellers + self._buyers)
        self._periods = range(len(market.risk_years))
        self._products = range(len(market.products))
        self._months = range(len(market.horizon.hours))

        # A purchase has the sign 1, and a sale −1.
        self._most_mw = {1: market.max_buy_mw, -1: market.max_sell_mw}
        self._sides = [
            (a, sign)
            for a in self._parties
            for sign, most in self._most_mw.items()
            if sign == market.agents[a].side or most[a].any()
        ]
        legs = [(*side, k) for side in self._sides for k in self._products]
        model.trade = pyo.Var(legs, bounds=(0, None))
        model.served = pyo.Var(market.with_role(Role.DISTRIBUTOR), self._months)
        model.moved = pyo.Var(
            market.movers,
            self._months,
            bounds=lambda _, a, t: (0, self._load[a, t] if market.migration else 0),
        )
        self._add_balances(np.zeros(len(self._products)) if gift_mw is None else gift_mw)
        self._add_regulation()
        self._add_welfare()

    def solve(self) -> PyomoSolution:
        self.solution = solve_model(self.model, _OPTIONS)
        return self.solution

    @property
    def welfare(self) -> float:
        return float(pyo.value(self.model.welfare)) * self.market.scaling.money

    def optimum(self, formulation: Formulation) -> Optimum:
        """Solve, and give the solution in the layout that the price intervals work on."""
        model, duals = self.model, self.solve().duals
        row_duals = np.zeros(formulation.matrix.shape[0])
        row_duals[formulation.balance_rows] = [-duals[row] for row in model.balance.values()]
        for (agent, month), row in model.regulated.items():
            row_duals[formulation.regulated_rows[agent][month]] = -duals[row]
        for regulation in (model.obligation, model.firm_energy):
            for (agent, year), row in regulation.items():
                row_duals[formulation.yearly_rows[agent][year]] = -duals[row]
        for agent in self._parties:
            own = [row for (a, *_), row in model.limit.items() if a == agent]
            # The formulation has an agent's usual side first, and this model its purchases.
            if agent in self._sellers:
                own.sort(key=lambda row: row.index()[1])
            row_duals[formulation.limit_rows[agent]] = [-duals[row] for row in own]
        weights = []
        for agent, period in model.threshold:
            tail = np.array([duals[model.tail[agent, period, s]] for s in model.scenarios])
            weights.append(tail / tail.sum() if tail.sum() > 0 else self.market.probabilities)
        return Optimum(formulation.point(self._allocation()), row_duals, weights)

    def break_ties(self) -> Allocation:
        """Among the optima of the last solve, take least migration, traded energy and traded MW.

        Then take the least sum of squares, each over its agent's size.
        """
        model, market, hours = self.model, self.market, self.market.horizon.hours
        energy = self.market.shapes @ hours
        migration = sum(hours[t] / hours.mean() * moved for (_, t), moved in model.moved.items())
        volume = sum(energy[k] / energy.mean() * trade for (*_, k), trade in model.trade.items())
        objectives = [migration] if len(model.moved) else []
        for objective in (*objectives, volume, sum(model.trade.values())):
            self._keep_only_optima()
            model.objective.expr = objective
            self.solve()
        self._keep_only_optima()
        choices = [*model.trade.values(), *model.moved.values()]
        sizes = [market.sizes_mw[a] for a, *_ in model.trade]
        sizes += [market.loads_mw[a, t] or np.inf for a, t in model.moved]

        def cheapest(cost: Floats) -> Floats:
            model.objective.expr = sum(c * v for c, v in zip(cost.tolist(), choices, strict=True))
            self.solve()
            return np.array([choice.value for choice in choices])

        start = np.array([choice.value for choice in choices])
        chosen = least_squares_point(start, market.scaling.mw / np.array(sizes), cheapest)
        for choice, value in zip(choices, chosen, strict=True):
            choice.set_value(value, skip_validation=True)
        return self._allocation()

    def _keep_only_optima(self) -> None:
        """By complementary slackness, pin every row and variable that has a nonzero dual."""
        reduced_costs = ComponentMap()

        def add(expression: Any, factor: float) -> None:
            terms = generate_standard_repn(expression)
            for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
                reduced_costs[variable] = reduced_costs.get(variable, 0) + factor * coefficient

        add(self.model.objective.expr, 1)
        for row, dual in self.solution.duals.items():
            if dual:
                add(row.body, -dual)
            if abs(dual) > _ZERO_DUAL and not row.equality:
                row.set_value(row.body == (row.lb if row.has_lb() else row.ub))
        for variable, cost in reduced_costs.items():
            if abs(cost) > _ZERO_DUAL:
                variable.bounds = (variable.value, variable.value)

    def _allocation(self) -> Allocation:
        market = self.market
        positions = np.zeros((len(market.agents), len(self._products)))
        for (agent, sign, product), trade in self.model.trade.items():
            positions[agent, product] += sign * trade.value
        moved = np.zeros_like(self._load)
        for (agent, month), variable in self.model.moved.items():
            moved[agent, month] = variable.value
        return Allocation(
            positions * market.scaling.mw, moved * market.scaling.mw, market.legacy_mw
        )

    def _position(self, agent: int, product: int) -> Any:
        return sum(
            sign * self.model.trade[a, sign, product] for a, sign in self._sides if a == agent
        )

    def _settled_load(self, agent: int, month: int) -> Any:
        role = self.market.agents[agent].role
        if role == Role.DISTRIBUTOR:
            return self.model.served[agent, month]
        moved = self.model.moved[agent, month] if agent in self.market.movers else 0
        return {Role.ELIGIBLE: moved, Role.FREE: self._load[agent, month] - moved}.get(role, 0)

    def _add_balances(self, gift_mw: Floats) -> None:
        model, market = self.model, self.market

        def balance(_: Any, k: int) -> Any:
            return (
                sum(self._position(a, k) for a in self._parties) == gift_mw[k] / market.scaling.mw
            )

        def regulated(_: Any, distributor: int, t: int) -> Any:
            consumers = np.flatnonzero(market.serves[distributor]).tolist()
            unregulated = sum(self._settled_load(a, t) for a in consumers)
            return model.served[distributor, t] + unregulated == self._load[consumers, t].sum()

        model.balance = pyo.Constraint(self._products, rule=balance)
        model.regulated = pyo.Constraint(model.served.index_set(), rule=regulated)

    def _add_regulation(self) -> None:
        model, market = self.model, self.market
        mean = market.horizon.yearly_mean
        delivered = mean @ market.shapes.T

        def bought(agent: int, year: int) -> Any:
            return sum(delivered[year, k] * self._position(agent, k) for k in self._products)

        def limit(_: Any, agent: int, sign: int, year: int) -> Any:
            most = self._most_mw[sign][agent, year] / market.scaling.mw
            gross = sum(delivered[year, k] * model.trade[agent, sign, k] for k in self._products)
            return gross <= most if np.isfinite(most) else pyo.Constraint.Skip

        def obligation(_: Any, agent: int, year: int) -> Any:
            """Without the obligation, a buyer's sales must still be backed by its purchases."""
            load = sum(mean[year, t] * self._settled_load(agent, t) for t in self._months)
            owed = load if market.contracting_obligation else 0
            return bought(agent, year) - owed >= -self._legacy[agent, year]

        def firm_energy(_: Any, agent: int, year: int) -> Any:
            moved = None if market.migration else np.zeros_like(self._load)
            sellable = sellable_mw(market, moved, market.legacy_mw)[agent, year]
            return -bought(agent, year) <= sellable / market.scaling.mw

        obliged = [agent for agent in self._buyers if market.has_floor[agent]]
        limited = self._sellers if market.firm_energy_limit else []
        model.limit = pyo.Constraint(self._sides, range(len(mean)), rule=limit)
        model.obligation = pyo.Constraint(obliged, range(len(mean)), rule=obligation)
        model.firm_energy = pyo.Constraint(limited, range(len(mean)), rule=firm_energy)

    def _settlements(self, agent: int, period: int) -> list[Any]:
        """The agent's discounted settlement at spot over that risk period, in each scenario."""
        market, model = self.market, self.model
        own, per_unit = market.agents[agent], market.scaling.mw / market.scaling.money
        month_values = market.month_values * market.risk_months[period][:, None]
        fixed = market.risk_years[period] @ (own.spot_revenue - own.running_cost)
        for contract in market.legacy:
            side = (contract.buyer == agent) - (contract.seller == agent)
            fixed = fixed + side * (
                contract.mw @ market.horizon.in_year @ month_values[contract.zone]
            )
        worth = np.array([each.shape @ month_values[each.zone] for each in market.products])
        products, months = (
            (per_unit * worth).T.tolist(),
            (per_unit * month_values[own.zone]).T.tolist(),
        )
        positions = [self._position(agent, k) for k in self._products]
        loads = [self._settled_load(agent, t) for t in self._months]
        return [
            fixed[s] / market.scaling.money
            + sum(value * held for value, held in zip(products[s], positions, strict=True))
            - sum(value * load for value, load in zip(months[s], loads, strict=True))
            for s in model.scenarios
        ]

    def _add_welfare(self) -> None:
        """CVaR is the most that v − E[(v − X)⁺] / tail can be (Rockafellar and Uryasev, 2000)."""
        model, probability = self.model, self.market.probabilities.tolist()
        model.scenarios = pyo.Set(initialize=range(len(probability)))
        risks = [(agent, period) for agent in self._parties for period in self._periods]
        settlement = {risk: self._settlements(*risk) for risk in risks}
        model.threshold = pyo.Var(risks)
        model.shortfall = pyo.Var(risks, model.scenarios, bounds=(0, None))
        model.tail = pyo.Constraint(
            risks,
            model.scenarios,
            rule=lambda m, a, r, s: (
                m.shortfall[a, r, s] - m.threshold[a, r] + settlement[a, r][s] >= 0
            ),
        )

        def value(a: int, r: int) -> Any:
            agent = self.market.agents[a]
            mean = sum(p * settlement[a, r][s] for s, p in enumerate(probability))
            shortfall = sum(p * model.shortfall[a, r, s] for s, p in enumerate(probability))
            cvar = model.threshold[a, r] - shortfall / agent.tail_probability
            return (1 - agent.cvar_weight) * mean + agent.cvar_weight * cvar

        model.welfare = pyo.Expression(expr=sum(value(*risk) for risk in risks))
        model.objective = pyo.Objective(expr=-model.welfare, sense=pyo.minimize)
