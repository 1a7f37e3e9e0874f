"""A deck's real plants as the tables of a cascade."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from warehouse.arrays import ratio
from warehouse.errors import InputError, Problem
from warehouse.ingest.newave.deck.energy import Energy
from warehouse.ingest.newave.deck.generation_limits import read_min_generation
from warehouse.ingest.newave.deck.plants.electrical import electrical_tables
from warehouse.ingest.newave.deck.plants.operation import penalty_columns, plant_columns
from warehouse.ingest.newave.deck.plants.production import Production
from warehouse.ingest.newave.deck.plants.rivers import Rivers
from warehouse.ingest.newave.deck.reservoirs import Reservoirs
from warehouse.ingest.newave.deck.system import System
from warehouse.rivers.plants import HM3_PER_M3S_MONTH
from warehouse.study.deck.deck import Deck
from warehouse.study.deck.months import Months
from warehouse.tables.cascade_inputs import CASCADE, CASCADE_ENERGY, CASCADE_HEADS, CASCADE_PLANES
from warehouse.tables.schema import InputTable

# Differences below this are the noise of sums taken in another order.
_NOISE = 1e-10
# Closer together near empty, where the level changes fastest.
_HEAD_SHARES = np.linspace(0, 1, 13) ** 1.5


def cascade_tables(system: System, reservoirs: Reservoirs) -> dict[str, pd.DataFrame]:
    """Call this after `reservoirs.tables`."""
    deck, energy = system.deck, reservoirs.energy
    rivers = Rivers(reservoirs.cascade)
    columns = {name: each[:, rivers.real] for name, each in plant_columns(reservoirs).items()}
    _require_order(deck, rivers, columns)
    least = read_min_generation(reservoirs.cascade, system.blocks)[..., rivers.real]
    is_even = np.ptp(least, axis=0) == 0
    columns["min_generation_mw"] = least[0] * is_even
    planes = pd.DataFrame()
    if deck.general.switch("funcao_de_prod_uhe") == 1:
        columns["productivity"] = energy.productivity(energy.mean_level_m(1.0))[:, rivers.real]
    else:
        planes = _planes(energy, rivers, reservoirs.inflows.mean_natural_m3s)
    penalties = penalty_columns(reservoirs, system.deficit()["cost"].max())
    return {
        "cascade": _plants(reservoirs, rivers, columns),
        **_flows(reservoirs, rivers),
        "cascade_planes": planes,
        "cascade_energy": _energy(reservoirs, rivers),
        "cascade_heads": _heads(energy, rivers),
        "cascade_penalties": pd.DataFrame([penalties]),
        **electrical_tables(system, reservoirs.cascade, rivers, least * ~is_even),
    }


def _require_order(deck: Deck, rivers: Rivers, columns: dict[str, np.ndarray]) -> None:
    ceiling = np.fmin(columns["ceiling_hm3"], columns["useful_volume_hm3"])
    turbined = columns["soft_min_turbined_m3s"], columns["soft_max_turbined_m3s"]
    for what, unit, keywords, low, high in (
        ("useful volume", "hm³", "VMINT or VMAXT", columns["floor_hm3"], ceiling),
        ("turbined flow", "m³/s", "TURBMINT or TURBMAXT", *turbined),
    ):
        for month, plant in np.argwhere((low > high + 1e-6)[: deck.plant_months])[:1]:
            message = (
                f"The {what} of {rivers.names[plant]} has a floor of {low[month, plant]:,.1f} "
                f"{unit} in {deck.months.label(month)}, above its ceiling of "
                f"{high[month, plant]:,.1f}"
            )
            fix = f"Mend its {keywords} records"
            raise InputError(Problem(message, fix, deck.file("modif").label))


def _plants(reservoirs: Reservoirs, rivers: Rivers, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    rows: list[list[Any]] = []
    values = np.stack(list(columns.values()), axis=-1)
    for n, plant in enumerate(rivers.plants):
        pool, lower = reservoirs.cascade.reservoirs[plant.reservoir], rivers.downstream[n]
        keys = [rivers.names[n], rivers.names[lower] if lower >= 0 else None, pool.zone, pool.name]
        rows += _fewest_rows(reservoirs.deck.months, keys, values[:, n, None])
    return _frame(CASCADE, rows, ["plant", "downstream", "zone", "reservoir", *columns])


def _planes(energy: Energy, rivers: Rivers, mean_natural_m3s: np.ndarray) -> pd.DataFrame:
    production, rows = Production(energy, rivers, mean_natural_m3s), []
    for n, name in enumerate(rivers.names):
        by_month = [fit.planes if fit else np.zeros((0, 4)) for fit in production.fits(n)]
        rows += _fewest_rows(energy.cascade.deck.months, [name], by_month)
    slopes = ["intercept_mw", "mw_per_hm3", "mw_per_turbined_m3s", "mw_per_spilled_m3s"]
    frame = _frame(CASCADE_PLANES, rows, ["plant", *slopes])
    frame.insert(3, "plane", frame.groupby(["plant", "year", "month"], dropna=False).cumcount() + 1)
    return frame


def _energy(reservoirs: Reservoirs, rivers: Rivers) -> pd.DataFrame:
    """A fictitious plant holds the same share of its volume as its twin, and has its flows."""
    energy, cascade, months = reservoirs.energy, reservoirs.cascade, reservoirs.deck.months
    twins = rivers.twin[:, None] == np.arange(len(rivers.real))
    useful = energy.useful_hm3 * energy.stores
    full = useful * energy.accumulated(energy.productivity(energy.mean_level_m(1.0)))
    folded = (cascade.member * full[:, None]) @ twins / HM3_PER_M3S_MONTH
    own = useful[:, None, rivers.real]
    stored = ratio(folded, own)
    by_calendar = reservoirs.inflows.recorded_mw(rivers.below[:, rivers.twin]).transpose(0, 2, 1)
    inflow = by_calendar[[month - 1 for _, month in months.dates]]
    values = np.stack([stored, inflow], axis=-1)
    names, rows = [reservoir.name for reservoir in cascade.reservoirs.values()], []
    for plant, pool in np.argwhere((abs(values) > _NOISE).any(axis=(0, -1)).T):
        keys = [rivers.names[plant], names[pool]]
        rows += _fewest_rows(months, keys, values[:, pool, plant, None].round(12))
    columns = ["plant", "reservoir", "stored_mw_month_per_hm3", "inflow_mw_per_m3s"]
    return _frame(CASCADE_ENERGY, rows, columns)


def _heads(energy: Energy, rivers: Rivers) -> pd.DataFrame:
    """A plant with no storage has one point."""
    productivity = np.stack([energy.productivity(energy.mean_level_m(s)) for s in _HEAD_SHARES], -1)
    volume_hm3 = (energy.useful_hm3 * energy.stores)[..., None] * _HEAD_SHARES
    points, rows = np.stack([volume_hm3, productivity], axis=-1).round(12), []
    for name, plant in zip(rivers.names, rivers.real, strict=True):
        by_month = [each if each[-1, 0] else each[:1] for each in points[:, plant]]
        rows += _fewest_rows(energy.cascade.deck.months, [name], by_month)
    return _frame(CASCADE_HEADS, rows, ["plant", "volume_hm3", "productivity"])


def _flows(reservoirs: Reservoirs, rivers: Rivers) -> dict[str, pd.DataFrame]:
    inflows, months = reservoirs.inflows, reservoirs.deck.months

    def table(dates: list[tuple[int, int]], natural_m3s: np.ndarray) -> pd.DataFrame:
        year, month = np.tile(np.array(dates).T, len(rivers.names))
        m3s = rivers.incremental(natural_m3s).reshape(len(dates), -1).T.ravel()
        plant = np.repeat(rivers.names, len(dates))
        return pd.DataFrame({"plant": plant, "year": year, "month": month, "incremental_m3s": m3s})

    dates = [(year, month) for year in inflows.years for month in range(1, 13)]
    tables = {"cascade_inflows": table(dates, inflows.natural_m3s[..., rivers.real])}
    if inflows.past_natural_m3s is not None:
        dates = [months.date(index) for index in range(-12, 0)]
        natural = inflows.past_natural_m3s[[month - 1 for _, month in dates]][:, rivers.real]
        # A plant that is not yet built may have no past flows. It passes on those from upstream.
        for plant in np.argsort(rivers.below.sum(axis=0)):
            if not (
                reservoirs.energy.data.is_filled[0, rivers.real[plant]] or natural[:, plant].any()
            ):
                natural[:, plant] = natural[:, rivers.downstream == plant].sum(axis=1)
        tables["cascade_recent_inflows"] = table(dates, natural)
    return tables


def _fewest_rows(
    months: Months, keys: list[Any], by_month: Sequence[np.ndarray] | np.ndarray
) -> list[list[Any]]:
    """An item's rows, undated or by calendar month where that says the same. Dates come first."""
    seen = [values.tobytes() for values in by_month]
    dates: Sequence[tuple[int | None, int | None]] = months.dates
    if len(set(seen)) == 1:
        dates = [(None, None)]
    elif len(seen) >= 12 and seen[12:] == seen[:-12]:
        dates = [(None, month) for _, month in months.dates[:12]]
    pairs = zip(dates, by_month, strict=False)
    return [[*date, *keys, *row] for date, values in pairs for row in values.tolist()]


def _frame(table: InputTable, rows: list[list[Any]], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=["year", "month", *columns])
    frame = frame.astype({"year": "Int64", "month": "Int64"})
    return frame[[column.name for column in table.columns if column.name in frame]]
