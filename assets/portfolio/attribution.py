"""Why the mark moved: the previous book's months, marked again after each change in turn."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from assets.common.step import StepContext
from assets.curve.prices import Curve, extended
from assets.portfolio.market import Market
from assets.portfolio.marks import marked
from data_checks.outcome import CheckOutcome
from data_checks.results.portfolio import effects_add_up_to_the_change
from solvers.arrays import Booleans, Floats, Integers
from solvers.errors import ModelInputError
from warehouse.contracts.book_frames import delivery_spans, portfolio_settings
from warehouse.contracts.book_months import INDEXED, reindexed, settled_terms
from warehouse.store.figures import Figure
from warehouse.tables.attribution import EFFECTS, PREVIOUS_TABLES
from warehouse.tables.contract_terms import TERMS, listed
from warehouse.tables.portfolio_inputs import VOLUMES, VOLUMES_BY_MONTH

# What adding the same marks in another order can leave, in currency.
_DUST = 1e-6
_AS_WRITTEN = [*VOLUMES, *VOLUMES_BY_MONTH, "swap_zone", "index", "base_date", "adjustment_month"]


@dataclass(frozen=True, eq=False)
class Attribution:
    table: pd.DataFrame
    check: CheckOutcome
    figures: list[Figure]


def attribution(
    context: StepContext, market: Market, months: pd.DataFrame, mark: float
) -> Attribution:
    """`months` are the book's, marked in `market`, and `mark` is its published total."""
    if np.isnan(mark):
        raise ModelInputError(
            "portfolio.previous: This study's mark is empty, so its change cannot be explained. "
            "Give quotes for every zone and energy type of the book, or unset portfolio.previous."
        )
    summary, old_book, old_months = map(context.table, PREVIOUS_TABLES)
    previous = summary.iloc[0]
    old_market = Market(previous["first_period"], previous["discount_rate"], market.curve)
    names, old_codes, new_codes = _matched(old_book, context.table("book"))
    of_old = old_codes[old_months["number"].to_numpy(int) - 1]

    def by_contract(codes: Integers, marks: Floats | pd.Series) -> Floats:
        return np.bincount(codes, marks, len(names)).astype(float)

    is_ahead = market.months_ahead(old_months) >= 0
    is_kept = is_ahead & np.isin(of_old, new_codes)
    kept = old_months[is_kept].reset_index(drop=True)
    discounted = kept["mark"].to_numpy(float) * market.discount(kept) / old_market.discount(kept)
    if len(kept):
        curve = _reaching(market.curve, kept["period"].max())
        market = replace(market, curve=curve.within_limits(context.study.market))
    on_new_curve = _marked_again(kept, market, _has_known_terms(kept, market), discounted)

    settings = portfolio_settings(context.study)
    indexation = context.table("indices"), settings.index_lag_months, settings.index_growth or 0.0
    indexed = reindexed(kept, old_book, *indexation)
    has_moved = (indexed[list(INDEXED)] - kept[list(INDEXED)]).abs().gt(0).any(axis=1).to_numpy()
    on_new_indices = _marked_again(
        indexed, market, has_moved & _has_known_terms(indexed, market), on_new_curve
    )

    now = by_contract(new_codes[months["number"].to_numpy(int) - 1], months["mark"])
    stages = [
        *(by_contract(of_old, old_months["mark"] * held) for held in (True, is_ahead, is_kept)),
        *(by_contract(of_old[is_kept], m) for m in (discounted, on_new_curve, on_new_indices)),
        now * np.isin(np.arange(len(names)), old_codes),
        now,
    ]
    table = _listed(names, np.diff(stages, axis=0))
    change = mark - previous["mark_to_market"]
    last = pd.concat([old_months["period"], months["period"]]).max()
    term = None if pd.isna(last) else (previous["first_period"], last)
    figures = [Figure(f"Change in the mark since {settings.previous}", change, "currency", term)]
    figures += [
        Figure(f"Of which {str(effect).replace('_', ' ')}", amount, "currency", term)
        for effect, amount in table.groupby("effect", sort=False)["amount"].sum().items()
    ]
    return Attribution(table, effects_add_up_to_the_change(table["amount"].sum(), change), figures)


def _matched(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.Series, Integers, Integers]:
    """The names of the contracts in either book, and the place there of each row of both.

    A row with no name is a contract of its own. Equal ones pair off, one from each book.
    """
    rows = pd.concat([old, new[old.columns]], ignore_index=True)
    codes, named = pd.factorize(rows["contract"])
    if (is_unnamed := codes < 0).any():
        own = rows[is_unnamed].reset_index(drop=True)
        first, after = delivery_spans(own)
        terms = settled_terms(own).drop(columns="number").join(own[_AS_WRITTEN])
        terms = terms.assign(first=first, after=after)
        alike = terms.groupby(list(terms), dropna=False).ngroup()
        copy = alike.groupby([alike, np.flatnonzero(is_unnamed) < len(old)]).cumcount()
        codes[is_unnamed] = len(named) + pd.factorize(alike * len(own) + copy)[0]
    names = pd.Series(named).reindex(range(codes.max(initial=-1) + 1))
    return names, codes[: len(old)], codes[len(old) :]


def _reaching(curve: Curve, last: pd.Timestamp) -> Curve:
    """Extended by its own rule, since a contract may have ended later than any now does."""
    if not curve.zones or last <= curve.periods[-1]:
        return curve
    periods = pd.date_range(curve.periods[0], last, freq="MS")
    places = np.arange(len(periods))
    alike = extended(np.where(places < len(curve.periods), places, np.nan)).astype(int)
    prices = curve.conventional[:, alike], curve.spreads[..., alike]
    return Curve(curve.zones, curve.energy_types, periods, *prices, curve.extended[..., alike])


def _has_known_terms(months: pd.DataFrame, market: Market) -> Booleans:
    """False where it follows a plant or a load block that the study no longer has."""
    is_shaped = (months["plant"].notna() | months["blocks"].notna()).to_numpy()
    if market.scenarios is None or market.payoffs is None:
        return ~is_shaped
    is_known, shaped = np.ones(len(months), bool), np.flatnonzero(is_shaped)
    terms = months.iloc[shaped][[column.name for column in TERMS]]
    for members in terms.groupby(list(terms), dropna=False).indices.values():
        row = next(terms.iloc[members[:1]].itertuples())
        try:
            market.payoffs.of(row)
            market.scenarios.grid.delivery_hours(listed(row.blocks))
        except ModelInputError:
            is_known[shaped[members]] = False
    return is_known


def _marked_again(months: pd.DataFrame, market: Market, chosen: Booleans, marks: Floats) -> Floats:
    """`marks`, with new ones for those `chosen` that `market` has a price for.

    The book now has a price for every row, so the rest have since changed, and count as that.
    """
    fresh = np.full(len(months), np.nan)
    if chosen.any():
        fresh[chosen] = marked(months[chosen].reset_index(drop=True), market)["mark"]
    return np.where(np.isnan(fresh), marks, fresh)


def _listed(names: pd.Series, amounts: Floats) -> pd.DataFrame:
    """From (effects, contracts), in that order."""
    rows = pd.DataFrame(
        {
            "contract": np.tile(names.to_numpy(object), len(EFFECTS)),
            "effect": np.repeat(EFFECTS, len(names)),
            "amount": amounts.ravel(),
        }
    )
    sums = rows.groupby(["contract", "effect"], dropna=False, sort=False, as_index=False).sum()
    return sums[sums["amount"].abs() > _DUST].reset_index(drop=True)
