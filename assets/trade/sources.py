"""What there is to settle: the study's dispatch by country, or tables given directly."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from assets.common.slices import Slices, read_slices
from assets.common.step import StepContext
from solvers.arrays import Floats, ratio, sum_by
from solvers.network.lines import Lines
from solvers.network.supply import GeneratingUnits
from solvers.trade.settlement.exchange import Region
from warehouse.errors import InputError, Problem
from warehouse.tables.rows_in_force import RowsInForce
from warehouse.tables.system_inputs import WHOLE_MONTH_BLOCK
from warehouse.tables.trade_inputs import WHEN_KEY

_ENDS = ["from_country", "to_country"]
_SLICE = ["month", "block", "scenario"]


@dataclass(frozen=True)
class Source:
    """`labels` has each slice's period, block, scenario, hours and weight.

    `plants` are the names by which the units take margins. `sent_mw`, by line, is None where the
    optimal flows are wanted. The arrays after it are (slice, country), where they are known.
    """

    labels: pd.DataFrame
    region: Region
    unit_names: Sequence[str]
    plants: Sequence[str]
    sent_mw: Floats | None = None
    generation_mw: Floats | None = None
    price: Floats | None = None
    actual_cost: Floats | None = None


def read_source(context: StepContext, optimal: bool) -> Source:
    if context.study.has("trade_demand"):
        return _given(context, optimal)
    return by_country(read_slices(context), optimal)


def by_country(slices: Slices, optimal: bool = False) -> Source:
    """Merge each country's zones into one node, whose demand includes its internal losses."""
    country, count, lines = slices.country, len(slices.countries), slices.lines
    start, end = country[lines.from_zone], country[lines.to_zone]
    crosses = start != end
    internal_loss_mw = (slices.sent_mw - slices.received_mw) * ~crosses
    figures = (lines.max_mw, lines.loss_share, lines.loss_per_mw, lines.cost)
    labels = slices.labels
    years = max(1.0, labels["period"].nunique() / 12)
    region = Region(
        slices.countries,
        sum_by(slices.demand_mw, country, count) + sum_by(internal_loss_mw, start, count),
        replace(slices.units, zone=country[slices.units.zone]),
        Lines(start[crosses], end[crosses], *(figure[:, crosses] for figure in figures)),
        lambda at: "{:%Y-%m}, block {}, scenario {}".format(*labels.iloc[at, :3]),
    )
    names, kinds = slices.unit_labels["unit"], slices.unit_labels["kind"]
    source = Source(
        labels.assign(weight=1 / (labels["scenario"].nunique() * years)),
        region,
        names.mask(names.duplicated(keep=False), names + " (" + kinds + ")").tolist(),
        slices.unit_labels["plant"].tolist(),
    )
    if optimal:
        return source
    return replace(
        source,
        sent_mw=slices.sent_mw[:, crosses],
        price=_border_prices(slices, slices.sent_mw * crosses),
        actual_cost=sum_by(slices.unit_mw * slices.units.cost, region.units.zone, count),
    )


def _border_prices(slices: Slices, crossing_mw: Floats) -> Floats:
    """The mean of a country's zones, weighted by the trade at each; by demand if it has none."""
    zones, count, lines = len(slices.zones), len(slices.countries), slices.lines
    weight = sum_by(crossing_mw, lines.from_zone, zones) + sum_by(crossing_mw, lines.to_zone, zones)
    for otherwise in (slices.demand_mw, 1.0):
        has_weight = sum_by(weight, slices.country, count)[:, slices.country] > 0
        weight = np.where(has_weight, weight, otherwise)
    total = sum_by(weight, slices.country, count)
    return ratio(sum_by(weight * slices.price, slices.country, count), total)


def _given(context: StepContext, optimal: bool) -> Source:
    def table(name: str) -> pd.DataFrame:
        frame = context.table(name)
        return frame[frame["year"].fillna(context.year) == context.year]

    def distinct(frame: pd.DataFrame, key: list[str]) -> pd.DataFrame:
        return frame[key].drop_duplicates().sort_values(key, ignore_index=True)

    demand, units, lines = table("trade_demand"), table("trade_units"), table("trade_lines")
    slices = distinct(demand, _SLICE).assign(year=context.year)
    countries = distinct(demand, ["country"])
    unit_items, ends = distinct(units, ["unit", "country"]), distinct(lines, _ENDS)
    position = pd.Index(countries["country"]).get_indexer

    def by_slice(frame: pd.DataFrame, items: pd.DataFrame) -> RowsInForce:
        return RowsInForce(frame, list(items), slices[list(WHEN_KEY)], items)

    load = by_slice(demand, countries)
    supply, network = by_slice(units, unit_items), by_slice(lines, ends)
    region = Region(
        tuple(countries["country"]),
        load.values("mw"),
        GeneratingUnits(
            position(unit_items["country"]), supply.values("max_mw"), supply.values("cost")
        ),
        Lines.of(
            len(slices),
            *(position(ends[end]) for end in _ENDS),
            *map(network.values, ("max_mw", "loss_share", "loss_per_mw")),
        ),
        lambda at: ", ".join(
            f"{k} {v}" for k, v in slices.astype(object).iloc[at].dropna().items()
        ),
    )
    equally_likely = 1 / slices["scenario"].nunique(False)
    first_day = {"year": context.year, "month": slices["month"].fillna(1), "day": 1}
    labels = pd.DataFrame(
        {
            "period": pd.to_datetime(pd.DataFrame(first_day)),
            "block": slices["block"].fillna(WHOLE_MONTH_BLOCK),
            "scenario": slices["scenario"].fillna(1).astype("int64"),
            "hours": load.values("hours")[:, 0],
            "weight": load.values("probability", equally_likely, absent=equally_likely)[:, 0],
        }
    )
    names = unit_items["unit"].tolist()
    source = Source(labels, region, names, names)
    if optimal or not context.study.has("trade_flows"):
        return source
    flows = by_slice(table("trade_flows"), ends)
    if (too_large := flows.values("sent_mw") > region.lines.useful_mw * (1 + 1e-6)).any():
        message = (
            "The flow is above its line's limit, or so large that sending more would deliver less"
        )
        raise InputError(
            Problem.at(row, message, "Correct it, or the line in trade_lines")
            for row in flows.frame.iloc[np.unique(flows.row[too_large])[:20]].itertuples()
        )
    stated = by_slice(table("trade_generation"), countries)
    return replace(
        source,
        sent_mw=flows.values("sent_mw"),
        generation_mw=stated.values("mw", np.nan, absent=np.nan),
        price=stated.values("price", np.nan, absent=np.nan),
    )
