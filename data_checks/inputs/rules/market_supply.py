"""Firm energy and agents' limits must allow for the contracts sold, and for those still owed."""

import calendar
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from data_checks.inputs.rule import rule
from warehouse.contracts.market_frames import MarketTables
from warehouse.errors import Problem
from warehouse.ingest.months_used import months_of
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.tables.contract_terms import OPTIONS

# Typed data are rounded; the model makes the same allowance.
_ROUNDING = 1e-5
_SELLERS, _BUYERS = ("generator", "trader"), ("distributor", "eligible", "free")
_TABLES = ("agents", "load", "demand", "small_plants", "ownership", "legacy_contracts")


@rule("consistency", "legacy_contracts", "agents")
def sellers_have_the_firm_energy(inputs: StudyInputs) -> Iterator[Problem]:
    if _only_the_model_can_tell(inputs):
        return
    tables = MarketTables(inputs.table("agents"), legacy_contracts=_energy_contracts(inputs))
    limited, named = inputs.study.market.firm_energy_limit, set()
    for year in inputs.study.horizon(inputs.year):
        agents = _holdings(tables, year)
        for seller, rows in tables.legacy_in(year).groupby("seller"):
            if seller in named or seller not in set(tables.agents["agent"]):
                continue
            firm, more = (
                float(agents[column].get(seller, 0.0)) for column in ("firm_mw", "backing_mw")
            )
            excess = rows[rows["mw"].cumsum() > (firm + more) * (1 + _ROUNDING)]
            if len(excess):
                named.add(seller)
                bought = f" and the {more:,.1f} MW that it has bought or may buy" if more else ""
                yield Problem.at(
                    excess.iloc[0],
                    f"With this row, '{seller}' has sold more than its {firm:,.1f} MW of firm "
                    f"energy{bought}: its legacy contracts add up to {rows['mw'].sum():,.1f} MW "
                    f"in {year}",
                    "Cut them, or raise its firm_energy_mw or max_buy_mw",
                    "error" if limited else "warning",
                )


@rule("consistency", *_TABLES)
def buyers_may_buy_what_they_must(inputs: StudyInputs) -> Iterator[Problem]:
    study, named = inputs.study, set()
    if not study.market.contracting_obligation:
        return
    for year, agents in _with_loads(inputs):
        owed = agents["settled_mw"] - agents["held_mw"]
        # The legacy iteration starts from today, before any load has moved.
        if study.market.migration and not study.has("legacy_contracts"):
            owed -= agents["movable_mw"]
        short = owed - agents["most_bought_mw"] > _ROUNDING * agents["settled_mw"]
        for row in agents[short & agents["role"].isin(_BUYERS)].itertuples():
            if row.agent not in named:
                named.add(row.agent)
                yield Problem.at(
                    row,
                    f"In {year}, '{row.agent}' is obliged to buy {owed[row.agent]:,.1f} MW, but "
                    f"its max_buy_mw is {row.most_bought_mw:,.1f}",
                    f"Raise that by {owed[row.agent] - row.most_bought_mw:,.1f} MW, or turn off "
                    "market.contracting_obligation",
                )


