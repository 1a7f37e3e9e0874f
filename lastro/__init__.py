"""Lastro: electricity-market planning for hydro-heavy systems.

The names exported here are the public Python API. Every other module may change.
"""

from lastro.api import RunResult, check, connect, export, report, run, solve_equilibrium
from warehouse.errors import InputError, LastroError, Problem
from warehouse.version import VERSION as __version__

__all__ = [
    "InputError",
    "LastroError",
    "Problem",
    "RunResult",
    "__version__",
    "check",
    "connect",
    "export",
    "report",
    "run",
    "solve_equilibrium",
]
