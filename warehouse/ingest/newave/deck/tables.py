"""All that a deck gives a study."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from warehouse.errors import Problem
from warehouse.ingest.newave.deck.blocks import read_blocks
from warehouse.ingest.newave.deck.line_groups import line_group_tables
from warehouse.ingest.newave.deck.monthly import block_table
from warehouse.ingest.newave.deck.omissions import note_omissions
from warehouse.ingest.newave.deck.reservoirs import Reservoirs
from warehouse.ingest.newave.deck.system import System
from warehouse.ingest.newave.deck.thermal import thermal_table
from warehouse.ingest.newave.own_prices import read_own_prices
from warehouse.study.deck.deck import Deck
from warehouse.study.deck.locate import result_files
from warehouse.study.deck.settings import deck_settings
from warehouse.study.settings.study import Study

_HYDRO_FILES = ("ree", "confhd", "hidr", "vazoes")
# Far finer than any figure of a deck, and short enough to write out and read back unchanged.
_DECIMALS = 6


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
    system = System(deck, read_blocks(deck))
    if study:
        system.scale(study.deck, study.path.name)
    lacking = [role for role in _HYDRO_FILES if deck.partial and not deck.has(role)]
    for role in lacking:
        deck.note(role, "hydro plants", "missing", "The deck lacks this file, so none is drafted")
    tables = {
        "demand": system.demand(net=not lacking),
        "deficit": system.deficit(),
        "thermal": thermal_table(system),
        **system.lines(),
        **line_group_tables(system),
        **(system.renewables() if lacking else Reservoirs(system).tables()),
    }
    if not lacking:
        message = "Demand is net of wind, solar and other small plants, so it can be negative"
        deck.note("sistema", "plants that are not dispatched", "approximated", message)
    hours = block_table(deck.months, {}, hours=system.blocks.hours)
    results = result_files(path)
    tables["newave_prices"], problems = read_own_prices(results, folder, deck.months, hours)
    deck.opened |= {file.name.lower() for file in results}
    note_omissions(deck, has_hydro=not lacking)
    tables["deck_notes"] = pd.DataFrame(map(asdict, deck.notes))
    rounded = {name: _rounded(rows) for name, rows in tables.items() if len(rows)}
    return DeckStudy(settings, rounded, problems)


def _rounded(rows: pd.DataFrame) -> pd.DataFrame:
    numbers = rows.select_dtypes(float)
    # Adding zero turns -0.0 into 0.0.
    return rows.assign(**(numbers.round(_DECIMALS) + 0.0)).reset_index(drop=True)
