"""The study that a NEWAVE deck stands for, as files to edit."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from warehouse.errors import InputError, Problem
from warehouse.ingest.newave.deck.tables import read_deck, rounded
from warehouse.study.deck.deck import Deck
from warehouse.study.deck.locate import open_deck
from warehouse.study.yaml_file import as_yaml
from warehouse.tables import input_tables
from warehouse.tables.formulas import guarded_frame

_HYDRO_TO_FILL_IN = (
    "reservoirs.csv: each equivalent reservoir's storage and capacity.",
    "inflows.csv: the record of inflow energy. ONS's files can be named in its place.",
)


@dataclass(frozen=True)
class Draft:
    """`files` maps each name to its text."""

    files: dict[str, str]
    advice: str
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class MarketDraft:
    """`tables` are the base study's inputs, and `variant_tables` those that only `variants` name.

    `market` has keys for that section. `summary` and `warnings` are sentences for the user.
    """

    tables: dict[str, pd.DataFrame]
    market: dict[str, Any]
    variants: dict[str, dict[str, Any]]
    variant_tables: dict[str, pd.DataFrame]
    summary: list[str]
    warnings: list[str]


MarketOf = Callable[[Deck, dict[str, pd.DataFrame], str], MarketDraft]


def draft_study(path: Path, market_of: MarketOf | None = None) -> Draft:
    """As much as the deck allows. Raises `InputError` for a damaged file, or too few files.

    `market_of` adds a market, given the deck, its tables and the study's name.
    """
    deck = open_deck(path, Path(), partial=True)
    read = read_deck(deck, path, Path())
    tables = dict(read.tables)
    # An edit of it would change nothing.
    tables.pop("deck_hydro_plants", None)
    to_fill_in = [] if "reservoirs" in tables else [*_HYDRO_TO_FILL_IN]
    # These stay listed while empty, so that the system cannot run without its hydro by mistake.
    for name in ("reservoirs", "inflows") if to_fill_in else ():
        required = [column.name for column in input_tables()[name].columns if not column.optional]
        tables[name] = pd.DataFrame(columns=required)
    keys, market = dict(read.settings), None
    if market_of:
        if "hydro_plants" not in tables:
            message = "A market needs the deck's hydro plants, and this deck lacks their files"
            raise InputError(Problem(message, "Use a whole deck", str(path)))
        market = market_of(deck, tables, keys["name"])
        tables |= {name: rounded(name, rows) for name, rows in market.tables.items()}
        keys["market"] = keys["market"] | market.market
    advice = _advice(deck, to_fill_in, [str(problem) for problem in read.problems], market)
    keys["inputs"] = {name: f"{name}.csv" for name in tables}
    study = "".join(f"# {line}".rstrip() + "\n" for line in advice.splitlines())
    for warning in market.warnings if market else ():
        study += textwrap.indent(textwrap.fill(f"Warning: {warning}", 96), "# ") + "\n"
    study += as_yaml(keys)
    variants = {}
    if market:
        tables |= {name: rounded(name, rows) for name, rows in market.variant_tables.items()}
        variants = {f"{name}.yaml": as_yaml(own) for name, own in market.variants.items()}
    files = {
        f"{name}.csv": guarded_frame(rows).to_csv(index=False, lineterminator="\n")
        for name, rows in tables.items()
    }
    return Draft(
        files | variants | {"study.yaml": study}, advice, market.warnings if market else ()
    )


def _advice(
    deck: Deck, to_fill_in: list[str], warnings: list[str], market: MarketDraft | None
) -> str:
    def noted(treatment: str) -> list[str]:
        notes = (note for note in deck.notes if note.treatment == treatment)
        return [": ".join(filter(None, (n.file, n.subject, n.note))) for n in notes]

    months = deck.months
    lines = [
        f"Written from the NEWAVE deck of {months}, to the end of {months.years[-1]}.",
        "deck_notes.csv lists what is approximated or left out.",
    ]
    if market:
        lines += [textwrap.fill(sentence, 96) for sentence in market.summary]
        lines += [
            "market_matches.csv has each plant, and market_assumptions.csv all that is assumed.",
            "opening.yaml and expansion.yaml are variants of this study.",
        ]
    else:
        lines += ["For contract prices, add agents and their plants, or draft them with --market."]
    for title, items in (
        ("Missing from the deck", noted("missing")),
        ("Not modelled", noted("unsupported")),
        ("Not compared", warnings),
        ("Left to fill in", to_fill_in),
    ):
        lines += ["", f"{title}:"] if items else []
        lines += [textwrap.fill(i, 96, initial_indent="- ", subsequent_indent="  ") for i in items]
    return "\n".join(lines)
