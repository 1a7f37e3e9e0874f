"""Whether the results on the page can be relied on, in words."""

from collections.abc import Iterator

from warehouse.report.results import Results
from warehouse.tables.schema import INPUT_STEP
from warehouse.wording import Verbatim, listed, say

_UNRELIABLE = "FROM step_status WHERE status NOT IN ('current', 'left_out') ORDER BY published_at"


def step_alerts(results: Results) -> dict[str, str]:
    """For each step whose results are not current, why."""
    rows = results.frame(_UNRELIABLE).itertuples()
    return {row.step: _alert(row.step, row.status, row.reason) for row in rows}


def _alert(step: str, status: str, reason: str) -> str:
    if status == "missing":
        return say("{step} has not run.", step=step)
    if status == "failed":
        return say(
            "The latest run of {step} failed, so any results of it are older. {reason}",
            step=step,
            reason=reason,
        )
    if status == "doubtful":
        return say("The results of {step} are doubtful. {reason}.", step=step, reason=reason)
    return say(
        "The results of {step} are stale, and need another run. {reason}.", step=step, reason=reason
    )


def own_warnings(results: Results) -> Iterator[str]:
    """Of the year shown."""
    alerts = results.frame("FROM result_alerts ORDER BY alert")
    # A step's own failed checks have their own lines.
    unreliable = set(alerts.loc[~alerts["alert"].isin(["failed_check", "warning"]), "step"])
    rows = results.frame(_UNRELIABLE)
    rows = rows[rows["step"].isin(unreliable)]
    # One cause, such as a trial, may leave every step stale or doubtful.
    own = rows["step"].where(rows["status"].isin(["missing", "failed"]))
    for _, same in rows.groupby(["status", "reason", own], sort=False, dropna=False):
        yield _alert(listed(same["step"]), *same[["status", "reason"]].iloc[0])
    for row in alerts.itertuples():
        if row.alert == "failed_check":
            yield say("A check failed in {step}. {detail}", step=row.step, detail=row.detail)
        elif row.alert == "warning":
            yield Verbatim(row.detail if row.step == INPUT_STEP else f"{row.step}: {row.detail}")


def warnings_of(results: Results) -> Iterator[str]:
    yield from own_warnings(results)
    others = results.every_year.frame(
        "SELECT DISTINCT year FROM result_alerts WHERE year <> ? ORDER BY year", results.year
    )
    if len(others):
        yield (
            say(
                "Other years of this study have warnings, or results that are not current: "
                "{year}. See the result_alerts view.",
                year=listed(others["year"]),
            )
        )
