"""Each shortcut gives what the plain path does."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from benchmarks.synthetic.markets import synthetic_market
from solvers.equilibrium.bootstrap import resampled_prices, reweight
from solvers.equilibrium.cutting import least_squares, master
from solvers.equilibrium.cutting.program import InfeasibleError, RiskProgram
from solvers.equilibrium.cutting.solver import CutSolver
from solvers.equilibrium.cutting.tangent import OptimalDuals
from solvers.equilibrium.formulation import Formulation
from solvers.equilibrium.solve import contract_prices, solve_equilibrium


def test_a_dual_that_is_proven_unique_has_no_interval(varied_market):
    proven = intervals = 0
    for seed in range(12):
        formulation = Formulation(varied_market(seed))
        program = formulation.program()
        optimum = CutSolver().solve(program)
        duals = OptimalDuals(program, optimum)
        for row in formulation.balance_rows:
            unit = np.eye(len(optimum.row_duals))[row]
            ends = [duals.least(unit), duals.least(-unit)]
            unique = all(end and abs(end.row_duals - optimum.row_duals)[row] < 1e-9 for end in ends)
            assert unique or not duals.proven_unique[row]
            proven, intervals = proven + duals.proven_unique[row], intervals + (not unique)
    assert proven > 5
    assert intervals > 5


def test_proposed_positions_are_those_that_mixing_vertices_finds(monkeypatch):
    market, proposals, propose = synthetic_market(16, 60, 12), [], CutSolver._propose
    monkeypatch.setattr(least_squares, "_BEFORE_PROPOSAL", -1)
    mixed = solve_equilibrium(market).allocation

    def recorded(solver, weights):
        proposals.append(propose(solver, weights))
        return proposals[-1]

    monkeypatch.setattr(least_squares, "_BEFORE_PROPOSAL", 0)
    monkeypatch.setattr(CutSolver, "_propose", recorded)
    found = solve_equilibrium(market).allocation
    proposed = Formulation(market).allocation(proposals[0], market.legacy_mw)
    for each in (found, proposed):
        assert each.positions_mw == pytest.approx(mixed.positions_mw, abs=1e-3)
        assert each.moved_mw == pytest.approx(mixed.moved_mw, abs=1e-3)


def test_a_poor_proposal_is_not_the_answer(monkeypatch):
    monkeypatch.setattr(least_squares, "_BEFORE_PROPOSAL", 0)
    ends = 3 * np.eye(2)
    found = least_squares.least_squares_point(
        ends[1], np.array([1.0, 2.0]), lambda cost: ends[cost.argmin()], lambda: ends.mean(axis=0)
    )
    assert found == pytest.approx([2, 1])


def test_a_centred_master_is_a_few_rounds_from_the_optimum():
    solver = CutSolver()
    solver.solve(Formulation(synthetic_market(8, 300, 5)).program())
    assert solver.rounds <= 4


def test_the_bootstrap_is_the_same_on_any_number_of_threads():
    market = synthetic_market(8, 80, 5)
    one, three = (list(resampled_prices(market, 5, 7, threads)) for threads in (1, 3))
    assert np.array_equal(one, three)
    draws = np.bincount(np.random.default_rng(7).integers(80, size=80), minlength=80)
    textbook = solve_equilibrium(reweight(market, draws * 1.0), "textbook").prices.contracts
    assert one[0] == pytest.approx(textbook, rel=1e-7)
    assert contract_prices(reweight(market, draws * 1.0)) == pytest.approx(textbook, rel=1e-7)


def test_a_master_on_which_the_simplex_stalls_is_solved_from_the_interior(monkeypatch):
    market, run = synthetic_market(8, 80, 5), master.Master._run
    textbook = solve_equilibrium(market, "textbook").prices.contracts

    def stalling(self, options):
        is_interior = options.get("solver") == "ipm"
        return run(self, options) if is_interior else master._STATUS.kIterationLimit

    monkeypatch.setattr(master.Master, "_run", stalling)
    found = solve_equilibrium(market)
    assert found.certificate.holds
    assert found.prices.contracts == pytest.approx(textbook, rel=1e-7)


@pytest.mark.parametrize("apart", [2e-8, 5e-7])
def test_rounding_cannot_empty_a_face_of_optima(apart):
    """x + y = 1 is pinned by the optimum, and both are then held a rounding error beyond it."""
    one = np.ones(1)
    program = RiskProgram(np.ones(2), np.zeros(2), np.ones(2), csr_array([[1.0, 1]]), -one, one, ())
    lp = master.Master(program, [])
    lp.solve()
    lp.restrict_to_optima()
    lp.hold(np.arange(2), np.array([0.5, 0.5 + apart]), 0.0)
    assert lp.solve()[0] == pytest.approx([0.5, 0.5], abs=1e-6)
    # The market's own limits get no such room.
    lp.update(replace(program, lower=np.array([0.5, 0.5 + apart])))
    with pytest.raises(InfeasibleError):
        lp.solve()
