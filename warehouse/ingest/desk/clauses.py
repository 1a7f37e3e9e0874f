"""Cells that Lastro reads, but could not honour beside the others of their row."""

import numpy as np
import pandas as pd

from warehouse.contracts.book_months import settled_terms
from warehouse.contracts.monthly_volumes import monthly_volumes
from warehouse.ingest.desk.amounts import MOST_SHARE
from warehouse.ingest.desk.listing import Listing
from warehouse.ingest.desk.periods import days_of
from warehouse.ingest.source import REPEATS_SHOWN
from warehouse.study.names import plant_key
from warehouse.tables.contract_terms import NEEDED_BY, USED_BY
from warehouse.tables.portfolio_inputs import VOLUMES, VOLUMES_BY_MONTH

_PLAIN = ("forward", "incentivised")
_INDEXATION = ["index", "base_date", "adjustment_month"]
# Books round their MW to two or three decimals.
_VOLUME_ROUNDING, _MW_ROUNDING, _SHAPE_ROUNDING = 0.01, 0.005, 0.001
# No contract is a tenth of Brazil's load, but 10 MW for a month are over 7,000 MWh.
_IMPLAUSIBLE_MW = 7_000


def check_kinds(listing: Listing) -> None:
    rows, refuse = listing.rows, listing.refuse
    kind, is_own = rows["kind"].fillna("forward"), ~rows["is_listed"]
    for name, users in USED_BY.items():
        if name != "discount":
            refuse(
                is_own & rows[name].isna() & kind.isin(NEEDED_BY.get(name, ())),
                f"{{who}} is of the kind {{kind}}, but has no {name}",
                f"Fill in the column '{name}'",
            )
        refuse(
            is_own & rows[name].notna() & ~kind.isin(users),
            f"{{who}} has a {name}, which a contract of the kind {{kind}} has no use for",
            f"Give it a kind that has ({', '.join(users)}), or leave that empty",
            kind=kind,
        )
    message = "{who} has a strike of {strike:g}, above its upper_strike"
    refuse(rows["strike"] > rows["upper_strike"], message, "Swap the two")
    refuse(
        (kind == "incentivised") & (rows["energy_type"] == "conventional"),
        "{who} is of the kind incentivised, but its energy_type is conventional",
        "Correct one of them",
    )
    is_swap, is_floating = rows["swap_zone"].notna(), rows["price_type"] == "spot_plus"
    is_floating |= rows["spread"].notna()
    for what, has in (("a swap_zone", is_swap), ("a spread over spot", is_floating)):
        message = f"{{who}} has {what}, which a contract of the kind {{kind}} cannot have"
        refuse(has & ~kind.isin(_PLAIN), message, "Leave that empty, or make it a forward")
    message = "{who} has a swap_zone, so its price is a fee, and cannot be spot_plus"
    refuse(is_swap & is_floating, message, "Give the fee as a fixed price")
    own, other = (listing.mapped(name, plant_key) for name in ("zone", "swap_zone"))
    refuse(is_swap & (own == other), "{who} swaps {zone} for itself", "Correct its swap_zone")


def check_prices(listing: Listing) -> None:
    rows, refuse = listing.rows, listing.refuse
    listing.put("spread", (rows["spread"] == 0) & (rows["price_type"] == "fixed"), np.nan)
    terms = settled_terms(rows)
    if listing.table.name == "book":
        refuse(terms["price"].isna(), "{who} has no price", "Fill in its price, or its spread")
    refuse(
        rows["spread"].notna() & (rows["price_type"] == "fixed"),
        "{who} has a spread of {spread:g}, but its price_type is fixed",
        "Leave the spread empty, or make it spot_plus",
    )
    refuse(
        (rows["price"] - rows["spread"]).abs() > 1e-9,
        "{who} has a price of {price:g} and a spread of {spread:g}",
        "Leave one empty: with a spread, it pays the spot price plus that",
    )
    for name in ("price_floor", "price_cap"):
        refuse(
            rows[name].notna() & (terms["price_type"] == "fixed"),
            f"{{who}} has a fixed price, which its '{{header}}' of {{{name}:g}} cannot limit",
            "Leave that empty, or make its price_type spot_plus",
            header=listing.headers.get(name, name),
        )
    message = "{who} has a price_floor of {price_floor:g}, above its price_cap of {price_cap:g}"
    refuse(rows["price_floor"] > rows["price_cap"], message, "Swap them, or leave one empty")
    for name in _INDEXATION:
        refuse(
            rows[name].isna() & rows[_INDEXATION].notna().any(axis=1),
            f"{{who}} is indexed in part: it has no {name}",
            "Give index, base_date and adjustment_month, or none of them",
        )
    opens, closes = days_of(listing, "base_date", "base_date")
    message = "{who} has the base_date '{base_date}', which is more than a month"
    refuse((closes - opens).dt.days > 30, message, "Write it like 2028-06")


