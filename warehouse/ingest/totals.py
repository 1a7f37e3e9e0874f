"""A row or column that is the sum of the others, and would pass for one more zone or plant."""

import re
from collections.abc import Iterator, Mapping

import duckdb
import numpy as np

from warehouse.errors import Problem
from warehouse.ingest.source import setting
from warehouse.ingest.tabular.header_names import TOTAL, has_column
from warehouse.study.names import BRAZILIAN_ZONES, fold
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS
from warehouse.tables.schema import Column, InputTable
from warehouse.wording import counted, listed

# Names that nothing but a total has, and those that a company or a country may have too.
_SURE_NAME = re.compile(f"({TOTAL})(_geral|_general|_sin)?|sub_?total_.*|sin|sistema_interligado.*")
_LIKELY_NAME = re.compile(
    f"({TOTAL})_.*|.*_(total|sin)|nacional|national|system|sistema|todos|todas|all|geral|consolidado"
)
_COUNTRIES = ("brasil", "brazil", "colombia")
# Printed values are rounded, but their errors mostly cancel over the months.
_SLACK_IN_A_MONTH, _SLACK_IN_ALL = 0.01, 0.002
# Shares that move this much are not those of one shape, scaled for each name.
_MOVING_SHARE = 0.005
_LONGEST_SUBTOTAL = 200


def summed_column(table: InputTable) -> Column | None:
    """The column of names whose rows can be added up."""
    if table.name in CONTRACT_LISTS:
        return None
    name = table.columns[0]
    is_additive = any(column.unit in ("MW", "MW-month") for column in table.columns)
    return name if is_additive and name.type == "text" and name.name[:5] != "from_" else None


def is_named_total(name: str) -> bool:
    """Whether it is the name of a total in a file of one country's system."""
    word = fold(name)
    return bool(_SURE_NAME.fullmatch(word) or _LIKELY_NAME.fullmatch(word)) or word in _COUNTRIES


def _is_surely_total(name: str, parts: list[str]) -> bool:
    """Whether the name of a sum of `parts` leaves no doubt."""
    if fold(name) in _COUNTRIES:
        return len(parts) > 1 and all(fold(part) in BRAZILIAN_ZONES for part in parts)
    return bool(_SURE_NAME.fullmatch(fold(name))) or (is_named_total(name) and len(parts) > 1)


def settle_totals(
    connection: duckdb.DuckDBPyConnection, table: InputTable, choices: Mapping[str, str | None]
) -> tuple[list[Problem], list[str]]:
    """Delete the sums that are named as such, and refuse the others. Also gives those deleted.

    `choices` has the input's `totals` for each file.
    """
    if not (column := summed_column(table)):
        return [], []
    firsts, values = _by_name(connection, table, column)
    if len(firsts) < 2:
        return [], []
    problems, dropped = [], []
    found = dict(_sums(list(firsts), values, table.series))
    for name, position in firsts.items():
        parts = found.get(name, [])
        is_named = _is_surely_total(name, parts)
        if not (parts or is_named):
            continue
        origin = f'SELECT source_file, source_row FROM "{table.name}" WHERE rowid = {position}'
        ((file, row),) = connection.execute(origin).fetchall()
        shown = listed(parts) if 0 < len(parts) < 6 else counted(len(parts), "other")
        what = f"the sum of {shown}" if parts else "named as a total"
        if choices.get(file) == "drop" or (parts and is_named and not choices.get(file)):
            dropped.append(name)
            problems.append(
                Problem(f"Dropped {column.name} '{name}', {what}", "", file, row, "note")
            )
        elif not choices.get(file):
            message = f"'{name}' would be one more {column.name}, but is {what}"
            fix = f"Remove any total, or set {setting('totals: drop')}; else `totals: keep`"
            problems.append(Problem(message, fix, file, row))
    if dropped:
        deletion = f'DELETE FROM "{table.name}" WHERE list_contains(?, "{column.name}")'
        connection.execute(deletion, [dropped])
    return problems, dropped


