"""What consumers would choose at given tariffs, prices and charges."""

from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.equilibrium.allocation import legacy_spot_value
from solvers.equilibrium.certificate import TOLERANCE, deviation_limits, energy_values
from solvers.equilibrium.cutting.program import Exposure, RiskProgram, RowBuilder
from solvers.equilibrium.cutting.solver import CutSolver
from solvers.equilibrium.formulation import Formulation
from solvers.equilibrium.opening import owning
from solvers.equilibrium.parts import Role
from solvers.equilibrium.trading import payoffs_of, with_legacy
from solvers.legacy.contracts import Cleared
from solvers.legacy.rationing import Rationing, affordable_shares, most_shares
from solvers.legacy.tariffs import State


class Consumers:
    """The joint problem of the consumers that can move, who own its exposures in their order.

    Each has its own legs and columns, by year, for the mean load that it has moved and for those
    of its calendar.
    """

    def __init__(self, formulation: Formulation) -> None:
        self.market = market = formulation.market
        self._solver = CutSolver()
        self._known: dict[bytes, tuple[Floats, Floats]] = {}
        self._size = market.movable_mw / market.scaling.mw
        self._legs = [formulation.legs[index] for index in market.movers]
        columns = RowBuilder()
        self._trades = [columns.new(len(legs)) for legs in self._legs]
        self._moved = columns.new(self._size.size).reshape(self._size.shape)
        self._left = {index: columns.new(self._size.shape[1]) for index in market.linked_moves}
        self._upper, limits = np.zeros(columns.count), deviation_limits(formulation)
        for index, own in zip(market.movers, self._trades, strict=True):
            self._upper[own] = limits[formulation.trades[index]]
        self._upper[self._moved] = self._size * most_shares(market)
        for index, moves in market.linked_moves.items():
            self._upper[self._left[index]] = moves.most_left
        self._energy_values = energy_values(market)[market.movers] / market.scaling.money
        self._own_solvers = [CutSolver() for _ in market.movers]
        self._build_rows()
        self._build_exposures()

    def free_value(self, cleared: Cleared, index: int, shares: Floats) -> float:
        """An eligible consumer's best value, scaled, with `shares` (Y,) of its load moved."""
        market, row = self.market, self.market.movers.index(index)
        if not (shares.any() or len(self._legs[row].limits_mw) or market.legacy_sides[index].any()):
            return 0.0  # With nothing to hedge and no limit, it gains nothing at prices that clear.
        program = self._program(cleared, 0 * self._size)
        lower, upper = np.zeros((2, len(self._upper)))
        lower[self._moved[row]] = upper[self._moved[row]] = shares * self._size[row]
        upper[self._trades[row]] = self._upper[self._trades[row]]
        ceilings = program.row_upper.copy()
        for rows in self._calendar_rows.values():
            ceilings[rows] = np.inf
        if moves := market.linked_moves.get(index):
            lower[self._left[index]] = upper[self._left[index]] = moves.left(shares * moves.size)
        floors = np.full(len(program.row_lower), -np.inf)
        floors[self._floor_rows[row]] = program.row_lower[self._floor_rows[row]]
        own = tuple(each for each in program.exposures if each.owner == row)
        alone = replace(
            program, lower=lower, upper=upper, row_lower=floors, row_upper=ceilings, exposures=own
        )
        return float(alone.values_by_owner(self._own_solvers[row].solve(alone).x)[row])

    def regrets(self, state: State, rationing: Rationing | None) -> Floats:
        """(movers,): what each could gain by moving otherwise, over the spot value of its load."""
        shares = state.cleared.shares
        program = self._program(state.cleared, state.tariffs.savings(self.market))
        book = state.cleared.allocation.legacy_mw
        held = self._best(self._staying(program, shares), book)[1]
        x, best = self._best(program, book)
        now, listed = shares[self.market.movers] * self._size, 0
        while rationing and (
            rationing.add_violated(x[self._moved] - now) or listed < len(rationing.room)
        ):
            listed, level = len(rationing.room), rationing.room + rationing.rows @ now.ravel()
            x, best = self._best(self._with_rows(program, rationing.rows, -np.inf, level), book)
        if not listed:
            return np.maximum(best - held, 0) / self._energy_values
        # One claimant's gain may be another's loss, so only their joint gain is a regret.
        return np.full(len(held), max((best - held).sum(), 0) / self._energy_values.min())

    def would_move(self, state: State, year: int, *, under_rules: bool) -> bool:
        """Whether anybody would gain by moving in that year alone, were there supply for it."""
        market, book = self.market, state.cleared.allocation.legacy_mw
        program = self._program(state.cleared, state.tariffs.savings(market))
        staying, columns = self._staying(program, state.cleared.shares), self._moved[:, year]
        lower, upper, ceilings = (
            staying.lower.copy(),
            staying.upper.copy(),
            staying.row_upper.copy(),
        )
        lower[columns], upper[columns] = 0, self._upper[columns]
        if not under_rules:
            upper[columns] = (self._size * affordable_shares(market))[:, year]
            for index, moves in market.linked_moves.items():
                upper[self._left[index]] = moves.unit
                ceilings[self._calendar_rows[index][len(moves.size) :]] = np.inf
        best = self._best(replace(program, lower=lower, upper=upper, row_upper=ceilings), book)[1]
        return bool(
            ((best - self._best(staying, book)[1]) / self._energy_values).max() >= TOLERANCE
        )

    def even_out(self, state: State) -> Floats:
        """The shares with the same net migration and value in which the least load has moved.

        Those who gain equally by it then move equal shares.
        """
        market, shares = self.market, state.cleared.shares.copy()
        leaving = market.leaving[market.with_role(Role.DISTRIBUTOR)]
        net = np.kron(leaving, np.eye(self._size.shape[1]))
        level = net @ (shares[market.movers] * self._size).ravel()
        program = self._program(state.cleared, state.tariffs.savings(market))
        self._solver.solve(self._with_rows(program, net, level, level))
        moved, weights = np.zeros((2, len(self._upper)))
        moved[self._moved] = 1
        weights[self._moved] = 1 / np.where(self._size > 0, self._size, np.inf)
        x = self._solver.break_last_tie(self._solver.break_tie(moved), weights)
        shares[market.movers] = np.clip((x * weights)[self._moved].round(12), 0, 1)
        for index, moves in market.linked_moves.items():
            shares[index] = moves.within_rules(shares[index])
        return shares

    def _best(self, program: RiskProgram, book_mw: Floats) -> tuple[Floats, Floats]:
        """The optimum and each owner's value. A state at rest is asked about several times."""
        bounds = (program.lower, program.upper, program.row_lower, program.row_upper)
        rows = (program.matrix.indptr, program.matrix.indices, program.matrix.data)
        key = b"".join(each.tobytes() for each in (program.gain, book_mw, *bounds, *rows))
        if key not in self._known:
            x = self._solver.solve(program).x
            self._known[key] = x, program.values_by_owner(x)
        return self._known[key]

    def _staying(self, program: RiskProgram, shares: Floats) -> RiskProgram:
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[self._moved] = upper[self._moved] = shares[self.market.movers] * self._size
        return replace(program, lower=lower, upper=upper)

    def _with_rows(
        self, program: RiskProgram, on_moved: np.ndarray, lower: Floats | float, upper: np.ndarray
    ) -> RiskProgram:
        rows = np.zeros((len(on_moved), len(self._upper)))
        rows[:, self._moved.ravel()] = on_moved
        return program.with_rows(rows, lower, upper)

    def _program(self, cleared: Cleared, savings: Floats) -> RiskProgram:
        market, scaling, book = self.market, self.market.scaling, cleared.allocation.legacy_mw
        gain, cost = self._mean_gain.copy(), cleared.prices.contracts * market.product_mwh
        gain[self._moved] += savings
        row_lower, row_upper = np.full((2, self._matrix.shape[0]), [[-np.inf], [np.inf]])
        held = market.legacy_by_agent(book) / scaling.mw
        owed = self._size * (market.leaves < 0) * market.contracting_obligation
        legacy, exposures = legacy_spot_value(market, book), []
        free_today = market.free_load_mw(0 * market.loads_mw)
        for row, (index, legs) in enumerate(zip(market.movers, self._legs, strict=True)):
            gain[self._trades[row]] -= legs.positions @ cost / scaling.money_per_mw
            limits = legs.limits_mw + legs.limit_loads @ free_today[index]
            row_upper[self._limit_rows[row]] = limits / scaling.mw
            if market.has_floor[index]:
                row_lower[self._floor_rows[row]] = owed[row] - held[index]
            exposures += with_legacy(market, self._exposures[row], legacy.get(index))
        for index, moves in market.linked_moves.items():
            row_upper[self._calendar_rows[index]] = moves.room
        return RiskProgram(
            gain, 0 * self._upper, self._upper, self._matrix, row_lower, row_upper, tuple(exposures)
        )

    def _build_rows(self) -> None:
        market, rows, each_year = self.market, RowBuilder(), np.eye(self._size.shape[1])
        self._floor_rows = rows.new(self._size.size).reshape(self._size.shape)
        self._limit_rows = [rows.new(len(legs.limits_mw)) for legs in self._legs]
        for row, (legs, trades) in enumerate(zip(self._legs, self._trades, strict=True)):
            owed = market.leaves[row] * each_year * market.contracting_obligation
            rows.put(self._floor_rows[row], trades, legs.cover)
            rows.put(self._floor_rows[row], self._moved[row], -owed)
            rows.put(self._limit_rows[row], trades, legs.limit_rows)
            takes = market.leaves[row] * market.movable_profiles[row]
            rows.put(self._limit_rows[row], self._moved[row], -legs.limit_loads @ takes.T)
        self._calendar_rows = {i: rows.new(len(m.room)) for i, m in market.linked_moves.items()}
        for index, moves in market.linked_moves.items():
            moved = self._moved[market.movers.index(index)]
            rows.put(self._calendar_rows[index], moved, moves.on_moved)
            rows.put(self._calendar_rows[index], self._left[index], moves.on_left)
        self._matrix = rows.matrix(len(self._upper))

    def _build_exposures(self) -> None:
        market = self.market
        self._mean_gain, self._exposures = np.zeros(len(self._upper)), list[list[Exposure]]()
        for row, index in enumerate(market.movers):
            agent, columns = market.agents[index], np.append(self._trades[row], self._moved[row])
            takes = market.leaves[row] * market.movable_profiles[row]
            payoffs = payoffs_of(market, index, self._legs[row], takes)
            base = -(agent.role == Role.FREE) * market.load_cost(index, agent.load_mw)
            self._exposures.append(payoffs.exposures(market, index, columns, base, row))
            self._mean_gain[columns] = (1 - agent.cvar_weight) * payoffs.mean
            if moves := market.linked_moves.get(index):
                self._exposures[row] = owning(self._exposures[row], self._left[index])
                self._mean_gain[self._moved[row]] += moves.moved_gain
                self._mean_gain[self._left[index]] = moves.left_gain
