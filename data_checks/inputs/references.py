"""Names that one table uses and another should define."""

from collections.abc import Iterator

import pandas as pd

from warehouse.errors import Problem, suggest


def unknown_names(
    frame: pd.DataFrame, column: str, known: set[str], home: str
) -> Iterator[Problem]:
    rows = frame[frame[column].notna() & ~frame[column].isin(known)]
    for row in rows.drop_duplicates(column).itertuples():
        name = getattr(row, column)
        yield Problem.at(row, f"The {column} '{name}' is not in {home}", suggest(name, known))
