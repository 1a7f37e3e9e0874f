"""The book as it is held, on shocked curves."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from assets.common.step import StepContext, StepResult, horizon_of, period_of, step
from assets.portfolio.step_support import BOOK_KEYS, BOOK_READS
from warehouse.store.figures import Figure, Period
from warehouse.study.settings.study import Study

if TYPE_CHECKING:
    import pandas as pd

_TESTS_SHOWN = 8


def why_no_stress(study: Study) -> str | None:
    return None if study.has("stress_tests") else "the study has no `stress_tests`"


@step(
    group="risk",
    reads=(*BOOK_READS, "stress_tests"),
    after=("portfolio",),
    settings=BOOK_KEYS,
    left_out=why_no_stress,
    looks_past_horizon=True,
)
def stress(context: StepContext) -> StepResult:
    """Marks the book again on each shocked curve, and measures its risk there."""
    from assets.risk.stressed_book import StressedBook

    book = StressedBook(context)
    results = book.results()
    term = period_of(book.months["period"])
    return StepResult(
        {"stress_results": results}, figures=list(_figures(results, term, horizon_of(context)))
    )


def _figures(results: "pd.DataFrame", term: Period | None, horizon: Period) -> Iterator[Figure]:
    worst_first = results.sort_values("change", kind="stable")
    for _, row in worst_first.head(_TESTS_SHOWN).iterrows():
        known = row.dropna()
        change = known.get("change", "none, since some rows have no price")
        yield Figure(f"Change in the mark under '{row.test}'", change, "currency", term)
    if len(results) > _TESTS_SHOWN:
        yield Figure("More tests, in stress_results", len(results) - _TESTS_SHOWN)
    if results["cvar"].notna().any():
        row = results.sort_values("cvar", kind="stable").iloc[0]
        yield Figure(f"Lowest CVaR, under '{row.test}'", row.cvar, "currency", horizon)
