"""Keys and gaps: the checks of a whole input table that its declaration implies."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from warehouse.errors import Problem
from warehouse.ingest.months_used import months_used, start_label
from warehouse.ingest.source import REPEATS_SHOWN, with_remainder
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study import limits
from warehouse.tables.schema import InputTable
from warehouse.tables.system_inputs import POOLED_FROM


def repeated_keys(inputs: StudyInputs, table: InputTable) -> list[Problem]:
    if not table.key:
        return []
    key = ", ".join(f'"{name}"' for name in table.key)
    # Sorted hashes take a tenth of the memory of a GROUP BY, and leave only suspects to compare.
    hashed = inputs.connection.execute(
        f"SELECT hash({key}) AS key FROM {inputs.rows_as_read(table.name)}"
    )
    hashes = np.asarray(hashed.fetchnumpy()["key"])
    hashes.sort()
    suspects = np.unique(hashes[1:][hashes[1:] == hashes[:-1]])
    if not suspects.size:
        return []
    inputs.connection.register("suspect_keys", {"suspect": suspects})
    repeats = inputs.sql(
        f"""
        SELECT *, count(*) OVER () AS repeats FROM (
            SELECT {key}, source_file, source_row, rowid AS position,
                first(source_file) OVER same AS first_file, first(source_row) OVER same AS first_row
            FROM {inputs.rows_as_read(table.name)} WHERE hash({key}) IN (FROM suspect_keys)
            WINDOW same AS (PARTITION BY {key} ORDER BY rowid)
            QUALIFY row_number() OVER same > 1)
        ORDER BY position LIMIT {REPEATS_SHOWN}
        """
    )
    inputs.connection.unregister("suspect_keys")
    shown = []
    for _, row in repeats.iterrows():
        elsewhere = "" if row.first_file == row.source_file else f" of {row.first_file}"
        named = describe_key(row.dropna().to_dict(), table.key)
        message = f"Duplicate key: {named} is also in row {row.first_row}{elsewhere}"
        shown.append(Problem.at(row, message, "Keep one of them"))
    return with_remainder(shown, int(repeats.repeats.max()) if shown else 0, "duplicate keys")


def missing_rows(inputs: StudyInputs, table: InputTable) -> Iterator[Problem]:
    """An input with nothing for the partition, and the months and scenarios that a series lacks."""
    study, start = inputs.study, start_label(inputs.study, inputs.year)
    horizon = study.horizon(inputs.year)
    years = spans(horizon) if study.start_month == 1 else f"{start} to {horizon[-1]}-12"
    if inputs.sql(f"SELECT 1 FROM {inputs.rows_as_read(table.name)} LIMIT 1").empty:
        if table.name not in study.inputs and table.name != "demand":
            return
        when = {"past": f" before {start if table.series else inputs.year}", "all": ""}.get(
            table.years, f" for {years}"
        )
        has_year = any(column.name == "year" for column in table.columns)
        fix = "Add them, change `years`, or remove the input" if has_year else "Add them"
        is_dated = has_year or (study.start_month > 1 and "month" in table.key)
        message = f"The input '{table.name}' has no rows{when if is_dated else ''}"
        yield Problem(message, fix, files_of(inputs, table.name))
    elif table.series and table.years in ("horizon", "onward"):
        yield from _gaps(inputs, table)


def files_of(inputs: StudyInputs, table: str) -> str:
    if inputs.study.derives(table):
        return f"{files_of(inputs, POOLED_FROM[table])} (as {table})"
    if inputs.study.takes_from_deck(table):
        return f"{inputs.study.newave} (as {table})"
    return ", ".join(entry.path for entry in inputs.study.inputs[table])


def describe_key(row: dict[Any, Any], key: Sequence[str]) -> str:
    return ", ".join(f"{name} {row[name]}" for name in key if name in row)


def spans(numbers: Sequence[int], most: int = 8) -> str:
    """Sorted numbers, briefly: 1-3, 7."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    texts = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    return ", ".join(texts[:most]) + (", ..." if texts[most:] else "")


