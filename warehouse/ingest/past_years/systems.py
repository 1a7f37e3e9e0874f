"""The plants, lines and operating rules of each past year, from the decks among the downloads."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from warehouse.errors import InputError, Problem
from warehouse.ingest.newave.deck.blocks import read_blocks
from warehouse.ingest.newave.deck.system import System
from warehouse.ingest.newave.deck.tables import read_deck
from warehouse.ingest.newave.deck.thermal import plant_codes
from warehouse.ingest.past_years.downloads import ZONES, Downloads
from warehouse.study.deck.deck import Deck
from warehouse.study.deck.locate import open_deck

# The fleet that Shapiro, Tekaya, da Costa and Soares (2013) describe.
BENCHMARK_START = (2012, 1)
_BENCHMARK_NODES = (*ZONES, "IMPERATRIZ")


@dataclass(frozen=True)
class Contents:
    """`dispatch` are a deck's settings, and `codes` those of its thermal plants."""

    tables: dict[str, pd.DataFrame]
    dispatch: dict[str, Any] = field(default_factory=dict)
    codes: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class PastSystem:
    """A deck, or without one the benchmark's folder. It is read when first used."""

    start: tuple[int, int]
    path: Path
    deck: Deck | None = None

    def __str__(self) -> str:
        return f"the deck of {self.deck.months}" if self.deck else "the benchmark system of 2012"

    @property
    def has_hydro(self) -> bool:
        return self.deck is not None and all(
            map(self.deck.has, ("ree", "confhd", "hidr", "vazoes"))
        )

    @cached_property
    def contents(self) -> Contents:
        if self.deck is None:
            return Contents(_benchmark_tables(self.path))
        read = read_deck(self.deck, self.path, Path())
        codes = plant_codes(System(self.deck, read_blocks(self.deck)))
        return Contents(read.tables, read.settings["dispatch"], codes)

    def rows(self, table: str, year: int) -> pd.DataFrame:
        """Those of `year`, or of the nearest year that the system has from January."""
        rows = self.contents.tables[table]
        if "year" in rows:
            first, last = self.start[0] + (self.start[1] > 1), rows["year"].max()
            rows = rows[rows["year"] == min(max(year, first), last)]
        return rows.assign(year=year)


def find_systems(downloads: Downloads) -> list[PastSystem]:
    """In order of their start. Of two decks of one month, a whole one comes last."""
    systems = [
        PastSystem(BENCHMARK_START, path.parent)
        for path in downloads.paths
        if path.name == "thermal_0.csv" and path.with_name("exchange.csv").exists()
    ]
    for path in downloads.decks():
        try:
            deck = open_deck(path, Path(), partial=True)
            systems.append(PastSystem(deck.months.date(0), path, deck))
        except InputError as error:
            downloads.remarks.append(f"Not used as a deck: {error}")
    return sorted(systems, key=lambda system: (system.start, system.has_hydro))


def known_by(systems: list[PastSystem], year: int) -> list[PastSystem]:
    return [system for system in systems if system.start <= (year, 1)]


def nearest(systems: list[PastSystem], year: int) -> PastSystem:
    """The latest that was known as `year` began, or else the earliest."""
    return (known_by(systems, year) or systems[:1])[-1]


def costs_at_new_year(weeks: pd.DataFrame, year: int, codes: dict[str, int]) -> dict[str, float]:
    """By plant, its cost in the operating week that holds 1 January, which was set before it."""
    day = pd.Timestamp(year, 1, 1)
    week = weeks[(weeks["start"] <= day) & (day < weeks["end"])]
    costs = week.groupby(pd.to_numeric(week["code"], errors="coerce"))["value"].first()
    return {name: costs[code] for name, code in codes.items() if code in costs.index}


def _benchmark_tables(folder: Path) -> dict[str, pd.DataFrame]:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv", index_col=0).astype(float)

    try:
        limits, costs = read("exchange"), read("exchange_cost")
        thermal = [
            (f"{zone}_{n:02}", zone, plant.LB, plant.UB, plant.OBJ)
            for number, zone in enumerate(ZONES)
            for n, plant in enumerate(read(f"thermal_{number}").itertuples(), 1)
        ]
        lines = [
            (sender, receiver, limits.iloc[i, j], costs.iloc[i, j])
            for i, sender in enumerate(_BENCHMARK_NODES)
            for j, receiver in enumerate(_BENCHMARK_NODES)
            if limits.iloc[i, j]
        ]
        deficit = read("deficit")[["DEPTH", "OBJ"]].set_axis(["depth", "cost"], axis=1)
    except (OSError, ValueError, LookupError, AttributeError) as error:
        message = f"This cannot be read as the benchmark system ({error!s:.200})"
        raise InputError(Problem(message, "Copy the whole folder again", str(folder))) from error
    return {
        "thermal": pd.DataFrame(thermal, columns=["plant", "zone", "min_mw", "max_mw", "cost"]),
        "lines": pd.DataFrame(lines, columns=["from_zone", "to_zone", "max_mw", "cost"]),
        "deficit": deficit,
    }
