"""Each plant's firm energy and owners, and the generators that they add up to."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from warehouse.ingest.market_draft.assumptions import DECK, Assumptions
from warehouse.ingest.market_draft.deck_facts import DeckFacts
from warehouse.ingest.market_draft.downloads import Download, Downloads
from warehouse.ingest.market_draft.register import is_company, owner_key, read_guarantees
from warehouse.study.names import fold, fold_name
from warehouse.tables.named_plants import DISTRIBUTED_SOURCES

CONSUMERS = ("free", "business", "homes")
DISTRIBUTOR = "distributor"
_ITAIPU = "itaipu"
# Stands for every owner who may be a private person.
_WITHHELD = ""
_BLOCKS = {"hydro": "other hydro", "thermal": "other thermal", "other": "other small plants"}


@dataclass(frozen=True, eq=False)
class Supply:
    """`firm_mw` is by plant and year, `shares` by plant and agent, and `technology` by plant.

    That is `hydro`, `thermal`, or the source of a small plant.
    """

    firm_mw: pd.DataFrame
    shares: pd.DataFrame
    technology: pd.Series

    @property
    def owned_mw(self) -> pd.DataFrame:
        """The firm energy of each plant that its owners can sell."""
        return self.firm_mw.mul(self.shares.sum(axis=1), axis=0)

    @property
    def agent_firm_mw(self) -> pd.DataFrame:
        return self.shares.T @ self.firm_mw


def guarantees_mw(
    plants: pd.DataFrame, register: pd.DataFrame, files: Downloads, assumptions: Assumptions
) -> pd.Series:
    """EPE's, else the register's, else 0. Plants that share a CEG split it by capacity."""
    epe, siga = files.first("guarantees"), files["register"]
    stated = read_guarantees(files.by_kind.get("guarantees", ()))
    parts = plants[["plant", "capacity_mw", "cegs"]].explode("cegs").dropna(subset="cegs")
    share = parts["capacity_mw"] / parts.groupby("cegs")["capacity_mw"].transform("sum")
    has_epe = (
        parts["cegs"].isin(stated).groupby(level=0).any().reindex(plants.index, fill_value=False)
    )

    def total_mw(by_ceg: dict[int, float] | pd.Series) -> pd.Series:
        mw = parts["cegs"].map(by_ceg).astype(float).fillna(0.0) * share
        return mw.groupby(level=0).sum().reindex(plants.index, fill_value=0.0)

    firm_mw = total_mw(stated).where(has_epe, total_mw(register["guarantee_mw"]))
    if epe is None:
        note = "There is no file of EPE's guarantees, so the register's are used"
        assumptions.add("agents", "firm energy", note, siga.name, mw=firm_mw.sum())
    else:
        note = "EPE's physical guarantees, in the years in which the deck has each plant"
        assumptions.add("agents", "firm energy", note, epe.name, mw=firm_mw[has_epe].sum())
    for row, name, capacity_mw in plants[["plant", "capacity_mw"]].itertuples():
        if not firm_mw[row]:
            note = "It has no guarantee in any file, so its capacity backs no contract"
            assumptions.add("agents", name, note, siga.name, value=0, mw=capacity_mw)
        elif epe and not has_epe[row]:
            note = "EPE lists no guarantee for it, so the register's is used"
            assumptions.add("agents", name, note, siga.name, mw=firm_mw[row])
        if firm_mw[row] > capacity_mw:
            note = "Its guarantee is kept, though it passes its capacity in the deck by these MW"
            source = epe.name if epe and has_epe[row] else siga.name
            assumptions.add("agents", name, note, source, mw=firm_mw[row] - capacity_mw)
        if firm_mw[row] and row in share.index[share < 1]:
            note = "It shares a CEG with other plants of the deck, and the guarantee by capacity"
            assumptions.add("agents", name, note, DECK, mw=firm_mw[row])
    return firm_mw


def build_supply(
    deck: DeckFacts,
    plants: pd.DataFrame,
    register: pd.DataFrame,
    groups: Download,
    generators: int,
    assumptions: Assumptions,
) -> Supply:
    """`plants` are the deck's, with their `cegs` and `firm_energy_mw`."""
    names = _Names(groups)
    held = [names.owners_of(register[register.index.isin(cegs)]) for cegs in plants["cegs"]]
    kept = _kept_in_brazil(deck, plants, assumptions)
    owners = pd.DataFrame(held, plants["plant"]).fillna(0.0).mul(kept, axis=0)
    ranked = (owners.T @ plants["firm_energy_mw"].to_numpy()).sort_index()
    if withheld_mw := ranked.get(_WITHHELD):
        note = "Owners who may be private persons are never named. groups.csv can name a company"
        assumptions.add("agents", "owners withheld", note, mw=withheld_mw)
    ranked = ranked.drop(_WITHHELD, errors="ignore")
    largest = ranked[ranked > 0].sort_values(ascending=False, kind="stable").index[:generators]
    shares = owners[largest].to_dict("index")
    for name, kind, whole in zip(plants["plant"], plants["kind"], kept, strict=True):
        if (rest := whole - sum(shares[name].values())) > 1e-6:
            shares[name][_BLOCKS[kind]] = rest
    firm_mw = deck.in_service.mul(plants["firm_energy_mw"], axis=0).set_axis(plants["plant"])
    technology = dict(zip(plants["plant"], plants["kind"], strict=True))
    for name, source in deck.sources.items():
        if source not in DISTRIBUTED_SOURCES and deck.small_mw[name].any():
            shares[name] = {_BLOCKS.get(source, source.replace("_", " ")): 1.0}
            firm_mw.loc[name], technology[name] = deck.yearly_mean(deck.small_mw[name]), source
    note = "Owners are merged into groups"
    note += ", by a model-labelled and unverified table" * groups.is_bundled
    assumptions.add("ownership", "groups", note, groups.name)
    note = "The largest companies by firm energy are named, and the rest form a block by technology"
    assumptions.add("agents", "generators", note, value=len(largest), mw=ranked[largest].sum())
    note = "A small plant's firm energy is its yearly mean output, and one agent has each source"
    assumptions.add("agents", "small plants", note, DECK)
    # Rounded down, so that no plant's shares pass 1.
    table = (
        np.floor(pd.DataFrame(list(shares.values()), list(shares)).fillna(0.0) * 1e6 + 1e-4) / 1e6
    )
    return Supply(firm_mw, pd.DataFrame(table), pd.Series(technology))


