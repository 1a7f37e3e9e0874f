"""Lastro: electricity-market planning for hydro-heavy systems.

The names exported here are the public Python API. Every other module may change.
"""

from lastro.api import (
    RunResult,
    backfill,
    check,
    compare,
    connect,
    convert,
    export,
    init,
    remove,
    report,
    run,
    solve_equilibrium,
    solve_portfolio,
    status,
)
from warehouse.errors import InputError, LastroError, Problem
from warehouse.version import VERSION as __version__

__all__ = [
    "InputError",
    "LastroError",
    "Problem",
    "RunResult",
    "__version__",
    "backfill",
    "check",
    "compare",
    "connect",
    "convert",
    "export",
    "init",
    "remove",
    "report",
    "run",
    "solve_equilibrium",
    "solve_portfolio",
    "status",
]
