"""Puts a deck's tables among a partition's inputs, except those that the study gives itself."""

from functools import partial

import numpy as np

from warehouse.errors import InputError, Problem
from warehouse.ingest.months_used import rows_kept, start_label
from warehouse.ingest.newave.deck.tables import read_deck
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.ingest.tabular.own_tables import select_columns
from warehouse.study.deck import price_limits
from warehouse.study.deck.deck import Deck
from warehouse.study.deck.locate import open_deck
from warehouse.study.paths import label_of
from warehouse.tables import input_tables
from warehouse.tables.newave import DECK_TABLES


def load_deck(inputs: StudyInputs) -> None:
    study, folder = inputs.study, inputs.study.path.parent
    if not study.deck_path:
        return
    taken = [name for name in DECK_TABLES if study.takes_from_deck(name)]
    try:
        deck = open_deck(study.deck_path, folder)
        read = read_deck(deck, study.deck_path, folder, study)
    except InputError as error:
        inputs.problems += error.problems
        inputs.unreadable.update(taken)
        return
    inputs.problems += [*read.problems, *_departures(inputs, deck)]
    tables, label = dict(read.tables), label_of(study.deck_path, folder)
    if all(getattr(study.market, key) != value for key, value in read.settings["market"].items()):
        is_given = study.market.price_floor is not None and study.market.price_cap is not None
        notes = tables["deck_notes"]
        tables["deck_notes"] = notes[~(is_given & (notes["subject"] == price_limits.SUBJECT))]
    for name in filter(tables.__contains__, taken):
        table, rows = input_tables()[name], tables[name]
        found = {column: f'"{column}"' for column in rows}
        period = ", make_date(year, month, 1) AS period" if table.series else ""
        # Rows are numbered as in the files that `lastro init --from-newave` writes.
        inputs.connection.register("deck_rows", rows.assign(source_row=np.arange(len(rows)) + 2))
        inputs.connection.execute(
            f'INSERT INTO "{name}" BY NAME SELECT * {period}, ? AS source_file '
            f"FROM (SELECT {select_columns(table, found)}, source_row FROM deck_rows) "
            f"WHERE {rows_kept(study, inputs.year, table)}",
            [f"{label} (as {name})"],
        )
        inputs.connection.unregister("deck_rows")
    if "demand" in taken:
        inputs.demand_zones |= dict.fromkeys(tables["demand"]["zone"], label)


def _departures(inputs: StudyInputs, deck: Deck) -> list[Problem]:
    """What the study states wins, but some choices change what the deck's own data mean."""
    study, months, found = inputs.study, deck.months, []
    if not study.runs_dispatch:
        return []
    warning = partial(Problem, file=study.path.name, severity="warning")
    if (inputs.year, study.start_month) != months.date(0) and study.takes_from_deck("reservoirs"):
        message = (
            f"The deck starts in {months}, and this partition in "
            f"{start_label(study, inputs.year)}, but it begins with the deck's initial storage"
        )
        fix = "Remove `years` and `start_month`, or use that month's deck"
        found.append(warning(message, fix, risk="deck_start"))
    if (last := study.horizon(inputs.year)[-1]) < months.years[-1]:
        message = f"The horizon ends in {last}, so the dispatch repeats that year in later ones"
        found.append(
            warning(message, "Remove `horizon_years` to use all the deck's load and plants")
        )
    if not study.takes_from_deck("demand") and not study.has("renewables"):
        message = "The study's demand replaces the deck's, which is net of wind and small plants"
        fix = "Unless it is net of them too, subtract them, or list them as 'renewables'"
        found.append(warning(message, fix, risk="deck_demand"))
    if study.takes_from_deck("demand") and study.has("renewables"):
        message = "The deck's demand is already net of its wind, solar and other small plants"
        fix = "List as 'renewables' only plants that the deck lacks"
        found.append(warning(message, fix, risk="deck_demand"))
    return found
