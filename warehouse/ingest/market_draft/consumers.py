"""The load that agents serve, and its split among free, business and home consumers."""

import pandas as pd

from warehouse.ingest.market_draft.assumptions import DECK, DEFAULT, Assumptions
from warehouse.ingest.market_draft.deck_facts import DeckFacts
from warehouse.ingest.market_draft.downloads import Download
from warehouse.ingest.market_draft.inflation import months_in
from warehouse.ingest.market_draft.supply import CONSUMERS
from warehouse.study.names import fold
from warehouse.tables.named_plants import DISTRIBUTED_SOURCES

# Bastos (2022), chapter 5.
_PAPER_SHARES = (0.40, 0.14, 0.46)


def consumer_loads(
    deck: DeckFacts, consumption: Download | None, assumptions: Assumptions
) -> pd.DataFrame:
    """Mean MW by year and month, with a column for each of `CONSUMERS`."""
    distributed = [name for name, source in deck.sources.items() if source in DISTRIBUTED_SOURCES]
    taken_off = {
        "distributed plants": deck.small_mw[distributed].sum(axis=1),
        "Paraguay": deck.paraguay_mw,
    }
    for subject, mw in taken_off.items():
        note = "No agent has this, so it is taken off the deck's gross load"
        assumptions.add("load", subject, note, DECK, mw=mw @ deck.hours / deck.hours.sum())
    load_mw = deck.gross_mw - sum(taken_off.values())
    if consumption:
        shares, note, file = *_shares(consumption), consumption.name
    else:
        shares, file = dict(zip(CONSUMERS, _PAPER_SHARES, strict=True)), DEFAULT
        note = "There is no file of EPE's consumption, so this is its share in Bastos (2022)"
    mean_mw = load_mw @ deck.hours / deck.hours.sum()
    for name, share in shares.items():
        assumptions.add("load", name, note, file, value=share, mw=share * mean_mw)
    note = "Losses are spread evenly, and every consumer has the system's shape and growth"
    assumptions.add("load", "losses", note)
    return pd.DataFrame({name: share * load_mw for name, share in shares.items()})


def load_shapes(tables: dict[str, pd.DataFrame], assumptions: Assumptions) -> pd.DataFrame:
    """Rows of `block_shapes` from the deck's `tables`; none if it has no load blocks."""
    demand, key = tables["demand"], ["year", "month", "block"]
    if "block" not in demand:
        return pd.DataFrame()
    mw = demand.groupby(key)["mw"].sum()
    if (small := tables.get("small_plants")) is not None:
        distributed = small[small["source"].isin(DISTRIBUTED_SOURCES)]
        mw = mw.sub(distributed.groupby(key)["mw"].sum(), fill_value=0.0)
    note = "Within a month, every consumer follows gross load less the distributed plants"
    assumptions.add("block_shapes", "consumers", note, DECK)
    return pd.concat(dict.fromkeys(CONSUMERS, mw.clip(lower=0)), names=["agent"]).reset_index()


def _shares(file: Download) -> tuple[dict[str, float], str]:
    texts = {"month": "Data", "system": "Sistema", "class": "Classe", "market": "TipoConsumidor"}
    rows = file.read(texts, {"mwh": "Consumo"}, may_be_empty=["mwh"])
    months, market = months_in(file, rows["month"]), rows["market"].map(fold)
    message = "TipoConsumidor is neither Cativo nor Livre"
    file.refuse(~market.isin(["cativo", "livre"]), message, "Correct the cell")
    is_used = (months > months.max() - 12) & ~rows["system"].map(fold).str.contains("isolado")
    file.refuse(is_used & rows["mwh"].isna(), "The column 'Consumo' is empty", "Fill it in")
    is_business = rows["class"].map(fold).isin(["comercial", "industrial"])
    consumer = is_business.map({True: "business", False: "homes"}).mask(market == "livre", "free")
    mwh = rows["mwh"][is_used].groupby(consumer).sum().reindex(CONSUMERS, fill_value=0.0)
    if (mwh <= 0).any():
        message = "The last twelve months lack free, captive business or other captive consumption"
        raise file.error(message, "Download the whole table, or remove it from the folder")
    note = f"Its share of consumption from {months[is_used].min()} to {months.max()}"
    return {str(name): share for name, share in (mwh / mwh.sum()).items()}, note
