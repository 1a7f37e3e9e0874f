"""Which plants of the register each plant of the deck is."""

import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from warehouse.ingest.market_draft.assumptions import Assumptions
from warehouse.ingest.market_draft.downloads import Download
from warehouse.ingest.market_draft.register import cegs_in
from warehouse.study.names import fold

_CAPACITY_TOLERANCE = 0.1
_DROPPED = ("de", "da", "do")
_SPELT_OUT = {"sta": "santa", "sto": "santo", "slt": "salto"}
_ROMAN = {
    n: str(i)
    for i, n in enumerate(["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"], 1)
}

Words = tuple[str, ...]


def words_of(name: str) -> Words:
    """
    >>> words_of("STA CLARA DO SUL II"), words_of("I. SOLTEIRA")
    (('santa', 'clara', 'sul', '2'), ('i', 'solteira'))
    """
    words = [word for word in re.findall(r"[a-z]+|\d+", fold(name)) if word not in _DROPPED]
    return tuple(
        _SPELT_OUT.get(word, _ROMAN.get(word, word) if position else word)
        for position, word in enumerate(words)
    )


def names_in(name: str) -> list[Words]:
    """The name without its brackets, and each former name within them."""
    within = (re.sub(r"(?i)^antig[ao]\s+", "", each) for each in re.findall(r"\((.*?)\)", name))
    return [words_of(each) for each in (re.sub(r"\(.*?\)", " ", name), *within)]


def _abbreviates(short: Words, full: Words) -> bool:
    rest = iter(full)
    # A number is no abbreviation: unit 1 is not unit 10.
    return bool(short) and all(
        any(word == each if word.isdigit() else each.startswith(word) for each in rest)
        for word in short
    )


def by_name(name: str, capacity_mw: float, register: pd.DataFrame) -> int | None:
    """The CEG of the only plant of about that capacity with that name, whole or abbreviated."""
    near = register[
        (register["capacity_mw"] - capacity_mw).abs() <= _CAPACITY_TOLERANCE * capacity_mw
    ]
    own, names = words_of(name), {int(str(c)): names_in(text) for c, text in near["name"].items()}
    same = [ceg for ceg, each in names.items() if own in each]
    found = same or [c for c, each in names.items() if any(_abbreviates(own, n) for n in each)]
    return found[0] if len(found) == 1 else None


def match_plants(
    plants: pd.DataFrame, register: pd.DataFrame, codes: Download, assumptions: Assumptions
) -> pd.DataFrame:
    """`plants` has kind, code, plant and capacity_mw. Adds `cegs` and `matched_by`.

    A plant whose CEG the register lacks is unmatched, but keeps it for its guarantee.
    """
    listed, matches = _read_codes(codes), []
    of_kind = {kind: register[register["kind"] == kind] for kind in ("hydro", "thermal")}
    for kind, code, name, mw in plants[["kind", "code", "plant", "capacity_mw"]].to_numpy():
        names, cegs = listed.get((kind, code), (set(), []))
        registered_mw = register["capacity_mw"].reindex(cegs).sum()
        is_alike = abs(registered_mw - mw) <= _CAPACITY_TOLERANCE * mw
        # Decks give the codes of retired plants to new ones.
        if cegs and not (is_alike or any(_is_same_name(name, each) for each in names)):
            note = f"Code {code} is listed for a plant of another name and size, so it is not used"
            assumptions.add("market_matches", name, note, codes.name, value=code, mw=mw)
            cegs = []
        if register.index.isin(cegs).any():
            matches.append((cegs, "codes"))
        elif not cegs and (ceg := by_name(name, mw, of_kind[kind])) is not None:
            matches.append(([ceg], "name"))
        else:
            matches.append((cegs, "none"))
    matches = _without_contested(matches)
    return plants.assign(cegs=[m[0] for m in matches], matched_by=[m[1] for m in matches])


def _is_same_name(name: str, listed: str) -> bool:
    own, other = words_of(name), words_of(listed)
    return not other or _abbreviates(own, other) or _abbreviates(other, own)


def _without_contested(matches: Sequence[tuple[list[int], str]]) -> list[tuple[list[int], str]]:
    """A name fits a whole plant of the register, which no other plant of the deck can then be."""
    claims = pd.Series([ceg for cegs, _ in matches for ceg in cegs]).value_counts()
    return [
        ([], "none") if how == "name" and claims[cegs[0]] > 1 else (cegs, how)
        for cegs, how in matches
    ]


def _read_codes(file: Download) -> dict[tuple[str, int], tuple[set[str], list[int]]]:
    """By kind and code, the names given and the CEGs."""
    texts = {"kind": "kind", "plant": "plant", "ceg": "ceg"}
    rows = file.read(texts, {"code": "code"}, may_be_absent=["plant"])
    kinds, cegs = rows["kind"].str.lower(), rows["ceg"].map(cegs_in)
    file.refuse(~kinds.isin(["hydro", "thermal"]), "The kind is unknown", "Write hydro or thermal")
    file.refuse(cegs.map(len) != 1, "The column 'ceg' has no plant's code", "Give its six digits")
    listed = defaultdict[tuple[str, int], tuple[set[str], list[int]]](lambda: (set(), []))
    for kind, code, name, (ceg,) in zip(kinds, rows["code"], rows["plant"], cegs, strict=True):
        names, own = listed[kind, int(code)]
        names.add(name)
        own += [] if ceg in own else [ceg]
    return dict(listed)