def check_flexibility(listing: Listing) -> None:
    rows, refuse, terms = listing.rows, listing.refuse, settled_terms(listing.rows)
    least, most, take = terms["flex_min"], terms["flex_max"], terms["expected_take"]
    band = {"least": least, "most": most}
    is_sound = least.between(0, 1) & most.between(1, MOST_SHARE + 1)
    refuse(
        ~is_sound,
        "{who} has a band from {least:.0%} (flex_min) to {most:.0%} (flex_max) of its volume",
        "Write shares round 100%, as 90% and 110%, or changes, as -10% and 10%",
        **band,
    )
    has_band = is_sound & (least < most)
    message = "{who} has a band of flexibility, but no flex_holder"
    refuse(has_band & rows["flex_holder"].isna(), message, "Give it buyer, seller or load")
    refuse(
        has_band & (~terms["kind"].isin(_PLAIN) | rows["swap_zone"].notna()),
        "{who} has a band of flexibility, which only a forward in one zone can have",
        "Leave flex_min and flex_max empty",
    )
    is_load = rows["flex_holder"] == "load"
    refuse(
        rows["expected_take"].notna() & ~is_load & (has_band | (take != 1)),
        "{who} has an expected_take, which counts only where flex_holder is load",
        "Leave it empty, or make flex_holder load",
    )
    refuse(
        is_load & is_sound & ~take.between(least - 1e-9, most + 1e-9),
        "{who} has an expected_take of {expected_take:.0%}, outside {least:.0%} to {most:.0%}",
        "Write a share within flex_min and flex_max, such as 95%",
        **band,
    )


def check_volumes(listing: Listing) -> None:
    rows, refuse, (first, last) = listing.rows, listing.refuse, days_of(listing)
    has_own, is_shaped = (rows[list(n)].notna().any(axis=1) for n in (VOLUMES, VOLUMES_BY_MONTH))
    refuse(~has_own & ~is_shaped, "{who} has no volume", "Give its mw or its mwh")
    # February is 8 % short of a mean month.
    rates = {
        "mwh": (24 * ((last - first).dt.days + 1), _VOLUME_ROUNDING),
        "monthly_mwh": (730, 0.09),
    }
    name, mw = pd.Series("mw", rows.index), rows["mw"]
    for other, (hours, share) in rates.items():
        other_mw = rows[other] / hours
        refuse(
            ((mw - other_mw).abs() > share * mw + _MW_ROUNDING) & rows["blocks"].isna(),
            f"{{who}} has two volumes: its {{name}} gives {{mw:,.3f}} MW, and its {other} gives "
            "{other_mw:,.3f} MW",
            "Correct one, or leave it empty",
            name=name,
            mw=mw,
            other_mw=other_mw,
        )
        name, mw = name.mask(mw.isna(), other), mw.fillna(other_mw)
    for row in rows[rows["mw"] > _IMPLAUSIBLE_MW].head(1).itertuples():
        message, fix = (
            f"A contract is of {row.mw:,.0f} MW in every hour",
            "If that is energy, head its column MWh",
        )
        listing.source.warn(message, fix, row.source_row, risk="unusual_sizes")
    message = "{who} has blocks, monthly columns and a volume of its own"
    refuse(
        is_shaped & has_own & rows["blocks"].notna(),
        message,
        "Give every month, and no other volume",
    )
    if (is_shaped & has_own).any():
        _check_shapes(listing, rows[is_shaped & has_own])


def check_repeats(listing: Listing) -> None:
    rows = listing.rows[listing.rows["contract"].notna()]
    rows = rows[rows["contract"].duplicated(keep=False)]
    names = [column.name for column in listing.table.columns]
    firsts = rows.groupby(names, dropna=False)["source_row"].transform("first")
    repeats = rows.assign(original=firsts)[firsts != rows["source_row"]]
    for _, row in repeats.head(REPEATS_SHOWN).iterrows():
        message = f"Contract '{row.contract}' repeats row {row.original}, and both would count"
        fix = "Remove one if it is a copy"
        listing.source.warn(message, fix, row.source_row, "repeated_contracts")


def _check_shapes(listing: Listing, shaped: pd.DataFrame) -> None:
    found = monthly_volumes(shaped)
    own, stated, open_hours = (
        pd.Series(values, shaped.index).reindex(listing.rows.index)
        for values in (found.own_mwh, found.stated_mwh, found.open_hours)
    )
    listing.refuse(
        np.where(
            open_hours > 0, stated > own * (1 + 1e-9), (stated - own).abs() > _SHAPE_ROUNDING * own
        ),
        "{who} has {stated:,.1f} MWh in its monthly columns, but {whole:,.1f} MWh in all",
        "Correct the months, or leave its own volume empty",
        stated=stated,
        whole=own,
    )