def _gaps(inputs: StudyInputs, table: InputTable) -> Iterator[Problem]:
    """Every name needs each month of the horizon, and every month needs each scenario."""
    name = inputs.rows_as_read(table.name)
    needed = months_used(inputs.study, inputs.year, table.name)
    subject = [c for c in table.key if c not in ("year", "month", "scenario", "block")]
    series = "".join(f'"{column}", ' for column in subject)
    scenarios: list[int] = []
    if "scenario" in table.key:
        listed = inputs.connection.execute(f"SELECT DISTINCT scenario FROM {name} ORDER BY 1")
        scenarios = [scenario for (scenario,) in listed.fetchall()]
    if len(scenarios) > limits.SCENARIOS:
        message = f"{len(scenarios):,} scenarios are over the limit of {limits.SCENARIOS:,}"
        yield Problem(message, "Use a sample of them", files_of(inputs, table.name))
        return
    # One name, year and month at a time would need a pass each; bit strings need one in all.
    has_scenarios = len(scenarios) > 1
    seen = "1"
    rows = name
    if has_scenarios:
        inputs.connection.register(
            "scenario_ranks",
            {"scenario": np.array(scenarios), "scenario_rank": np.arange(len(scenarios))},
        )
        rows = f"{name} LEFT JOIN scenario_ranks USING (scenario)"
        seen = f"bitstring_agg(scenario_rank, 0, {len(scenarios) - 1})"
    months = inputs.connection.execute(
        f"SELECT {series} year, month, min(source_file), {seen}::VARCHAR FROM {rows} "
        "WHERE period IS NOT NULL GROUP BY ALL ORDER BY ALL"
    ).fetchall()
    inputs.connection.unregister("scenario_ranks")
    present: dict[tuple[Any, ...], dict[int, set[int]]] = {}
    files, lacking_scenarios = {}, []
    for *names, year, month, file, bits in months:
        present.setdefault(tuple(names), {y: set() for y in needed}).setdefault(year, set())
        present[tuple(names)][year].add(month)
        files[tuple(names)] = file
        if "0" in bits:
            absent = [s for s, bit in zip(scenarios, bits, strict=True) if bit == "0"]
            message = (
                f"{_who(table, subject, names)} lacks scenario {spans(absent)} in {year}-{month:02}"
            )
            fix = "Every month needs the same scenarios: add the rows, or drop the scenario"
            lacking_scenarios.append(Problem(message, fix, file))
    first = min(((year, month) for *_, year, month, _, _ in months), default=(0, 0))
    lacking_months = [
        Problem(
            f"{_who(table, subject, names)} lacks month {spans(absent)} of {year}",
            _gap_fix(inputs, (year, absent[0]), first),
            files[names],
        )
        for names, years in present.items()
        for year, found in years.items()
        if (absent := sorted(set(needed.get(year, ())) - found))
    ]
    yield from with_remainder(lacking_months, len(lacking_months), "years with missing months")
    yield from with_remainder(
        lacking_scenarios, len(lacking_scenarios), "months with missing scenarios"
    )


def _gap_fix(inputs: StudyInputs, gap: tuple[int, int], first: tuple[int, int]) -> str:
    """What to do about a `gap` in a table that begins at `first`. Both are a year and a month."""
    start = inputs.year, inputs.study.start_month
    if gap < first and start < first:
        year, month = first
        keys = [f"`years: [{year}]`"] * (year != inputs.year)
        keys += [f"`start_month: {month}`"] * (month != start[1])
        return f"The rows begin in {year}-{month:02}: set {' and '.join(keys)}, or add earlier ones"
    if gap < start:
        return (
            "The dispatch looks past the horizon by repeating this year, so it needs these months "
            "too. Add the rows, or raise horizon_years and give the next year's"
        )
    return "Add the rows; every month is needed"


def _who(table: InputTable, subject: list[str], names: Sequence[Any]) -> str:
    named = [f"{c} '{name}'" for c, name in zip(subject, names, strict=True) if name is not None]
    text = ", ".join(named) or f"the input '{table.name}'"
    return text[0].upper() + text[1:]
