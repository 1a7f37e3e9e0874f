"""Which months of each input a partition uses, when it starts later than January."""

from warehouse.contracts.planning_years import OF_THE_TARGET_YEAR
from warehouse.study.settings.study import Study
from warehouse.tables import market_detail_inputs, system_detail_inputs
from warehouse.tables.schema import InputTable
from warehouse.tables.system_inputs import SYSTEM_TABLES


def start_label(study: Study, year: int) -> str:
    """The partition's start, for messages: 2030, or 2030-07."""
    return f"{year}-{study.start_month:02}" if study.start_month > 1 else str(year)


def months_of(study: Study, year: int) -> dict[int, list[int]]:
    """The partition's calendar months in each year of its horizon."""
    return {
        each: list(range(study.start_month if each == year else 1, 13))
        for each in study.horizon(year)
    }


def months_used(study: Study, year: int, table: str) -> dict[int, list[int]]:
    """As `months_of`, with the earlier months of `table` that stand in for those past the horizon.

    A dispatch repeats the horizon's last year, and the expansion's markets do too. In a horizon of
    one year, that reaches back before the start.
    """
    months = months_of(study, year)
    repeats = table in SYSTEM_TABLES or (table == "load" and study.has("candidates"))
    if repeats and study.runs_dispatch and study.horizon_years == 1:
        beyond = study.dispatch.months_solved(1, study.start_month) - len(months[year])
        if study.expansion.target_year and study.has("candidates"):
            beyond = 12
        months[year] = [*range(1, min(study.start_month, beyond + 1)), *months[year]]
    return months


def rows_kept(study: Study, year: int, table: InputTable) -> str:
    """SQL for the rows that the partition keeps. Impossible dates stay, to be reported."""
    kept = _years_kept(study, year, table)
    columns = {column.name for column in table.columns}
    if "month" not in columns or table.years in ("past", "all") or _is_schedule(table):
        return kept
    unused = sorted(set(range(1, 13)) - set(months_used(study, year, table.name)[year]))
    if not unused:
        return kept
    # A series' undated rows also serve later years. Other tables describe the first year alone.
    of_first_year = "year" if table.series else f"coalesce(year, {year})"
    is_early = f"month IN ({', '.join(map(str, unused))})"
    if "year" in columns:
        is_early += f" AND {of_first_year} = {year}"
    return f"({kept}) AND ({is_early}) IS NOT TRUE"


def _is_schedule(table: InputTable) -> bool:
    """Whether it gives data by month, of which the dispatch or the market picks what it needs."""
    declared = (*vars(system_detail_inputs).values(), *vars(market_detail_inputs).values())
    return (table.name in SYSTEM_TABLES or table in declared) and not table.series


def _years_kept(study: Study, year: int, table: InputTable) -> str:
    if table.years == "all" or all(column.name != "year" for column in table.columns):
        return "true"
    past = f"year < {year}"
    # Profiles are drawn as whole years, so only a series has a use for part of one.
    if study.start_month > 1 and table.series:
        past += f" OR (year = {year} AND (month BETWEEN {study.start_month} AND 12) IS NOT TRUE)"
    last = study.horizon(year)[-1]
    if table.name in OF_THE_TARGET_YEAR:
        last = max(last, study.expansion.target_year or last)
    in_range = {
        "horizon": f"year BETWEEN {year} AND {last}",
        "onward": f"year >= {year}",
        "past": past,
    }[table.years]
    column = table.column("year")
    possible = f"year BETWEEN {column.minimum or 0} AND {column.maximum or 9999}"
    return f"year IS NULL OR {in_range} OR NOT {possible}"
