"""The record of every default, cut and fallback of a draft."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

DEFAULT = "Lastro's default"
DECK = "NEWAVE deck"


@dataclass
class Assumptions:
    """`warnings` are the notes that could move the study's results far."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(
        self,
        table: str,
        subject: str,
        note: str,
        source_file: str = DEFAULT,
        *,
        value: float | None = None,
        mw: float | None = None,
        warn: bool = False,
    ) -> None:
        self.rows.append(
            {"table": table, "subject": subject, "value": value, "mw": mw}
            | {"source_file": source_file, "note": note}
        )
        self.warnings += [f"{note}."] if warn else []

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows).astype({"value": float, "mw": float})
