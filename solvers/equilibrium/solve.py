"""Clear a market: the allocation, its prices and their intervals, and the proof."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from solvers.arrays import Floats
from solvers.equilibrium.allocation import Allocation, Prices, share_equally, welfare
from solvers.equilibrium.certificate import Certificate, certify
from solvers.equilibrium.cutting.by_owner import least_own_duals
from solvers.equilibrium.cutting.program import InfeasibleError, Optimum, RiskProgram
from solvers.equilibrium.cutting.solver import CutSolver
from solvers.equilibrium.cutting.tangent import OptimalDuals
from solvers.equilibrium.formulation import Formulation
from solvers.equilibrium.market import Market
from solvers.errors import ModelInputError

Method = Literal["cutting_planes", "textbook"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`price_low` and `price_high` (K,) bound each product's clearing prices, perhaps at ∞."""

    allocation: Allocation
    prices: Prices
    price_low: Floats
    price_high: Floats
    welfare: float
    certificate: Certificate


def solve_equilibrium(market: Market, method: Method = "cutting_planes") -> Equilibrium:
    """The equilibrium with least migration, then least trade, at the lowest clearing prices."""
    formulation = Formulation(market)
    program = formulation.program()
    if method == "textbook":
        from solvers.equilibrium.textbook import TextbookModel

        _require_feasible(formulation, program)
        textbook = TextbookModel(market)
        optimum = textbook.optimum(formulation)
        allocation = textbook.break_ties()
    else:
        solver = CutSolver()
        optimum = maximise_welfare(formulation, program, solver)
        for cost in formulation.tie_breaks():
            x = solver.break_tie(cost)
        x = solver.break_last_tie(x, formulation.last_tie_break())
        allocation = formulation.allocation(x, market.legacy_mw)
    allocation = share_equally(market, allocation)

    duals = OptimalDuals(program, optimum)
    low, high = price_intervals(formulation, duals)
    for product in np.flatnonzero(np.isinf(low)):
        raise ModelInputError(
            f"'{market.products[product].name}' has no lowest price: however cheap it is, nobody "
            "may buy more of it. Raise max_buy_mw."
        )
    rules = (
        [] if np.allclose(low, high, rtol=1e-9, atol=1e-9) else _price_rules(formulation, program)
    )
    chosen = _choose_duals(formulation, program, duals, rules)
    prices = formulation.prices(chosen.row_duals + formulation.scarcity_duals(allocation))
    # Separate solves agree only to rounding, which must not show as an interval.
    low, high = (
        np.where(np.isclose(end, prices.contracts, rtol=1e-9, atol=1e-9), prices.contracts, end)
        for end in (low, high)
    )
    certificate = certify(formulation, allocation, prices, chosen.tail_weights)
    return Equilibrium(allocation, prices, low, high, welfare(market, allocation), certificate)


def contract_prices(market: Market) -> Floats:
    """(K,): the contract prices alone, which is quicker."""
    formulation = Formulation(market)
    return lowest_prices(formulation, formulation.program())


def lowest_prices(formulation: Formulation, program: RiskProgram) -> Floats:
    optimum = maximise_welfare(formulation, program, CutSolver())
    return formulation.prices(at_lowest_prices(formulation, program, optimum).row_duals).contracts


def maximise_welfare(formulation: Formulation, program: RiskProgram, solver: CutSolver) -> Optimum:
    """Any optimum. Raises `ModelInputError`, in MW, where the obligation cannot be met."""
    try:
        return solver.solve(program)
    except InfeasibleError:
        _require_feasible(formulation, program)
        raise


def at_lowest_prices(formulation: Formulation, program: RiskProgram, optimum: Optimum) -> Optimum:
    """The optimum with the duals at which the products, a unit of each, cost least."""
    duals = OptimalDuals(program, optimum)
    if duals.proven_unique[formulation.balance_rows].all():
        return optimum
    return _lowest(duals, _price_rules(formulation, program))


def _lowest(duals: OptimalDuals, price_rules: list[Floats]) -> Optimum:
    optimum, (total, *tie_break) = duals.any(), price_rules
    lowest = duals.least(total) or optimum
    if not tie_break:
        return lowest
    # A slight tilt usually breaks the tie at no cost, which saves building a second tangent.
    tilted = duals.least(total + 0.01 * tie_break[0])
    if tilted and total @ (tilted.row_duals - lowest.row_duals) < 1e-10:
        return tilted
    return duals.least(total, *tie_break) or optimum


