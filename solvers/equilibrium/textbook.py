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
from solvers.equilibrium.discounts import discounts_of
from solvers.equilibrium.formulation import Formulation
from solvers.equilibrium.limits import LimitKey, most_units, sources_of
from solvers.equilibrium.market import Market
from solvers.equilibrium.parts import BUYERS, SELLERS, Role
from solvers.equilibrium.responses import Response
from solvers.equilibrium.supply import sellable_mw
from solvers.equilibrium.textbook_calendar import add_calendars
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
        self._times = range(len(market.horizon.hours))
        # A consumer moves one share of its load in each span: a month, or under a calendar a year.
        horizon = market.horizon
        self._spans = {
            a: horizon.in_year if a in market.linked_moves else horizon.in_month
            for a in market.movers
        }
        self._span_hours = {a: spans @ horizon.hours for a, spans in self._spans.items()}
        self._span_load = {
            a: spans @ (self._load[a] * horizon.hours) / self._span_hours[a]
            for a, spans in self._spans.items()
        }

        # A purchase has the sign 1, and a sale −1.
        self._most_mw = {1: market.max_buy_mw, -1: market.max_sell_mw}
        self._sides = [
            (a, sign)
            for a in self._parties
            for sign, most in self._most_mw.items()
            if sign == market.agents[a].side or most[a].any()
        ]
        legs = [
            (a, sign, k)
            for a in self._parties
            for sign in self._most_mw
            for k in self._products
            if (a, sign) in self._sides or not market.backing[k]
        ]
        model.trade = pyo.Var(legs, bounds=(0, None))
        self._steps = {a: market.chosen_steps(a) for a in self._parties}
        steps = [(a, j) for a, own in self._steps.items() for j in range(len(own))]
        model.step = pyo.Var(steps, bounds=(0, None))
        model.discounted = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
        model.served = pyo.Var(market.with_role(Role.DISTRIBUTOR), self._times)
        model.moved = pyo.Var(
            [(a, m) for a, spans in self._spans.items() for m in range(len(spans))],
            bounds=lambda _, a, m: (0, self._most_moved(a, m)),
        )
        self._switching = add_calendars(model, market)
        self._add_balances(np.zeros(len(self._products)) if gift_mw is None else gift_mw)
        self._add_regulation()
        model.limit, self._limits = pyo.ConstraintList(), dict[tuple[int, LimitKey], Any]()
        for agent in self._parties:
            self._limit_trades(agent)
            self._limit_steps(agent)
            self._limit_discounts(agent)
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
        for (agent, key), row in self._limits.items():
            place = formulation.legs[agent].limit_keys.index(key)
            row_duals[formulation.limit_rows[agent][place]] = -duals[row]
        for agent, rows in formulation.calendar_rows.items():
            row_duals[rows] = [-duals[row] for (a, _), row in model.calendar.items() if a == agent]
        weights = []
        for agent, period in model.threshold:
            tail = np.array([duals[model.tail[agent, period, s]] for s in model.scenarios])
            weights.append(tail / tail.sum() if tail.sum() > 0 else self.market.probabilities)
        return Optimum(formulation.point(self._allocation()), row_duals, weights)

    def break_ties(self) -> Allocation:
        """Among the optima of the last solve, take the least energy moved, given up and traded.

        Then take the fewest MW traded, and the least sum of squares, each over its agent's size.
        """
        model, market, hours = self.model, self.market, self.market.horizon.hours
        energy = self.market.shapes @ hours
        months = market.horizon.in_month @ hours
        migration = sum(
            self._span_hours[a][m] / months.mean() * moved for (a, m), moved in model.moved.items()
        )
        relief = sum(
            hours[t] / hours.sum() * self._relief(a, t) for a in self._parties for t in self._times
        )
        volume = sum(energy[k] / energy.mean() * trade for (*_, k), trade in model.trade.items())
        objectives = [migration] * bool(len(model.moved)) + [relief] * bool(len(model.step))
        for objective in (*objectives, volume, sum(model.trade.values())):
            self._keep_only_optima()
            model.objective.expr = objective
            self.solve()
        self._keep_only_optima()
        choices = [*model.trade.values(), *model.moved.values(), *model.step.values()]
        sizes = [market.sizes_mw[a] for a, *_ in model.trade]
        for a, m in model.moved:
            length = len(np.unique(market.horizon.months[self._spans[a][m] > 0]))
            sizes.append(self._span_load[a][m] * market.scaling.mw / length or np.inf)
        sizes += [self._steps[a][j].most_mw for a, j in model.step]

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
        for agent in market.movers:
            moved[agent] = [pyo.value(self._moved(agent, t)) for t in self._times]
        unit = market.scaling.mw
        steps = {
            a: unit * np.array([self.model.step[a, j].value for j in range(len(own))])
            for a, own in self._steps.items()
        }
        return Allocation(positions * unit, moved * unit, market.legacy_mw, steps)

    def _position(self, agent: int, product: int) -> Any:
        trade = self.model.trade
        return sum(
            sign * trade[agent, sign, product]
            for sign in (1, -1)
            if (agent, sign, product) in trade
        )

    def _moved(self, agent: int, time: int) -> Any:
        span = int(self._spans[agent][:, time].argmax())
        mean = self._span_load[agent][span]
        return (self._load[agent, time] / mean if mean else 1) * self.model.moved[agent, span]

    def _most_moved(self, agent: int, span: int) -> float:
        year = (self.market.horizon.in_year @ self._spans[agent][span]).argmax()
        is_open = self.market.migration and self.market.moves[agent].is_open[year]
        return float(self._span_load[agent][span] * is_open)

    def _relief(self, agent: int, time: int, *kinds: Response) -> Any:
        """The expected load that its steps, or those of some kinds, take away."""
        return sum(
            step.mean_output(self.market.probabilities)[time] * self.model.step[agent, j]
            for j, step in enumerate(self._steps[agent])
            if step.kind in (kinds or Response)
        )

    def _settled_load(self, agent: int, time: int) -> Any:
        role = self.market.agents[agent].role
        if role == Role.DISTRIBUTOR:
            return self.model.served[agent, time]
        moved = self._moved(agent, time) if agent in self.market.movers else 0
        return {Role.ELIGIBLE: moved, Role.FREE: self._load[agent, time] - moved}.get(role, 0)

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
        delivered = mean @ market.shapes.T * [each.payoff.backing for each in market.products]

        def bought(agent: int, year: int) -> Any:
            return sum(delivered[year, k] * self._position(agent, k) for k in self._products)

        def obligation(_: Any, agent: int, year: int) -> Any:
            """Without the obligation, a buyer's sales must still be backed by its purchases."""
            owed = self._mean_load_left(agent, year) if market.contracting_obligation else 0
            return _row(bought(agent, year) - owed >= -self._legacy[agent, year])

        def firm_energy(_: Any, agent: int, year: int) -> Any:
            moved = None if market.migration else np.zeros_like(self._load)
            sellable = sellable_mw(market, moved, market.legacy_mw)[agent, year]
            return _row(-bought(agent, year) <= sellable / market.scaling.mw)

        obliged = [agent for agent in self._buyers if market.has_floor[agent]]
        limited = self._sellers if market.firm_energy_limit else []
        model.obligation = pyo.Constraint(obliged, range(len(mean)), rule=obligation)
        model.firm_energy = pyo.Constraint(limited, range(len(mean)), rule=firm_energy)

    def _mean_load_left(self, agent: int, year: int) -> Any:
        mean = self.market.horizon.yearly_mean[year]
        return sum(
            mean[t] * (self._settled_load(agent, t) - self._relief(agent, t)) for t in self._times
        )

    def _limit(self, agent: int, key: LimitKey, level: Any, most_mw: float) -> None:
        if np.isfinite(most_mw) and generate_standard_repn(level).linear_vars:
            row = self.model.limit.add(level <= most_mw / self.market.scaling.mw)
            self._limits[agent, key] = row

    def _limit_trades(self, agent: int) -> None:
        market, trade = self.market, self.model.trade
        for year, delivered in enumerate(market.yearly_deliveries):
            for sign in (sign for a, sign in self._sides if a == agent):
                gross = sum(delivered[k] * trade[agent, sign, k] for k in self._products)
                self._limit(agent, ("side", sign, year), gross, self._most_mw[sign][agent, year])
            for source in sources_of(market, agent):
                own = np.flatnonzero(source.products).tolist()
                sold = -sum(delivered[k] * self._position(agent, k) for k in own)
                self._limit(agent, ("source", source.name, year), sold, source.room_mw[year])
        for _, sign, k in (leg for leg in trade if leg[0] == agent):
            most = most_units(market, agent, sign, k)
            self._limit(agent, ("product", sign, k), trade[agent, sign, k], most)

    def _limit_steps(self, agent: int) -> None:
        for j, step in enumerate(self._steps[agent]):
            self._limit(agent, ("step", j), self.model.step[agent, j], step.most_mw)
        for year, times in enumerate(self.market.horizon.in_year):
            if any((times @ step.output).any() for step in self._steps[agent]):
                self._limit(agent, ("relief", year), -self._mean_load_left(agent, year), 0)

    def _limit_discounts(self, agent: int) -> None:
        """A discount is earned on no more than is delivered, and no more than is consumed."""
        discounts, discounted = discounts_of(self.market, agent), self.model.discounted
        for t in self._times:
            open_now = [each for each in discounts if t in each.periods]
            for each in open_now:
                new = sum(each.shapes[k, t] * self._position(agent, k) for k in self._products)
                beyond = discounted[agent, each.per_mwh, t] - new
                self._limit(agent, ("discount", each.per_mwh, t), beyond, each.held_mw[t])
            if open_now:
                load = self._settled_load(agent, t) - self._relief(agent, t, Response.ELASTIC)
                claimed = sum(discounted[agent, each.per_mwh, t] for each in open_now)
                self._limit(agent, ("load", t), claimed - load, 0)

    def _settlements(self, agent: int, period: int) -> list[Any]:
        """The agent's discounted settlement at spot over that risk period, in each scenario."""
        market, model = self.market, self.model
        own, per_unit = market.agents[agent], market.scaling.mw / market.scaling.money
        hours = market.horizon.discounted_hours * market.risk_months[period]
        spot = market.spot_prices
        fixed = market.risk_years[period] @ (own.spot_revenue - own.running_cost)
        for contract in market.legacy:
            side = (contract.buyer == agent) - (contract.seller == agent)
            mwh = contract.mw @ market.horizon.in_year * contract.shape * hours
            fixed = fixed + side * (mwh @ contract.payoff.per_mwh(spot[contract.zone]))
        held = [self._position(agent, k) for k in self._products]
        worth = [p.shape * hours @ p.payoff.per_mwh(spot[p.zone]) for p in market.products]
        held += [model.step[agent, j] for j in range(len(self._steps[agent]))]
        worth += [hours @ step.gain_per_hour(spot[own.zone]) for step in self._steps[agent]]
        held += [self._settled_load(agent, t) for t in self._times]
        worth += list(-market.load_values(agent) * market.risk_months[period][:, None])
        discounts = sum(
            per_unit * rate * hours[t] * mw
            for (a, rate, t), mw in model.discounted.items()
            if a == agent
        )
        values = (per_unit * np.array(worth)).T.tolist()
        return [
            fixed[s] / market.scaling.money
            + discounts
            + sum(value * mw for value, mw in zip(values[s], held, strict=True))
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

        model.welfare = pyo.Expression(expr=sum(value(*risk) for risk in risks) - self._switching)
        model.objective = pyo.Objective(expr=-model.welfare, sense=pyo.minimize)


def _row(relation: Any) -> Any:
    """Where only options trade, a regulation has no variable to bind."""
    return pyo.Constraint.Skip if isinstance(relation, bool | np.bool_) else relation
