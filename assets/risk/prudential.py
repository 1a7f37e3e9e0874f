"""Exposure, VaR and leverage from M+0 to M+6."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from assets.common.step import StepContext, StepResult, period_of, step
from assets.portfolio.step_support import BOOK_KEYS, BOOK_READS
from warehouse.store.figures import Figure
from warehouse.study.settings.study import Study

if TYPE_CHECKING:
    import pandas as pd


def why_no_prudential(study: Study) -> str | None:
    return None if study.prudential else "the study has no `prudential` section"


@step(
    group="risk",
    reads=(*BOOK_READS, "prudential_parameters"),
    after=("portfolio",),
    settings=(*BOOK_KEYS, "curve", "prudential"),
    left_out=why_no_prudential,
    looks_past_horizon=True,
)
def prudential(context: StepContext) -> StepResult:
    """Measures seven months' exposure, VaR and leverage. It is not CCEE's own calculation."""
    from assets.risk.monitored_months import MonitoredMonths
    from assets.risk.prudential_tables import counterparties, exposures, summary

    assert context.study.prudential is not None
    monitored = MonitoredMonths(context, context.study.prudential)
    months = monitored.table()
    for message in monitored.cautions():
        context.warn(message)
    tables = {
        "prudential_exposure": exposures(monitored.contracts),
        "prudential_months": months,
        "prudential_summary": summary(months, context.study.prudential),
        "prudential_counterparties": counterparties(monitored.contracts),
    }
    published = {name: rows for name, rows in tables.items() if len(rows)}
    return StepResult(published, figures=list(_figures(tables)))


def _figures(tables: Mapping[str, "pd.DataFrame"]) -> Iterator[Figure]:
    row, months = tables["prudential_summary"].iloc[0], tables["prudential_months"]
    period = period_of(months["period"])
    if math.isnan(row["risk"] + row["result"]):
        yield Figure("VaR and leverage", "none, since some energy has no price", period=period)
        return
    label = f"{row['days']:g}-day VaR at {100 * row['confidence']:g} %"
    yield Figure(label, row["value_at_risk"], "currency", period)
    yield Figure("Stress loss", row["stress_loss"], "currency", period)
    yield Figure("Result", row["result"], "currency", period)
    if row["equity"] > 0:
        risk = [Figure("of risk alone", row["risk_leverage"], decimals=3)]
        remark = "not CCEE's own calculation"
        yield Figure("Leverage", row["leverage"], "", period, risk, remark, decimals=3)
    else:
        yield Figure("Leverage", "none, since equity is not positive", period=period)
    for _, party in tables["prudential_counterparties"].head(1).iterrows():
        label = f"Largest counterparty, {party.counterparty}"
        yield Figure(label, party.exposure, "currency", period)
