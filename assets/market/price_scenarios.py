"""Simulated prices and generation as arrays over months and scenarios."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from assets.common.plants import PlantRegister
from solvers.arrays import Floats
from solvers.errors import ModelInputError
from solvers.payoffs import SpotGrid
from warehouse.tables.frames import rows_for_year
from warehouse.tables.system_inputs import WHOLE_MONTH_BLOCK


@dataclass(frozen=True, eq=False)
class Output:
    """An agent's generation in one zone, (T, S). Imported generation has no zone and no cost."""

    zone: str | None
    mw: Floats
    running_cost: Floats | None = None


@dataclass(frozen=True, eq=False)
class PriceScenarios:
    """`hours` is (T,), `spot_prices` (Z, T, S) within floor and cap, the scenarios' arrays (S,).

    Blocks and single plants are read only when something asks for them.
    """

    zones: tuple[str, ...]
    periods: list[date]
    hours: Floats
    spot_prices: Floats
    probabilities: Floats
    scenarios: np.ndarray
    output: dict[str, list[Output]]
    read_grid: "Callable[[PriceScenarios], SpotGrid] | None" = None
    read_plants: "Callable[[PriceScenarios], PlantRegister] | None" = None

    @cached_property
    def monthly_grid(self) -> SpotGrid:
        hours = np.asarray(self.hours, float)[:, None]
        return SpotGrid(self.spot_prices[:, :, None], hours, (WHOLE_MONTH_BLOCK,))

    @cached_property
    def grid(self) -> SpotGrid:
        return self.read_grid(self) if self.read_grid else self.monthly_grid

    @cached_property
    def plants(self) -> PlantRegister:
        return self.read_plants(self) if self.read_plants else PlantRegister()

    def by_block(self, rows: pd.DataFrame, subject: str, column: str = "mw") -> Floats:
        """Rows of period, scenario and perhaps block, as (T, B or 1, S)."""
        blocks = self.grid.blocks if "block" in rows else ()
        values = self._placed(rows, column, blocks)
        values[self.grid.hours == 0 if blocks else []] = 0
        for month, _, scenario in np.argwhere(np.isnan(values))[:1]:
            raise ModelInputError(
                f"{subject} has no {column} for {self.periods[month]:%Y-%m} in scenario "
                f"{self.scenarios[scenario]}. Give every month and scenario of the prices."
            )
        return values

    def grid_of(self, block_prices: pd.DataFrame) -> SpotGrid:
        """From a frame like `spot_block_prices`. A zone without blocks is flat over the others'."""
        blocks = tuple(sorted(block_prices["block"].unique()))
        zones = dict(list(block_prices.groupby("zone")))
        prices, hours = (
            np.array([self._placed(zones[zone], column, blocks) for zone in self.zones])
            for column in ("price", "hours")
        )
        present = ~np.isnan(hours).any(axis=3)
        finest, months = present.sum(axis=2).argmax(axis=0), np.arange(len(self.periods))
        for zone, month in np.argwhere((present != present[finest, months]).any(axis=2)):
            if present[zone, month].sum() > 1:
                raise ModelInputError(
                    f"In {self.periods[month]:%Y-%m}, {self.zones[zone]} and "
                    f"{self.zones[finest[month]]} have different load blocks. Give them the same."
                )
            prices[zone, month] = self.spot_prices[zone, month]
        mean_hours = np.nan_to_num(hours[finest, months].mean(axis=2))
        used = np.flatnonzero(mean_hours.any(axis=0))
        names = tuple(blocks[block] for block in used)
        return SpotGrid(np.nan_to_num(prices[:, :, used]), mean_hours[:, used], names)

    def _placed(self, rows: pd.DataFrame, column: str, blocks: tuple[str, ...]) -> Floats:
        places = np.array(
            [
                pd.DatetimeIndex(self.periods).get_indexer(rows["period"]),
                pd.Index(blocks).get_indexer(rows["block"]) if blocks else np.zeros(len(rows), int),
                pd.Index(self.scenarios).get_indexer(rows["scenario"]),
            ]
        )
        known = (places >= 0).all(axis=0)
        values = np.full((len(self.periods), len(blocks) or 1, len(self.scenarios)), np.nan)
        values[tuple(places[:, known])] = rows[column].to_numpy(dtype=float)[known]
        return values


def read_price_scenarios(
    spot_prices: pd.DataFrame, generation: pd.DataFrame, probabilities: pd.DataFrame | None = None
) -> PriceScenarios:
    """From frames like `spot_prices`, `agent_generation` and `scenario_probabilities`.

    Scenarios are matched by number, never by row order. Those of probability zero are left out.
    """
    periods = np.sort(spot_prices["period"].unique())
    months = list(pd.DatetimeIndex(periods).date)
    scenarios = np.sort(spot_prices["scenario"].unique())
    weights = _probabilities(probabilities, scenarios, months[0].year)

    def grid(rows: pd.DataFrame, column: str, subject: str) -> Floats:
        month = pd.Index(periods).get_indexer(rows["period"])
        scenario = pd.Index(scenarios).get_indexer(rows["scenario"])
        known = (month >= 0) & (scenario >= 0)
        values = np.full((len(periods), len(scenarios)), np.nan)
        values[month[known], scenario[known]] = rows[column].to_numpy(dtype=float)[known]
        for gap_month, gap_scenario in np.argwhere(np.isnan(values))[:1]:
            raise ModelInputError(
                f"{subject} has no {column} for {months[gap_month]:%Y-%m} in scenario "
                f"{scenarios[gap_scenario]}. Give every month and scenario of the prices."
            )
        return np.ascontiguousarray(values[:, weights > 0])

    zones = dict(list(spot_prices.groupby("zone")))
    generation = generation.reindex(
        columns=["agent", "zone", "period", "scenario", "mw", "running_cost"]
    )
    output: dict[str, list[Output]] = {}
    for (agent, zone), rows in generation.groupby(["agent", "zone"], dropna=False):
        subject = f"The generation of '{agent}'"
        cost = grid(rows, "running_cost", subject) if rows["running_cost"].notna().any() else None
        output.setdefault(str(agent), []).append(
            Output(None if pd.isna(zone) else str(zone), grid(rows, "mw", subject), cost)
        )
    return PriceScenarios(
        tuple(map(str, zones)),
        months,
        np.mean([grid(rows, "hours", f"Zone '{z}'").mean(axis=1) for z, rows in zones.items()], 0),
        np.array([grid(rows, "price", f"Zone '{zone}'") for zone, rows in zones.items()]),
        weights[weights > 0],
        scenarios[weights > 0],
        output,
    )


def _probabilities(table: pd.DataFrame | None, scenarios: np.ndarray, year: int) -> Floats:
    if table is None or table.empty:
        return np.full(len(scenarios), 1 / len(scenarios))
    rows = rows_for_year(
        table.reindex(columns=["scenario", "year", "probability"]), ["scenario"], year
    )
    given = rows.set_index("scenario")["probability"].reindex(scenarios).to_numpy(dtype=float)
    # The input checks name the row; this guards callers that skip them.
    if not abs(given.sum() - 1) <= 1e-4:
        raise ModelInputError("Give every scenario a probability, and make them add up to one.")
    return given / given.sum()
