"""The inflow model, and its comparison with the record, as the warehouse's tables."""

import numpy as np
import pandas as pd
import pyarrow as pa

from assets.common.long_tables import long_table
from assets.dispatch.case import DispatchCase
from solvers.dispatch.inflows.par import ParModel
from solvers.dispatch.inflows.statistics import Comparison, compare_with_record


def inflow_tables(case: DispatchCase) -> dict[str, pd.DataFrame | pa.Table]:
    names = case.system.reservoirs.names
    if not names:
        return {}
    comparisons = compare_with_record(
        case.record.inflow_mw, case.inflows.calendar_openings, case.options.seed
    )
    tables = {"dispatch_inflow_statistics": _statistics_table(names, comparisons)}
    if case.par_model:
        tables["dispatch_inflow_model"] = _inflow_model_table(names, case.par_model)
    return tables


def _statistics_table(names: tuple[str, ...], comparisons: list[Comparison]) -> pd.DataFrame:
    def named(position: int | None) -> str | None:
        return None if position is None else names[position]

    rows = [
        {
            "statistic": row.statistic,
            "reservoir": named(row.series),
            "other_reservoir": named(row.other_series),
            "month": row.month,
            "historical": row.historical,
            "simulated": row.simulated,
            "simulated_low": row.low,
            "simulated_high": row.high,
            "within_range": row.within_range,
        }
        for row in comparisons
    ]
    return pd.DataFrame(rows).astype({"month": "Int64", "other_reservoir": "str"})


def _inflow_model_table(names: tuple[str, ...], model: ParModel) -> pa.Table:
    lags = np.arange(1, model.lags + 1)
    table = long_table(
        [{"month": np.arange(1, 13)}, {"lag": lags}, {"reservoir": names}],
        coefficient=model.lag_weight,
    )
    return table.filter(((lags[:, None] <= model.order[:, None]) | (model.lag_weight != 0)).ravel())
