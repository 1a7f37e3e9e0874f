"""Stress tests and prudential monitoring need a book, a curve, and names that the curve has."""

from collections.abc import Iterator

from data_checks.inputs.rule import rule
from warehouse.contracts.book_frames import named_zones, portfolio_settings
from warehouse.contracts.quote_frames import CONVENTIONAL
from warehouse.contracts.shock_months import months_shocked
from warehouse.errors import Problem, suggest
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.study.settings.portfolio import HOUSE
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS
from warehouse.tables.risk_inputs import MONTHS_MONITORED
from warehouse.wording import listed

# A price that moved by half on an ordinary day would have no market.
_MOST_DAILY_VOLATILITY = 0.5


@rule("completeness")
def risk_is_of_a_marked_book(inputs: StudyInputs) -> Iterator[Problem]:
    study, file = inputs.study, inputs.study.path.name
    if study.prudential and not study.has("prudential_parameters"):
        fix = "Add it, with months_ahead, volatility, stress_low and stress_high for M+0 to M+6"
        yield Problem("`prudential` needs the input 'prudential_parameters'", fix, file)
    if study.has("prudential_parameters") and not study.prudential:
        fix = "Add `prudential: {equity: ...}`, with the adjusted equity"
        yield Problem("The input 'prudential_parameters' needs prudential.equity", fix, file)
    is_book_alone = portfolio_settings(study).agent == HOUSE or not study.has("hydro_pool")
    if study.prudential and not (study.has_spot_prices or is_book_alone):
        fix = f"Add `prices`, or set portfolio.agent to {HOUSE} to measure the book alone"
        yield Problem("`prudential` needs scenarios to count a share of the hydro pool", fix, file)
    asked = {
        "`prudential`": study.prudential,
        "The input 'stress_tests'": study.has("stress_tests"),
    }
    for name in filter(asked.get, asked):
        if not study.has_portfolio:
            yield Problem(f"{name} has no book to measure", "Add the input 'book'", file)
        elif study.has_spot_prices and not (study.has("quotes") or study.has("agents")):
            yield Problem(f"{name} needs a market curve", "Add the input 'quotes'", file)


@rule("completeness", "prudential_parameters")
def parameters_cover_seven_months(inputs: StudyInputs) -> Iterator[Problem]:
    rows = inputs.table("prudential_parameters")
    absent = sorted(set(range(MONTHS_MONITORED)) - set(rows["months_ahead"]))
    if absent and len(rows):
        message = f"months_ahead lacks {listed(f'M+{ahead}' for ahead in absent)}"
        yield Problem(message, "Give a row to each of M+0 to M+6", rows["source_file"].iloc[0])
    for row in rows[rows["volatility"] > _MOST_DAILY_VOLATILITY].itertuples():
        fix = "Give the daily one, not the yearly, and write % beside a percentage"
        yield Problem.at(
            row, f"volatility is {row.volatility:.0%} a day", fix, risk="unusual_sizes"
        )


@rule("references", "stress_tests", *CONTRACT_LISTS, "prices", "demand")
def shocks_are_of_the_curve(inputs: StudyInputs) -> Iterator[Problem]:
    quotes = inputs.table("quotes")
    simulated = inputs.sql("SELECT DISTINCT zone FROM prices UNION SELECT zone FROM demand")
    zones = named_zones(map(inputs.table, CONTRACT_LISTS)) | {*simulated["zone"]}
    types = {CONVENTIONAL, *quotes["energy_type"].dropna()}
    types |= {"I5"} if (quotes["kind"] == "incentivised").any() else set()
    for _, row in inputs.table("stress_tests").fillna({"energy_type": CONVENTIONAL}).iterrows():
        who = f"The test '{row.test}'"
        if isinstance(row.zone, str) and row.zone not in zones:
            message = f"{who} shocks the zone '{row.zone}', which the study does not have"
            fix = f"Use one of {', '.join(sorted(zones))}, or leave zone empty for all"
            yield Problem.at(row, message, suggest(row.zone, zones, fix))
        if row.energy_type not in types:
            message = f"{who} shocks the energy_type {row.energy_type}, which no quote prices"
            yield Problem.at(row, message, "Add a quote of it, or remove the row")


@rule("consistency", "stress_tests")
def shocks_make_sense(inputs: StudyInputs) -> Iterator[Problem]:
    first_month = inputs.study.periods(inputs.year)[0]
    for _, row in inputs.table("stress_tests").iterrows():
        who, (first, last) = (
            f"The test '{row.test}'",
            months_shocked(row.start, row.end, first_month),
        )
        if first > last:
            message = f"{who} has its end, {row.end}, before its start, {row.start}"
            yield Problem.at(row, message, "Correct one of them")
        # A workbook holds 30 % as 0.3.
        if 0 < abs(row["shift"]) < 1:
            message = f"{who} has a shift of only {row['shift']:g} per MWh"
            fix = f"If that is {row['shift']:+.0%}, give a factor of {1 + row['shift']:g} instead"
            yield Problem.at(row, message, fix, "warning")
