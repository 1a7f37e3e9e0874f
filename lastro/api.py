"""Check, run and query studies from Python. Heavy libraries load on first use."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING
from warnings import warn

from warehouse.errors import InputError, LastroError, Problem

if TYPE_CHECKING:
    import duckdb
    import pandas as pd

    from pipelines.run.outcome import YearOutcome


@dataclass(frozen=True)
class RunResult:
    """One study and year: which steps were `computed`, `reused` or `left_out` (with the reason)."""

    study: str
    year: int
    computed: list[str]
    reused: list[str]
    left_out: dict[str, str]
    warnings: list[str]


def init(
    folder: str | Path,
    *,
    example: str = "brazil",
    from_newave: str | Path | None = None,
    from_history: str | Path | None = None,
    market: str | Path | None = None,
    generators: int = 10,
) -> Path:
    """Write a study into a new folder, and return the path of its `study.yaml`.

    It is an example, the tables of the NEWAVE deck `from_newave`, or a hindcast of Brazil from the
    downloads in the folder `from_history`. What those lack is said at the top of the study file.
    `market` is a folder of ANEEL's and EPE's downloads, from which a deck gets a market with so
    many named `generators`.
    """
    from lastro.bundled import copy_example, write_deck_study, write_hindcast_study

    path = Path(folder).expanduser()
    if market is not None and from_newave is None:
        raise InputError(Problem("A market is drafted for a deck", "Give from_newave too"))
    if generators < 0:
        raise InputError(Problem("generators cannot be negative"))
    if from_history is not None:
        if from_newave is not None:
            raise InputError(Problem("Give from_newave or from_history, not both"))
        write_hindcast_study(Path(from_history).expanduser(), path)
    elif from_newave is None:
        copy_example(example, path)
    else:
        downloads = None if market is None else Path(market).expanduser()
        write_deck_study(Path(from_newave).expanduser(), path, downloads, generators)
    return path / "study.yaml"


def convert(*files: str | Path, table: str | None = None, **options: object) -> "pd.DataFrame":
    """NEWAVE, PSR, ONS, CCEE or XM files as one long table. `options` are the keys of an input.

    Doubts about the files are Python warnings, and routine notes are in the frame's `attrs`.
    """
    from warehouse.ingest import conversion

    if not files:
        raise InputError(Problem("There are no files to convert", "Name at least one"))
    converted = conversion.convert(files, table, **options)
    for remark in converted.remarks:
        if remark.severity == "warning":
            warn(str(remark), stacklevel=2)
    converted.rows.attrs["notes"] = [str(r) for r in converted.remarks if r.severity == "note"]
    return converted.rows


def check(
    study: str | Path, *, year: int | None = None, overrides: Mapping[str, object] | None = None
) -> list[Problem]:
    """Every error, warning and note on a study, for `year` or all its years. Writes nothing."""
    from pipelines.run.inputs import find_problems, open_study

    try:
        loaded = open_study(study, overrides)
    except InputError as error:
        return error.problems
    years = loaded.years if year is None else [year]
    return list(dict.fromkeys(problem for each in years for problem in find_problems(loaded, each)))


def run(
    study: str | Path,
    *,
    year: int | None = None,
    overrides: Mapping[str, object] | None = None,
    warehouse: str | Path | None = None,
) -> list[RunResult]:
    """Run a study for `year` or all its years, skipping what is up to date.

    `study` may also be a stored study's name. Raises `InputError` for bad input and `LastroError`
    for a failed solve or check. Warnings are printed to standard error, and returned.
    `overrides` replace settings by dotted key, as in `{"name": "low", "market.price_cap": 500}`.
    """
    from lastro.running import run_years
    from warehouse.store.layout import Warehouse

    return list(map(_result, run_years(Warehouse.at(warehouse), study, year, overrides)))


def backfill(
    study: str | Path,
    *,
    first_year: int | None = None,
    last_year: int | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    warehouse: str | Path | None = None,
    decks: str | Path | Sequence[str | Path] = (),
) -> list[RunResult]:
    """Run many years, in `workers` processes or on the Dask cluster at `scheduler`.

    With `decks`, which are paths or globs, the study runs on each NEWAVE deck as `NAME-YYYY-MM`.
    A failed year does not stop the rest: its error is raised once they have finished.
    """
    from lastro import backfilling
    from warehouse.store.layout import Warehouse

    if workers < 1 or (workers > 1 and scheduler is not None):
        raise InputError(Problem("Give either a scheduler, or one or more workers"))
    store = Warehouse.at(warehouse)
    globs = [str(each) for each in ([decks] if isinstance(decks, str | Path) else decks)]
    outcomes = backfilling.backfill(
        store, Path(study), first_year, last_year, workers, scheduler, globs
    )
    if failures := [outcome for outcome in outcomes if outcome.error]:
        problems = [Problem(f"{backfilling.label(o, bool(globs))}: {o.error}") for o in failures]
        if all(outcome.bad_input for outcome in failures):
            raise InputError(problems)
        raise LastroError("\n".join(map(str, problems)))
    return list(map(_result, outcomes))


def status(
    study: str | Path | None = None, *, warehouse: str | Path | None = None
) -> "pd.DataFrame":
    """The rows of the `step_status` view, for a stored study's name or file, or for all."""
    from lastro.standing import step_statuses
    from warehouse.store.layout import Warehouse

    with step_statuses(Warehouse.at(warehouse), None if study is None else Path(study)) as rows:
        return rows.df()


