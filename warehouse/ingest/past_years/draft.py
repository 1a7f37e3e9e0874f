"""The hindcast that a folder of downloads allows, as files to edit.

docs/models/hindcast.md says what each input does and does not know.
"""

import textwrap
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from warehouse.errors import InputError, Problem
from warehouse.ingest.newave.draft import Draft
from warehouse.ingest.past_years import downloads as kinds
from warehouse.ingest.past_years.downloads import ZONES, Downloads, first_of_each
from warehouse.ingest.past_years.hydro import SHARE_YEARS, HydroRecord, deck_inflows, hydro_tables
from warehouse.ingest.past_years.systems import (
    PastSystem,
    costs_at_new_year,
    find_systems,
    known_by,
    nearest,
)
from warehouse.study.deck.price_limits import FLOOR_AND_CAP
from warehouse.study.yaml_file import as_yaml
from warehouse.tables.formulas import guarded_frame
from warehouse.tables.system_inputs import MIN_PAR_YEARS
from warehouse.wording import listed

NAME = "brazil-hindcast"
# NEWAVE's procedure. None of it is chosen by its score.
DISPATCH = {
    "months": 60,
    "equal_months": True,
    "noise": "newave",
    "openings": 20,
    "scenarios": 500,
    "paths_per_iteration": 200,
    "sampling": "even",
    "stop": "bound",
    "min_iterations": 30,
    "max_iterations": 50,
    "worst_violation_month": 11,
}
FIRST_YEAR_OF_ANNUAL_TERM = 2023
# The official weight on the dearest half, from each January on. A deck that is no older wins.
CVAR_WEIGHTS = {0: 0.0, 2014: 0.25, 2018: 0.4, 2020: 0.35}
RISK_NEUTRAL = {"cvar_weight": 0, "tail_probability": 0.5}
_PROFILE = "as recorded"
_NEEDED = (
    (kinds.LOAD,),
    (kinds.STORAGE,),
    (kinds.DAILY_INFLOW, kinds.INFLOW_RECORD),
    (kinds.BALANCE, kinds.COMPILED_GENERATION),
    (kinds.MONTHLY_PRICES, kinds.HOURLY_PRICES),
)


@dataclass(frozen=True)
class _Past:
    demand: pd.DataFrame
    prices: pd.DataFrame
    undispatched: pd.DataFrame
    thermal_costs: pd.DataFrame
    hydro: HydroRecord
    systems: list[PastSystem]


def draft_hindcast(folder: Path) -> Draft:
    """Every year for which the folder has all the data. Raises `InputError`."""
    downloads = Downloads(folder)
    past = _read(downloads)
    lacking = {int(year): _lacking(year, past) for year in sorted(past.demand["year"].unique())}
    left_out = [f"{year} lacks {listed(what)}." for year, what in lacking.items() if what]
    if not (years := [year for year, what in lacking.items() if not what]):
        message = f"No year has all its data. {' '.join(left_out)}"
        raise InputError(Problem(message, "Add those downloads", str(folder)))

    parts, sources = defaultdict(list), []
    for year in years:
        own, source = _year(year, past)
        sources.append(f"{year}: {source}.")
        for name, rows in own.items():
            parts[name].append(rows)
    tables = {name: pd.concat(rows) for name, rows in parts.items()} | {
        "profiles": pd.DataFrame(
            {"profile": _PROFILE, "month": range(1, 13), "capacity_factor": 1}
        ),
        "realised_prices": past.prices,
    }
    advice = _advice(
        {"Plants and rules": sources, "Years left out": left_out, "Warnings": downloads.remarks}
    )
    keys = _settings(years, past.systems) | {"inputs": {name: f"{name}.csv" for name in tables}}
    study = "".join(f"# {line}".rstrip() + "\n" for line in advice.splitlines())
    files = {
        f"{name}.csv": guarded_frame(rows).to_csv(
            index=False, float_format="%.10g", lineterminator="\n"
        )
        for name, rows in tables.items()
    }
    return Draft(files | {"study.yaml": study + as_yaml(keys)}, advice)


def _read(downloads: Downloads) -> _Past:
    problems = [downloads.missing(*some) for some in _NEEDED if not any(map(downloads.files, some))]
    if not (systems := find_systems(downloads)):
        fix = "Add CCEE's deck of each January, as a zip or a folder"
        problems.append(Problem("There is no NEWAVE deck here", fix, str(downloads.folder)))
    if problems:
        raise InputError(problems)

    inflows = list(downloads.monthly(kinds.INFLOW_RECORD, "inflows"))
    if not inflows and (whole := [system for system in systems if system.has_hydro]):
        inflows = [deck_inflows(whole[-1])]
    inflows += downloads.monthly(kinds.DAILY_INFLOW, "inflows")
    prices = [
        rows
        for kind in (kinds.MONTHLY_PRICES, kinds.HOURLY_PRICES)
        for rows in downloads.monthly(kind, "realised_prices")
    ]
    generation = downloads.generation()
    record = first_of_each([rows.rename(columns={"reservoir": "zone"}) for rows in inflows])
    hydro = generation[generation["source"] == "hydro"]
    return _Past(
        demand=first_of_each(list(downloads.monthly(kinds.LOAD, "demand"))),
        prices=first_of_each(prices),
        undispatched=generation[~generation["source"].isin(["hydro", "thermal"])],
        thermal_costs=downloads.thermal_costs(),
        hydro=HydroRecord(record, hydro, downloads.storage()),
        systems=systems,
    )


