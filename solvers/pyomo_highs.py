"""The one way that a Pyomo model is solved.

A dual's sign depends on how its row is written: minimise, and put variables left and data right.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from solvers.errors import SolverError


@dataclass(frozen=True)
class PyomoSolution:
    """An optimum. Variable values are loaded into the model itself."""

    objective: float
    duals: Mapping[Any, float]
    solver_seconds: float


def solve_model(
    model: Any, options: Mapping[str, Any] | None = None, *, duals: bool = True
) -> PyomoSolution:
    """Solve with HiGHS, or raise `SolverError`. Pass `duals=False` for integer models."""
    from pyomo.contrib.solver.common.results import TerminationCondition
    from pyomo.contrib.solver.solvers.highs import Highs

    results = Highs().solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=dict(options or {}),
    )
    if results.termination_condition != TerminationCondition.convergenceCriteriaSatisfied:
        raise SolverError(f"HiGHS stopped on {model.name}: {results.termination_condition.name}")
    results.solution_loader.load_vars()
    return PyomoSolution(
        objective=float(results.incumbent_objective),
        duals=results.solution_loader.get_duals() if duals else {},
        solver_seconds=float(results.timing_info.highs_time),
    )
