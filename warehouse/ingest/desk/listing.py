"""One file's rows while they are being understood, and the faults found in them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from warehouse.errors import InputError, Problem
from warehouse.ingest.source import REPEATS_SHOWN, Source, setting, with_remainder
from warehouse.tables.schema import InputTable

Found = TypeVar("Found")


@dataclass
class Listing:
    """`rows` has every column that such a file may have. `headers` has those that this one has."""

    source: Source
    table: InputTable
    rows: pd.DataFrame
    headers: dict[str, str]
    problems: list[Problem] = field(default_factory=list)

    @property
    def is_quotes(self) -> bool:
        return self.table.name == "quotes"

    def refuse(self, faulty: Any, message: str, fix: str, **values: Any) -> None:
        """Both texts are formats, of a row's cells, its `who`, and its entries in `values`."""
        at = np.flatnonzero(pd.array(faulty, dtype="boolean").to_numpy(bool, na_value=False))
        if not len(at):
            return
        self.rows.loc[self.rows.index[at], "is_faulty"] = True
        shown = []
        for position in at[:REPEATS_SHOWN]:
            cells = self.rows.iloc[position].to_dict()
            cells |= {
                name: value if isinstance(value, str) else np.asarray(value)[position]
                for name, value in values.items()
            }
            cells["who"] = self._who(cells)
            texts = message.format_map(cells), fix.format_map(cells)
            shown.append(Problem(*texts, self.source.label, int(cells["source_row"])))
        self.problems += with_remainder(shown, len(at), "rows with this fault")

    def drop_faulty_rows(self) -> None:
        """The others go on, so that all faults are reported together. With none left, raises."""
        self.rows = self.rows[~self.rows["is_faulty"]].reset_index(drop=True)
        if self.problems and self.rows.empty:
            raise InputError(self.problems)

    def put(self, name: str, where: Any, values: Any) -> None:
        self.rows[name] = self.rows[name].mask(where, values)

    def each_distinct(self, names: list[str], find: Callable[..., Found]) -> list[Found]:
        """For each row, `find` of its cells, which is called once for each set of them."""
        codes = self.rows.groupby(names, dropna=False, sort=False).ngroup().to_numpy()
        firsts = self.rows[names].iloc[np.unique(codes, return_index=True)[1]].astype(object)
        found = [find(*cells) for cells in firsts.where(firsts.notna(), None).to_numpy()]
        return [found[code] for code in codes]

    def mapped(self, name: str, change: Callable[[str], str | None]) -> pd.Series:
        """A column of text, with `change` applied once to each distinct cell."""
        cells = self.rows[name]
        return cells.map({cell: change(cell) for cell in cells.dropna().unique()}).astype("str")

    def ignoring(self, name: str) -> str:
        """How to have a column passed over."""
        return setting(f"ignore: [{self.headers.get(name, name)}]")

    def _who(self, cells: dict[Any, Any]) -> str:
        if self.is_quotes:
            return f"The quote of '{cells['product']}'"
        return f"Contract '{cells['contract']}'" if pd.notna(cells["contract"]) else "The contract"
