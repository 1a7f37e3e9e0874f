"""The marked months from M+0 to M+6, added up as a desk declares them."""

import numpy as np
import pandas as pd

from warehouse.study.settings.prudential import PrudentialSettings
from warehouse.tables.contract_terms import WITH_STRIKES

_COUNTERPARTIES_LISTED = 5


def contract_types(months: pd.DataFrame) -> np.ndarray:
    cases = [months["kind"].isin(WITH_STRIKES), months["price_type"] == "spot_plus"]
    return np.select(cases, ["derivative", "variable"], "fixed")


def exposures(months: pd.DataFrame) -> pd.DataFrame:
    """As `prudential_exposure`."""
    mw = months["mwh"] / (24 * months["period"].dt.days_in_month)
    bought, sold = mw.clip(lower=0), (-mw).clip(lower=0)
    sums = months[["months_ahead", "period", "zone", "energy_type"]].assign(
        contract_type=contract_types(months),
        bought_mw=bought,
        sold_mw=sold,
        bought_price=bought * months["price"],
        sold_price=sold * months["price"],
    )
    sums = sums[mw != 0].groupby(list(sums)[:5], dropna=False, as_index=False).sum()
    return sums.assign(
        net_mw=sums["bought_mw"] - sums["sold_mw"],
        bought_price=sums["bought_price"] / sums["bought_mw"],
        sold_price=sums["sold_price"] / sums["sold_mw"],
    )


def summary(months: pd.DataFrame, settings: PrudentialSettings) -> pd.DataFrame:
    """As `prudential_summary`, from `prudential_months`."""
    totals = months[["value_at_risk", "stress_loss", "result"]].sum(skipna=False)
    risk = totals["value_at_risk"] + settings.stress_weight * totals["stress_loss"]
    equity = settings.equity if settings.equity > 0 else np.nan
    leverage = np.maximum(risk - totals["result"], 0) / equity
    factors = {"risk": risk, "risk_leverage": risk / equity, "leverage": leverage}
    return pd.DataFrame([{**totals.to_dict(), **factors, **settings.model_dump()}], dtype=float)


def counterparties(months: pd.DataFrame) -> pd.DataFrame:
    """As `prudential_counterparties`. Ties go by name."""
    owed = months.groupby("counterparty")["mark"].sum(skipna=False)
    # Half a cent: marks that cancel leave dust.
    largest = owed[owed > 0.005].sort_values(ascending=False, kind="stable")
    listed = largest.head(_COUNTERPARTIES_LISTED).rename("exposure").reset_index()
    return listed.assign(rank=listed.index + 1)
