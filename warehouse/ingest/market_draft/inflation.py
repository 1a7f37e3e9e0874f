"""Prices of other years, in the money of the month before the deck."""

import re
from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from warehouse.ingest.market_draft.assumptions import Assumptions
from warehouse.ingest.market_draft.downloads import IPCA, SIDRA_TITLE, Download
from warehouse.ingest.tabular.dates import parse_dates
from warehouse.ingest.tabular.sheets import Row, Sheet
from warehouse.study.names import fold
from warehouse.tables.simulation_inputs import REALISED_PRICES

# About IPCA's mean since the first auctions, for months that no file gives.
_ASSUMED_YEARLY = 0.055
# The whole series goes back to hyperinflation, but no contract does.
_FIRST_YEAR = 1996
# Since then, the usual month is far below this, and the usual total of a year or part of one above.
_MOST_USUAL_CHANGE = 0.025
_NOT_A_CHANGE = re.compile("acum|12_?m|nucleo|numero_indice|1993")


def months_in(file: Download, texts: pd.Series) -> pd.Series:
    """The month of each date."""
    texts = texts.map(lambda text: re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text))
    first_rows = {text: int(str(row)) for row, text in texts.drop_duplicates().items()}
    dates = pd.to_datetime(texts.map(parse_dates(file.sheet.source, first_rows, REALISED_PRICES)))
    file.refuse(dates.isna(), "The date cannot be read", "Write it as 2024-06-01")
    return dates.dt.to_period("M")


class Inflation:
    def __init__(self, file: Download | None, until: pd.Period) -> None:
        self._file, self._until = file, until
        self._factors = _monthly_factors(file) if file else {}
        self._assumed: set[pd.Period] = set()

    def since(self, first: pd.Period) -> float:
        """The rise of prices over that month and the later ones. After the deck, it is a fall."""
        is_later, factor = first > self._until, 1.0
        ends = (self._until + 1, first - 1) if is_later else (first, self._until)
        for month in pd.period_range(*ends):
            if month not in self._factors:
                self._assumed.add(month)
            factor *= self._factors.get(month, (1 + _ASSUMED_YEARLY) ** (1 / 12))
        return 1 / factor if is_later else factor

    def record(self, assumptions: Assumptions) -> None:
        if self._file:
            note = f"Dated prices and EPE's costs are brought to {self._until} by IPCA"
            assumptions.add("legacy_contracts", "inflation", note, self._file.name)
        if months := sorted(self._assumed):
            note = (
                f"No file gives IPCA for {len(months)} months from {months[0]} to {months[-1]}, "
                f"so prices rise by {_ASSUMED_YEARLY:.1%} a year in them"
            )
            assumptions.add(
                "legacy_contracts", "inflation", note, value=_ASSUMED_YEARLY, warn=len(months) > 12
            )


class _Sidra(Sheet):
    """IBGE's table, which has a column for each month, turned to have a row for each."""

    def __init__(self, file: Download) -> None:
        below = [row for row in file.sheet.head if row[0] >= file.header[0]]
        pairs = (pair for pair in pairwise(below) if pair[1][1][0] == "Brasil")
        if not (pair := next(pairs, None)):
            fix = "Download the table in SIDRA's own layout, with the months across"
            raise file.error("There is no row 'Brasil' under this title", fix, file.header[0])
        (_, self._months), (self._row, self._changes) = pair
        super().__init__(file.sheet.source)

    def rows(self) -> Iterator[Row]:
        yield 0, ["data", "ipca"]
        for cells in zip(self._months[1:], self._changes[1:], strict=False):
            yield self._row, list(cells)


def _monthly_factors(file: Download) -> dict[pd.Period, float]:
    if file.headers_like(SIDRA_TITLE):
        file = Download(sheet := _Sidra(file), sheet.head[0], file.name)
    columns = file.headers_like(IPCA) or ["valor"]
    column = min(columns, key=lambda header: bool(_NOT_A_CHANGE.search(fold(header))))
    rows = file.read({"month": "data", "written": column}, {"change": column}, ["change"])
    months = months_in(file, rows["month"])
    is_used = rows["change"].notna() & (months.dt.year >= _FIRST_YEAR)
    rows, months = rows[is_used], months[is_used]
    file.refuse(months.duplicated(), "This month is also in an earlier row", "Keep one")
    change = rows["change"].where(rows["written"].str.endswith("%"), rows["change"] / 100)
    message = "IPCA is too large for a month's change"
    file.refuse(change.abs() > 0.5, message, "Give each month's change in %, not the index")
    if len(change) >= 12 and change.median() > _MOST_USUAL_CHANGE:
        message = f"IPCA is usually {change.median():.1%}, which looks accumulated over months"
        raise file.error(message, "Keep only the column of each month's change")
    if len(change) >= 12 and change.abs().max() < 0.0005:
        raise file.error("IPCA is too small for changes in %", "Write 0.76 for 0.76 %")
    return dict(zip(months, 1 + change, strict=True))
