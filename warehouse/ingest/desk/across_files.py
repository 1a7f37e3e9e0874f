"""What can be told of a desk's lists only once all their files are read."""

from datetime import date

import pandas as pd

from warehouse.errors import Problem
from warehouse.ingest.ownership import PLANT_TABLES
from warehouse.ingest.source import REPEATS_SHOWN, MarketNames, with_remainder
from warehouse.ingest.study_inputs import StudyInputs
from warehouse.ingest.tabular.units import currency_in
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS
from warehouse.wording import counted, listed

_ZONE_TABLES = ("prices", "demand", *PLANT_TABLES)
_IDENTITY = ("contract", "counterparty", "side", "zone", "start", "end", "kind")


def market_names(inputs: StudyInputs) -> MarketNames:
    """From the tables loaded so far."""
    zones = inputs.sql(" UNION ".join(f"SELECT DISTINCT zone FROM {t}" for t in _ZONE_TABLES))
    products = inputs.sql("SELECT DISTINCT product FROM products")["product"].dropna()
    day = _latest_date(inputs) or inputs.study.curve.date
    return MarketNames(frozenset(zones["zone"].dropna()), frozenset(products), day)


def keep_one_day_of_quotes(inputs: StudyInputs) -> None:
    """The latest up to `curve.date`. A file without dates counts on any day."""
    connection, day = inputs.connection, _latest_date(inputs)
    query = "SELECT min(date), min(source_file) FROM quotes WHERE date <> ?"
    ((earliest, file),) = connection.execute(query, [day or date.min]).fetchall()
    if earliest and not day:
        message = f"The quotes begin on {earliest}, after curve.date, {inputs.study.curve.date}"
        inputs.problems.append(Problem(message, "Set a later curve.date, or none", file))
        inputs.unreadable.add("quotes")
        day = earliest
    if earliest:
        ((count,),) = connection.execute("DELETE FROM quotes WHERE date <> ?", [day]).fetchall()
        message = f"Took the quotes of {day}, and left out {counted(count, 'row')} of other days"
        inputs.problems.append(Problem(message, file=file, severity="note"))
    if day := day or inputs.study.curve.date:
        _refuse_later_quotes(inputs, day)


def name_quotes_apart(inputs: StudyInputs) -> None:
    """Brokers, zones or types may share a name, and results must say which row to trade.

    A copy of a row, or a name in two files, may be stale, and stays to be refused.
    """
    rows = inputs.sql("SELECT *, rowid AS place FROM quotes WHERE start NOT NULL ORDER BY rowid")
    is_copy = rows.drop(columns=["source_file", "source_row", "place"]).duplicated(keep=False)
    inputs.connection.execute(
        "UPDATE quotes SET product = product || ' (row ' || source_row || ')' WHERE rowid IN ?",
        [rows["place"][rows.duplicated(["product", "source_file"]) & ~is_copy].tolist()],
    )


def _refuse_later_quotes(inputs: StudyInputs, day: date) -> None:
    """They would price a month that has been delivered as if it were still to come."""
    if (day.year, day.month) > (inputs.year, inputs.study.start_month):
        message = f"The quotes are of {day}, after the study's first month"
        fix = f"Set `years: [{day.year}]` and `start_month: {day.month}`, or an earlier curve.date"
        for _, row in inputs.table("quotes").sort_values("date", kind="stable").head(1).iterrows():
            inputs.problems.append(Problem.at(row, message, fix))


def _latest_date(inputs: StudyInputs) -> date | None:
    query = "SELECT max(date) FROM quotes WHERE date <= ?"
    day: date | None
    ((day,),) = inputs.connection.execute(query, [inputs.study.curve.date or date.max]).fetchall()
    return day


def mixed_currencies(inputs: StudyInputs) -> list[Problem]:
    """Where the study names no currency that each file could be held to."""
    study, stated = inputs.study, inputs.stated_currencies
    if len(stated) < 2 or currency_in(study.currency) or not any(map(study.has, CONTRACT_LISTS)):
        return []
    *others, (code, file) = stated.items()
    message = f"Its prices are in {code}, unlike {listed(f'{f} ({c})' for c, f in others)}"
    fix = "Convert them to one currency, which Lastro does not do"
    return [Problem(message, fix, file, severity="warning", risk="other_currency")]


def copies_across_files(rows: pd.DataFrame) -> list[Problem]:
    """Rows add up, so a second copy or version of a book would double it."""
    if rows["source_file"].nunique() < 2:
        return []
    terms = rows.drop(columns=["source_file", "source_row"])
    identity = [name for name in _IDENTITY if name in terms]
    same = terms.groupby(list(terms), dropna=False).ngroup()
    if "contract" in terms:
        named = terms.groupby(identity, dropna=False).ngroup()
        same = same.mask(terms["contract"].notna(), -1 - named)
    firsts = rows.groupby(same)[["source_file", "source_row"]].transform("first")
    repeats = rows.join(firsts.add_suffix("_first"))[rows["source_file"] != firsts["source_file"]]
    fix = "Keep one copy, in a zip by `member`. If both count, give each its own contract"
    shown = [
        Problem.at(
            row, f"The row repeats row {row.source_row_first} of {row.source_file_first}", fix
        )
        for row in repeats.head(REPEATS_SHOWN).itertuples()
    ]
    return with_remainder(shown, len(repeats), "repeated rows")
