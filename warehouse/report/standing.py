"""Whether the results on the page can be relied on, in words."""

from collections.abc import Iterator

from warehouse.report.results import Results
from warehouse.tables.schema import INPUT_STEP
from warehouse.wording import listed

_UNRELIABLE = "SELECT * FROM step_status WHERE status IN ('stale', 'failed', 'missing')"


def step_alerts(results: Results) -> dict[str, str]:
    """For each step whose results are not current, why."""
    sentences = {
        "stale": "The results of {step} are stale. {reason}.{advice}",
        "failed": "The latest run of {step} failed, so any results of it are older. {reason}",
        "missing": "{step} has not run.",
    }
    return {
        row.step: sentences[row.status].format(
            step=row.step,
            reason=row.reason,
            # A second sentence in the reason is its own advice.
            advice="" if ". " in str(row.reason) else " Run the study again.",
        )
        for row in results.frame(f"{_UNRELIABLE} ORDER BY published_at").itertuples()
    }


def own_warnings(results: Results) -> Iterator[str]:
    """Of the year shown."""
    yield from step_alerts(results).values()
    for row in results.frame("FROM result_alerts ORDER BY alert").itertuples():
        if row.alert == "failed_check":
            yield f"A check failed in {row.step}. {row.detail}"
        elif row.alert == "warning":
            yield row.detail if row.step == INPUT_STEP else f"{row.step}: {row.detail}"


def warnings_of(results: Results) -> Iterator[str]:
    yield from own_warnings(results)
    others = results.every_year.frame(
        "SELECT DISTINCT year FROM result_alerts WHERE year <> ? ORDER BY year", results.year
    )
    if len(others):
        yield (
            f"Other years of this study have warnings, or results that are not current: "
            f"{listed(others['year'])}. See the result_alerts view."
        )
