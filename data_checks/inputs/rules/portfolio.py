"""A book and its proposed deals must each be a contract that the horizon can value."""

import calendar
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import Any

from data_checks.inputs.rule import rule
from data_checks.inputs.rules.contract_terms import (
    ZONE_TABLES,
    priced_zones,
    rows_of,
    term_problems,
)
from warehouse.contracts.book_frames import (
    has_two_sides,
    portfolio_agent,
    portfolio_settings,
)
from warehouse.contracts.delivery_periods import delivery_days
from warehouse.errors import Problem, suggest
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.settings.sweeps import CVAR_WEIGHT
from warehouse.tables.portfolio_inputs import VOLUMES

_OWNERS = ("generation", "hydro_pool", "ownership")


def _contract(row: Any) -> str:
    return f"Contract '{row.contract}'" if row.contract else "The contract"


@rule("completeness")
def books_have_prices(inputs: StudyInputs) -> Iterator[Problem]:
    study, file = inputs.study, inputs.study.path.name
    if study.has_portfolio and not study.has_spot_prices:
        fix = "Add a `prices` input, or `demand` and the plants for a dispatch"
        yield Problem("A book needs spot prices to be valued against", fix, file)
    if study.portfolio and not any(
        map(study.has, ("book", "proposed_deals", "agents", "generation"))
    ):
        yield Problem("The portfolio holds nothing", "Add the input 'book'", file)
    for table in ("agents", "quotes") if study.calibration else ():
        if not study.has(table):
            yield Problem(f"The calibration needs the input '{table}'", "Add it", file)


@rule("references")
def the_portfolio_has_its_agent(inputs: StudyInputs) -> Iterator[Problem]:
    study, file = inputs.study, inputs.study.path.name
    if not study.has_portfolio:
        return
    agents = inputs.table("agents")
    name, roles = portfolio_agent(study, agents), dict(agents[["agent", "role"]].to_numpy())
    owners = " UNION ".join(f"SELECT DISTINCT agent FROM {table}" for table in _OWNERS)
    known = set(roles) or set(inputs.sql(owners)["agent"].dropna())
    if roles.get(name) == "captive":
        message = f"portfolio.agent is '{name}', a captive consumer, which holds no contracts"
        yield Problem(message, "Name another agent, or make it free", file)
    elif known and name not in known and portfolio_settings(study).agent:
        where = "agents" if roles else "generation, hydro_pool or ownership"
        yield Problem(
            f"portfolio.agent is '{name}', which is not in {where}", suggest(name, known), file
        )
    elif known and name not in known:
        message = "The book is valued alone, without any agent's plants or load"
        fix = "If it belongs to one, name that in portfolio.agent"
        yield Problem(message, fix, file, severity="note" if has_two_sides(agents) else "warning")


@rule("references", "agents")
def calibration_fits_agents_that_trade(inputs: StudyInputs) -> Iterator[Problem]:
    study, agents = inputs.study, inputs.table("agents").query("role != 'captive'")
    groups = study.calibration.parameters if study.calibration else ()
    if groups and not has_two_sides(agents):
        message = "The calibration needs a market, but no agent can sell to another"
        yield Problem(message, "Add the other parties to 'agents'", study.path.name)
    for found in (CVAR_WEIGHT.fullmatch(name) for group in groups for name in group):
        if found and found[2] not in (known := set(agents[found[1]].dropna())):
            message = f"The calibration fits the {found[1]} '{found[2]}', which does not trade"
            yield Problem(message, suggest(found[2], known), study.path.name)


def _contracts_can_be_valued(inputs: StudyInputs, table: str) -> Iterator[Problem]:
    rows = rows_of(inputs, table)
    yield from term_problems(inputs, table, _contract)
    yield from _zone_problems(inputs, rows, _contract)
    horizon = _Horizon(inputs)
    for row in rows:
        yield from horizon.problems(row, _contract(row))


@rule("consistency", "book", *ZONE_TABLES)
def the_book_can_be_valued(inputs: StudyInputs) -> Iterator[Problem]:
    yield from _contracts_can_be_valued(inputs, "book")


@rule("consistency", "proposed_deals", *ZONE_TABLES)
def deals_can_be_valued(inputs: StudyInputs) -> Iterator[Problem]:
    yield from _contracts_can_be_valued(inputs, "proposed_deals")
    sides: dict[str, str] = {}
    for row in rows_of(inputs, "proposed_deals"):
        if row.contract and sides.setdefault(row.contract, row.side) != row.side:
            message = f"{_contract(row)} is both bought and sold, so it has no one price"
            yield Problem.at(row, message, "Give each side its own name")
        if {getattr(row, name) for name in VOLUMES} - {None} == {0}:
            yield Problem.at(row, f"{_contract(row)} has a volume of 0", "Remove the row")


def _zone_problems(
    inputs: StudyInputs, rows: list[Any], describe: Callable[[Any], str]
) -> Iterator[Problem]:
    zones, settled = priced_zones(inputs), inputs.study.market.settlement_zone
    for row in rows if zones else ():
        zone = row.zone or settled
        if zone is None and len(zones) > 1:
            fix = f"Give it one of {', '.join(sorted(zones))}"
            yield Problem.at(row, f"{describe(row)} has no zone", fix)
        elif zone is not None and zone not in zones:
            message = f"{describe(row)} is in zone '{zone}', which has no spot prices"
            yield Problem.at(row, message, suggest(zone, zones))


class _Horizon:
    """A row that another of the study's years can value is no error in this one."""

    def __init__(self, inputs: StudyInputs) -> None:
        study = inputs.study
        self._spans = {
            year: (date(year, study.start_month, 1), date(study.horizon(year)[-1], 12, 31))
            for year in (*study.years, inputs.year)
        }
        self._first, self._last = self._spans[inputs.year]
        self._skips = portfolio_settings(study).skip_outside_horizon

    def problems(self, row: Any, who: str) -> Iterator[Problem]:
        first, last = delivery_days(row.start, row.end)
        runs = f"{who} runs from {_label(first, 1)} to {_label(last, _month_days(last))}"
        horizon = f"the horizon of {self._first:%Y-%m} to {self._last:%Y-%m}"

        def fits(begin: date, end: date) -> bool:
            return first <= end and last >= begin

        if not fits(self._first, self._last):
            message = f"{runs}, outside {horizon}"
            if self._skips or any(fits(*span) for span in self._spans.values()):
                yield Problem.at(row, f"{message}, and is left out", "", "warning")
            else:
                fix = "Remove it, raise horizon_years, or set portfolio.skip_outside_horizon: true"
                yield Problem.at(row, message, fix)
        elif first < self._first or last > self._last:
            inside = min(last, self._last) - max(first, self._first) + timedelta(1)
            share = inside / (last - first + timedelta(1))
            message = f"{runs}, and is valued only for the {share:.0%} within {horizon}"
            yield Problem.at(row, message, "", "warning")


def _month_days(day: date) -> int:
    return calendar.monthrange(day.year, day.month)[1]


def _label(day: date, usual_day: int) -> str:
    return f"{day:%Y-%m}" if day.day == usual_day else str(day)
