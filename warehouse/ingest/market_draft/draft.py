"""The market's tables, settings and variants, for the study of a deck."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from warehouse.errors import InputError, Problem
from warehouse.ingest.market_draft.assumptions import Assumptions
from warehouse.ingest.market_draft.auctions import read_auctions
from warehouse.ingest.market_draft.candidates import candidate_tables
from warehouse.ingest.market_draft.consumers import consumer_loads, load_shapes
from warehouse.ingest.market_draft.deck_facts import DeckFacts, deck_facts
from warehouse.ingest.market_draft.downloads import Downloads, open_downloads
from warehouse.ingest.market_draft.inflation import Inflation
from warehouse.ingest.market_draft.legacy import legacy_book, read_regulated
from warehouse.ingest.market_draft.matching import match_plants
from warehouse.ingest.market_draft.register import read_register
from warehouse.ingest.market_draft.supply import DISTRIBUTOR, Supply, build_supply, guarantees_mw
from warehouse.ingest.newave.draft import Draft, MarketDraft, draft_study
from warehouse.study.deck.deck import Deck, listed

_CVAR_WEIGHT = 0.2
_YEARS_TO_TARGET = 10
_ROLES = {DISTRIBUTOR: "distributor", "free": "free", "business": "eligible", "homes": "captive"}
# Law 15.269 of 2025.
_ELIGIBLE_FROM, _NOTICE_YEARS = {"business": 2028, "homes": 2029}, 5


def draft_market_study(deck: Path, downloads: Path, generators: int) -> Draft:
    """The deck's study with a market, in which so many `generators` are named."""
    return draft_study(deck, partial(_draft_market, folder=downloads, generators=generators))


def _draft_market(
    deck: Deck, tables: dict[str, pd.DataFrame], name: str, folder: Path, generators: int
) -> MarketDraft:
    """`tables` are the deck's, and `name` is its study's. Raises `InputError`."""
    facts, assumptions = deck_facts(deck, tables), Assumptions()
    target_year = max(facts.years[0] + _YEARS_TO_TARGET, facts.years[-1])
    if "SE" not in (zones := set(tables["demand"]["zone"])):
        raise InputError(Problem("A drafted market settles in SE, but the deck has no such zone"))
    with open_downloads(folder) as files:
        register = read_register(files["register"])
        plants = match_plants(facts.plants, register, files["plant-codes"], assumptions)
        summary = [_record_matches(plants, files, assumptions)]
        plants["firm_energy_mw"] = guarantees_mw(plants, register, files, assumptions)
        supply = build_supply(facts, plants, register, files["groups"], generators, assumptions)
        loads = consumer_loads(facts, files.first("consumption"), assumptions)
        inflation = Inflation(files.first("ipca"), pd.Period(str(deck.months), "M") - 1)
        registered = register[register.index.isin(plants["cegs"].explode())]
        auctions = read_auctions(files, registered, inflation, assumptions)
        years = range(facts.years[0], target_year + 1)
        regulated = read_regulated(files["regulated"], supply, inflation, assumptions)
        book = legacy_book(supply, plants, regulated, auctions, years, assumptions)
        projects = candidate_tables(files, inflation, zones, _CVAR_WEIGHT, assumptions)
        inflation.record(assumptions)
    summary.append(_record_cover(facts, book, loads, assumptions))
    market = _settings(facts, supply, loads, assumptions)
    agents = _agents(supply)
    variants = _variants(name, facts.years[-1], target_year, assumptions)
    pool = _pool(supply, tables["hydro_plants"], assumptions)
    if pool.empty:
        book["plant_firm_mw"] = book["plant"].map(supply.firm_mw.max(axis=1))
    drafted = {
        "hydro_plants": _by_guarantee(tables["hydro_plants"], plants, assumptions),
        "agents": agents,
        "load": loads.melt(var_name="agent", value_name="mw", ignore_index=False).reset_index()[
            ["agent", "year", "month", "mw"]
        ],
        "block_shapes": load_shapes(tables, assumptions),
        "ownership": _ownership(supply),
        "hydro_pool": pool,
        "legacy_contracts": book,
        # In the base study, so that the expansion's variant has the same policy.
        "profiles": projects["profiles"],
        "market_matches": _matches(plants, register),
        "market_assumptions": assumptions.table(),
    }
    return MarketDraft(
        {name: rows for name, rows in drafted.items() if len(rows)},
        market,
        variants,
        {"candidates": projects["candidates"], "agents_opening": _opened(agents)},
        summary,
        assumptions.warnings,
    )