def remove(name: str, *, year: int | None = None, warehouse: str | Path | None = None) -> list[int]:
    """Remove a stored study or one `year` of it, without asking, and return the years removed."""
    from pipelines.removal import Removal
    from warehouse.store.layout import Warehouse

    removal = Removal.of(Warehouse.at(warehouse), name, year)
    removal.carry_out(lambda message: print(message, file=sys.stderr))
    return removal.years


def connect(warehouse: str | Path | None = None) -> "duckdb.DuckDBPyConnection":
    """A read-only DuckDB connection to the views. It sees later runs, and blocks none.

    A Python warning names the stored years that are not current.
    """
    from warehouse.store.layout import Warehouse
    from warehouse.store.query import open_warning_of_doubts

    return open_warning_of_doubts(Warehouse.at(warehouse), partial(warn, stacklevel=3))


def report(
    study: str | Path,
    *,
    year: int | None = None,
    output: str | Path | None = None,
    warehouse: str | Path | None = None,
    language: str = "en",
) -> Path:
    """Write one self-contained HTML page of a study's stored results, and return its path.

    `study` may also be a stored study's name. `year` defaults to the study's last, and `output`
    to a file in the warehouse's `reports` folder. `language` is `en` or `pt`.
    """
    from lastro.reporting import report_on
    from warehouse.store.layout import Warehouse

    path = None if output is None else Path(output).expanduser()
    return report_on(Warehouse.at(warehouse), Path(study), year, path, language)


def compare(
    a: str | Path,
    b: str | Path,
    *,
    year: int | None = None,
    output: str | Path | None = None,
    warehouse: str | Path | None = None,
    language: str = "en",
) -> "dict[str, pd.DataFrame]":
    """What changed from `a` to `b`, as the frames `settings`, `inputs` and `results`.

    Each is a stored study's name or file, perhaps at a date: `NAME@2030-03-31`. With `output`, an
    HTML page is written too, in the `language` `en` or `pt`. Doubts about either side are Python
    warnings.
    """
    from lastro import comparing
    from warehouse.store.layout import Warehouse

    path = None if output is None else Path(output).expanduser()
    found = comparing.compare(Warehouse.at(warehouse), str(a), str(b), year, path, language)
    for warning in found.warnings():
        warn(warning, stacklevel=2)
    return {"settings": found.settings, "inputs": found.inputs, "results": found.results}


def export(
    file: str | Path,
    *,
    studies: str | Sequence[str] = (),
    year: int | None = None,
    tables: str | Sequence[str] = (),
    warehouse: str | Path | None = None,
) -> list[str]:
    """Write current results to a `.duckdb` file or an `.xlsx` workbook, and return any warnings.

    By default it takes every study, year, table and view. It replaces only an unedited export.
    """
    from pipelines.run.outdated import unseen_edits
    from warehouse.export.write import write_export
    from warehouse.store.layout import Warehouse

    store, names = Warehouse.at(warehouse), _names(studies)
    edits = unseen_edits(store, names)
    return write_export(store, Path(file).expanduser(), names, year, _names(tables), edits)


