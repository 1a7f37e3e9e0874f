"""Rows of contracts as arrays over the horizon. Shapes have N rows and T months."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from assets.market.holdings import Holdings
from assets.market.roster import given
from assets.market.terms import Payoffs
from solvers.arrays import Floats, Integers
from solvers.payoffs import Payoff
from warehouse.contracts.book_frames import delivery_spans, shares_of_months
from warehouse.contracts.market_frames import product_deliveries
from warehouse.tables.contract_terms import TERMS, listed

_TERMS = ["zone", *(column.name for column in TERMS)]


@dataclass(frozen=True)
class Terms:
    """What some rows share. `key` is equal for terms that pay the same."""

    zone: int
    payoff: Payoff
    blocks: tuple[str, ...]

    @property
    def key(self) -> tuple[object, ...]:
        return self.zone, self.payoff.key, frozenset(self.blocks)


class Valuer:
    """Gives rows their terms and their MW, which the limits on trades need."""

    def __init__(self, holdings: Holdings) -> None:
        self.holdings, self.roster = holdings, holdings.roster
        self.simulation, self.horizon = self.roster.simulation, self.roster.horizon
        self.payoffs = Payoffs(holdings)

    def hours(self, terms: Terms) -> Floats:
        """(T,): those in which it delivers."""
        if not terms.blocks:
            return self.horizon.hours
        return self.simulation.grid.delivery_hours(terms.blocks)

    def units(self, rows: pd.DataFrame) -> "Contracts":
        """One unit of each product. Those that reach beyond the horizon are left out."""
        periods, (first, after) = self.simulation.periods, delivery_spans(rows)
        mw = shares_of_months(first, after, periods)
        for index in np.flatnonzero(rows["is_listed"]):
            mw[index] = product_deliveries(self.roster.tables, rows.iloc[index], periods)
        opens, closes = (
            np.datetime64(str(year)) for year in (periods[0].year, periods[-1].year + 1)
        )
        kept = mw.any(axis=1) & (first >= opens) & (after <= closes)
        return self._contracts(rows[kept], mw[kept])

    def held(self, months: pd.DataFrame) -> "Contracts":
        """A row for each leg in some `book_months`, for its part within the horizon."""
        periods = pd.DatetimeIndex(self.simulation.periods)
        month = periods.get_indexer(months["period"])
        inside = np.flatnonzero(month >= 0)
        legs = (2 * months["number"] + months["leg"]).to_numpy()[inside]
        _, first, row = np.unique(legs, return_index=True, return_inverse=True)
        mw = np.zeros((len(first), len(periods)))
        mw[row, month[inside]] = months["mw"].to_numpy()[inside]
        sides = np.where(mw.sum(axis=1) < 0, "sold", "bought")
        return self._contracts(months.iloc[inside[first]].assign(side=sides), np.abs(mw))

    def _contracts(self, rows: pd.DataFrame, mw: Floats) -> "Contracts":
        rows = rows.reset_index(drop=True)
        terms_of_row = rows.groupby(_TERMS, dropna=False, sort=False).ngroup().to_numpy(np.int64)
        terms = [
            Terms(
                self.roster.zone(given(row.zone), "a contract", as_settled=pd.isna(row.zone)),
                self.payoffs.of(row),
                listed(row.blocks),
            )
            for row in rows.iloc[np.unique(terms_of_row, return_index=True)[1]].itertuples()
        ]
        return Contracts(self, rows, terms, terms_of_row, mw)


@dataclass(frozen=True, eq=False)
class Contracts:
    """`mw` (N, T) is what each row delivers, whichever its side."""

    valuer: Valuer
    rows: pd.DataFrame
    terms: list[Terms]
    terms_of_row: Integers
    mw: Floats

    def __len__(self) -> int:
        return len(self.rows)

    def of_terms(self, values: list[float]) -> Floats:
        """(N,), from a value for each of `terms`."""
        return np.array(values, float)[self.terms_of_row]

    def keys(self) -> list[tuple[object, ...]]:
        """Equal for rows that deliver and pay the same."""
        pairs = zip(self.terms_of_row, self.mw, strict=True)
        return [(self.terms[terms].key, mw.tobytes()) for terms, mw in pairs]

    @cached_property
    def signs(self) -> Floats:
        """(N,): 1 for a purchase or a unit of a product, and −1 for a sale."""
        sold = self.rows["side"] == "sold" if "side" in self.rows else np.zeros(len(self), bool)
        return np.where(sold, -1.0, 1.0)

    @cached_property
    def hours(self) -> Floats:
        """(N, T): those of each month in which its blocks last."""
        by_terms = [self.valuer.hours(each) for each in self.terms]
        return np.reshape(by_terms, (-1, self.mw.shape[1]))[self.terms_of_row]

    @cached_property
    def mwh(self) -> Floats:
        """(N, T)."""
        return self.mw * self.hours

    @cached_property
    def discounted_mwh(self) -> Floats:
        return self.mwh @ self.valuer.horizon.discount

    @cached_property
    def discounts(self) -> Floats:
        """(N,): the wire discount per MWh that each would give a consumer."""
        return self.of_terms([each.payoff.discount for each in self.terms])

    @cached_property
    def energy_mw(self) -> Floats:
        """(N, T): the signed monthly mean MW that each backs. Options and swaps back none."""
        backing = self.of_terms([each.payoff.backing for each in self.terms])
        if "swap_zone" in self.rows:
            backing = backing * self.rows["swap_zone"].isna().to_numpy()
        return (self.signs * backing)[:, None] * self.mwh / self.valuer.horizon.hours

    def delivery(self) -> pd.DataFrame:
        """The columns that say where, what and when each delivers."""
        simulation, delivers = self.valuer.simulation, self.mw > 0
        periods, zones = pd.DatetimeIndex(simulation.periods), np.array(simulation.zones, object)
        return pd.DataFrame(
            {
                "zone": zones[self.of_terms([each.zone for each in self.terms]).astype(int)],
                "kind": self.rows["kind"].astype("str").fillna("forward").to_numpy(),
                "first_period": periods[delivers.argmax(axis=1)],
                "last_period": periods[::-1][delivers[:, ::-1].argmax(axis=1)],
            }
        )