def _record_matches(plants: pd.DataFrame, files: Downloads, assumptions: Assumptions) -> str:
    codes, unmatched = files["plant-codes"], plants[plants["matched_by"] == "none"]
    share = 1 - unmatched["capacity_mw"].sum() / plants["capacity_mw"].sum()
    note = "The share of the deck's MW that is matched, by code and then by name and capacity"
    note += ". Some codes are model-labelled and unverified" * codes.is_bundled
    assumptions.add("market_matches", "matched", note, codes.name, value=share)
    if len(unmatched):
        names = listed(list(unmatched.sort_values("capacity_mw", ascending=False)["plant"]))
        mw, register = unmatched["capacity_mw"].sum(), files["register"].name
        note = (
            f"{mw:,.0f} MW are unmatched, and belong to `other hydro` or `other thermal`: {names}"
        )
        assumptions.add("market_matches", "unmatched", note, register, mw=mw, warn=True)
    for name in files.unused:
        note = f"{name} has the headers of no table that the draft knows, so it is not used"
        assumptions.add("market_matches", "unused file", note, name, warn=True)
    if units := files.first("generating units"):
        note = "ONS's list of units is not used, since it has no shares or guarantees"
        assumptions.add("market_matches", "unused file", note, units.name)
    return (
        f"{share:.1%} of the deck's hydro and thermal MW are matched to ANEEL's register: "
        f"{len(plants) - len(unmatched)} of {len(plants)} plants."
    )


def _record_cover(
    facts: DeckFacts, book: pd.DataFrame, loads: pd.DataFrame, assumptions: Assumptions
) -> str:
    regulated_mw = facts.yearly_mean(loads["business"] + loads["homes"])
    held_mw = book.groupby("year")["mw"].sum().reindex(facts.years, fill_value=0.0)
    lacks = "lacks existing-energy auctions, Proinfa, and any auction newer than the file's"
    for year in facts.years:
        note, share = f"Its share of regulated load. It {lacks}", held_mw[year] / regulated_mw[year]
        assumptions.add("legacy_contracts", f"book in {year}", note, value=share, mw=held_mw[year])
    shares = ", ".join(f"{held_mw[y] / regulated_mw[y]:.0%} in {y}" for y in facts.years)
    return f"The legacy book covers this much of regulated load: {shares}. It {lacks}."


def _settings(
    facts: DeckFacts, supply: Supply, loads: pd.DataFrame, assumptions: Assumptions
) -> dict[str, Any]:
    short_mw = (facts.yearly_mean(loads.sum(axis=1)) - supply.agent_firm_mw.sum()).max()
    if short_mw > 0:
        note = (
            f"The guarantees found fall up to {short_mw:,.0f} MW short of the load, so "
            "market.firm_energy_limit is off. Add EPE's guarantees, or a fuller register"
        )
        assumptions.add("agents", "firm_energy_limit", note, mw=short_mw, warn=True)
    note = "Every agent's and investor's weight of CVaR, with risk measured year by year"
    assumptions.add("agents", "cvar_weight", note, value=_CVAR_WEIGHT)
    note = "One distributor serves all, everything settles in SE, and all load must be contracted"
    assumptions.add("agents", "market", note)
    return {
        "settlement_zone": "SE",
        "contracting_obligation": True,
        "firm_energy_limit": bool(short_mw <= 0),
        "risk_period": "year",
        # Quotas pay by load block, and solar plants run in the cheap ones.
        "by_block": True,
    }


def _variants(
    name: str, last_year: int, target_year: int, assumptions: Assumptions
) -> dict[str, dict[str, Any]]:
    for consumer, year in _ELIGIBLE_FROM.items():
        note = "In opening.yaml, its first year in the free market, after Law 15.269"
        if is_too_late := year > last_year:
            note = f"In opening.yaml, `{consumer}` never moves: it opens in {year}, after the deck"
            note += " ends. To see it open, bring eligible_from forward in agents_opening.csv"
        assumptions.add("agents", f"opening of {consumer}", note, value=year, warn=is_too_late)
    note = "In opening.yaml, the years for which load stays free, today's free load included"
    assumptions.add("agents", "return_notice_years", note, value=_NOTICE_YEARS)
    assumptions.add("candidates", "target_year", "That of expansion.yaml", value=target_year)
    note = (
        "expansion.yaml plans and operates on expected cost, without the deck's monthly CVaR, "
        "and with multiplicative noise in its inflows"
    )
    assumptions.add("candidates", "planner's cvar_weight", note, value=0)
    note = "Only gross load grows past the deck: no line, rooftop or other small plant is added"
    assumptions.add("candidates", "system of the target year", note)
    return {
        "opening": {
            "extends": "study.yaml",
            "name": f"{name}-opening",
            "description": "The free market opens to businesses in {business} and to homes in "
            "{homes}".format(**_ELIGIBLE_FROM),
            "inputs": {"agents": "agents_opening.csv"},
        },
        "expansion": {
            "extends": "study.yaml",
            "name": f"{name}-expansion",
            "description": f"What each market design builds for {target_year}",
            "inputs": {"candidates": "candidates.csv"},
            "expansion": {
                "target_year": target_year,
                "cvar_weight": 0,
                "designs": ["bundled", "firm_energy", "firm_capacity"],
            },
        },
    }