def _by_name(
    connection: duckdb.DuckDBPyConnection, table: InputTable, name: Column
) -> tuple[dict[str, int], np.ndarray]:
    """Each name's first row id, and its sum of each quantity in each month: NaN if it has none."""
    # A total typed under one year's rows seldom repeats the year.
    only_year = f'(SELECT if(min(year) = max(year), min(year), 0) FROM "{table.name}")'
    times = {
        "month": "coalesce(month, 0)",
        "year": f"100 * coalesce(year, {only_year if table.series else 0}, 0)::BIGINT",
    }
    when = " + ".join(["0", *(sql for time, sql in times.items() if has_column(table, time))])
    quantities = [c.name for c in table.columns if c.unit in ("MW", "MW-month")]
    rows = connection.execute(
        f'SELECT "{name.name}", {when}, min(rowid) AS position, '
        f"{', '.join(f'sum({quantity})' for quantity in quantities)} "
        f'FROM "{table.name}" WHERE "{name.name}" NOT NULL GROUP BY ALL ORDER BY position'
    ).fetchall()
    firsts: dict[str, int] = {}
    for named, _, position, *_ in rows:
        firsts.setdefault(named, position)
    places = {named: place for place, named in enumerate(firsts)}
    months = {time: place for place, time in enumerate({time for _, time, *_ in rows})}
    values = np.full((len(places), len(months), len(quantities)), np.nan)
    for named, time, _, *sums in rows:
        values[places[named], months[time]] = sums
    return firsts, values.reshape(len(places), len(months) * len(quantities))


def _sums(names: list[str], values: np.ndarray, is_series: bool) -> Iterator[tuple[str, list[str]]]:
    """Each name that is a sum, with its parts. Subtotals come first, and are no part of a total."""
    given, cells = ~np.isnan(values), np.nan_to_num(values, posinf=0, neginf=0)
    sizes, is_part = cells.sum(axis=1), np.ones(len(names), bool)
    is_named = [is_named_total(name) for name in names]

    def adds_up(total: int, parts: np.ndarray) -> bool:
        own = cells[total, given[total]]
        errors = cells[parts][:, given[total]].sum(axis=0) - own
        is_close = (
            abs(errors) <= _SLACK_IN_A_MONTH * abs(own).clip(0.1 * abs(own).max(initial=0))
        ).all()
        return bool(own.any() and is_close and abs(errors.sum()) <= _SLACK_IN_ALL * abs(own).sum())

    def moves(total: int, parts: np.ndarray) -> bool:
        months = cells[total] != 0
        shares = cells[parts][:, months] / cells[total, months]
        return is_series and months.sum() > 3 and np.ptp(shares, axis=1).max() > _MOVING_SHARE

    for total in range(2, len(names) - 1):
        before = np.flatnonzero(is_part[:total])[::-1][:_LONGEST_SUBTOTAL]
        slack = (_SLACK_IN_ALL if is_named[total] else 1e-4) * abs(sizes[total])
        for last in np.flatnonzero(abs(sizes[before].cumsum() - sizes[total]) <= slack)[:1]:
            parts = before[last::-1]
            if last and adds_up(total, parts) and (is_named[total] or moves(total, parts)):
                is_part[total] = False
                yield names[total], [names[part] for part in parts]
    largest = int(np.where(is_part, sizes, -np.inf).argmax())
    for total in dict.fromkeys([*np.flatnonzero(is_named), largest]):
        parts = np.flatnonzero(is_part & cells.any(axis=1) & (np.arange(len(names)) != total))
        if not (is_part[total] and adds_up(total, parts)):
            continue
        # Round numbers add up by chance, so a flat sum must also stand where totals do.
        is_last, is_first = total == len(names) - 1, total == 0
        is_placed = (
            (is_last or (is_first and len(parts) > 2))
            if is_series
            else (is_last and len(parts) > 2)
        )
        is_named_so = _is_surely_total(names[total], [names[part] for part in parts])
        if is_named_so or (len(parts) > 1 and (is_placed or moves(total, parts))):
            is_part[total] = False
            yield names[total], [names[part] for part in parts]
