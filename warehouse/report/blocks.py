"""What a section is made of. All text here is plain text: the page escapes it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from warehouse.store.figures import Period

SHARE = "%"
# Energy over time. English writes it as MW, like a capacity.
MEAN_MW = "MWmed"


@dataclass(frozen=True)
class Field:
    """A frame's column, as an axis or a table's column.

    In `unit`, "currency" becomes the study's. A `SHARE` holds fractions and shows percentages.
    The cells of a `coded` column are Lastro's own words, and are translated.
    """

    column: str
    label: str
    unit: str = ""
    coded: bool = False


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Alert:
    text: str


@dataclass(frozen=True)
class Listing:
    """A table. A `folded` one opens on a click."""

    title: str
    rows: pd.DataFrame
    fields: list[Field]
    note: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Chart:
    """Plotly traces on two axes, made by `warehouse.report.charts`."""

    title: str
    x: Field
    y: Field
    traces: list[dict[str, Any]]
    note: str = ""
    layout: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Choice:
    """Charts of which the reader picks one, such as one per zone. The first lends its title.

    Those of a section that are `linked` follow one pick, and offer all their charts, however
    many. These must have the same traces, but for their values.
    """

    label: str
    charts: dict[str, Chart]
    linked: bool = False


@dataclass(frozen=True)
class Over:
    """A chart or table of another period than its section's.

    None if it has none, or if each of its rows or charts names its own.
    """

    period: Period | None
    block: Listing | Chart | Choice


Block = Text | Alert | Listing | Chart | Choice | Over
