"""The cron schedules that a study may give: those that Dagster can run."""

import re
from datetime import datetime

_ADVICE = 'Give minute, hour, day, month and weekday, such as "0 6 * * 1" for Mondays at 6'


def checked_schedule(schedule: str) -> str:
    """The five fields, with single spaces. Raises `ValueError`."""
    from cronsim import CronSim, CronSimError

    fields = schedule.split()
    if len(fields) != 5:
        raise ValueError(f"{schedule!r} is not a cron schedule. {_ADVICE}")
    try:
        CronSim(schedule, datetime.now())
    except CronSimError as error:
        raise ValueError(f"{schedule!r} has a {str(error).lower()}. {_ADVICE}") from None
    if fault := _beyond_dagster(*(set(field.upper().split(",")) for field in fields[2:])):
        raise ValueError(f"{schedule!r} {fault}")
    return " ".join(fields)


def _beyond_dagster(days: set[str], months: set[str], weekdays: set[str]) -> str | None:
    """What cronsim takes and Dagster does not. Asking Dagster would take a second's import."""
    if any("L" in day and day != "L" for day in days):
        return "has a day that Dagster cannot schedule. Use a number, or L alone for the last"
    if any("L" in weekday for weekday in weekdays):
        return "asks for a last weekday, which Dagster cannot schedule. Use one such as fri#4"
    if len({"#" in weekday for weekday in weekdays}) > 1:
        return "mixes weekdays with and without #, which Dagster cannot schedule. Use one kind"
    if all(re.fullmatch("0?2|FEB", month) for month in months) and days <= {"30", "31"}:
        return "names a day that February does not have. Use L for its last"
    return None
