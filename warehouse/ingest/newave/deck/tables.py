"""All that a deck gives a study."""

from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from warehouse.errors import Problem
from warehouse.ingest.newave.deck.blocks import read_blocks
from warehouse.ingest.newave.deck.line_groups import line_group_tables
from warehouse.ingest.newave.deck.monthly import block_table
from warehouse.ingest.newave.deck.omissions import note_omissions
from warehouse.ingest.newave.deck.plants.tables import cascade_tables
from warehouse.ingest.newave.deck.reservoirs import Reservoirs
from warehouse.ingest.newave.deck.system import System
from warehouse.ingest.newave.deck.thermal import thermal_table
from warehouse.ingest.newave.own_prices import read_own_prices
from warehouse.rivers.pooled_figures import pooled_figures
from warehouse.study.deck.deck import Deck
from warehouse.study.deck.locate import result_files
from warehouse.study.deck.settings import deck_settings
from warehouse.study.settings.study import Study
from warehouse.tables.system_inputs import CASCADE_TABLES

_HYDRO_FILES = ("ree", "confhd", "hidr", "vazoes")
# Far finer than any figure of a deck, and short enough to write out and read back unchanged.
_DECIMALS = 6
# Some of their figures multiply tens of thousands of hm³.
_CASCADE_DECIMALS = 9


@dataclass(frozen=True)
class DeckStudy:
    """`settings` are the keys of a study file. `tables` leaves out those with no rows.

    `problems` are warnings on NEWAVE's own results.
    """

    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    problems: list[Problem]


def read_deck(deck: Deck, path: Path, folder: Path, study: Study | None = None) -> DeckStudy:
    """`path` is where the deck is, and messages are relative to `folder`. Raises `InputError`."""
    settings = deck_settings(deck)
    asked = study.dispatch.plant_months if study else settings["dispatch"]["plant_months"]
    deck.plant_months = len(deck.months) if asked is None else asked
    system = System(deck, read_blocks(deck))
    if study:
        system.scale(study.deck, study.path.name)
    lacking = [role for role in _HYDRO_FILES if deck.partial and not deck.has(role)]
    for role in lacking:
        deck.note(role, "hydro plants", "missing", "The deck lacks this file, so none is drafted")
    tables = {
        "demand": system.demand(),
        "deficit": system.deficit(),
        "thermal": thermal_table(system),
        **system.lines(),
        **line_group_tables(system),
        **(system.renewables() if lacking else _hydro_tables(system)),
    }
    if not lacking:
        tables["small_plants"] = system.small_plants()
    hours = block_table(deck.months, {}, hours=system.blocks.hours)
    results = result_files(path)
    tables["newave_prices"], problems = read_own_prices(results, folder, deck.months, hours)
    deck.opened |= {file.name.lower() for file in results}
    note_omissions(deck, has_hydro=not lacking)
    tables["deck_notes"] = pd.DataFrame(map(asdict, deck.notes))
    written = {name: rounded(name, rows) for name, rows in tables.items() if len(rows)}
    return DeckStudy(settings, written, problems)


def _hydro_tables(system: System) -> dict[str, pd.DataFrame]:
    reservoirs = Reservoirs(system)
    pooled = reservoirs.tables()
    if not (count := system.deck.plant_months):
        return pooled
    months = [date(*each, 1) for each in system.months.dates[:count]]
    figures = pooled_figures(pooled.__getitem__, months)
    return pooled | cascade_tables(system, reservoirs) | {"deck_pooled_figures": figures}


def rounded(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    numbers = rows.select_dtypes(float)
    decimals = _CASCADE_DECIMALS if name in CASCADE_TABLES else _DECIMALS
    # Adding zero turns -0.0 into 0.0.
    return rows.assign(**(numbers.round(decimals) + 0.0)).reset_index(drop=True)
