"""Where each quote stands in the market curve, for the checks and the model alike."""

from collections.abc import Collection
from datetime import date

import numpy as np
import pandas as pd

from warehouse.contracts.book_frames import delivery_spans

CONVENTIONAL = "conventional"
_USUAL_BASE_ZONE = "SE"


def default_zone(zones: Collection[str], settlement_zone: str | None) -> str | None:
    """That of a row which names none."""
    return settlement_zone or (next(iter(zones)) if len(zones) == 1 else None)


def placed_quotes(quotes: pd.DataFrame, zone: str | None, first_month: date) -> pd.DataFrame:
    """`defined_quotes` with empty cells filled in, each `first` day, and the day `after` the last.

    One that `is_forward` delivers energy in every hour, so that the curve alone prices it.
    """
    first, after = delivery_spans(quotes)
    kind = quotes["kind"].astype("str").fillna("forward")
    unstated_type = pd.Series(np.where(kind == "incentivised", "I5", CONVENTIONAL), quotes.index)
    return quotes.assign(
        zone=quotes["zone"].astype("str").fillna(zone) if zone else quotes["zone"],
        kind=kind,
        energy_type=quotes["energy_type"].astype("str").fillna(unstated_type),
        price_type=quotes["price_type"].astype("str").fillna("fixed"),
        first=first,
        after=after,
        is_expired=first < np.datetime64(first_month),
        is_forward=kind.isin(["forward", "incentivised"]) & quotes["blocks"].isna(),
        has_price=quotes["bid"].notna() | quotes["ask"].notna(),
    )


def outright_zones(placed: pd.DataFrame) -> list[str]:
    """Those with a live quote of their own conventional price, the usual base zone first."""
    is_live = placed["has_price"] & placed["is_forward"] & ~placed["is_expired"]
    is_plain = (placed["energy_type"] == CONVENTIONAL) & (placed["price_type"] == "fixed")
    zones = placed["zone"][is_live & is_plain & placed["swap_zone"].isna()].dropna().unique()
    return sorted(zones, key=lambda zone: (zone != _USUAL_BASE_ZONE, zone))


def base_zone(placed: pd.DataFrame, stated: str | None) -> str | None:
    return stated or next(iter(outright_zones(placed)), None)
