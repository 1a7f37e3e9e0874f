"""Whether the results on the page can be relied on, in words."""

from collections.abc import Iterator

from warehouse.report.results import Results
from warehouse.report.wording import listed

_UNRELIABLE = "SELECT * FROM step_status WHERE status IN ('stale', 'failed', 'missing')"


def step_alerts(results: Results) -> dict[str, str]:
    """For each step whose results are not current, why."""
    sentences = {
        "stale": "The results of {step} are stale. {reason}. Run the study again.",
        "failed": "The latest run of {step} failed, so any results of it are older. {reason}",
        "missing": "{step} has not run.",
    }
    return {
        row.step: sentences[row.status].format(step=row.step, reason=row.reason)
        for row in results.frame(f"{_UNRELIABLE} ORDER BY published_at").itertuples()
    }


def warnings_of(results: Results) -> Iterator[str]:
    yield from step_alerts(results).values()
    warnings = results.frame("SELECT step, message FROM step_warnings")
    yield from (f"{row.step}: {row.message}" for row in warnings.itertuples())
    for check in results.frame("FROM step_checks WHERE NOT passed").itertuples():
        said = warnings.loc[warnings["step"] == check.step, "message"]
        if not any(check.detail in message for message in said):
            yield f"{check.step}: the check {check.check_name} failed. {check.detail}"
    others = results.every_year.frame(
        """SELECT DISTINCT year FROM step_status WHERE year <> ?
        AND (status IN ('stale', 'failed', 'missing') OR failed_checks > 0 OR warnings > 0)
        ORDER BY year""",
        results.year,
    )
    if len(others):
        yield (
            f"Other years of this study have warnings, or results that are not current: "
            f"{listed(others['year'])}. See the step_status view."
        )
