"""Puts a deck's tables among a partition's inputs, except those that the study gives itself."""

from functools import partial

import numpy as np
import pandas as pd

from warehouse.errors import InputError, Problem
from warehouse.ingest.months_used import rows_kept, start_label
from warehouse.ingest.newave.deck.tables import read_deck
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.ingest.tabular.own_tables import select_columns
from warehouse.study.deck import price_limits
from warehouse.study.deck.deck import Deck
from warehouse.study.deck.locate import open_deck
from warehouse.study.paths import label_of
from warehouse.study.settings.study import Study
from warehouse.tables import input_tables
from warehouse.tables.newave import DECK_TABLES


def load_deck(inputs: StudyInputs) -> dict[str, pd.DataFrame]:
    """Gives its tables, taken or not."""
    study, folder = inputs.study, inputs.study.path.parent
    if not study.deck_path:
        return {}
    taken = [name for name in DECK_TABLES if study.takes_from_deck(name)]
    try:
        deck = open_deck(study.deck_path, folder)
        read = read_deck(deck, study.deck_path, folder, study)
    except InputError as error:
        inputs.problems += error.problems
        inputs.unreadable.update(taken)
        return {}
    inputs.problems += [*read.problems, *_departures(inputs, deck)]
    tables, label = dict(read.tables), label_of(study.deck_path, folder)
    if all(getattr(study.market, key) != value for key, value in read.settings["market"].items()):
        is_given = study.market.price_floor is not None and study.market.price_cap is not None
        notes = tables["deck_notes"]
        tables["deck_notes"] = notes[~(is_given & (notes["subject"] == price_limits.SUBJECT))]
    if _allows_for_small_plants(study):
        tables.pop("small_plants", None)
    if "reservoirs" not in taken:
        tables.pop("hydro_plants", None)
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
    return dict(read.tables)


def misread_own_demand(inputs: StudyInputs, deck: dict[str, pd.DataFrame]) -> list[Problem]:
    """Refuses a study's own demand that looks net but is taken for gross, or the reverse."""
    study = inputs.study
    if "demand" not in study.inputs or "small_plants" in study.inputs or "small_plants" not in deck:
        return []

    def mean_mw(rows: pd.DataFrame, name: str) -> float:
        return float(rows[rows["year"] == inputs.year].groupby(name)["mw"].mean().sum())

    own_mw, gross_mw = mean_mw(inputs.table("demand"), "zone"), mean_mw(deck["demand"], "zone")
    small_mw = mean_mw(deck["small_plants"], "plant")
    looks_gross = own_mw >= gross_mw - small_mw / 2
    if _allows_for_small_plants(study):
        in_their_place_mw = inputs.table("renewables").groupby("plant")["max_mw"].max().sum()
        if not looks_gross or in_their_place_mw >= small_mw:
            return []
        message = (
            f"The study's demand looks gross, at about {own_mw:,.0f} MW, but with its 'renewables' "
            f"or `accept: [deck_demand]` the deck's {small_mw:,.0f} MW of small plants are left out"
        )
        fix = (
            "Add the 'small_plants' that `lastro init --from-newave` writes, at 0 MW if "
            "the demand is net of them"
        )
        return [Problem(message, fix, study.path.name)]
    if looks_gross or not own_mw > 0:
        return []
    message = (
        "The deck's small plants would be taken off the study's demand, which looks net of them "
        f"already: about {own_mw:,.0f} MW, where the deck's gross load is {gross_mw:,.0f}"
    )
    fix = "Give gross load, or the study's own 'small_plants'"
    return [Problem(message, fix, study.path.name, severity="warning", risk="deck_demand")]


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
    if (
        study.takes_from_deck("demand")
        and study.takes_from_deck("small_plants")
        and study.has("renewables")
    ):
        message = "The deck's wind, solar and other small plants are already taken off its demand"
        fix = "List as 'renewables' only plants that the deck lacks"
        found.append(warning(message, fix, risk="deck_demand"))
    return found


def _allows_for_small_plants(study: Study) -> bool:
    """Whether the study's own demand is net of the deck's, or comes with plants in their place."""
    return "demand" in study.inputs and (study.has("renewables") or "deck_demand" in study.accept)
