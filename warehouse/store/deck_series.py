"""The studies that one study becomes on a series of decks, each named `NAME-YYYY-MM`."""

import glob
import re

from warehouse.store.layout import Warehouse
from warehouse.tables.hindcast import DECK_SUFFIX
from warehouse.tables.schema import INPUT_STEP


def series_name(study: str) -> str:
    return re.sub(DECK_SUFFIX, "", study)


def belongs_to(study: str, name: str) -> bool:
    return name in (study, series_name(study))


def stored_series(warehouse: Warehouse, name: str) -> list[str]:
    """The study `name` if it is stored, and then its decks' studies, oldest first."""
    folders = (warehouse.results / INPUT_STEP).glob(f"{glob.escape(name)}*")
    return sorted(folder.name for folder in folders if belongs_to(folder.name, name))
