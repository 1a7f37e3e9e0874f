"""Arrays as long tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from solvers.equilibrium.market import Market


def long_table(axes: Mapping[str, Sequence[Any] | np.ndarray], **columns: Any) -> pd.DataFrame:
    """One row for each combination of the axes' labels; each column broadcasts over the axes."""
    shape = tuple(len(labels) for labels in axes.values())
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    values = {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}
    return pd.DataFrame(values, index=index).reset_index()


def round_mw(market: Market, mw: Any) -> Any:
    """Round to about 1e-12 of system load, which clears the solver's dust and nothing else."""
    return np.round(mw, 10 - round(np.log10(market.units.mw))) + 0.0


def tidy(market: Market, table: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in table if name == "mw" or name.endswith("_mw")]
    return table.assign(**{name: round_mw(market, table[name]) for name in names})


def agent_names(market: Market, indices: Sequence[int] | None = None) -> list[str]:
    chosen = range(len(market.agents)) if indices is None else indices
    return [market.agents[index].name for index in chosen]