def solve_equilibrium(
    *,
    year: int,
    prices: "pd.DataFrame",
    agents: "pd.DataFrame",
    load: "pd.DataFrame",
    generation: "pd.DataFrame | None" = None,
    legacy_contracts: "pd.DataFrame | None" = None,
    products: "pd.DataFrame | None" = None,
    product_shapes: "pd.DataFrame | None" = None,
    scenario_probabilities: "pd.DataFrame | None" = None,
    hydro_pool: "pd.DataFrame | None" = None,
    hydro_pool_shapes: "pd.DataFrame | None" = None,
    gsf: "pd.DataFrame | None" = None,
    plant_generation: "pd.DataFrame | None" = None,
    demand_response: "pd.DataFrame | None" = None,
    horizon_years: int = 1,
    start_month: int = 1,
    market: Mapping[str, object] | None = None,
    treatments: str | Sequence[str] = (),
    quotes: "pd.DataFrame | None" = None,
    calibration: Mapping[str, object] | None = None,
    accept: str | Sequence[str] = (),
) -> "dict[str, pd.DataFrame]":
    """Solve the contract equilibrium from frames, and return its tables by name.

    Frames have the columns of the input tables, and pass the same checks. `market` takes the keys
    of a study's `market` section. With `treatments`, the legacy iteration runs too; with `quotes`,
    the curve; and with `calibration`, which takes that section's keys, the fit to those quotes.
    `accept` names risks, as a study does. Raises `InputError` or `LastroError` as `run` does;
    warnings are Python warnings. Nothing is kept.
    """
    from lastro.from_frames import solve_frames

    frames = {
        "prices": prices,
        "agents": agents,
        "load": load,
        "generation": generation,
        "legacy_contracts": legacy_contracts,
        "products": products,
        "product_shapes": product_shapes,
        "scenario_probabilities": scenario_probabilities,
        "quotes": quotes,
        "hydro_pool": hydro_pool,
        "hydro_pool_shapes": hydro_pool_shapes,
        "gsf": gsf,
        "plant_generation": plant_generation,
        "demand_response": demand_response,
    }
    span = {"years": [year], "horizon_years": horizon_years, "start_month": start_month}
    settings = {**span, "market": market or {}, "accept": _names(accept)}
    if calibration is not None:
        settings["calibration"] = calibration
    given = {name: frame for name, frame in frames.items() if frame is not None}
    return solve_frames(given, settings, _names(treatments))


def solve_portfolio(
    *,
    year: int,
    prices: "pd.DataFrame | None" = None,
    book: "pd.DataFrame | None" = None,
    quotes: "pd.DataFrame | None" = None,
    proposed_deals: "pd.DataFrame | None" = None,
    horizon_years: int = 1,
    start_month: int = 1,
    market: Mapping[str, object] | None = None,
    portfolio: Mapping[str, object] | None = None,
    previous: "Mapping[str, pd.DataFrame] | None" = None,
    accept: str | Sequence[str] = (),
    **others: "pd.DataFrame | Mapping[str, object] | str | None",
) -> "dict[str, pd.DataFrame]":
    """Mark and hedge one agent's book from frames, and return the tables by name.

    `quotes` and a `book` are enough for a mark; risk and the hedge need `prices`. `market` and
    `portfolio` take the keys of those sections of a study. `others` are any further inputs, such
    as `indices` and `stress_tests`, or keys, such as `curve` and `prudential`. `previous` is an
    earlier result, from whose mark the change is explained. Otherwise it behaves as
    `solve_equilibrium` does.
    """
    from lastro.from_frames import portfolio_from_frames

    frames = {"prices": prices, "book": book, "quotes": quotes, "proposed_deals": proposed_deals}
    span = {"years": [year], "horizon_years": horizon_years, "start_month": start_month}
    sections = {"market": market or {}, "portfolio": portfolio, "accept": _names(accept)}
    given = {**frames, **others, **span, **sections}
    given = {name: each for name, each in given.items() if each is not None}
    return portfolio_from_frames(given, previous)


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _result(outcome: "YearOutcome") -> RunResult:
    left_out = {step: done.left_out for step, done in outcome.records.items() if done.left_out}
    return RunResult(
        study=outcome.partition.study,
        year=outcome.year,
        computed=outcome.computed,
        reused=[s for s in outcome.records if s in outcome.reused and s not in left_out],
        left_out=left_out,
        warnings=outcome.warnings,
    )