def _agents(supply: Supply) -> pd.DataFrame:
    firm_mw = supply.agent_firm_mw.rename_axis(index="agent", columns="year").stack()
    generators = firm_mw.reset_index(name="firm_energy_mw").assign(role="generator")
    others = pd.DataFrame(_ROLES.items(), columns=["agent", "role"])
    rows = pd.concat([generators, others], ignore_index=True).astype({"year": "Int64"})
    rows = rows.assign(zone="SE", cvar_weight=_CVAR_WEIGHT)
    return rows[["agent", "year", "role", "zone", "cvar_weight", "firm_energy_mw"]]


def _opened(agents: pd.DataFrame) -> pd.DataFrame:
    may_move = agents["role"].isin(["free", "eligible", "captive"])
    return agents.assign(
        role=agents["role"].replace("captive", "eligible"),
        eligible_from=agents["agent"].map(_ELIGIBLE_FROM).astype("Int64"),
        return_notice_years=may_move.map({True: _NOTICE_YEARS}).astype("Int64"),
    )


def _ownership(supply: Supply) -> pd.DataFrame:
    shares = supply.shares.rename_axis(index="plant", columns="agent").stack()
    return shares.reset_index(name="share").query("share > 0")


def _pool(supply: Supply, named: pd.DataFrame, assumptions: Assumptions) -> pd.DataFrame:
    """A plant that enters service later has a row for each of its years."""
    firm_mw = supply.firm_mw[supply.technology == "hydro"]
    by_reservoir = firm_mw.groupby(dict(zip(named["plant"], named["reservoir"], strict=True))).sum()
    if lacking := list(by_reservoir.index[~by_reservoir.any(axis=1)]):
        note = f"There is no hydro pool, since no plant of {listed(lacking)} has a guarantee"
        assumptions.add("hydro_pool", "members", note, warn=True)
        return pd.DataFrame()
    note = "Every hydro plant with a guarantee is a member, Itaipu included, with flat firm energy"
    assumptions.add("hydro_pool", "members", note)
    rows: list[tuple[Any, Any, float]] = []
    for plant, yearly in firm_mw.iterrows():
        by_year = [(None, yearly.iloc[0])] if yearly.nunique() == 1 else yearly.items()
        rows += [(plant, year, mw) for year, mw in by_year if mw > 0]
    return pd.DataFrame(rows, columns=["plant", "year", "firm_energy_mw"]).astype({"year": "Int64"})


def _by_guarantee(
    named: pd.DataFrame, plants: pd.DataFrame, assumptions: Assumptions
) -> pd.DataFrame:
    note = "Each reservoir's output is shared by guarantee, or by capacity if its plants have none"
    assumptions.add("hydro_plants", "output_share", note)
    firm_mw = named["plant"].map(plants.set_index("plant")["firm_energy_mw"])
    total_mw = firm_mw.where(named["year"].isna()).groupby(named["reservoir"]).transform("sum")
    return named.assign(output_share=(firm_mw / total_mw).fillna(named["output_share"]))


def _matches(plants: pd.DataFrame, register: pd.DataFrame) -> pd.DataFrame:
    """A complex of several registered plants has the CEG of the largest, and all their names."""
    capacity_mw, names = register["capacity_mw"].to_dict(), register["public_name"].to_dict()
    cegs = [max(own, key=lambda c: capacity_mw.get(c, 0), default=None) for own in plants["cegs"]]
    return plants.assign(
        ceg=pd.array(cegs, "Int64"),
        register_name=[" + ".join(filter(None, map(names.get, own))) for own in plants["cegs"]],
    )[
        [
            "kind",
            "code",
            "plant",
            "capacity_mw",
            "ceg",
            "register_name",
            "matched_by",
            "firm_energy_mw",
        ]
    ]