def _lacking(year: int, past: _Past) -> list[str]:
    def has(rows: pd.DataFrame, first: int, last: int) -> bool:
        within = rows["year"].between(first, last) & rows["zone"].isin(ZONES)
        return bool(within.sum() == 12 * len(ZONES) * (last - first + 1))

    hydro, first = past.hydro, year - SHARE_YEARS
    if year not in FLOOR_AND_CAP:
        return ["a bundled floor and cap"]
    needs = {
        "some months' load": has(past.demand, year, year),
        "prices": (past.prices["year"] == year).any(),
        f"inflows from {year - MIN_PAR_YEARS}": has(hydro.inflows, year - MIN_PAR_YEARS, year - 1),
        f"generation from {first} to {year}": has(hydro.generation, first, year),
        f"storage at the end of {first - 1} and {year - 1}": all(
            (each, zone) in hydro.storage.index for each in (first, year) for zone in ZONES
        ),
    }
    return [need for need, is_met in needs.items() if not is_met]


def _year(year: int, past: _Past) -> tuple[dict[str, pd.DataFrame], str]:
    """The year's rows of each table, and where its plants and rules come from."""

    def named(system: PastSystem) -> str:
        return f"{system}" + ("" if known_by([system], year) else ", which is later")

    system = nearest(past.systems, year)
    tables = {name: system.rows(name, year) for name in ("thermal", "lines", "deficit")}
    source, thermal = f"plants and lines of {named(system)}", tables["thermal"]
    # A deck of that January has the same costs, and those foreseen for the later months too.
    if system.start != (year, 1):
        costs = thermal["plant"].map(
            costs_at_new_year(past.thermal_costs, year, system.contents.codes)
        )
        if costs.notna().any():
            thermal["cost"] = costs.fillna(thermal["cost"])
            share = thermal["max_mw"][costs.notna()].sum() / thermal["max_mw"].sum()
            source += f"; ONS's costs of 1 January for {100 * share:.0f} % of the thermal capacity"
    whole = [each for each in past.systems if each.has_hydro]
    deck = nearest(whole, year) if whole else None
    source += (
        f"; losses and minimum storage of {named(deck)}"
        if deck
        else "; no minimum storage, which needs a whole deck"
    )
    output = past.undispatched[past.undispatched["year"] == year]
    renewables = output[["year", "month", "zone"]].assign(
        plant=output["source"] + " " + output["zone"],
        max_mw=output["mw"].clip(lower=0),
        profile=_PROFILE,
    )
    tables |= hydro_tables(year, past.hydro, deck, thermal["cost"].max())
    demand = past.demand.loc[past.demand["year"] == year, ["zone", "year", "month", "mw"]]
    return tables | {"demand": demand, "renewables": renewables}, source


def _settings(years: list[int], systems: list[PastSystem]) -> dict[str, Any]:
    risk = {}
    for year in years:
        decks = [system for system in known_by(systems, year) if system.deck]
        since = max(first for first in CVAR_WEIGHTS if first <= year)
        is_current = decks and decks[-1].start[0] >= since
        own = decks[-1].contents.dispatch if is_current else {"cvar_weight": CVAR_WEIGHTS[since]}
        risk[year] = RISK_NEUTRAL | own
    return {
        "name": NAME,
        "years": years,
        "currency": "BRL",
        "dispatch": DISPATCH
        | {"annual_term": {year: year >= FIRST_YEAR_OF_ANNUAL_TERM for year in years}}
        | {key: {year: risk[year][key] for year in years} for key in RISK_NEUTRAL},
        "market": {
            key: {year: FLOOR_AND_CAP[year][position] for year in years}
            for position, key in enumerate(("price_floor", "price_cap"))
        },
        "correction": {"hindcast": NAME},
    }


def _advice(sections: dict[str, list[str]]) -> str:
    lines = ["Brazil's past years, each forecast from 1 January with that year's recorded load."]
    for title, items in sections.items():
        lines += ["", f"{title}:"] if items else []
        lines += [
            textwrap.fill(item, 96, initial_indent="- ", subsequent_indent="  ")
            for item in dict.fromkeys(items)
        ]
    return "\n".join(lines)