def price_intervals(formulation: Formulation, duals: OptimalDuals) -> tuple[Floats, Floats]:
    """The lowest and the highest price at which each product clears."""
    ends = np.empty((2, len(formulation.balance_rows)))
    for side, sign in enumerate((1.0, -1.0)):
        for product, row in enumerate(formulation.balance_rows):
            direction = np.zeros(formulation.matrix.shape[0])
            direction[row] = sign
            found = duals.any() if duals.proven_unique[row] else duals.least(direction)
            ends[side, product] = (
                formulation.prices(found.row_duals).contracts[product] if found else -sign * np.inf
            )
    return ends[0], ends[1]


def _choose_duals(
    formulation: Formulation, program: RiskProgram, duals: OptimalDuals, price_rules: list[Floats]
) -> Optimum:
    """Where the prices leave the tariffs no choice, each agent's own duals are found apart."""
    for rule in price_rules:
        if (narrowed := duals.narrowed(rule)) is None:
            return duals.any()
        duals = narrowed
    rules, tariffs = _dual_rules(formulation), [*formulation.regulated_rows.values()]
    if tariffs and not duals.are_unique_in(np.concatenate(tariffs)):
        return duals.least(*rules) or duals.any()
    linking = np.concatenate([formulation.balance_rows, *tariffs])
    # In a single year, the first rule leaves an agent one dual.
    needed = rules[: len(formulation.market.horizon.years)]
    return least_own_duals(program, duals.any(), linking, needed)


def _price_rules(formulation: Formulation, program: RiskProgram) -> list[Floats]:
    """Least total cost; then, as that can tie, weights with no rational relation between them."""
    rows = formulation.balance_rows
    rules = np.zeros((2, program.matrix.shape[0]))
    rules[0, rows] = 1
    rules[1, rows] = np.exp(-np.arange(len(rows)) / len(rows))
    return list(rules[: len(rows)])


def _dual_rules(formulation: Formulation) -> list[Floats]:
    """The least constraint duals, which are what relaxing the constraints would really add.

    Then the least tariffs and duals, weighted by date alone, so that no agent's place counts.
    """
    total, by_date = np.zeros((2, formulation.matrix.shape[0]))
    for index, rows in formulation.yearly_rows.items():
        total[rows] = -formulation.market.agents[index].side
        by_date[rows] = total[rows] * np.exp(-np.arange(len(rows)) / len(rows))
    for rows in formulation.regulated_rows.values():
        by_date[rows] = -np.exp(-np.arange(len(rows)) / len(rows))
    return [total, by_date]


def _require_feasible(formulation: Formulation, program: RiskProgram) -> None:
    """Find the least that the products and limits must leave uncontracted, and explain it."""
    market = formulation.market
    rows = np.array([formulation.yearly_rows[index] for index in formulation.parties])
    sides = np.repeat([market.agents[index].side for index in formulation.parties], rows.shape[1])
    relief = sparse.csr_array(
        (sides, (rows.ravel(), np.arange(rows.size))), shape=(program.matrix.shape[0], rows.size)
    )
    elastic = replace(
        program,
        # A seller is relieved only where relieving buyers would not do.
        gain=np.append(np.zeros(formulation.size), np.where(sides > 0, -1.0, -1e3)),
        lower=np.append(program.lower, np.zeros(rows.size)),
        upper=np.append(program.upper, np.full(rows.size, np.inf)),
        matrix=sparse.hstack([program.matrix, relief], format="csr"),
        exposures=(),
    )
    missing = CutSolver().solve(elastic).x[formulation.size :].reshape(rows.shape)
    shortfalls = [
        f"{mw * market.scaling.mw:,.1f} MW in {year}"
        for year, mw in zip(market.horizon.years, missing.sum(axis=0), strict=True)
        if mw > 1e-9
    ]
    if shortfalls:
        limited = any(len(legs.limits_mw) for legs in formulation.legs.values())
        raise ModelInputError(
            f"Agents cannot hold the contracts that the regulations require: they lack "
            f"{', '.join(shortfalls)}. No product that can still be traded delivers then. "
            f"{'Raise max_buy_mw or max_sell_mw, add' if limited else 'Add'} a product for that "
            "year alone, raise firm_energy_mw, or turn off market.contracting_obligation."
        )