def _kept_in_brazil(deck: DeckFacts, plants: pd.DataFrame, assumptions: Assumptions) -> np.ndarray:
    """The share of each plant that agents own: all but the part of Itaipu that serves Paraguay."""
    abroad_mw, kept = np.average(deck.paraguay_mw, weights=deck.hours), np.ones(len(plants))
    for row in np.flatnonzero(
        plants["plant"].map(fold).eq(_ITAIPU) & (plants["firm_energy_mw"] > 0)
    ):
        kept[row] = max(1 - abroad_mw / plants["firm_energy_mw"].iloc[row], 0)
        note = "Paraguay's mean load is met from its guarantee, and its owner keeps the rest"
        name = plants["plant"].iloc[row]
        assumptions.add("ownership", name, note, DECK, value=kept[row], mw=abroad_mw)
    return kept


class _Names:
    """The name under which each owner may be written."""

    def __init__(self, groups: Download) -> None:
        rows = groups.read({"owner": "owner", "group": "group"}, {})
        keys = rows["owner"].map(owner_key)
        groups.refuse((rows == "").any(axis=1), "The owner or the group is empty", "Fill it in")
        sources = ("wind", "solar", "small hydro", "small thermal")
        reserved = map(fold_name, (*CONSUMERS, DISTRIBUTOR, *_BLOCKS.values(), *sources))
        spelt = rows["group"].map(fold_name)
        groups.refuse(spelt.isin(reserved), "The draft has another agent of this name", "Rename it")
        differs = spelt != spelt.groupby(keys).transform("first")
        groups.refuse(differs, "This owner is in another group in an earlier row", "Keep one row")
        self._names = dict(zip(keys, rows["group"].groupby(spelt).transform("first"), strict=True))

    def owners_of(self, registered: pd.DataFrame) -> dict[str, float]:
        """Their shares of these plants together."""
        capacity_mw, shares = (
            registered["capacity_mw"].clip(lower=1e-9),
            defaultdict[str, float](float),
        )
        for owners, weight in zip(
            registered["owners"], capacity_mw / capacity_mw.sum(), strict=True
        ):
            for owner, share in owners:
                if is_company(owner):
                    self._names.setdefault(owner_key(owner), owner)
                shares[str(self._names.get(owner_key(owner), _WITHHELD))] += weight * share
        return dict(shares)
