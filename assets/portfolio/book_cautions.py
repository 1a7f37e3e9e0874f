"""What a reader must know of a mark."""

from collections.abc import Iterator

import pandas as pd

from assets.portfolio.market import Market
from warehouse.errors import Problem
from warehouse.wording import listed

_NAMES_SHOWN = 10


def about_marks(months: pd.DataFrame, rows: pd.DataFrame, market: Market) -> Iterator[str]:
    """Of the `marked` months of a book's or the deals' `rows`."""
    is_priced = months["market_price"].notna()
    if len(unpriced := months[~is_priced]):
        pairs = unpriced[["zone", "energy_type"]].drop_duplicates().fillna("no zone").to_numpy()
        lacking = listed([f"{energy_type} energy in {zone}" for zone, energy_type in pairs])
        message = (
            f"No quote gives a price for {lacking}, so there is no value for "
            f"{named_rows(unpriced, rows)}, nor any total"
        )
        if market.scenarios:
            message += ". Cash flows and CVaR take that energy at the conventional spot price"
        yield about_rows(unpriced, rows, message, "Add a quote of it")
    if len(extended := months[is_priced & months["is_extended"] & (months["mwh"] != 0)]):
        # A swap's energy counts once, even where both its legs are extended.
        mwh = extended.drop_duplicates(["number", "period"])["mwh"].abs().sum()
        first, last = extended["period"].min(), extended["period"].max()
        message = (
            f"{mwh:,.0f} MWh, between {first:%Y-%m} and {last:%Y-%m}, are marked on months to "
            "which the curve was extended, since no quote covers them"
        )
        yield about_rows(extended, rows, message, "Add quotes of those months")
    if len(certain := months[is_priced & months["is_on_curve"]]):
        message = (
            f"From {certain['period'].min():%Y-%m} on there are no scenarios, so the time value of "
            f"an option, floor, cap or flexibility is missing from the mark of "
            f"{named_rows(certain, rows)}"
        )
        if certain[["plant", "blocks"]].notna().any(axis=None):
            message += ". Plants and blocks are taken to repeat the horizon's last year"
        fix = "Raise horizon_years" if market.scenarios else "Add `prices`, or a dispatch"
        yield about_rows(certain, rows, message, fix)


def about_rows(months: pd.DataFrame, rows: pd.DataFrame, message: str, fix: str) -> str:
    return str(Problem(message, fix, rows["source_file"].iloc[months["number"].iloc[0] - 1]))


def named_rows(months: pd.DataFrame, rows: pd.DataFrame) -> str:
    numbers = months["number"].unique()
    names = [
        f"row {row.source_row}" + ("" if pd.isna(row.contract) else f" ('{row.contract}')")
        for row in rows.iloc[numbers[:_NAMES_SHOWN] - 1].itertuples()
    ]
    more = len(numbers) - len(names)
    return listed(names + [f"{more:,} more"] * bool(more))
