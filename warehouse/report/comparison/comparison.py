"""A whole comparison, and its tables as both the terminal and the page word them."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from warehouse.report.blocks import MEAN_MW
from warehouse.report.comparison.attribution import ATTRIBUTION
from warehouse.report.comparison.causes import changed_inputs, changed_settings
from warehouse.report.comparison.effects import (
    FIGURE,
    MEASURES,
    MIGRATION,
    PLAN,
    TRADE,
    changed_tables,
    changed_words,
    compared_results,
)
from warehouse.report.comparison.sides import Side
from warehouse.report.comparison.spot import AVERAGE, MONTHLY
from warehouse.report.page import unit_name
from warehouse.report.standing import own_warnings
from warehouse.wording import Verbatim, listed, message, number, say

ERRORS = message(
    "± is one standard error from sampling the scenarios, and leaves out any noise in training a "
    "dispatch. * marks a change of over twice its error."
)
_ORDER = message("The effects are taken in this order, from the earlier mark to the later.")


@dataclass(frozen=True)
class Topic:
    """The `rows` of one measure that are worth showing. `remark` says what has not changed."""

    measure: str
    title: str
    unit: str
    rows: pd.DataFrame
    remark: str


@dataclass(frozen=True)
class Comparison:
    a: Side
    b: Side
    settings: pd.DataFrame
    inputs: pd.DataFrame
    results: pd.DataFrame
    words: list[str]
    tables: list[str]

    @classmethod
    def of(cls, a: Side, b: Side) -> "Comparison":
        causes = changed_settings(a, b), changed_inputs(a, b)
        effects = compared_results(a, b), changed_words(a, b), changed_tables(a, b)
        return cls(a, b, *causes, *effects)

    @property
    def title(self) -> str:
        return say("From {a} to {b}", a=self.a.label, b=self.b.label)

    @property
    def currency(self) -> str:
        own, other = self.a.results.currency, self.b.results.currency
        return own if own == other else say("{own} or {other}", own=own, other=other)

    def warnings(self) -> Iterator[str]:
        if self.a.results.currency != self.b.results.currency:
            yield say(
                "The two are in different currencies, {currency}. Nothing is converted.",
                currency=self.currency,
            )
        if len(self.months()) and self.months()["change"].isna().all():
            yield "The two have no month and zone in common, so no spot price is compared."
        of_a, of_b = (dict.fromkeys(own_warnings(side.results)) for side in (self.a, self.b))
        for warning in of_a | of_b:
            only = self.a.label if warning not in of_b else self.b.label
            whose = say("Both") if warning in of_a and warning in of_b else only
            yield Verbatim(f"{whose}: {warning}")
        if self.settings.empty and self.inputs.empty and self.tables:
            yield (
                "The results differ though the settings and input values do not. Lastro's code, "
                "the order of rows or a time limit on training can cause that."
            )

    def months(self) -> pd.DataFrame:
        return self.results[self.results["measure"] == MONTHLY]

    def topics(self) -> Iterator[Topic]:
        """Those that either side has, but the monthly spot prices."""
        spot = (AVERAGE, "Mean spot prices", "Over the months that both have, weighted by hours.")
        known = [spot, *((m.name, m.title, m.note) for m in MEASURES)]
        known += [(ATTRIBUTION, "Why the mark moved", _ORDER), (FIGURE, "Other steps", "")]
        for measure, title, note in known:
            rows = self.results[self.results["measure"] == measure]
            if rows.empty:
                continue
            unit = unit_name(
                MEAN_MW if measure == MIGRATION else rows["unit"].iloc[0], self.currency
            )
            moved = (rows["change"] != 0) & rows[["a", "b", "change"]].notna().any(axis="columns")
            if measure == FIGURE and (self.words or self.tables):
                rows = rows[moved]
            elif not moved.any():
                rows, note = rows[:0], "No change."
            elif measure in (PLAN, TRADE, FIGURE) and not moved.all():
                rows, note = rows[moved], "The rest is unchanged."
            if len(rows) or note:
                yield Topic(measure, title, unit, rows, note)
        if self.words or self.tables:
            tables = [say("rows of {tables}", tables=listed(self.tables))] if self.tables else []
            remark = Verbatim("; ".join([*self.words, *tables]) + ".")
            yield Topic(FIGURE, message("Also changed"), "", self.results[:0], remark)


def worded(rows: pd.DataFrame) -> pd.DataFrame:
    """`subject`, `a`, `b` and `change` as text, each figure with its error."""
    return pd.DataFrame(
        {
            "subject": rows["subject"].tolist(),
            "a": list(map(_with_error, rows["a"], rows["a_error"])),
            "b": list(map(_with_error, rows["b"], rows["b_error"])),
            "change": list(map(_change, rows["change"], rows["change_error"])),
        }
    )


def _with_error(value: float, error: float) -> str:
    return f"{number(value)} ± {number(error)}" if error > 1e-9 else number(value)


def _change(change: float, error: float) -> str:
    if not change or pd.isna(change):
        return number(change)
    mark = " *" if abs(change) > 2 * error else ""
    return f"{'+' if change > 0 else ''}{_with_error(change, error)}{mark}"