@rule("consistency", *_TABLES, "candidates")
def firm_energy_covers_the_obligation(inputs: StudyInputs) -> Iterator[Problem]:
    market = inputs.study.market
    if not market.contracting_obligation:
        return
    for year, agents in _with_loads(inputs):
        sellers, buyers = (agents[agents["role"].isin(roles)] for roles in (_SELLERS, _BUYERS))
        generators = sellers[sellers["role"] == "generator"]
        if generators.empty or (
            market.firm_energy_limit and generators["firm_energy_mw"].isna().any()
        ):
            continue
        firm = sellers["firm_mw"] + (0 if market.firm_energy_limit else np.inf)
        usable = np.minimum(firm, sellers["most_sold_mw"] - sellers["held_mw"])
        # The legacy iteration starts from today, when nobody's move takes up a surplus.
        idle = (
            (buyers["held_mw"] - buyers["most_sold_mw"] - buyers["settled_mw"]).clip(lower=0).sum()
        )
        load = buyers["settled_mw"].sum()
        missing = load + idle - usable.sum()
        if not missing > _ROUNDING * (load + idle):
            continue
        surplus = f", and {idle:,.1f} MW of legacy contracts beyond the load their buyers serve"
        needs = f"to back {load:,.1f} MW of load that must be contracted{surplus if idle else ''}"
        buildable = market.firm_energy_limit and missing <= _buildable_firm_energy_mw(inputs)
        waits = "The market will clear only with the new plant that the expansion builds"
        held_back = (firm - usable)[firm > usable]
        if held_back.sum() >= missing:
            yield Problem.at(
                sellers.loc[held_back.idxmax()],
                f"In {year}, the max_sell_mw of {', '.join(map(repr, held_back.index))} leaves "
                f"supply {missing:,.1f} MW short: sellers may use {usable.sum():,.1f} MW {needs}",
                waits if buildable else "Raise it, or turn off market.contracting_obligation",
                "note" if buildable else "error",
            )
            continue
        yield Problem(
            f"In {year}, firm energy is {missing:,.1f} MW short: generators have "
            f"{usable.sum():,.1f} MW {needs}",
            waits
            if buildable
            else "Raise firm_energy_mw, or turn off market.contracting_obligation or "
            "market.firm_energy_limit",
            str(generators["source_file"].iloc[0]),
            severity="note" if buildable else "error",
        )


def _energy_contracts(inputs: StudyInputs) -> pd.DataFrame:
    contracts = inputs.table("legacy_contracts")
    return contracts[~contracts["kind"].isin(OPTIONS)]


def _only_the_model_can_tell(inputs: StudyInputs) -> bool:
    """A contract for some load blocks counts by their hours. The market refuses a shortage too."""
    return bool(inputs.table("legacy_contracts")["blocks"].notna().any())


def _holdings(tables: MarketTables, year: int) -> pd.DataFrame:
    """The year's agents, with their net legacy purchases, and their limits with the defaults."""
    agents, book = tables.agents_in(year), tables.legacy_in(year)
    bought, sold = (
        book.groupby(party)["mw"].sum().reindex(agents.index, fill_value=0.0).astype(float)
        for party in ("buyer", "seller")
    )

    def limit(column: str, unlimited: tuple[str, ...]) -> Any:
        default = agents["role"].isin(unlimited).map({True: float("inf"), False: 0.0})
        return agents[column].astype(float).fillna(default)

    return agents.assign(
        held_mw=bought - sold,
        firm_mw=agents["firm_energy_mw"]
        .astype(float)
        .mask(agents["role"].isin([*_BUYERS, "trader"]))
        .fillna(0.0),
        most_bought_mw=limit("max_buy_mw", _BUYERS),
        most_sold_mw=limit("max_sell_mw", ("generator",)),
        backing_mw=bought + limit("max_buy_mw", _BUYERS),
    )


def _with_loads(inputs: StudyInputs) -> Iterator[tuple[int, pd.DataFrame]]:
    """Each year's holdings, with the mean load that each agent settles today, and could shed."""
    if _only_the_model_can_tell(inputs) or inputs.study.has("demand_response"):
        return
    study = inputs.study
    frames = {name: inputs.table(name) for name in _TABLES[:-1]}
    tables = MarketTables(**frames, legacy_contracts=_energy_contracts(inputs))
    for year, months in months_of(study, inputs.year).items():
        agents = _holdings(tables, year)
        days = [calendar.monthrange(year, month)[1] for month in months]
        if study.runs_dispatch and study.dispatch.hours_per_month:
            days = [1] * len(months)
        loads = tables.loads_in(year)[months] @ days / sum(days)
        distributors = agents.index[agents["role"].isin(["distributor"])]
        settled = loads.where(agents["role"].isin(["free"]), 0.0)
        movable = settled * bool(len(distributors))
        for name in distributors:
            own = agents["distributor"].fillna(distributors[0]) == name
            settled[name] = loads[own & agents["role"].isin(("captive", "eligible"))].sum()
            movable[name] = loads[own & agents["role"].isin(["eligible"])].sum()
        yield year, agents.assign(settled_mw=settled, movable_mw=movable)


def _buildable_firm_energy_mw(inputs: StudyInputs) -> float:
    if not inputs.study.runs_dispatch:
        return 0.0
    candidates = inputs.table("candidates")
    firm = candidates["max_mw"] * candidates["firm_energy_share"]
    return float(firm.groupby(candidates["candidate"]).max().sum())
